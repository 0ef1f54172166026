// Records that expire. Most tests wait for a sweep, so they run side by side.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import {
  briefsSince,
  changesSince,
  foreignPut,
  keysOf,
  logged,
  OBJECTS,
  positionOf,
  until,
} from '../support/changes.mjs';
import { inChild, startChild } from '../support/elsewhere.mjs';
import { randomSource, SCALE, STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';
import { buildPartly, checkIndexes } from '../support/indexed.mjs';

const { root } = protobuf.parse(
  `syntax = "proto3";
  enum Kind { NONE = 0; }
  message Login {
    google.protobuf.Timestamp stamp = 1; string text = 2; uint32 seconds = 3; int64 millis = 4;
    double real = 5; optional uint64 maybe = 6; Login inner = 7; repeated int64 list = 8;
    bool flag = 9; Kind kind = 10; bytes raw = 11;
  }`,
  protobuf.Root.fromJSON(protobuf.common.get('google/protobuf/timestamp.proto')),
);
const LOGIN = message(root.lookupType('Login'));

const HOUR = 3_600_000;
const [OLD, FRESH] = [Date.now() - 1.5 * HOUR, Date.now() - 0.5 * HOUR];
const BY_AT = { fields: ['at'], expireAfter: HOUR, unit: 'ms' };
/** Long enough for a sweep, if there were one. */
const aWhile = () => sleep(1200);

const secondsOf = (time) => Math.floor(time / 1000);
const stampOf = (time) => ({ seconds: BigInt(secondsOf(time)), nanos: 5 });
const textOf = (time, hours) =>
  new Date(time + hours * HOUR)
    .toISOString()
    .replace('Z', `${hours < 0 ? '-' : '+'}0${Math.abs(hours)}:00`);

const warnings = [];
process.removeAllListeners('warning').on('warning', (warning) => warnings.push(warning));
const warningsOf = (name) =>
  warnings.filter((each) => each.message.includes(`index '${name}'`)).map(({ code }) => code);

function objectsIn(t, records, flags) {
  const env = tempEnv(t, { noSync: true, ...flags });
  const db = env.database('db', OBJECTS);
  env.writeSync((txn) => txn.putMany(db, Object.entries(records)));
  return { env, db };
}

t.jobs = 30;

const TEXT = {
  due: [new Date(OLD).toISOString(), textOf(OLD, 9), '1960-01-01T00:00:00Z'],
  kept: [textOf(FRESH, -9), '', 'soon', '2001-02-30T00:00:00Z', '2001-01-01', '1'.repeat(900)],
};
const FIELDS = {
  stamp: { due: [stampOf(OLD), stampOf(-1e9)], kept: [stampOf(FRESH)] },
  text: TEXT,
  seconds: { unit: 's', due: [secondsOf(OLD), 1], kept: [secondsOf(FRESH), 0, 2 ** 32 - 1] },
  millis: { unit: 'ms', due: [BigInt(OLD), -1n], kept: [BigInt(FRESH), 0n, -(2n ** 63n)] },
  real: { unit: 's', due: [OLD / 1000], kept: [FRESH / 1000, 0, -0, NaN, Infinity, -Infinity] },
  maybe: { unit: 's', due: [1n], kept: [0n, 2n ** 64n - 1n, 2n ** 63n] },
  'inner.millis': { unit: 'ms', due: [BigInt(OLD)], kept: [BigInt(FRESH), 0n] },
  at: {
    unit: 'ms',
    due: [...TEXT.due, OLD, 0.5],
    kept: [...TEXT.kept, FRESH, 0, null, true, [OLD], { at: OLD }, `${OLD}`, -1e300],
  },
};

for (const [field, { unit, due, kept }] of Object.entries(FIELDS)) {
  t.test(`what is due goes, and all else stays: ${field}`, async (t) => {
    const env = tempEnv(t, { noSync: true });
    const value = field === 'at' ? codec.json : LOGIN;
    const records = [...due, ...kept].map((time) =>
      field.split('.').reduceRight((inner, name) => ({ [name]: inner }), time),
    );
    const entries = [...records, {}].map((record, i) => [256 * i + 1, record]);
    const layouts = [
      { value },
      { value, integerKey: true },
      { value: codec.compressed(value, { threshold: 0 }), reverseKey: true },
    ];
    await Promise.all(
      layouts.map(async (layout, i) => {
        const db = env.database(`db ${i}`, { key: codec.uint32, ...layout });
        // The entries of the first come from a build, and those of the others from writes.
        if (i === 0) await db.putMany(entries);
        await db.createIndex('expiry', { fields: [field], expireAfter: HOUR, unit });
        if (i > 0) await db.putMany(entries);
        await until(() => due.every((_, at) => db.get(entries[at][0]) === undefined));
        t.strictSame(
          keysOf(env, db),
          entries.slice(due.length).map(([key]) => key),
        );
        await checkIndexes(db);
      }),
    );
  });
}

t.test('a custom default, which would make an unset time expire, is refused', async (t) => {
  const parsed = protobuf.parse(`syntax = "proto2";
    message M {
      optional int64 at = 1 [default = 0]; optional int64 never = 2 [default = -1];
      optional string text = 3 [default = "1970-01-01T00:00:00Z"]; optional M inner = 4;
    }`);
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { value: message(parsed.root.lookupType('M')) });
  await db.putMany(Object.entries({ unset: {}, stored: { at: 5n } }));
  for (const [field, unit] of [['never', 's'], ['inner.never', 's'], ['text']])
    await t.rejects(db.createIndex('expiry', { ...BY_AT, fields: [field], unit }), {
      message: /custom default/,
    });
  await db.createIndex('expiry', BY_AT);
  await until(() => !db.get('stored'));
  t.strictSame(keysOf(env, db), ['unset']);
});

