// Two threads against one, on each question that takes a column index over 5 ms.
import { queryOf } from '../columns/lmview.mjs';
import { QUESTIONS } from '../columns/questions.mjs';
import { openColumnStore, sharedStore } from '../columns/store.mjs';
import { median } from '../compare.mjs';
import { packages } from '../dashboard/suite.mjs';
import { sized } from '../data.mjs';
import { atLeast, formatRatio, formatTime, geometricMean } from '../report.mjs';
import { folder, report, requirePackages } from './common.mjs';

requirePackages('column-threads', packages);

const LONG_MS = sized(5);
const TARGET = 1.6;

const store = openColumnStore(await sharedStore(folder));

async function timeOn([db, query], threads) {
  const start = performance.now();
  await db[query.select ? 'find' : 'aggregate']({ ...query, threads });
  return performance.now() - start;
}

const results = [];
for (const question of Object.values({ ...QUESTIONS.filters, ...QUESTIONS.computed })) {
  const asked = queryOf(store, question);
  await timeOn(asked, 2);
  const rounds = [];
  for (let round = 0; round < 5; round++)
    rounds.push([await timeOn(asked, 1), await timeOn(asked, 2)]);
  const ms = median(rounds.map(([one]) => one));
  const ratio = median(rounds.map(([one, two]) => one / two));
  if (ms > LONG_MS) results.push({ label: question.label, ms, ratio });
}

const mean = geometricMean(results.map(({ ratio }) => ratio));
const rows = results.map(({ label, ms, ratio }) => [
  `${label}, on columns: two threads against one`,
  `${formatRatio(ratio)}, from ${formatTime(ms * 1e6)}`,
  atLeast(ratio, TARGET),
]);
if (rows.length > 0)
  rows.push([
    `The geometric mean of those ${rows.length}`,
    formatRatio(mean),
    atLeast(mean, TARGET),
  ]);
report(rows);
