// A query gives the answer of the plain loop over the getters, with indexes and without.
import assert from 'node:assert/strict';
import { codec } from 'lmview';
import { message, validate } from 'lmview/protobuf';
import t from 'tap';
import { codeOf, randomSource, SCALE, SEED, tempEnv } from '../support/index.mjs';
import { oddRecord, TEXTS } from '../support/odd-records.mjs';
import { RandomQuery } from '../support/plain-loop.mjs';
import { RandomIndex } from '../support/random-indexes.mjs';
import { messageCondition, valueCondition } from '../support/random-queries.mjs';
import { damage } from '../support/random-records.mjs';
import { randomSchemas } from '../support/random-schemas.mjs';

const KEYS = 500;
// An emulator takes twenty times as long.
const schemas = randomSchemas(randomSource(), 12 * SCALE).slice(
  0,
  process.env.LMVIEW_TEST_ON === 'arm64' ? 1 : undefined,
);

const cases = schemas.flatMap((schema, index) =>
  [0, 4].map((indexCount) => ({ ...schema, index, indexCount })),
);

for (const { description, libraries, text, index, indexCount } of cases) {
  const open = async (t, oddness) => {
    const random = randomSource(SEED + index);
    const env = tempEnv(t, { noSync: true });
    const flags = { key: codec.uint32, integerKey: index % 3 === 2 };
    const dbs = libraries.map((schema) => env.database('db', { ...flags, value: message(schema) }));
    const record = () => oddRecord(description, random, oddness);
    env.writeSync((txn) => {
      for (let key = 0; key < KEYS; key++) txn.put(dbs[0], key, record());
    });
    const indexes = Array.from(
      { length: indexCount },
      () => new RandomIndex(random, description),
    ).filter(({ fields }) => fields.length > 0);
    for (const [i, { fields }] of indexes.entries()) {
      await dbs[i % 2].createIndex(`i${i}`, { fields });
      await dbs[1 - (i % 2)].createIndex(`i${i}`, {
        fields,
        onProgress: () => assert.fail(`The libraries differ on ${fields} of ${text}`),
      });
    }
    const verify = async () => {
      for (const i of indexes.keys())
        assert.deepEqual(await dbs[0].verifyIndex(`i${i}`), { missing: 0, extra: 0 });
    };
    return { random, env, dbs, record, indexes, verify };
  };

  t.test(`schema ${index}, ${indexCount} indexes, between random writes`, async (t) => {
    const { random, env, dbs, record, indexes, verify } = await open(
      t,
      [0, 6, 200][index % 4] ?? 40,
    );
    let matched = 0;
    let indexed = 0;
    for (let round = 0; round < 40 + 15 * indexes.length; round++) {
      const db = dbs[round % 2];
      const query =
        round < 40 ? new RandomQuery(random, description, KEYS) : random.pick(indexes).query(KEYS);
      indexed += env.read((txn) => txn.explain(db, query.search).index !== null);
      try {
        const expected = env.read((txn) => query.check(txn, db));
        matched += expected.keys.length > 0;
        await query.checkInBackground(db, expected);
        if (round % 5 > 0) continue;
        env.writeSync((txn) => {
          for (let i = 0; i < 30; i++) txn.put(db, random(KEYS), record());
          const doomed = new Set(query.check(txn, db).keys.slice(0, 20));
          const left = [...txn.keys(db)].filter((key) => !doomed.has(key));
          assert.equal(
            txn.deleteMany(db, { ...query.search, where: query.where ?? {}, limit: 20 }),
            doomed.size,
          );
          assert.deepEqual([...txn.keys(db)], left);
        });
      } catch (error) {
        throw Object.assign(error, { schema: text, library: round % 2 });
      }
    }
    await verify();
    t.ok(matched > 10, `${matched} queries had matches`);
    t.ok(indexed >= 4 * indexes.length, `${indexed} used an index`);
  });

  t.test(`schema ${index}, ${indexCount} indexes, with a damaged record`, async (t) => {
    const { random, env, dbs, record, indexes, verify } = await open(t, index % 2 ? 0 : 10);
    const tally = { answered: 0, refused: 0 };
    const bounds = { lt: 120 };
    const [{ name }] = description.fields;
    for (let round = 0; round < 60; round++) {
      const db = dbs[round % 2];
      const [where, test] = messageCondition(random, description);
      const refusal = codeOf(() =>
        env.writeSync((txn) => txn.put(db, 100, damage(record(), random))),
      );
      if (refusal) {
        assert.deepEqual([refusal, indexes.length > 0], ['ERR_MALFORMED_MESSAGE', true]);
        tally.refused++;
      }
      env.read((txn) => {
        const view = txn.get(db, 100);
        const passes = ({ value }) => codeOf(() => assert.ok(test(value))) === undefined;
        const expected = [...txn.range(db, bounds)].filter(passes).map(({ key }) => key);
        const found = [];
        try {
          for (const key of txn.keys(db, { ...bounds, where })) found.push(key);
          tally.answered++;
        } catch (error) {
          assert.deepEqual([error.code, error.key], ['ERR_MALFORMED_MESSAGE', 100]);
          assert.throws(() => validate(view), { code: 'ERR_MALFORMED_MESSAGE' });
          found.push(...expected.filter((key) => key >= 100));
          tally.refused++;
        }
        assert.deepEqual(found, expected);
        // Every record could match this, so one whose first getter throws must be refused.
        const single = description.fields.find(
          ({ label, message }) => label === 'single' && !message,
        );
        if (single && indexes.length === 0 && codeOf(() => view[name])) {
          const all = { OR: [{ [single.name]: null }, { [single.name]: { not: null } }] };
          assert.throws(() => txn.count(db, { where: all }), { key: 100 });
        }
      });
    }
    await verify();
    t.ok(tally.answered > 10 && tally.refused > 5, JSON.stringify(tally));
  });
}

