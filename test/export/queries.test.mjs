// toArrow gives what find and aggregate give, in Arrow's types.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { arrowRows, collect, typesOfArrow } from '../support/exports.mjs';
import { hex, randomSource, tempEnv } from '../support/index.mjs';

const root = protobuf.Root.fromJSON(protobuf.common.get('google/protobuf/timestamp.proto'));
protobuf.parse(
  `syntax = "proto3";
  enum Status { OPEN = 0; PAID = 1; }
  message Empty {}
  message Line { uint32 product_id = 1; float price = 2; }
  message Product { string name = 1; repeated string tags = 2; }
  message Order {
    string note = 1; Status status = 2; uint64 cents = 3; google.protobuf.Timestamp made_at = 4;
    repeated Line lines = 5; map<string, Line> extras = 6; Order parent = 7; Empty mark = 8;
    optional sint32 rank = 9; uint32 product_id = 10;
  }
  message Clash { string key = 1; string _key = 2; int32 count = 3; }`,
  root,
);
const env = tempEnv(t, { noSync: true, maxDbs: 40 });
let opened = 0;
const open = (type, options) =>
  env.database(`db${opened++}`, {
    key: codec.uint32,
    value: message(root.lookupType(type)),
    ...options,
  });

const [orders, products] = [open('Order'), open('Product')];
const random = randomSource();
const line = () => ({ productId: random(4), price: random(80) / 8 });
const ORDERS = Array.from({ length: 3000 }, (_, key) => [
  key,
  {
    note: random.pick(['red tea', 'green tea', 'red red cup', '']),
    status: random(3),
    cents: 2n ** 64n - 1n - BigInt(random(9)),
    madeAt: { seconds: BigInt(random(1e6) - 5e5), nanos: 1000 * random(1e6) },
    lines: Array.from({ length: random(4) }, line),
    extras: random(2) ? { gift: line() } : {},
    rank: random(4) ? random(100) - 50 : undefined,
    productId: random(4),
  },
]);
await orders.putMany(ORDERS);
await products.putMany([0, 1, 2].map((key) => [key, { name: `p${key}`, tags: [`t${key}`] }]));
const join = { product: { from: products, on: 'productId' } };

t.test('types and names', async (t) => {
  const compute = { day: { truncate: 'madeAt', to: 'day' }, twice: { multiply: ['rank', 2] } };
  t.strictSame(typesOfArrow(await collect(orders.toArrow({ join, compute, limit: 0 }))), [
    'key: Uint32',
    'note: Utf8',
    'status: Utf8',
    'cents: Uint64',
    'made_at: Timestamp<MICROSECOND, UTC>',
    'lines: List<Struct<{product_id:Uint32, price:Float32}>>',
    'extras: Map<{key:Utf8, value:Struct<{product_id:Uint32, price:Float32}>}>',
    'parent: Binary',
    'mark: Binary',
    'rank: Int32',
    'product_id: Uint32',
    'product: Struct<{name:Utf8, tags:List<Utf8>}>',
    'day: Timestamp<MILLISECOND, UTC>',
    'twice: Int64',
  ]);
  const clash = open('Clash');
  await clash.put(1, { key: 'a', count: 7 });
  t.strictSame(await arrowRows(clash), [{ __key: 1, key: 'a', _key: '', count: 7 }]);
  t.strictSame(await arrowRows(clash, { select: ['key', 'key'] }), [{ _key: 1, key: 'a' }]);
  t.strictSame(await arrowRows(clash, { groupBy: ['count'] }), [{ count: 7, _count: 1n }]);
});

t.test('the rows of find, with indexes and without', async () => {
  const search = { text: 'red', fields: ['note'] };
  const queries = [
    { where: { rank: { gt: 45 } } },
    { where: { rank: 7 }, reverse: true },
    { where: { rank: { gt: 0 } }, offset: 300, limit: 600, gte: 100, lt: 2900 },
    { orderBy: { rank: 'desc' }, offset: 5, limit: 20 },
    { orderBy: [{ note: 'asc' }, { madeAt: 'desc' }], where: { status: 'PAID' }, threads: 1 },
    { search, limit: 1200 },
    { search, orderBy: { rank: 'asc' }, where: { 'product.name': 'p1' } },
    { where: { note: 'none' } },
  ];
  const select = ['rank', 'product.name', 'product.tags', 'extras.gift.price'];
  const compare = async (query) => {
    const { entries, after } = await orders.find({ ...query, join, select });
    assert.deepEqual(
      await arrowRows(orders, { ...query, join, select }),
      entries.map(({ key, value }) => ({ key, ...value })),
    );
    return after;
  };
  const indexes = [{ fields: ['rank'] }, { columns: ['rank', 'status'] }, { words: ['note'] }];
  for (const index of [undefined, ...indexes]) {
    if (index) await orders.createIndex('index', index);
    for (const query of queries) await compare({ ...query, after: await compare(query) });
  }
  await orders.dropIndex('index');
});

