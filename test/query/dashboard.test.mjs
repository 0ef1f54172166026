// What unnest, joins, queries on groups and the other options of a dashboard give.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { codeOf, hex, tempEnv } from '../support/index.mjs';
import { ordersOf, tableIn, typeOf } from '../support/shop.mjs';

const line = (productId, quantity, price) => ({ productId, quantity, price });
const { env, orders } = ordersOf(t, [
  {
    id: 0,
    status: 'PAID',
    customerId: 1,
    createdAt: { seconds: 82_800 },
    lines: [line(1, 2, 1.5), line(2, 1, 10)],
    tags: ['a', 'b'],
    attributes: { color: 'red', 'a.b': 'dot' },
  },
  {
    id: 1,
    status: 'PAID',
    customerId: 2,
    createdAt: { seconds: 0 },
    lines: [line(1, 1, 1.5), line(9, 4, 1)],
    tags: ['a'],
    attributes: { color: 'blue' },
    byNumber: { '-5': line(1, 7, 0) },
  },
  {
    id: 2,
    status: 'OPEN',
    customerId: 1,
    lines: [line(2, 100, 10)],
    address: { city: 'Ulm', gifts: [line(1, 3, 0)] },
  },
  { id: 3, status: 'PAID', customerId: 77 },
  { id: 4, status: 'PAID' },
]);
const customers = tableIn(env, 'customers', 'Customer', [
  [1, { name: 'Ada', country: 'DE', hobbies: ['chess', 'golf'] }],
  [2, { name: 'Bo', country: 'AT', hobbies: ['golf'] }],
]);
const products = tableIn(env, 'products', 'Product', [
  [1, { category: 'tea' }],
  [2, { category: 'pots' }],
]);
const countries = env.database('countries', { key: codec.string, value: codec.string });
await countries.put('DE', 'Germany');
const customer = { from: customers, on: 'customerId' };
const revenue = { multiply: ['lines.quantity', 'lines.price'] };

/** Blocking, in a write transaction and on threads, which must agree. */
async function totals(t, query, expected, name) {
  const results = [
    env.read((txn) => txn.aggregate(orders, query)),
    env.writeSync((txn) => txn.aggregate(orders, query)),
    await orders.aggregate(query),
  ];
  t.strictSame(results, [expected, expected, expected], name);
}
const keys = (query) => env.read((txn) => [...txn.keys(orders, query)]);

t.test('revenue by day and category', async (t) => {
  const query = {
    where: { status: 'PAID' },
    unnest: 'lines',
    join: { product: { from: products, on: 'lines.productId' } },
    compute: { revenue, day: { truncate: 'createdAt', to: 'day', timeZone: 'Europe/Berlin' } },
    groupBy: ['day', 'product.category'],
    sum: ['revenue'],
    countDistinct: ['customerId'],
    percentile: { revenue: [50, 95] },
    groups: {
      where: { sum: { revenue: { gt: 2 } } },
      orderBy: { 'sum.revenue': 'desc' },
      offset: 1,
      limit: 10,
    },
  };
  const group = (day, category, sum) => ({
    group: { day: new Date(day), 'product.category': category },
    count: 1,
    sum: { revenue: sum },
    countDistinct: { customerId: 1 },
    percentile: { revenue: [sum, sum] },
  });
  await totals(t, query, [
    group('1969-12-31T23:00Z', null, 4),
    group('1970-01-01T23:00Z', 'tea', 3),
  ]);
  t.equal(
    env.read((txn) => txn.explain(orders, query).text),
    "Scan database 'orders', then filter, then unnest lines, then join product, then compute revenue, day, then group by day, product.category, then take the count and the sum of revenue and the countDistinct of customerId and the percentile of revenue, then filter the groups, then sort the groups, then skip 1 group, then keep 10 groups",
  );
});

