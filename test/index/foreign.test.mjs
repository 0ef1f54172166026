// Programs that know nothing of indexes, copies, and the stored format.
import { readFileSync } from 'node:fs';
import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { buildPartly, checkIndexes, fillNodes, NODES, statesOf } from '../support/indexed.mjs';
import { cli, hex, run, STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';

process.removeAllListeners('warning');

const BY_LABEL = { fields: ['label'] };
const QUERY = { where: { label: 'x' } };

function mdbLoad(path, name, key, value) {
  const input = `VERSION=3\nformat=bytevalue\ntype=btree\nHEADER=END\n ${key}\n ${value}\nDATA=END\n`;
  const { status, stderr } = run('mdb_load', ['-s', name, path], { input });
  if (status !== 0) throw new Error(stderr);
}

/** Gives key 1 the label x. */
const foreignCommit = (path) => mdbLoad(path, 'db', '00000001', '0a0178');

async function indexed(t) {
  const env = tempEnv(t);
  const db = fillNodes(env, 20);
  await db.createIndex('a', BY_LABEL);
  return { env, db };
}

const answerOf = (env, db) =>
  env.read((txn) => [txn.explain(db, QUERY).index, [...txn.keys(db, QUERY)], txn.count(db, QUERY)]);

function reopen(t, path) {
  const env = tempEnv(t, {}, path);
  return { env, db: env.database('db', NODES) };
}

t.test('a foreign commit, and then ours', STOCK_TOOLS, async (t) => {
  const { env, db } = await indexed(t);
  const before = env.beginRead();
  foreignCommit(env.path);
  t.strictSame(
    [statesOf(db), answerOf(env, db), before.explain(db, QUERY).index],
    [['stale'], [null, [1], 1], 'a'],
  );
  t.strictSame(await db.verifyIndex('a'), { missing: 1, extra: 1 });
  await db.put(2, { label: 'x' });
  await db.createIndex('b', { fields: ['weight'] });
  t.strictSame(
    [statesOf(db), answerOf(env, db)],
    [
      ['stale', 'ready'],
      [null, [1, 2], 2],
    ],
  );
  const warnings = await inChild(
    async ({ open: openThere, support, sleep }, path, query) => {
      const codes = [];
      process.on('warning', ({ code }) => codes.push(code));
      const nodes = openThere(path).database('db', (await support('indexed.mjs')).NODES);
      for (let i = 0; i < 3; i++) await nodes.find(query);
      return sleep(5, codes);
    },
    [env.path, QUERY],
  );
  t.strictSame(warnings, ['ERR_INDEX_STALE']);
  await db.createIndex('a', BY_LABEL);
  t.strictSame(answerOf(env, db), ['a', [1, 2], 2]);
  await checkIndexes(db);
});

t.test('a stale unique index refuses writes to its database', STOCK_TOOLS, async (t) => {
  const { env, db } = await indexed(t);
  await db.createIndex('a', { ...BY_LABEL, unique: true });
  foreignCommit(env.path);
  await t.rejects(db.put(2, { label: 'x' }), {
    code: 'ERR_INDEX_STALE',
    message: /'a'.*createIndex/,
  });
  await t.rejects(db.delete(2), { code: 'ERR_INDEX_STALE' });
  await env.database('other').put('key', 'value');
  await db.createIndex('a', { ...BY_LABEL, unique: true });
  await t.rejects(db.put(2, { label: 'x' }), { code: 'ERR_UNIQUE_VIOLATION', key: 1 });
});

t.test('and it goes on refusing them if its rebuild fails', STOCK_TOOLS, async (t) => {
  const { env, db } = await indexed(t);
  const unique = { ...BY_LABEL, unique: true };
  await db.put(2, { label: 'x' });
  await db.createIndex('a', unique);
  foreignCommit(env.path);
  const rebuilding = t.rejects(db.createIndex('a', unique), { code: 'ERR_UNIQUE_VIOLATION' });
  await t.rejects(db.put(3, { label: 'y' }), { code: 'ERR_INDEX_STALE' });
  await rebuilding;
  await t.rejects(db.put(3, { label: 'x' }), { code: 'ERR_INDEX_STALE' });
  await db.dropIndex('a');
  await db.delete(2);
  await db.createIndex('a', unique);
  await checkIndexes(db);
});

t.test('loading an old dump into the same file makes no index ready', STOCK_TOOLS, async (t) => {
  for (const foreignCommits of [1, 2]) {
    const { env, db } = await indexed(t);
    await db.put(1, { label: 'x', weight: 5000 });
    const input = run('mdb_dump', ['-a', env.path]).stdout;
    for (let i = 0; i < foreignCommits; i++) {
      foreignCommit(env.path);
      await db.createIndex('b', { fields: ['weight'] });
    }
    // The second load finds the epoch that our commit after the first has stamped.
    for (let load = 0; load < 2; load++) {
      t.equal(run('mdb_load', [env.path], { input }).status, 0);
      for (const commit of [() => 0, () => db.put(2, {})]) {
        await commit();
        const keys = env.read((txn) => [...txn.keys(db, { where: { weight: 5000 } })]);
        t.strictSame([statesOf(db), keys], [['stale', 'stale'], [1]]);
      }
    }
  }
});

t.test('a foreign commit during a build', STOCK_TOOLS, async (t) => {
  const env = tempEnv(t);
  const db = fillNodes(env, 70_000);
  await t.rejects(db.createIndex('a', { ...BY_LABEL, onProgress: () => foreignCommit(env.path) }), {
    code: 'ERR_INDEX_STALE',
  });
  await buildPartly(db, 'a', BY_LABEL, 1);
  mdbLoad(env.path, 'db', '00000002', '0a0178');
  await db.createIndex('a', BY_LABEL);
  t.strictSame(answerOf(env, db), ['a', [1, 2], 2]);
});

t.test(
  'a compacting copy, and foreign commits up to the old id and past it',
  STOCK_TOOLS,
  async (t) => {
    const { env } = await indexed(t);
    const path = tempFolder();
    t.equal(run('mdb_copy', ['-c', env.path, path]).status, 0);
    const copy = reopen(t, path);
    const ids = [];
    while (copy.env.info().lastTxnId <= env.info().lastTxnId) {
      foreignCommit(path);
      ids.push(copy.env.info().lastTxnId);
      t.strictSame([statesOf(copy.db), answerOf(copy.env, copy.db)], [['stale'], [null, [1], 1]]);
    }
    t.ok(ids.includes(env.info().lastTxnId));
  },
);

t.test(
  'a dump and a load keep the definition, and never a wrong answer',
  STOCK_TOOLS,
  async (t) => {
    const { env, db } = await indexed(t);
    const input = run('mdb_dump', ['-a', env.path]).stdout;
    const loads = [
      (path) => run('mdb_load', [path], { input }),
      (path) => cli(['load', path], { input }),
    ];
    for (const load of loads) {
      const path = tempFolder();
      t.equal(load(path).status, 0);
      const copy = reopen(t, path);
      t.strictSame([copy.env.databases(), statesOf(copy.db)], [['db'], ['stale']]);
      await copy.db.createIndex('a', BY_LABEL);
      await checkIndexes(copy.db);
    }
    await db.put(1, { label: 'x' });
    t.equal(loads[1](env.path).status, 0, 'over a file that has indexes of its own');
    await checkIndexes(db);
  },
);

t.test(
  'backups and plain copies keep an index ready, and a stale one stale',
  STOCK_TOOLS,
  async (t) => {
    const { env, db } = await indexed(t);
    const copiers = [
      (path) => env.backup(path),
      (path) => env.backup(path, { compact: true }),
      (path) => run('mdb_copy', [env.path, path]),
    ];
    for (const state of ['ready', 'ready', 'stale']) {
      if (state === 'stale') foreignCommit(env.path);
      else await db.put(3, { label: 'x' });
      for (const copyTo of copiers) {
        const path = tempFolder();
        await copyTo(path);
        const copy = reopen(t, path);
        await copy.db.put(4, { label: 'x' });
        t.strictSame(
          [statesOf(copy.db), answerOf(copy.env, copy.db)[2]],
          [[state], state === 'stale' ? 3 : 2],
        );
        t.equal(run('mdb_stat', ['-a', path]).status, 0);
      }
    }
  },
);

t.test("a user's databases and keys may have our names", async (t) => {
  const env = tempEnv(t, { noSync: true });
  const theirs = env.database('lmview.0.catalog');
  await Promise.all([
    theirs.put('format', 'mine'),
    env.database(null).put('lmview.1.index.1', 'mine'),
  ]);
  const db = fillNodes(env, 20);
  await db.createIndex('a', BY_LABEL);
  await theirs.put('more', 'mine');
  t.strictSame(env.databases(), ['db', 'lmview.0.catalog']);
  await env.write((txn) => (txn.drop(theirs), txn.clear(env.database(null))));
  await checkIndexes(db);
  await t.rejects(env.database('lmview.2.index.1').put('a', 'b'), { code: 'ERR_READ_ONLY' });
});

t.test('a newer format is read by scans, and refuses writes', STOCK_TOOLS, async (t) => {
  const { env, db } = await indexed(t);
  await db.put(1, { label: 'x' });
  const toHex = (text) => Buffer.from(text).toString('hex');
  mdbLoad(env.path, 'lmview.0.catalog', toHex('format'), toHex('lmview catalog, version 2'));
  const code = 'ERR_INDEX_FORMAT';
  t.strictSame([env.databases(), answerOf(env, db)], [['db'], [null, [1], 1]]);
  for (const write of [db.put(1, {}), db.createIndex('b', BY_LABEL), db.dropIndex('a')])
    await t.rejects(write, { code });
  t.throws(() => env.database('new'), { code });
});

t.test('a file that never had an index has nothing of this', async (t) => {
  const env = open(tempFolder());
  const db = fillNodes(env, 20);
  t.strictSame([await db.dropIndex('a'), db.indexes(), env.stat().entries], [false, [], 1]);
  await env.close();
  t.strictSame(readFileSync(`${env.path}/data.mdb`).subarray(152, 512), Buffer.alloc(360));
});

t.test('the stored bytes', async (t) => {
  const { root } = protobuf.parse(`syntax = "proto2";
    message M { optional string a = 1 [default = "d"]; repeated In b = 2; optional In c = 3; oneof o { double d = 4; bool e = 5; } }
    message In { optional sint32 n = 1; }`);
  const env = tempEnv(t);
  const db = env.database('db', {
    key: codec.uint32,
    integerKey: true,
    value: message(root.lookupType('M')),
  });
  await db.put(258, { a: 'é\0', b: [{ n: -2 }, { n: 300 }], d: 1.5 });
  await db.createIndex('i', { fields: ['a', 'b.n', 'c.n', 'd'], unique: true });
  const entriesOf = (name) => {
    const raw = env.database(name, { key: codec.bytes });
    return env.read((txn) =>
      Array.from(txn.range(raw), ({ key, value }) => [key.copy(), value.copy()]),
    );
  };
  const fileId = readFileSync(`${env.path}/data.mdb`).subarray(248, 256).toString('hex');
  const catalog = {
    format: Buffer.from('lmview catalog, version 1'),
    'index 1': Buffer.concat([
      hex('02000000 6462 01000000 69 15000000'),
      Buffer.from('["a","b.n","c.n","d"]'),
      hex('01'),
      Buffer.from(
        Int32Array.from([
          ...[67, 0],
          ...[19, 4, 10, 9, 0, 0, 0, 0, 1, 100, 0],
          ...[19, 7, 18, 0, 0, 0, 0, 0, 0, 0, 4, 8, 17, 0, 0, 0, 0, 0, 0],
          ...[19, 5, 26, 0, 0, 0, 0, 0, 0, 0, 4, 8, 17, 0, 0, 0, 0, 0, 0],
          ...[
            19,
            4,
            33,
            1,
            0,
            1,
            0,
            0,
            0,
            2,
            33,
            -(2 ** 31),
            2 ** 31 - 1,
            40,
            -(2 ** 31),
            2 ** 31 - 1,
          ],
        ]).buffer,
      ),
    ]),
    stamp: hex(`0400000000000000 ${fileId} 0000000000000000`),
    'state 1': hex('0000000000000000 00'),
  };
  t.strictSame(Object.fromEntries(entriesOf('lmview.0.catalog')), catalog);
  t.strictSame(entriesOf('lmview.0.index.1'), [
    [hex('02c3a9010100 0efe 01 03bff8000000000000'), hex('00000102')],
    [hex('02c3a9010100 12012c 01 03bff8000000000000'), hex('00000102')],
  ]);
});
