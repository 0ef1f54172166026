// Faults that a review of queries on JSON values found.
import { codec } from 'lmview';
import t from 'tap';
import { tempEnv } from '../support/index.mjs';

/** An env, and a database for each list of values, with keys from 1. */
async function stored(t, ...lists) {
  const env = tempEnv(t, { noSync: true });
  const dbs = lists.map((_, i) => env.database(`db${i}`, { key: codec.uint32, value: codec.json }));
  await env.write((txn) => {
    lists.forEach((values, i) => values.forEach((value, at) => txn.put(dbs[i], at + 1, value)));
  });
  return [env, ...dbs];
}

const keysOf = async (db, query) => (await db.find(query)).entries.map(({ key }) => key);

t.test('not and equals on a joined JSON record are operators', async (t) => {
  const [, users, orders] = await stored(
    t,
    [{ name: 'Ada' }, { name: 'Bo', not: 1 }],
    [{ by: 1 }, { by: 2 }, { by: 9 }],
  );
  const keys = (where) => keysOf(orders, { join: { user: { from: users, on: 'by' } }, where });
  t.strictSame(await keys({ user: { equals: null } }), [3]);
  t.strictSame(await keys({ user: { not: null } }), [1, 2]);
  t.strictSame(await keys({ user: { not: { name: 'Ada' } } }), [2, 3]);
  t.strictSame(await keys({ 'user.not': 1 }), [2]);
});

t.test('a mode that applies to no operator is refused', async (t) => {
  const [env, db] = await stored(t, [{ old: true, config: { mode: 'fast' }, tags: ['A'] }]);
  const refusal = { code: 'ERR_INVALID_OPTION', message: /dotted path/ };
  for (const config of [{ mode: 'default' }, { mode: 'fast' }, { mode: 'default', level: null }])
    await t.rejects(
      env.write((txn) => txn.deleteMany(db, { where: { old: true, config } })),
      refusal,
    );
  await t.rejects(db.find({ where: { tags: { has: 'a', mode: 'insensitive' } } }), refusal);
  const where = { 'config.mode': 'fast', tags: { some: { equals: 'a', mode: 'insensitive' } } };
  t.strictSame(await keysOf(db, { where }), [1]);
});

t.test('a computed NaN among JSON values is greater than nothing', async (t) => {
  const [, db] = await stored(t, [{ a: 0, b: 0 }, { a: 1, b: 0 }, { rate: 2 }, { rate: 'x' }]);
  const compute = { x: { coalesce: ['rate', { divide: ['a', 'b'] }] } };
  t.strictSame(await keysOf(db, { compute, where: { x: { gt: 0 } } }), [2, 3]);
  t.strictSame(await keysOf(db, { compute, where: { x: { lte: Infinity } } }), [2, 3]);
});

t.test('the length of an unnested item of text is its own', async (t) => {
  const [, db] = await stored(t, [{ list: ['abc', 'd'] }, { list: [{}, {}, {}, {}] }]);
  const query = { unnest: 'list', compute: { n: { length: 'list' } }, groupBy: ['n'] };
  const lengths = async () => (await db.aggregate(query)).map(({ group }) => group.n);
  t.strictSame(await lengths(), [1, 3, 4]);
  await db.createIndex('columns', { columns: ['list'] });
  t.strictSame(await lengths(), [1, 3, 4]);
});