t.test('unnest', async (t) => {
  const counts = (path, ...pairs) =>
    pairs.map(([value, count]) => ({ group: { [path]: value }, count }));
  await totals(t, { unnest: 'tags', groupBy: ['tags'] }, counts('tags', ['a', 2], ['b', 1]));
  await totals(
    t,
    { unnest: 'tags', where: { tags: { has: 'b' } } },
    { count: 2 },
    'where sees the whole list',
  );
  await totals(t, { unnest: { path: 'tags', where: { not: 'a' } } }, { count: 1 });
  await totals(t, { unnest: { path: 'lines', where: { quantity: { gte: 2 } } } }, { count: 3 });
  await totals(
    t,
    { unnest: 'attributes', groupBy: ['attributes.key'] },
    counts('attributes.key', ['a.b', 1], ['color', 2]),
  );
  await totals(
    t,
    { unnest: 'address.gifts', sum: ['address.gifts.quantity'] },
    { count: 1, sum: { 'address.gifts.quantity': 3 } },
  );
  await totals(
    t,
    { join: { customer }, unnest: 'customer.hobbies', groupBy: ['customer.hobbies'] },
    counts('customer.hobbies', ['chess', 2], ['golf', 3]),
  );
  await totals(
    t,
    { unnest: 'lines', offset: 1, limit: 1 },
    { count: 2 },
    'offset and limit count entries',
  );
  const mixed = { OR: [{ revenue: { gt: 3 } }, { id: 1 }], status: 'PAID' };
  await totals(t, { unnest: 'lines', compute: { revenue }, where: mixed }, { count: 3 });
  await totals(
    t,
    { unnest: 'lines', compute: { n: { length: 'lines' } }, sum: ['n'] },
    { count: 5, sum: { n: 9 } },
  );
});

t.test('paths into maps', async (t) => {
  t.strictSame(keys({ where: { 'attributes.color': 'red' } }), [0]);
  t.strictSame(keys({ where: { 'attributes.color': null } }), [2, 3, 4]);
  t.strictSame(keys({ where: { 'attributes.color': { not: 'red' } } }), [1, 2, 3, 4]);
  t.strictSame(keys({ where: { 'attributes.a.b': 'dot', 'attributes.a\\.b': 'dot' } }), [0]);
  t.strictSame(keys({ where: { 'byNumber.-5.quantity': 7, 'byNumber.5': null } }), [1]);
  t.strictSame(keys({ orderBy: { 'attributes.color': 'desc' }, limit: 2 }), [0, 1]);
  t.equal(
    codeOf(() => keys({ where: { 'byNumber.x': null } })),
    'ERR_INVALID_OPTION',
  );
});

t.test('joins', async (t) => {
  const join = { customer, country: { from: countries, on: 'customer.country' } };
  t.strictSame(keys({ join, where: { customer: null } }), [3, 4]);
  t.strictSame(
    keys({ join, where: { 'customer.name': { equals: 'ADA', mode: 'insensitive' } } }),
    [0, 2],
  );
  t.strictSame(
    keys({ join, where: { country: 'Germany' }, orderBy: { 'customer.name': 'asc' } }),
    [0, 2],
  );
  const { entries } = await orders.find({ join, gte: 1, lte: 3, where: { status: 'PAID' } });
  t.same(
    entries.map(({ key, value, joined }) => [key, value.id, joined]),
    [
      [1, 1, { customer: { name: 'Bo', country: 'AT', hobbies: ['golf'] }, country: undefined }],
      [3, 3, { customer: undefined, country: undefined }],
    ],
  );
  env.writeSync((txn) => {
    const query = { join, where: { 'customer.name': 'Cy' } };
    t.equal(txn.count(orders, query), 0);
    txn.put(customers, 77, { name: 'Cy' });
    t.equal(txn.count(orders, query), 1, 'a write transaction sees its own writes');
    txn.delete(customers, 77);
  });
});

