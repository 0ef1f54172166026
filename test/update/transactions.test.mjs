// Updates among indexes, callbacks and other writers.
import { codec } from 'lmview';
import t from 'tap';
import { codeOf, hex, tempEnv } from '../support/index.mjs';
import { checkIndexes, fillNodes, nodeFor, NODES, withSegmentRows } from '../support/indexed.mjs';

const ONE_MORE = { weight: { increment: 1 } };
const OWN = () => Object.assign(new Error('own'), { code: 'OWN' });
const contents = (env, db) =>
  env.read((txn) =>
    Array.from(txn.values(env.database(db.name, { key: codec.uint32 })), (bytes) => bytes.copy()),
  );
const count = (env, db, where) => env.read((txn) => txn.count(db, { where }));
const sum = (env, db) => env.read((txn) => txn.aggregate(db, { sum: ['weight'] }).sum.weight);

async function indexed(t, options, size = 200) {
  const env = tempEnv(t, { noSync: true, ...options });
  const db = fillNodes(env, size);
  await db.createIndex('label', { fields: ['label'], unique: size < 997 });
  await db.createIndex('weight', { fields: ['weight', 'deltas'] });
  await db.createIndex('columns', withSegmentRows(64, { columns: ['weight', 'deltas', 'label'] }));
  return { env, db };
}

/** Keeps the thread past a step's time, so that each step is short. */
const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);

for (const writeMap of [false, true]) {
  t.test(`indexes follow, with writeMap ${writeMap}`, async (t) => {
    const { env, db } = await indexed(t, { writeMap });
    t.equal(await db.update(1, { label: 'new', deltas: { push: 9 } }), true);
    t.equal(await db.update(999, ONE_MORE), false);
    t.equal(await db.update(1, ONE_MORE, { where: { label: 'n1' } }), false);
    t.equal(await db.update(1, () => t.fail(), { where: { label: 'n1' } }), false);
    const before = sum(env, db);
    t.equal(
      await env.write((txn) => txn.updateMany(db, { where: { weight: { gte: 0 } } }, ONE_MORE)),
      200,
    );
    t.equal(await db.updateMany({}, (old) => ({ weight: old.weight + 1, deltas: null })), 200);
    t.equal(sum(env, db), before + 400);
    await checkIndexes(db);
  });

  t.test(`a refusal leaves nothing, with writeMap ${writeMap}`, async (t) => {
    const { env, db } = await indexed(t, { writeMap });
    await db.keepChanges();
    await db.update(150, { weight: 2 ** 31 - 1 });
    const before = contents(env, db);
    const REFUSALS = [
      ['ERR_UNIQUE_VIOLATION', (txn) => txn.update(db, 1, { weight: 5, label: 'n2' })],
      ['ERR_INVALID_VALUE', (txn) => txn.update(db, 150, { label: 'new', ...ONE_MORE })],
      ['ERR_UNIQUE_VIOLATION', (txn) => txn.updateMany(db, {}, { label: 'same' })],
      ['ERR_INVALID_VALUE', (txn) => txn.updateMany(db, {}, ONE_MORE)],
      ['ERR_INVALID_VALUE', (txn) => txn.updateMany(db, {}, (old) => ({ weight: old.weight + 1 }))],
      [
        'OWN',
        (txn) =>
          txn.updateMany(db, {}, ({ label }) => {
            if (label === 'n99') throw OWN();
            return ONE_MORE;
          }),
      ],
      ['ERR_ASYNC_CALLBACK', (txn) => txn.update(db, 1, async () => ONE_MORE)],
      ['ERR_ASYNC_CALLBACK', (txn) => txn.updateMany(db, {}, async () => ONE_MORE)],
      ['ERR_INVALID_ARGUMENT', (txn) => txn.update(db, 1, () => undefined)],
      ['ERR_INVALID_OPTION', (txn) => txn.updateMany(db, { where: undefined }, { weight: 1 })],
      ['ERR_INVALID_OPTION', (txn) => txn.update(db, 1, { weight: 1 }, { were: {} })],
    ];
    const position = env.read((txn) => txn.changePosition(db));
    for (const [code, refused] of REFUSALS) {
      let caught;
      const ending = codeOf(() =>
        env.writeSync((txn) => void (caught = codeOf(() => refused(txn)))),
      );
      t.equal(caught, code, String(refused));
      // Without child transactions, one that has changed some of the records can only roll back.
      t.ok(ending === undefined || (writeMap && ending === 'MDB_BAD_TXN' && /Many/.test(refused)));
      t.ok(Buffer.concat(contents(env, db)).equals(Buffer.concat(before)));
    }
    t.equal(
      env.read((txn) => txn.changePosition(db)),
      position,
    );
    await checkIndexes(db);
  });

  t.test(`a failed db.updateMany counts what it changed, with writeMap ${writeMap}`, async (t) => {
    const { env, db } = await indexed(t, { writeMap }, 30);
    const error = await db
      .updateMany(
        {},
        ({ label }) => (pause(), label === 'n20' ? { label: 'n0' } : { word: 'done' }),
      )
      .catch((error) => error);
    t.match(error, { code: 'ERR_UNIQUE_VIOLATION', changed: count(env, db, { word: 'done' }) });
    t.ok(error.changed > 0);
    await t.rejects(db.updateMany({}, { misspelt: 1 }), { code: 'ERR_INVALID_VALUE', changed: 0 });
    await checkIndexes(db);
  });
}

