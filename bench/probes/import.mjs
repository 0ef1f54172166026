// `lmview import` against the scripts that it replaces. Each runs as a process of its own, start-up included.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median } from '../compare.mjs';
import { loadCities, sized } from '../data.mjs';
import { folder, mebibytes, report } from './common.mjs';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const FLIGHTS = join(ROOT, 'node_modules/vega-datasets/data/flights-3m.parquet');
const [csv, proto, target] = ['cities.csv', 'city.proto', 'data'].map((name) => join(folder, name));

mkdirSync(folder, { recursive: true });
writeFileSync(
  proto,
  `syntax = "proto3"; import "google/protobuf/timestamp.proto";
   message City {
     uint32 id = 1; string name = 2; string country = 3; int32 population = 4; double lat = 5;
     double lon = 6; bool capital = 7; google.protobuf.Timestamp counted = 8;
   }`,
);
const cities = loadCities();
const rows = Array.from({ length: sized(500_000) }, (_, id) => {
  const { name, country, population } = cities[id % cities.length];
  const cell = /[",]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name;
  const place = [(id % 9973) / 128 - 39, (id % 35_671) / 100 - 178].map((each) => each.toFixed(5));
  const counted = new Date(1.7e12 + id * 61_000).toISOString();
  return [id, cell, country, population, ...place, id % 50 === 0, counted].join();
});
writeFileSync(csv, `id,name,country,population,lat,lon,capital,counted\n${rows.join('\n')}\n`);

const SCRIPT = `
  const { codec, open } = require('lmview');
  const { message } = require('lmview/protobuf');
  const [csv, proto, target] = process.argv.slice(1);
  const City = require('protobufjs').loadSync(proto).lookupType('City');
  const env = open(target);
  const db = env.database('rows', { key: codec.uint32, value: message(City) });
  (async () => {
    let batch = [];
    for await (const row of require('fs').createReadStream(csv).pipe(require('csv-parse').parse({ from: 2 }))) {
      const [id, name, country, population, lat, lon, capital, counted] = row;
      batch.push([+id, {
        id: +id, name, country, population: +population, lat: +lat, lon: +lon,
        capital: capital === 'true', counted: new Date(counted),
      }]);
      if (batch.length === 50000) await db.putMany(batch.splice(0));
    }
    await db.putMany(batch);
    await env.close();
  })();`;

/** A row group at a time, which is faster than holding all the rows. */
const HYPARQUET = `(async () => {
  const { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } = await import('hyparquet');
  const { compressors } = await import('hyparquet-compressors');
  const file = await asyncBufferFromFile(process.argv[1]);
  const metadata = await parquetMetadataAsync(file);
  let rowStart = 0;
  for (const { num_rows } of metadata.row_groups)
    await parquetReadObjects({ file, metadata, compressors, rowStart, rowEnd: (rowStart += Number(num_rows)) });
})();`;

const PEAK = join(folder, 'peak.cjs');
writeFileSync(PEAK, "process.on('exit', () => console.error(process.resourceUsage().maxRSS));");

function measure(args) {
  rmSync(target, { recursive: true, force: true });
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, ['-r', PEAK, ...args], {
    cwd: ROOT,
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(stderr);
  return { time: performance.now() - start, peak: Number(/\d+$/.exec(stderr.trim())) * 1024 };
}

/** Interleaved. */
function medians(programs) {
  const runs = Array.from({ length: sized(3) }, () => programs.map(measure));
  return programs.map((_, i) => ({
    time: median(runs.map((run) => run[i].time)),
    peak: Math.max(...runs.map((run) => run[i].peak)),
  }));
}

const importing = (...args) => ['dist/cli/main.js', 'import', target, '--db', 'rows', ...args];
const ratio = (a, b) => `${(a.time / b.time).toFixed(2)}x`;
const seconds = ({ time }) => `${(time / 1000).toFixed(1)} s`;

const [script, typed, inferred] = medians([
  ['-e', SCRIPT, csv, proto, target],
  importing(csv, '--proto', proto, '--key', 'id'),
  importing(csv, '--key', 'id'),
]);
const results = [
  [
    'Importing 500,000 rows of CSV with a schema',
    `${seconds(typed)}, ${ratio(script, typed)} the speed of csv-parse and \`putMany\``,
  ],
  ['The same with inference', `${ratio(inferred, typed)} that time`],
];
// The file has no smaller size.
if (rows.length === 500_000) {
  const [read, flights] = medians([['-e', HYPARQUET, FLIGHTS], importing(FLIGHTS)]);
  results.push([
    'Importing 3,000,000 flights from Parquet',
    `${seconds(flights)}, ${ratio(flights, read)} the time of hyparquet's read, in ${mebibytes(flights.peak)}`,
  ]);
}
report(results);
