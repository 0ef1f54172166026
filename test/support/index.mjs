import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { open } from 'lmview';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Multiplies the rounds of the random tests, for `npm run fuzz` and `npm run soak`. */
export const SCALE = Number(process.env.LMVIEW_TEST_SCALE ?? 1);
export const SEED = Number(process.env.LMVIEW_TEST_SEED ?? 20240229);

/** Options for fast-check. */
export const seeded = (runs) => ({ seed: SEED, numRuns: runs * SCALE });

/** Gives seeded integers from 0 to below a limit. */
export function randomSource(seed = SEED) {
  let state = seed | 0;
  const below = (limit) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) % limit;
  };
  return Object.assign(below, { pick: (items) => items[below(items.length)] });
}

/** For tests of what the copying fallback cannot do. */
export const IN_PLACE = { skip: process.env.LMVIEW_COPY === '1' && 'reads copy in this run' };
export const LINUX = { skip: process.platform !== 'linux' && 'needs Linux' };
export const notOnWine = (reason) => ({ skip: process.env.LMVIEW_TEST_ON === 'wine' && reason });
export const STOCK_TOOLS = {
  skip:
    (process.env.LMVIEW_TEST_ON &&
      'the stock tools cannot share a lock file with another platform') ||
    (spawnSync('mdb_dump', ['-V']).error &&
      'mdb_dump and mdb_load are missing: install lmdb-utils'),
};
export const SQLITE = {
  skip: spawnSync('sqlite3', ['-version']).error && 'sqlite3 is missing: install it',
};

const folders = [];
process.on('exit', () => {
  for (const folder of folders) {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch (error) {
      // Windows refuses while a file is mapped.
      if (process.platform !== 'win32') throw error;
    }
  }
});

/** A new folder that goes when the process ends. */
export function tempFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'lmview-test-')));
  return folders.at(-1);
}

/** An env that is closed with the test. */
export function tempEnv(t, options, path = tempFolder()) {
  const env = open(path, options);
  t.teardown(() => env.close());
  return env;
}

/** Gives a function that stores raw bytes and calls back with their view under `value`. */
export function viewer(t, value) {
  const env = tempEnv(t, { noSync: true });
  const raw = env.database('values');
  const typed = env.database('values', { value });
  return (bytes, use) => {
    env.writeSync((txn) => txn.put(raw, 'key', bytes));
    return env.read((txn) => use(txn.get(typed, 'key')));
  };
}

/** The code that a call throws, or undefined if it does not. */
export function codeOf(call) {
  try {
    call();
    return undefined;
  } catch (error) {
    return error.code ?? `uncoded: ${error.stack}`;
  }
}

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** Runs a program to its end. Its output comes as text unless `encoding` says otherwise. */
export function run(command, args, options) {
  return spawnSync(command, args, {
    encoding: 'utf8',
    timeout: 240_000,
    maxBuffer: 1 << 30,
    ...options,
  });
}

export const cli = (args, options) =>
  run(process.execPath, [join(ROOT, 'dist/cli/main.js'), ...args], options);
