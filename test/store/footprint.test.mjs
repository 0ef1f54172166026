// What an env takes of the address space and the heap, and what it asks of other programs.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { LINUX, run, STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';
import { afterShell, UNSANITIZED } from '../support/system.mjs';

const MIB = 2 ** 20;
const GIB = 2 ** 30;
const MAP_SIZE_AT = 32;

function recordedSize(path) {
  const file = readFileSync(join(path, 'data.mdb'));
  const metas = [0, file.readUInt32LE(40)].map((at) => file.subarray(at));
  const newest = metas[Number(metas[1].readBigUInt64LE(144) > metas[0].readBigUInt64LE(144))];
  return Number(newest.readBigUInt64LE(MAP_SIZE_AT));
}

t.test('under a limit on address space, envs leave room for Node', UNSANITIZED, async (t) => {
  const size = await inChild(
    async ({ open: openThere }, path) => {
      const envs = Array.from({ length: 12 }, (_, i) => openThere(`${path}/${i}`));
      await Promise.all(envs.map((env) => env.database('db').put('key', Buffer.alloc(1 << 20))));
      await envs[11].database('db').put('large', Buffer.alloc(100 << 20));
      return Buffer.alloc(512 << 20).length + Buffer.alloc(1 << 30).length;
    },
    [tempFolder()],
    { via: afterShell('ulimit -v 6000000') },
  );
  t.equal(size, 1.5 * GIB);
});

t.test('so do many writers, and growth under an open snapshot', UNSANITIZED, async (t) => {
  const size = await inChild(
    async ({ open: openThere, codec }, path) => {
      const envs = Array.from({ length: 200 }, (_, i) =>
        openThere(`${path}/${i}`, { noSync: true }),
      );
      await Promise.all(envs.map((env) => env.database(null).put('key', '')));
      const db = envs[199].database('db', { key: codec.uint32 });
      const snapshot = envs[199].beginRead();
      const value = Buffer.alloc(8 << 20);
      for (let key = 0; key < 80; key++) {
        await db.put(key, value);
        snapshot.count(db);
      }
      return Buffer.alloc(512 << 20).length;
    },
    [tempFolder()],
    // Each of glibc's arenas takes 64 MiB, and there are eight for each core.
    { via: afterShell('ulimit -v 6000000'), env: { MALLOC_ARENA_MAX: '16' } },
  );
  t.equal(size, 512 * MIB);
});

const descriptors = !LINUX.skip && run('sh', ['-c', 'ulimit -n 16000']).status === 0;
t.test(
  '5,000 envs open, and those that are idle have no thread',
  { skip: UNSANITIZED.skip || (!descriptors && 'needs 16,000 descriptors') },
  async (t) => {
    const count = await inChild(
      async ({ open: openThere, fs, sleep }, path) => {
        // Syncing 10,000 folders would only be slow.
        fs.fsyncSync = () => undefined;
        const threads = () => fs.readdirSync('/proc/self/task').length;
        const dbs = Array.from({ length: 5000 }, (_, i) =>
          openThere(`${path}/${i}`, { noSync: true }).database(null),
        );
        for (const db of dbs) await db.put('key', 'value');
        while (threads() > 30) await sleep(100);
        await dbs[0].put('key', 'value');
        return dbs.filter((db) => String(db.get('key')) === 'value').length;
      },
      [tempFolder()],
      { via: afterShell('ulimit -n 16000') },
    );
    t.equal(count, 5000);
  },
);

t.test('the recorded size follows the data', LINUX, async (t) => {
  for (const options of [{}, { mapSize: 100 * GIB }, { writeMap: true }]) {
    const env = tempEnv(t, { noSync: true, ...options });
    t.ok(recordedSize(env.path) <= 16 * MIB, 'in a new file');
    if (!options.writeMap) env.resize(200 * GIB);
    await env.database('db').put('key', Buffer.alloc(20 * MIB));
    const copies = [tempFolder(), tempFolder()];
    await Promise.all(copies.map((path, i) => env.backup(path, { compact: i === 1 })));
    for (const path of [env.path, ...copies]) {
      const size = recordedSize(path);
      t.ok(size > 21 * MIB && size < 64 * MIB, `${size} with ${JSON.stringify(options)}`);
    }
  }
});

