// Queries with so many keys that threads divide those among them, and not the rows.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { hex, randomSource, tempEnv } from '../support/index.mjs';
import { withSegmentRows } from '../support/indexed.mjs';

const ROWS = 120_000;
const [INTEGER, REAL, TEXT, FEW, LIST] = [
  ...['optionalInt32Wrapper', 'optionalDouble', 'optionalString'],
  ...['optionalUint32', 'repeatedInt32'],
];
/** Each list has other bytes for one key. */
const EQUAL_REALS = [0, -0, NaN, -NaN];
const EQUAL_TEXTS = ['ff', 'c3', 'efbfbd', 'f09f'].map(hex);

const env = tempEnv(t, { noSync: true });
const value = message(TestAllTypesProto3Schema);
const db = env.database('db', { key: codec.uint32, value });
const raw = env.database('db', { key: codec.uint32 });

const random = randomSource();
env.writeSync((txn) => {
  for (let key = 0; key < ROWS; key++) {
    const isCommon = random(50) === 0;
    txn.put(db, key, {
      [INTEGER]: isCommon ? undefined : random(ROWS),
      [REAL]: isCommon ? random.pick(EQUAL_REALS) : random(ROWS) / 8,
      [TEXT]: `${random(20) ? '' : 'a long café '}${random(ROWS)}`,
      [FEW]: random(7),
      [LIST]: [random(ROWS), random(ROWS)].slice(random(2)),
      optionalInt64: key < ROWS - 2000 ? 1n : 2n ** 62n,
    });
    if (!isCommon) continue;
    const text = random.pick(EQUAL_TEXTS);
    const again = Buffer.from([0x72, text.length, ...text]);
    txn.put(raw, key, Buffer.concat([txn.get(raw, key).copy(), again]));
  }
});
const columns = [INTEGER, REAL, TEXT, FEW, LIST, 'optionalInt64'];
await db.createIndex('columns', withSegmentRows(200, { columns }));
// Some rows are then read as changes.
await Promise.all(Array.from({ length: 300 }, () => db.update(random(ROWS), { [FEW]: 9 })));

const outcomeOf = (query) => db.aggregate(query).catch(({ code, message }) => ({ code, message }));

async function checkOnThreads(t, query) {
  const expected = await outcomeOf({ ...query, threads: 1 });
  for (const threads of [2, 3, 8]) t.strictSame(await outcomeOf({ ...query, threads }), expected);
  return expected;
}

const MEASURES = {
  sum: [INTEGER, FEW],
  avg: [REAL],
  min: [TEXT, REAL],
  max: [INTEGER],
  countDistinct: [FEW, TEXT],
  percentile: { [REAL]: [50, 90] },
};

t.test('a page of many groups', async (t) => {
  const largest = { orderBy: { count: 'desc' }, limit: 20 };
  for (const query of [
    ...[[INTEGER], [REAL], [TEXT], [TEXT, REAL], [FEW, INTEGER, REAL]].map((groupBy) => ({
      groupBy,
      groups: largest,
    })),
    { groupBy: [INTEGER], groups: { offset: 700, limit: 20 } },
    {
      groupBy: [TEXT],
      groups: { where: { count: 2 }, orderBy: { [`min.${TEXT}`]: 'desc' }, limit: 20 },
    },
    {
      groupBy: [LIST],
      unnest: LIST,
      where: { [FEW]: { gt: 0 } },
      groups: { ...largest, offset: 5 },
    },
  ])
    t.equal((await checkOnThreads(t, { ...query, ...MEASURES })).length, 20);
  const none = { groupBy: [INTEGER], groups: { where: { count: 0 }, limit: 5 } };
  t.strictSame(await checkOnThreads(t, none), []);
});

t.test('many distinct values', async (t) => {
  for (const path of [INTEGER, REAL, TEXT]) {
    const total = await checkOnThreads(t, { countDistinct: [path] });
    const groups = await db.aggregate({ groupBy: [path], threads: 1 });
    t.equal(total.countDistinct[path], groups.filter(({ group }) => group[path] !== null).length);
    t.equal((await checkOnThreads(t, { groupBy: [FEW], countDistinct: [path] })).length, 8);
  }
  t.equal((await checkOnThreads(t, MEASURES)).count, ROWS);
  t.equal((await checkOnThreads(t, { ...MEASURES, groupBy: [FEW] })).length, 8);
});

t.test('a fault is the first that one thread would meet', async (t) => {
  const { message } = await checkOnThreads(t, {
    compute: { large: { multiply: ['optionalInt64', 4] } },
    groupBy: [INTEGER],
    max: ['large'],
    groups: { limit: 3 },
  });
  t.match(message, new RegExp(`\\b${ROWS - 2000}\\b`));
});

t.test('several threads need little more memory than one', async (t) => {
  const query = { countDistinct: [INTEGER, LIST], unnest: LIST };
  let maxMemory = 1 << 20;
  while ((await outcomeOf({ ...query, maxMemory, threads: 1 })).code === 'ERR_QUERY_LIMIT')
    maxMemory = Math.ceil(1.1 * maxMemory);
  t.ok(maxMemory > 1 << 21);
  // For the batches that other threads have yet to merge.
  maxMemory += 1 << 18;
  t.ok((await checkOnThreads(t, { ...query, maxMemory })).count > ROWS);
});

t.test('it can be aborted at any time', async (t) => {
  const query = { groupBy: [TEXT], groups: { limit: 3 }, threads: 4 };
  const expected = await db.aggregate(query);
  for (let ms = 0; ms < 8; ms++) {
    const outcome = await outcomeOf({ ...query, signal: AbortSignal.timeout(ms) });
    if (outcome.code) t.equal(outcome.code, 'ABORT_ERR');
    else t.strictSame(outcome, expected);
  }
});
