import {
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { codec, lmdbVersion, open } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { codeOf, LINUX, tempEnv, tempFolder } from '../support/index.mjs';

const strings = (env) => env.database('db', { value: codec.string });

t.test('import and require load one build', async (t) => {
  t.equal(createRequire(import.meta.url)('lmview').open, open);
  t.match(lmdbVersion(), { major: 0, minor: 9, text: /^LMDB 0\.9\./ });
});

t.test('defaults are durable and roomy', async (t) => {
  const env = tempEnv(t);
  t.notOk(Object.values(env.flags()).includes(true));
  t.match(env.info(), { maxDbs: 128, maxReaders: 1024, maxKeySize: 511, lastTxnId: 0 });
});

for (const flag of [
  'noSubdir',
  'noSync',
  'noMetaSync',
  'writeMap',
  'mapAsync',
  'noLock',
  'noReadahead',
  'noMemInit',
]) {
  t.test(`${flag} reaches LMDB, and the data survives a reopen`, async (t) => {
    const path = join(tempFolder(), 'new/place');
    const env = open(path, { [flag]: true });
    t.strictSame(
      Object.entries(env.flags()).filter(([, set]) => set),
      [[flag, true]],
    );
    await strings(env).put('key', flag);
    await env.sync();
    await env[Symbol.asyncDispose]();
    t.equal(strings(tempEnv(t, { readOnly: true }, path)).get('key'), flag);
  });
}

t.test('mode sets the permissions of new files', LINUX, async (t) => {
  t.equal(statSync(join(tempEnv(t, { mode: 0o600 }).path, 'data.mdb')).mode & 0o777, 0o600);
});

t.test('some flags change at run time', async (t) => {
  const env = tempEnv(t);
  env.setFlags({ noSync: true, noMemInit: true });
  env.setFlags({ noMemInit: false });
  t.match(env.flags(), { noSync: true, noMemInit: false });
  t.throws(() => env.setFlags({ writeMap: true }), {
    code: 'ERR_INVALID_OPTION',
    message: /writeMap/,
  });
});

t.test('with noLock, a write is refused while it could overwrite a snapshot', async (t) => {
  const env = tempEnv(t, { noLock: true });
  const db = strings(env);
  const reader = env.beginRead();
  await t.rejects(db.put('key', '1'), { code: 'ERR_READ_IN_PROGRESS' });
  reader.end();
  t.equal(await db.put('key', '1'), true);
  t.strictSame(readdirSync(env.path), ['data.mdb']);
});

t.test('every way to name a database comes to the same files', LINUX, async (t) => {
  const folder = tempFolder();
  const path = join(folder, 'mé data');
  const env = tempEnv(t, {}, pathToFileURL(path));
  await strings(env).put('key', 'value');
  symlinkSync(path, join(folder, 'link'));
  symlinkSync(join(path, 'data.mdb'), join(folder, 'file-link'));
  for (const name of ['link', 'file-link', 'mé data/data.mdb']) {
    const other = open(join(folder, name));
    t.equal(strings(other).get('key'), 'value');
    await other.close();
  }
  t.strictSame(readdirSync(path), ['data.mdb', 'lock.mdb']);

  // If those closes had dropped our locks, this process's snapshot would look dead to another.
  const reader = env.beginRead();
  const view = await inChild(
    ({ open }, at) =>
      open(at)
        .readers()
        .map((each) => each.pid),
    [path],
  );
  t.strictSame(view, [process.pid]);
  reader.end();
});

t.test('a second open is refused if it needs other options', async (t) => {
  const { path } = tempEnv(t, { noSync: true, mapSize: 1 << 24, maxDbs: 4 });
  const conflicts = {
    noSync: false,
    writeMap: true,
    noLock: true,
    mapSize: 1 << 25,
    maxDbs: 5,
    maxReaders: 5000,
  };
  for (const [name, value] of Object.entries(conflicts)) {
    t.throws(() => open(path, { noSync: true, [name]: value }), {
      code: 'ERR_ENV_CONFLICT',
      message: new RegExp(name),
    });
  }
  t.equal(tempEnv(t, { readOnly: true }, path).flags().readOnly, true);
});

t.test('readers shows a forgotten snapshot', async (t) => {
  const env = tempEnv(t);
  const db = strings(env);
  env.read((txn) => {
    for (const key of txn.keys(db)) return key;
  });
  t.strictSame(env.readers(), []);
  const forgotten = env.beginRead();
  await db.put('a', '1');
  await db.put('b', '1');
  t.match(env.readers(), [
    { pid: process.pid, txnId: forgotten.id, lag: 2, pinned: false, ageMs: Number },
  ]);
});

t.test('backup', async (t) => {
  const env = tempEnv(t);
  const db = strings(env);
  await db.put('garbage', 'x'.repeat(1 << 20));
  await db.delete('garbage');
  const folder = tempFolder();
  const fd = openSync(join(folder, 'by-descriptor'), 'w');
  const work = [db.put('accepted', 'before')];
  work.push(
    env.backup(join(folder, 'plain')),
    env.backup(pathToFileURL(join(folder, 'a/compact')), { compact: true }),
  );
  work.push(env.backup(fd));
  await Promise.all([...work, env.close()]);
  closeSync(fd);

  for (const name of ['plain', 'a/compact', 'by-descriptor']) {
    t.equal(strings(tempEnv(t, {}, join(folder, name))).get('accepted'), 'before', name);
  }
  const size = (name) => statSync(join(folder, name, 'data.mdb')).size;
  t.ok(process.platform === 'win32' || size('a/compact') < size('plain') / 4);

  const again = tempEnv(t, {}, env.path);
  writeFileSync(join(folder, 'data.mdb'), 'precious');
  await t.rejects(again.backup(folder), { code: 'EEXIST' });
  t.equal(readFileSync(join(folder, 'data.mdb'), 'utf8'), 'precious');
  await t.rejects(again.backup(9999), { code: 'EBADF' });
});

t.test('bad options and arguments are named', async (t) => {
  const path = tempFolder();
  const env = tempEnv(t);
  const db = env.database('db');
  const txn = env.beginWrite();
  const numbers = [NaN, -1, 1.5, 2 ** 60, '1', null];
  const cases = [
    ...['mapSize', 'maxDbs', 'maxReaders', 'mode'].flatMap((name) =>
      numbers.map((bad) => [name, () => open(path, { [name]: bad })]),
    ),
    ...numbers.map((limit) => ['limit', () => txn.range(db, { limit })]),
    ['readonly', () => open(path, { readonly: true })],
    ['fixedMap', () => open(path, { fixedMap: true })],
    ['noSync', () => open(path, { noSync: 1 })],
    ['dupsort', () => env.database('x', { dupsort: true })],
    ['key', () => env.database('x', { key: 'uint32' })],
    ['start', () => txn.range(db, { start: 'a' })],
    ['reverse', () => txn.count(db, { reverse: 'yes' })],
    ['overwrite', () => txn.put(db, 'a', 'b', { overwrite: false })],
  ];
  for (const [name, call] of cases)
    t.throws(call, { code: 'ERR_INVALID_OPTION', message: new RegExp(name) }, name);
  const calls = [
    () => open(),
    () => open(''),
    () => open('a\0b'),
    () => open(new URL('data:,x')),
    () => env.read(),
  ];
  calls.push(
    () => env.database(),
    () => env.database(''),
    () => env.database('a\0'),
    () => txn.get('db', 'a'),
  );
  calls.push(() => txn.getMany(db, 'abc'), ...numbers.map((size) => () => env.resize(size)));
  t.strictSame(new Set(calls.map(codeOf)), new Set(['ERR_INVALID_ARGUMENT']));
  t.strictSame(readdirSync(path), []);
  t.ok(txn.put(db, 'still', 'usable'));
  txn.commit();
});
