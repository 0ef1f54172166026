// Searches by a scan and through a word index, between random writes, against the plain loop.
import assert from 'node:assert/strict';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { randomSource, SCALE, tempEnv } from '../support/index.mjs';
import { plainSearch, randomSearch, randomText } from '../support/searches.mjs';
import { typeOf } from '../support/shop.mjs';

const FIELDS = ['text', 'status', 'tags'];
const KEYS = 1500;
const SETUPS = {
  Protobuf: { key: codec.uint32, value: message(typeOf('Order')) },
  'JSON, under integer keys': { key: codec.uint32, value: codec.json, integerKey: true },
  'compressed JSON, in one field': {
    key: codec.uint32,
    value: codec.compressed(codec.json, { threshold: 60 }),
  },
};

const randomOrder = (random) => ({
  small: random(10),
  text: randomText(random),
  status: randomText(random, 3),
  tags: Array.from({ length: random(3) }, () => randomText(random, 3)),
});

const brief = (entries) => Array.from(entries, ({ key, score }) => [key, score.toPrecision(12)]);

/** The query's other options, and the same as a step of the plain loop. */
function randomOptions(random) {
  const options = {};
  if (random(3) === 0) options.where = { small: { lt: random(10) } };
  if (random(6) === 0) options.gte = random(KEYS);
  if (random(6) === 0) options.orderBy = { small: 'desc' };
  if (random(10) === 0) options.reverse = true;
  const arrange = (matches) => {
    const kept = matches
      .filter(
        ({ key, value }) =>
          value.small < (options.where?.small.lt ?? 10) && key >= (options.gte ?? 0),
      )
      .sort((a, b) => (options.orderBy ? b.value.small - a.value.small : b.score - a.score));
    return options.reverse ? kept.reverse() : kept;
  };
  return { options, arrange };
}

for (const [name, setup] of Object.entries(SETUPS)) {
  t.test(name, async (t) => {
    const random = randomSource();
    const env = tempEnv(t, { noSync: true });
    const dbs = ['indexed', 'plain'].map((each) => env.database(each, setup));
    const [indexed] = dbs;
    const fields = name.includes('one field') ? ['text'] : FIELDS;
    let model = new Map();
    let [compared, found] = [0, 0];

    function write(txn, count, records) {
      for (let i = 0; i < count; i++) {
        const key = random(KEYS);
        const old = records.get(key);
        const value = random(4)
          ? old && random(5) === 0
            ? { ...old, small: random(10) }
            : randomOrder(random)
          : undefined;
        for (const db of dbs) value ? txn.put(db, key, value) : txn.delete(db, key);
        value ? records.set(key, value) : records.delete(key);
      }
    }

    function ask(records) {
      const entries = Array.from(records, ([key, value]) => ({ key, value })).sort(
        (a, b) => a.key - b.key,
      );
      const asked = randomSearch(random, fields);
      const { options, arrange } = randomOptions(random);
      const expected = arrange(plainSearch(entries, asked));
      const query = { ...options, search: asked.search };
      compared++;
      found += expected.length > 0;
      return { query, expected, label: JSON.stringify(query) };
    }

    function compareIn(txn, records) {
      const { query, expected, label } = ask(records);
      const page = { offset: random(3) * random(20), limit: random.pick([1, 10, 10, 300, 1e6]) };
      const { orderBy, ...unsorted } = query;
      for (const db of dbs) {
        const wanted = brief(expected.slice(page.offset, page.offset + page.limit));
        assert.deepEqual([label, brief(txn.range(db, { ...query, ...page }))], [label, wanted]);
        assert.equal(txn.count(db, { ...unsorted, orderBy }), expected.length, label);
        const first = expected
          .toSorted((a, b) => (a.key - b.key) * (query.reverse ? -1 : 1))
          .slice(0, page.limit);
        assert.equal(
          txn.aggregate(db, { ...unsorted, limit: page.limit, sum: ['small'] }).sum.small,
          first.reduce((all, { value }) => all + value.small, 0),
          label,
        );
        const { count, sum } = txn.aggregate(db, { ...unsorted, sum: ['small'] });
        assert.deepEqual(
          [count, sum.small],
          [expected.length, expected.reduce((all, { value }) => all + value.small, 0)],
          label,
        );
      }
    }

    async function comparePages() {
      const { query, expected, label } = ask(model);
      const limit = Math.ceil(expected.length / 3) + random(2) || 1;
      for (const db of dbs) {
        const entries = [];
        let after;
        do {
          const page = await db.find({ ...query, limit, after, total: true });
          assert.equal(page.total, expected.length, label);
          entries.push(...page.entries);
          after = page.after;
        } while (after);
        assert.deepEqual([label, brief(entries)], [label, brief(expected)]);
      }
    }

    env.writeSync((txn) => write(txn, 2000, model));
    const built = indexed.createIndex('words', { words: fields });
    for (let i = 0; i < 5; i++) await env.write((txn) => write(txn, 20, model));
    await built;
    for (let round = 0; round < 12 * SCALE; round++) {
      const records = new Map(model);
      const txn = env.beginWrite();
      if (round % 12 === 7) for (const db of dbs) (txn.clear(db), records.clear());
      write(txn, records.size === 0 ? 2000 : random.pick([1, 30, 30, 400]), records);
      compareIn(txn, records);
      if (random(4) === 0 && round % 12 !== 7) txn.abort();
      else (txn.commit(), (model = records));
      for (let i = 0; i < 5; i++) env.read((snapshot) => compareIn(snapshot, model));
      await comparePages();
      assert.deepEqual(await indexed.verifyIndex('words'), { missing: 0, extra: 0 });
    }
    t.ok(found > compared / 4, `${found} of ${compared} searches had matches`);
    const search = { text: 'red', fields: ['text'] };
    t.equal(env.read((txn) => txn.explain(indexed, { search })).index, 'words');
  });
}
