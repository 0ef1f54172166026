// A database with a column index, and its twin without one, which gives the right answers.
import assert from 'node:assert/strict';
import { tempEnv } from './index.mjs';
import { checkIndexes, NODES, withSegmentRows } from './indexed.mjs';

export const COLUMNS = ['label', 'weight', 'deltas', 'left.weight'];

/** Few weights, so that sorts have ties. Some records are too large for a change to copy. */
export const randomNode = (random) => ({
  label: `n${random(30)}`,
  weight: random(12),
  deltas: Array.from({ length: random(3) }, () => random(9)),
  ...(random(3) === 0 && { left: { weight: random(4) } }),
  blob: Buffer.alloc(random(12) ? random(3) : 1480 + random(40)),
});

/** The columns cover some of these, and narrow the rows for the others. */
export const NODE_QUERIES = {
  rows: [
    { where: { weight: 3 } },
    { where: { weight: { gt: 1 } } },
    { where: { deltas: { has: 2 }, blob: { gt: Buffer.alloc(0) } } },
    { orderBy: { weight: 'asc' }, limit: 7 },
    { where: { left: null }, orderBy: { label: 'desc' }, limit: 40 },
  ],
  totals: [
    { groupBy: ['label'], sum: ['weight'], max: ['left.weight'] },
    { unnest: 'deltas', where: { weight: { lt: 9 } }, sum: ['deltas'] },
  ],
};

const answersIn = (txn, db, { rows, totals }, bounds) => [
  ...rows.map((query) => [
    [...txn.keys(db, { ...query, ...bounds })],
    txn.count(db, { where: query.where, ...bounds }),
  ]),
  ...totals.map((query) => txn.aggregate(db, { ...query, ...bounds })),
];

/** Throws unless the two databases answer alike. */
export function compareIn(txn, db, plain, queries = NODE_QUERIES, bounds = {}) {
  assert.deepEqual(
    { bounds, answers: answersIn(txn, db, queries, bounds) },
    { bounds, answers: answersIn(txn, plain, queries, bounds) },
  );
}

export class Twins {
  constructor(t, { name = 'db', options = NODES, envOptions, queries = NODE_QUERIES } = {}) {
    this.env = tempEnv(t, { noSync: true, ...envOptions });
    this.db = this.env.database(name, options);
    this.plain = this.env.database('plain', options);
    this.queries = queries;
  }

  index(segmentRows, columns = COLUMNS) {
    return this.db.createIndex('columns', withSegmentRows(segmentRows, { columns }));
  }

  /** Calls `write` with the transaction and each database. */
  write(write) {
    this.env.writeSync((txn) => [this.db, this.plain].forEach((db) => write(txn, db)));
  }

  put(entries) {
    this.write((txn, db) => txn.putMany(db, entries));
  }

  delete(keys) {
    this.write((txn, db) => keys.forEach((key) => txn.delete(db, key)));
  }

  compareIn(txn, bounds) {
    compareIn(txn, this.db, this.plain, this.queries, bounds);
  }

  async check(bounds) {
    this.env.read((txn) => this.compareIn(txn, bounds));
    await checkIndexes(this.db);
  }

  explain(query) {
    return this.env.read((txn) => txn.explain(this.db, query));
  }
}