t.test('a join makes keys as each codec does', async (t) => {
  const value = {
    small: 7,
    long: -300,
    unsigned: 2n ** 63n,
    real: 7,
    text: 'é\0😀',
    status: 'é',
    flag: true,
    raw: hex('00ff'),
  };
  const { env, orders } = ordersOf(t, [value, { small: -7, real: 7.5, status: '€' }]);
  const cases = [
    ['small', 7, { key: codec.uint32 }],
    ['real', 7, { key: codec.uint32, integerKey: true }],
    ['unsigned', 2n ** 63n, { key: codec.uint64 }],
    ['small', 7, { key: codec.uint64, integerKey: true }],
    ['text', value.text, { key: codec.text, reverseKey: true }],
    ['text', value.text, { key: codec.utf16 }],
    ['status', 'é', { key: codec.latin1 }],
    ['raw', value.raw, { key: codec.bytes }],
    [
      ['small', 'long', 'unsigned', 'text', 'flag', 'raw'],
      [7, -300n, 2n ** 63n, value.text, true, value.raw],
      { key: codec.tuple },
    ],
  ];
  for (const [i, [on, key, options]] of cases.entries()) {
    const compressed = codec.compressed(message(typeOf('Product')));
    const category = 'x'.repeat(5000);
    const from = tableIn(env, `target ${i}`, 'Product', [[key, { category }]], {
      ...options,
      value: compressed,
    });
    const { entries } = await orders.find({ join: { it: { from, on } }, select: ['it.category'] });
    t.strictSame(
      entries.map((entry) => entry.value['it.category']),
      [category, null],
      `${on}`,
    );
  }
});

t.test('a join that cannot work is refused', async (t) => {
  const refusal = (from, on = 'id') => codeOf(() => keys({ join: { it: { from, on } } }));
  t.equal(refusal({}), 'ERR_INVALID_OPTION');
  t.equal(refusal(customers, 'status'), 'ERR_INVALID_OPTION');
  t.equal(refusal(customers, 'it.name'), 'ERR_INVALID_OPTION');
  t.equal(refusal(env.database('many', { key: codec.uint32, dupSort: true })), 'ERR_UNSUPPORTED');
  t.equal(refusal(env.database('json', { key: codec.json })), 'ERR_UNSUPPORTED');
  t.equal(refusal(tempEnv(t).database('other', { key: codec.uint32 })), 'ERR_WRONG_ENV');
  const damaged = tableIn(env, 'damaged', 'Product', [[1, hex('0a05')]]);
  const query = { join: { it: { from: damaged, on: 'customerId' } }, where: { 'it.category': '' } };
  t.throws(() => keys(query), { code: 'ERR_MALFORMED_MESSAGE', key: 0, message: /joins/ });
  await t.rejects(orders.find({ join: query.join }), {
    key: 0,
    message: /Key 0 joins it as 'it'\.$/,
  });
  t.strictSame(
    keys({ ...query, where: { ...query.where, id: 1 } }),
    [],
    'unless the row does not match',
  );
});

t.test('select, offset, total and after', async (t) => {
  const select = ['id', 'customer.name', 'tags', 'address', 'customer.hobbies', 'double'];
  const query = {
    join: { customer },
    compute: { double: { multiply: ['id', 2] } },
    orderBy: { double: 'desc' },
  };
  const page = await orders.find({ ...query, select, offset: 1, limit: 2, total: true });
  t.same(
    [page.total, page.entries],
    [
      5,
      [
        {
          key: 3,
          value: {
            id: 3,
            'customer.name': null,
            tags: [],
            address: null,
            'customer.hobbies': null,
            double: 6,
          },
        },
        {
          key: 2,
          value: {
            id: 2,
            'customer.name': 'Ada',
            tags: [],
            address: { city: 'Ulm', gifts: [{ productId: 1, quantity: 3 }] },
            'customer.hobbies': ['chess', 'golf'],
            double: 4,
          },
        },
      ],
    ],
  );
  const { after } = page;
  t.strictSame(keys({ ...query, after }), [1, 0]);
  t.strictSame(keys({ ...query, after, offset: 1 }), [0]);
  t.equal(
    env.read((txn) => txn.count(orders, { ...query, after })),
    2,
  );
  t.equal((await orders.find({ ...query, after, total: true })).total, 5);
  const inKeyOrder = (await orders.find({ limit: 2 })).after;
  t.strictSame(keys({ after: inKeyOrder, offset: 1 }), [3, 4]);
  await totals(t, { after: inKeyOrder, sum: ['id'] }, { count: 3, sum: { id: 9 } });
  t.equal(
    codeOf(() => keys({ after })),
    'ERR_INVALID_OPTION',
  );
  t.strictSame(
    env.writeSync((txn) => [...txn.values(orders, { select: ['status'], gte: 4 })]),
    [{ status: 'PAID' }],
  );
  t.equal(
    env.read((txn) => txn.count(orders, { offset: 4 })),
    1,
  );
});