t.test('a record falls due with no write, and its delete shows in the feed', async (t) => {
  const { env, db } = await logged(t, { db: OBJECTS, name: null });
  await db.createIndex('expiry', { ...BY_AT, expireAfter: 700 });
  const record = { at: Date.now() };
  await db.put('a', record);
  const after = positionOf(env, db);
  await until(() => !db.get('a'));
  t.ok(Date.now() >= record.at + 700);
  t.strictSame(await briefsSince(env, db, after), [['delete', 'a', undefined, record]]);
});

t.test('a long sweep takes many transactions, and keeps the other indexes', async (t) => {
  const records = Array.from({ length: 10_000 }, (_, i) => [i, { at: i % 100 ? OLD : FRESH, i }]);
  const { env, db } = objectsIn(t, Object.fromEntries(records));
  await db.createIndex('i', { fields: ['i'] });
  await db.createIndex('columns', { columns: ['i'] });
  await db.createIndex('expiry', BY_AT);
  const { lastTxnId } = env.info();
  await until(() => env.read((txn) => txn.count(db)) === 100);
  t.ok(env.info().lastTxnId > lastTxnId + 1);
  await checkIndexes(db);
});

t.test('it rests, although more records fall due during each sweep', async (t) => {
  const left = await inChild(
    async ({ open, sleep: pause, support }, path, options) => {
      const env = open(path, { noSync: true });
      const db = env.database('db', (await support('changes.mjs')).OBJECTS);
      await db.putMany(Array.from({ length: 300 }, (_, i) => [`${i}`, { at: i + 1 }]));
      // Each look at the clock makes one more due.
      let time = 0;
      Date.now = () => ++time;
      await db.createIndex('expiry', options);
      while (db.get('0')) await pause(20);
      await pause(300);
      return env.read((txn) => txn.count(db));
    },
    [tempFolder(), { ...BY_AT, expireAfter: 0 }],
  );
  t.ok(left > 250, `${left} are left`);
});

t.test('a unique index tells values apart, and not times', async (t) => {
  const { env, db } = objectsIn(t, { a: { at: textOf(FRESH, 1) }, b: { at: textOf(FRESH, 2) } });
  await db.createIndex('expiry', { ...BY_AT, unique: true });
  await db.put('c', { at: FRESH });
  await t.rejects(db.put('d', { at: FRESH }), { code: 'ERR_UNIQUE_VIOLATION', key: 'c' });
  await db.put('d', { at: OLD });
  await until(() => !db.get('d'));
  t.strictSame(keysOf(env, db), ['a', 'b', 'c']);
  await checkIndexes(db);
});

