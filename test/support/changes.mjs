// For the tests of the change feed and of expiry.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { codec } from 'lmview';
import { run, tempEnv } from './index.mjs';

export const TEXTS = { key: codec.string, value: codec.string };
export const OBJECTS = { key: codec.string, value: codec.json };

/** A new env with a database that keeps its changes, and the position at which they start. */
export async function logged(t, { db: options = TEXTS, name = 'db', env: flags, limits } = {}) {
  const env = tempEnv(t, { noSync: true, ...flags });
  const db = env.database(name, options);
  await db.keepChanges(limits);
  return { env, db, start: positionOf(env, db) };
}

export const positionOf = (env, db) => env.read((txn) => txn.changePosition(db));

/** All changes from a position up to now. */
export async function changesSince(env, db, after) {
  const end = positionOf(env, db);
  const changes = [];
  if (after === end) return changes;
  for await (const change of db.watch({ after, signal: AbortSignal.timeout(60_000) })) {
    if (changes.push(change) && change.position === end) return changes;
  }
  throw new Error(`The watcher has not come to ${end}.`);
}

/** A change without its position, and without the parts that it lacks at the end. */
export function brief({ type, key, value, previous }) {
  const parts = [type, key, value, previous];
  while (parts.at(-1) === undefined) parts.pop();
  return parts;
}

export const briefsSince = async (env, db, after) =>
  (await changesSince(env, db, after)).map(brief);

/** The code with which a watch fails at once. There must be a change to give if it does not. */
export async function refusalOf(db, after) {
  const watcher = db.watch({ after, signal: AbortSignal.timeout(60_000) });
  const code = await watcher.next().then(
    () => undefined,
    (error) => error.code,
  );
  await watcher.return();
  return code;
}

export async function until(holds) {
  for (const deadline = Date.now() + 60_000; !(await holds()); await sleep(20))
    assert.ok(Date.now() < deadline, `It has not come true: ${holds}`);
}

export const keysOf = (env, db) => env.read((txn) => Array.from(txn.keys(db)));

/** The keys and values of any database, as bytes. */
export function storedIn(env, name) {
  const raw = env.database(name, { key: codec.bytes, create: false });
  return env.read((txn) =>
    Array.from(txn.range(raw), ({ key, value }) => [key.copy(), value.copy()]),
  );
}

/** Stores some text with `mdb_load`, which keeps neither log nor index. */
export function foreignPut(path, name, key, value) {
  const { status, stderr } = run('mdb_load', ['-T', '-s', name, path], {
    input: `${key}\n${value}\n`,
  });
  assert.equal(status, 0, stderr);
}
