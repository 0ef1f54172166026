import { codec } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { codeOf, hex, tempEnv } from '../support/index.mjs';

const STRINGS = { value: codec.string };
const rollBack = (env, work) => codeOf(() => env.writeSync((txn) => (work(txn), JSON.parse('{'))));

t.test('a name opened again with other codecs shows the same data', async (t) => {
  const env = tempEnv(t);
  await env.database('db', { key: codec.uint32, value: codec.json }).put(1, [true]);
  t.equal(env.database('db', { key: codec.bytes, ...STRINGS }).get(hex('00000001')), '[true]');
});

t.test('flags are taken from the database, and given ones must match', async (t) => {
  const env = tempEnv(t);
  env.database('db', { dupFixed: true });
  t.match(env.database('db').flags, { dupSort: true, dupFixed: true, integerKey: false });
  for (const options of [{ dupSort: false }, { reverseKey: true }]) {
    t.throws(() => env.database('db', options), {
      code: 'MDB_INCOMPATIBLE',
      message: /dupSort, dupFixed/,
    });
  }
  t.equal(
    codeOf(() => env.database('missing', { create: false })),
    'MDB_NOTFOUND',
  );
});

t.test('the root takes flags only while it is empty, and then holds no names', async (t) => {
  const env = tempEnv(t);
  const root = env.database(null, { dupSort: true, ...STRINGS });
  await Promise.all([root.put('k', 'b'), root.put('k', 'a')]);
  t.strictSame(
    env.read((txn) => [...txn.values(root)]),
    ['a', 'b'],
  );
  t.strictSame([codeOf(() => env.database('named')), env.databases()], ['MDB_INCOMPATIBLE', []]);
  const other = tempEnv(t);
  other.database('named');
  t.equal(
    codeOf(() => other.database(null, { reverseKey: true })),
    'MDB_INCOMPATIBLE',
  );
});

t.test('the root never shows, replaces or deletes a named database', async (t) => {
  const env = tempEnv(t);
  const named = env.database('named', STRINGS);
  const root = env.database(null, { value: codec.json });
  await Promise.all([named.put('key', 'safe'), root.put('a', 1), root.put('z', 2)]);
  env.writeSync((txn) => {
    t.strictSame([[...txn.values(root)], txn.count(root)], [[1, 2], 2]);
    t.strictSame([txn.get(root, 'named'), txn.delete(root, 'named')], [undefined, false]);
    t.equal(
      codeOf(() => txn.put(root, 'named', 3)),
      'MDB_INCOMPATIBLE',
    );
    t.equal(
      codeOf(() => env.database('a')),
      'MDB_INCOMPATIBLE',
    );
    t.equal(
      codeOf(() => txn.drop(root)),
      'ERR_INVALID_ARGUMENT',
    );
    txn.clear(root);
  });
  t.strictSame([env.databases(), named.get('key'), root.get('a')], [['named'], 'safe', undefined]);
});

t.test('a handle outlives the transaction that opened it, even an aborted one', async (t) => {
  const env = tempEnv(t);
  let db;
  rollBack(env, (txn) => txn.put((db = env.database('db', STRINGS)), 'key', 'lost'));
  t.strictSame([env.databases(), db.get('key')], [[], undefined]);
  await db.put('key', 'kept');
  t.equal(db.get('key'), 'kept');

  const old = env.beginRead();
  const newer = env.database('newer', STRINGS);
  await newer.put('key', 'later');
  t.strictSame([old.get(newer, 'key'), old.count(newer)], [undefined, 0]);
});

t.test('a read-only env reads, and refuses to create or write', async (t) => {
  const writer = tempEnv(t);
  await writer.database('db').put('key', 'value');
  const seen = await inChild(
    async ({ open, support }, path) => {
      const { codeOf } = await support('index.mjs');
      const env = open(path, { readOnly: true });
      const db = env.database('db');
      const refused = await db.put('a', 'b').catch((error) => error.code);
      const creating = [undefined, { create: true }].map((options) =>
        codeOf(() => env.database('new', options)),
      );
      return [String(db.get('key')), String(db.get('key')), refused, ...creating];
    },
    [writer.path],
  );
  t.strictSame(seen, ['value', 'value', 'ERR_READ_ONLY', 'MDB_NOTFOUND', 'ERR_READ_ONLY']);
  t.equal(
    codeOf(() => tempEnv(t, { readOnly: true }, writer.path).writeSync(() => 1)),
    'ERR_READ_ONLY',
  );
});

