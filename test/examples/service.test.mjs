import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import t from 'tap';
import { createService } from '../../examples/service/server.mjs';
import { fillIfEmpty, openStore } from '../../examples/service/store.mjs';
import { ROOT, tempEnv } from '../support/index.mjs';

const store = openStore(tempEnv(t, { noSync: true }));
await fillIfEmpty(store);
const server = createService(store).listen(0, '127.0.0.1');
await once(server, 'listening');
t.teardown(() => void server.close());

async function request(path, options) {
  const [response] = await once(
    get({ host: '127.0.0.1', port: server.address().port, path, agent: false, ...options }),
    'response',
  );
  return response;
}

t.test('tiles', async (t) => {
  const expected = readFileSync(
    `${ROOT}/node_modules/@mapbox/mvt-fixtures/real-world/bangkok/12-3190-1890.mvt`,
  );
  const bodies = await Promise.all(
    Array.from({ length: 20 }, async () => buffer(await request('/tiles/12/3190/1890.mvt'))),
  );
  t.ok(expected.length > 65_536 && bodies.every((body) => body.equals(expected)));
  const head = await request('/tiles/12/3190/1890.mvt', { method: 'HEAD' });
  t.strictSame(
    [head.headers['content-length'], (await buffer(head)).length],
    [String(expected.length), 0],
  );
  t.strictSame(store.env.readers(), []);
});

t.test('a slow client gets the tile as it was, while it is overwritten', async (t) => {
  const tile = Buffer.alloc(24 << 20, 'old');
  await store.tiles.put([0, 0, 0], tile);
  const response = await request('/tiles/0/0/0.mvt');
  for (let i = 0; i < 4; i++) await store.tiles.put([0, 0, 0], Buffer.alloc(tile.length, i));
  t.ok((await buffer(response)).equals(tile));
});

t.test('city search', async (t) => {
  const where = { searchName: { startsWith: 'mun' } };
  t.equal(
    store.env.read((txn) => txn.explain(store.places, { where }).index),
    'bySearchName',
  );
  const found = JSON.parse(
    await buffer(await request(`/cities?q=${encodeURIComponent('MÜN')}&country=de&limit=2`)),
  );
  t.strictSame(
    found.map((city) => city.name),
    ['Munich', 'Münster'],
  );
});

t.test('pages', async (t) => {
  const all = JSON.parse(await buffer(await request('/cities?q=ulm&limit=100')));
  const paged = [];
  for (let path = '/cities?q=ulm&limit=3'; path;) {
    const response = await request(path);
    paged.push(...JSON.parse(await buffer(response)));
    path = /^<(.*)>; rel="next"$/.exec(response.headers.link)?.[1];
  }
  t.ok(all.length > 6);
  t.strictSame(paged, all);
});

/** The dashboard's figures, by plain loops over owned orders. */
async function expectedFigures(country, timeZone) {
  const { entries } = await store.orders.find({});
  const orders = entries
    .map(({ key, value }) => ({ id: key, ...value, city: store.places.get(value.placeId).city }))
    .filter(({ city }) => !country || city.country === country);
  const sums = (pairs) => {
    const totals = new Map();
    for (const [key, amount] of pairs) totals.set(key, (totals.get(key) ?? 0) + amount);
    return [...totals];
  };
  const ranked = (name, pairs) =>
    sums(pairs)
      .sort((a, b) => b[1] - a[1] || a[0] - b[0])
      .map(([key, revenue]) => ({ [name]: key, revenue }));
  const totals = orders.map(({ total }) => total).sort((a, b) => a - b);
  const percentile = (fraction) => {
    const position = fraction * (totals.length - 1);
    const [below, above] = [totals[Math.floor(position)], totals[Math.ceil(position)]];
    return below + (above - below) * (position % 1);
  };
  const { format } = new Intl.DateTimeFormat('en', { timeZone });
  const customers = ranked(
    'id',
    orders.map(({ customerId, total }) => [customerId, total]),
  );
  const lines = orders.flatMap((order) => order.lines);
  return {
    orders: orders.length,
    revenue: totals.reduce((sum, total) => sum + total),
    buyers: customers.length,
    orderValue: { median: percentile(0.5), p95: percentile(0.95) },
    revenueByDay: sums(
      orders.map(({ createdAt, total }) => [format(Number(createdAt.seconds) * 1000), total]),
    ),
    revenueByProduct: ranked(
      'product',
      lines.map(({ product, quantity, price }) => [product, quantity * price]),
    ),
    topCustomers: customers.slice(0, 10),
    largestOrders: orders
      .toSorted((a, b) => b.total - a.total)
      .slice(0, 5)
      .map(({ id, total, city }) => ({ id, total, city: city.name })),
  };
}

t.test('dashboard', async (t) => {
  const cases = [
    ['/dashboard', undefined, 'UTC'],
    ['/dashboard?country=de&timeZone=Europe/Berlin', 'DE', 'Europe/Berlin'],
  ];
  for (const [path, country, timeZone] of cases) {
    const figures = JSON.parse(await buffer(await request(path)));
    const { format } = new Intl.DateTimeFormat('en', { timeZone });
    const days = figures.revenueByDay.map(({ day, revenue }) => [format(new Date(day)), revenue]);
    t.strictSame(
      { ...figures, revenueByDay: days },
      await expectedFigures(country, timeZone),
      path,
    );
  }
  t.strictSame(JSON.parse(await buffer(await request('/dashboard?country=XX'))), {
    orders: 0,
    revenue: 0,
    buyers: 0,
    orderValue: { median: null, p95: null },
    revenueByDay: [],
    revenueByProduct: [],
    topCustomers: [],
    largestOrders: [],
  });
});

t.test('bad requests', async (t) => {
  const statuses = {
    '/cities': 400,
    '/cities?q=a&limit=0': 400,
    '/cities?q=a&after=x': 400,
    '/cities?q=%ff': 200,
    '/dashboard?timeZone=Nowhere': 400,
    '/dashboard?timeZone=': 400,
    '/dashboard?country=%ff': 200,
    '/tiles/1/2/3.mvt': 404,
    '//': 404,
  };
  for (const [path, status] of Object.entries(statuses))
    t.equal((await request(path)).resume().statusCode, status, path);
  t.equal((await request('/cities', { method: 'POST' })).resume().statusCode, 405);
});
