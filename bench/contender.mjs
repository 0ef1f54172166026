// One contender's process. For each work named on a line, it prints what one run measured.
import { rmSync } from 'node:fs';
import { register } from 'node:module';
import { monitorEventLoopDelay, PerformanceObserver } from 'node:perf_hooks';
import { createInterface } from 'node:readline';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { loadCities, makeInputs } from './data.mjs';

const [module, folder, variant] = process.argv.slice(2);
if (process.env.LMVIEW_BENCH_BUILD)
  register('./other-build.mjs', import.meta.url, { data: process.env.LMVIEW_BENCH_BUILD });
const { setUp } = await import(`./${module}.mjs`);

function prepare() {
  const cities = loadCities();
  return setUp(folder, cities, makeInputs(cities), variant);
}

async function measureRead(work) {
  const pauses = [];
  const observer = new PerformanceObserver((list) => pauses.push(...list.getEntries()));
  observer.observe({ entryTypes: ['gc'] });
  const start = performance.now();
  const answer = await work();
  const ms = performance.now() - start;
  await setImmediate();
  pauses.push(...observer.takeRecords());
  observer.disconnect();
  const during = pauses.filter((gc) => gc.startTime >= start && gc.startTime < start + ms);
  return { ms, answer, gcMs: during.reduce((sum, gc) => sum + gc.duration, 0) };
}

async function measureWrite({ before, run, after }) {
  const path = `${folder}/write`;
  const target = await before(path);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  await setTimeout(3);
  const start = performance.now();
  await run(target);
  const ms = performance.now() - start;
  delay.disable();
  const answer = await after(target);
  rmSync(path, { recursive: true });
  return { ms, answer, delayMs: delay.percentile(99) / 1e6 };
}

const works = await prepare();
globalThis.gc();
const writes = Object.keys(works).filter((name) => typeof works[name] !== 'function');
console.log(JSON.stringify({ works: Object.keys(works), writes }));
for await (const name of createInterface({ input: process.stdin })) {
  const measure = writes.includes(name) ? measureWrite : measureRead;
  console.log(JSON.stringify(await measure(works[name])));
}
process.exit(0);