t.test('queries through it give the answers of a scan', async (t) => {
  const random = randomSource();
  const env = tempEnv(t, { noSync: true });
  const number = () => FRESH + random(300);
  const text = () => textOf(number(), random(3));
  const sorts = [
    ['text', LOGIN, undefined, text, ['', '\u{10ffff}']],
    ['real', LOGIN, 'ms', number, [0, NaN, Infinity]],
    ['at', codec.json, 'ms', () => random.pick([number, text])(), [null, true, [FRESH]]],
  ];
  for (const [field, value, unit, time, odd] of sorts) {
    const [db, plain] = [field, `plain ${field}`].map((name) =>
      env.database(name, { key: codec.uint32, value }),
    );
    const times = [...odd, ...Array.from({ length: 2000 }, time)];
    for (const each of [db, plain]) await each.putMany(times.map((at, i) => [i, { [field]: at }]));
    await db.createIndex('expiry', { fields: [field], expireAfter: HOUR, unit });
    t.match(db.indexes(), [{ entries: times.length, expireAfter: HOUR, unit }]);
    let served = 0;
    for (let round = 0; round < 60; round++) {
      const operator = random.pick(['equals', 'gt', 'gte', 'lt', 'not']);
      const query = {
        ...(random(4) > 0 && { where: { [field]: { [operator]: time() } } }),
        ...(random(2) > 0 && { orderBy: { [field]: random.pick(['asc', 'desc']) }, limit: 20 }),
      };
      env.read((txn) => {
        const answerOf = (each) => [[...txn.keys(each, query)], txn.count(each, query)];
        assert.deepEqual(answerOf(db), answerOf(plain), JSON.stringify(query));
        served += txn.explain(db, query).index === 'expiry';
      });
    }
    t.ok(served > 10);
  }
});

t.test('another expireAfter needs no build', async (t) => {
  const { env, db } = objectsIn(t, { old: { at: OLD }, fresh: { at: FRESH } });
  await db.createIndex('expiry', { ...BY_AT, expireAfter: Number.MAX_SAFE_INTEGER });
  await aWhile();
  t.strictSame(keysOf(env, db), ['fresh', 'old']);
  await db.createIndex('expiry', { ...BY_AT, onProgress: () => t.fail('it builds') });
  t.match(db.indexes(), [{ state: 'ready', expireAfter: HOUR }]);
  await until(() => !db.get('old'));
  t.strictSame(keysOf(env, db), ['fresh']);
});

t.test('a redefinition starts, moves and ends expiry', async (t) => {
  const { env, db } = objectsIn(t, { a: { at: OLD, seen: FRESH }, b: { at: FRESH, seen: OLD } });
  await db.createIndex('expiry', { fields: ['at'] });
  await db.createIndex('expiry', { ...BY_AT, fields: ['seen'] });
  await until(() => !db.get('b'));
  await db.createIndex('expiry', { ...BY_AT, unit: 's' });
  await db.createIndex('expiry', { fields: ['at'] });
  await db.createIndex('dropped', { ...BY_AT, fields: ['seen'] });
  await db.dropIndex('dropped');
  await db.put('c', { at: 1, seen: 1 });
  await aWhile();
  t.strictSame([keysOf(env, db), db.indexes()[0].expireAfter], [['a', 'c'], undefined]);
  await checkIndexes(db);
});

t.test('neither a half-built index nor one that is being replaced deletes', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { key: codec.uint32, value: LOGIN });
  const record = LOGIN.encode({ millis: BigInt(FRESH), real: FRESH });
  await db.putMany(Array.from({ length: 35_000 }, (_, key) => [key, record]));
  const byMillis = { ...BY_AT, fields: ['millis'] };
  await db.createIndex('expiry', byMillis);
  await buildPartly(db, 'expiry', { ...BY_AT, fields: ['real'] }, 1);
  await db.put(0, { millis: 1n, real: 1 });
  await aWhile();
  t.ok(db.get(0));
  await db.createIndex('expiry', byMillis);
  await until(() => !db.get(0));
  await checkIndexes(db);
});

