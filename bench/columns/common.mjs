// What the suites of questions on column indexes have in common.
import { mapQuestions } from './questions.mjs';

export { packages } from '../dashboard/suite.mjs';

export const needs = 'query/compile/index-columns.d.ts';

export const warmUpRounds = 1;

/** Both of DuckDB's are peers, so each question is judged against the faster. */
export const contendersFor = (set) => [
  { name: 'lmview', module: 'lmview', variant: set },
  { name: 'DuckDB, file', module: 'duckdb', variant: `${set},file`, peer: true },
  { name: 'DuckDB, memory', module: 'duckdb', variant: `${set},memory`, peer: true },
];

export const worksFor = (set, { target, repeats: usual }) =>
  mapQuestions(set, ({ label, table, repeats = usual }) => ({
    label: table === 'views' ? `${label} (page views)` : label,
    per: 1,
    unit: 'query',
    target,
    repeats,
  }));