t.test('a drop takes effect as its transaction does', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', STRINGS);
  const elsewhere = tempEnv(t, {}, env.path).database('db');
  await db.put('key', 'value');
  rollBack(env, (txn) => txn.drop(db));
  t.equal(db.get('key'), 'value');

  const old = env.beginRead();
  env.writeSync((txn) => {
    const cursor = txn.cursor(db);
    cursor.first();
    txn.drop(db);
    t.strictSame(
      [codeOf(() => txn.get(db, 'key')), codeOf(() => cursor.next())],
      ['ERR_DB_DROPPED', 'ERR_DB_DROPPED'],
    );
  });
  t.equal(old.get(db, 'key'), 'value', 'an older snapshot still has it');
  t.strictSame(
    [db, elsewhere].map((handle) => codeOf(() => handle.get('key'))),
    ['ERR_DB_DROPPED', 'ERR_DB_DROPPED'],
  );
  await t.rejects(db.put('key', 'x'), { code: 'ERR_DB_DROPPED' });
  await env.database('db', { dupSort: true }).put('key', 'x');
  t.equal(
    codeOf(() => db.get('key')),
    'MDB_INCOMPATIBLE',
  );
});

t.test("a dropped database's handle is reused, and never reaches its successor", async (t) => {
  const env = tempEnv(t, { maxDbs: 1, noSync: true });
  const handles = Array.from({ length: 20 }, (_, i) => {
    const db = env.database(`db${i}`);
    env.writeSync((txn) => txn.drop(db));
    return db;
  });
  await env.database('last').put('key', 'private');
  t.strictSame(
    new Set(handles.map((db) => codeOf(() => db.get('key')))),
    new Set(['ERR_DB_DROPPED']),
  );
  t.equal(
    codeOf(() => env.database('one too many')),
    'MDB_DBS_FULL',
  );
});

t.test('integers and fixed duplicates must match their neighbours in size', async (t) => {
  const env = tempEnv(t);
  const ints = env.database('ints', { key: codec.bytes, integerKey: true });
  const fixed = env.database('fixed', { dupFixed: true });
  const dupInts = env.database('dupInts', { integerDup: true });
  env.writeSync((txn) => {
    t.equal(
      codeOf(() => txn.put(ints, 'abc', '')),
      'ERR_INVALID_KEY',
    );
    t.equal(
      codeOf(() => txn.put(dupInts, 'k', 'abc')),
      'ERR_INVALID_VALUE',
    );
    txn.put(ints, '1234', '');
    txn.put(fixed, 'k', 'ab');
    txn.put(dupInts, 'k', '1234');
    for (const use of [
      (key) => txn.put(ints, key, ''),
      (key) => txn.get(ints, key),
      (lt) => txn.count(ints, { lt }),
    ]) {
      t.equal(
        codeOf(() => use('12345678')),
        'ERR_INVALID_KEY',
      );
    }
    t.equal(
      codeOf(() => txn.put(fixed, 'k', 'abc')),
      'ERR_INVALID_VALUE',
    );
    t.equal(
      codeOf(() => txn.cursor(dupInts).seekDup('k', '12345678')),
      'ERR_INVALID_VALUE',
    );
    t.equal(txn.compareValues(dupInts, hex('02000000'), hex('00010000')), -1);
  });
  t.equal(String(fixed.get('k')), 'ab');
});