t.test('select within a Struct that is given as JSON', async (t) => {
  const db = env.database('structs', { key: codec.uint32, value: message(NodeSchema) });
  await db.put(1, { extra: { a: 1 } });
  const { entries } = await db.find({ select: ['extra', 'extra.fields.a.numberValue'] });
  t.strictSame(entries[0].value, { extra: { a: 1 }, 'extra.fields.a.numberValue': 1 });
  for (const path of ['extra.fields', 'extra.fields.a'])
    await t.rejects(db.find({ select: [path] }), {
      code: 'ERR_INVALID_OPTION',
      message: /extra as JSON/,
    });
});

t.test('a token is refused if its order went through another database', async (t) => {
  const others = tableIn(env, 'others', 'Customer', [[1, { name: 'Zed' }]]);
  const through = (from) => ({
    join: { it: { from, on: 'customerId' } },
    orderBy: { 'it.name': 'asc' },
  });
  const { after } = await orders.find({ ...through(customers), limit: 2 });
  t.strictSame(keys({ ...through(customers), after }), [0, 2, 1]);
  t.throws(() => keys({ ...through(others), after }), { code: 'ERR_INVALID_OPTION' });
});

t.test('a refusal says what to write instead', async (t) => {
  for (const [query, message] of [
    [{ unnest: 'lines', where: { 'lines.price': 1 } }, /use unnest: \{ path, where \}/],
    [{ unnest: {} }, /unnest: it is missing/],
    [{ join: { it: { from: customers } } }, /join\.it\.on: it is missing/],
    [{ join: { it: { on: 'id' } } }, /join\.it: it needs from/],
    [{ compute: { a: { if: { id: 1 }, then: 'yes' } } }, /write \{ value: 'yes' \}/],
    [{ compute: { a: { if: { id: 1 } } } }, /a\.then: it is missing/],
    [{ compute: { a: { truncate: 'createdAt' } } }, /a\.to: it is missing/],
    [{ compute: { a: { bucket: 'id' } } }, /a\.size: it is missing/],
  ])
    await t.rejects(orders.aggregate(query), { code: 'ERR_INVALID_OPTION', message });
});

t.test('a token for an order with a condition outlasts other queries', async (t) => {
  const query = {
    compute: { first: { if: { status: 'X' }, then: 0, else: 'id' } },
    orderBy: { first: 'desc' },
  };
  const { after } = await orders.find({ ...query, limit: 2 });
  for (const letter of 'ab') {
    // Programs are reused, so this text lies under the padding of the next one's operands.
    keys({ where: { status: letter.repeat(60) } });
    t.strictSame(keys({ ...query, after }), [2, 1, 0]);
  }
});

t.test('measures at the extremes', async (t) => {
  const reals = [1.7e308, 1.7e308, 1.7e308, 1.7e308, 1.7e308];
  const { orders } = ordersOf(
    t,
    reals.map((real, id) => ({ id, real, long: 2n ** 62n, flag: id > 0 })),
  );
  const all = await orders.aggregate({
    avg: ['real'],
    sum: ['real'],
    percentile: { id: [0, 37.5, 100], customerId: [50] },
  });
  t.strictSame(
    [all.avg, all.sum, all.percentile],
    [{ real: 1.7e308 }, { real: Infinity }, { id: [0, 1.5, 4], customerId: [null] }],
  );
  const groups = { where: { 'sum.long': { gte: 2n ** 64n }, 'percentile.id.0': 2.5 } };
  t.strictSame(
    await orders.aggregate({ groupBy: ['flag'], sum: ['long'], percentile: { id: [50] }, groups }),
    [{ group: { flag: true }, count: 4, sum: { long: 2n ** 64n }, percentile: { id: [2.5] } }],
  );
});
