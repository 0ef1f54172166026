// Every way to write shows in the feed, with any codec.
import { writeFileSync } from 'node:fs';
import { codec } from 'lmview';
import { KeyvLmview } from 'lmview/keyv';
import { LmviewLevel } from 'lmview/level';
import t from 'tap';
import {
  brief,
  briefsSince,
  changesSince,
  logged,
  OBJECTS,
  positionOf,
  TEXTS,
} from '../support/changes.mjs';
import { cli, codeOf, hex, tempEnv, tempFolder } from '../support/index.mjs';
import { NODES } from '../support/indexed.mjs';

const [ONE, TWO, NEW] = [{ n: 1 }, { n: 2 }, { n: 9 }];
const ADDED = ['put', 'x', NEW];
const REPLACED = ['put', 'a', NEW, ONE];
const DELETED = ['delete', 'a', undefined, ONE];
const PAIRS = Object.entries({ x: NEW, a: NEW });

const atFirst = (txn, db) => {
  const cursor = txn.cursor(db);
  cursor.first();
  return cursor;
};

/** Each starts from a: ONE and b: TWO. */
const IN_A_TRANSACTION = {
  put: [(txn, db) => PAIRS.forEach((pair) => txn.put(db, ...pair)), ADDED, REPLACED],
  'put of the same value': [(txn, db) => txn.put(db, 'a', ONE), ['put', 'a', ONE, ONE]],
  noOverwrite: [
    (txn, db) => PAIRS.forEach((pair) => txn.put(db, ...pair, { noOverwrite: true })),
    ADDED,
  ],
  append: [
    (txn, db) => PAIRS.forEach((pair) => codeOf(() => txn.put(db, ...pair, { append: true }))),
    ADDED,
  ],
  reserve: [(txn, db) => txn.reserve(db, 'a', 7, (bytes) => bytes.write('{"n":9}')), REPLACED],
  putMany: [(txn, db) => txn.putMany(db, PAIRS), ADDED, REPLACED],
  delete: [(txn, db) => ['a', 'a', 'z'].forEach((key) => txn.delete(db, key)), DELETED],
  update: [(txn, db) => ['a', 'z'].forEach((key) => txn.update(db, key, NEW)), REPLACED],
  'an update whose condition is not met': [(txn, db) => txn.update(db, 'a', NEW, { where: TWO })],
  updateMany: [(txn, db) => txn.updateMany(db, {}, NEW), REPLACED, ['put', 'b', NEW, TWO]],
  deleteMany: [(txn, db) => txn.deleteMany(db, { where: ONE }), DELETED],
  "a cursor's put": [(txn, db) => txn.cursor(db).put('x', NEW), ADDED],
  "a cursor's replace": [(txn, db) => atFirst(txn, db).replace(NEW), REPLACED],
  "a cursor's delete": [(txn, db) => atFirst(txn, db).delete(), DELETED],
  clear: [(txn, db) => (txn.clear(db), txn.put(db, 'a', NEW)), ['clear'], ['put', 'a', NEW]],
  'a joined put': [(txn, db) => void db.put('a', NEW), REPLACED],
  'a throw': [(txn, db) => (txn.put(db, 'a', NEW), txn.clear(db), txn.put(db, '', NEW))],
};

const QUEUED = {
  put: [(db) => Promise.all(PAIRS.map((pair) => db.put(...pair))), ADDED, REPLACED],
  noOverwrite: [(db) => db.putMany(PAIRS, { noOverwrite: true }), ADDED],
  putMany: [(db) => db.putMany(PAIRS), ADDED, REPLACED],
  'a putMany that fails': [(db) => db.putMany(PAIRS, { append: true }).catch(() => 0)],
  delete: [(db) => Promise.all([db.delete('a'), db.delete('z')]), DELETED],
  update: [(db) => db.update('a', ({ n }) => ({ n: n + 8 })), REPLACED],
  updateMany: [(db) => db.updateMany({ where: ONE }, NEW), REPLACED],
};

const SETUPS = {
  plain: {},
  compressed: { db: { ...OBJECTS, value: codec.compressed(codec.json, { threshold: 0 }) } },
  'the root': { name: null },
  writeMap: { env: { writeMap: true } },
};

