import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Keyv from 'keyv';
import { codec } from 'lmview';
import { KeyvLmview } from 'lmview/keyv';
import t from 'tap';
import { hex, ROOT, run, tempEnv, tempFolder } from '../support/index.mjs';

function tempStore(t, options) {
  const path = tempFolder();
  const store = new KeyvLmview(path, { ...options, env: { noSync: true } });
  t.teardown(() => store.disconnect());
  const env = tempEnv(t, { noSync: true }, path);
  const [entries, expiries] = ['keyv', 'keyv.expiries'].map((name) =>
    env.database(name, { key: codec.bytes }),
  );
  return {
    store,
    path,
    entries,
    counts: () => env.read((txn) => [txn.count(entries), txn.count(expiries)]),
  };
}

t.test("Keyv's suite", async (t) => {
  const vitest = join(ROOT, 'node_modules/vitest/vitest.mjs');
  const { status, stdout } = run(
    process.execPath,
    [vitest, 'run', '--no-cache', '--dir', 'test/adapters', 'keyv-suite'],
    { cwd: ROOT, env: { ...process.env, NO_COLOR: '1', LMVIEW_TEST_FOLDER: tempFolder() } },
  );
  t.equal(status, 0, stdout);
  t.match(stdout, /Tests +\d\d passed/);
});

t.test('expired entries go by themselves, and a new value drops the old time', async (t) => {
  const { store, counts } = tempStore(t, { sweepInterval: 20 });
  const keyv = new Keyv(store);
  await Promise.all([
    keyv.set('renewed', 1, 50),
    keyv.set('renewed', 2),
    keyv.set('later', 3, 1e6),
  ]);
  await keyv.setMany(
    Array.from({ length: 2500 }, (_, i) => ({ key: `key ${i}`, value: i, ttl: 50 })),
  );
  while (counts()[0] > 2) await sleep(20);
  t.strictSame(
    [counts(), await keyv.get(['renewed', 'later'])],
    [
      [2, 1],
      [2, 3],
    ],
  );
});

t.test('their space is used again', async (t) => {
  const { store, path } = tempStore(t);
  for (let i = 0; i < 600; i++) await store.set(`key ${i}`, 'x'.repeat(50_000), -1);
  t.ok(statSync(join(path, 'data.mdb')).size < 3e6);
});

t.test('any key and any value, and what is stored', async (t) => {
  const { store, entries } = tempStore(t);
  const pairs = [
    ['', 'empty'],
    ['\ud800', '\ud801'],
    ['\ud801', new Map([[1, 2n]])],
    ...Array.from({ length: 1200 }, (_, i) => [`${'é'.repeat(i)}.`, `${i}`]),
  ];
  await store.setMany(pairs.map(([key, value]) => ({ key, value })));
  t.strictSame(
    await store.getMany(pairs.map(([key]) => key)),
    pairs.map(([, value]) => value),
  );
  const all = new Map();
  for await (const [key, value] of store.iterator()) all.set(key, value);
  t.strictSame([all.size, pairs.filter(([key]) => !all.has(key))], [pairs.length, []]);
  t.strictSame(entries.get('k.'), hex('01 7ff0000000000000 00000000 30'));
});

t.test('without useKeyPrefix, clear() says that it cannot tell the namespace', async (t) => {
  const { store, counts } = tempStore(t);
  const cache = new Keyv({ store, useKeyPrefix: false, throwOnErrors: true });
  const errors = [];
  await store.has('only read');
  await store.clear();
  cache.on('error', ({ code }) => errors.push(code));
  await cache.set('a', 1);
  await cache.clear().catch(() => undefined);
  await t.rejects(store.iterator('keyv').next(), { code: 'ERR_UNSUPPORTED' });
  t.strictSame([errors, counts()], [['ERR_UNSUPPORTED'], [1, 0]]);
  await new Keyv({ store, useKeyPrefix: false, namespace: undefined }).clear();
  t.strictSame(counts(), [0, 0]);
});
