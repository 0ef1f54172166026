import { codec, open, TextSet } from 'lmview';
import { atMost, formatRatio } from '../report.mjs';
import { folder, liveMemory, mebibytes, report } from './common.mjs';
import { sized } from '../data.mjs';

const KEYS = sized(1_000_000);
const env = open(folder);
const db = env.database('keys', { key: codec.text });
env.writeSync((txn) => {
  for (let row = 0; row < KEYS; row++)
    txn.put(db, `user${String(row).padStart(6, '0')}`, '', { append: true });
});

function sizeOf(set, convert) {
  const before = liveMemory();
  env.read((txn) => {
    for (const key of txn.keys(db)) set.add(convert(key));
  });
  const size = liveMemory() - before;
  if (set.size !== KEYS) throw new Error('Keys went missing.');
  return size;
}

const sets = [new TextSet(), new Set()];
const ours = sizeOf(sets[0], (key) => key);
const strings = sizeOf(sets[1], String);
report([
  [
    `${sets[0].size.toLocaleString('en-US')} keys of 10 bytes: \`TextSet\` against a \`Set\` of strings`,
    `${mebibytes(ours)} against ${mebibytes(strings)}, ${formatRatio(ours / strings)}`,
    atMost(ours / strings, 0.5),
  ],
]);