for (const [setup, options] of Object.entries(SETUPS)) {
  t.test(`every write shows: ${setup}`, async (t) => {
    const { env, db } = await logged(t, { db: OBJECTS, ...options });
    async function check(name, write, expected) {
      env.writeSync((txn) => (txn.clear(db), txn.put(db, 'a', ONE), txn.put(db, 'b', TWO)));
      const after = positionOf(env, db);
      await write();
      t.strictSame(await briefsSince(env, db, after), expected, name);
    }
    for (const [name, [write, ...expected]] of Object.entries(IN_A_TRANSACTION)) {
      // It takes the bytes as they are stored.
      if (name === 'reserve' && setup === 'compressed') continue;
      const written = () => env.write((txn) => void write(txn, db));
      await check(name, name === 'a throw' ? () => t.rejects(written()) : written, expected);
    }
    for (const [name, [write, ...expected]] of Object.entries(QUEUED))
      await check(`queued: ${name}`, () => write(db), expected);
  });
}

t.test('a write that an index refuses does not show', async (t) => {
  const { env, db, start } = await logged(t, { db: OBJECTS });
  await db.createIndex('n', { fields: ['n'], unique: true });
  env.writeSync((txn) => {
    txn.put(db, 'a', ONE);
    t.throws(() => txn.put(db, 'b', ONE), { code: 'ERR_UNIQUE_VIOLATION' });
    txn.put(db, 'x', NEW);
  });
  t.strictSame(await briefsSince(env, db, start), [['put', 'a', ONE], ADDED]);
  t.strictSame([db.indexes().length, env.databases()], [1, ['db']], 'the log is not listed');
});

t.test('a position within a write transaction lies between its changes', async (t) => {
  const { env, db } = await logged(t, { db: OBJECTS });
  const middle = env.writeSync((txn) => {
    txn.put(db, 'a', ONE);
    const position = txn.changePosition(db);
    return txn.put(db, 'x', NEW) && position;
  });
  t.strictSame(await briefsSince(env, db, middle), [ADDED]);
});

t.test('any codec', async (t) => {
  const cases = [
    [{ key: codec.bytes, value: codec.bytes }, hex('00ff'), hex(''), hex('00')],
    [{ key: codec.uint32, integerKey: true, value: codec.uint64 }, 258, 1n, 2n ** 63n],
    [{ key: codec.uint64, integerKey: true, value: codec.uint32 }, 258n, 0, 7],
    [{ key: codec.string, reverseKey: true, value: codec.text }, 'ké', '', '😀'],
    [{ key: codec.tuple, value: codec.utf16 }, ['a', 1], 'é', 'odd'],
    [{ key: codec.latin1, value: codec.json }, 'é', null, [false]],
    [{ key: codec.string, value: codec.compressed(codec.string) }, 'k', 'x'.repeat(5000), 'y'],
    [NODES, 7, { label: 'a', deltas: [1] }, { left: { blob: hex('01') } }],
  ];
  for (const [options, key, ...values] of cases) {
    const { env, db, start } = await logged(t, { db: options });
    const owned = [];
    for (const value of values) owned.push((await db.put(key, value)) && db.get(key));
    await db.delete(key);
    const changes = await briefsSince(env, db, start);
    await env.close();
    t.strictSame(changes, [
      ['put', key, owned[0]],
      ['put', key, owned[1], owned[0]],
      ['delete', key, undefined, owned[1]],
    ]);
  }
});

t.test('values around the size of a block and far past it, from every position', async (t) => {
  const { env, db, start } = await logged(t);
  const sizes = [0, 4041, 4042, 4043, 1, 2000, 2000, 2000, 70_000, 3, 3_000_000, 5];
  const values = sizes.map((size, i) => String.fromCharCode(97 + i).repeat(size));
  const keyOf = (i) => String(i % 9);
  await db.putMany(values.map((value, i) => [keyOf(i), value]));
  const changes = await changesSince(env, db, start);
  t.equal(changes.length, sizes.length);
  t.ok(
    changes.every(({ value, previous }, i) => value === values[i] && previous === values[i - 9]),
  );
  const positions = changes.map(({ position }) => position);
  for (const [i, after] of positions.entries()) {
    const rest = await changesSince(env, db, after);
    t.strictSame(
      rest.map(({ position }) => position),
      positions.slice(i + 1),
    );
    t.equal(encodeURIComponent(after), after);
  }
});

async function firstOf(watcher, count) {
  const changes = [];
  for await (const change of watcher) if (changes.push(change) === count) break;
  return changes;
}

