// What a column index of five columns adds to a bulk load, and to durable commits of one record.
import { rmSync } from 'node:fs';
import { checkTotals, emptyStore, firstFlights, load } from '../columns/flight-store.mjs';
import { median } from '../compare.mjs';
import { packages } from '../dashboard/suite.mjs';
import { randomRows, sized } from '../data.mjs';
import { atMost, formatRatio, formatTime } from '../report.mjs';
import { folder, report, requirePackages, timeOf } from './common.mjs';

requirePackages('column-writes', packages);

const LOADED = sized(1_000_000);

/** Three segments take 1,000 changes each, so each is rewritten about three times. */
const STORED = sized(3 * 16_384);
const COMMITS = sized(3000);

const flights = await firstFlights(folder, LOADED);

async function loadTime(indexed) {
  const path = `${folder}/load`;
  const store = await emptyStore(path, { indexed });
  const ms = timeOf(() => load(store, flights.entries()));
  checkTotals(store, flights);
  await store.env.close();
  rmSync(path, { recursive: true });
  return ms;
}

/** The times with the index and without. They take turns, since a disk's speed drifts. */
async function commitTimes() {
  const records = flights.slice(0, STORED);
  const stores = [
    await emptyStore(`${folder}/indexed`, { indexed: true }),
    await emptyStore(`${folder}/plain`, { indexed: false }),
  ];
  for (const store of stores) load(store, records.entries());
  const times = stores.map(() => []);
  for (const [commit, key] of randomRows(COMMITS, STORED).entries()) {
    records[key] = flights[STORED + commit];
    for (const i of commit % 2 ? [0, 1] : [1, 0]) {
      const start = performance.now();
      await stores[i].flights.put(key, records[key]);
      times[i].push(performance.now() - start);
    }
  }
  for (const store of stores) checkTotals(store, records);
  return times;
}

function row(label, times, summarise, limit) {
  const [indexed, plain] = times.map(summarise);
  const ratio = indexed / plain;
  return [
    `${label}, under five columns against none`,
    `${formatRatio(ratio)} (${formatTime(indexed * 1e6)} and ${formatTime(plain * 1e6)})`,
    limit ? atMost(ratio, limit) : '',
  ];
}

const mean = (times) => times.reduce((sum, ms) => sum + ms) / times.length;
const quantile = (share) => (times) =>
  times.toSorted((a, b) => a - b)[Math.ceil(share * times.length) - 1];

const loads = [[], []];
for (let round = 0; round < 3; round++) {
  loads[0].push(await loadTime(true));
  loads[1].push(await loadTime(false));
}
const commits = await commitTimes();
report([
  row(`Time to load ${LOADED.toLocaleString('en-US')} flights`, loads, median, 2),
  row('Mean time of a durable put', commits, mean, 2),
  row('The p99 of a durable put', commits, quantile(0.99), 3),
  // Fewer than 1 in 100 commits rewrite a segment, so the p99 does not show what those take.
  row('The p99.9 of a durable put', commits, quantile(0.999)),
]);
