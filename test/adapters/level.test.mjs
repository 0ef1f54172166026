import { join } from 'node:path';
import { codec } from 'lmview';
import { LmviewLevel } from 'lmview/level';
import { Quadstore } from 'quadstore';
import { DataFactory } from 'rdf-data-factory';
import t from 'tap';
import { ROOT, run, tempEnv, tempFolder } from '../support/index.mjs';

function tempLevel(t, options) {
  const db = new LmviewLevel(tempFolder(), options);
  t.teardown(() => db.close());
  return db;
}

t.test("abstract-level's suite", async (t) => {
  const { status, stdout, stderr } = run(process.execPath, [
    join(ROOT, 'test/adapters/level-suite.mjs'),
  ]);
  t.strictSame([status, stdout.match(/^not ok.*(\n .*)*/gm), stderr], [0, null, '']);
  t.ok(Number(/^# pass +(\d+)/m.exec(stdout)[1]) > 4000);
});

t.test('under Quadstore', async (t) => {
  const terms = new DataFactory();
  const store = new Quadstore({ backend: tempLevel(t), dataFactory: terms });
  await store.open();
  const [knows, ...people] = ['knows', 'a', 'b', 'c'].map((name) => terms.namedNode(`urn:${name}`));
  await store.multiPut(
    people.flatMap((one) => people.map((other) => terms.quad(one, knows, other))),
  );
  await store.del(terms.quad(people[1], knows, people[0]));
  const { items } = await store.get({ object: people[0] });
  t.strictSame(
    items.map(({ subject }) => subject.value),
    ['urn:a', 'urn:c'],
  );
});

t.test('keys at the limits, and what is stored', async (t) => {
  const db = tempLevel(t);
  const [longest, tooLong] = ['k'.repeat(511), 'k'.repeat(512)];
  const keys = ['', '\0', '\0\0', 'a', longest, 'z'];
  await db.batch(keys.map((key) => ({ type: 'put', key, value: 'v' })));
  await t.rejects(db.put(tooLong, 'v'), { code: 'LEVEL_INVALID_KEY' });
  await t.rejects(
    db.batch([
      { type: 'del', key: 'a' },
      { type: 'put', key: tooLong, value: 'v' },
    ]),
    { code: 'LEVEL_INVALID_KEY' },
  );
  await db.del(tooLong);
  t.strictSame(
    [await db.get(tooLong), await db.has(tooLong), db.getSync(longest)],
    [undefined, false, 'v'],
  );
  t.strictSame(await db.keys({ lt: tooLong }).all(), keys.slice(0, -1));
  t.strictSame(await db.keys({ gte: tooLong }).all(), ['z']);
  const env = tempEnv(t, {}, db.location);
  t.strictSame(
    env.read((txn) => [...txn.keys(env.database(null, { key: codec.string }), { limit: 4 })]),
    ['\0', '\0\0', '\0\0\0', 'a'],
  );
});

t.test('an async iterator takes calls that overlap, and calls after its end', async (t) => {
  const db = tempLevel(t);
  await db.batch(['a', 'b'].map((key) => ({ type: 'put', key, value: key })));
  const keys = db.keys()[Symbol.asyncIterator]();
  const steps = [
    ...(await Promise.all([keys.next(), keys.next(), keys.next()])),
    await keys.next(),
  ];
  t.strictSame(
    steps.map(({ done, value }) => done || value),
    ['a', 'b', true, true],
  );
});
