import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { codec, open } from 'lmview';
import { median } from '../compare.mjs';
import { loadCities, sized } from '../data.mjs';
import { atLeast, atMost, formatRatio } from '../report.mjs';
import { folder, liveMemory, mebibytes, openCities, report, storeCities } from './common.mjs';

const cities = loadCities();
const env = open(folder);

async function timeOf(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function delayRow(label, work) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  await work();
  delay.disable();
  const p99 = delay.percentile(99) / 1e6;
  return [`Event loop delay under ${label}, p99`, `${p99.toFixed(1)} ms`, atMost(p99, 10, ' ms')];
}

function backfill() {
  const { db } = storeCities(env, 'backfill', 4);
  return delayRow('`db.updateMany`', async () => {
    await db.updateMany({}, { population: { increment: 1 } });
    await db.updateMany({}, (city) => ({ altName: city.name.toLowerCase() }));
  });
}

/** The order of the times has nothing to do with that of the keys. */
async function sweep() {
  const db = env.database('logins', { key: codec.uint32, value: codec.json });
  await db.putMany(cities.map((city, i) => [city.id, { ...city, at: 1 + ((i * 7919) % 100_003) }]));
  await db.createIndex('expiry', { fields: ['at'], unit: 'ms', expireAfter: 0 });
  const left = () => env.read((txn) => txn.stat(db).entries);
  while (left() === cities.length) await sleep(1);
  return delayRow('a sweep', async () => {
    while (left() > 0) await sleep(20);
  });
}

const putAll = (db) =>
  env.writeSync((txn) => {
    for (const city of cities) txn.put(db, city.id, city);
  });

const WAYS = {
  'new records in one transaction': putAll,
  'records that replace others': putAll,
  'durable puts from 64 writers': (db) =>
    Promise.all(
      Array.from({ length: 64 }, async (_, writer) => {
        for (let i = writer; i < sized(12_800); i += 64) await db.put(cities[i].id, cities[i]);
      }),
    ),
};

async function putCosts() {
  const ratios = Object.keys(WAYS).map(() => []);
  for (let round = 0; round < 7; round++) {
    const pair = [openCities(env, 'logged'), openCities(env, 'plain')];
    await pair[0].keepChanges();
    for (const [i, write] of Object.values(WAYS).entries())
      ratios[i].push((await timeOf(() => write(pair[0]))) / (await timeOf(() => write(pair[1]))));
    env.writeSync((txn) => pair.forEach((db) => txn.drop(db)));
  }
  return Object.keys(WAYS).map((way, i) => [
    `Time of puts with changes kept, against without: ${way}`,
    formatRatio(median(ratios[i])),
    atMost(median(ratios[i]), 1.7),
  ]);
}

async function catchUp() {
  const db = openCities(env, 'followed');
  await db.keepChanges();
  const after = env.read((txn) => txn.changePosition(db));
  const PASSES = 8;
  const writing = await timeOf(() => Array.from({ length: PASSES }, () => putAll(db)));
  const follow = async (atEach) => {
    let left = PASSES * cities.length;
    for await (const change of db.watch({ after })) {
      atEach(change, left);
      if (--left === 0) break;
    }
  };
  const ratio = writing / (await timeOf(() => follow(() => undefined)));
  const [before, held] = [liveMemory(), []];
  await follow((_, left) => left % (4 * cities.length) === 1 && held.push(liveMemory() - before));
  return [
    ['A watcher that catches up, against the writer', formatRatio(ratio), atLeast(ratio, 1)],
    [
      'Memory that it holds, at half and all of those changes',
      held.map((bytes) => mebibytes(Math.max(bytes, 0))).join(' and '),
    ],
  ];
}

async function idleWatchers() {
  const db = openCities(env, 'idle');
  await db.keepChanges();
  const watchers = Array.from({ length: 100 }, () => db.watch());
  const waits = watchers.map((watcher) => watcher.next());
  globalThis.gc();
  await sleep(sized(1000));
  const start = process.cpuUsage();
  const elapsed = await timeOf(() => sleep(sized(5000)));
  const { user, system } = process.cpuUsage(start);
  await Promise.all([...watchers.map((watcher) => watcher.return()), ...waits]);
  const percent = (user + system) / 10 / elapsed;
  return ['100 idle watchers', `${percent.toFixed(2)}% of a core`, atMost(percent, 1, '%')];
}

report([
  await backfill(),
  await sweep(),
  ...(await putCosts()),
  ...(await catchUp()),
  await idleWatchers(),
]);