t.test('a huge recorded size is mended, and a modest one kept', LINUX, async (t) => {
  for (const [before, after] of [
    [64 * GIB, 8 * MIB],
    [256 * MIB, 256 * MIB],
  ]) {
    const path = tempFolder();
    await open(path).close();
    const file = readFileSync(join(path, 'data.mdb'));
    for (const at of [0, file.readUInt32LE(40)])
      file.writeBigUInt64LE(BigInt(before), at + MAP_SIZE_AT);
    writeFileSync(join(path, 'data.mdb'), file);
    tempEnv(t, {}, path).database('db');
    t.equal(recordedSize(path), after);
  }
});

t.test(
  'stock tools work under a memory limit',
  { skip: UNSANITIZED.skip || STOCK_TOOLS.skip },
  async (t) => {
    const env = tempEnv(t);
    await env.database('db').put('key', 'value');
    const [shell, ...limited] = afterShell('ulimit -v 500000');
    t.match(run(shell, [...limited, 'mdb_stat', '-a', env.path]), { status: 0, stdout: /db/ });
    t.ok(statSync(join(env.path, 'data.mdb')).size < MIB);
  },
);

t.test('an old map stays just as long as a transaction can reach it', LINUX, async (t) => {
  const env = tempEnv(t, { mapSize: MIB });
  const db = env.database('db');
  const maps = () =>
    readFileSync('/proc/self/maps', 'utf8')
      .split('\n')
      .filter((line) => line.endsWith(`${env.path}/data.mdb`)).length;
  await db.put('key', 'value');
  for (let size = 2; size < 20; size++) {
    env.resize(size * MIB);
    t.strictSame([maps(), String(db.get('key'))], [1, 'value']);
  }
  const older = env.beginRead();
  const view = older.get(db, 'key');
  for (const size of [25, 30]) env.resize(size * MIB);
  const newer = env.beginRead();
  const views = [view, older.get(db, 'key'), newer.get(db, 'key')];
  t.strictSame([maps(), views.join()], [2, 'value,value,value']);
  older.end();
  t.strictSame([maps(), String(views[2])], [1, 'value']);
});

for (const [method, count, size] of [
  ['writeSync', 150_000, 1000],
  ['write', 150_000, 1000],
  ['write', 15_000, 10_000],
]) {
  t.test(`${method} of ${count} values gives their buffers back`, UNSANITIZED, async (t) => {
    const kept = await inChild(
      async ({ open: openThere, codec, fs }, path, transact, rows, bytes) => {
        const env = openThere(path, { noSync: true });
        const db = env.database('db', { key: codec.uint32 });
        const value = Buffer.alloc(bytes);
        const heap = () => 1024 * /RssAnon:\s*(\d+)/.exec(fs.readFileSync('/proc/self/status'))[1];
        const before = heap();
        await env[transact]((txn) => {
          for (let key = 0; key < rows; key++) txn.put(db, key, value);
        });
        return heap() - before;
      },
      [tempFolder(), method, count, size],
    );
    t.ok(kept < 32 * MIB, `${kept} bytes stay`);
  });
}

t.test('new folders and files are synced into the folders that hold them', LINUX, async (t) => {
  const root = tempFolder();
  const synced = await inChild(
    async ({ open: openThere, fs }, path) => {
      const { fsyncSync } = fs;
      let folders = new Set();
      fs.fsyncSync = (fd) => (folders.add(fs.readlinkSync(`/proc/self/fd/${fd}`)), fsyncSync(fd));
      const take = () => [[...folders].sort(), (folders = new Set())][0];
      const env = openThere(`${path}/a/b/c`);
      const atFirst = take();
      env.database('db');
      await env.backup(`${path}/d/e`);
      const atBackup = take();
      await env.close();
      openThere(`${path}/a/b/c`);
      return [atFirst, atBackup, take()];
    },
    [root],
  );
  const under = (...names) => names.map((name) => join(root, name));
  t.strictSame(synced, [under('', 'a', 'a/b', 'a/b/c'), under('', 'd', 'd/e'), []]);
});
