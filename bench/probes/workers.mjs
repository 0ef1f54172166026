import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { open } from 'lmview';
import { median } from '../compare.mjs';
import { formatRatio } from '../report.mjs';
import { filterScan, folder, openCities, report, storeCities } from './common.mjs';

const SCANS = 20;

if (isMainThread) {
  storeCities(open(folder), 'cities', 1);
  const workers = [0, 1].map(() => new Worker(new URL(import.meta.url), { workerData: folder }));
  const timeOn = async (group) => {
    const start = performance.now();
    await Promise.all(group.map((worker) => (worker.postMessage('scan'), once(worker, 'message'))));
    return performance.now() - start;
  };
  await timeOn(workers);
  const ratios = [];
  for (let round = 0; round < 5; round++)
    ratios.push((2 * (await timeOn([workers[0]]))) / (await timeOn(workers)));
  await Promise.all(workers.map((worker) => worker.terminate()));
  report([['Filter scans per second, two workers against one', formatRatio(median(ratios))]]);
} else {
  const env = open(workerData);
  const db = openCities(env, 'cities');
  parentPort.on('message', () => {
    for (let scan = 0; scan < SCANS; scan++) filterScan(env, db);
    parentPort.postMessage('done');
  });
}
