import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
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
  const names = async (query) =>
    JSON.parse(await buffer(await request(`/cities?${query}`))).map((city) => city.name);
  t.strictSame(await names('q=paulo+sa&limit=1'), ['São Paulo'], 'words in any order');
  t.strictSame(await names('q=%22'), []);
  t.strictSame(await names('from=munchb&country=de&limit=2'), ['Münchberg', 'Müncheberg']);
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

const MUNICH = 2867714;

const setPopulation = async (id, value) =>
  (await request(`/cities/${id}/population?value=${value}`, { method: 'PUT' })).resume().statusCode;

async function* eventsOf(response) {
  let pending = '';
  for await (const chunk of response.setEncoding('utf8')) {
    const blocks = (pending + chunk).split('\n\n');
    pending = blocks.pop();
    for (const block of blocks) {
      const [, name, id, data] = /^event: (.*)\nid: (.*)\ndata: (.*)$/.exec(block);
      yield { name, id, data: JSON.parse(data) };
    }
  }
}

async function listen(t, id) {
  const response = await request('/changes', { headers: id ? { 'last-event-id': id } : {} });
  t.teardown(() => void response.destroy());
  const events = eventsOf(response);
  return { response, next: async () => (await events.next()).value };
}

t.test('changing a city', async (t) => {
  const { city } = store.places.get(MUNICH);
  t.equal(await setPopulation(MUNICH, 7), 204);
  t.strictSame(store.places.get(MUNICH).city, { ...city, population: 7 });
  t.strictSame([await setPopulation(1, 7), await setPopulation(MUNICH, '-1')], [404, 400]);
  t.equal((await request(`/cities/${MUNICH}/population`)).resume().headers.allow, 'PUT');
});

t.test('events resume from the last id', async (t) => {
  const first = await listen(t);
  t.equal(first.response.headers['content-type'], 'text/event-stream');
  t.equal((await first.next()).name, 'start');
  await setPopulation(MUNICH, 1);
  const put = await first.next();
  t.match(put, { name: 'put', data: { id: MUNICH, city: { name: 'Munich', population: 1 } } });
  first.response.destroy();

  await setPopulation(MUNICH, 2);
  await store.places.put(1, {});
  await store.places.delete(1);
  const second = await listen(t, put.id);
  t.equal((await second.next()).data.city.population, 2);
  await second.next();
  t.match(await second.next(), { name: 'delete', data: { id: 1 } });
  t.equal((await buffer(await request('/changes', { method: 'HEAD' }))).length, 0);
});

t.test('after a gap or a garbled id, the client reloads and goes on', async (t) => {
  const old = store.env.read((txn) => txn.changePosition(store.places));
  await store.places.keepChanges(false);
  await setPopulation(MUNICH, 3);
  await store.places.keepChanges();
  for (const id of [old, 'garbled']) {
    const { next } = await listen(t, id);
    t.equal((await next()).name, 'reload');
    await setPopulation(MUNICH, id.length);
    t.equal((await next()).data.city.population, id.length);
  }
});

t.test('a client that stalls costs no memory, and one that leaves ends its watcher', async (t) => {
  const watchers = t.capture(store.places, 'watch', store.places.watch);
  const served = once(server, 'request');
  const { response, next } = await listen(t);
  const [, outgoing] = await served;
  const count = 300;
  await store.env.write((txn) => {
    for (let i = 0; i < count; i++)
      txn.put(store.places, 1, { city: { population: i + 1, name: 'x'.repeat(100_000) } });
  });
  while (!outgoing.writableNeedDrain) await sleep(10);
  await sleep(200);
  t.ok(outgoing.writableLength < 300_000);
  t.strictSame(store.env.readers(), []);
  await next();
  const seen = [];
  while (seen.length < count) seen.push((await next()).data.city.population);
  t.ok(seen.every((population, i) => population === i + 1));
  response.destroy();
  await once(outgoing, 'close');
  t.equal((await watchers()[0].returned.next()).done, true);
});
