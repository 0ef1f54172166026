// Queries on JSON values give the answers of a loop over JSON.parse, with any indexes and between
// any writes.
import t from 'tap';
import { randomSource, SCALE, SEED } from '../support/index.mjs';
import { checkIndexes, NODES, withSegmentRows } from '../support/indexed.mjs';
import { Comparison } from '../support/json/compare.mjs';
import { joinKeyOf } from '../support/json/model.mjs';
import { QueryMaker } from '../support/json/random-queries.mjs';
import { deepRecord, KINDS, LIST_PATHS, PATHS, times } from '../support/json/random-values.mjs';
import { JOINS, Tables } from '../support/json/tables.mjs';

/** A batch holds 256 to 2,048 rows, so the larger tables take several. */
const CASES = [
  { size: 0, steps: 2, queries: 10 },
  { size: 40, steps: 4, queries: 50 },
  { size: 600, steps: 1, queries: 30, isCompressed: true },
  { size: 8, steps: 1, queries: 8, isDeep: true, trees: 1, segmentRows: 4 },
  { size: 60, steps: 4, queries: 25, trees: 4 },
  { size: 200, steps: 2, queries: 30, trees: 3, isCompressed: true },
  ...times(4, () => ({ size: 20, steps: 5, queries: 5, trees: 1, unique: true })),
  { size: 30, steps: 6, queries: 20, segmentRows: 4 },
  { size: 90, steps: 4, queries: 20, segmentRows: 16, isCompressed: true, trees: 1 },
  { size: 700, steps: 2, queries: 20, segmentRows: 320 },
];

const distinct = (items) => [...new Set(items)];

/** Creates a case's indexes, and gives the paths that its queries should favour. */
async function createIndexes(tables, { trees = 0, unique = false, segmentRows }) {
  const { random } = tables;
  const favoured = [];
  for (let i = 0; i < trees; i++) {
    const anyPath = () => random.pick(random(4) ? PATHS : [...LIST_PATHS, 'lines.sku']);
    const fields = distinct(times(1 + random(unique ? 2 : 3), anyPath));
    await tables.createTree(`tree ${i}`, { fields, unique });
    favoured.push(...fields, fields[0]);
  }
  if (!segmentRows) return trees > 0 ? favoured : PATHS;
  const columns = distinct(PATHS).filter(() => random(8) > 0);
  await tables.dbs.main.createIndex('columns', withSegmentRows(segmentRows, { columns }));
  return [...favoured, ...columns];
}

for (let round = 0; round < SCALE; round++) {
  t.test(`round ${round}`, async (t) => {
    const seen = { queries: 0, tree: 0, columns: 0 };
    for (const [index, options] of CASES.entries()) {
      await t.test(JSON.stringify(options), async (t) => {
        const random = randomSource(SEED + round * CASES.length + index);
        const tables = new Tables(t, random, options);
        const { env, dbs, model } = tables;
        if (options.isDeep)
          env.writeSync((txn) => times(2, (key) => tables.put(txn, key, deepRecord(random))));
        const favoured = await createIndexes(tables, options);
        const trees = Array.from(tables.trees.values(), ({ fields }) => fields);
        const draw = () => {
          seen.queries++;
          const paths = random(6) ? favoured : PATHS;
          return Comparison.draw(random, dbs, model, {
            paths,
            listPaths: LIST_PATHS,
            joins: JOINS,
            trees,
          });
        };

        for (let step = 0; step < options.steps; step++) {
          for (let i = 0; i < options.queries; i++) {
            const comparison = draw();
            const plan = env.read((txn) => comparison.checkIn(txn));
            if (plan.index) seen[plan.index === 'columns' ? 'columns' : 'tree']++;
            await comparison.checkInBackground(i % 2 ? 1 : 4);
          }
          env.writeSync((txn) => {
            for (let i = 0; i < 3; i++) {
              tables.writeRandomly(txn);
              draw().checkIn(txn);
            }
          });
          if (dbs.main.indexes().length > 0) await checkIndexes(dbs.main);
        }
        t.pass('all agree');
      });
    }
    t.ok(
      seen.tree > 0 && seen.columns > 0,
      `of ${seen.queries} queries, ${seen.tree} used a tree and ${seen.columns} the columns`,
    );
  });
}

t.test('joins go from Protobuf to JSON, and back', async (t) => {
  const random = randomSource();
  const { env, dbs, model } = new Tables(t, random, { size: 60 });
  const nodes = env.database('nodes', NODES);
  const records = new Map(
    times(30, (key) => [key, { label: random.pick(KINDS), weight: random(8) - 1 }]),
  );
  env.writeSync((txn) => records.forEach((record, key) => txn.put(nodes, key, record)));
  const byKey = new Map([...records].map(([key, record]) => [joinKeyOf([key]), record]));
  const keys = { byNumber: 'weight', byText: 'label', byTuple: ['weight', 'label'] };

  for (let i = 0; i < 20 * SCALE; i++) {
    const maker = new QueryMaker(random, { records: [...model.main.values()], paths: PATHS });
    const [from, path, other] = [Object.keys(keys), PATHS, PATHS].map(random.pick);
    const toJson = {
      join: { j: { from, on: keys[from] } },
      where: { OR: [{ [`j.${path}`]: maker.condition(() => maker.sample(path)) }, { weight: 1 }] },
    };
    const fromJson = {
      join: { j: { from: 'nodes', on: random.pick(['ref', 'mix', path]) } },
      where: maker.where(),
    };
    const sides = [
      [{ ...dbs, main: nodes }, { ...model, main: records }, toJson, [`j.${other}`, 'label']],
      [{ ...dbs, nodes }, { ...model, nodes: byKey }, fromJson, ['j.label', other]],
    ];
    for (const [handles, tables, query, paths] of sides) {
      const options =
        i % 2 ? { select: paths, orderBy: { [paths[0]]: 'desc' }, limit: 9 } : { groupBy: paths };
      const comparison = new Comparison(handles, tables, { ...query, ...options }, i % 2 === 1);
      env.read((txn) => comparison.checkIn(txn));
      await comparison.checkInBackground(2);
    }
  }
  t.pass('all agree');
});
