// Writers in processes and workers roll back and are killed, while a watcher that stops and resumes
// rebuilds the database from its changes alone.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from 'lmview';
import t from 'tap';
import { changesSince, logged, OBJECTS, positionOf } from '../support/changes.mjs';
import { startChild, startWorker } from '../support/elsewhere.mjs';
import { randomSource, SCALE, SEED } from '../support/index.mjs';
import { checkIndexes } from '../support/indexed.mjs';

/** Writes until it is ended. Whatever is to roll back stores `doomed`, which no watcher may see. */
async function write({ open: openThere, say, sleep: pause, support }, path, seed) {
  const random = (await support('index.mjs')).randomSource(seed);
  const env = openThere(path, { noSync: true });
  const db = env.database('db', (await support('changes.mjs')).OBJECTS);
  const rollBack = new Error('rolls back');
  const unlessRolledBack = (error) => {
    if (error !== rollBack) throw error;
  };
  const key = () => `key ${random(60)}`;
  let serial = 0;
  // The sizes lie on both sides of that of a block of the log.
  const value = (doomed) => ({
    doomed,
    id: `${seed} ${serial++}`,
    group: random(20),
    count: 0,
    text: 'x'.repeat(random(random(12) ? 200 : 6000)),
  });
  const entries = (doomed) => Array.from({ length: random(8) }, () => [key(), value(doomed)]);
  function fill(txn, isWithinDoomed, depth) {
    const throws = random(4) === 0;
    const doomed = isWithinDoomed || throws;
    const steps = [
      () => txn.put(db, key(), value(doomed)),
      () => txn.put(db, key(), value(doomed), { noOverwrite: true }),
      () => txn.putMany(db, entries(doomed)),
      () => txn.delete(db, key()),
      () => txn.update(db, key(), { count: { increment: 1 }, doomed }),
      () => txn.updateMany(db, { where: { group: random(20) } }, { group: random(20), doomed }),
      () => txn.deleteMany(db, { where: { group: random(20) } }),
      () => random(30) === 0 && txn.clear(db),
      () => {
        try {
          if (depth < 3) txn.nested((child) => fill(child, doomed, depth + 1));
        } catch (error) {
          unlessRolledBack(error);
        }
      },
    ];
    for (let left = random(8); left > 0; left--) random.pick(steps)();
    if (throws) throw rollBack;
  }
  const writes = [
    () => env.write((txn) => fill(txn, false, 0)),
    async () => env.writeSync((txn) => fill(txn, false, 0)),
    () => db.put(key(), value(false)),
    () => db.putMany(entries(false)),
    () => db.delete(key()),
  ];
  for (let round = 0; ; round++) {
    const some = Array.from({ length: 1 + random(4) }, () => random.pick(writes)());
    await Promise.all(some.map((each) => each.catch(unlessRolledBack)));
    if (round === 15) say('under way');
    if (round < 15 || random(10) > 0) {
      await pause(random(5));
      continue;
    }
    // So that it is often ended within a transaction.
    const txn = env.beginWrite();
    txn.putMany(db, entries(true));
    await pause(5);
    txn.abort();
  }
}

class Copy {
  records = new Map();
  counts = { put: 0, delete: 0, clear: 0 };

  constructor(position) {
    this.position = position;
  }

  apply({ type, key, value, previous, position }) {
    assert.deepEqual(previous, this.records.get(key), `before ${position}`);
    assert.ok(!value?.doomed, `${position} was rolled back`);
    assert.ok(type !== 'delete' || previous);
    if (type === 'clear') this.records.clear();
    else if (type === 'delete') this.records.delete(key);
    else this.records.set(key, value);
    this.counts[type]++;
    this.position = position;
  }
}

const snapshotOf = (env, db) =>
  env.read((txn) => [
    txn.changePosition(db),
    new Map(Array.from(txn.range(db), ({ key, value }) => [key, value])),
  ]);

t.test('a copy from the feed alone is exact', async (t) => {
  const { env, db, start } = await logged(t, { db: OBJECTS });
  await db.createIndex('group', { fields: ['group'] });
  const random = randomSource();
  const copy = new Copy(start);
  // A watcher that passes the position of a snapshot must have just what that had.
  const snapshots = new Map();
  let compared = 0;
  const apply = (change) => {
    copy.apply(change);
    if (!snapshots.has(change.position)) return;
    assert.deepEqual(copy.records, snapshots.get(change.position));
    snapshots.delete(change.position);
    compared++;
  };

  const writersEnded = new AbortController();
  async function watch() {
    for (const { signal } = writersEnded; !signal.aborted; await sleep(random(10))) {
      const own = open(env.path, { readOnly: true });
      const there = own.database('db', OBJECTS);
      snapshots.set(...snapshotOf(own, there));
      let left = 1 + random(random(2) ? 20 : 600);
      for await (const change of there.watch({ after: copy.position, signal })) {
        apply(change);
        if (--left === 0) break;
      }
      await own.close();
    }
  }

  async function runWriters(lane, isWorker) {
    for (let round = 0; round < 3 * SCALE; round++) {
      const args = [env.path, SEED + 7919 * (4 * round + lane)];
      const writer = (isWorker ? startWorker : startChild)(write, args);
      const ended = isWorker ? once(writer, 'exit') : writer.ended;
      await writer.heard();
      await sleep(random(200));
      if (isWorker) void writer.terminate();
      else writer.kill('SIGKILL');
      assert.equal((await ended).stderr ?? '', '');
    }
  }

  const writing = Promise.all([false, false, true].map((kind, lane) => runWriters(lane, kind)));
  await Promise.all([watch(), writing.finally(() => writersEnded.abort())]);
  (await changesSince(env, db, copy.position)).forEach(apply);
  t.equal(copy.position, positionOf(env, db));
  t.strictSame(copy.records, snapshotOf(env, db)[1]);
  t.ok(copy.counts.put > 300 && copy.counts.delete > 30 && compared > 0, 'it had work to do');
  t.comment(copy.counts, compared);
  await checkIndexes(db);
});
