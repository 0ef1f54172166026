// Ten million of each, with no turn of the event loop. Growth is counted from the first million.
import { open } from 'lmview';
import { folder, mebibytes, report } from './common.mjs';
import { sized } from '../data.mjs';

const env = open(folder);
const db = env.database('rows');
env.writeSync((txn) => ['a', 'b', 'c'].forEach((key) => txn.put(db, key, key)));

function growth(step) {
  const repeat = (count) => {
    for (let i = 0; i < count; i++) step();
    return process.memoryUsage.rss();
  };
  const before = repeat(sized(1e6));
  return mebibytes(Math.max(0, repeat(sized(9e6)) - before));
}

const txn = env.beginRead();
const gets = growth(() => txn.get(db, 'b'));
const ranges = growth(() => txn.values(db).next());
const transactions = growth(() => env.read((each) => each.has(db, 'b')));
report([
  [
    'Resident growth over 10 million gets / abandoned ranges / transactions',
    `${gets} / ${ranges} / ${transactions}`,
  ],
]);
