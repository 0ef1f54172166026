// The Dashboard's questions under column indexes, on JSON against Protobuf.
import { works as questions } from '../dashboard/suite.mjs';

export { packages, warmUpRounds } from '../dashboard/suite.mjs';

export const name = 'json-dashboard';

export const title = 'Column indexes on JSON values';

export const headline = 'Columns on JSON, against Protobuf';

export const needs = 'query/json';

/** At most 1.5 times Protobuf's time. */
export const meanTarget = 0.67;

export const contenders = [
  { name: 'lmview', module: 'dashboard', variant: 'json' },
  { name: 'Protobuf', module: 'dashboard', variant: 'protobuf', peer: true },
];

export const works = Object.fromEntries(
  Object.entries(questions).map(([question, { label }]) => [
    `json.${question}`,
    { label, per: 1, unit: 'query', repeats: 3, target: meanTarget },
  ]),
);
