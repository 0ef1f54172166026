// A column index serves keys of every kind, in any order of arrival, within any bounds.
import assert from 'node:assert/strict';
import { codec } from 'lmview';
import t from 'tap';
import { randomSource, SCALE } from '../support/index.mjs';
import { NODES } from '../support/indexed.mjs';
import { randomNode, Twins } from '../support/twins.mjs';

const ROWS = 240;

const text = (n) => `${n % 7}${n}`.padEnd([0, 0, 8, 9, 510, 511][n % 6], 'é.\0'[1 + (n % 2)]);
const wide = (n) => (n % 3 === 0 ? 2n ** 64n - 1n - BigInt(n) : BigInt(n) << BigInt(n % 50));
const ofText = { keyOf: text, prefixOf: (n) => text(n).slice(0, 1 + (n % 2)) };

const KINDS = {
  uint32: { key: codec.uint32, keyOf: (n) => n * 300 },
  uint64: { key: codec.uint64, keyOf: wide },
  'uint32 with integerKey': { key: codec.uint32, integerKey: true, keyOf: (n) => n * 300 },
  'uint64 with integerKey': { key: codec.uint64, integerKey: true, keyOf: wide },
  'text of up to 511 bytes': { key: codec.string, ...ofText },
  'text with reverseKey': { key: codec.string, reverseKey: true, ...ofText },
  'text of 12 bytes': { key: codec.string, keyOf: (n) => `${n}`.padStart(12, '0') },
  'text in the root, around the names of databases': {
    name: null,
    key: codec.string,
    keyOf: (n) => `${['a', 'lmview.0', 'lmview/', 'plain'][n % 4]}${n}`,
    prefixOf: (n) => ['l', 'lmview.', 'p'][n % 3],
  },
  tuples: {
    key: codec.tuple,
    keyOf: (n) => [`t${n % 5}`, n - 100],
    prefixOf: (n) => [`t${n % 6}`],
  },
};

/** Each mix of a lower bound, an upper bound, a prefix and a direction. */
function* allBounds(random, { keyOf, prefixOf }) {
  for (const low of [undefined, 'gt', 'gte']) {
    for (const high of [undefined, 'lt', 'lte']) {
      for (const reverse of [false, true]) {
        yield {
          ...(low && { [low]: keyOf(random(ROWS)) }),
          ...(high && { [high]: keyOf(random(ROWS)) }),
          ...(prefixOf && random(3) === 0 && { prefix: prefixOf(random(ROWS)) }),
          reverse,
        };
      }
    }
  }
}

async function pagesOf(db, query) {
  const pages = [];
  for (let after; pages.length === 0 || (after && pages.length < 4);) {
    const page = await db.find({ ...query, limit: 9, after });
    pages.push(page.entries.map(({ key }) => key));
    ({ after } = page);
  }
  return pages;
}

for (const [title, { name, keyOf, prefixOf, ...options }] of Object.entries(KINDS)) {
  t.test(title, async (t) => {
    const random = randomSource();
    const twins = new Twins(t, { name, options: { ...NODES, ...options } });
    const { env, db, plain } = twins;
    const arrivals = [(i) => i, (i) => ROWS - 1 - i, () => random(ROWS)];
    for (let round = 0; round < 3 * SCALE; round++) {
      twins.write((txn, each) => txn.clear(each));
      await twins.index([5, 16, 400][(round + title.length) % 3]);
      for (let i = 0; i < ROWS; i += 12) {
        const numbers = Array.from({ length: 12 }, (_, j) => arrivals[round % 3](i + j));
        twins.put(numbers.map((n) => [keyOf(n), randomNode(random)]));
        twins.delete([keyOf(random(ROWS))]);
      }
      await twins.check();
      env.read((txn) => {
        for (const bounds of allBounds(random, { keyOf, prefixOf })) twins.compareIn(txn, bounds);
      });
      for (const query of [{ orderBy: { weight: 'desc' } }, { where: { weight: { lt: 2 } } }]) {
        const paged = { ...query, reverse: random(2) === 0 };
        t.equal(twins.explain({ ...paged, limit: 9 }).index, 'columns');
        assert.deepEqual(await pagesOf(db, paged), await pagesOf(plain, paged));
      }
    }
  });
}
