// Runs the tap files as plain processes. tap's own runner hooks into each, and into every child that
// it starts, which doubles the time and upsets sanitizers. LMVIEW_TEST_PRELOAD becomes LD_PRELOAD.
// LMVIEW_TEST_NODE is the program to run them with.
// Usage: node scripts/run-tests.mjs [--scale N] [TEST FILE…]
import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { parseArgs, promisify } from 'node:util';

/** The slowest files, which start first so that no core is left waiting for one at the end. */
const SLOWEST = [
  'nats/cluster',
  'cli/import',
  'hazards/power-cuts',
  'query/differential',
  'store/footprint',
  'nats/seed',
  'protobuf/compiled',
  'types/queries',
  'adapters/level',
  'hazards/big-values',
  'nats/replica',
].map((name) => `test/${name}.test.mjs`);

const allFiles = () =>
  readdirSync('test', { recursive: true })
    .filter((name) => name.endsWith('.test.mjs'))
    .map((name) => `test/${name}`)
    .sort();
const { values, positionals } = parseArgs({
  options: { scale: { type: 'string', default: '1' } },
  allowPositionals: true,
});
const files = positionals.length > 0 ? positionals : allFiles();
const queue = [...new Set([...SLOWEST.filter((file) => files.includes(file)), ...files])];
const preload = process.env.LMVIEW_TEST_PRELOAD;
const env = {
  ...process.env,
  TAP_TIMEOUT: '0',
  LMVIEW_TEST_SCALE: values.scale,
  ...(preload && { LD_PRELOAD: preload }),
};
const timeout = 600_000 * Number(values.scale);
const tally = { passed: 0, failed: 0 };

async function work() {
  for (let file; (file = queue.shift());) {
    const start = Date.now();
    const result = await promisify(execFile)(
      process.env.LMVIEW_TEST_NODE ?? process.execPath,
      [file],
      {
        env,
        timeout,
        maxBuffer: 1 << 28,
      },
    ).catch((error) => error);
    const totals = /^# (\{ total: [1-9].*)$/m.exec(result.stdout)?.[1];
    const passed = !(result instanceof Error) && totals !== undefined;
    tally[passed ? 'passed' : 'failed']++;
    if (!passed) console.log(result.stdout, result.stderr);
    console.log(
      `${passed ? 'ok  ' : 'FAIL'} ${file} ${totals ?? result.signal} ${Math.round((Date.now() - start) / 1000)} s`,
    );
    const reasons = Array.from(result.stdout.matchAll(/# SKIP (.*)/g), ([, reason]) => reason);
    for (const reason of new Set(reasons)) console.log(`     skipped: ${reason}`);
  }
}

await Promise.all(Array.from({ length: availableParallelism() }, work));
console.log(`Node ${process.versions.node}\nfiles: ${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed > 0 ? 1 : 0;
