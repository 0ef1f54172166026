// Plain queued writes, which the writer thread may apply by itself, and db.getMany.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { codec } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { codeOf, randomSource, ROOT, SCALE, tempEnv, tempFolder } from '../support/index.mjs';
import { checkIndexes, fillNodes, NODES } from '../support/indexed.mjs';

const STRINGS = { key: codec.uint32, value: codec.string };
const outcomeOf = (promise) => promise.catch((error) => error.code);

t.test('long and short runs of them keep their order among other writes', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', STRINGS);
  const random = randomSource();
  const model = new Map();
  for (let round = 0; round < 12 * SCALE; round++) {
    const [outcomes, expected] = [[], []];
    const callbackEvery = random.pick([3, 700, 1e9]);
    for (let i = random.pick([1, 600, 5000, 40_000]); i > 0; i--) {
      const key = random(300);
      const value = random(500) ? `value ${i}` : 'é'.repeat(random(100_000));
      const kind =
        random(callbackEvery) === 0 ? 'read' : random.pick(['put', 'put', 'add', 'delete']);
      expected.push(
        { read: model.get(key), put: true, add: !model.has(key), delete: model.has(key) }[kind],
      );
      if (kind === 'read') outcomes.push(env.write((txn) => txn.get(db, key)));
      else if (kind === 'delete') outcomes.push(db.delete(key));
      else outcomes.push(db.put(key, value, { noOverwrite: kind === 'add' }));
      if (kind === 'delete') model.delete(key);
      else if (expected.at(-1) === true) model.set(key, value);
      if (random(3000) === 0) await new Promise(setImmediate);
    }
    assert.deepEqual(await Promise.all(outcomes), expected);
  }
  t.strictSame(
    env.read((txn) => new Map(Array.from(txn.range(db), ({ key, value }) => [key, value]))),
    model,
  );
});

t.test('one that fails takes no other with it', async (t) => {
  const db = tempEnv(t, { noSync: true }).database('db', NODES);
  await db.createIndex('byLabel', { fields: ['label'], unique: true });
  const outcomes = await Promise.all(
    Array.from({ length: 3000 }, (_, i) =>
      outcomeOf(db.put(i, { label: `label ${i === 2000 ? 5 : i}` })),
    ),
  );
  t.strictSame(
    outcomes.flatMap((outcome, i) => (outcome === true ? [] : [i, outcome])),
    [2000, 'ERR_UNIQUE_VIOLATION'],
  );
  t.strictSame([db.get(2000), db.get(2999).label], [undefined, 'label 2999']);
  await checkIndexes(db);
});

t.test('each is applied once, whenever a synchronous write cuts in', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', STRINGS);
  for (let round = 0; round < 40; round++) {
    const puts = Array.from({ length: 1000 }, (_, i) =>
      db.put(round * 1000 + i, 'once', { noOverwrite: true }),
    );
    await undefined;
    for (const until = performance.now() + round / 20; performance.now() < until;);
    env.writeSync((txn) => txn.put(db, 1e6, `round ${round}`));
    assert.ok((await Promise.all(puts)).every(Boolean));
  }
  t.equal(
    env.read((txn) => txn.count(db)),
    40_001,
  );
});

t.test('close waits for them', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const { path } = env;
  const db = env.database('db', STRINGS);
  const puts = Array.from({ length: 20_000 }, (_, i) => db.put(i, 'x'.repeat(1000)));
  await env.close();
  t.ok((await Promise.all(puts)).every(Boolean));
  const again = tempEnv(t, {}, path);
  t.equal(
    again.read((txn) => txn.count(again.database('db', STRINGS))),
    20_000,
  );
});

t.test('getMany gives the values of the moment of its call, in order', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', STRINGS);
  const keys = Array.from({ length: 5000 }, (_, i) => (i * 7919) % 3000);
  const valueOf = (key) => (key % 3 ? String(key).repeat(key % 100 ? 1 : 9000) : undefined);
  await Promise.all(keys.filter(valueOf).map((key) => db.put(key, valueOf(key))));
  const pending = db.getMany(keys.values());
  env.writeSync((txn) => txn.clear(db));
  t.strictSame(await pending, keys.map(valueOf));
  t.strictSame(await db.getMany([]), []);
  for (const [bad, code] of [
    [['text'], 'ERR_INVALID_KEY'],
    [5, 'ERR_INVALID_ARGUMENT'],
    ['abc', 'ERR_INVALID_ARGUMENT'],
  ])
    t.equal(await outcomeOf(db.getMany(bad)), code);
  const last = db.getMany([1]);
  await env.close();
  t.match(String(await outcomeOf(last)), /^(|ERR_ENV_CLOSED)$/);
  t.equal(
    codeOf(() => db.get(1)),
    'ERR_ENV_CLOSED',
  );
  t.equal(await outcomeOf(db.getMany([1])), 'ERR_ENV_CLOSED');
});

