// A column index's life: its build, kills, redefinition, copies, and changes of the schema.
import { setTimeout as sleep } from 'node:timers/promises';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { startChild } from '../support/elsewhere.mjs';
import { randomSource, SCALE, tempEnv, tempFolder } from '../support/index.mjs';
import {
  buildPartly,
  checkIndexes,
  NODES,
  statesOf,
  withSegmentRows,
} from '../support/indexed.mjs';
import { COLUMNS, compareIn, randomNode, Twins } from '../support/twins.mjs';

/** A step of a build makes up to 64 segments. */
const ROWS = 1500;
const TINY = withSegmentRows(4, { columns: COLUMNS });
const SUM = { sum: ['weight'] };

function filled(t, random = randomSource()) {
  const twins = new Twins(t);
  twins.put(Array.from({ length: ROWS }, (_, key) => [key, randomNode(random)]));
  return twins;
}

t.test('a half-built index never answers, and goes on from where it was', async (t) => {
  const random = randomSource();
  const twins = filled(t, random);
  const { db } = twins;
  const entries = [];
  while (statesOf(db)[0] !== 'ready') {
    t.equal(twins.explain(SUM).index, null);
    await buildPartly(db, 'columns', TINY, 1);
    entries.push(db.indexes()[0].entries);
    twins.put(Array.from({ length: 40 }, () => [random(ROWS + 50), randomNode(random)]));
    twins.delete(Array.from({ length: 40 }, () => random(ROWS)));
  }
  t.ok(entries.length > 3 && entries[1] > entries[0]);
  await twins.check();
  const { lastTxnId } = twins.env.info();
  await twins.index(4);
  t.equal(twins.env.info().lastTxnId, lastTxnId, 'a ready one is left as it is');
});

t.test('two builders beside a writer, and a clear during a build', async (t) => {
  const random = randomSource();
  const twins = filled(t, random);
  const second = tempEnv(t, { noSync: true }, twins.env.path).database('db', NODES);
  const onProgress = () => twins.delete(Array.from({ length: 30 }, () => random(ROWS)));
  await Promise.all(
    [twins.db, second].map((db) => db.createIndex('columns', { ...TINY, onProgress })),
  );
  await twins.check();
  await buildPartly(twins.db, 'other', TINY, 1);
  twins.write((txn, db) => (txn.clear(db), txn.put(db, 1, { weight: 3 })));
  await twins.check();
});

async function buildAndWrite({ open, say, support }, path, seed) {
  const [{ randomSource: source }, indexed, twins] = await Promise.all(
    ['index.mjs', 'indexed.mjs', 'twins.mjs'].map(support),
  );
  const random = source(seed);
  const env = open(path, { noSync: true });
  const both = ['db', 'plain'].map((name) => env.database(name, indexed.NODES));
  const options = indexed.withSegmentRows(4, { columns: twins.COLUMNS });
  void (async () => {
    for (; ; await both[0].dropIndex('built')) await both[0].createIndex('built', options);
  })();
  for (; ; say()) {
    await env.write((txn) => {
      for (let i = 0; i < 20; i++) {
        const [key, node] = [random(1600), random(3) && twins.randomNode(random)];
        for (const db of both) void (node ? txn.put(db, key, node) : txn.delete(db, key));
      }
    });
  }
}

t.test('SIGKILL among writers and builders', { timeout: 120_000 * SCALE }, async (t) => {
  const random = randomSource();
  const twins = filled(t, random);
  await twins.index(3);
  for (let kill = 0; kill < 3 * SCALE; kill++) {
    const writers = Array.from({ length: kill % 3 ? 1 : 2 }, () =>
      startChild(buildAndWrite, [twins.env.path, random(1e6)]),
    );
    await writers[0].heard();
    await sleep(random(60));
    for (const writer of writers) writer.kill('SIGKILL');
    await Promise.all(writers.map(({ ended }) => ended));
    await twins.db.createIndex('built', TINY);
    await twins.check();
    await twins.db.dropIndex('built');
  }
});

