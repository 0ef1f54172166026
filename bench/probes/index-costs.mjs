import { readFileSync } from 'node:fs';
import { copiesOf, loadCities } from '../data.mjs';
import { lookUp, withIndexes } from '../indexes/lmview.mjs';
import { operandsFrom } from '../indexes/suite.mjs';
import { envWith } from '../queries/lmview.mjs';
import { atMost, formatRatio } from '../report.mjs';
import { folder, mebibytes, medianTimes, report } from './common.mjs';

const cities = loadCities();

/** Each copy has names of its own, so that a lookup finds as many rows at any size. */
function* renamed(copies) {
  for (const city of copiesOf(cities, copies)) yield { ...city, name: city.name + (city.id >> 24) };
}

const small = await withIndexes(`${folder}/1`, renamed(1));
const large = await withIndexes(`${folder}/10`, renamed(10));
const plain = envWith(`${folder}/plain`, renamed(1));

function ratioRow(label, works, limit) {
  const [time, base] = medianTimes(works, 15);
  return [label, formatRatio(time / base), atMost(time / base, limit)];
}

const { names } = operandsFrom(cities);
const lookups = (target, copies) => {
  const asked = JSON.parse(JSON.stringify(names.map((name, i) => name + (i % copies))));
  return () => lookUp(target, asked);
};

const MOST = { where: { country: { gte: 'C' } } };
const broad = (query) =>
  [small, plain].map(
    ({ env, db }) =>
      () =>
        env.read((txn) => query(txn, db)),
  );

/** What the process holds beside the mapped file. Only Linux tells that. */
async function buildMemory({ db }) {
  const anonymous = () =>
    1024 * /RssAnon:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  globalThis.gc();
  const before = anonymous();
  let most = before;
  const timer = setInterval(() => (most = Math.max(most, anonymous())), 1);
  await db.createIndex('measured', { fields: ['name', 'country'] });
  clearInterval(timer);
  return mebibytes(most - before);
}

report([
  ratioRow('Time of a lookup at 10 times the rows', [lookups(large, 10), lookups(small, 1)], 1.5),
  ratioRow(
    'Time of an aggregate that matches most rows, with an index against without',
    broad((txn, db) => txn.aggregate(db, { ...MOST, sum: ['population'] })),
    1.2,
  ),
  ratioRow(
    'The same for a loop',
    broad((txn, db) => [...txn.keys(db, MOST)].length),
    1.2,
  ),
  ...(process.platform === 'linux'
    ? [
        [
          'Memory that a build adds, at 1 and 10 times the rows',
          `${await buildMemory(small)} and ${await buildMemory(large)}`,
        ],
      ]
    : []),
]);