t.test('promises settle in the order of their writes', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', STRINGS);
  for (const blocks of [false, true]) {
    const order = [];
    const writes = Array.from({ length: 9000 }, (_, i) =>
      (i === 6000 ? env.write(() => 0) : db.put(i, 'x'.repeat(i % 2000 === 1999 ? 5000 : 1))).then(
        () => order.push(i),
      ),
    );
    if (blocks) env.writeSync(() => 0);
    await Promise.all(writes);
    t.ok(order.every((number, i) => number === i));
  }
});

t.test('so they do when a microtask between two synchronous writes makes a third', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', STRINGS);
  const [order, writes] = [[], []];
  const writeNow = (rows) => {
    for (let i = writes.length, end = i + rows; i < end; i++)
      writes.push(db.put(i, 'x').then(() => order.push(i)));
    env.writeSync(() => 0);
  };
  writeNow(1000);
  const between = Promise.resolve().then(() => writeNow(1));
  writeNow(1000);
  await between;
  await Promise.all(writes);
  t.strictSame([order.length, order.every((number, i) => number === i)], [2001, true]);
});

/** `add` queues new keys, each of which resolves to true only if it is applied once. */
function setUp(t, options) {
  const env = tempEnv(t, { noSync: true, ...options });
  const db = env.database('db', STRINGS);
  const puts = [];
  const count = () => env.read((txn) => txn.count(db));
  const add = (rows) => {
    while (rows-- > 0) puts.push(db.put(puts.length, 'once', { noOverwrite: true }));
  };
  const check = async (others = 0) => {
    assert.ok((await Promise.all(puts)).every((result) => result === true));
    t.equal(count(), puts.length + others);
  };
  return { env, db, add, count, check };
}

t.test('the code that queues them sees none, and holds no lock', async (t) => {
  const { env, add, count, check } = setUp(t);
  add(30_000);
  const script = `const { open, codec } = require('lmview'), env = open(process.argv[1]);
    const db = env.database('db', { key: codec.uint32 });
    env.writeSync((txn) => txn.put(db, 1e6, 'theirs'));`;
  execFileSync(process.execPath, ['-e', script, env.path], { cwd: ROOT });
  t.equal(count(), 1);
  await check(1);
});

t.test('they can come from a callback that a synchronous write runs', async (t) => {
  const { env, add, check } = setUp(t);
  add(600);
  const callback = env.write(() => add(5000));
  env.writeSync(() => undefined);
  await callback;
  await check();
});

t.test('with noLock, reads never make them fail', async (t) => {
  const env = tempEnv(t, { noLock: true, noSync: true });
  const db = fillNodes(env, 70_000);
  let isDone = false;
  const writing = (async () => {
    await db.createIndex('a', { fields: ['label'] });
    for (let key = 0; key < 300; key++) await db.put(key, { label: 'new' });
  })().finally(() => (isDone = true));
  while (!isDone) {
    for (let key = 0; key < 300; key++) db.get(key);
    await new Promise(setImmediate);
  }
  await writing;
  const seen = env.read((txn) => {
    for (let round = 0; round < 5; round++)
      env.writeSync((own) => own.put(db, 0, { weight: round }));
    return txn.get(db, 0).label.toString();
  });
  t.equal(seen, 'new', 'and a write leaves the snapshot of a read around it whole');
  await checkIndexes(db);
});

t.test('one that overfills the map takes no other with it', async (t) => {
  const { db, add, check } = setUp(t, { mapSize: 1 << 22 });
  add(5000);
  const tooLarge = db.put(1e6, 'x'.repeat(1 << 23)).catch((error) => error.code);
  add(5000);
  t.equal(await tooLarge, 'MDB_MAP_FULL');
  await check();
});

t.test('the slot of a dropped database can be taken meanwhile', async (t) => {
  const { env, add, check } = setUp(t, { maxDbs: 2 });
  const dropped = env.database('dropped');
  const other = tempEnv(t, { noSync: true, maxDbs: 2 }, env.path);
  other.database('made elsewhere');
  env.writeSync((txn) => txn.drop(dropped));
  add(5000);
  t.equal(env.database('made elsewhere').get('key'), undefined);
  await check();
});

t.test('at the end of the stack, those that are refused are not stored', async (t) => {
  const queueDeep = async ({ open, codec: { uint32 } }, path) => {
    const env = open(path, { noSync: true });
    const [db, warm] = ['db', 'warm'].map((name) => env.database(name, { key: uint32 }));
    // So that all else has been compiled, which takes much stack.
    void env.write(() => 0);
    for (let key = 0; key < 3000; key++) void warm.put(key, 'x');
    await warm.put(-1, 'x').catch(() => env.sync());
    const puts = [];
    const descend = () => {
      try {
        descend();
      } catch {
        // The stack has ended.
      }
      if (puts.length < 3000) puts.push([next, db.put(next++, 'x')]);
    };
    let next = 0;
    for (; next < 512; next++) puts.push([next, db.put(next, 'x')]);
    descend();
    const outcomes = await Promise.allSettled(puts.map(([, put]) => put));
    return puts.filter(([key], i) => (outcomes[i].status === 'fulfilled') !== !!db.get(key)).length;
  };
  t.equal(await inChild(queueDeep, [tempFolder()]), 0);
});