t.test('errors name the key, and other codecs are refused', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = fillNodes(env, 3);
  await env.database('db', { key: codec.uint32 }).put(1, hex('1a 02 0a05'));
  await t.rejects(db.update(1, { 'left.weight': 1 }), { code: 'ERR_MALFORMED_MESSAGE', key: 1 });
  await t.rejects(db.update(2, { count: { decrement: 1 } }), {
    code: 'ERR_INVALID_VALUE',
    key: 2,
    message: /count/,
  });
  for (const options of [
    { value: codec.text },
    { value: { ...codec.json } },
    { ...NODES, dupSort: true },
  ])
    await t.rejects(
      env.database(`other${options.dupSort}`, options).update(options.key ? 1 : 'a', {}),
      { code: 'ERR_UNSUPPORTED' },
    );
});

t.test('functions read and write, and callbacks are joined', async (t) => {
  const { env, db } = await indexed(t);
  await db.update(1, () => (db.update(2, { weight: 7 }), { weight: db.get(2).weight + 1 }));
  t.strictSame([db.get(1).weight, db.get(2).weight], [8, 7]);
  await db.update(1, () => (db.update(1, ONE_MORE), ONE_MORE));
  t.equal(db.get(1).weight, 10);
  t.equal(await db.update(3, () => (db.delete(3), ONE_MORE)), false);
  t.equal(
    env.writeSync((txn) =>
      txn.updateMany(db, { gte: 10, lt: 13 }, () => (txn.delete(db, 11), ONE_MORE)),
    ),
    2,
  );

  let joined, many;
  await t.rejects(
    env.write(() => {
      joined = db.update(1, ONE_MORE).catch((error) => error);
      many = db.updateMany({}, ONE_MORE).catch((error) => error);
      t.equal(db.get(1).weight, 11);
      t.equal(
        codeOf(() => db.update(1, { label: 'n2' })),
        'ERR_UNIQUE_VIOLATION',
      );
      throw OWN();
    }),
    { code: 'OWN' },
  );
  t.type(await joined, Error);
  t.match(await many, { code: 'ERR_WRITE_IN_PROGRESS' });
  await t.rejects(
    db.update(1, () => {
      db.update(1, ONE_MORE).catch(() => undefined);
      throw OWN();
    }),
    { code: 'OWN' },
  );
  t.equal(db.get(1).weight, 10);

  const changes = { deltas: [1] };
  const queued = [
    db.update(1, changes),
    ...Array.from({ length: 50 }, () => db.update(1, ONE_MORE)),
  ];
  changes.deltas[0] = 2;
  await Promise.all(queued);
  t.match(db.get(1), { weight: 60, deltas: [1] });
  await checkIndexes(db);
});

