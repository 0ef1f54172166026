// Values at the edges of what each encoding of a chunk can hold.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { hex, randomSource } from '../support/index.mjs';
import { NODES } from '../support/indexed.mjs';
import { randomNode, Twins } from '../support/twins.mjs';

const ALL_TYPES = { key: codec.uint32, value: message(TestAllTypesProto3Schema) };

const queriesOn = (path, operands) => ({
  rows: [
    ...['asc', 'desc'].map((direction) => ({ orderBy: { [path]: direction }, limit: 50 })),
    ...operands.flatMap((operand) =>
      ['equals', 'lt', 'gte'].map((name) => ({ where: { [path]: { [name]: operand } } })),
    ),
    { where: { [path]: { in: operands } } },
  ],
  totals: [{ groupBy: [path] }, { min: [path], max: [path], countDistinct: [path] }],
});

const time = (seconds, nanos = 0) => ({ seconds, nanos });
const DOUBLES = [NaN, -0, 0, 0.1, -2.5, Infinity, -Infinity, 5e-324, 2 ** 50, Number.MAX_VALUE];
const TIMES = [
  ...[time(0n), time(-1n, 999_999_999), time(-62135596800n), time(253402300799n, 999_999_999)],
  ...[9223372035n, 9223372036n, 9223372037n].flatMap((edge) => [
    time(edge, 999_999_999),
    time(-edge),
  ]),
];

/** A path, and the values that it takes besides being unset. */
const CASES = [
  ['optionalDoubleWrapper', DOUBLES],
  ['optionalFloatWrapper', DOUBLES.map(Math.fround)],
  ['optionalInt64Wrapper', [-(2n ** 63n), 2n ** 63n - 1n, 0n, -1n]],
  ['optionalUint64Wrapper', [0n, 2n ** 64n - 1n, 2n ** 63n, 1n]],
  ['optionalTimestamp', TIMES],
  [
    'optionalBytesWrapper',
    ['', '00', 'ff', '80'.padEnd(16, '0') + '80000001', 'ab'.repeat(200)].map(hex),
  ],
];

/** In small segments each value meets each other one, and in a large one all meet. */
async function checkMixes(t, records, queries, columns) {
  const twins = new Twins(t, { options: ALL_TYPES, queries });
  const mixes = records.flatMap((first, i) =>
    records.slice(i).flatMap((second) => [first, second, second, i % 2 ? {} : first, {}, {}]),
  );
  twins.put(mixes.map((record, key) => [key, record]));
  for (const segmentRows of [2, 3, 6, 1000]) {
    await twins.index(segmentRows, columns);
    t.match(twins.explain(queries.totals[0]).text, /from the columns/);
    await twins.check();
  }
}

for (const [path, values] of CASES) {
  t.test(path, (t) => {
    const records = values.map((value) => ({ [path]: value }));
    return checkMixes(t, records, queriesOn(path, values), [path]);
  });
}

t.test('broken UTF-8', (t) => {
  const texts = ['', '61', 'ff', 'c3', '61c3', 'efbfbd', 'efbfbf', 'f09f9880', 'f09f', 'eda080'];
  const records = texts.map((text) => Buffer.from([0x72, text.length / 2, ...hex(text)]));
  const queries = queriesOn('optionalString', ['a', '\ufffd', 'a\ufffd', '\uffff', '😀', '\ud83d']);
  for (const name of ['contains', 'startsWith', 'endsWith'])
    queries.rows.push(
      ...['\ufffd', '\ud83d', 'a'].map((text) => ({ where: { optionalString: { [name]: text } } })),
    );
  return checkMixes(t, records, queries, ['optionalString']);
});

t.test('columns that no record sets', async (t) => {
  const columns = ['optionalStringWrapper', 'optionalTimestamp', 'recursiveMessage.optionalDouble'];
  const queries = {
    rows: columns.flatMap((path) => [
      { where: { [path]: null } },
      { orderBy: { [path]: 'desc' }, limit: 3 },
    ]),
    totals: [
      { groupBy: columns, min: columns, sum: [columns[2]] },
      { unnest: 'repeatedString', groupBy: ['repeatedString'] },
    ],
  };
  await checkMixes(t, [{}, { optionalInt32: 1 }], queries, [...columns, 'repeatedString']);
});

t.test('text of a megabyte, and a list of 100,000 items', async (t) => {
  const random = randomSource();
  const twins = new Twins(t);
  twins.queries = {
    rows: [...twins.queries.rows, { where: { label: { contains: 'xy' } } }],
    totals: twins.queries.totals,
  };
  const long = (end) => ({ label: 'x'.repeat(1 << 20) + end, weight: 3 });
  const list = { deltas: Array.from({ length: 100_000 }, (_, i) => i - 50_000) };
  twins.put([long('a'), list, long('y'), long('a'), {}, list].map((node, i) => [10 * i, node]));
  twins.put(Array.from({ length: 20 }, (_, i) => [3 * i + 1, randomNode(random)]));
  await twins.index(16_384);
  t.ok(twins.explain({ sum: ['weight'] }).segments.total > 1, 'large values end a segment');
  await twins.check();
  twins.put([
    [5, long('y')],
    [20, list],
    [100, long('b')],
  ]);
  await twins.check();
});

t.test('compressed records', async (t) => {
  const random = randomSource();
  for (const dictionary of [undefined, Buffer.from('n1n2n3'.repeat(20))]) {
    const value = codec.compressed(NODES.value, { threshold: 100, dictionary });
    const twins = new Twins(t, { options: { ...NODES, value } });
    const entries = (count) =>
      Array.from({ length: count }, () => [
        random(300),
        { ...randomNode(random), blob: Buffer.alloc(random(3) * 900) },
      ]);
    twins.put(entries(200));
    await twins.index(dictionary ? 8 : 512);
    for (let round = 0; round < 6; round++) {
      twins.put(entries(3));
      await twins.check();
    }
    const query = { sum: ['weight'] };
    t.equal(twins.explain(query).index, 'columns');
    t.equal(
      twins.env.read((txn) => txn.explain(twins.env.database('db', NODES), query).index),
      null,
    );
    await t.rejects(twins.env.database('db', NODES).put(1, hex('fe0000ff00')), {
      code: /^ERR_MALFORMED/,
    });
  }
});
