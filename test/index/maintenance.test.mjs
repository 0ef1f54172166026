// Every write path keeps the indexes, and a write that is refused leaves nothing.
import { codec } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { checkIndexes, fillNodes, nodeFor, NODES } from '../support/indexed.mjs';
import { cli, codeOf, hex, randomSource, SCALE, tempEnv } from '../support/index.mjs';

const INDEXES = {
  byLabel: ['label', 'weight'],
  byDelta: ['deltas'],
  byChild: ['weight', 'children.label'],
};
const createAll = (db) =>
  Promise.all(Object.entries(INDEXES).map(([name, fields]) => db.createIndex(name, { fields })));

const LAYOUTS = [
  ['db', {}, {}],
  ['db', { integerKey: true }, { maxDbs: 1 }],
  ['db', { reverseKey: true }, { noLock: true }],
  ['db', {}, { writeMap: true }],
  [null, {}, {}],
  [null, { reverseKey: true }, {}],
];

for (const [name, flags, options] of LAYOUTS) {
  t.test(`random writes of every kind, ${JSON.stringify([name, flags, options])}`, async (t) => {
    const random = randomSource();
    const env = tempEnv(t, { noSync: true, ...options });
    const raw = env.database(name, { key: codec.uint32, ...flags });
    const db = env.database(name, NODES);
    await createAll(db);
    const key = () => random(900);
    const record = () => ({
      ...nodeFor(random(4000)),
      children: Array.from({ length: random(3) }, () => ({ label: 'x'.repeat(random(700)) })),
    });
    const bytes = () => NODES.value.encode(record());
    const cursorAt = (txn, use) => {
      const cursor = txn.cursor(db);
      if (cursor.seek(key())) use(cursor);
    };
    const writes = [
      (txn) => txn.put(db, key(), record()),
      (txn) => txn.put(raw, key(), bytes()),
      (txn) => txn.put(db, key(), record(), { noOverwrite: true }),
      (txn) =>
        t.match(
          String(codeOf(() => txn.put(db, key(), record(), { append: true }))),
          /^(MDB_KEYEXIST|undefined)$/,
        ),
      (txn, stored = bytes()) => txn.reserve(db, key(), stored.length, (room) => room.set(stored)),
      (txn) => txn.put(db, key(), { label: 'large', blob: Buffer.alloc(70_000) }),
      (txn) => txn.delete(raw, key()),
      (txn) => txn.deleteMany(db, { where: { deltas: { has: random(7) } }, limit: 2 }),
      (txn) => cursorAt(txn, (cursor) => cursor.replace(record())),
      (txn) => cursorAt(txn, (cursor) => cursor.delete()),
      (txn) => txn.cursor(db).put(key(), record()),
      (txn) => random(60) === 0 && txn.clear(db),
      (txn) => options.writeMap || random(3) || codeOf(() => txn.nested(some)),
    ];
    function some(txn) {
      for (let i = random(12); i > 0; i--) random.pick(writes)(txn);
      if (random(4) === 0) throw new Error('roll back');
    }
    for (let round = 0; round < 12 * SCALE; round++) {
      const queued = Array.from({ length: 30 }, () =>
        random.pick([
          () => env.write(some),
          () => db.put(key(), record()),
          () => db.delete(key()),
        ])(),
      );
      const reasons = (await Promise.allSettled(queued)).flatMap(
        ({ reason }) => reason?.message ?? [],
      );
      t.strictSame(
        reasons.filter((reason) => reason !== 'roll back'),
        [],
      );
      await checkIndexes(db);
      env.read((txn) => {
        const query = { where: { deltas: { hasSome: [5, 6] } }, reverse: round % 2 === 1 };
        const loop = [...txn.range(db, { reverse: query.reverse })].filter(({ value }) =>
          [...value.deltas].some((delta) => delta > 4),
        );
        t.strictSame(
          [...txn.keys(db, query)],
          loop.map((entry) => entry.key),
        );
      });
    }
    t.strictSame(env.databases(), name ? [name] : []);
  });
}

t.test('another process and the command line keep it, without knowing of it', async (t) => {
  const env = tempEnv(t);
  const db = fillNodes(env, 50);
  await createAll(db);
  await inChild(
    ({ open }, path) => open(path).database('db').put('abcd', Buffer.from('0a0178', 'hex')),
    [env.path],
  );
  const dump =
    'VERSION=3\nformat=bytevalue\ndatabase=db\ntype=btree\nHEADER=END\n 00000001\n 0a0178\nDATA=END\n';
  t.equal(cli(['load', env.path], { input: dump }).status, 0);
  await checkIndexes(db);
  t.equal(
    env.read((txn) => txn.count(db, { where: { label: 'x' } })),
    2,
  );
});

t.test('dropping a database drops its indexes, unless that rolls back', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const [db, other] = ['db', 'other'].map((name) => fillNodes(env, 2000, name));
  await Promise.all([createAll(db), createAll(other)]);
  await t.rejects(
    env.write((txn) => (txn.drop(db), txn.put(db, 1, {}))),
    { code: 'ERR_DB_DROPPED' },
  );
  await checkIndexes(db);
  await env.write((txn) => txn.drop(db));
  await t.rejects(db.createIndex('a', { fields: ['label'] }), { code: 'ERR_DB_DROPPED' });
  t.strictSame(env.database('db', NODES).indexes(), []);
  await checkIndexes(other);
  await env.write((txn) => txn.drop(other));
  t.equal(env.stat().entries, 1, 'nothing is left of them');
  await env.backup(`${env.path}/copy`, { compact: true }); // It fails if a page has leaked.
});

