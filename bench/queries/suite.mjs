// Queries on one thread, against SQLite with no index.
import { CITIES } from '../data.mjs';

export const title = 'Queries';

export const needs = 'query';

export const contenders = [
  { name: 'lmview', module: 'lmview' },
  { name: 'better-sqlite3', module: 'sqlite', peer: true, needs: 'better-sqlite3' },
  { name: 'DuckDB', module: 'duckdb', needs: '@duckdb/node-api' },
  { name: 'lmdb-js', module: 'lmdb-js' },
];

const QUERIES = {
  text: { label: 'Text filter', target: 3, also: { 'lmdb-js': 25 } },
  number: { label: 'Number filter', target: 1.5 },
  groupSum: { label: 'Group by text, with a sum', target: 6 },
  top: { label: 'Top 10 by a number', target: 2 },
};

export const SIZES = [1, 10];

export const works = Object.fromEntries(
  Object.entries(QUERIES).flatMap(([name, query]) =>
    SIZES.map((copies) => [
      `${name}${copies}`,
      {
        ...query,
        label: `${query.label}, ${(copies * CITIES).toLocaleString('en-US')} rows`,
        per: copies * CITIES,
        unit: 'row',
        repeats: copies === 1 ? 3 : 1,
      },
    ]),
  ),
);

/** A contender's works, from a function that gives its queries on so many copies of the cities. */
export async function atEachSize(queriesOn) {
  const named = {};
  for (const copies of SIZES) {
    for (const [name, query] of Object.entries(await queriesOn(copies)))
      named[name + copies] = query;
  }
  return named;
}
