// The service's databases, and how they are filled.
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import { loadCities } from '../cities/data.mjs';
import { sampleOrders } from './orders.mjs';

const root = protobuf.loadSync(
  ['place.proto', 'order.proto'].map((file) => fileURLToPath(new URL(file, import.meta.url))),
);
const Place = root.lookupType('geo.Place');
const Order = root.lookupType('shop.Order');

export function openStore(env) {
  return {
    env,
    tiles: env.database('tiles', { key: codec.tuple }),
    places: env.database('places', { key: codec.uint32, value: message(Place) }),
    orders: env.database('orders', { key: codec.uint32, value: message(Order) }),
  };
}

/** Sorts "Münster" among the other names that start with "mun". */
export const fold = (name) => name.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

/** The real tiles of @mapbox/mvt-fixtures (© OpenStreetMap contributors, ODbL), by zoom, x and y. */
function* fixtureTiles() {
  const fixtures = dirname(createRequire(import.meta.url).resolve('@mapbox/mvt-fixtures'));
  const folder = join(fixtures, 'real-world');
  for (const file of readdirSync(folder, { recursive: true })) {
    const match = /(\d+)-(\d+)-(\d+)\.mvt$/.exec(file);
    if (match) yield [match.slice(1).map(Number), readFileSync(join(folder, file))];
  }
}

export async function createIndexes({ places }) {
  await places.createIndex('byWords', { words: ['city.name'] });
  await places.createIndex('bySearchName', { fields: ['searchName'] });
}

export async function fillIfEmpty({ env, tiles, places, orders }) {
  await env.write((txn) => {
    if (txn.count(places) > 0) return;
    for (const [place, bytes] of fixtureTiles()) txn.put(tiles, place, bytes);
    for (const city of loadCities()) {
      txn.put(places, city.id, { city, searchName: fold(city.name) }, { append: true });
    }
  });
  await env.write((txn) => {
    if (txn.count(orders) > 0) return;
    const largeCities = [...txn.keys(places, { where: { 'city.population': { gte: 1_000_000 } } })];
    txn.putMany(orders, sampleOrders(largeCities));
  });
  await createIndexes({ places });
  await places.keepChanges();
  // Now `lmview query` and `lmview watch` need no .proto file.
  await Promise.all([places.storeSchema(), orders.storeSchema()]);
}
