import fs from 'node:fs';
import { join } from 'node:path';
import { open as openLmdbJs } from 'lmdb';
import { open } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { codeOf, LINUX, tempEnv, tempFolder, notOnWine } from '../support/index.mjs';

async function soundFile() {
  const env = open(tempFolder());
  const db = env.database('db');
  for (let round = 0; round < 3; round++) {
    env.writeSync((txn) => {
      for (let i = 0; i < 300; i++) txn.put(db, `${round}-${i}`, Buffer.alloc(i * 20, i));
    });
  }
  const { pageSize } = env.stat();
  const { usedSize } = env.info();
  await env.close();
  return { pageSize, bytes: fs.readFileSync(join(env.path, 'data.mdb')).subarray(0, usedSize) };
}

function folderWith(bytes) {
  const folder = tempFolder();
  fs.writeFileSync(join(folder, 'data.mdb'), bytes);
  return folder;
}

function refuses(t, bytes, expected) {
  const folder = folderWith(bytes);
  for (const options of [{}, { readOnly: true }, { writeMap: true }])
    t.throws(() => open(folder, options), expected);
  t.ok(fs.readFileSync(join(folder, 'data.mdb')).equals(bytes), 'the file is untouched');
}

const { bytes: sound, pageSize } = await soundFile();
const edited = (edit) => {
  const copy = Buffer.from(sound);
  edit(copy);
  return copy;
};

t.test('a truncated file is refused', async (t) => {
  for (const size of [
    30,
    200,
    pageSize,
    2 * pageSize,
    5 * pageSize + 1,
    sound.length >> 1,
    sound.length - pageSize * 3,
  ]) {
    refuses(t, sound.subarray(0, size), { code: 'ERR_FILE_TRUNCATED', message: /backup/ });
  }
});

t.test('a file that ends before its last pages opens, if those are free', LINUX, async (t) => {
  const env = open(tempFolder());
  const db = env.database('db');
  for (let i = 0; i < 10; i++) env.writeSync((txn) => txn.put(db, 'kept', `value${i}`));
  await db.put('big', Buffer.alloc(1 << 20));
  await db.delete('big');
  // These reuse early pages, which leaves only free ones at the end.
  for (let i = 0; i < 10; i++) env.writeSync((txn) => txn.put(db, 'kept', `value${i}`));
  const { usedSize } = env.info();
  await env.close();
  fs.truncateSync(join(env.path, 'data.mdb'), usedSize - (1 << 19));
  const again = tempEnv(t, {}, env.path).database('db');
  t.equal(String(again.get('kept')), 'value9');
  await again.put('big', Buffer.alloc(1 << 20, 1));
  t.equal(again.get('big').at(-1), 1);
});

t.test(
  'other formats are named, with the way out',
  notOnWine('lmdb-js does not work under Wine'),
  async (t) => {
    const folder = tempFolder();
    const theirs = openLmdbJs(folder, { noSubdir: false });
    await theirs.put('key', 'value');
    await theirs.close();
    const format2 = fs.readFileSync(join(folder, 'data.mdb'));
    refuses(t, format2, {
      code: 'MDB_VERSION_MISMATCH',
      message: /format 2.*lmdb-js.*from-lmdb-js/,
    });
    refuses(t, Buffer.from(format2).fill(3, 28, 29), {
      code: 'MDB_VERSION_MISMATCH',
      message: /LMDB 1\.0.*mdb_dump/,
    });
    refuses(t, sound.subarray(4), { code: 'MDB_INVALID', message: /32-bit/ });
    refuses(
      t,
      edited((copy) => copy.subarray(16, 20).reverse()),
      { code: 'MDB_INVALID', message: /big-endian/ },
    );
    refuses(t, Buffer.from('hello'), { code: 'MDB_INVALID', message: /not an LMDB/ });
    refuses(t, Buffer.alloc(1 << 16), { code: 'MDB_INVALID', message: /not an LMDB/ });
    for (const at of [40, pageSize + 16, pageSize + 40]) {
      refuses(
        t,
        edited((copy) => copy.writeUInt32LE(0, at)),
        { code: 'MDB_INVALID', message: /damaged header/ },
      );
    }
  },
);

t.test('a wrong path says what is needed, and creates nothing', async (t) => {
  const folder = tempFolder();
  const file = join(folder, 'single.db');
  fs.writeFileSync(file, sound);
  t.equal(
    codeOf(() => open(join(folder, 'missing'), { readOnly: true })),
    'ENOENT',
  );
  t.throws(() => open(file, { noSubdir: false }), { code: 'ENOTDIR', message: /noSubdir/ });
  t.throws(() => open(folder, { noSubdir: true }), { code: 'EISDIR', message: /noSubdir/ });
  t.strictSame(fs.readdirSync(folder), ['single.db']);
  t.strictSame(tempEnv(t, {}, file).databases(), ['db']);
  t.throws(() => open(`${file}-lock`), { code: 'MDB_INVALID', message: /lock file/ });
});

t.test('a data file that is swapped under an open env is refused', LINUX, async (t) => {
  const { path } = tempEnv(t);
  fs.renameSync(join(folderWith(sound), 'data.mdb'), join(path, 'data.mdb'));
  t.throws(() => open(path), { code: 'ERR_ENV_CONFLICT', message: /replaced/ });
});

t.test('a read-only folder says which options open it', LINUX, async (t) => {
  const folder = folderWith(sound);
  fs.chmodSync(join(folder, 'data.mdb'), 0o444);
  fs.chmodSync(folder, 0o555);
  t.teardown(() => fs.chmodSync(folder, 0o755));
  const names = await inChild(
    ({ open, assert }, path) => {
      if (process.getuid() === 0) process.setuid(65534);
      assert.throws(() => open(path, { readOnly: true }), {
        code: 'EACCES',
        message: /readOnly and noLock/,
      });
      return open(path, { readOnly: true, noLock: true }).databases();
    },
    [folder],
  );
  t.strictSame(names, ['db']);
});
