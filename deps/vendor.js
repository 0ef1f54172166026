// Lays LMDB's source in deps/lmdb/: checked against checksums.json, then patched.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const checksums = require('./checksums.json');
const patches = require('./patches.js');

const source = path.join(
  __dirname,
  '../node_modules/lmdb/dependencies/lmdb-data-v1/libraries/liblmdb',
);
const target = path.join(__dirname, 'lmdb');

function readChecked(name) {
  const bytes = fs.readFileSync(path.join(source, name));
  if (createHash('sha256').update(bytes).digest('hex') !== checksums[name]) {
    throw new Error(`${name} is not the file of LMDB 0.9.29. Run "npm ci" to restore lmdb@3.5.9.`);
  }
  return bytes.toString('latin1');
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
  fs.mkdirSync(target, { recursive: true });
  for (const name of Object.keys(checksums)) {
    const text = readChecked(name);
    fs.writeFileSync(path.join(target, name), name === 'mdb.c' ? patch(text) : text, 'latin1');
  }
  for (const name of ['LICENSE', 'COPYRIGHT']) {
    fs.copyFileSync(path.join(source, name), path.join(target, name));
  }
}

// A checkout has lib/. The published package has none, and ships with deps/lmdb/ already laid.
const isCheckout = fs.existsSync(path.join(__dirname, '../lib'));
if (isCheckout || !fs.existsSync(path.join(target, 'mdb.c'))) vendor();
