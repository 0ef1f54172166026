// A build ends right or is gone, whatever happens meanwhile.
import { setTimeout as sleep } from 'node:timers/promises';
import { codec, open } from 'lmview';
import t from 'tap';
import { startChild, startWorker } from '../support/elsewhere.mjs';
import {
  buildPartly,
  checkIndexes,
  fillNodes,
  nodeFor,
  NODES,
  statesOf,
} from '../support/indexed.mjs';
import { hex, randomSource, SCALE, tempEnv, tempFolder } from '../support/index.mjs';

/** With two entries each, these take several steps to sort and several to merge. */
const ROWS = 90_000;
const BY_DELTA = { fields: ['deltas', 'label'] };
const env = tempEnv(t, { noSync: true });
const db = fillNodes(env, ROWS);
t.afterEach(() => Promise.all(db.indexes().map(({ name }) => db.dropIndex(name))));

t.test(
  'it reports progress, does nothing when ready, and rebuilds for another definition',
  async (t) => {
    const reports = [];
    const onProgress = ({ done, total }) => reports.push(done / total);
    await db.createIndex('a', { ...BY_DELTA, onProgress });
    t.ok(reports.length > 4 && reports.at(-1) === 1);
    t.strictSame(
      reports,
      reports.toSorted((a, b) => a - b),
    );
    await checkIndexes(db);
    const { lastTxnId } = env.info();
    await db.createIndex('a', BY_DELTA);
    const readOnly = tempEnv(t, { readOnly: true }, env.path).database('db', NODES);
    await readOnly.createIndex('a', BY_DELTA);
    await t.rejects(readOnly.createIndex('b', BY_DELTA), { code: 'ERR_READ_ONLY' });
    t.equal(env.info().lastTxnId, lastTxnId);
    await db.createIndex('a', { fields: ['weight'] });
    t.strictSame(db.indexes(), [
      { name: 'a', fields: ['weight'], unique: false, state: 'ready', entries: ROWS },
    ]);
  },
);

t.test('a half-built index never answers, and goes on from where it was', async (t) => {
  const query = { where: { deltas: { has: 6 }, label: 'n5' } };
  const answer = () => env.read((txn) => [txn.explain(db, query).index, [...txn.keys(db, query)]]);
  const [, keys] = answer();
  const random = randomSource();
  let steps = 0;
  for (; statesOf(db)[0] !== 'ready' && steps < 100; steps++) {
    t.strictSame(answer(), [null, keys]);
    await buildPartly(db, 'a', BY_DELTA, 1);
    env.writeSync((txn) => {
      for (let i = 0; i < 300; i++) {
        const key = random(ROWS + 500);
        if (keys.includes(key)) continue;
        if (random(3) === 0) txn.delete(db, key);
        else
          txn.put(
            db,
            key,
            random(2)
              ? { ...nodeFor(key % 5003), weight: 1, deltas: [key % 5] }
              : { label: 'other', deltas: [i] },
          );
      }
    });
  }
  t.ok(steps > 4);
  t.strictSame(answer(), ['a', keys]);
  await checkIndexes(db);
});

t.test('two builders, and a drop, a new definition or a clear during a build', async (t) => {
  const second = tempEnv(t, { noSync: true }, env.path).database('db', NODES);
  await Promise.all([db.createIndex('a', BY_DELTA), second.createIndex('a', BY_DELTA)]);
  await checkIndexes(db);
  const once = (act) => {
    let acted;
    return { ...BY_DELTA, onProgress: () => (acted ??= act()), done: () => acted };
  };
  for (const act of [
    () => db.dropIndex('b'),
    () => second.createIndex('b', { fields: ['weight'] }),
  ]) {
    const { done, ...options } = once(act);
    await t.rejects(db.createIndex('b', options), { code: 'ERR_INDEX_NOT_FOUND' });
    await done();
    await checkIndexes(db);
  }
  const cleared = fillNodes(env, ROWS, 'cleared');
  await buildPartly(cleared, 'a', BY_DELTA, 4);
  await env.write((txn) => (txn.clear(cleared), txn.put(cleared, 1, nodeFor(1))));
  await cleared.createIndex('a', BY_DELTA);
  await checkIndexes(cleared);
  await env.backup(`${tempFolder()}/copy`, { compact: true }); // It fails if a page has leaked.
});

