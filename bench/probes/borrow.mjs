// Each loan or copy is made in a transaction of its own, and then one byte of each page is read.
import { setImmediate } from 'node:timers/promises';
import { codec, open } from 'lmview';
import { formatTime } from '../report.mjs';
import { folder, medianTimes, report } from './common.mjs';
import { sized } from '../data.mjs';

const env = open(folder);
const db = env.database('values', { key: codec.uint32 });
const rows = [];
for (const kibibytes of [4, 16, 32, 64, 128, 256, 1024, 16384]) {
  env.writeSync((txn) => txn.put(db, kibibytes, Buffer.alloc(kibibytes << 10, 1)));
  const repeats = sized(Math.min(1000, 131072 / kibibytes));
  const through = (method) => () => {
    for (let i = 0; i < repeats; i++) {
      env.read((txn) => {
        const array = txn.get(db, kibibytes)[method]();
        for (let at = 0; at < array.length; at += 4096)
          if (array[at] !== 1) throw new Error('A wrong byte.');
      });
    }
  };
  const [borrow, copy] = medianTimes([through('borrow'), through('copy')]).map(
    (ms) => (ms * 1e6) / repeats,
  );
  rows.push(
    `${kibibytes.toLocaleString('en-US')} KiB: ${formatTime(borrow)} / ${formatTime(copy)}`,
  );
  await setImmediate();
}
report([['`borrow()` / `copy()`, reading every page', rows.join('; ')]]);
