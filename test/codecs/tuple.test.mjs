import assert from 'node:assert/strict';
import fc from 'fast-check';
import { codec } from 'lmview';
import t from 'tap';
import { seeded, tempEnv } from '../support/index.mjs';

const { tuple } = fc.letrec((tie) => ({
  tuple: fc.array(tie('item'), { maxLength: 3 }),
  item: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, false),
    fc.double(),
    fc.integer(),
    fc.bigInt({ min: -(2n ** 80n), max: 2n ** 80n }),
    fc.bigInt({ min: -300n, max: 300n }),
    fc.string({ unit: fc.constantFrom('\0', 'a', '\uffff', '😀', 'x'.repeat(70)), maxLength: 4 }),
    fc.array(fc.constantFrom(0, 1, 255), { maxLength: 3 }).map((list) => Buffer.from(list)),
    tie('tuple'),
  ),
}));

const RANKS = [
  (x) => x === null,
  Buffer.isBuffer,
  (x) => typeof x === 'string',
  Array.isArray,
  ...['bigint', 'number', 'boolean'].map((type) => (x) => typeof x === type),
];

function order(a, b) {
  const byType = RANKS.findIndex((is) => is(a)) - RANKS.findIndex((is) => is(b));
  if (byType !== 0 || Object.is(a, b)) return Math.sign(byType);
  if (Array.isArray(a))
    return (
      a
        .slice(0, b.length)
        .map((item, i) => order(item, b[i]))
        .find(Boolean) ?? Math.sign(a.length - b.length)
    );
  if (typeof a === 'string' || Buffer.isBuffer(a))
    return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b || Number.isNaN(b) || (a === b && Object.is(a, -0)) ? -1 : 1;
}

t.test('tuples round-trip exactly, and their bytes sort as they do', async (t) => {
  const property = fc.property(tuple, tuple, tuple, (head, restA, restB) => {
    const [a, b] = [
      [...head, ...restA],
      [...head, ...restB],
    ];
    assert.deepEqual(codec.tuple.decode(codec.tuple.encode(a)), a);
    assert.equal(Buffer.compare(codec.tuple.encode(a), codec.tuple.encode(b)), order(a, b));
  });
  t.doesNotThrow(() => fc.assert(property, seeded(3000)));
});

t.test('a prefix matches whole items', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', { key: codec.tuple });
  const keys = [['a'], ['a', null], ['a', -1], ['a', true], ['a\0'], ['a\0b', 1], ['ab']];
  await Promise.all(keys.map((key) => db.put(key, '')));
  env.read((txn) => {
    t.strictSame([...txn.keys(db, { prefix: [] })], keys);
    t.strictSame([...txn.keys(db, { prefix: ['a'], reverse: true })], keys.slice(0, 4).reverse());
  });
});

t.test("FoundationDB's floats, UUIDs and versionstamps", async (t) => {
  const [uuid, stamp] = [
    Buffer.alloc(16, 0).fill(255, 8),
    Buffer.from('000102030405060708090a00', 'hex'),
  ];
  const items = [
    { type: 'float', value: -42 },
    [{ type: 'uuid', value: uuid }],
    { type: 'versionstamp', value: stamp },
  ];
  const bytes = Buffer.from(
    `203dd7ffff0530${uuid.toString('hex')}0033${stamp.toString('hex')}`,
    'hex',
  );
  t.strictSame([codec.tuple.encode(items), codec.tuple.decode(bytes)], [bytes, items]);
  for (const item of [
    { type: 'float', value: 1e300 },
    { type: 'uuid', value: stamp },
    { type: 'other' },
  ]) {
    t.throws(() => codec.tuple.encode([item]), { code: 'ERR_INVALID_VALUE' });
  }
  t.throws(() => codec.tuple.decode(bytes.subarray(0, -1)), { code: 'ERR_MALFORMED_VALUE' });
});
