// Compiles files whose lines say which errors they must give. They form one program, so that the
// libraries are read once and the types of a schema's queries are worked out once.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { typeErrors } from '../support/compile.mjs';

/** How many errors each file must expect at least. */
const FILES = {
  'queries.mts': 30,
  'dashboards.mts': 45,
  'json.mts': 60,
  'lifetimes.mts': 41,
  'updates.mts': 50,
  'search.mts': 7,
  'export.mts': 6,
};

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

t.setTimeout(0);
const unexpected = new Set(typeErrors(Object.keys(FILES).map(pathOf)));

for (const [name, least] of Object.entries(FILES)) {
  const own = [...unexpected].filter(({ file }) => file?.endsWith(`/test/types/${name}`));
  let expected = 0;
  for (const [index, source] of readFileSync(pathOf(name), 'utf8').split('\n').entries()) {
    const [, code, pattern] = /^(.+) \/\/ error: (.+)$/.exec(source) ?? [];
    if (!pattern) continue;
    expected++;
    const errors = own.filter(({ line }) => line === index + 1);
    for (const error of errors) unexpected.delete(error);
    const messages = errors.map(({ text }) => text).join('\n');
    t.match(messages, new RegExp(pattern), `${name} does not compile: ${code}`);
  }
  t.ok(expected >= least, name);
}

t.strictSame([...unexpected], [], 'all else compiles');
