// Runs the contenders, each in its own process, in interleaved rounds.
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { pin } from './cores.mjs';
import { LOOKUPS, RAW_ROWS } from './data.mjs';

const WARM_UP_ROUNDS = 2;

export const OTHER_BUILD = 'lmview at';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Whether bench/peers has these packages. If not, it says what is left out. */
export function hasPackages(what, packages = []) {
  const found = packages.every((name) => existsSync(here(`peers/node_modules/${name}`)));
  if (!found) console.error(`Leaving out ${what}. "npm run bench:peers" installs what it needs.`);
  return found;
}

function commandFor({ module, variant, floor }, folder) {
  if (!floor) {
    const args = [
      '--expose-gc',
      here('contender.mjs'),
      module,
      folder,
      ...(variant ? [variant] : []),
    ];
    return [process.execPath, args];
  }
  const binary = join(folder, 'floor');
  const sources = ['store/floor.c', '../deps/lmdb/mdb.c', '../deps/lmdb/midl.c'].map(here);
  execFileSync('cc', ['-O3', '-pthread', '-I', here('../deps/lmdb'), ...sources, '-o', binary]);
  return [binary, [folder, String(RAW_ROWS), String(LOOKUPS)]];
}

async function start(contender, folder) {
  mkdirSync(folder);
  const child = spawn(...commandFor(contender, folder), {
    stdio: ['pipe', 'pipe', 'inherit'],
    env: { ...process.env, LMVIEW_BENCH_BUILD: contender.build ?? '' },
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const reply = async () => {
    const { value, done } = await lines.next();
    if (done) throw new Error(`${contender.name} has died.`);
    return JSON.parse(value);
  };
  const { works, writes = [] } = await reply();
  const run = (work) => (child.stdin.write(`${work}\n`), reply());
  return { ...contender, works, writes, pid: child.pid, run, stop: () => child.stdin.end() };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function summarise(contender, runs) {
  const times = runs.map((run) => run.ms).sort((a, b) => a - b);
  const quartile = (which) => times[Math.round(((times.length - 1) * which) / 4)];
  return {
    name: contender.name,
    peer: contender.peer ?? false,
    ms: median(times),
    spread: (quartile(3) - quartile(1)) / 2 / median(times),
    gcMs: runs.reduce((sum, run) => sum + (run.gcMs ?? 0), 0) / runs.length,
    delayMs: Math.max(...runs.map((run) => run.delayMs ?? 0)),
  };
}

async function race(work, repeats, runners, rounds, warmUpRounds = WARM_UP_ROUNDS) {
  const runs = runners.map(() => []);
  const answers = new Map();
  // A write may start threads, which would be bound to that core too.
  for (const { pid, writes } of runners) pin(pid, !writes.includes(work));
  for (let round = -warmUpRounds; round < rounds; round++) {
    for (let turn = 0; turn < runners.length; turn++) {
      const i = (turn + round + warmUpRounds) % runners.length;
      for (let repeat = 0; repeat < repeats; repeat++) {
        const result = await runners[i].run(work);
        answers.set(result.answer, runners[i].name);
        if (round >= 0) runs[i].push(result);
      }
    }
    if (answers.size > 1)
      throw new Error(`Answers to ${work} differ: ${JSON.stringify([...answers])}`);
  }
  return runners.map((runner, i) => summarise(runner, runs[i]));
}

/** lmview's contender again, on each other checkout that has what the suite needs. */
const otherBuilds = (suite, checkouts) =>
  checkouts
    .filter((build) => !suite.needs || existsSync(join(build, 'dist', suite.needs)))
    .map((build) => ({
      name: `${OTHER_BUILD} ${basename(build)}`,
      module: 'lmview',
      variant: suite.contenders[0].variant,
      build,
    }));

/** Gives each work's results by contender, with lmview's first. Throws if any answers differ. */
export async function compare(suite, works, { rounds, checkouts }, folder) {
  const runners = [];
  const contenders = [...suite.contenders, ...otherBuilds(suite, checkouts)];
  try {
    for (const [i, contender] of contenders.entries()) {
      if (contender.needs && !hasPackages(contender.name, [contender.needs])) continue;
      console.error(`Loading ${contender.name}`);
      const module = `${suite.folder}/${contender.module}`;
      runners.push(await start({ ...contender, module }, join(folder, `${suite.name}-${i}`)));
    }
    const results = {};
    for (const work of works) {
      console.error(`Running ${work}`);
      results[work] = await race(
        work,
        suite.works[work].repeats ?? 1,
        runners.filter((runner) => runner.works.includes(work)),
        rounds,
        suite.warmUpRounds,
      );
    }
    return results;
  } finally {
    for (const runner of runners) runner.stop();
  }
}