for (const name of ['text', 'string', 'latin1', 'utf16', 'bytes']) {
  for (const flags of [{}, { dupSort: true }, { reverseKey: true }, { name: null }]) {
    t.test(`values of codec.${name}, ${JSON.stringify(flags)}`, async (t) => {
      const random = randomSource();
      const env = tempEnv(t, { noSync: true });
      const { name: dbName = 'db', ...options } = flags;
      env.database('k100x');
      const raw = env.database(dbName, options);
      const db = env.database(dbName, { value: codec[name] });
      env.writeSync((txn) => {
        for (let i = 0; i < 600; i++) {
          const text = random.pick([...TEXTS.slice(1, -1), 'a\ud83d', '\ude00b']);
          const bytes = Buffer.from(
            text,
            name === 'utf16' ? 'utf16le' : random.pick(['utf8', 'latin1']),
          );
          txn.put(raw, `k${random(300)}`, random(9) ? bytes : bytes.subarray(0, 3));
        }
      });
      const owned = (value) => (name === 'bytes' ? value.copy() : String(value));
      for (let round = 0; round < 40 * SCALE; round++) {
        const [where, test] = valueCondition(random, name === 'bytes' ? 'bytes' : 'string');
        const bounds = { reverse: random(2) === 0, prefix: random.pick([undefined, 'k1']) };
        const entries = (query) =>
          env.read((txn) =>
            Array.from(txn.range(db, query), ({ key, value }) => ({ key, value: owned(value) })),
          );
        const expected = entries(bounds).filter(({ value }) => test(value));
        assert.deepEqual(entries({ ...bounds, where }), expected, JSON.stringify(where));
        const found = [];
        let page = {};
        do {
          page = await db.find({ ...bounds, where, limit: 97, after: page.after });
          found.push(...page.entries);
        } while (page.after);
        assert.deepEqual(found, expected, JSON.stringify(where));
      }
      t.pass('all agree');
    });
  }
}
