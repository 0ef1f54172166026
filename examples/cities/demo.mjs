// Stores every city as Protobuf, then answers one question in three ways: by a query, by a loop
// over views in place, and by decoding. It ends with a live dashboard on a column index.
// Usage: npm run demo -- [COUNTRY [NAME-PREFIX]]
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { GCProfiler } from 'node:v8';
import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import { showDashboard } from './dashboard.mjs';
import { City, CREDIT, loadCities } from './data.mjs';

const USAGE = 'Usage: npm run demo -- [COUNTRY [NAME-PREFIX]], as in: npm run demo -- FR Saint';
const RUNS = 9;

function readQuery() {
  const { positionals, tokens } = parseArgs({ strict: false, tokens: true });
  const [country, prefix = ''] = positionals.length > 0 ? positionals : ['DE', 'Mü'];
  const hasOptions = tokens.some((token) => token.kind === 'option');
  if (hasOptions || positionals.length > 2 || !/^[a-z]{2}$/i.test(country)) {
    console.error(USAGE);
    process.exit(2);
  }
  return { country: country.toUpperCase(), prefix: prefix.normalize() };
}

/** One run: its answer, its time, the heap that it allocated and the collections that this caused. */
function measure(query) {
  globalThis.gc?.();
  const profiler = new GCProfiler();
  const heapBefore = process.memoryUsage().heapUsed;
  profiler.start();
  const start = performance.now();
  const answer = query();
  const ms = performance.now() - start;
  const collections = profiler.stop().statistics;
  const used = (moment) => moment.heapStatistics.usedHeapSize;
  const freed = collections.reduce((sum, gc) => sum + used(gc.beforeGC) - used(gc.afterGC), 0);
  const heap = process.memoryUsage().heapUsed - heapBefore + freed;
  return { answer, ms, heap, collections: collections.length };
}

const { country, prefix } = readQuery();
const folder = mkdtempSync(join(tmpdir(), 'lmview-demo-'));
const env = open(folder);
try {
  const cities = env.database('cities', { key: codec.uint32, value: message(City) });
  const stored = await env.write((txn) => {
    for (const city of loadCities()) txn.put(cities, city.id, city, { append: true });
    return txn.count(cities);
  });

  const where = { country, name: { startsWith: prefix } };
  const byQuery = () =>
    env.read((txn) => txn.aggregate(cities, { where, sum: ['population'] }).sum.population);

  const inPlace = () =>
    env.read((txn) => {
      let sum = 0;
      for (const city of txn.values(cities)) {
        if (city.country.equals(country) && city.name.startsWith(prefix)) sum += city.population;
      }
      return sum;
    });

  // The same records, through a codec that decodes each one with protobufjs.
  const decoded = env.database('cities', {
    key: codec.uint32,
    value: {
      encode: (city) => City.encode(city).finish(),
      decode: (bytes) => City.decode(bytes.copy()),
    },
  });
  const decoding = () =>
    env.read((txn) => {
      let sum = 0;
      for (const city of txn.values(decoded)) {
        if (city.country === country && city.name.startsWith(prefix)) sum += city.population;
      }
      return sum;
    });

  const number = (value) => value.toLocaleString('en-US');
  console.log(`Stored ${number(stored)} cities. ${CREDIT}\n`);
  console.log(
    `Population of cities in ${country} whose name starts with ${JSON.stringify(prefix)}`,
  );
  console.log(`(median of ${RUNS} runs; heap growth includes what was collected meanwhile)\n`);
  const ways = { query: byQuery, 'in place': inPlace, decoding };
  for (const [label, query] of Object.entries(ways)) {
    const runs = Array.from({ length: RUNS }, () => measure(query)).sort((a, b) => a.ms - b.ms);
    const { answer, ms, heap, collections } = runs[RUNS >> 1];
    console.log(
      `${label.padEnd(8)}  ${number(answer)}  ${ms.toFixed(1).padStart(6)} ms  ` +
        `${(heap / 2 ** 20).toFixed(1).padStart(6)} MiB heap growth  ${collections} GCs`,
    );
  }

  const { entries } = await cities.find({ where, orderBy: { population: 'desc' }, limit: 3 });
  const largest = entries.map(({ value }) => `${value.name} (${number(value.population ?? 0)})`);
  console.log(`\nThe largest, found off the JS thread: ${largest.join(', ') || 'none'}`);

  await showDashboard(env, cities, loadCities());
} finally {
  await env.close();
  rmSync(folder, { recursive: true });
}
