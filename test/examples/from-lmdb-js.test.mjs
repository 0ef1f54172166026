import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { open as openLmdbJs } from 'lmdb';
import { codec } from 'lmview';
import { pack, unpack, Unpackr } from 'msgpackr';
import t from 'tap';
import { hex, ROOT, run, tempEnv, tempFolder } from '../support/index.mjs';

const migrate = (...args) =>
  run(process.execPath, [join(ROOT, 'examples/from-lmdb-js.mjs'), ...args]);
const msgpack = { encode: (value) => pack(value), decode: (bytes) => unpack(bytes.copy()) };

async function source(fill) {
  const path = tempFolder();
  const root = openLmdbJs(path, { noSubdir: false });
  fill(root);
  await root.close();
  return path;
}

t.test('every database comes across, with its flags', async (t) => {
  const long = 'compress me '.repeat(20_000);
  const from = await source((root) => {
    root.putSync('own', { a: 1 });
    const users = root.openDB('users', { sharedStructuresKey: Symbol.for('structures') });
    for (let i = 0; i < 1000; i++) users.putSync(`user${i}`, { name: `é${i}`, age: i });
    const tags = root.openDB('tags', { dupSort: true, encoding: 'ordered-binary' });
    for (const tag of ['b', 'a']) tags.putSync('key', tag);
    const ints = root.openDB('ints', { keyEncoding: 'uint32', encoding: 'string' });
    for (const id of [256, 0, 2]) ints.putSync(id, id ? `n${id}` : long);
    root
      .openDB('packed', { compression: true, useVersions: true, encoding: 'string' })
      .putSync('key', long, 7);
    root.openDB('empty');
  });
  const before = readFileSync(join(from, 'data.mdb'));
  const to = join(tempFolder(), 'new');
  t.match(migrate(from, to, '--options', '{"packed":{"compression":true,"useVersions":true}}'), {
    status: 0,
    stdout: /"users": 1001 entries/,
  });
  t.ok(readFileSync(join(from, 'data.mdb')).equals(before));

  const env = tempEnv(t, {}, to);
  const all = (name, options) => {
    const db = env.database(name, { value: codec.string, ...options });
    return env.read((txn) =>
      Array.from(txn.range(db), ({ key, value }) => [key, value === long ? 'long' : value]),
    );
  };
  t.strictSame(env.databases(), ['empty', 'ints', 'packed', 'tags', 'users']);
  t.strictSame(all(null, { value: msgpack }), [['own', { a: 1 }]]);
  t.strictSame(all('tags', { dupSort: true }), [
    ['key', 'a'],
    ['key', 'b'],
  ]);
  t.strictSame(all('ints', { key: codec.uint32, integerKey: true }), [
    [0, 'long'],
    [2, 'n2'],
    [256, 'n256'],
  ]);
  t.strictSame(all('packed'), [['key', 'long']]);

  const raw = env.database('users', { key: codec.bytes });
  const unpackr = new Unpackr({
    structures: unpack(raw.get(Buffer.concat([hex('02'), Buffer.from('structures')]))),
  });
  t.strictSame(unpackr.unpack(raw.get('user999')), { name: 'é999', age: 999 });
});

t.test('a key that LMDB cannot hold stops it, and leaves nothing', async (t) => {
  const from = await source((root) => root.openDB('db').putSync('k'.repeat(600), 1));
  const to = join(tempFolder(), 'new');
  t.match(migrate(from, to), { status: 1, stderr: /Nothing was copied.*'db'.*600 bytes/ });
  t.notOk(existsSync(to));
  t.match(migrate(from, from), { status: 1, stderr: /exists/ });
});
