// Each question as one native query on one thread, which a column index must serve.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { aggregatesOn, delayedPageOn, rowOf, worksOn } from '../dashboard/lmview.mjs';
import { workOf } from '../dashboard/suite.mjs';
import { mapQuestions } from './questions.mjs';
import { openColumnStore, sharedStore } from './store.mjs';
import { scatteredUpdates } from './updates.mjs';

/** A question's [database, query]. It throws unless the column index serves the query. */
export function queryOf(store, { label, table, query, dashboard, readsRecords }) {
  const [db, asked] = dashboard
    ? { ...aggregatesOn(store), delayedPage: delayedPageOn(store) }[dashboard]
    : [store[table], query];
  // Without a measure, `explain` would take a count for a query that gives entries.
  const explained = asked.select ? asked : { sum: [], ...asked };
  const { index, text } = store.env.read((txn) => txn.explain(db, explained));
  assert(
    index === 'stats' && (readsRecords || text.includes('from the columns')),
    `"${label}" is not answered from the column index:\n${text}`,
  );
  return [db, asked];
}

async function changedCopy(path, folder) {
  cpSync(path, folder, { recursive: true });
  const store = openColumnStore(folder);
  for (const { table, keys, change } of scatteredUpdates()) {
    const records = await store[table].getMany(keys);
    store.env.writeSync((txn) => {
      for (const [i, old] of records.entries())
        txn.put(store[table], keys[i], { ...old, ...change(old) });
    });
  }
  return store;
}

const rowsOf = (txn, db, query) =>
  query.select
    ? Array.from(txn.range(db, query), ({ key, value }) => [key, ...Object.values(value)])
    : [txn.aggregate(db, query)].flat().map(rowOf);

export async function setUp(folder, cities, inputs, set) {
  const path = await sharedStore(folder);
  const store = set === 'changed' ? await changedCopy(path, folder) : openColumnStore(path);
  const dashboardWorks = worksOn(store);
  return mapQuestions(set, (question) => {
    const [db, query] = queryOf(store, question);
    if (question.dashboard) return dashboardWorks[question.dashboard];
    return workOf(() => store.env.read((txn) => rowsOf(txn, db, query)));
  });
}
