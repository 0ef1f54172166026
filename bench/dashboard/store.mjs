// The databases that the native queries and the JS loops both read.
import { fileURLToPath } from 'node:url';
import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import { loadFlights, makeShop } from './data.mjs';

const root = protobuf.loadSync(fileURLToPath(new URL('dashboard.proto', import.meta.url)));

export function openStore(path, options, format = 'protobuf') {
  const env = open(path, options);
  const database = (name, type, key = codec.uint32) =>
    env.database(name, {
      key,
      value: format === 'json' ? codec.json : message(root.lookupType(type)),
    });
  return {
    env,
    flights: database('flights', 'Flight'),
    airports: database('airports', 'Airport', codec.string),
    orders: database('orders', 'Order'),
    customers: database('customers', 'Customer'),
    products: database('products', 'Product'),
  };
}

/** With a `step` of 10, it has every tenth flight and order. */
export async function filledStore(folder, step = 1, format = 'protobuf') {
  const { airports, flights } = await loadFlights(folder);
  const shop = makeShop();
  const orders = shop.orders.filter(([id]) => id % step === 0);
  if (format === 'json')
    for (const [, order] of orders) order.createdAt = new Date(1000 * order.createdAt.seconds);
  const tables = { ...shop, orders, airports, flights: flights(step) };
  const store = openStore(folder, {}, format);
  store.env.writeSync((txn) => {
    for (const [name, entries] of Object.entries(tables))
      for (const [key, value] of entries) txn.put(store[name], key, value, { append: true });
  });
  return store;
}
