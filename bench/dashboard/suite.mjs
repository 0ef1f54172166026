// A dashboard's questions on one thread, with no secondary index.
import { sized } from '../data.mjs';

export const title = 'Dashboard, with no index';

export const headline = 'Dashboard with no index, against SQLite';

export const needs = 'query';

/** They hold and read the flights, so no contender can do without them. */
export const packages = ['vega-datasets', '@duckdb/node-api'];

/** SQLite takes seconds for a question, and one run warms up a loop over this many rows. */
export const warmUpRounds = 1;

export const meanTarget = 4;

export const contenders = [
  { name: 'lmview', module: 'lmview' },
  { name: 'better-sqlite3', module: 'sqlite', peer: true, needs: 'better-sqlite3' },
  { name: 'JS loop', module: 'loop' },
  { name: 'DuckDB', module: 'duckdb' },
];

export const FLIGHTS = sized(3_000_000);
export const ORDERS = sized(300_000);
export const CUSTOMERS = sized(50_000);
export const PRODUCTS = sized(5_000);

/** A route with fewer flights is left out of the ranking. */
export const BUSY_ROUTE = sized(500);

const worksOn = (per, unit, labels) =>
  Object.entries(labels).map(([name, label]) => [
    name,
    { label, per, unit, target: 2, also: { 'JS loop': 2 } },
  ]);

export const works = Object.fromEntries([
  ...worksOn(FLIGHTS, 'flight', {
    delayByHour: 'Mean delay by hour of the day',
    lateByDay: 'Late flights by day',
    delayHistogram: 'Histogram of delays',
    worstRoutes: 'The 10 busy routes with most delay',
    hubs: 'The 10 airports with most destinations',
    delayPercentiles: 'Median and p95 delay by airport',
    milesByState: 'Miles by state, through a join',
    delayedPage: 'A page of delayed flights, with a total',
  }),
  ...worksOn(ORDERS, 'order', {
    revenueByDay: 'Revenue of line items by day in Berlin',
    marginByCategory: 'Margin of line items by joined category',
    topCustomers: 'The top 10 customers',
    buyersByCountry: 'Distinct buyers by joined country',
    valueByChannel: "Median and p95 order by a map's value",
    tagFacets: 'Facets over tags',
    basketSizes: 'Mean value of a line by size of basket',
    coupons: 'Revenue by coupon, whatever its case',
  }),
]);

/** Engines round differently when they interpolate and divide. Integers must be exact. */
function plain(value) {
  if (value === null || typeof value === 'string' || typeof value === 'bigint') return value;
  const number = Number(value);
  return Number.isInteger(number) ? number : Number(number.toPrecision(10));
}

/** A work, from a question that gives rows. The rows become comparable text after the clock has stopped. */
export const workOf = (question) => async () => {
  const rows = await question();
  return { toJSON: () => rows.map((row) => row.map(plain).join()).join(';') };
};

export const worksOf = (questions) =>
  Object.fromEntries(Object.keys(works).map((name) => [name, workOf(questions[name])]));
