// Runs the tap files as plain processes. tap's own runner hooks into each, and into every child that
// it starts, which doubles the time and upsets sanitizers. LMVIEW_TEST_PRELOAD becomes LD_PRELOAD.
// LMVIEW_TEST_NODE is the program to run them with.
// Temporary files are kept in memory where that is possible, unless --on-disk or TMPDIR says otherwise.
// Usage: node scripts/run-tests.mjs [--scale N] [--on-disk] [TEST FILE…]
import { execFile } from 'node:child_process';
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync, statfsSync } from 'node:fs';
import { availableParallelism, getPriority, setPriority, tmpdir } from 'node:os';
import { parseArgs, promisify } from 'node:util';

/** The slowest files, which start first so that no core is left waiting for one at the end. */
const SLOWEST = [
  'types/errors',
  'query/differential',
  'cli/import',
  'hazards/power-cuts',
  'store/footprint',
  'protobuf/tiles',
  'examples/docs',
  'hazards/big-values',
  'cli/dashboard',
  'cli/misreads',
  'cli/json',
  'cli/infer',
  'cli/export',
  'query/memory',
  'store/queued',
  'adapters/level',
  'nats/cluster',
  'nats/seed',
  'nats/uploads',
].map((name) => `test/${name}.test.mjs`);

/** These mostly wait for servers and timers, so they run in lanes of their own, beside the others. */
const mostlyWaits = (file) => file.startsWith('test/nats/');

const MEMORY = '/dev/shm';
const MEMORY_NEEDED = 4 * 2 ** 30;

/**
 * A temporary folder where a sync costs nothing, if there is one with room. Tests put programs in it
 * too. Those of power cuts simulate their own disk.
 */
function folderInMemory() {
  if (process.platform !== 'linux') return undefined;
  const mount = readFileSync('/proc/mounts', 'utf8')
    .split('\n')
    .findLast((line) => line.includes(` ${MEMORY} `));
  if (!mount?.includes(' tmpfs rw') || mount.includes('noexec')) return undefined;
  const { bavail, bsize } = statfsSync(MEMORY);
  if (bavail * bsize < MEMORY_NEEDED) return undefined;
  const folder = mkdtempSync(`${MEMORY}/lmview-`);
  // A test reads as another user.
  chmodSync(folder, 0o755);
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  return folder;
}

const allFiles = () =>
  readdirSync('test', { recursive: true })
    .filter((name) => name.endsWith('.test.mjs'))
    .map((name) => `test/${name}`)
    .sort();
const { values, positionals } = parseArgs({
  options: { scale: { type: 'string', default: '1' }, 'on-disk': { type: 'boolean' } },
  allowPositionals: true,
});
const files = positionals.length > 0 ? positionals : allFiles();
const queue = [...new Set([...SLOWEST.filter((file) => files.includes(file)), ...files])];
const preload = process.env.LMVIEW_TEST_PRELOAD;
const memory = values['on-disk'] || process.env.TMPDIR ? undefined : folderInMemory();
const env = {
  ...process.env,
  ...(memory && { TMPDIR: memory }),
  // Node parses these at each start, which can double its cost. No test uses TLS.
  NODE_EXTRA_CA_CERTS: undefined,
  TAP_TIMEOUT: '0',
  LMVIEW_TEST_SCALE: values.scale,
  ...(preload && { LD_PRELOAD: preload }),
};
const timeout = 600_000 * Number(values.scale);
const tally = { passed: 0, failed: 0 };

async function work(lane) {
  for (let file; (file = lane.shift());) {
    const start = Date.now();
    const running = promisify(execFile)(process.env.LMVIEW_TEST_NODE ?? process.execPath, [file], {
      env,
      timeout,
      maxBuffer: 1 << 28,
    });
    // Those that wait have deadlines, so they get a core first.
    if (!mostlyWaits(file) && running.child.pid)
      setPriority(running.child.pid, Math.min(19, getPriority() + 5));
    const result = await running.catch((error) => error);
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

const inLanes = (count, lane) => Array.from({ length: count }, () => work(lane));
const waiting = queue.filter(mostlyWaits);
const busy = queue.filter((file) => !mostlyWaits(file));
// One more than there are cores, as even the busy files wait at times.
await Promise.all([...inLanes(2, waiting), ...inLanes(availableParallelism() + 1, busy)]);
console.log(`Node ${process.versions.node}, with temporary files in ${memory ? MEMORY : tmpdir()}`);
console.log(`files: ${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed > 0 ? 1 : 0;
