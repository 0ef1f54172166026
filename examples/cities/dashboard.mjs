// The demo's last part: a dashboard on a column index, refreshed while commits go on.
import { deepStrictEqual } from 'node:assert';
import { setTimeout } from 'node:timers/promises';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import { City } from './data.mjs';

const REFRESHES = 6;
const REFRESH_MS = 150;
const CITIES_PER_COMMIT = 20;

function figuresOf(txn, cities) {
  const sum = ['population'];
  const [north] = txn.aggregate(cities, {
    where: { latitude: { gte: 50 } },
    groupBy: ['country'],
    sum,
    groups: { orderBy: { 'sum.population': 'desc' }, limit: 1 },
  });
  return [
    txn.aggregate(cities, { sum }).sum.population,
    txn.count(cities, { where: { population: { gte: 100_000 } } }),
    `${north.group.country} ${north.sum.population.toLocaleString('en-US')}`,
  ];
}

/** Lets random cities grow in each of the databases, commit after commit, until it is stopped. */
function startWriter(env, databases, records) {
  let commits = 0;
  let isStopped = false;
  const grow = (txn) => {
    for (let i = 0; i < CITIES_PER_COMMIT; i++) {
      const city = records[Math.floor(Math.random() * records.length)];
      city.population = Math.ceil(city.population * 1.05);
      for (const db of databases) txn.put(db, city.id, city);
    }
  };
  const done = (async () => {
    for (; !isStopped; commits++) await env.write(grow);
  })();
  return {
    commits: () => commits,
    stop() {
      isStopped = true;
      return done;
    },
  };
}

function timed(work) {
  const start = performance.now();
  const answer = work();
  return { answer, time: `${(performance.now() - start).toFixed(2)} ms` };
}

const HEADER = [
  'commits',
  'population',
  'large cities',
  'top above 50° N',
  'with index',
  'without',
];

function printRow(cells) {
  const widths = [7, 13, 12, 15, 10, 9];
  console.log(cells.map((cell, i) => cell.toLocaleString('en-US').padStart(widths[i])).join('  '));
}

/** `plain` holds the records and has no index. A copy gets the index, and both get each write. */
export async function showDashboard(env, plain, records) {
  const indexed = env.database('indexed', { key: codec.uint32, value: message(City) });
  await indexed.createIndex('stats', { columns: ['country', 'population', 'latitude'] });
  await env.write((txn) => {
    for (const city of records) txn.put(indexed, city.id, city, { append: true });
  });

  console.log(
    `\nA dashboard on a column index, while each commit grows ${CITIES_PER_COMMIT} cities\n`,
  );
  printRow(HEADER);
  const writer = startWriter(env, [indexed, plain], records);
  try {
    for (let refresh = 0; refresh < REFRESHES; refresh++) {
      await setTimeout(REFRESH_MS);
      // In one snapshot, the index must give exactly what the records give.
      const [columns, scan] = env.read((txn) =>
        [indexed, plain].map((db) => timed(() => figuresOf(txn, db))),
      );
      deepStrictEqual(columns.answer, scan.answer);
      printRow([writer.commits(), ...columns.answer, columns.time, scan.time]);
    }
  } finally {
    await writer.stop();
  }
}
