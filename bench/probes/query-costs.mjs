import { monitorEventLoopDelay } from 'node:perf_hooks';
import { open } from 'lmview';
import { median } from '../compare.mjs';
import { randomRows, sized } from '../data.mjs';
import { atLeast, atMost, formatRatio, formatTime } from '../report.mjs';
import { folder, medianTimes, report, storeCities } from './common.mjs';

const env = open(folder);
const small = storeCities(env, 'once', 1);
const large = storeCities(env, 'ten times', 10);
const GROUPS = { groupBy: ['country'], sum: ['population'] };

async function twoThreads() {
  const timeOn = async (threads) => {
    const start = performance.now();
    await large.db.aggregate({ ...GROUPS, threads });
    return performance.now() - start;
  };
  const ratios = [];
  for (let round = 0; round < 21; round++) ratios.push((await timeOn(1)) / (await timeOn(2)));
  const ratio = median(ratios);
  return ['`db.aggregate` on two threads, against one', formatRatio(ratio), atLeast(ratio, 1.7)];
}

/** The time between two ticks of a timer, so an idle loop has 1 ms. */
async function loopDelay() {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  for (let round = 0; round < 60; round++) await large.db.aggregate(GROUPS);
  delay.disable();
  const p99 = delay.percentile(99) / 1e6;
  return [
    'Event loop delay while `db.aggregate` runs on all cores, p99',
    `${p99.toFixed(2)} ms`,
    atMost(p99, 2, ' ms'),
  ];
}

function heapUse() {
  const allocated = ({ db }) => {
    globalThis.gc();
    const before = process.memoryUsage().heapUsed;
    env.read((txn) => txn.aggregate(db, GROUPS));
    return process.memoryUsage().heapUsed - before;
  };
  const runs = Array.from({ length: 9 }, () => [allocated(small), allocated(large)]);
  const [once, tenTimes] = [0, 1].map((i) => median(runs.map((run) => run[i])) / 1024);
  return [
    'JS heap allocated by a grouping, at 1 and 10 times the rows',
    `${once.toFixed(0)} KiB and ${tenTimes.toFixed(0)} KiB`,
    atMost(tenTimes / once, 1.1),
  ];
}

function shortRanges() {
  const { db, rows } = small;
  const starts = randomRows(sized(20_000), rows - 10);
  const overRanges = (query) => () =>
    env.read((txn) => starts.reduce((sum, gte) => sum + query(txn, gte, gte + 10), 0));
  const ways = {
    loop(txn, gte, lt) {
      let sum = 0;
      for (const city of txn.values(db, { gte, lt }))
        if (city.country.equals('US')) sum += city.population;
      return sum;
    },
    values(txn, gte, lt) {
      let sum = 0;
      for (const city of txn.values(db, { gte, lt, where: { country: 'US' } }))
        sum += city.population;
      return sum;
    },
    count: (txn, gte, lt) => txn.count(db, { gte, lt, where: { country: 'US' } }),
    aggregate: (txn, gte, lt) =>
      txn.aggregate(db, { gte, lt, where: { country: 'US' }, sum: ['population'] }).sum.population,
  };
  const [loop, ...times] = medianTimes(Object.values(ways).map(overRanges), 15);
  return times.map((time, i) => [
    `\`${Object.keys(ways)[i + 1]}\` with a filter on 10 keys, against the JS loop`,
    `${formatTime((time * 1e6) / starts.length)}, ${formatRatio(loop / time)}`,
    atLeast(loop / time, 1),
  ]);
}

function conditionOrder() {
  const conditions = Object.entries({ featureCode: 'PPLA', name: { startsWith: 'São' } });
  const counts = [conditions, conditions.toReversed()].map(
    (each) => () => env.read((txn) => txn.count(large.db, { where: Object.fromEntries(each) })),
  );
  const times = medianTimes(counts, 15);
  const ratio = Math.max(...times) / Math.min(...times);
  return [
    'Two conditions, in the slower order against the quicker',
    formatRatio(ratio),
    atMost(ratio, 1.1),
  ];
}

report([await twoThreads(), await loopDelay(), heapUse(), conditionOrder(), ...shortRanges()]);
