// Lays a patched copy of LMDB's source in a folder of deps/.
const fs = require('node:fs');
const path = require('node:path');

const PATCHES = path.join(__dirname, 'patches');

/** A file that stays the same keeps its time, so that nothing is compiled again. */
function lay(file, bytes) {
  const target = path.join(__dirname, file);
  fs.mkdirSync(path.dirname(target), { recursive: true });
  if (!fs.existsSync(target) || !fs.readFileSync(target).equals(bytes))
    fs.writeFileSync(target, bytes);
}

/** The text of a hunk before (`-`) or after (`+`) the change. */
const sideOf = (lines, sign) =>
  lines
    .flatMap((line) => (line[0] === ' ' || line[0] === sign ? `${line.slice(1)}\n` : []))
    .join('');

const readText = (bytes) => bytes.toString('latin1').replaceAll('\r\n', '\n');

/** Applies a unified diff. Each hunk must match exactly one place, whatever its line numbers. */
function applyPatch(source, name) {
  const hunks = readText(fs.readFileSync(path.join(PATCHES, name))).split(/^@@.*\n/m);
  return hunks.slice(1).reduce((text, hunk) => {
    const lines = hunk.split('\n');
    const around = text.split(sideOf(lines, '-'));
    if (around.length !== 2) throw new Error(`deps/patches/${name} does not fit this mdb.c.`);
    return around.join(sideOf(lines, '+'));
  }, source);
}

/** `read` gives the bytes of an unpatched file by its name. */
function layLmdb(folder, read) {
  const patched = fs
    .readdirSync(PATCHES)
    .sort()
    .reduce(applyPatch, readText(read('mdb.c')));
  lay(`${folder}/mdb.c`, Buffer.from(patched, 'latin1'));
  for (const name of ['lmdb.h', 'midl.c', 'midl.h']) lay(`${folder}/${name}`, read(name));
}

module.exports = { lay, layLmdb };
