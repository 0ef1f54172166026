// db.find and db.aggregate, and whatever can happen while they run.
import { promises as fs, readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { CitySchema } from '../../gen/city_pb.js';
import { inChild, startChild } from '../support/elsewhere.mjs';
import { hex, LINUX, randomSource, tempEnv, tempFolder } from '../support/index.mjs';

const ROWS = 60_000;
const CITIES = { key: codec.uint32, value: message(CitySchema) };
/** Takes seconds, and matches nothing. */
const SLOW = {
  OR: Array.from({ length: 2400 }, (_, i) => ({
    name: { contains: `q${i}`, mode: 'insensitive' },
  })),
};

function fill(env) {
  const db = env.database('db', CITIES);
  const random = randomSource();
  const records = Array.from({ length: 997 }, () =>
    CITIES.value.encode({
      name: `name ${random(300)}`,
      country: `C${random(40)}`,
      population: random(500),
      latitude: random(1e6) / 7,
    }),
  );
  env.writeSync((txn) => {
    for (let key = 0; key < ROWS; key++) txn.put(db, key, random.pick(records));
  });
  return db;
}

const env = tempEnv(t, { noSync: true, maxReaders: 8 });
const db = fill(env);
const keysOf = ({ entries }) => entries.map(({ key }) => key);

t.test('any number of threads gives the answer of one', async (t) => {
  const random = randomSource();
  for (let round = 0; round < 24; round++) {
    const bounds = { reverse: round % 2 === 1, gt: random(ROWS / 3), lte: ROWS - random(ROWS / 3) };
    const where = random.pick([
      { population: { lt: 9 } },
      { country: 'C7' },
      { name: { endsWith: '17' } },
    ]);
    const orderBy = random.pick([
      undefined,
      { population: 'desc' },
      [{ country: 'asc' }, { name: 'desc' }],
    ]);
    const search = { ...bounds, where, orderBy, limit: random.pick([undefined, 5, 500]) };
    const totals = {
      ...bounds,
      groupBy: ['country'],
      sum: ['latitude', 'population'],
      min: ['name'],
    };
    const expected = env.read((txn) => [[...txn.keys(db, search)], txn.aggregate(db, totals)]);
    for (const threads of [1, 2, 8]) {
      const found = [
        keysOf(await db.find({ ...search, threads })),
        await db.aggregate({ ...totals, threads }),
      ];
      t.equal(JSON.stringify(found), JSON.stringify(expected));
    }
  }
});

t.test('of several malformed records, the first is named', async (t) => {
  const own = tempEnv(t, { noSync: true });
  const cities = fill(own);
  await Promise.all([30_000, 30_400, 59_000].map((key) => cities.put(key, hex('38'))));
  const where = { population: { lt: 400 } };
  await t.rejects(cities.aggregate({ where }), { code: 'ERR_MALFORMED_MESSAGE', key: 30_000 });
  await t.rejects(cities.find({ where, reverse: true }), { key: 59_000 });
  const before = own.read((txn) => txn.count(cities, { where, lt: 30_000 }));
  const { entries, after } = await cities.find({ where, limit: before });
  t.equal(entries.length, before, 'a page before it is whole');
  await t.rejects(cities.find({ where, after }), { key: 30_000 });
  await t.rejects(cities.find({ gte: 30_399, limit: 2 }), { key: 30_400, message: /30400/ });
});

t.test(
  'the snapshot is that of the call, and pages go on across writes and a restart',
  async (t) => {
    const first = open(tempFolder());
    const cities = first.database('db', CITIES);
    await Promise.all([5, 4, 3, 2, 1].map((population, key) => cities.put(key, { population })));
    const query = { orderBy: { population: 'asc' }, limit: 2 };
    const pending = cities.find(query);
    first.writeSync((txn) => (txn.delete(cities, 3), txn.put(cities, 9, { population: 2 })));
    const page = await pending;
    t.match(page, {
      entries: [{ key: 4, value: { population: 1 } }, { key: 3 }],
      after: /^[\w-]+$/,
    });
    await first.close();
    const again = tempEnv(t, {}, first.path).database('db', CITIES);
    const second = await again.find({ ...query, after: page.after });
    const third = await again.find({ ...query, after: second.after });
    t.strictSame([keysOf(second), keysOf(third), third.after], [[9, 2], [1, 0], undefined]);
  },
);

t.test('abort', async (t) => {
  const reason = new Error('enough');
  const aborted = { name: 'AbortError', code: 'ABORT_ERR', cause: reason };
  await t.rejects(db.find({ signal: AbortSignal.abort(reason) }), aborted);
  for (const query of [{ where: SLOW }, { orderBy: { name: 'asc' } }, {}]) {
    const controller = new AbortController();
    const pending = Array.from({ length: 20 }, () =>
      db.find({ ...query, signal: controller.signal }),
    );
    await sleep(5);
    controller.abort(reason);
    const outcomes = await Promise.allSettled(pending);
    t.match(outcomes.at(-1).reason, aborted);
    t.strictSame(env.readers(), []);
  }
});

t.test('close calls queries off, and drop and growth leave them their snapshot', async (t) => {
  for (const options of [{}, { noLock: true }]) {
    const own = open(tempFolder(), { noSync: true, mapSize: 32 << 20, maxDbs: 2, ...options });
    const cities = fill(own);
    const slow = cities.find({ where: SLOW }).catch((error) => error.code);
    const query = { where: { NOT: { OR: SLOW.OR.slice(0, 20) } }, sum: ['population'] };
    const expected = own.read((txn) => txn.aggregate(cities, query));
    const pending = cities.aggregate(query);
    own.writeSync((txn) => txn.drop(cities));
    for (let round = 1; round < 5; round++) {
      own.resize((32 << 20) * (round + 1));
      const other = own.database(`other${round}`, { integerKey: true, key: codec.uint32 });
      own.writeSync((txn) => (txn.put(other, 1, Buffer.alloc(4 << 20, round)), txn.drop(other)));
    }
    t.strictSame(await pending, expected);
    await t.rejects(cities.find(), { code: 'ERR_DB_DROPPED' });
    await own.close();
    t.equal(await slow, 'ERR_ENV_CLOSED');
    await t.rejects(cities.find(), { code: 'ERR_ENV_CLOSED' });
  }
});

t.test('1,000 finds on as many snapshots get past slow ones, and so does fs', LINUX, async (t) => {
  const threads = () => readdirSync('/proc/self/task').length;
  await fs.stat(env.path);
  const before = threads();
  const controller = new AbortController();
  let ended = 0;
  const slow = Array.from({ length: 8 }, () =>
    db.aggregate({ where: SLOW, signal: controller.signal }).finally(() => ended++),
  );
  const quick = Array.from({ length: 1000 }, (_, population) => {
    env.writeSync((txn) => txn.put(db, ROWS, { population }));
    return db.find({ gte: ROWS });
  });
  t.ok(threads() <= before + Math.max(2, availableParallelism()) && env.readers().length <= 2);
  const populations = (await Promise.all(quick)).map(({ entries }) => entries[0].value.population);
  await fs.stat(env.path);
  t.strictSame([populations.every((population, i) => population === i), ended], [true, 0]);
  controller.abort();
  await Promise.allSettled(slow);
  t.strictSame(env.readers(), []);
});

async function startSlowQuery({ open: openThere, say, support }, path, where) {
  const { message: codecOf } = await support('../../dist/protobuf/index.js');
  const { CitySchema: schema } = await support('../../gen/city_pb.js');
  const cities = openThere(path, { readOnly: true }).database('db', { value: codecOf(schema) });
  const slow = { OR: Array(2400).fill(where) };
  void Promise.all([cities.find({ where: slow }), cities.aggregate({ where: slow })]);
  say('searching');
}

t.test('a worker is terminated, and leaves no snapshot or thread', LINUX, async (t) => {
  const readers = await inChild(
    async ({ open: openThere, startWorker, sleep: wait, fs: files }, path, source, where) => {
      const own = openThere(path, { readOnly: true });
      const threads = () => files.readdirSync('/proc/self/task').length;
      await files.promises.stat(path);
      const before = threads();
      for (let round = 0; round < 3; round++) {
        const worker = startWorker(source, [path, where]);
        await worker.heard();
        await wait(10 * round);
        await worker.terminate();
      }
      const left = own.readers().length;
      while (threads() > before) await wait(50);
      return left;
    },
    [env.path, String(startSlowQuery), SLOW.OR[0]],
  );
  t.equal(readers, 0);
});

t.test('process.exit ends it', async (t) => {
  const exiting = `async (...args) => { await (${startSlowQuery})(...args); setTimeout(() => process.exit(7), 20); }`;
  t.match(await startChild(exiting, [env.path, SLOW.OR[0]]).ended, {
    code: 7,
    signal: null,
    stderr: /^$/,
  });
});
