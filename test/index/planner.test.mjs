// Which index a query uses, and that the answer is the same on enough rows to page and to give up.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { fillNodes, nodeFor, NODES } from '../support/indexed.mjs';
import { randomSource, SCALE, tempEnv } from '../support/index.mjs';

const ROWS = 40_000;
const env = tempEnv(t, { noSync: true });
const [db, plain] = ['db', 'plain'].map((name) => fillNodes(env, ROWS, name));
await db.createIndex('byLabel', { fields: ['label', 'weight'] });
await db.createIndex('byWeight', { fields: ['weight'] });
await db.createIndex('byDelta', { fields: ['deltas'] });

t.test('explain', async (t) => {
  const expectations = [
    [{ where: { label: 'n5' } }, 'byLabel', false],
    [{ where: { label: { in: ['n5', 'n6'] }, weight: { gt: 9 } } }, 'byLabel', false],
    [{ where: { OR: [{ label: 'n5' }, { label: { startsWith: 'n77' } }] } }, 'byLabel', false],
    [{ where: { label: 'n5' }, orderBy: { weight: 'desc' }, limit: 20 }, 'byLabel', false],
    [{ where: { label: 'n5' }, orderBy: { maybe: 'desc' } }, 'byLabel', true],
    [{ where: { label: { startsWith: 'n' }, weight: 7 } }, 'byWeight', false],
    [{ orderBy: { weight: 'desc' } }, 'byWeight', false],
    [{ orderBy: { label: 'asc', weight: 'desc' }, limit: 5 }, 'byLabel', true],
    [{ where: { deltas: { has: 99 } } }, 'byDelta', false],
    [{ where: { weight: { gt: 100 } } }, null, false],
    [{ where: { label: { contains: 'n5' } } }, null, false],
    [{ where: { label: { equals: 'N5', mode: 'insensitive' } } }, null, false],
    [{ where: { OR: [{ label: 'n5' }, { maybe: 7 }] } }, null, false],
    [{ where: { weight: { lt: 50 } }, gte: 100, lt: 110 }, null, false],
    [{ orderBy: { maybe: 'asc' } }, null, true],
  ];
  for (const [query, index, sorts] of expectations) {
    t.match(
      env.read((txn) => txn.explain(db, query)),
      { index, sorts, text: index ?? 'Scan' },
      JSON.stringify(query),
    );
  }
  t.strictSame(
    env.read((txn) => txn.explain(db, { where: { OR: [{ label: 'n5' }, { weight: 7 }] } })),
    {
      index: null,
      indexes: ['byLabel', 'byWeight'],
      sorts: false,
      text: "Scan index 'byLabel' and index 'byWeight', for records of database 'db', then filter",
    },
  );
});

const random = randomSource();
const randomQuery = () => ({
  where: {
    ...random.pick([
      {},
      {},
      { label: `n${random(999)}` },
      { label: { startsWith: `n${random(99)}` } },
    ]),
    ...random.pick([
      {},
      {},
      { weight: random(1009) },
      { weight: { lt: random(99) } },
      { weight: { gt: random(1009) } },
    ]),
    ...random.pick([
      {},
      {},
      { deltas: { has: 6 } },
      { deltas: { some: { gt: 4 } } },
      { NOT: { label: { contains: 'n' } } },
    ]),
  },
  orderBy: random.pick([
    [],
    [],
    { weight: 'asc' },
    { weight: 'desc' },
    { label: 'desc' },
    { label: 'asc', weight: 'desc' },
  ]),
  ...random.pick([{}, {}, { gt: random(ROWS) }, { lte: random(ROWS) }]),
  reverse: random(3) === 0,
  limit: random.pick([undefined, 1, 20, 256, 257, 700, 6000]),
});

t.test('the same answers', async (t) => {
  const answers = async (target, query) => {
    const limit = Math.min(query.limit ?? 50, 300);
    const first = await target.find({ ...query, limit });
    const second = first.after && (await target.find({ ...query, limit, after: first.after }));
    const { orderBy, ...unsorted } = query;
    return JSON.stringify([
      orderBy,
      env.read((txn) => [[...txn.keys(target, query)], txn.count(target, query)]),
      await target.aggregate({ ...unsorted, sum: ['weight'] }),
      [first, second].map((page) => page?.entries.map(({ key }) => key)),
    ]);
  };
  const wrong = [];
  for (let round = 0; round < 150 * SCALE; round++) {
    const query = randomQuery();
    if ((await answers(db, query)) !== (await answers(plain, query))) wrong.push(query);
  }
  t.strictSame(wrong, []);
});

t.test('a loop that writes sees the same, and nothing twice', async (t) => {
  const loop = (txn, target, query) => {
    const seen = [];
    for (const key of txn.keys(target, { ...query, limit: 300 })) {
      const { label, weight } = txn.get(target, key);
      if (seen.push(key) % 3 === 0) continue;
      txn.put(target, key, { label, weight: weight + 1 });
      txn.put(target, key + 9, { ...nodeFor(key), label, weight });
      txn.delete(target, key + 997);
    }
    return seen;
  };
  const txn = env.beginWrite();
  for (let round = 0; round < 40 * SCALE; round++) {
    const query = randomQuery();
    const seen = loop(txn, db, query);
    t.equal(seen.join(), loop(txn, plain, query).join());
    t.equal(new Set(seen).size, seen.length);
  }
  txn.abort();
});

t.test('a snapshot from before an index was made or dropped', async (t) => {
  const query = { where: { maybe: 1 } };
  const before = env.beginRead();
  await db.createIndex('byMaybe', { fields: ['maybe'] });
  await db.put(ROWS, { maybe: 1 });
  const during = env.beginRead();
  t.strictSame([await db.dropIndex('byMaybe'), await db.dropIndex('byMaybe')], [true, false]);
  for (let i = 1; i < 9; i++) await db.put(ROWS + i, { maybe: 1 });
  const answer = (txn) => [txn.explain(db, query).index, [...txn.keys(db, query)].length];
  t.strictSame(
    [answer(before), answer(during), env.read(answer)],
    [
      [null, 0],
      ['byMaybe', 1],
      [null, 9],
    ],
  );
});

t.test('a field that is renamed is served, and one of another type is not', async (t) => {
  const withFields = (fields) => {
    const type = protobuf.parse(`syntax = "proto3"; message M { ${fields} }`).root.lookupType('M');
    return env.database('db', { key: codec.uint32, value: message(type) });
  };
  const answer = (target, where) =>
    env.read((txn) => [txn.explain(target, { where }).index, txn.count(target, { where })]);
  const [, count] = answer(plain, { weight: 14 });
  const renamed = withFields('int32 mass = 2;');
  t.strictSame(answer(renamed, { mass: 14 }), ['byWeight', count]);
  t.strictSame(answer(withFields('sint32 weight = 2;'), { weight: 7 }), [null, count]);
  t.strictSame(answer(withFields('optional int32 weight = 2;'), { weight: 0 }), [null, 0]);
  await renamed.createIndex('byWeight', { fields: ['mass'], onProgress: () => t.fail('rebuilt') });
  t.match(env.database('db', NODES).indexes()[2], {
    name: 'byWeight',
    fields: ['mass'],
    state: 'ready',
  });
});
