// Long stretches of records that are alike, which the engine takes many at a time.
import { codec } from 'lmview';
import t from 'tap';
import { randomSource } from '../support/index.mjs';
import { times } from '../support/json/random-values.mjs';
import { Twins } from '../support/twins.mjs';

/** Gives a query's groups, after checking that a scan and a column index agree on them. */
async function aggregatorOf(t, values, columns) {
  const twins = new Twins(t, { options: { key: codec.uint32, value: codec.json } });
  twins.put([...values.entries()]);
  await twins.index(500, columns);
  const { env, db: indexed, plain } = twins;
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

t.test('sums of doubles are exact, where the rows of a group come together', async (t) => {
  // A day's amounts count 100 times each, and have this sum and this average.
  const days = [
    [[0.1], 10, 0.1],
    [[1e100, 1, -1e100, 1], 200, 0.5],
    [[0.25, null, 'text'], 25, 0.25],
    [[null], 0, null],
    [[1.7e308], Infinity, 1.7e308],
    [[2 ** 60, 0.5, -(2 ** 60), 0.5], 100, 0.25],
    [[5e-324], 100 * 5e-324, 5e-324],
  ];
  const values = days.flatMap(([amounts], day) =>
    times(200, (i) => amounts.map((amount) => ({ day, amount, counts: i % 2 === 0 }))).flat(),
  );
  const aggregate = await aggregatorOf(t, values, ['day', 'amount', 'counts']);
  const groups = aggregate({
    where: { counts: true },
    groupBy: ['day'],
    sum: ['amount'],
    avg: ['amount'],
  });
  t.strictSame(
    groups.map(({ sum, avg }) => [sum.amount, avg.amount]),
    days.map(([, sum, avg]) => [sum, avg]),
  );
});
