import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { typeErrors } from '../support/compile.mjs';

const file = fileURLToPath(new URL('lifetimes.mts', import.meta.url));
const errors = typeErrors([file]);
const expected = new Set();

readFileSync(file, 'utf8')
  .split('\n')
  .forEach((source, index) => {
    const [, code, pattern] = /^(.+) \/\/ error: (.+)$/.exec(source) ?? [];
    if (!pattern) return;
    expected.add(index + 1);
    const messages = errors.filter(({ line }) => line === index + 1).map(({ text }) => text);
    t.match(messages.join('\n'), pattern, `does not compile: ${code}`);
  });

t.ok(expected.size > 40);
t.strictSame(
  errors.filter(({ line }) => !expected.has(line)),
  [],
  'all else compiles',
);