t.test('fixed-size duplicates are written and read a page at a time', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', { value: codec.uint32, dupFixed: true, integerDup: true });
  const numbers = Uint32Array.from({ length: 20_000 }, (_, i) => i * 3);
  const check = (txn) => {
    const cursor = txn.cursor(db);
    const collect = (first, more) => {
      const pages = [];
      for (let page = first; page; page = more()) pages.push([...page.numbers(Uint32Array)]);
      return pages;
    };
    cursor.find('many');
    const forward = collect(cursor.page(), () => cursor.nextPage());
    t.ok(forward.length > 1 && forward.length < 50);
    t.ok(Buffer.from(Uint32Array.from(forward.flat()).buffer).equals(Buffer.from(numbers.buffer)));
    t.equal(cursor.current().value, numbers.at(-1));
    t.equal(
      collect(cursor.prevPage(), () => cursor.prevPage())
        .reverse()
        .flat()
        .join(),
      numbers.slice(0, -1).join(),
    );
    t.strictSame([cursor.current().value, cursor.count()], [0, 20_000]);
    cursor.find('one');
    t.strictSame(
      collect(cursor.page(), () => cursor.nextPage()),
      [[7]],
    );
    cursor.findDup('few', 2);
    t.strictSame(
      collect(cursor.page(), () => cursor.nextPage()),
      [[2, 3]],
    );
  };
  env.writeSync((txn) => {
    const cursor = txn.cursor(db);
    t.equal(cursor.putMultiple('many', numbers, 4), 20_000);
    t.equal(cursor.putMultiple('few', Uint32Array.of(3, 1, 3, 2), 4), 3);
    t.strictSame(cursor.current(), { key: 'few', value: 2 });
    t.equal(
      codeOf(() => cursor.putMultiple('few', Buffer.alloc(6), 4)),
      'ERR_INVALID_VALUE',
    );
    cursor.put('one', 7);
    check(txn);
  });
  env.read(check);
  const plain = env.database('plain');
  t.equal(
    codeOf(() => env.read((txn) => txn.cursor(plain).page())),
    'MDB_INCOMPATIBLE',
  );
});

t.test('stat describes a tree', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db');
  await db.put('key', Buffer.alloc(100_000));
  const stat = env.read((txn) => txn.stat(db));
  const overflowPages = Math.ceil(100_016 / stat.pageSize);
  t.match(stat, { depth: 1, branchPages: 0, leafPages: 1, overflowPages, entries: 1 });
  t.equal(env.stat().entries, 1);
});

t.test('lookups and scans agree over a deep tree', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { value: codec.uint32 });
  const keyOf = (i) => `${'x'.repeat(i % 23)}${i}`;
  const keys = Array.from({ length: 60_000 }, (_, i) => keyOf(i));
  env.writeSync((txn) => keys.forEach((key, i) => i % 2 === 0 && txn.put(db, key, i)));
  const stored = keys.filter((_, i) => i % 2 === 0).sort();
  env.read((txn) => {
    t.ok(txn.stat(db).depth >= 3);
    t.ok(txn.getMany(db, keys).every((value, i) => value === (i % 2 ? undefined : i)));
    t.equal([...txn.keys(db)].join(), stored.join());
    t.ok(
      stored.every(
        (gt, i) => txn.keys(db, { gt: `${gt}\0`, limit: 1 }).next().value === stored[i + 1],
      ),
    );
  });
});

t.test("one transaction's flags on the root are nothing to another", async (t) => {
  const env = tempEnv(t);
  const plain = env.database(null, STRINGS);
  const before = env.beginRead();
  rollBack(env, () => env.database(null, { integerKey: true }));
  env.writeSync((txn) => {
    codeOf(() => txn.nested(() => (env.database(null, { reverseKey: true }), JSON.parse('{'))));
    t.equal(txn.compareKeys(plain, 'ab', 'ba'), -1);
    const root = txn.nested(() =>
      env.database(null, { reverseKey: true, dupSort: true, ...STRINGS }),
    );
    for (const value of ['b', 'a']) txn.put(root, 'ab', value);
    env.stat();
    txn.put(root, 'ab', 'c');
    txn.put(root, 'ba', 'first');
    t.strictSame([...txn.values(root)], ['first', 'a', 'b', 'c']);
    t.equal(before.compareKeys(plain, 'ab', 'ba'), -1);
  });
  t.strictSame([before.count(plain), codeOf(() => plain.get('ab'))], [0, 'ERR_DB_DROPPED']);
});

for (const transact of ['writeSync', 'write']) {
  for (const create of [false, true]) {
    t.test(`a handle from within ${transact} stays dropped (create: ${create})`, async (t) => {
      const env = tempEnv(t);
      const other = tempEnv(t, {}, env.path);
      if (!create) other.database('db');
      let db;
      await env[transact](() => void (db = env.database('db', { create })));
      other.writeSync((txn) => txn.drop(other.database('db')));
      await t.rejects(db.put('key', ''), { code: 'ERR_DB_DROPPED' });
      t.strictSame(env.databases(), []);
    });
  }
}

t.test('a handle that may not create never does', async (t) => {
  const env = tempEnv(t);
  env.database('db');
  const db = env.database('db', { create: false });
  env.writeSync((txn) => txn.drop(db));
  rollBack(env, () => env.database('db'));
  await t.rejects(db.put('key', ''), { code: 'ERR_DB_DROPPED' });
  t.strictSame(env.databases(), []);
});
