// The file's size and the commits' speed under a column index, while small commits rewrite every
// record five times.
import { statSync } from 'node:fs';
import { checkTotals, emptyStore, firstFlights, load } from '../columns/flight-store.mjs';
import { packages } from '../dashboard/suite.mjs';
import { randomRows, sized } from '../data.mjs';
import { atMost, formatRatio, formatTime } from '../report.mjs';
import { folder, mebibytes, report, requirePackages, timeOf } from './common.mjs';

requirePackages('column-churn', packages);

const RECORDS = sized(200_000);
const PASSES = 5;

/** Commits must be no slower, but two passes over the same work differ by up to this much. */
const NOISE = 1.1;

const flights = await firstFlights(folder, RECORDS);
const draws = randomRows(PASSES * RECORDS, 2 ** 32);

/** Every key once, in an order that differs for each pass. */
function shuffledKeys(pass) {
  const keys = [...flights.keys()];
  for (let i = RECORDS - 1; i > 0; i--) {
    const j = draws[pass * RECORDS + i] % (i + 1);
    [keys[i], keys[j]] = [keys[j], keys[i]];
  }
  return keys;
}

async function churn(perCommit) {
  const path = `${folder}/${perCommit}`;
  const fileSize = () => statSync(`${path}/data.mdb`).size;
  const store = await emptyStore(path, { indexed: true, noSync: true });
  load(store, flights.entries());
  const firstSize = fileSize();
  const times = Array.from({ length: PASSES }, (_, pass) => {
    const keys = shuffledKeys(pass);
    const records = flights.map((flight) => ({ ...flight, delay: flight.delay + pass + 1 }));
    const ms = timeOf(() => {
      for (let start = 0; start < RECORDS; start += perCommit) {
        store.env.writeSync((txn) => {
          for (const key of keys.slice(start, start + perCommit))
            txn.put(store.flights, key, records[key]);
        });
      }
    });
    checkTotals(store, records);
    return (ms * 1e6 * perCommit) / RECORDS;
  });
  const lastSize = fileSize();
  await store.env.close();
  const [growth, slowdown] = [lastSize / firstSize, times.at(-1) / times[0]];
  return [
    [
      `Size of a file with columns, after commits of ${perCommit} rewrite each record five times`,
      `${formatRatio(growth)} (from ${mebibytes(firstSize)} to ${mebibytes(lastSize)})`,
      atMost(growth, 2),
    ],
    [
      'Time of such a commit in the fifth pass, against the first',
      `${formatRatio(slowdown)} (from ${formatTime(times[0])} to ${formatTime(times.at(-1))})`,
      atMost(slowdown, NOISE),
    ],
  ];
}

report([...(await churn(10)), ...(await churn(100))]);
