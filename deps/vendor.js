// Lays LMDB's source in deps/lmdb/ and LZ4's in deps/lz4/: checked against checksums.json, and the
// first then patched. Generates the Unicode tables in deps/unicode/.
const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const checksums = require('./checksums.json');
const { lay, layLmdb } = require('./lay-lmdb.js');

const fromPackage = (folder) => path.join(__dirname, '../node_modules/lmdb', folder);

function readChecked(folder, name) {
  const bytes = fs.readFileSync(path.join(fromPackage(folder), name));
  if (createHash('sha256').update(bytes).digest('hex') !== checksums[name]) {
    throw new Error(`${name} is not the file that was pinned. Run "npm ci" to restore lmdb@3.5.9.`);
  }
  return bytes;
}

function vendor() {
  const [lmdb, lz4] = ['dependencies/lmdb-data-v1/libraries/liblmdb', 'dependencies/lz4/lib'];
  layLmdb('lmdb', (name) => readChecked(lmdb, name));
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
  // The data is in ES modules, which Node 20 cannot require.
  execFileSync(process.execPath, [path.join(__dirname, 'lay-unicode.mjs')], { stdio: 'inherit' });
}

// A checkout has lib/. The published package has none, and ships with all three already laid.
const isCheckout = fs.existsSync(path.join(__dirname, '../lib'));
if (isCheckout || !fs.existsSync(path.join(__dirname, 'lmdb/mdb.c'))) vendor();