t.test('a stale index deletes nothing, and warns once', STOCK_TOOLS, async (t) => {
  const { env, db } = objectsIn(t, { renewed: { at: FRESH } });
  await db.createIndex('stale', BY_AT);
  env.writeSync((txn) => ['renewed', 'old'].forEach((key) => txn.put(db, key, { at: OLD })));
  foreignPut(env.path, 'db', 'renewed', JSON.stringify({ at: FRESH }));
  await until(() => warningsOf('stale').length > 0);
  await aWhile();
  t.strictSame([keysOf(env, db), warningsOf('stale')], [['old', 'renewed'], ['ERR_INDEX_STALE']]);
  await db.createIndex('stale', BY_AT);
  await until(() => !db.get('old'));
  t.ok(db.get('renewed'));
});

t.test('JSON numbers without a unit stay, with a warning', async (t) => {
  const { env, db } = objectsIn(t, { number: { at: OLD }, text: { at: new Date(OLD) } });
  await db.createIndex('no unit', { fields: ['at'], expireAfter: HOUR });
  await until(() => warningsOf('no unit').length > 0);
  t.strictSame([keysOf(env, db), warningsOf('no unit')], [['number'], ['ERR_INVALID_OPTION']]);
});

t.test('only an env that may write at any time sweeps, with no handle of its own', async (t) => {
  const { env, db } = objectsIn(t, { old: { at: OLD } }, { noLock: true });
  await db.createIndex('expiry', BY_AT);
  await aWhile();
  await env.close();
  const reader = tempEnv(t, { readOnly: true }, env.path);
  await aWhile();
  t.ok(reader.database('db', OBJECTS).get('old'));
  await reader.close();
  const writer = tempEnv(t, {}, env.path);
  const { lastTxnId } = writer.info();
  await until(() => writer.info().lastTxnId > lastTxnId);
  t.notOk(writer.database('db', OBJECTS).get('old'));
});

t.test('sweepers in several processes delete no record that was renewed', async (t) => {
  const { env, db, start } = await logged(t, { db: OBJECTS });
  await db.createIndex('expiry', BY_AT);
  // Each key is by turns due and renewed, so a sweeper that deleted what it had found earlier would
  // often meet a renewed one.
  async function renew({ open, sleep: pause, support }, path, seed, times, milliseconds) {
    const random = (await support('index.mjs')).randomSource(seed);
    const there = open(path, { noSync: true });
    const logins = there.database('db', (await support('changes.mjs')).OBJECTS);
    for (const end = Date.now() + milliseconds; Date.now() < end; await pause(2)) {
      const entry = () => [`${random(20)}`, { at: random.pick(times) }];
      await logins.putMany(Array.from({ length: 10 }, entry));
    }
  }
  const args = [[OLD, FRESH], 1700 * Math.min(SCALE, 20)];
  await Promise.all([1, 2, 3].map((seed) => inChild(renew, [env.path, seed, ...args])));
  await until(() => env.read((txn) => txn.count(db, { where: { at: OLD } })) === 0);
  const deletes = (await changesSince(env, db, start)).filter(({ type }) => type === 'delete');
  t.strictSame(new Set(deletes.map(({ previous }) => previous.at)), new Set([OLD]));
  await checkIndexes(db);
});

t.test('a clock that jumps back and forward', async (t) => {
  const left = await inChild(
    async ({ open, sleep: pause, support }, path, options, records) => {
      const changes = await support('changes.mjs');
      const env = open(path, { noSync: true });
      const db = env.database('db', changes.OBJECTS);
      const { now } = Date;
      Date.now = () => now() - options.expireAfter;
      await db.putMany(Object.entries(records));
      await db.createIndex('expiry', options);
      await pause(1200);
      const before = changes.keysOf(env, db);
      Date.now = () => now() + options.expireAfter;
      await changes.until(() => !db.get('fresh'));
      return [before, changes.keysOf(env, db)];
    },
    [tempFolder(), BY_AT, { old: { at: OLD }, fresh: { at: FRESH }, z: { at: FRESH + HOUR } }],
  );
  t.strictSame(left, [['fresh', 'old', 'z'], ['z']]);
});

