// The faults of LMDB 0.9.29 that deps/README.md lists, by their numbers in its tracker.
import fs from 'node:fs';
import { join } from 'node:path';
import { codec, open } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { emptyWithPageSize } from '../support/files.mjs';
import { codeOf, LINUX, tempEnv, tempFolder } from '../support/index.mjs';

t.test('10095: the last close leaves the shared mutexes usable', LINUX, async (t) => {
  const path = tempFolder();
  const env = open(path);
  // In a child, since closing any descriptor of the lock file would drop this process's locks.
  const header = () =>
    inChild(
      ({ fs }, file) => fs.readFileSync(file).toString('hex', 0, 128),
      [join(path, 'lock.mdb')],
    );
  const before = await header();
  await env.close();
  t.equal(await header(), before);
});

t.test(
  '10212: a lock file that has lost its transaction id does not show an older commit',
  LINUX,
  async (t) => {
    const env = tempEnv(t);
    const db = env.database('db');
    await db.put('key', 'older');
    await db.put('key', 'newest');
    t.equal(env.info().lastTxnId, 3);
    const seen = await inChild(
      ({ open, fs }, path) => {
        const lock = fs.readFileSync(`${path}/lock.mdb`);
        const at = [48, 56].find((offset) => lock.readBigUInt64LE(offset) === 3n);
        fs.writeFileSync(`${path}/lock.mdb`, lock.fill(0, at, at + 8), { flag: 'r+' });
        return String(open(path, { readOnly: true }).database('db').get('key'));
      },
      [env.path],
    );
    t.equal(seen, 'newest');
  },
);

for (const [pageSize, tiny] of [
  [16384, 20],
  [16384, 65],
  [4096, 17],
]) {
  t.test(`9806: a ${pageSize}-byte page splits when its ${tiny} last keys are tiny`, async (t) => {
    const env = tempEnv(t, { noSync: true }, await emptyWithPageSize(pageSize));
    const db = env.database('db', { key: codec.bytes });
    // Splitting by count would put all the large nodes, and the new one, on one page.
    const count = tiny - 2;
    const large = Math.floor((pageSize - 16 - tiny * 12) / count / 2) * 2 - 12;
    env.writeSync((txn) => {
      for (let i = 0; i < count; i++) txn.put(db, Buffer.of(1, i), Buffer.alloc(large));
      for (let i = 0; i < tiny; i++) txn.put(db, Buffer.of(2, i), '');
      t.match(txn.stat(db), { pageSize, leafPages: 1 });
      txn.put(db, Buffer.of(0, 0), Buffer.alloc(pageSize / 16 - 16));
      t.equal(txn.count(db), count + tiny + 1);
    });
  });
}

t.test('8447, 9723, 10396, 10522, 8335: cursors among duplicates', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', { value: codec.string, dupSort: true });
  const fixed = env.database('fixed', { dupFixed: true });
  env.writeSync((txn) => {
    for (const [key, value] of ['a1', 'b1', 'b2', 'b3']) txn.put(db, key, value);
    const [cursor, other] = [txn.cursor(db), txn.cursor(db)];
    cursor.findDup('b', '2');
    cursor.replace('2 and longer');
    t.strictSame([...txn.values(db)], ['1', '1', '2 and longer', '3'], '8447');
    cursor.last();
    t.strictSame([cursor.firstDup().value, cursor.next().value], ['1', '2 and longer'], '9723');
    other.findDup('b', '1');
    other.delete();
    txn.delete(db, 'a');
    t.strictSame([cursor.next().value, other.next().value], ['3', '2 and longer'], '10396');
    t.equal(
      codeOf(() => txn.put(db, 'b', '')),
      'ERR_INVALID_VALUE',
      '10522',
    );
    t.equal(
      codeOf(() => txn.cursor(fixed).putMultiple('k', Buffer.alloc(0), 4)),
      'ERR_INVALID_VALUE',
      '8335',
    );
  });
});

t.test(
  'under writeMap, a smaller map never cuts the file that another process has grown',
  async (t) => {
    const env = tempEnv(t, { writeMap: true });
    await inChild(({ open }, path) => open(path, { writeMap: true }).resize(256 << 20), [env.path]);
    env.resize(32 << 20);
    t.equal(fs.statSync(join(env.path, 'data.mdb')).size, 256 << 20);
  },
);