t.test('items', async (t) => {
  const query = {
    unnest: { path: 'lines', where: { price: { gt: 1 } } },
    join: { product: { from: products, on: 'lines.productId' } },
    compute: { twice: { multiply: ['lines.price', 2] } },
    where: { product: { not: null } },
  };
  const select = ['lines.productId', 'twice', 'product.name'];
  assert.deepEqual(
    await arrowRows(orders, { ...query, select, orderBy: { productId: 'asc' } }),
    ORDERS.toSorted(([, a], [, b]) => a.productId - b.productId).flatMap(([key, { lines }]) =>
      lines
        .filter(({ price, productId }) => price > 1 && productId < 3)
        .map(({ price, productId }) => ({
          key,
          'lines.product_id': productId,
          twice: 2 * price,
          'product.name': `p${productId}`,
        })),
    ),
  );
  const [key, { extras }] = ORDERS.find(([, order]) => order.extras.gift);
  t.strictSame((await arrowRows(orders, { unnest: 'extras', select: ['extras'] }))[0], {
    key,
    extras: { key: 'gift', value: { product_id: extras.gift.productId, price: extras.gift.price } },
  });
  t.throws(() => orders.toArrow({ ...query, orderBy: { twice: 'asc' } }), {
    code: 'ERR_INVALID_OPTION',
    message: /cannot depend on an item/,
  });
});

t.test('the totals of aggregate', async (t) => {
  const query = {
    groupBy: ['status', 'rank'],
    sum: ['cents', 'rank'],
    avg: ['productId'],
    min: ['madeAt'],
    max: ['note'],
    countDistinct: ['note'],
    percentile: { productId: [50, 99.9] },
    groups: { orderBy: { count: 'desc' }, offset: 2 },
  };
  assert.deepEqual(
    await arrowRows(orders, query),
    (await orders.aggregate(query)).map(({ group, count, sum, avg, min, max, ...rest }) => ({
      status: ['OPEN', 'PAID', '2'][group.status],
      rank: group.rank,
      count: BigInt(count),
      sum_cents: sum.cents,
      sum_rank: sum.rank,
      avg_product_id: avg.productId,
      min_made_at: min.madeAt.seconds * 10n ** 9n + BigInt(min.madeAt.nanos),
      max_note: max.note,
      count_distinct_note: BigInt(rest.countDistinct.note),
      p50_product_id: rest.percentile.productId[0],
      'p99.9_product_id': rest.percentile.productId[1],
    })),
  );
  t.strictSame(await arrowRows(orders, { lt: 0, max: ['rank'] }), [{ count: 0n, max_rank: null }]);
  t.strictSame(await arrowRows(orders, { lt: 0, groupBy: [] }), []);
  t.strictSame(await arrowRows(orders, { groupBy: [] }), [{ count: 3000n }]);
});

t.test('keys, and values without fields', async (t) => {
  const tuple = [null, 'a"\0\n😀', 1.5, -7n, 2n ** 70n, true, Buffer.of(0, 255), [null, [0n]]];
  const tagged = [
    { type: 'float', value: -0.5 },
    { type: 'uuid', value: Buffer.alloc(16) },
    -Infinity,
  ];
  const cases = [
    [codec.string, 'é😀', 'é😀'],
    [codec.latin1, 'é', 'é'],
    [codec.utf16, 'é😀', 'é😀'],
    [codec.bytes, Buffer.of(255), Buffer.of(255)],
    [codec.uint64, 2n ** 64n - 2n, 2n ** 64n - 2n],
    [codec.uint64, 5n, 5n, { integerKey: true }],
    [{ encode: String, decode: String }, 'own', Buffer.from('own')],
    [
      codec.tuple,
      tuple,
      '[null,"a\\"\\u0000\\n😀",1.5,{"int":"-7"},{"int":"1180591620717411303424"},true,{"hex":"00ff"},[null,[{"int":"0"}]]]',
    ],
    [
      codec.tuple,
      tagged,
      `[{"type":"float","value":-0.5},{"type":"uuid","value":{"hex":"${'00'.repeat(16)}"}},-1e999]`,
    ],
  ];
  for (const [key, given, expected, flags] of cases) {
    const db = open('Empty', { key, value: codec.compressed(codec.utf16), ...flags });
    await db.put(given, 'é'.repeat(2000));
    t.strictSame(await arrowRows(db), [{ key: expected, value: 'é'.repeat(2000) }]);
  }
  const raw = open('Empty', { key: codec.bytes, value: codec.bytes, dupSort: true });
  await raw.putMany(['a', 'b'].map((value) => [hex('02ff00'), value]));
  t.match(await arrowRows(raw), [{ value: Buffer.from('a') }, { value: Buffer.from('b') }]);
  for (const key of [codec.string, codec.uint32, codec.tuple, codec.utf16])
    await t.rejects(arrowRows(env.database(raw.name, { key })), { code: 'ERR_MALFORMED_VALUE' });
});

