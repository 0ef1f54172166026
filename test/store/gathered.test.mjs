// Writes that are queued in one go, which the writer thread begins to apply while more are queued.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { codec } from 'lmview';
import t from 'tap';
import { inChild, startChild } from '../support/elsewhere.mjs';
import { ROOT, tempEnv, tempFolder } from '../support/index.mjs';

const STRINGS = { key: codec.uint32, value: codec.string };

const block = (milliseconds) =>
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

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

t.test('the code that queues them sees none, however long it takes', async (t) => {
  const { add, count, check } = setUp(t);
  let before = 0;
  for (const [rows, pause] of [
    [5000, 0],
    [5000, 5],
    [5000, 100],
    [60_000, 0],
  ]) {
    add(rows);
    block(pause);
    add(rows);
    t.equal(count(), before);
    await check();
    before += 2 * rows;
  }
});

t.test('it can wait for another process to write', async (t) => {
  const { env, add, check } = setUp(t);
  add(5000);
  block(5);
  const script = `const { open, codec } = require('lmview'), env = open(process.argv[1]);
    const db = env.database('db', { key: codec.uint32 });
    env.writeSync((txn) => txn.put(db, 1e6, 'theirs'));`;
  execFileSync(process.execPath, ['-e', script, env.path], { cwd: ROOT });
  add(5000);
  await check(1);
});

t.test('a synchronous write can cut in', async (t) => {
  const cuts = {
    writeSync: ({ env, db }) => env.writeSync((txn) => txn.put(db, 1e6, 'cut')),
    beginWrite({ env, db, add }) {
      const txn = env.beginWrite();
      txn.put(db, 1e6, 'cut');
      add(5000);
      txn.commit();
    },
    'through another Env'({ env }, t) {
      const other = tempEnv(t, { noSync: true }, env.path);
      const db = other.database('db', STRINGS);
      other.writeSync((txn) => txn.put(db, 1e6, 'cut'));
    },
  };
  for (const [name, cut] of Object.entries(cuts)) {
    for (const pause of [0, 5, 50]) {
      await t.test(`${name}, after ${pause} ms`, async (t) => {
        const all = setUp(t);
        all.add(5000);
        block(pause);
        cut(all, t);
        all.add(5000);
        await all.check(1);
      });
    }
  }
});

t.test('they can come from a callback that a synchronous write runs', async (t) => {
  const { env, add, check } = setUp(t);
  add(600);
  const callback = env.write(() => add(5000));
  env.writeSync(() => undefined);
  await callback;
  await check();
});

t.test('with noLock they can be queued from within a read', async (t) => {
  const { env, add, check } = setUp(t, { noLock: true });
  env.read(() => (add(5000), block(30)));
  await check();
});

t.test('one that fails takes no other with it', async (t) => {
  const { db, add, check } = setUp(t, { mapSize: 1 << 22 });
  add(5000);
  const tooLarge = db.put(1e6, 'x'.repeat(1 << 23)).catch((error) => error.code);
  add(5000);
  t.equal(await tooLarge, 'MDB_MAP_FULL');
  await check();
});

t.test('an exit before the turn ends stores none, and frees the lock', async (t) => {
  const path = tempFolder();
  const queueAndExit = ({ open, codec: { uint32 } }, there) => {
    const db = open(there).database('db', { key: uint32 });
    for (let key = 0; key < 5000; key++) void db.put(key, 'lost');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    process.exit(0);
  };
  const env = tempEnv(t, {}, path);
  const db = env.database('db', STRINGS);
  await startChild(queueAndExit, [path]).ended;
  await db.put(1, 'kept');
  t.strictSame(
    env.read((txn) => [...txn.values(db)]),
    ['kept'],
  );
});

t.test('the slot of a dropped database can be taken meanwhile', async (t) => {
  const { env, add, check } = setUp(t, { maxDbs: 2 });
  const dropped = env.database('dropped');
  const other = tempEnv(t, { noSync: true, maxDbs: 2 }, env.path);
  other.database('made elsewhere');
  env.writeSync((txn) => txn.drop(dropped));
  add(5000);
  block(3);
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
      // The first burst begins near the end of it.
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
