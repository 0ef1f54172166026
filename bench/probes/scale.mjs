import { open } from 'lmview';
import { formatTime } from '../report.mjs';
import {
  filterScan,
  folder,
  liveMemory,
  mebibytes,
  medianTimes,
  report,
  storeCities,
} from './common.mjs';

const env = open(folder);
const sets = [storeCities(env, 'once', 1), storeCities(env, 'ten times', 10)];
const times = medianTimes(
  sets.map(
    ({ db }) =>
      () =>
        filterScan(env, db),
  ),
);

/** What a scan holds when it is on its last row. */
function heldDuring({ db, rows }) {
  const before = liveMemory();
  return env.read((txn) => {
    let row = 0;
    for (const city of txn.values(db))
      if (city.id >= 0 && ++row === rows) return liveMemory() - before;
    throw new Error('The scan came up short.');
  });
}

report(
  sets.map((set, i) => [
    `Filter scan of ${set.rows.toLocaleString('en-US')} rows`,
    `${formatTime((times[i] * 1e6) / set.rows)} a row, holding ${mebibytes(Math.max(0, heldDuring(set)))}`,
  ]),
);