t.test('a duplicate or a malformed record fails it, and it is gone', async (t) => {
  const own = tempEnv(t, { noSync: true });
  const users = own.database('db', NODES);
  own.writeSync((txn) => {
    for (let key = 0; key < ROWS; key++)
      txn.put(users, key, { weight: key === 80_000 ? 70_000 : key });
  });
  const unique = { fields: ['weight'], unique: true };
  await t.rejects(users.createIndex('a', unique), {
    code: 'ERR_UNIQUE_VIOLATION',
    index: 'a',
    key: 70_000,
  });
  await users.put(80_000, hex('10'));
  await t.rejects(users.createIndex('a', unique), { code: 'ERR_MALFORMED_MESSAGE', key: 80_000 });
  t.strictSame([users.indexes(), own.stat().entries], [[], 1]);
  await buildPartly(users, 'a', unique, 1);
  await Promise.all([users.delete(80_000), users.put(ROWS, { weight: 5 })]);
  await t.rejects(
    users.createIndex('a', unique),
    { code: 'ERR_UNIQUE_VIOLATION' },
    'one that slipped in',
  );
  await users.delete(ROWS);
  await users.createIndex('a', unique);
  await checkIndexes(users);
});

t.test('close calls a build and a check off', async (t) => {
  const own = open(env.path, { noSync: true });
  const handle = own.database('db', NODES);
  await handle.createIndex('a', { fields: ['weight'] });
  const pending = [handle.createIndex('b', BY_DELTA), handle.verifyIndex('a')].map((each) =>
    each.catch(({ code }) => code),
  );
  await own.close();
  t.strictSame(
    [await Promise.all(pending), statesOf(db)],
    [
      ['ERR_ENV_CLOSED', 'ERR_ENV_CLOSED'],
      ['ready', 'building'],
    ],
  );
});

async function buildAndWrite({ open: openThere, say, support }, path, options) {
  const { NODES: codecs, nodeFor: record } = await support('indexed.mjs');
  const nodes = openThere(path, { noSync: true }).database('db', codecs);
  void (async () => {
    for (; ; await nodes.dropIndex('built')) await nodes.createIndex('built', options);
  })();
  for (let key = process.pid % 1000; ; key += 7) {
    await nodes.put(key, record(key + process.pid));
    say([key, record(key + process.pid).weight]);
  }
}

t.test(
  'SIGKILL, or the end of a worker, during writes and a build',
  { timeout: 120_000 * SCALE },
  async (t) => {
    const random = randomSource();
    await db.createIndex('kept', { fields: ['weight'] });
    for (let kill = 0; kill < 5 * SCALE; kill++) {
      const writer = (kill === 2 ? startWorker : startChild)(buildAndWrite, [env.path, BY_DELTA]);
      await writer.heard();
      await sleep(random(150));
      await (writer.terminate?.() ?? writer.kill('SIGKILL'));
      const { said = [] } = (await writer.ended) ?? {};
      t.strictSame(
        said.filter(([key, weight]) => db.get(key).weight !== weight),
        [],
      );
      await db.createIndex('built', BY_DELTA);
      await checkIndexes(db);
      await db.dropIndex('built');
    }
  },
);

t.test('bad input', async (t) => {
  const refusals = [
    ['', { fields: ['label'] }, 'ERR_INVALID_ARGUMENT'],
    ['x'.repeat(256), { fields: ['label'] }, 'ERR_INVALID_ARGUMENT'],
    ...[undefined, { fields: ['label'], uniq: true }, { fields: ['label'], onProgress: 1 }].map(
      (options) => ['a', options],
    ),
    ...[
      [],
      'label',
      [1],
      ['lable'],
      ['label', 'label'],
      ['left'],
      ['named'],
      ['children'],
      ['deltas', 'children.label'],
      ['children.deltas'],
    ].map((fields) => ['a', { fields }]),
    ['a', { fields: ['label'], signal: AbortSignal.abort() }, 'ABORT_ERR'],
  ];
  for (const [name, options, code = 'ERR_INVALID_OPTION'] of refusals)
    await t.rejects(db.createIndex(name, options), { code });
  for (const options of [{ ...NODES, dupSort: true }, { value: codec.tuple }]) {
    const other = env.database(`other ${options.dupSort}`, options);
    await t.rejects(other.createIndex('a', { fields: ['label'] }), { code: 'ERR_UNSUPPORTED' });
  }
  await t.rejects(db.verifyIndex('a'), { code: 'ERR_INDEX_NOT_FOUND' });
  t.strictSame(db.indexes(), []);
});
