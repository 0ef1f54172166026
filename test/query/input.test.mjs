// Queries that are wrong, too large or hostile.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { codeOf, tempEnv } from '../support/index.mjs';

const env = tempEnv(t, { noSync: true });
const db = env.database('db', { key: codec.uint32, value: message(NodeSchema) });
env.writeSync((txn) => {
  for (let key = 0; key < 10; key++)
    txn.put(db, key, { label: `n${key}`, weight: key, left: { weight: 1 } });
});
const count = (where) => env.read((txn) => txn.count(db, { where }));

t.test('a mistake is named by its path', async (t) => {
  class Filter {
    get weight() {
      return 1;
    }
  }
  const wheres = [
    [{ lable: 'a' }, /where\.lable: shapes\.Node has no such field/],
    [{ id_text: 1 }, /It has idText/],
    [{ choice: 'word' }, /oneof.*word, branch, count/],
    [{ label: undefined }, /where\.label: it is undefined.*null/],
    [{ left: { weight: { gt: undefined } } }, /where\.left\.weight\.gt: it is undefined(?!.*null)/],
    [{ weight: { in: [1, undefined] } }, /where\.weight\.in: it is undefined/],
    [{ OR: [{}, { weight: '1' }] }, /where\.OR\[1\]\.weight: expected a number, not '1'/],
    [{ OR: {} }, /where\.OR: expected an array/],
    [{ NOT: [{}] }, /where\.NOT: expected an object/],
    [{ weight: { contains: 1 } }, /where\.weight\.contains: there is no such operator/],
    [{ weight: { lt: null } }, /where\.weight\.lt/],
    [{ weight: 1n }, /expected a number/],
    [{ count: 2 ** 60 }, /a bigint or a safe integer/],
    [{ label: /a/ }, /expected a string/],
    [{ label: { mode: 'any' } }, /where\.label\.mode/],
    [{ blob: { mode: 'insensitive' } }, /where\.blob\.mode/],
    [{ colour: 'BLUE' }, /enum's names/],
    [{ left: 1 }, /where\.left: expected an object/],
    [{ deltas: 1 }, /where\.deltas: expected an object/],
    [{ children: { has: {} } }, /where\.children\.has/],
    [{ 'children.weight': 1 }, /only through single messages/],
    [JSON.parse('{"__proto__": {"weight": 1}}'), /where\.__proto__/],
    [{ constructor: 1 }, /where\.constructor/],
    [{ '\u001b[2J': 1 }, /where\['\\x1B\[2J'\]/],
    ...[null, 5, [], new Map(), new Filter()].map((where) => [
      where,
      /Bad where: expected an object/,
    ]),
  ];
  for (const [where, message] of wheres)
    t.throws(() => count(where), { code: 'ERR_INVALID_OPTION', message });
  const others = [
    ['range', { orderBy: { weight: 'up' } }, /orderBy\.weight: expected 'asc'/],
    ['range', { orderBy: { weight: undefined } }, /Leave it out, or give 'asc' or 'desc'\.$/],
    ['range', { orderBy: 'weight' }, /orderBy/],
    ['range', { orderBy: { left: 'asc' } }, /orderBy\.left: it is a message/],
    ['range', { after: 'x' }, /after must be what find/],
    ['aggregate', { sum: ['label'] }, /sum\.label: it is no number/],
    ['aggregate', { groupBy: ['deltas'] }, /groupBy\.deltas: it is a list/],
    ['aggregate', { min: 'weight' }, /min: expected an array/],
    ['aggregate', { orderBy: {} }, /no option 'orderBy'/],
  ];
  for (const [call, query, message] of others) {
    t.throws(() => env.read((txn) => txn[call](db, query)), {
      code: 'ERR_INVALID_OPTION',
      message,
    });
  }
  for (const query of [{ threads: 0 }, { signal: {} }, { wher: {} }, null]) {
    await t.rejects(db.find(query), { code: 'ERR_INVALID_OPTION' });
  }
  t.strictSame(env.readers(), []);
});

t.test('other codecs take bounds alone', async (t) => {
  const tuples = env.database('tuples', { value: codec.tuple });
  await tuples.put('key', ['a', 1]);
  await t.rejects(tuples.find({ where: { a: 1 } }), { code: 'ERR_UNSUPPORTED' });
  await t.rejects(tuples.find({ orderBy: { a: 'asc' } }), { code: 'ERR_UNSUPPORTED' });
  await t.rejects(tuples.aggregate({ sum: ['a'] }), { code: 'ERR_UNSUPPORTED' });
  t.strictSame(await tuples.find({ gte: 'k' }), {
    entries: [{ key: 'key', value: ['a', 1] }],
    after: undefined,
  });
  t.strictSame(await tuples.aggregate(), { count: 1 });
});

t.test('deleteMany needs a condition or a bound', async (t) => {
  const texts = env.database('texts');
  env.writeSync((txn) => {
    const empty = [
      undefined,
      {},
      { where: {} },
      { where: { AND: [], weight: {} } },
      { gte: undefined, reverse: true },
    ];
    for (const query of empty)
      t.throws(() => txn.deleteMany(db, query), { code: 'ERR_INVALID_OPTION', message: /clear/ });
    t.throws(() => txn.deleteMany(texts, { prefix: '' }), { message: /clear/ });
    t.strictSame(
      [txn.deleteMany(db, { where: { OR: [] } }), txn.deleteMany(db, { gt: 99 })],
      [0, 0],
    );
  });
});

t.test('up to each limit a query works, and past it is refused', async (t) => {
  const nested = (depth, wrap) => Array.from({ length: depth - 1 }).reduce(wrap, { weight: 1 });
  const items = (length) => Array.from({ length }, (_, i) => i);
  const cycle = {};
  cycle.AND = [cycle, cycle];
  t.equal(count(nested(64, (where) => ({ AND: [where] }))), 1);
  t.equal(count(nested(32, (where) => ({ children: { every: where } }))), 10);
  t.equal(count({ OR: items(4999).map((weight) => ({ weight })) }), 10);
  t.equal(count({ weight: { in: items(100_000) } }), 10);
  t.equal(count({ label: { in: items(100_000).map((i) => `n${i}`) } }), 10);
  t.equal(count({ label: { contains: 'x'.repeat(15 << 20) } }), 0);
  const tooMuch = [
    nested(65, (where) => ({ AND: [where] })),
    nested(10_000, (where) => ({ NOT: where })),
    nested(10_000, (left) => ({ left })),
    nested(60, (where) => ({ OR: [where, where] })),
    { ['left.'.repeat(10_000) + 'weight']: 1 },
    cycle,
    { OR: items(5001).map((weight) => ({ weight })) },
    { weight: { in: items(1_000_000) } },
    { weight: { in: new Array(2 ** 32 - 1) } },
    { deltas: { hasEvery: items(100_000) } },
    { label: 'x'.repeat(17 << 20) },
    { label: { in: Array(100).fill('x'.repeat(1 << 20)) } },
  ];
  t.strictSame(
    new Set(tooMuch.map((where) => codeOf(() => count(where)))),
    new Set(['ERR_QUERY_LIMIT']),
  );
  await t.rejects(db.find({ orderBy: Array(33).fill({ weight: 'asc' }) }), {
    code: 'ERR_QUERY_LIMIT',
  });
  await t.rejects(db.aggregate({ sum: Array(33).fill('weight') }), { code: 'ERR_QUERY_LIMIT' });
});

t.test('an aggregate has as many groups as its memory holds', async (t) => {
  const many = tempEnv(t, { noSync: true });
  const rows = many.database('db', { key: codec.uint32, value: message(NodeSchema) });
  const record = Buffer.from('fdffffff0f00000000', 'hex');
  many.writeSync((txn) => {
    for (let key = 0; key <= 1_000_000; key++) {
      record.writeUInt32LE(key, 5);
      txn.put(rows, key, record, { append: true });
    }
  });
  const maxMemory = 1 << 20;
  for (const query of [
    { groupBy: ['far'] },
    { countDistinct: ['far'] },
    { percentile: { far: [50] } },
  ])
    await t.rejects(rows.aggregate({ ...query, maxMemory }), {
      code: 'ERR_QUERY_LIMIT',
      message: /maxMemory/,
    });
  await t.rejects(rows.find({ orderBy: { far: 'desc' }, maxMemory }), { code: 'ERR_QUERY_LIMIT' });
  const groups = await rows.aggregate({ groupBy: ['far'] });
  t.strictSame(
    [groups.length, groups.at(-1)],
    [1_000_001, { group: { far: 1_000_000 }, count: 1 }],
  );
});

t.test('a getter in a where may run another query, or end the transaction', async (t) => {
  const busy = {
    weight: { gte: 3 },
    get label() {
      return { not: `n${count({ weight: { lt: 5 } })}` };
    },
  };
  t.equal(count(busy), 6);
  const txn = env.beginRead();
  const ending = {
    get weight() {
      return (txn.end(), 1);
    },
  };
  t.throws(() => txn.count(db, { where: ending }), { code: 'ERR_TXN_ENDED' });
});

t.test('after is refused unless it is of this database and order', async (t) => {
  const query = { orderBy: { weight: 'desc' }, limit: 2 };
  const { after } = await db.find(query);
  // Users keep these, so they must go on working.
  t.equal(after, 'AYbGS28v4SqsAgAAAO73BAAAAAAAAAgAAAAA');
  t.strictSame(
    (await db.find({ ...query, after })).entries.map(({ key }) => key),
    [7, 6],
  );
  const other = env.database('other', { key: codec.uint32, value: message(NodeSchema) });
  const refusal = { code: 'ERR_INVALID_OPTION', message: /^after/ };
  await t.rejects(other.find({ ...query, after }), refusal);
  for (const change of [
    { orderBy: { weight: 'asc' } },
    { orderBy: { label: 'desc' } },
    { reverse: true },
  ])
    await t.rejects(db.find({ ...query, ...change, after }), refusal);
  for (const forged of [
    '',
    'abc',
    null,
    5,
    after.slice(0, -1),
    `${after}A`,
    after.replace(/.$/, '!'),
  ])
    await t.rejects(db.find({ ...query, after: forged }), refusal);
});

t.test('explain', async (t) => {
  env.read((txn) => {
    t.match(txn.explain(db, { where: { weight: 1 } }), {
      index: null,
      sorts: false,
      text: /^Scan.*'db'.*filter/,
    });
    t.match(txn.explain(db, { orderBy: { weight: 'asc' }, limit: 3 }), {
      sorts: true,
      text: /first 3/,
    });
  });
});

t.test('deleteMany takes nothing that might widen it', async (t) => {
  const own = tempEnv(t, { noSync: true });
  const db = own.database('db', { value: message(TestAllTypesProto3Schema) });
  await db.put('a', { optionalTimestamp: { seconds: 5n } });
  const queries = [
    { where: undefined, limit: 100 },
    { prefix: undefined, where: { optionalInt32: 0 } },
    { gte: 'a', lte: undefined },
    { where: { optionalTimestamp: { seconds: 5n, lt: new Date(0) } } },
    { where: { optionalTimestamp: { gte: { seconds: 5n, lt: 1 } } } },
  ];
  for (const query of queries) {
    t.throws(() => own.writeSync((txn) => txn.deleteMany(db, query)), {
      code: 'ERR_INVALID_OPTION',
    });
  }
  t.ok(db.get('a'));
});
