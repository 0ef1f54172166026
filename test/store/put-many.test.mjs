import { codec } from 'lmview';
import t from 'tap';
import { codeOf, randomSource, tempEnv } from '../support/index.mjs';
import { checkIndexes, NODES } from '../support/indexed.mjs';

const STRINGS = { key: codec.uint32, value: codec.string };
const outcomeOf = (promise) => promise.catch((error) => error.code);
const entriesOf = (env, db) =>
  env.read((txn) => Array.from(txn.range(db), ({ key, value }) => [key, value]));

/** Applied by the writer thread, behind a callback, ahead of a blocking write, and in a callback. */
const WAYS = {
  queued: (env, db, ...args) => db.putMany(...args),
  'behind a callback': (env, db, ...args) => (env.write(() => 0), db.putMany(...args)),
  'ahead of writeSync': (env, db, ...args) => [db.putMany(...args), env.writeSync(() => 0)][0],
  'in a transaction': (env, db, ...args) => env.write((txn) => txn.putMany(db, ...args)),
};

for (const [name, putMany] of Object.entries(WAYS)) {
  t.test(`${name}: values of every size, from any iterable`, async (t) => {
    const env = tempEnv(t, { noSync: true });
    const db = env.database('db', STRINGS);
    const random = randomSource();
    const sizes = [0, 1, 230, 250, 2000, 32_700, 32_760, 65_536, 300_000];
    const entries = Array.from({ length: 3000 }, (_, key) => [
      key,
      `${key}`.repeat(key % 9) + 'é'.repeat(key % 50 ? 0 : random.pick(sizes)),
    ]);
    const { lastTxnId } = env.info();
    t.equal(await putMany(env, db, entries.values()), 3000);
    t.strictSame([entriesOf(env, db), env.info().lastTxnId], [entries, lastTxnId + 1]);
    const some = new Map([
      [1, 'no'],
      [5000, 'yes'],
    ]);
    t.equal(await putMany(env, db, some, { noOverwrite: true }), 1);
    t.strictSame([db.get(1), db.get(5000), await putMany(env, db, [])], ['1', 'yes', 0]);
  });

  for (const writeMap of [false, true]) {
    t.test(`${name}: all or none (writeMap: ${writeMap})`, async (t) => {
      const env = tempEnv(t, { noSync: true, writeMap });
      const db = env.database('db', NODES);
      await db.createIndex('byLabel', { fields: ['label'], unique: true });
      for (const count of [3, 2000]) {
        const entries = Array.from({ length: count }, (_, key) => [key, { label: `${key}` }]);
        const [before, failed, after] = [
          db.put(9000, { label: 'before' }),
          putMany(env, db, [...entries, [count, { label: '1' }]]).catch((error) => error),
          db.put(9001, { label: 'after' }),
        ];
        t.match(await failed, { code: 'ERR_UNIQUE_VIOLATION', index: 'byLabel', key: 1 });
        t.strictSame([await before, await after], [true, true]);
        t.equal(await outcomeOf(putMany(env, db, entries, { append: true })), 'MDB_KEYEXIST');
        t.equal((await db.aggregate()).count, 2);
      }
      await checkIndexes(db);
    });
  }
}

t.test(
  'a transaction goes on after one that has failed, or under writeMap rolls back',
  async (t) => {
    for (const writeMap of [false, true]) {
      const env = tempEnv(t, { noSync: true, writeMap });
      const db = env.database('db', STRINGS);
      const outcome = await outcomeOf(
        env.write((txn) => {
          txn.put(db, 1, 'kept');
          return codeOf(() =>
            txn.putMany(
              db,
              [
                [3, 'a'],
                [2, 'b'],
              ],
              { append: true },
            ),
          );
        }),
      );
      t.strictSame(
        [outcome, entriesOf(env, db)],
        writeMap ? ['MDB_BAD_TXN', []] : ['MDB_KEYEXIST', [[1, 'kept']]],
      );
    }
  },
);

t.test('the entries are copied at once, and may be views of any transaction', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const [db, copy] = ['db', 'copy'].map((name) => env.database(name, { key: codec.bytes }));
  const reused = Buffer.alloc(1);
  const stored = db.putMany({
    *[Symbol.iterator]() {
      for (reused[0] = 97; reused[0] < 100; reused[0]++) yield [reused, reused];
    },
  });
  await stored;
  function* pairs(txn) {
    for (const { key, value } of txn.range(db)) yield [key, value];
  }
  let copied;
  env.read((txn) => void (copied = copy.putMany(pairs(txn))));
  t.strictSame([await copied, env.writeSync((txn) => txn.putMany(db, pairs(txn)))], [3, 3]);
  for (const each of [db, copy]) t.equal((await each.getMany(['a', 'b', 'c'])).join(''), 'abc');
});

t.test('duplicates and integer keys', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', {
    key: codec.uint64,
    value: codec.uint32,
    integerKey: true,
    integerDup: true,
  });
  const entries = [
    [1n, 2],
    [1n, 300],
    [256n, 1],
  ];
  t.equal(await db.putMany([...entries, ...entries].reverse(), { noDupData: true }), 3);
  t.strictSame(entriesOf(env, db), entries);
});

t.test('bad input stores nothing, and names its entry', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { value: codec.string });
  const good = ['a', 'b'];
  const refusals = [
    ...[undefined, 'ab', { a: 1 }, (async function* () {})()].map((entries) => [
      entries,
      'ERR_INVALID_ARGUMENT',
      /synchronous iterable/,
    ]),
    ...['ab', ['a'], { key: 'a', value: 'b' }].map((entry) => [
      [good, entry],
      'ERR_INVALID_ARGUMENT',
      /Entry 1/,
    ]),
    [[good, ['', 'b']], 'ERR_INVALID_KEY', /entry 1/],
    [[good, good, ['a', 5]], 'ERR_INVALID_VALUE', /entry 2/],
  ];
  for (const [entries, code, message] of refusals)
    await t.rejects(db.putMany(entries), { code, message });
  await t.rejects(db.putMany([good], { apend: true }), { code: 'ERR_INVALID_OPTION' });
  const readOnly = tempEnv(t, { readOnly: true }, env.path).database('db');
  await t.rejects(readOnly.putMany([good]), { code: 'ERR_READ_ONLY' });
  t.strictSame(entriesOf(env, db), []);
});