t.test('a refused write leaves nothing, and the transaction goes on', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', NODES);
  await db.createIndex('byWeight', { fields: ['weight'] });
  await db.createIndex('one word', { fields: ['word'], unique: true });
  await db.createIndex('oneDelta', { fields: ['deltas'], unique: true });
  await env.write((txn) => {
    txn.put(db, 1, { choice: { case: 'word', value: 'a' }, deltas: [1, 1, 2] });
    txn.put(db, 2, { weight: 2 });
    txn.put(db, 3, { weight: 3 });
    const taken = {
      code: 'ERR_UNIQUE_VIOLATION',
      index: 'one word',
      key: 1,
      message: /'one word'.*key 1 /,
    };
    t.throws(() => txn.put(db, 2, { choice: { case: 'word', value: 'a' } }), taken);
    t.throws(() => txn.put(db, 4, { deltas: [3, 2] }), { index: 'oneDelta', key: 1 });
    t.throws(() => txn.put(db, 2, hex('0a05')), { code: 'ERR_MALFORMED_MESSAGE', key: 2 });
    t.equal(txn.put(db, 2, { deltas: [1] }, { noOverwrite: true }), false);
    txn.put(db, 1, { choice: { case: 'word', value: 'a' }, deltas: [2] });
    txn.put(db, 4, { deltas: [1] });
  });
  const outcomes = await Promise.allSettled([
    db.put(5, { deltas: [9] }),
    db.put(6, { deltas: [9] }),
    db.put(7, {}),
  ]);
  t.strictSame(
    outcomes.map(({ reason }) => reason?.key),
    [undefined, 5, undefined],
  );
  t.strictSame([db.get(2).weight, env.read((txn) => [...txn.keys(db)])], [2, [1, 2, 3, 4, 5, 7]]);
  await checkIndexes(db);
});

t.test('a full map spoils the transaction, and no index is left behind', async (t) => {
  const env = tempEnv(t, { noSync: true, mapSize: 1 << 20 });
  const db = env.database('db', NODES);
  await createAll(db);
  let key = 0;
  const fill = (txn) => {
    for (let i = 0; i < 50; i++)
      codeOf(() => txn.put(db, key++, { ...nodeFor(key), label: 'x'.repeat(300) + key }));
  };
  let code;
  while (!(code = codeOf(() => env.writeSync(fill))));
  t.match(code, /^MDB_(BAD_TXN|MAP_FULL)$/);
  await checkIndexes(db);
});

t.test('values that share their first 511 bytes, or hold 0x00 and 0xFF', async (t) => {
  const random = randomSource();
  const env = tempEnv(t, { noSync: true });
  const [db, plain] = ['db', 'plain'].map((name) => env.database(name, { value: NODES.value }));
  await db.createIndex('both', { fields: ['blob', 'weight'], unique: true });
  await db.createIndex('second', { fields: ['weight', 'blob'] });
  const tail = () => Array.from({ length: random(4) }, () => random.pick([0, 1, 2, 255]));
  const blob = () =>
    Buffer.from([...Buffer.alloc(random.pick([0, 506, 508, 509, 600]), 255), ...tail()]);
  const holders = new Map();
  env.writeSync((txn) => {
    for (let i = 0; i < 1500; i++) {
      const [key, value] = [
        String(i).padStart(random(2) * 511, 'k'),
        { blob: blob(), weight: random(3) },
      ];
      const holder = holders.get(JSON.stringify(value));
      if (holder) {
        if (codeOf(() => txn.put(db, key, value)) !== 'ERR_UNIQUE_VIOLATION')
          t.fail(`${i} was let in`);
        continue;
      }
      holders.set(JSON.stringify(value), key);
      for (const each of [db, db, plain]) txn.put(each, key, value);
    }
  });
  await checkIndexes(db);
  const answers = async (target, query) => {
    const first = await target.find({ ...query, limit: 7 });
    const second = first.after && (await target.find({ ...query, limit: 7, after: first.after }));
    return JSON.stringify([
      env.read((txn) => [[...txn.keys(target, query)], txn.count(target, query)]),
      [first, second].map((page) => page?.entries.map(({ key }) => key)),
    ]);
  };
  let differences = 0;
  for (let round = 0; round < 300 * SCALE; round++) {
    const operator = random.pick(['equals', 'lt', 'lte', 'gt', 'gte', 'startsWith', 'in']);
    const condition = { [operator]: operator === 'in' ? [blob(), blob(), blob()] : blob() };
    const direction = random.pick(['asc', 'desc']);
    const query = {
      where: { ...(random(4) && { blob: condition }), ...(random(2) && { weight: random(3) }) },
      orderBy: random.pick([
        [],
        { blob: direction },
        { weight: direction },
        { blob: direction, weight: direction },
      ]),
      reverse: random(2) === 0,
      limit: random.pick([undefined, 1, 9]),
    };
    differences += (await answers(db, query)) !== (await answers(plain, query));
  }
  t.equal(differences, 0);
});
