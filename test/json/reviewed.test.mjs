// Faults that a review of queries on JSON values found.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { codec, open } from 'lmview';

/** An env, and a database for each list of values, with keys from 1. */
async function stored(t, ...lists) {
  const directory = mkdtempSync(join(tmpdir(), 'lmview-json-'));
  const env = open(directory);
  t.after(async () => {
    await env.close();
    rmSync(directory, { recursive: true });
  });
  const dbs = lists.map((_, i) => env.database(`db${i}`, { key: codec.uint32, value: codec.json }));
  await env.write((txn) => {
    lists.forEach((values, i) => values.forEach((value, at) => txn.put(dbs[i], at + 1, value)));
  });
  return [env, ...dbs];
}

const keysOf = async (db, query) => (await db.find(query)).entries.map(({ key }) => key);

test('not and equals on a joined JSON record are operators', async (t) => {
  const [, users, orders] = await stored(
    t,
    [{ name: 'Ada' }, { name: 'Bo', not: 1 }],
    [{ by: 1 }, { by: 2 }, { by: 9 }],
  );
  const keys = (where) => keysOf(orders, { join: { user: { from: users, on: 'by' } }, where });
  assert.deepEqual(await keys({ user: { equals: null } }), [3]);
  assert.deepEqual(await keys({ user: { not: null } }), [1, 2]);
  assert.deepEqual(await keys({ user: { not: { name: 'Ada' } } }), [2, 3]);
  assert.deepEqual(await keys({ 'user.not': 1 }), [2]);
});

test('a mode that applies to no operator is refused', async (t) => {
  const [env, db] = await stored(t, [{ old: true, config: { mode: 'fast' }, tags: ['A'] }]);
  const refusal = { code: 'ERR_INVALID_OPTION', message: /dotted path/ };
  for (const config of [{ mode: 'default' }, { mode: 'fast' }, { mode: 'default', level: null }])
    await assert.rejects(
      env.write((txn) => txn.deleteMany(db, { where: { old: true, config } })),
      refusal,
    );
  await assert.rejects(db.find({ where: { tags: { has: 'a', mode: 'insensitive' } } }), refusal);
  const where = { 'config.mode': 'fast', tags: { some: { equals: 'a', mode: 'insensitive' } } };
  assert.deepEqual(await keysOf(db, { where }), [1]);
});
