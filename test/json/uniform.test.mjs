// Long stretches of records that are alike, which the engine takes many at a time.
import { codec } from 'lmview';
import t from 'tap';
import { randomSource, tempEnv } from '../support/index.mjs';
import { withSegmentRows } from '../support/indexed.mjs';
import { times } from '../support/json/random-values.mjs';

/** Gives a query's groups, after checking that a scan and a column index agree on them. */
async function aggregatorOf(t, values, columns) {
  const env = tempEnv(t, { noSync: true });
  const [plain, indexed] = ['plain', 'indexed'].map((name) =>
    env.database(name, { key: codec.uint32, value: codec.json }),
  );
  for (const db of [plain, indexed]) await db.putMany(values.entries());
  await indexed.createIndex('columns', withSegmentRows(500, { columns }));
  return (query) =>
    env.read((txn) => {
      t.equal(txn.explain(indexed, query).index, 'columns');
      const groups = txn.aggregate(indexed, query);
      t.strictSame(txn.aggregate(plain, query), groups);
      return groups;
    });
}

t.test('length, where segments have only arrays, only text, neither, or all', async (t) => {
  const random = randomSource();
  const makers = [() => Array(random(5)).fill(1), () => 'x'.repeat(random(9)), () => null];
  const values = [...makers, () => random.pick(makers)(), makers[0]].flatMap((make) =>
    times(1100, () => ({ some: make() })),
  );
  const aggregate = await aggregatorOf(t, values, ['some']);
  const expected = new Map();
  for (const { some } of values) {
    const size = some?.length ?? null;
    expected.set(size, (expected.get(size) ?? 0) + 1);
  }
  const groups = aggregate({ compute: { size: { length: 'some' } }, groupBy: ['size'] });
  t.strictSame(new Map(groups.map(({ group, count }) => [group.size, count])), expected);
});
