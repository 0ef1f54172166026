// An index stays in force until the one that replaces it is ready.
import t from 'tap';
import { startChild } from '../support/elsewhere.mjs';
import { tempEnv } from '../support/index.mjs';
import { buildPartly, checkIndexes, NODES } from '../support/indexed.mjs';

const ROWS = 70_000;
const OLD = { fields: ['label'], unique: true };
const NEW = { fields: ['weight', 'label'], unique: true };

async function setUp(t) {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', NODES);
  await db.putMany(
    Array.from({ length: ROWS }, (_, key) => [key, { label: `${key}`, weight: key % 1000 }]),
  );
  await db.createIndex('a', OLD);
  const checkOldInForce = async () => {
    t.equal(
      env.read((txn) => txn.explain(db, { where: { label: '5' } }).index),
      'a',
    );
    await t.rejects(db.put(ROWS, { label: '5', weight: -1 }), {
      code: 'ERR_UNIQUE_VIOLATION',
      key: 5,
    });
    await checkIndexes(db);
  };
  return { env, db, checkOldInForce };
}

const listed = (options, entries = ROWS) => [{ name: 'a', ...options, state: 'ready', entries }];

t.test('a redefinition that the data breaks leaves the old index', async (t) => {
  const { db, checkOldInForce } = await setUp(t);
  await t.rejects(db.createIndex('a', { fields: ['weight'], unique: true }), {
    code: 'ERR_UNIQUE_VIOLATION',
  });
  t.strictSame(db.indexes(), listed(OLD));
  await checkOldInForce();
});

t.test('so does one that is aborted or killed, and it goes on later', async (t) => {
  const { env, db, checkOldInForce } = await setUp(t);
  await buildPartly(db, 'a', NEW, 1);
  t.match(db.indexes(), [{ ...OLD, replacement: { ...NEW, state: 'building' } }]);
  await checkOldInForce();
  const buildAndDie = async ({ open, support }, path, options) => {
    const nodes = open(path, { noSync: true }).database('db', (await support('indexed.mjs')).NODES);
    await nodes.createIndex('a', {
      ...options,
      onProgress: () => process.kill(process.pid, 'SIGKILL'),
    });
  };
  await startChild(buildAndDie, [env.path, NEW]).ended;
  await checkOldInForce();
  await db.delete(7);
  const states = new Set();
  await db.createIndex('a', { ...NEW, onProgress: () => states.add(db.indexes()[0].state) });
  t.strictSame([db.indexes(), [...states]], [listed(NEW, ROWS - 1), ['ready']]);
  await db.put(ROWS, { label: '5', weight: -1 });
  await checkIndexes(db);
  t.equal(env.stat().entries, 3, 'the old tree is gone');
});

t.test('going back, another definition, a clear or a drop ends a redefinition', async (t) => {
  const { env, db } = await setUp(t);
  await buildPartly(db, 'a', NEW, 1);
  await db.createIndex('a', OLD);
  t.strictSame(db.indexes(), listed(OLD));
  const third = { fields: ['weight'], unique: false };
  await buildPartly(db, 'a', NEW, 1);
  await buildPartly(db, 'a', third, 1);
  t.match(db.indexes(), [{ ...OLD, replacement: third }]);
  const txn = env.beginWrite();
  txn.clear(db);
  t.strictSame(db.indexes(), listed(third, 0));
  txn.abort();
  t.strictSame([await db.dropIndex('a'), db.indexes(), env.stat().entries], [true, [], 1]);
});
