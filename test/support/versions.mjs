// Rows that every commit rewrites whole, so that a file shows which commit it has, and if all of it.
import assert from 'node:assert/strict';
import { NODES } from './indexed.mjs';

export const rowsOf = (version) =>
  Array.from({ length: 40 + ((version * 37) % 50) }, (_, key) => [
    key,
    { weight: version, label: `${version} ${key}`.padEnd(key % 16 ? 200 : 5000 + version, '.') },
  ]);

/** Gives the version that a file has, or 0 for none. Throws unless it is whole. */
export async function versionIn(env) {
  const db = env.database('rows', NODES);
  const version = db.get(0)?.weight ?? 0;
  for (const [key, { label }] of version ? rowsOf(version) : [])
    assert.equal(db.get(key)?.label, label, `row ${key} is not of version ${version}`);
  for (const { name, state } of db.indexes()) {
    assert.notEqual(state, 'stale');
    if (state === 'ready') assert.deepEqual(await db.verifyIndex(name), { missing: 0, extra: 0 });
  }
  return version;
}
