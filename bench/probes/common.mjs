import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import { hasPackages, median } from '../compare.mjs';
import { City, loadCities } from '../data.mjs';

export const folder = process.argv[2];
export const report = (rows) => console.log(JSON.stringify(rows));
export const mebibytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

export function timeOf(work) {
  const start = performance.now();
  work();
  return performance.now() - start;
}

/** The median time of each work, in milliseconds, over interleaved rounds. */
export function medianTimes(works, rounds = 9) {
  const runs = Array.from({ length: rounds + 1 }, () => works.map(timeOf)).slice(1);
  return works.map((_, i) => median(runs.map((round) => round[i])));
}

/** The heap and the buffers that are in use. */
export function liveMemory() {
  // Twice, because the first collection frees buffers in the background.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

export const openCities = (env, name) =>
  env.database(name, { key: codec.uint32, value: message(City) });

export function storeCities(env, name, copies) {
  const db = openCities(env, name);
  const records = loadCities().map((city) => City.encode(city).finish());
  env.writeSync((txn) => {
    for (let row = 0; row < copies * records.length; row++)
      txn.put(db, row, records[row % records.length]);
  });
  return { db, rows: copies * records.length };
}

export function filterScan(env, db) {
  return env.read((txn) => {
    let sum = 0;
    for (const city of txn.values(db)) {
      if (city.country.equals('DE') && city.name.startsWith('Mü')) sum += city.population;
    }
    return sum;
  });
}

/** Ends the probe with no rows, unless bench/peers has these packages. */
export function requirePackages(probe, packages) {
  if (hasPackages(probe, packages)) return;
  report([]);
  process.exit(0);
}
