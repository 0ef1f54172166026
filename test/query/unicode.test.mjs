// The generated Unicode tables. Folded text may be stored, so no version of Node or of a package
// may change them.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import t from 'tap';

const read = (name) => readFileSync(new URL(`../../deps/unicode/${name}`, import.meta.url), 'utf8');

const HASHES = {
  'folds.inc': 'fe5e1aefed1dbe2b16024744ed8fd4cbe1fecc0d1237b1465b7b0df87dde85c4',
  'classes.inc': '17240f3cf9319623541f3a3ca8443ca0a257e683b604232c0238aaf02c6ccc2a',
  'cases.inc': '44af2719c74eca5ee74152a8c10ceb80912bb2a8b0e1d031cc76adcb7b4bcc6d',
};
for (const [name, hash] of Object.entries(HASHES))
  t.equal(createHash('sha256').update(read(name)).digest('hex'), hash, name);
t.match(read('LICENSE'), /Copyright .* Unicode, Inc\.[^]*Permission is hereby granted/);