t.test('both kinds of updateMany change the records that a range gives', async (t) => {
  const { env, db } = await indexed(t);
  const other = fillNodes(env, 500, 'other');
  const { after } = await db.find({ limit: 20 });
  const QUERIES = [
    { limit: 0 },
    { limit: 7, offset: 3 },
    { offset: 190 },
    { after },
    { gte: 20, lt: 60, reverse: true, limit: 9 },
    { where: { weight: { gt: 500 } }, orderBy: { weight: 'asc' } },
    { where: { deltas: { has: 1 } }, orderBy: { weight: 'desc' }, offset: 5, limit: 11 },
    { join: { j: { from: other, on: 'weight' } }, where: { 'j.weight': { lt: 600 } } },
    { join: { j: { from: other, on: 'weight' } }, orderBy: { 'j.weight': 'asc' }, limit: 30 },
    { compute: { twice: { multiply: ['weight', 2] } }, where: { twice: { lt: 700 } } },
  ];
  const weights = () => env.read((txn) => Array.from(txn.values(db), (node) => node.weight));
  for (const query of QUERIES)
    for (const changes of [ONE_MORE, () => ONE_MORE])
      for (const run of [
        () => db.updateMany(query, changes),
        () => env.write((txn) => txn.updateMany(db, query, changes)),
      ]) {
        const keys = env.read((txn) => [...txn.keys(db, query)]);
        const expected = weights().map((weight, key) => weight + keys.includes(key));
        t.equal(
          [await run(), weights()].join(),
          [keys.length, expected].join(),
          Object.keys(query).join(),
        );
      }
  await checkIndexes(db);
});

t.test(
  'db.updateMany changes each record once, across pages and beside other writers',
  async (t) => {
    const SIZE = 101_000;
    const env = tempEnv(t, { noSync: true });
    const db = fillNodes(env, SIZE);
    await db.createIndex('weight', { fields: ['weight'] });
    const before = sum(env, db);
    const [steps, writes] = [[], []];
    const onProgress = (progress) => {
      // These two are listed already, and no longer match when their turn comes.
      if (steps.push(progress) === 1)
        writes.push(db.delete(99_000), db.update(99_001, { weight: -1 }));
      writes.push(db.update(0, { maybe: { increment: 1 } }));
    };
    const lost = db.get(99_000).weight + db.get(99_001).weight + 1;
    const changed = await db.updateMany(
      { where: { weight: { gte: 0 } } },
      { weight: { increment: 2000 } },
      { onProgress },
    );
    await Promise.all(writes);
    t.equal(changed, SIZE - 2);
    t.equal(sum(env, db), before - lost + 2000 * changed);
    t.match(db.get(0), { weight: nodeFor(0).weight + 2000, maybe: steps.length });
    t.ok(steps.every(({ done, total }, i) => total === SIZE && done > (steps[i - 1]?.done ?? 0)));
    t.equal(steps.at(-1).done, SIZE);
    await checkIndexes(db);
  },
);

t.test('db.updateMany ends at an abort or a close, and says how far it came', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = fillNodes(env, 100);
  await t.rejects(db.updateMany({}, ONE_MORE, { signal: AbortSignal.abort() }), {
    code: 'ABORT_ERR',
    changed: 0,
  });
  const controller = new AbortController();
  const abortAt = ({ label }) => (label === 'n9' && controller.abort(), { word: 'a' });
  await t.rejects(db.updateMany({}, abortAt, { signal: controller.signal }), {
    code: 'ABORT_ERR',
    changed: 10,
  });
  t.equal(count(env, db, { word: 'a' }), 10);

  const steps = [];
  t.equal(
    await db.updateMany({ gt: 100 }, ONE_MORE, { onProgress: (step) => steps.push(step) }),
    0,
  );
  t.strictSame(steps, [{ done: 0, total: 0 }]);

  const { path } = env;
  const error = await db
    .updateMany({}, () => (pause(), { word: 'b' }), { onProgress: () => void env.close() })
    .catch((error) => error);
  await env.close();
  const again = tempEnv(t, {}, path);
  t.match(error, {
    code: 'ERR_ENV_CLOSED',
    changed: count(again, again.database('db', NODES), { word: 'b' }),
  });
  t.ok(error.changed > 0);
});