t.test('the sweeper keeps no process alive, even beside a write that is left open', async (t) => {
  const child = startChild(
    async ({ open, sleep: pause, support }, path, options) => {
      const env = open(path, { noSync: true });
      const db = env.database('db', (await support('changes.mjs')).OBJECTS);
      await db.createIndex('expiry', options);
      env.writeSync((txn) => txn.put(db, 'old', { at: 1 }));
      globalThis.kept = env.beginWrite();
      await pause(1200);
    },
    [tempFolder(), BY_AT],
    { timeout: 30_000 },
  );
  t.match(await child.ended, { code: 0 });
});

t.test('nor does it keep an env that was dropped', async (t) => {
  await inChild(
    async ({ open, assert: check, collect, support }, path, options) => {
      const changes = await support('changes.mjs');
      const { codeOf } = await support('index.mjs');
      const isOpen = () => codeOf(() => open(path, { writeMap: true })) !== undefined;
      async function sweepOnce() {
        const db = open(path, { noSync: true }).database('db', changes.OBJECTS);
        await db.createIndex('expiry', options);
        await db.put('old', { at: 1 });
        await changes.until(() => !db.get('old'));
        check.ok(isOpen(), 'while it is open, the file takes no env with other flags');
      }
      await sweepOnce();
      await changes.until(async () => {
        await collect();
        return !isOpen();
      });
    },
    [tempFolder(), BY_AT],
  );
  t.pass();
});

t.test('what is refused', async (t) => {
  const db = tempEnv(t, { noSync: true }).database('db', { value: LOGIN });
  const expireAfter = HOUR;
  for (const options of [
    ...[-1, 1.5, NaN, Infinity, '1'].map((bad) => ({ fields: ['stamp'], expireAfter: bad })),
    ...['flag', 'kind', 'raw', 'list', 'inner', 'stamp', 'text'].map((field) => ({
      fields: [field],
      expireAfter,
      unit: 's',
    })),
    ...['flag', 'raw', 'millis'].map((field) => ({ fields: [field], expireAfter })),
    { fields: ['stamp', 'text'], expireAfter },
    { fields: ['millis'], expireAfter, unit: 'h' },
    { fields: ['millis'], unit: 's' },
    { columns: ['stamp'], expireAfter },
  ]) {
    await t.rejects(
      db.createIndex('expiry', options),
      { code: /^ERR_INVALID_(OPTION|QUERY)$/ },
      JSON.stringify(options),
    );
  }
  t.strictSame(db.indexes(), []);
});

t.test('it sweeps between manual writes that follow one another without a pause', async (t) => {
  const env = tempEnv(t);
  const dbs = ['a', 'b'].map((name) => env.database(name, OBJECTS));
  for (const db of dbs) await db.createIndex('expiry', BY_AT);
  env.writeSync((txn) => dbs.forEach((db) => txn.put(db, 'old', { at: OLD })));
  const left = () => dbs.filter((db) => db.get('old')).length;
  for (const end = Date.now() + 20_000; left() > 0 && Date.now() < end;) {
    const txn = env.beginWrite();
    await sleep(20);
    txn.commit();
  }
  t.equal(left(), 0);
});

t.test('a sweep that waits for a manual write survives a drop and a close', async (t) => {
  const env = tempEnv(t);
  const warnings = [];
  const note = ({ message }) => /'(dropped|closed)'/.test(message) && warnings.push(message);
  process.on('warning', note);
  t.teardown(() => void process.off('warning', note));
  for (const name of ['dropped', 'closed']) {
    const db = env.database(name, OBJECTS);
    await db.createIndex('expiry', BY_AT);
    env.writeSync((txn) => txn.put(db, 'old', { at: OLD }));
    const txn = env.beginWrite();
    await aWhile();
    if (name === 'closed') break;
    txn.drop(db);
    txn.commit();
    await aWhile();
    t.notOk(env.databases().includes(name));
  }
  await env.close();
  t.strictSame(warnings, []);
});
