// A store of flights alone, for the probes that write.
import assert from 'node:assert/strict';
import { loadFlights } from '../dashboard/data.mjs';
import { openStore } from '../dashboard/store.mjs';
import { COLUMNS } from './store.mjs';

/** This many flights, whose positions serve as their keys. */
export async function firstFlights(folder, count) {
  const records = [];
  for (const [, flight] of (await loadFlights(folder)).flights())
    if (records.push(flight) === count) break;
  return records;
}

export async function emptyStore(path, { indexed, ...options }) {
  const store = openStore(path, options);
  if (indexed) await store.flights.createIndex('stats', { columns: COLUMNS.flights });
  return store;
}

/** Appends [key, flight] pairs in one transaction. */
export function load({ env, flights }, entries) {
  env.writeSync((txn) => {
    for (const [key, flight] of entries) txn.put(flights, key, flight, { append: true });
  });
}

/** Throws unless the store's totals, from its index if it has one, are those of these records. */
export function checkTotals({ env, flights }, records) {
  const { count, sum } = env.read((txn) => txn.aggregate(flights, { sum: ['delay'] }));
  assert.equal(count, records.length);
  assert.equal(
    sum.delay,
    records.reduce((total, { delay }) => total + delay, 0),
  );
}
