// Our own search, on trees that are large enough for it to guess where in a page a key lies.
import assert from 'node:assert/strict';
import { codec } from 'lmview';
import t from 'tap';
import { randomSource, SCALE, tempEnv } from '../support/index.mjs';

const ROWS = 12_000;
const PADDING = Buffer.alloc(100);

const number = (value, size) => Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex');
const bytes = (random, size, alphabet) =>
  Buffer.from(Array.from({ length: size }, () => (alphabet ? random.pick(alphabet) : random(256))));

const SHAPES = {
  counters: (row) => number(3 * row, 4),
  'three bytes': (row) => number(7 * row, 3),
  decimals: (row) => Buffer.from(`a long prefix:${String(3 * row).padStart(8, '0')}`),
  'far from even': (row, random) => number(2 ** (row % 40) * 4096 + random(4096), 8),
  hashes: (_, random) => bytes(random, 16),
  'any size, with zeros': (_, random) => bytes(random, 1 + random(14), [0, 0, 1, 0x39, 0xff]),
};

/** The key itself, or one beside it that may be missing. */
function near(key, random) {
  const changed = Buffer.from(key);
  changed[random(4) ? key.length - 1 : random(key.length)] += random.pick([1, -1, 128]);
  const shorter = key.subarray(0, Math.max(key.length - 1, 1));
  return random.pick([key, key, changed, changed, shorter, Buffer.concat([key, Buffer.of(0)])]);
}

function firstFrom(sorted, key) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

for (const [shape, keyOf] of Object.entries(SHAPES)) {
  t.test(`gets and seeks find what a sorted list has: ${shape}`, async (t) => {
    const env = tempEnv(t, { noSync: true });
    const random = randomSource();
    const keys = Array.from({ length: 2 * ROWS }, (_, row) => keyOf(row, random));
    const sorted = [...new Set(keys.map((key) => key.toString('hex')))].sort();
    const shuffled = keys.map((key) => [random(1e9), key]).sort(([a], [b]) => a - b);
    for (const [name, order] of Object.entries({
      keys,
      shuffled: shuffled.map(([, key]) => key),
    })) {
      const db = env.database(name, { key: codec.bytes });
      env.writeSync((txn) =>
        order.forEach((key) => txn.put(db, key, Buffer.concat([key, PADDING]))),
      );
      const keyIn = (value) => value?.copy().subarray(0, -PADDING.length).toString('hex');
      env.read((txn) => {
        t.ok(txn.stat(db).leafPages > 256 && txn.stat(db).depth > 2, 'it is large enough');
        for (let round = 0; round < 200 * SCALE; round++) {
          const asked = Array.from({ length: 20 }, () => near(random.pick(keys), random));
          const many = txn.getMany(db, asked);
          asked.forEach((key, i) => {
            const at = firstFrom(sorted, key.toString('hex'));
            const expected = sorted[at] === key.toString('hex') ? sorted[at] : undefined;
            assert.deepEqual([keyIn(txn.get(db, key)), keyIn(many[i])], [expected, expected]);
            const following = Array.from(txn.values(db, { gte: key, limit: 3 }), keyIn);
            assert.deepEqual(following, sorted.slice(at, at + 3));
          });
        }
      });
    }
  });
}
