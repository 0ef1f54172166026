import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { median } from '../compare.mjs';
import { aggregatesOn } from '../dashboard/lmview.mjs';
import { filledStore } from '../dashboard/store.mjs';
import { packages, works } from '../dashboard/suite.mjs';
import { atLeast, atMost, formatRatio } from '../report.mjs';
import { folder, mebibytes, medianTimes, report, requirePackages } from './common.mjs';

requirePackages('dashboard-costs', packages);

/** The bytes that each question may keep for a row: a percentile's double, in an array that doubles. */
const BYTES_PER_ROW = {
  lateByDay: 0,
  hubs: 0,
  delayPercentiles: 16,
  milesByState: 0,
  revenueByDay: 0,
  marginByCategory: 0,
};
/** What the heap and the allocator vary by. */
const NOISE = 2 * 2 ** 20;

const folders = [`${folder}-tenth`, folder];
const stores = [await filledStore(folders[0], 10), await filledStore(folders[1])];

async function twoThreads(name) {
  const [db, query] = aggregatesOn(stores[1])[name];
  const timeOn = async (threads) => {
    const start = performance.now();
    await db.aggregate({ ...query, threads });
    return performance.now() - start;
  };
  const ratios = [];
  for (let round = 0; round < 7; round++) ratios.push((await timeOn(1)) / (await timeOn(2)));
  const ratio = median(ratios);
  return [`${works[name].label}: two threads against one`, formatRatio(ratio), atLeast(ratio, 1.6)];
}

function timeGrowth(name) {
  const runs = stores.map((store) => {
    const [db, query] = aggregatesOn(store)[name];
    return () => store.env.read((txn) => txn.aggregate(db, query));
  });
  const [tenth, all] = medianTimes(runs, 5);
  return [
    `${works[name].label}: time at a tenth of the rows, and at all`,
    `${tenth.toFixed(1)} ms and ${all.toFixed(1)} ms`,
    atMost(all / tenth, 12),
  ];
}

function memoryGrowth(name) {
  const script = fileURLToPath(new URL('../dashboard/peak-memory.mjs', import.meta.url));
  const [tenth, all] = folders.map((path) =>
    Number(execFileSync(process.execPath, ['--expose-gc', script, path, name])),
  );
  const allowed = Math.ceil((NOISE + BYTES_PER_ROW[name] * 0.9 * works[name].per) / 2 ** 20);
  return [
    `${works[name].label}: peak memory at a tenth of the rows, and at all`,
    `${mebibytes(tenth)} and ${mebibytes(all)}`,
    atMost((all - tenth) / 2 ** 20, allowed, ' MiB more'),
  ];
}

const names = Object.keys(BYTES_PER_ROW);
const rows = [];
for (const name of [...names, 'topCustomers', 'buyersByCountry']) rows.push(await twoThreads(name));
rows.push(...names.map(timeGrowth));
if (process.platform === 'linux') rows.push(...names.map(memoryGrowth));
report(rows);