t.test('a time is never rounded', async (t) => {
  const db = open('Order');
  const YEAR_1 = -62135596800n;
  await db.put(1, { madeAt: { seconds: -1n, nanos: 999_999_999 } });
  await db.put(2, { madeAt: { seconds: YEAR_1, nanos: 0 } });
  const times = async (query) => (await arrowRows(db, query)).map((row) => row.made_at);
  const unfit = { code: 'ERR_OUT_OF_RANGE', column: 'made_at' };
  await t.rejects(times(), {
    ...unfit,
    key: 1,
    message: /^Key 1 of .*'made_at' that timeUnit 'us'/,
  });
  await t.rejects(times({ timeUnit: 'ns' }), { ...unfit, key: 2 });
  await t.rejects(times({ groupBy: ['madeAt'] }), { ...unfit, message: /^A group of/ });
  t.strictSame(await times({ timeUnit: 'ns', lt: 2 }), [-1n]);
  t.strictSame(await times({ timeUnit: 'ms', gt: 1 }), [YEAR_1 * 10n ** 9n]);
  t.match(await arrowRows(db, { select: ['madeAt.seconds'] }), [{}, { 'made_at.seconds': YEAR_1 }]);
});

t.test('text that is no UTF-8 is repaired, with a warning', async (t) => {
  const db = open('Product');
  await db.put(1, hex('0a02 61ff'));
  const warned = once(process, 'warning');
  t.strictSame(await arrowRows(db), [{ key: 1, name: 'a\ufffd', tags: [] }]);
  t.equal((await warned)[0].code, 'ERR_INVALID_UTF8');
});

t.test('a fault counts only in a row that is given, and a branch that is taken', async (t) => {
  const huge = { multiply: ['cents', 2] };
  const query = (where) => ({ compute: { x: { if: where, then: huge } }, select: ['x'] });
  const db = open('Order');
  await db.putMany([1n, 2n ** 63n, 3n].map((cents, key) => [key, { cents, rank: key }]));
  t.match(await arrowRows(db, query({ rank: { not: 1 } })), [{ x: 2n }, { x: null }, { x: 6n }]);
  await t.rejects(arrowRows(db, query({ rank: 1 })), { code: 'ERR_OUT_OF_RANGE', key: 1 });
  await db.put(3, hex('2a02 0880'));
  await t.rejects(arrowRows(db), { code: 'ERR_MALFORMED_MESSAGE', key: 3, offset: 3 });
  t.equal((await arrowRows(db, { limit: 3 })).length, 3);
  const joining = { join: { next: { from: db, on: 'n' } }, compute: { n: { add: ['rank', 1] } } };
  await t.rejects(arrowRows(db, { ...joining, limit: 3 }), { key: 2, message: /that it joins/ });
});

t.test('a wrong query throws at once, and leaves no snapshot', async (t) => {
  const wrong = [7, { total: true }, { timeUnit: 's' }, { select: ['x'] }, { threads: 0 }];
  for (const query of [...wrong, { signal: 1 }, { sum: ['rank'], select: ['rank'] }])
    t.throws(() => orders.toArrow(query), { code: /^ERR_INVALID_(OPTION|ARGUMENT)$/ });
  t.throws(() => open('Empty', { value: codec.uint32 }).toArrow(), { code: 'ERR_UNSUPPORTED' });
  const doubling = Array.from(
    { length: 15 },
    (_, i) => `message D${i} { D${i + 1} a = 1; D${i + 1} b = 2; }`,
  );
  protobuf.parse(`syntax = "proto3"; ${doubling.join('')} message D15 {}`, root);
  t.throws(() => open('D0').toArrow(), { code: 'ERR_QUERY_LIMIT' });
  t.strictSame(env.readers(), []);
});
