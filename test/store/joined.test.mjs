// Within a write callback, a database's own get, put, putMany and delete use that transaction.
import { codec } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { codeOf, tempEnv, tempFolder } from '../support/index.mjs';

const UNDO = new Error('undo');
const undo = () => {
  throw UNDO;
};
const outcomesOf = async (promises) =>
  (await Promise.allSettled(promises)).map(
    (each) => each.reason?.code ?? each.reason ?? each.value,
  );

function setUp(t, options) {
  const env = tempEnv(t, { noSync: true, ...options });
  const db = env.database('db', { key: codec.uint32, value: codec.json });
  return { env, db, keys: () => env.read((txn) => [...txn.keys(db)]) };
}

for (const writeMap of [false, true]) {
  t.test(`of fifty buyers, ten get one of ten items (writeMap: ${writeMap})`, async (t) => {
    const { env, db } = setUp(t, { writeMap });
    for (const put of [
      (txn, ...entry) => txn.put(db, ...entry),
      (_, ...entry) => db.put(...entry),
    ]) {
      await db.put(1, { stock: 10 });
      const buy = (txn) => {
        const { stock } = db.get(1);
        put(txn, 1, { stock: stock - 1 });
        if (stock < 1) undo();
      };
      const outcomes = await outcomesOf(Array.from({ length: 50 }, () => env.write(buy)));
      t.strictSame([outcomes.indexOf(UNDO), outcomes.at(-1), db.get(1)], [10, UNDO, { stock: 0 }]);
    }
  });
}

const WAYS = {
  write: (env, work) => env.write(work),
  writeSync: async (env, work) => env.writeSync(work),
  nested: (env, work) => env.write((txn) => txn.nested(work)),
  async 'nested in beginWrite'(env, work) {
    const txn = env.beginWrite();
    try {
      txn.nested(work);
    } finally {
      txn.commit();
    }
  },
};

for (const [name, within] of Object.entries(WAYS)) {
  t.test(`in ${name}`, async (t) => {
    const { env, db, keys } = setUp(t);
    let writes;
    const work = () => {
      writes = [
        db.put(1, 'a'),
        db.put(1, 'b', { noOverwrite: true }),
        db.putMany([
          [2, 'c'],
          [3, 'd'],
        ]),
        db.delete(2),
      ];
      t.strictSame([db.get(1), db.get(2), keys()], ['a', undefined, []]);
      t.equal(
        codeOf(() => db.put('bad', 1)),
        'ERR_INVALID_KEY',
        'a failure throws at once',
      );
      t.equal(
        codeOf(() => db.putMany([[4, 1], [5]])),
        'ERR_INVALID_ARGUMENT',
      );
      t.equal(
        codeOf(() => db.delete(1, 'a')),
        'MDB_INCOMPATIBLE',
      );
    };
    await t.rejects(
      within(env, () => (work(), undo())),
      UNDO,
    );
    t.strictSame([await outcomesOf(writes), keys()], [Array(4).fill(UNDO), []]);
    const committed = within(env, () => (work(), void (writes[0] = writes[0].then(keys))));
    await committed;
    t.strictSame(await outcomesOf(writes), [[1, 3], false, 2, true]);
  });
}

t.test('a promise rejects if any level around it rolls back', async (t) => {
  const { env, db, keys } = setUp(t);
  const writes = [];
  const put = () => void writes.push(db.put(writes.length, 0));
  await env.write((txn) => {
    put();
    t.throws(() => txn.nested((child) => (child.nested(put), undo())), UNDO);
    txn.nested(put);
  });
  await t.rejects(
    env.write((txn) => (txn.nested(put), undo())),
    UNDO,
  );
  const manual = env.beginWrite();
  manual.nested(put);
  t.throws(() => manual.nested(() => (put(), manual.abort())), { code: 'ERR_TXN_ENDED' });
  const ended = 'ERR_TXN_ENDED';
  t.strictSame(
    [await outcomesOf(writes), keys()],
    [
      [true, UNDO, true, UNDO, ended, ended],
      [0, 2],
    ],
  );
});

t.test('and if the commit fails', async (t) => {
  const { env, db, keys } = setUp(t, { mapSize: 1 << 20 });
  for (const way of [WAYS.write, WAYS.writeSync, WAYS.nested]) {
    let write;
    const overfill = () => {
      write = db.put(1, 0);
      t.equal(
        codeOf(() => db.put(2, 'x'.repeat(2 << 20))),
        'MDB_MAP_FULL',
      );
    };
    t.strictSame(await outcomesOf([way(env, overfill)]), ['MDB_BAD_TXN']);
    t.strictSame([await outcomesOf([write]), keys()], [['MDB_BAD_TXN'], []]);
  }
});

t.test('a rollback that the caller sees is no unhandled rejection', async (t) => {
  const unhandled = await inChild(
    async ({ open, sleep }, path) => {
      let count = 0;
      process.on('unhandledRejection', () => count++);
      const env = open(path, { noSync: true });
      const db = env.database('db');
      const fail = () => (db.put('a', 'b'), db.delete('c'), JSON.parse('{'));
      const ways = [
        () => env.write(fail),
        async () => env.writeSync(fail),
        () => env.write((txn) => txn.nested(fail)),
        () => env.write(() => db.put('async', 'callback')),
      ];
      for (const way of ways) await way().catch(() => undefined);
      return sleep(10).then(() => count);
    },
    [tempFolder()],
  );
  t.equal(unhandled, 0);
});

t.test('other calls, other envs and code beside a beginWrite do not join', async (t) => {
  const { env, db, keys } = setUp(t);
  const other = setUp(t);
  const later = [];
  const work = () => {
    db.put(1, 'joined');
    later.push(db.getMany([1]), db.aggregate(), other.db.put(1, 0));
    later.push(env.write((txn) => txn.put(db, 2, 'queued')));
    t.equal(
      other.env.writeSync(() => (db.put(3, 'joined'), db.get(1))),
      'joined',
    );
    undo();
  };
  t.throws(() => env.writeSync(work), UNDO);
  t.strictSame(await outcomesOf(later), [[undefined], { count: 0 }, true, true]);
  const manual = env.beginWrite();
  manual.put(db, 4, 'manual');
  const queued = db.put(5, 'queued');
  t.equal(db.get(4), undefined);
  manual.abort();
  await queued;
  t.strictSame([keys(), other.keys()], [[2, 5], [1]]);
});
