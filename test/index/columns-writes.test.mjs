// Every write path keeps a column index, and a write that is refused leaves nothing.
import { once } from 'node:events';
import { codec } from 'lmview';
import t from 'tap';
import { startWorker } from '../support/elsewhere.mjs';
import { codeOf, hex, randomSource, SCALE, tempEnv } from '../support/index.mjs';
import { fillNodes, NODES, withSegmentRows } from '../support/indexed.mjs';
import { COLUMNS, randomNode, Twins } from '../support/twins.mjs';

const ROWS = 400;
const ROLL_BACK = Object.assign(new Error('roll back'), { code: 'ROLL_BACK' });

async function filled(t, random, segmentRows, options) {
  const twins = new Twins(t, options);
  twins.put(Array.from({ length: ROWS / 2 }, (_, i) => [2 * i, randomNode(random)]));
  await twins.index(segmentRows);
  return twins;
}

function atCursor(txn, db, key, use) {
  const cursor = txn.cursor(db);
  const entry = cursor.seek(key);
  if (entry) use(cursor, entry.value);
}

const WRITES = {
  put: (txn, db, key, node) => txn.put(db, key, node),
  noOverwrite: (txn, db, key, node) => txn.put(db, key, node, { noOverwrite: true }),
  append: (txn, db, key, node) => codeOf(() => txn.put(db, 2 * key, node, { append: true })),
  reserve(txn, db, key, node) {
    const bytes = NODES.value.encode(node);
    txn.reserve(db, key, bytes.length, (room) => room.set(bytes));
  },
  putMany: (txn, db, key, node) =>
    txn.putMany(
      db,
      [3, 0, 3, 40].map((step) => [key + step, node]),
    ),
  'put of a view': (txn, db, key) =>
    atCursor(txn, db, key, (_, value) => txn.put(db, Math.max(key - 1, 0), value)),
  delete: (txn, db, key) => txn.delete(db, key),
  'deleteMany of a range': (txn, db, key) => txn.deleteMany(db, { gte: key, limit: 2 }),
  'deleteMany of matches': (txn, db, key, { weight }) =>
    txn.deleteMany(db, { where: { weight }, limit: 2, reverse: key % 2 === 0 }),
  'cursor.put': (txn, db, key, node) => txn.cursor(db).put(key, node),
  'cursor.replace': (txn, db, key, node) =>
    atCursor(txn, db, key, (cursor) => cursor.replace(node)),
  'cursor.delete': (txn, db, key) => atCursor(txn, db, key, (cursor) => cursor.delete()),
};

function writeSome(twins, txn, random, writes) {
  for (let count = 1 + random(5); count > 0; count--) {
    const [write, key, node] = [random.pick(writes), random(ROWS), randomNode(random)];
    for (const db of [twins.db, twins.plain]) {
      // A page that is dirty changes in place, under whatever points into it.
      if (key % 2 === 0) txn.put(db, key + 1, node);
      write(txn, db, key, node);
    }
    twins.compareIn(txn, { gte: key, lt: key + 80 });
  }
}

t.test('each kind of write, noted as a change', async (t) => {
  const random = randomSource();
  for (const [name, write] of Object.entries(WRITES)) {
    // Such a segment takes several changes before it is rewritten.
    const twins = await filled(t, random, 1024);
    for (let round = 0; round < 3 * SCALE; round++) {
      twins.env.writeSync((txn) => writeSome(twins, txn, random, [write]));
      await twins.check();
    }
    t.pass(name);
  }
});

for (const envOptions of [{}, { writeMap: true }]) {
  t.test(`all kinds, queued, cleared and rolled back, ${JSON.stringify(envOptions)}`, async (t) => {
    const random = randomSource();
    const twins = await filled(t, random, 6, { envOptions });
    const both = [twins.db, twins.plain];
    const some = (txn) => {
      if (random(25) === 0) both.forEach((db) => txn.clear(db));
      writeSome(twins, txn, random, Object.values(WRITES));
      if (!envOptions.writeMap && random(3) === 0)
        t.match(String(codeOf(() => txn.nested(some))), /^(ROLL_BACK|undefined)$/);
      if (random(4) === 0) throw ROLL_BACK;
    };
    for (let round = 0; round < 10 * SCALE; round++) {
      t.match(String(codeOf(() => twins.env.writeSync(some))), /^(ROLL_BACK|undefined)$/);
      const queued = Array.from({ length: 20 }, () => {
        const [key, node, kind] = [random(ROWS), randomNode(random), random(12)];
        if (kind === 0) return twins.env.write(some).catch((error) => t.equal(error, ROLL_BACK));
        if (kind === 1) return both.map((db) => db.putMany([[key, node]]));
        return both.map((db) => (kind < 5 ? db.delete(key) : db.put(key, node)));
      });
      await Promise.all(queued.flat());
      await twins.check();
    }
  });
}

