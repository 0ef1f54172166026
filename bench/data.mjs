// The records and keys that every contender gets. The floor, in C, makes the same ones.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import protobuf from 'protobufjs';

import { loadCities as loadAllCities } from '../examples/cities/data.mjs';

export { City } from '../examples/cities/data.mjs';

/** Under --tiny, which shows only that it all still runs, everything has a fiftieth of its size. */
export const sized = (count) => (process.env.LMVIEW_BENCH_TINY ? Math.ceil(count / 50) : count);

export const CITIES = sized(135_233);
export const RAW_ROWS = sized(500_000);
export const RAW_SIZE = 100;
export const LOOKUPS = sized(200_000);
export const SEEKS = sized(50_000);
export const BULK_ROWS = sized(200_000);
export const BLOBS = sized(64);
export const BLOB_READS = sized(10_000);
export const LONG_TEXTS = sized(1_000);
export const TILE_PASSES = 2;
export const WRITERS = 64;
export const PUTS_PER_WRITER = sized(100);

export const loadCities = () => loadAllCities().slice(0, CITIES);

export const rawKey = (row) => `key:${String(row).padStart(8, '0')}`;
export const rawValue = (row) => Buffer.alloc(RAW_SIZE, row & 0xff);

export function blob(row) {
  const bytes = Buffer.alloc(1 << 20, row);
  bytes.writeUInt32LE(row * 7, 0);
  return bytes;
}

/** `count` seeded numbers below `limit`, from xorshift32. */
export function randomRows(count, limit) {
  let state = 2463534242;
  return Array.from({ length: count }, () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  });
}

/** Flat strings, as a parser would give, and not the ropes that joining makes. */
const flat = (strings) => JSON.parse(JSON.stringify(strings));

/** What the timed loops are given, made before they run. */
export function makeInputs(cities) {
  const keys = flat(randomRows(LOOKUPS, RAW_ROWS).map(rawKey));
  return {
    keys,
    keyBatches: Array.from({ length: LOOKUPS / 1000 }, (_, i) =>
      keys.slice(i * 1000, (i + 1) * 1000),
    ),
    seekKeys: keys.slice(0, SEEKS),
    cityIds: randomRows(LOOKUPS, cities.length).map((row) => cities[row].id),
    blobIds: randomRows(BLOB_READS, BLOBS),
    bulkKeys: flat(Array.from({ length: BULK_ROWS }, (_, row) => rawKey(row))),
    value: rawValue(1),
  };
}

/** About 16 KB each, of real names: half of them ASCII only. */
export function longTexts(cities) {
  const names = cities.map((city) => city.name);
  const ascii = names.filter((name) => /^[ -~]*$/.test(name));
  return Array.from({ length: LONG_TEXTS }, (_, i) =>
    (i % 2 ? names : ascii).slice(i * 90, i * 90 + 1400).join(', '),
  );
}

const fixtures = fileURLToPath(new URL('../node_modules/@mapbox/mvt-fixtures', import.meta.url));

export const Tile = protobuf
  .loadSync(join(fixtures, 'vector-tile-spec/2.1/vector_tile.proto'))
  .lookupType('vector_tile.Tile');

/** The real tiles of @mapbox/mvt-fixtures (© OpenStreetMap contributors, ODbL), as [name, bytes]. */
export function loadTiles() {
  const folder = join(fixtures, 'real-world');
  return readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.mvt'))
    .sort()
    .filter((_, i, all) => i < sized(all.length))
    .map((name) => [name, readFileSync(join(folder, name))]);
}

/** Sums up a grouping, whatever its order. */
export function digest(counts) {
  let sum = 0;
  for (const [key, count] of counts) sum += count * (key.charCodeAt(0) * 31 + key.charCodeAt(1));
  return sum;
}

/** Runs the writers, each awaiting one put after another. */
export async function runWriters(put) {
  const writer = async (id) => {
    for (let i = 0; i < PUTS_PER_WRITER; i++) await put(`w${id}:${i}`);
  };
  await Promise.all(Array.from({ length: WRITERS }, (_, id) => writer(id)));
}

/** The cities this many times over, in the order of ids that differ. */
export function* copiesOf(cities, copies) {
  for (let copy = 0; copy < copies; copy++) {
    for (const city of cities) yield { ...city, id: copy * 2 ** 24 + city.id };
  }
}
