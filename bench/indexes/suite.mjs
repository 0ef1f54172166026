// Queries through an index, and its upkeep, against SQLite's prepared statements on the same indexes.
import { OTHER_BUILD } from '../compare.mjs';
import { CITIES, randomRows } from '../data.mjs';

export const title = 'Indexes';

export const contenders = [
  { name: 'lmview', module: 'lmview' },
  { name: 'better-sqlite3', module: 'sqlite', peer: true, needs: 'better-sqlite3' },
];

const QUERIES = Math.ceil(CITIES / 4);

export const COMMITS = Math.ceil(CITIES / 20);

export const INDEXES = { byName: ['name'], byCountry: ['country', 'population'] };

/** The names and the countries to ask for: those of random cities. */
export function operandsFrom(cities) {
  const picked = randomRows(QUERIES, cities.length).map((row) => cities[row]);
  return JSON.parse(
    JSON.stringify({
      names: picked.map(({ name }) => name),
      countries: picked.map(({ country }) => country),
    }),
  );
}

export const works = {
  lookup: {
    label: 'Look up by a text field, and read another',
    per: QUERIES,
    unit: 'query',
    target: 1.2,
  },
  top20: {
    label: 'Equality, then the top 20 by the next field',
    per: QUERIES,
    unit: 'query',
    target: 1,
  },
  buildName: {
    label: 'Build an index on a text field, at 10 times the rows',
    per: 10 * CITIES,
    unit: 'row',
    target: 1,
  },
  buildPair: {
    label: 'Build an index on two fields, at 10 times the rows',
    per: 10 * CITIES,
    unit: 'row',
    target: 1,
  },
  load: {
    label: 'Load under two indexes, in one durable transaction',
    per: CITIES,
    unit: 'row',
    target: 1,
  },
  plainLoad: {
    label: 'Load with no index, in one durable transaction',
    per: CITIES,
    unit: 'row',
    also: { [OTHER_BUILD]: 1 },
  },
  plainCommits: {
    label: 'Commit each row, with no index and no sync',
    per: COMMITS,
    unit: 'row',
    also: { [OTHER_BUILD]: 1 },
  },
};
