// Every TypeScript block of the manual is a whole program, which must compile and run.
// A line `console.log(…); // text` must print that text.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { startServers } from '../../examples/service/servers.mjs';
import { NATS } from '../support/replicas.mjs';
import { ts, typeErrors } from '../support/compile.mjs';
import { ROOT, run, tempFolder } from '../support/index.mjs';

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  'deps/README.md',
  ...fs
    .readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => fs.readFileSync(join(ROOT, page), 'utf8');

const servers = NATS.skip ? undefined : await startServers(tempFolder());
t.teardown(() => servers?.stop());

// Within the package, so that the examples can import it by name.
fs.mkdirSync(join(ROOT, '.cache'), { recursive: true });
const folder = fs.mkdtempSync(join(ROOT, '.cache/docs-'));
t.teardown(() => fs.rmSync(folder, { recursive: true }));

const examples = pages.flatMap((page) =>
  Array.from(textOf(page).matchAll(/^```ts\r?\n([^]*?)^```/gm), ([, block], i) => {
    const source = block.replaceAll("'./gen/", "'../../gen/");
    const file = join(folder, `${page.replace(/\W/g, '-')}-${i + 1}.mts`);
    fs.writeFileSync(file, source);
    return { name: `${page}, example ${i + 1}`, source, file };
  }),
);

t.ok(examples.length >= 10);
t.strictSame(typeErrors(examples.map(({ file }) => file)), [], 'they compile');

for (const { name, source, file } of examples) {
  if (source.includes('NATS_URL') && NATS.skip) {
    t.pass(name, NATS);
    continue;
  }
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 };
  const script = file.replace(/mts$/, 'mjs');
  fs.writeFileSync(script, ts.transpileModule(source, { compilerOptions }).outputText);
  const { status, stdout, stderr } = run(process.execPath, [script], {
    cwd: tempFolder(),
    env: { ...process.env, NODE_OPTIONS: '', FORCE_COLOR: '0', NATS_URL: servers?.addresses[0] },
  });
  const expected = Array.from(
    source.matchAll(/console\.log\(.*\); \/\/ (.*)/g),
    ([, text]) => `${text}\n`,
  ).join('');
  t.strictSame({ status, stdout, stderr }, { status: 0, stdout: expected, stderr: '' }, name);
}

for (const page of pages) {
  const links = Array.from(textOf(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g), ([, link]) => link);
  t.strictSame(
    links.filter((link) => !fs.existsSync(join(ROOT, dirname(page), link))),
    [],
    `${page} has no dead link`,
  );
}

t.test('docs/lmdb-h.md covers every function and flag of lmdb.h', async (t) => {
  const header = textOf('deps/lmdb/lmdb.h').replace(/\/\*[^]*?\*\//g, '');
  const functions = header.match(/\bmdb_\w+(?=\()/g);
  const flags = header.match(/(?<=^#define\s+)MDB_\w+(?=\s+0x)|(?<=^\t)MDB_[A-Z_]+(?=,|\s*\n})/gm);
  const page = textOf('docs/lmdb-h.md');
  t.ok(functions.length > 50 && flags.length > 40);
  t.strictSame(
    [...functions, ...flags].filter((name) => !page.includes(`\`${name}\``)),
    [],
  );
});
