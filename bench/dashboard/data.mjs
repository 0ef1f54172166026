// The flights and airports of vega-datasets, from the US Bureau of Transportation Statistics and the
// FAA, and a generated shop.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { CUSTOMERS, FLIGHTS, ORDERS, PRODUCTS } from './suite.mjs';

export const requirePeer = createRequire(new URL('../peers/', import.meta.url));

const dataset = (name) =>
  fileURLToPath(new URL(`../peers/node_modules/vega-datasets/data/${name}`, import.meta.url));

/** A connection to DuckDB, on one thread. */
export async function openDuckdb(path = ':memory:') {
  const { DuckDBInstance } = requirePeer('@duckdb/node-api');
  const options = { threads: '1', autoinstall_known_extensions: 'false' };
  return (await DuckDBInstance.create(path, options)).connect();
}

/** DuckDB in memory, with the tables `flights` and `airports`. Fewer flights span the same months. */
export async function duckdbWithFlights() {
  const db = await openDuckdb();
  await db.run(
    `create table flights as
      select file_row_number::integer as id, epoch(date)::integer as departure,
        delay::integer as delay, distance::integer as distance, origin, destination
      from read_parquet($1, file_row_number = true)
      where file_row_number % ${3_000_000 / FLIGHTS} = 0`,
    [dataset('flights-3m.parquet')],
  );
  await db.run('create table airports as select iata, name, city, state from read_csv($1)', [
    dataset('airports.csv'),
  ]);
  return db;
}

/** The airports, and the flights as columns of integers, with an airport's position for its code. */
async function exportFlights() {
  const db = await duckdbWithFlights();
  const airports = (await db.runAndReadAll('from airports order by iata')).getRowObjects();
  await db.run('create type code as enum (select iata from airports order by iata)');
  const result = await db.run(`select id, departure, delay, distance,
    enum_code(origin::code), enum_code(destination::code) from flights`);
  const columns = Array.from({ length: result.columnCount }, () => new Int32Array(FLIGHTS));
  for (let row = 0; row < FLIGHTS;) {
    const chunk = await result.fetchChunk();
    for (const [i, column] of columns.entries()) column.set(chunk.getColumnValues(i), row);
    row += chunk.rowCount;
  }
  db.closeSync();
  return { airports, columns };
}

/** The first process of a run leaves the export beside its folder, for the others. */
export async function loadFlights(folder) {
  const file = join(dirname(folder), 'flights.v8');
  if (!existsSync(file)) writeFileSync(file, serialize(await exportFlights()));
  const { airports, columns } = deserialize(readFileSync(file));
  const [ids, departures, delays, distances, origins, destinations] = columns;
  function* flights(step = 1) {
    for (let row = 0; row < FLIGHTS; row += step) {
      const flight = {
        departure: departures[row],
        delay: delays[row],
        distance: distances[row],
        origin: airports[origins[row]].iata,
        destination: airports[destinations[row]].iata,
      };
      yield [ids[row], flight];
    }
  }
  return { airports: airports.map(({ iata, ...airport }) => [iata, airport]), flights };
}

const seconds = (time) => Date.parse(time) / 1000;

/** The orders are of 2024. In Berlin, its summer time is from the first instant up to the second. */
export const SUMMER = [seconds('2024-03-31T01:00Z'), seconds('2024-10-27T01:00Z')];
const [YEAR_START, YEAR_END] = [seconds('2024-01-01T00:00Z'), seconds('2025-01-01T00:00Z')];

const COUNTRIES = 'DE AT CH FR NL BE PL IT ES DK SE CZ'.split(' ');
const CATEGORIES = 'tea coffee pots cups spices sweets books filters grinders gifts'.split(' ');
const TAGS = 'gift express first repeat bulk sale pickup fragile'.split(' ');
const CHANNELS = 'web app shop phone'.split(' ');
const COUPONS = 'WELCOME welcome Welcome SPRING spring Friend FRIEND'.split(' ');

/** Seeded customers, products and orders, each as [id, record]. */
export function makeShop() {
  let state = 2463534242;
  const random = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(random() * limit);
  const skewed = (limit) => Math.floor(random() ** 2 * limit);
  const pick = (choices) => choices[skewed(choices.length)];
  const table = (length, make) => Array.from({ length }, (_, id) => [id, make(id)]);

  const customers = table(CUSTOMERS, (id) => ({
    name: `Customer ${id}`,
    country: pick(COUNTRIES),
  }));
  const products = table(PRODUCTS, (id) => ({
    name: `Product ${id}`,
    category: pick(CATEGORIES),
    cost: 100 + skewed(8000),
  }));
  const line = () => {
    const [productId, { cost }] = pick(products);
    return { productId, quantity: 1 + skewed(5), price: cost + below(cost) };
  };
  const orders = table(ORDERS, (id) => {
    const lines = Array.from({ length: 1 + skewed(8) }, line);
    const time = YEAR_START + ((id + random()) / ORDERS) * (YEAR_END - YEAR_START);
    return {
      status: random() < 0.85 ? 'PAID' : pick(['OPEN', 'CANCELLED']),
      customerId: skewed(CUSTOMERS),
      createdAt: { seconds: Math.floor(time) },
      total: lines.reduce((sum, { quantity, price }) => sum + quantity * price, 0),
      lines,
      tags: TAGS.filter((_, i) => random() < 0.6 / (i + 1)),
      attributes: { channel: pick(CHANNELS), ...(random() < 0.3 && { coupon: pick(COUPONS) }) },
    };
  });
  return { customers, products, orders };
}
