// The generated Unicode tables. Folded text may be stored, so no version of Node or of a package
// may change them.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import t from 'tap';

const read = (name) => readFileSync(new URL(`../../deps/unicode/${name}`, import.meta.url), 'utf8');

t.equal(
  createHash('sha256').update(read('folds.inc')).digest('hex'),
  'fe5e1aefed1dbe2b16024744ed8fd4cbe1fecc0d1237b1465b7b0df87dde85c4',
  'the table of folds is the one that agrees with FTS5 on every character',
);
t.match(read('LICENSE'), /Copyright .* Unicode, Inc\.[^]*Permission is hereby granted/);