t.test('a tree becomes columns, and columns a tree', async (t) => {
  const twins = filled(t);
  const { env, db } = twins;
  const common = { name: 'a', unique: false, state: 'ready', entries: ROWS };
  const [tree, columns] = [{ fields: ['weight'] }, { fields: COLUMNS, columns: COLUMNS }];
  await db.createIndex('a', tree);
  const before = env.beginRead();
  await buildPartly(db, 'a', TINY, 1);
  t.match(db.indexes(), [{ ...common, ...tree, replacement: { ...columns, state: 'building' } }]);
  twins.put([[0, { weight: 3 }]]);
  await twins.check();
  await db.createIndex('a', TINY);
  t.strictSame(db.indexes(), [{ ...common, ...columns }]);
  const between = env.beginRead();
  await db.createIndex('a', tree);
  t.strictSame([db.indexes(), env.stat().entries], [[{ ...common, ...tree }], 4]);
  t.strictSame(
    [before, between].map((txn) => txn.explain(db, SUM).index),
    [null, 'a'],
  );
  for (const txn of [before, between]) (twins.compareIn(txn), txn.end());
  await twins.check();
});

t.test('backups keep it ready', async (t) => {
  const twins = filled(t);
  await twins.index(256);
  twins.put([[7, { weight: 3 }]]);
  for (const compact of [false, true]) {
    const path = tempFolder();
    await twins.env.backup(path, { compact });
    const env = tempEnv(t, { noSync: true }, path);
    const [db, plain] = ['db', 'plain'].map((name) => env.database(name, NODES));
    await Promise.all([db.delete(900), plain.delete(900)]);
    env.read((txn) => compareIn(txn, db, plain));
    await checkIndexes(db);
  }
});

t.test('a renamed field is served, and a retyped one is not', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const withField = (field) => {
    const { root } = protobuf.parse(`syntax = "proto3"; message M { ${field} = 1; }`);
    return env.database('db', { key: codec.uint32, value: message(root.lookupType('M')) });
  };
  const first = withField('int32 old');
  await first.putMany([1, 2, 3, 4].map((old) => [old, { old }]));
  await first.createIndex('a', { columns: ['old'] });
  const answerOf = (db) =>
    env.read((txn) => [
      txn.explain(db, { max: ['now'] }).index,
      txn.aggregate(db, { max: ['now'] }).max.now,
    ]);
  t.strictSame(['int32 now', 'sint32 now', 'bool now', 'string now'].map(withField).map(answerOf), [
    ['a', 4],
    [null, 2],
    [null, true],
    [null, ''],
  ]);
  await withField('int32 now').createIndex('a', { columns: ['now'] });
  t.strictSame(first.indexes()[0].columns, ['now']);
  const retyped = withField('sint32 now');
  await retyped.createIndex('a', { columns: ['now'] });
  t.strictSame(answerOf(retyped), ['a', 2]);
});

t.test('bad options', async (t) => {
  const { env, db } = new Twins(t);
  const refused = [
    ...[[], 'label', null, [1], ['lable'], ['label', 'label'], ['left'], ['children.deltas']],
    Array.from({ length: 257 }, (_, i) => `numbered.${i}`),
  ].map((columns) => ({ columns }));
  refused.push({ columns: ['label'], fields: ['label'] }, { columns: ['label'], unique: true });
  for (const options of refused)
    await t.rejects(db.createIndex('a', options), { code: 'ERR_INVALID_OPTION' });
  for (const options of [{ ...NODES, dupSort: true }, { value: codec.tuple }]) {
    const other = env.database(`other ${options.dupSort}`, options);
    await t.rejects(other.createIndex('a', { columns: ['label'] }), { code: 'ERR_UNSUPPORTED' });
  }
  t.strictSame(db.indexes(), []);
});
