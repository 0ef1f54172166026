import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { typeErrors } from './compile.mjs';

/** Compiles a file whose lines say which errors they must give. There must be `least` of those. */
export function checkTypes(t, url, least) {
  const file = fileURLToPath(url);
  const errors = typeErrors([file]);
  const expected = new Set();

  readFileSync(file, 'utf8')
    .split('\n')
    .forEach((source, index) => {
      const [, code, pattern] = /^(.+) \/\/ error: (.+)$/.exec(source) ?? [];
      if (!pattern) return;
      expected.add(index + 1);
      const messages = errors.filter(({ line }) => line === index + 1).map(({ text }) => text);
      t.match(messages.join('\n'), new RegExp(pattern), `does not compile: ${code}`);
    });

  t.ok(expected.size >= least);
  t.strictSame(
    errors.filter(({ line }) => !expected.has(line)),
    [],
    'all else compiles',
  );
}
