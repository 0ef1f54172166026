// Building a column index on all fields of the flights: its time against DuckDB's load of the same
// columns from CSV, its memory, and its size. Each engine works on one thread.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { emptyStore, load } from '../columns/flight-store.mjs';
import { median } from '../compare.mjs';
import { duckdbWithFlights, loadFlights, openDuckdb } from '../dashboard/data.mjs';
import { openStore } from '../dashboard/store.mjs';
import { packages } from '../dashboard/suite.mjs';
import { atLeast, atMost, formatRatio, formatTime } from '../report.mjs';
import { folder, mebibytes, report, requirePackages } from './common.mjs';

requirePackages('column-build', packages);

/** Memory counts as bounded if ten times the rows add no more than this. */
const MORE_MEBIBYTES = 16;

const [tenth, all, csv] = ['tenth', 'all', 'flights.csv'].map((name) => `${folder}/${name}`);

async function writeInputs() {
  const { flights } = await loadFlights(folder);
  for (const [path, step] of Object.entries({ [tenth]: 10, [all]: 1 })) {
    const store = await emptyStore(path, { indexed: false });
    load(store, flights(step));
    await store.env.close();
  }
  const db = await duckdbWithFlights();
  await db.run(`copy (select * exclude (id) from flights) to '${csv}' (header false)`);
  db.closeSync();
}

function build(path) {
  const script = fileURLToPath(new URL('../columns/timed-build.mjs', import.meta.url));
  return JSON.parse(execFileSync(process.execPath, ['--expose-gc', script, path]));
}

async function duckdbLoadTime(path) {
  const db = await openDuckdb(path);
  await db.run(`create table flights
    (departure integer, delay integer, distance integer, origin text, destination text)`);
  const start = performance.now();
  await db.run(`copy flights from '${csv}' (auto_detect false, header false)`);
  const ms = performance.now() - start;
  db.closeSync();
  return ms;
}

/** It builds the file's first index, whose databases therefore have the id 1. */
async function sizeRow() {
  build(all);
  const { env, flights } = openStore(all);
  const bytesOf = (db) => {
    const { pageSize, branchPages, leafPages, overflowPages } = env.read((txn) => txn.stat(db));
    return pageSize * (branchPages + leafPages + overflowPages);
  };
  const index = ['', '.data', '.changes']
    .map((suffix) => env.database(`lmview.0.index.1${suffix}`, { create: false }))
    .reduce((sum, db) => sum + bytesOf(db), 0);
  const records = bytesOf(flights);
  await env.close();
  return [
    "Size of a column index on all fields of the flights, against the records'",
    `${formatRatio(index / records)} (${mebibytes(index)} and ${mebibytes(records)})`,
    atMost(index / records, 0.5),
  ];
}

await writeInputs();
const size = await sizeRow();
const rounds = [];
for (let round = 0; round < 3; round++) {
  rounds.push({
    ...build(all),
    file: await duckdbLoadTime(`${folder}/${round}.duckdb`),
    memory: await duckdbLoadTime(':memory:'),
  });
}
const [ms, bytes, file, memory] = ['ms', 'bytes', 'file', 'memory'].map((field) =>
  median(rounds.map((round) => round[field])),
);
const ratio = Math.min(file, memory) / ms;
const time = (value) => formatTime(value * 1e6);
const rows = [
  [
    "Speed of building a column index, against DuckDB's load from CSV",
    `${formatRatio(ratio)} (${time(ms)}; DuckDB: ${time(file)} to a file, ${time(memory)} to memory)`,
    atLeast(ratio, 1),
  ],
];
if (process.platform === 'linux') {
  const fewer = build(tenth).bytes;
  rows.push([
    'Peak memory of that build, at a tenth of the rows and at all',
    `${mebibytes(fewer)} and ${mebibytes(bytes)}`,
    atMost((bytes - fewer) / 2 ** 20, MORE_MEBIBYTES, ' MiB more'),
  ]);
}
report([...rows, size]);
