// With a column index, queries give the answers of the plain loop, between any writes.
import t from 'tap';
import { compareEveryWay, Comparison } from '../support/dashboards/compare.mjs';
import { PATHS, randomQuery } from '../support/dashboards/random-queries.mjs';
import { Tables } from '../support/dashboards/tables.mjs';
import { randomSource, SCALE, SEED } from '../support/index.mjs';
import { withSegmentRows } from '../support/indexed.mjs';

/** All that a column can be: no message, and nothing within a list's own list. */
const COLUMNS = PATHS.filter(
  ({ path, type, kind }) =>
    kind !== 'item' && !path.endsWith('.notes') && (type !== 'message' || /list|map/.test(kind)),
).map(({ path }) => path);

/** Tiny segments split, merge and are rewritten all the time. The largest take several batches. */
const CASES = [
  { size: 0, segmentRows: 2, steps: 8, queries: 5 },
  { size: 30, segmentRows: 4, steps: 16, queries: 8 },
  { size: 90, segmentRows: 16, steps: 10, queries: 8, hasSome: true },
  { size: 700, segmentRows: 320, steps: 6, queries: 7 },
  { size: 2600, segmentRows: 2400, steps: 2, queries: 12 },
];

class Rollback extends Error {}

/** Some writes of one kind. Orders have the keys below `tables.size`. */
function write(tables, txn) {
  const { random, size } = tables;
  const { orders } = tables.libraries[0];
  const [first, count] = [random(size + 1), 1 + random(2 + Math.min(size >> 1, 60))];
  const run = Array.from({ length: count }, (_, i) => first + i);
  const kind = random(20);
  if (kind === 0 && size < 100) {
    txn.clear(orders);
    tables.writeRandomly(txn, size);
  } else if (kind < 4) {
    txn.deleteMany(orders, { gte: first, limit: count });
  } else if (kind < 7) {
    for (const key of run) tables.put(txn, 'orders', key);
  } else if (kind < 10) {
    for (let i = 0; i < Math.min(count, 8); i++) tables.put(txn, 'orders', tables.size++);
  } else {
    tables.writeRandomly(txn, 1 + random(8));
  }
}

function writeAndUndo(tables, txn) {
  try {
    txn.nested((child) => {
      write(tables, child);
      throw new Rollback();
    });
  } catch (error) {
    if (!(error instanceof Rollback)) throw error;
  }
}

for (let round = 0; round < SCALE; round++) {
  for (const [index, { size, segmentRows, steps, queries, hasSome }] of CASES.entries()) {
    t.test(`round ${round}, ${size} orders in segments of ${segmentRows}`, async (t) => {
      const random = randomSource(SEED + 1000 + round * CASES.length + index);
      const tables = new Tables(t, random, { size, odd: (round + index) % 2 === 1 });
      const { env, libraries } = tables;
      const { orders } = libraries[0];
      const columns = COLUMNS.filter(() => !hasSome || random(3) > 0);
      await orders.createIndex('all', withSegmentRows(segmentRows, { columns }));

      const plans = { from: 0, narrow: 0 };
      for (let step = 0; step < steps; step++) {
        env.writeSync((txn) => {
          write(tables, txn);
          writeAndUndo(tables, txn);
          if (random(2)) txn.nested((child) => write(tables, child));
          const data = tables.copy(txn);
          for (let i = 0; i < 2; i++)
            new Comparison(randomQuery(random, tables.size), data).checkIn(txn, libraries[i]);
        });
        t.strictSame(await orders.verifyIndex('all'), { missing: 0, extra: 0 });

        const data = env.read((txn) => tables.copy(txn));
        let comparison;
        for (let i = 0; i < queries; i++) {
          const dbs = libraries[i % 2];
          comparison = await compareEveryWay(tables, dbs, data, randomQuery(random, tables.size));
          const { text } = env.read((txn) => txn.explain(dbs.orders, comparison.optionsFor(dbs)));
          plans.from += text.includes('from the columns');
          plans.narrow += text.includes('by the columns');
        }

        const snapshot = env.beginRead();
        env.writeSync((txn) => write(tables, txn));
        comparison.checkIn(snapshot, libraries[(queries - 1) % 2]);
        snapshot.end();
      }
      t.ok(
        plans.from > 0 && plans.narrow > 0,
        `${plans.from} plans were covered, and ${plans.narrow} narrowed`,
      );
    });
  }
}
