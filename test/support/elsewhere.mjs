// Runs a function in another process or thread. It is sent as source, so it can use only its
// arguments: the first is `tools` below, and the rest must be JSON.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parentPort, Worker } from 'node:worker_threads';
import * as lmview from 'lmview';

const TIME_LIMIT = 120_000;
const ENTRY = new URL('elsewhere-entry.mjs', import.meta.url);

/**
 * Gives the process, with `heard()` for the next thing that it passes to `say`, and `ended` for
 * how it ends. `via` is a command to start it through.
 */
export function startChild(
  fn,
  args = [],
  { flags = [], env, via = [], timeout = TIME_LIMIT } = {},
) {
  const node = [process.execPath, '--expose-gc', ...flags, fileURLToPath(ENTRY)];
  const [command, ...rest] = [...via, ...node, String(fn), JSON.stringify(args)];
  // The test runner's hooks would only slow it down.
  const childEnv = { ...process.env, NODE_OPTIONS: '', ...env };
  const child = spawn(command, rest, { env: childEnv, timeout, killSignal: 'SIGKILL' });
  const said = [];
  const lines = createInterface({ input: child.stdout }).on('line', (line) =>
    said.push(JSON.parse(line)),
  );
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, stderr, said }));
  let next = 0;
  const heard = async () => {
    const died = ended.then(() =>
      assert.ok(next < said.length, `The child ended early. ${stderr}`),
    );
    if (next === said.length) await Promise.race([once(lines, 'line'), died]);
    else died.catch(() => undefined);
    return said[next++];
  };
  return Object.assign(child, { heard, ended });
}

/** Gives what the function returns. Throws unless its process ends well, by itself, in time. */
export async function inChild(fn, args, options) {
  const { code, signal, stderr, said } = await startChild(fn, args, options).ended;
  assert.deepEqual({ code, signal }, { code: 0, signal: null }, `${signal ?? code}: ${stderr}`);
  return said.at(-1);
}

/** Gives the worker, with `heard()` as for a child. */
export function startWorker(fn, args = []) {
  const worker = new Worker(ENTRY, { argv: [String(fn), JSON.stringify(args)], execArgv: [] });
  const said = [];
  worker.on('message', (message) => said.push(message));
  const heard = async () => {
    if (said.length === 0) await once(worker, 'message');
    return said.shift();
  };
  return Object.assign(worker, { heard });
}

/** Tells the parent, at once, so that a kill cannot lose it. */
function say(value) {
  if (parentPort) return parentPort.postMessage(value);
  for (;;) {
    try {
      return fs.writeSync(1, `${JSON.stringify(value ?? null)}\n`);
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
  }
}

/** Blocks the thread. */
function block(milliseconds) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Collects garbage, and lets finalizers run. */
async function collect() {
  for (let round = 0; round < 4; round++) {
    await sleep(10);
    globalThis.gc();
  }
}

/** Imports a file of this folder. */
const support = (name) => import(new URL(name, import.meta.url));

export const tools = {
  ...lmview,
  assert,
  block,
  collect,
  fs,
  inChild,
  once,
  parentPort,
  say,
  sleep,
  startChild,
  startWorker,
  support,
};
