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

t.test("a backslash reaches a property with an operator's name", async (t) => {
  const [, db] = await stored(t, [{ legs: [{ mode: 'train' }] }, { legs: [{ '\\x': 1, in: 2 }] }]);
  const keys = (some) => keysOf(db, { where: { legs: { some } } });
  t.strictSame(await keys({ '\\mode': 'train' }), [1]);
  t.strictSame(await keys({ '\\in': { gt: 1 }, '\\x': 1 }), [2]);
});

t.test('a name stands for the property that it hides in its own definition', async (t) => {
  const [, users, orders] = await stored(t, [{ name: 'Ada' }], [{ user: 1, price: 2 }]);
  const { entries } = await orders.find({
    join: { user: { from: users, on: 'user' } },
    compute: { price: { add: ['price', 1] }, twice: { multiply: ['price', 2] } },
    select: ['user.name', 'price', 'twice'],
  });
  t.strictSame(entries[0].value, { 'user.name': 'Ada', price: 3, twice: 6 });
});

t.test('a where on the items of an unnested array is sent to unnest', async (t) => {
  const [, db] = await stored(t, [{ lines: [{ q: 1 }, { q: 2 }] }]);
  await t.rejects(db.aggregate({ unnest: 'lines', where: { 'lines.q': 1 } }), {
    code: 'ERR_INVALID_OPTION',
    message: /unnest: \{ path, where \}/,
  });
  t.equal((await db.aggregate({ unnest: { path: 'lines', where: { q: 1 } } })).count, 1);
});

t.test('a joined null differs from no record, and bad text has the code of JSON', async (t) => {
  const [env, users, orders] = await stored(t, [null], [{ by: 1 }, { by: 2 }]);
  const join = { user: { from: users, on: 'by' } };
  const { entries } = await orders.find({ join });
  t.strictSame(
    entries.map(({ joined }) => joined.user),
    [null, undefined],
  );
  await env.database('db0', { key: codec.uint32 }).put(2, '{');
  await t.rejects(orders.aggregate({ join, groupBy: ['user.name'] }), {
    code: 'ERR_MALFORMED_VALUE',
    key: 2,
    message: /joins/,
  });
});

t.test('a field of bytes or text names the codec, and what to use', async (t) => {
  const env = tempEnv(t);
  for (const [value, name] of [
    [undefined, 'codec.bytes'],
    [codec.string, 'a text codec'],
  ]) {
    const db = env.database('plain', { value });
    const message = new RegExp(`no fields under ${name}.*codec.json`);
    await t.rejects(db.find({ where: { a: 1 } }), { message });
    await t.rejects(db.createIndex('a', { fields: ['a'] }), { message });
  }
});
