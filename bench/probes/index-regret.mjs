// Whether an index can make a query much slower. Seeded queries over skewed data each run on the bare
// records, and under each kind of index.
import assert from 'node:assert/strict';
import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import { randomRows, sized } from '../data.mjs';
import { atMost, formatRatio, geometricMean } from '../report.mjs';
import { folder, report, timeOf } from './common.mjs';

const ROWS = sized(Number(process.env.LMVIEW_BENCH_ROWS ?? 1_000_000));
const QUERIES = sized(1000);
const SLACK_MS = 0.05;

const Row = protobuf
  .parse(
    `syntax = "proto3"; message Row {
    uint32 two = 1; uint32 even = 2; uint32 zipf = 3; uint32 time = 4; uint32 run = 5; uint32 other = 6;
    string name = 7; string note = 8; repeated string tags = 9; map<string, string> attributes = 10; }`,
  )
  .root.lookupType('Row');

const draws = randomRows(4 * ROWS + 100_000, 2 ** 30);
/** Another start gives other rows and queries. */
let drawn = Number(process.env.LMVIEW_BENCH_SEED ?? 0);
const below = (limit) => draws[drawn++ % draws.length] % limit;
const pick = (items) => items[below(items.length)];
/** 0 is the commonest, and each next number is rarer. */
const zipf = (limit) => Math.floor(limit ** (below(1e6) / 1e6)) - 1;

/** `time` and `run` follow the key, so their matches lie together. */
const rowAt = (key) => ({
  two: below(2),
  even: below(100_000),
  zipf: zipf(10_000),
  time: key + below(1000),
  run: Math.floor((20 * key) / ROWS),
  other: below(1000),
  name: `${pick(['Name', 'name'])}${zipf(50_000)}`,
  note: `w${zipf(1000)} w${zipf(1000)}`,
  tags: ['common', `t${zipf(5000)}`],
  attributes: { color: `c${zipf(200)}` },
});

const INDEXES = {
  'tree indexes': {
    two: { fields: ['two', 'even'] },
    ...Object.fromEntries(
      ['even', 'zipf', 'time', 'run', 'tags', 'attributes.color'].map((path) => [
        path,
        { fields: [path] },
      ]),
    ),
    name: { fields: ['name'], mode: 'insensitive' },
  },
  'a column index': {
    columns: { columns: ['two', 'even', 'zipf', 'time', 'run', 'name', 'tags'] },
  },
  'a word index': { words: { words: ['note'] } },
};

function rangeOf(span) {
  const size = Math.ceil(span * pick([0.0001, 0.001, 0.01, 0.03, 0.07, 0.15, 0.5]));
  const gte = pick([0, below(span - size + 1), span - size]);
  return { gte, lt: gte + size };
}

const CONDITIONS = [
  () => ({ even: rangeOf(100_000) }),
  () => ({ time: rangeOf(ROWS) }),
  () => ({ zipf: zipf(10_000) }),
  () => ({ zipf: { in: Array.from({ length: 1 + below(20) }, () => zipf(10_000)) } }),
  () => ({ run: pick([0, below(20)]) }),
  () => ({ two: below(2) }),
  () => ({
    name: { [pick(['equals', 'startsWith'])]: `NAME${zipf(50_000)}`, mode: 'insensitive' },
  }),
  () => ({ tags: { hasEvery: ['common', `t${zipf(5000)}`].sort(() => below(3) - 1) } }),
  () => ({ 'attributes.color': `c${zipf(200)}` }),
  () => ({ OR: [pick(CONDITIONS.slice(0, 5))(), pick(CONDITIONS.slice(0, 9))()] }),
  () => ({ other: rangeOf(1000) }),
];

function randomQuery() {
  const query = { where: { AND: Array.from({ length: below(3) }, () => pick(CONDITIONS)()) } };
  const kind = pick(['keys', 'keys', 'sorted', 'sorted', 'count', 'sum']);
  if (kind === 'sorted')
    query.orderBy = { [pick(['two', 'even', 'zipf', 'time', 'run'])]: pick(['asc', 'desc']) };
  if (query.where.AND.length === 0 || below(4) > 0) query.limit = pick([1, 10, 20, 100, 1000]);
  if (below(8) === 0) Object.assign(query, rangeOf(ROWS));
  if (below(8) === 0) query.reverse = true;
  if (below(16) === 0) query.search = { text: `w${zipf(1000)}`, fields: ['note'] };
  return { kind, query };
}

const env = open(folder, { noSync: true });
const [bare, ...indexed] = ['bare', ...Object.keys(INDEXES)].map((name) =>
  env.database(name, { key: codec.uint32, value: message(Row) }),
);
for (let first = 0; first < ROWS; first += 100_000) {
  const entries = Array.from({ length: Math.min(100_000, ROWS - first) }, (_, i) => [
    first + i,
    Row.encode(rowAt(first + i)).finish(),
  ]);
  for (const db of [bare, ...indexed]) await db.putMany(entries);
}
for (const db of indexed)
  for (const [name, options] of Object.entries(INDEXES[db.name]))
    await db.createIndex(name, options);

const answer = (db, { kind, query }) =>
  env.read((txn) => {
    if (kind === 'count') return txn.count(db, query);
    if (kind === 'sum') return txn.aggregate(db, { ...query, sum: ['even'] }).sum.even;
    let digest = 0;
    for (const key of txn.keys(db, query)) digest = (Math.imul(digest, 31) + key) | 0;
    return digest;
  });

/** The least of a few runs, since noise only adds time. */
function leastTime(db, asked, runs) {
  let [least, spent] = [Infinity, 0];
  for (let run = 0; run < runs && (run < 1 || spent < 3 * runs); run++) {
    const time = timeOf(() => answer(db, asked));
    [least, spent] = [Math.min(least, time), spent + time];
  }
  return least;
}

const results = indexed.map(() => []);
for (let i = 0; i < QUERIES; i++) {
  const asked = randomQuery();
  let expected;
  const first = timeOf(() => (expected = answer(bare, asked)));
  let scan = first > 20 ? first : leastTime(bare, asked, 5);
  indexed.forEach((db, kind) => {
    // Only a search can use a word index, and a search uses no other.
    if ((db.name === 'a word index') !== 'search' in asked.query) return;
    assert.equal(answer(db, asked), expected, JSON.stringify(asked));
    let time = leastTime(db, asked, 5);
    if (time > 1.7 * scan + SLACK_MS)
      [scan, time] = [leastTime(bare, asked, 60), leastTime(db, asked, 60)];
    results[kind].push({ gain: scan / time, regret: (time - SLACK_MS) / scan });
    if (time > 2 * scan + SLACK_MS)
      console.error(
        `${time.toFixed(3)} ms against ${scan.toFixed(3)} under ${db.name}: ${JSON.stringify(asked)}`,
      );
  });
}

report(
  indexed.flatMap(({ name }, kind) => {
    if (results[kind].length === 0) return [];
    const worst = Math.max(0, ...results[kind].map(({ regret }) => regret));
    const mean = geometricMean(results[kind].map(({ gain }) => gain));
    return [
      [
        `Random queries under ${name}: the worst time, less 50 µs, against the scan's`,
        `${formatRatio(worst)}; on average ${formatRatio(mean)} the scan's speed`,
        atMost(worst, 2),
      ],
    ];
  }),
);
