import { codec } from 'lmview';
import t from 'tap';
import { codeOf, hex, tempEnv } from '../support/index.mjs';

t.test('keys round-trip exactly, in byte order', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db');
  const keys = [
    '\0',
    '\0\0',
    'a',
    'a\0',
    'a\0b',
    'é'.repeat(255),
    '\ufeff',
    '\uffff',
    '😀',
    '\u{10ffff}'.repeat(127),
  ];
  const raw = env.database('raw', { key: codec.bytes });
  const rawKeys = ['00', '00ff', 'ff', 'ff00', 'ff'.repeat(511)].map(hex);
  env.writeSync((txn) => {
    for (const key of keys.toReversed()) txn.put(db, key, '');
    for (const key of rawKeys.toReversed()) txn.put(raw, key, '');
  });
  env.read((txn) => {
    t.strictSame([...txn.keys(db)], keys);
    t.strictSame(
      Array.from(txn.keys(raw), (key) => key.copy()),
      rawKeys,
    );
    t.strictSame(
      [{ gte: '' }, { prefix: '' }, { lt: '' }].map((bounds) => txn.count(db, bounds)),
      [10, 10, 0],
    );
  });
});

t.test('a bad key or value is named, and the transaction stays usable', async (t) => {
  const env = tempEnv(t);
  const db = env.database('things');
  const dups = env.database('dups', { dupSort: true });
  env.writeSync((txn) => {
    for (const key of [
      '',
      'k'.repeat(512),
      'é'.repeat(256),
      'k'.repeat(1 << 20),
      'a\ud800',
      7,
      null,
      undefined,
    ]) {
      for (const use of ['put', 'get', 'has']) {
        t.throws(() => txn[use](db, key, 'v'), {
          code: 'ERR_INVALID_KEY',
          message: /key for database 'things'/,
        });
      }
      t.equal(
        codeOf(() => txn.delete(db, key)),
        'ERR_INVALID_KEY',
      );
      t.equal(
        codeOf(() => txn.getMany(db, ['a', key])),
        'ERR_INVALID_KEY',
      );
    }
    const misreporting = Object.defineProperty(Buffer.alloc(9), 'length', { value: 3 });
    for (const value of [undefined, null, 7, {}, new Uint16Array(1), '\udc00', misreporting]) {
      t.throws(() => txn.put(db, 'k', value), {
        code: 'ERR_INVALID_VALUE',
        message: /value for database 'things'/,
      });
    }
    t.throws(() => txn.put(dups, 'k', 'v'.repeat(512)), {
      code: 'ERR_INVALID_VALUE',
      message: /512 bytes.*511/,
    });
    t.ok(txn.put(dups, 'k'.repeat(511), 'v'.repeat(511)));
  });
  t.equal(dups.get('k'.repeat(511)).length, 511);
});

t.test('values of every size around the staging limit are stored whole', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db');
  for (const size of [0, 1, 63, 64, 65, 21845, 21846, 65535, 65536, 65537]) {
    for (const value of ['x'.repeat(size), '€'.repeat(size), Buffer.alloc(size, 0xfe)]) {
      env.writeSync((txn) => txn.put(db, 'copy', (txn.put(db, 'key', value), txn.get(db, 'key'))));
      t.ok(db.get('copy').equals(Buffer.from(value)));
    }
  }
});

t.test('a value past 1 GiB is refused', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db');
  const huge = Buffer.allocUnsafeSlow(2 ** 30 + 1);
  await t.rejects(db.put('key', huge), { code: 'ERR_INVALID_VALUE', message: /1073741824/ });
  env.writeSync((txn) => {
    t.equal(
      codeOf(() => txn.put(db, 'key', huge)),
      'ERR_INVALID_VALUE',
    );
    t.equal(
      codeOf(() => txn.reserve(db, 'key', 2 ** 40, () => undefined)),
      'ERR_INVALID_VALUE',
    );
  });
});

t.test('transactions nest 100 deep', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', { value: codec.uint32 });
  const descend = (txn, depth) => {
    txn.put(db, 'depth', depth);
    let deeper;
    return codeOf(() => (deeper = txn.nested((child) => descend(child, depth + 1)))) ?? deeper;
  };
  t.equal(
    env.writeSync((txn) => descend(txn, 0)),
    'ERR_NESTING_TOO_DEEP',
  );
  t.equal(db.get('depth'), 100);
});

t.test('readers past maxReaders are refused until one ends', async (t) => {
  const env = tempEnv(t, { maxReaders: 8 });
  const readers = Array.from({ length: 8 }, () => env.beginRead());
  t.throws(() => env.beginRead(), { code: 'MDB_READERS_FULL', message: /maxReaders/ });
  readers[0].end();
  t.equal(
    env.read((txn) => txn.id),
    0,
  );
});