for (const [name, value] of [
  ['Protobuf', NODES.value],
  ['JSON', codec.json],
  ['compressed', codec.compressed(NODES.value, { threshold: 0 })],
]) {
  t.test(`where, on ${name}`, async (t) => {
    const { env, db } = await logged(t, { db: { key: codec.uint32, value } });
    const options = { where: { label: 'in' } };
    const watcher = db.watch(options);
    const [inside, outside] = [{ label: 'in' }, { label: 'out' }];
    // More than a watcher reads at once.
    await db.putMany(Array.from({ length: 5000 }, (_, i) => [100 + i, outside]));
    env.writeSync((txn) => {
      for (const record of [outside, inside, inside, outside, outside]) txn.put(db, 1, record);
      txn.delete(db, 1);
      txn.put(db, 2, inside);
      txn.delete(db, 2);
      txn.clear(db);
    });
    const changes = await firstOf(watcher, 6);
    t.strictSame(
      changes.map((each) => `${each.type} ${each.previous?.label} ${each.value?.label}`),
      [
        'put out in',
        'put in in',
        'put in out',
        'put undefined in',
        'delete in undefined',
        'clear undefined undefined',
      ],
    );

    const malformed = name === 'JSON' ? Buffer.from('{"label":"in"') : hex('0a02696e 0a7f');
    await env.database('db', { key: codec.uint32 }).put(3, malformed);
    await db.put(4, inside);
    for (const where of [options.where, undefined]) {
      const error = await firstOf(db.watch({ where, after: changes[5].position }), 1).catch(
        (thrown) => thrown,
      );
      t.match(error, { code: /^ERR_MALFORMED/, key: 3 });
      const [next] = await firstOf(db.watch({ where, after: error.position }), 1);
      t.equal(next.key, 4, 'a watcher can go on after it');
    }
  });
}

t.test('a drop ends the log, and a new database has another', async (t) => {
  const { env, db, start } = await logged(t);
  const waiting = t.rejects(db.watch().next(), { code: 'ERR_DB_DROPPED' });
  await env.write((txn) => (txn.put(db, 'a', 'b'), txn.drop(db)));
  await waiting;
  t.equal(env.stat().entries, 0);
  const anew = env.database('db', TEXTS);
  t.throws(() => anew.watch(), { code: 'ERR_NO_CHANGE_LOG' });
  await anew.keepChanges();
  await t.rejects(anew.watch({ after: start }).next(), { code: 'ERR_CHANGES_GAP' });
});

t.test("the command line's import and load", async (t) => {
  const { env, db, start } = await logged(t, { db: OBJECTS });
  const file = `${tempFolder()}/rows.jsonl`;
  writeFileSync(file, '{"id":"a"}\n');
  const imported = cli(['import', env.path, file, '--db', 'db', '--as', 'json', '--key', 'id']);
  const input = 'VERSION=3\nformat=print\ntype=btree\nHEADER=END\n a\n {"n":9}\nDATA=END\n';
  const loaded = cli(['load', env.path, '--db', 'db'], { input });
  t.strictSame([imported.status, loaded.status], [0, 0], imported.stderr + loaded.stderr);
  t.strictSame(await briefsSince(env, db, start), [
    ['put', 'a', { id: 'a' }],
    ['put', 'a', NEW, { id: 'a' }],
  ]);
});

t.test('Level', async (t) => {
  const path = tempFolder();
  const level = new LmviewLevel(path, { env: { noSync: true } });
  await level.open();
  const env = tempEnv(t, { noSync: true }, path);
  const db = env.database(null, TEXTS);
  await db.keepChanges();
  const start = positionOf(env, db);
  await level.put('a', '1');
  await level.batch().put('b', '2').del('a').write();
  await level.clear({ gte: 'b' });
  await level.close();
  t.strictSame(await briefsSince(env, db, start), [
    ['put', 'a', '1'],
    ['put', 'b', '2'],
    ['delete', 'a', undefined, '1'],
    ['delete', 'b', undefined, '2'],
  ]);
});

t.test('Keyv', async (t) => {
  const { env, db, start } = await logged(t, { name: 'keyv', db: {} });
  const store = new KeyvLmview(env.path, { env: { noSync: true } });
  await store.set('a', '1');
  await store.delete('a');
  await store.disconnect();
  t.strictSame(
    (await changesSince(env, db, start)).map((change) => brief(change).slice(0, 2).join()),
    ['put,ka', 'delete,ka'],
  );
});
