import { statSync } from 'node:fs';
import { codec } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { codeOf, LINUX, tempEnv, tempFolder } from '../support/index.mjs';

const MIB = 1 << 20;
const SMALL_MAP = { env: { LMVIEW_MAP_RESERVE: String(MIB) } };

for (const writeMap of [false, true]) {
  t.test(
    `the map grows within one callback, under a live snapshot (writeMap: ${writeMap})`,
    async (t) => {
      const facts = await inChild(
        async ({ open, codec, assert }, path, options) => {
          const env = open(path, options);
          const db = env.database('db', { key: codec.uint32 });
          const before = env.info().mapSize;
          await db.put(0, 'first');
          const reader = env.beginRead();
          const view = reader.get(db, 0);
          const valueOf = (id) => Buffer.alloc(id % 5 ? 200 : 100_000, id);
          let runs = 0;
          await env.write((txn) => {
            runs++;
            // Freeing overflow pages that were dirtied under an earlier map is the delicate part.
            for (let id = 1; id <= 2000; id++) txn.put(db, id, valueOf(id));
            for (let id = 1; id <= 1000; id++) txn.delete(db, id);
            for (let id = 1; id <= 4000; id++) txn.put(db, id, valueOf(id));
          });
          env.read((txn) => {
            for (const { key, value } of txn.range(db, { gt: 0 }))
              assert.ok(value.equals(valueOf(key)));
          });
          return [runs, String(view), String(reader.get(db, 0)), env.info().mapSize > 16 * before];
        },
        [tempFolder(), { writeMap }],
        SMALL_MAP,
      );
      t.strictSame(facts, [1, 'first', 'first', true]);
    },
  );
}

t.test('growth by another process is followed, even past a cap', async (t) => {
  const env = tempEnv(t, { mapSize: MIB });
  const db = env.database('db');
  await db.put('old', 'value');
  const reader = env.beginRead();
  const view = reader.get(db, 'old');
  await inChild(
    ({ open }, path) =>
      open(path)
        .database('db')
        .put('big', Buffer.alloc(30 << 20, 7)),
    [env.path],
  );
  t.strictSame([env.read((txn) => txn.get(db, 'big').at(-1)), String(view)], [7, 'value']);
  await t.rejects(db.put('more', Buffer.alloc(MIB)), { code: 'MDB_MAP_FULL' });
  env.resize(64 * MIB);
  t.equal(await db.put('more', Buffer.alloc(MIB)), true);
});

t.test(
  'mapSize is a cap until resize moves it, and an impossible resize changes nothing',
  async (t) => {
    const env = tempEnv(t, { mapSize: MIB + 65536 });
    const db = env.database('db', { value: codec.string });
    const reader = env.beginRead();
    await db.put('small', 'x'.repeat(MIB));
    t.equal(db.get('small').length, MIB);
    await t.rejects(db.put('big', 'y'.repeat(3 * MIB)), { code: 'MDB_MAP_FULL' });
    t.match(
      codeOf(() => env.resize(2 ** 52)),
      /^E[A-Z]+$/,
    );
    t.equal(
      codeOf(() => env.resize(65536)),
      'ERR_INVALID_ARGUMENT',
    );
    t.equal(env.info().mapSize, MIB + 65536);
    env.resize(8 * MIB);
    await db.put('big', 'y'.repeat(3 * MIB));
    t.strictSame([db.get('big').at(-1), reader.get(db, 'big')], ['y', undefined]);
  },
);

t.test('the default map is large, and costs no disk', LINUX, async (t) => {
  const env = tempEnv(t);
  t.ok(env.info().mapSize >= 64 * 2 ** 30);
  t.ok(statSync(`${env.path}/data.mdb`).size < MIB);
});

const sanitized = process.env.LD_PRELOAD && 'a sanitizer needs all the address space';
t.test(
  'the default map is smaller where address space is short',
  { skip: LINUX.skip || sanitized },
  async (t) => {
    const via = ['sh', '-c', 'ulimit -v 33554432; exec "$@"', 'sh'];
    const size = await inChild(({ open }, path) => open(path).info().mapSize, [tempFolder()], {
      via,
    });
    t.ok(size < 32 * 2 ** 30 && size >= 2 ** 30);
  },
);