t.test('a handle from before the index, and a worker', async (t) => {
  const twins = new Twins(t);
  const early = tempEnv(t, { noSync: true }, twins.env.path);
  const raws = ['db', 'plain'].map((name) => early.database(name, { key: codec.uint32 }));
  const putRaw = (key) => Promise.all(raws.map((raw) => raw.put(key, hex('1003'))));
  await putRaw(0);
  await twins.index(4);
  const worker = startWorker(
    async ({ open, support }, path) => {
      const { NODES: codecs, nodeFor } = await support('indexed.mjs');
      const env = open(path, { noSync: true });
      const both = ['db', 'plain'].map((name) => env.database(name, codecs));
      for (let i = 0; i < 100; i++)
        await env.write((txn) => both.forEach((db) => txn.put(db, 2 * (i % 37) + 1, nodeFor(i))));
      await env.close();
    },
    [twins.env.path],
  );
  const ended = once(worker, 'exit');
  for (let key = 2; key < 80; key += 2) await putRaw(key);
  t.strictSame(await ended, [0]);
  await twins.check();
});

t.test('a loop over a query writes', async (t) => {
  const random = randomSource();
  for (const segmentRows of [4, 1024]) {
    const twins = await filled(t, random, segmentRows);
    for (const query of twins.queries.rows) {
      for (const reverse of [false, true]) {
        const seen = [];
        twins.write((txn, db) => {
          const own = randomSource(seen.length >> 1);
          const keys = seen[seen.push([]) - 1];
          for (const key of txn.keys(db, { ...query, reverse })) {
            keys.push(key);
            txn.put(db, own(2) ? key : own(ROWS), randomNode(own));
            if (own(3) === 0) txn.delete(db, own(ROWS));
          }
        });
        t.strictSame(seen[0], seen[1]);
        await twins.check();
      }
    }
  }
});

t.test('dropping the database drops the index, unless that rolls back', async (t) => {
  const twins = await filled(t, randomSource(), 4);
  const { env, db } = twins;
  const drop = (txn) => (txn.delete(db, 2), txn.delete(db, 4), txn.put(db, ROWS, {}), txn.drop(db));
  await t.rejects(
    env.write((txn) => (drop(txn), txn.put(db, 1, {}))),
    { code: 'ERR_DB_DROPPED' },
  );
  await twins.check();
  await env.write(drop);
  t.equal(env.stat().entries, 1, 'only the twin is left');
  await env.backup(`${env.path}/copy`, { compact: true }); // It fails if a page has leaked.
});

t.test('a malformed record is refused, and the transaction goes on', async (t) => {
  const random = randomSource();
  const twins = await filled(t, random, 4);
  const { env, db, plain } = twins;
  // Cut short at the top, within a packed list, and within a message.
  for (const bytes of ['0a05', '2a0180', '1a0110'].map(hex)) {
    for (const key of [2, 3, ROWS])
      await t.rejects(db.put(key, bytes), { code: 'ERR_MALFORMED_MESSAGE', key });
  }
  const codes = new Set();
  for (let round = 0; round < 20 * SCALE; round++) {
    env.writeSync((txn) => {
      for (let i = 0; i < 20; i++) {
        const key = random(ROWS + 20);
        const bytes = Buffer.from(NODES.value.encode({ ...randomNode(random), blob: undefined }));
        bytes[random(bytes.length)] = random(random(2) ? 48 : 256);
        const code = codeOf(() => txn.put(db, key, bytes));
        if (!code) txn.put(plain, key, bytes);
        codes.add(code);
      }
    });
  }
  t.strictSame([...codes].sort(), ['ERR_MALFORMED_MESSAGE', undefined]);
  await twins.check();
});

t.test('a malformed record fails a build, and the index is gone', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = fillNodes(env, 600);
  await db.put(500, hex('2a0180'));
  await t.rejects(db.createIndex('a', withSegmentRows(4, { columns: COLUMNS })), {
    code: 'ERR_MALFORMED_MESSAGE',
    key: 500,
  });
  t.strictSame([db.indexes(), env.stat().entries], [[], 1]);
});
