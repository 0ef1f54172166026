import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open as openLmdbJs } from 'lmdb';
import { codec } from 'lmview';
import { pack, unpack, Unpackr } from 'msgpackr';
import t from 'tap';
import { hex, randomSource, ROOT, run, tempEnv, tempFolder } from '../support/index.mjs';

const migrate = (...args) =>
  run(process.execPath, [join(ROOT, 'examples/from-lmdb-js.mjs'), ...args]);
const msgpack = { encode: (value) => pack(value), decode: (bytes) => unpack(bytes.copy()) };

async function source(fill, options) {
  const path = tempFolder();
  const root = openLmdbJs(path, { noSubdir: false, ...options });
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

const TEXT = Buffer.from('{"name":"value","type":"function"} and then some more. '.repeat(100));

/** Migrates, and gives the values of one database, or else the error. */
function attempt(t, from, name, options) {
  const to = join(tempFolder(), 'new');
  const { status, stderr } = migrate(from, to, '--options', JSON.stringify(options ?? {}));
  if (status !== 0) {
    t.strictSame([status, existsSync(to)], [1, false], 'nothing is left');
    return { stderr, advised: JSON.parse(/--options '(.*)'/.exec(stderr)?.[1] ?? 'null') };
  }
  const env = tempEnv(t, {}, to);
  const db = env.database(name || null, { key: codec.bytes });
  return { values: env.read((txn) => Array.from(txn.values(db), (value) => value.copy())) };
}

/** A source with these values in one database, which is the root for ''. */
function sourceOf(name, options, values) {
  const settings = { encoding: 'binary', ...options };
  return source(
    (root) => {
      const db = name ? root.openDB(name, settings) : root;
      values.forEach((value, i) => db.putSync(`key${1000 + i}`, value, options.useVersions && 7));
    },
    name ? {} : settings,
  );
}

t.test('a forgotten option is named, and the advice works', async (t) => {
  const usual = [Buffer.from('short'), Buffer.alloc(0), TEXT];
  const offset = { compression: { startingOffset: 4 } };
  const cases = [
    ['', { compression: true }, usual],
    ['db', { compression: true }, [hex('fa01')]],
    ['', { compression: true }, [Buffer.alloc(2 ** 24, TEXT)]],
    ['', { useVersions: true }, usual],
    ['db', { useVersions: true }, usual],
    ['', { compression: true, useVersions: true }, usual],
    ['db', { compression: true, useVersions: true }, usual, { compression: true }],
    ['db', { ...offset, useVersions: true }, [TEXT]],
    ['db', offset, [TEXT], { compression: true }],
  ];
  for (const [name, options, values, given] of cases) {
    const from = await sourceOf(name, options, values);
    const { advised } = attempt(t, from, name, { [name]: given });
    t.strictSame(advised, { [name]: options });
    const copied = attempt(t, from, name, advised).values;
    t.ok(values.every((value, i) => value.equals(copied[i])));
  }
});

t.test('false copies values as they are', async (t) => {
  const from = await sourceOf('', { compression: true, useVersions: true }, [TEXT]);
  const { values } = attempt(t, from, '', { '': { compression: false, useVersions: false } });
  t.strictSame([values[0].readDoubleLE(), values[0][8]], [7, 254]);
});

t.test('plain values that start like compressed ones are copied', async (t) => {
  const random = randomSource();
  const values = [
    'fe',
    'ff',
    'fffe6100',
    'fe00000000',
    'fe000002 1061',
    'fe000001 106100',
    'ff00000000000001 1061',
  ].map(hex);
  for (let i = 0; i < 500; i++)
    values.push(
      Buffer.from([254 + (i % 2), 0, 0, ...Array.from({ length: 9 + i }, () => random(256))]),
    );
  const from = await sourceOf('db', {}, values);
  t.strictSame(attempt(t, from, 'db').values, values);
  t.match(attempt(t, from, 'db', { db: { compression: true } }).stderr, /is not compressed/);
  t.match(attempt(t, from, 'db', { db: { useVersions: true } }).stderr, /too short/);
});

t.test('a dictionary comes from a file', async (t) => {
  const random = randomSource();
  const dictionary = Buffer.from(Array.from({ length: 32_000 }, () => random(128)));
  const file = join(tempFolder(), 'dictionary');
  writeFileSync(file, dictionary);
  const values = [Buffer.from(dictionary.subarray(20_000, 22_000))];
  const from = await sourceOf('db', { compression: { dictionary } }, values);
  t.match(attempt(t, from, 'db').stderr, /"db" are compressed/);
  t.match(attempt(t, from, 'db', { db: { compression: true } }).stderr, /another dictionary/);
  t.strictSame(
    attempt(t, from, 'db', { db: { compression: { dictionary: file } } }).values,
    values,
  );
});
