// Queries on the cities as JSON, on one thread.
import { CITIES } from '../data.mjs';

export const name = 'json-cities';

export const title = 'JSON values';

export const needs = 'query/json';

export const contenders = [
  { name: 'lmview', module: 'lmview' },
  {
    name: 'SQLite, JSON text',
    module: 'sqlite',
    variant: 'json',
    peer: true,
    needs: 'better-sqlite3',
  },
  {
    name: 'SQLite, JSONB',
    module: 'sqlite',
    variant: 'jsonb',
    peer: true,
    needs: 'better-sqlite3',
  },
  { name: 'lmdb-js', module: 'lmdb-js' },
];

const scan = (label, target) => ({
  label,
  per: CITIES,
  unit: 'row',
  repeats: 3,
  target,
  against: 'SQLite, JSON text',
  also: { 'SQLite, JSONB': 1.2, 'lmdb-js': 4 },
});

export const works = {
  jsonText: scan('Text filter on JSON', 2.5),
  jsonNumber: scan('Number filter on JSON', 2.5),
  jsonGroupSum: scan('Group JSON by text, with a sum', 3),
  jsonLookup: {
    label: 'Look JSON up by an indexed text, and read another field',
    per: Math.ceil(CITIES / 4),
    unit: 'query',
    target: 1,
  },
};
