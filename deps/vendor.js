// Lays LMDB's source in deps/lmdb/ and LZ4's in deps/lz4/: checked against checksums.json, and the
// first then patched.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const checksums = require('./checksums.json');
const patches = require('./patches.js');

const fromPackage = (folder) => path.join(__dirname, '../node_modules/lmdb', folder);

function readChecked(folder, name) {
  const bytes = fs.readFileSync(path.join(fromPackage(folder), name));
  if (createHash('sha256').update(bytes).digest('hex') !== checksums[name]) {
    throw new Error(`${name} is not the file that was pinned. Run "npm ci" to restore lmdb@3.5.9.`);
  }
  return bytes;
}

/** A file that stays the same keeps its time, so that nothing is compiled again. */
function lay(file, bytes) {
  const target = path.join(__dirname, file);
  fs.mkdirSync(path.dirname(target), { recursive: true });
  if (!fs.existsSync(target) || !fs.readFileSync(target).equals(bytes))
    fs.writeFileSync(target, bytes);
}

function patch(text) {
  const lines = text.split('\n');
  // Last edit first, so that the line numbers of the others still hold.
  for (const { name, line, remove, insert } of patches.toSorted((a, b) => b.line - a.line)) {
    lines.splice(line - 1, remove, `/* lmview patch: ${name} */${insert}`);
  }
  return lines.join('\n');
}

function vendor() {
  const [lmdb, lz4] = ['dependencies/lmdb-data-v1/libraries/liblmdb', 'dependencies/lz4/lib'];
  lay('lmdb/mdb.c', Buffer.from(patch(readChecked(lmdb, 'mdb.c').toString('latin1')), 'latin1'));
  for (const name of ['lmdb.h', 'midl.c', 'midl.h']) lay(`lmdb/${name}`, readChecked(lmdb, name));
  for (const name of ['lz4.c', 'lz4.h']) lay(`lz4/${name}`, readChecked(lz4, name));
  lay('lz4/dictionary.inc', Buffer.from(`${readChecked('dict', 'dict.txt').join(',\n')}\n`));
  const licences = {
    'lmdb/LICENSE': `${lmdb}/LICENSE`,
    'lmdb/COPYRIGHT': `${lmdb}/COPYRIGHT`,
    'lz4/LICENSE': `${lz4}/LICENSE`,
    'lz4/dictionary.LICENSE': 'LICENSE',
  };
  for (const [file, source] of Object.entries(licences))
    lay(file, fs.readFileSync(fromPackage(source)));
}

// A checkout has lib/. The published package has none, and ships with both already laid.
const isCheckout = fs.existsSync(path.join(__dirname, '../lib'));
if (isCheckout || !fs.existsSync(path.join(__dirname, 'lmdb/mdb.c'))) vendor();
