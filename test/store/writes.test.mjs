import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { codec, open } from 'lmview';
import t from 'tap';
import { inChild, startChild } from '../support/elsewhere.mjs';
import { codeOf, tempEnv, tempFolder } from '../support/index.mjs';

const strings = (env, name = 'db') => env.database(name, { value: codec.string });
const contents = (env, db) =>
  env.read((txn) => Object.fromEntries(Array.from(txn.range(db), (e) => [e.key, e.value])));
const outcomes = async (promises) =>
  (await Promise.allSettled(promises)).map((each) =>
    each.reason ? (each.reason.code ?? each.reason.message) : each.value,
  );

for (const writeMap of [false, true]) {
  t.test(
    `a throw rolls back only its callback, and order is kept (writeMap: ${writeMap})`,
    async (t) => {
      const env = tempEnv(t, { writeMap });
      const db = strings(env);
      const append = (letter, fail) =>
        env.write((txn) => {
          txn.put(db, 'log', (txn.get(db, 'log') ?? '') + letter);
          if (fail) throw new Error(`no ${letter}`);
          return txn.get(db, 'log');
        });
      const jobs = [
        append('a', true),
        append('b'),
        db.put('x', '1'),
        append('c', true),
        db.put('', '1'),
      ];
      jobs.push(
        db.put('x', '2', { noOverwrite: true }),
        append('d'),
        db.delete('x'),
        db.delete('x'),
      );
      t.strictSame(await outcomes(jobs), [
        'no a',
        'b',
        true,
        'no c',
        'ERR_INVALID_KEY',
        false,
        'bd',
        true,
        false,
      ]);
      t.strictSame(contents(env, db), { log: 'bd' });
    },
  );
}

t.test('writeMap refuses nested transactions, and the parent goes on', async (t) => {
  const env = tempEnv(t, { writeMap: true });
  const db = strings(env);
  env.writeSync((txn) => {
    t.equal(
      codeOf(() => txn.nested(() => 1)),
      'ERR_UNSUPPORTED',
    );
    txn.put(db, 'a', '1');
  });
  t.equal(db.get('a'), '1');
});

t.test('concurrent writes share commits', async (t) => {
  const env = tempEnv(t);
  const db = strings(env);
  const before = env.info().lastTxnId;
  await Promise.all(Array.from({ length: 640 }, (_, i) => db.put(`k${i}`, 'v')));
  t.ok(env.info().lastTxnId - before <= 20, 'a batch has at least 32 puts');
  t.equal(
    env.read((txn) => txn.count(db)),
    640,
  );
});

t.test('a long queue is cut into batches, between which the loop turns', async (t) => {
  const env = tempEnv(t, { noSync: true });
  let turns = 0;
  const slowly = () => {
    const until = performance.now() + 3;
    while (performance.now() < until);
    return turns;
  };
  const all = Promise.all(Array.from({ length: 30 }, () => env.write(slowly)));
  let done = false;
  void all.then(() => (done = true));
  for (; !done; turns++) await setImmediate();
  t.equal(new Set(await all).size, 30);
});

t.test('a put copies its key and value at once', async (t) => {
  const db = tempEnv(t).database('db', { key: codec.bytes });
  const bytes = Buffer.from('one');
  const written = db.put(bytes, bytes);
  bytes.write('two');
  await written;
  t.equal(String(db.get('one')), 'one');
});

t.test('writeSync comes after the writes queued before it, in every phase of theirs', async (t) => {
  const env = tempEnv(t);
  const db = strings(env);
  for (let turns = 0; turns < 40; turns++) {
    const queued = [db.put('key', 'queued'), db.put(`k${turns}`, '')];
    for (let turn = 0; turn < turns * 5; turn++) await setImmediate();
    env.writeSync((txn) => txn.put(db, 'key', `after ${txn.get(db, 'key')}`));
    await Promise.all(queued);
    if (db.get('key') !== 'after queued') t.fail(`out of order after ${turns} turns`);
  }
  t.equal(
    env.read((txn) => txn.count(db)),
    41,
  );
});

t.test('writing from within a write works or throws, and never waits for itself', async (t) => {
  const env = tempEnv(t);
  const second = tempEnv(t, {}, env.path);
  const db = strings(env);
  const later = [];
  const attempts = () => {
    later.push(db.put(`later${later.length}`, 'yes'));
    const calls = [
      () => env.writeSync(() => 1),
      () => env.beginWrite(),
      () => second.writeSync(() => 1),
    ];
    calls.push(
      () => second.database('other'),
      () => env.resize(1 << 30),
      () => second.setFlags({ noSync: false }),
    );
    return [...new Set(calls.map(codeOf)), env.database(`inner${later.length}`).name];
  };
  t.strictSame(env.writeSync(attempts), ['ERR_WRITE_IN_PROGRESS', 'inner1']);
  t.strictSame(await env.write(attempts), ['ERR_WRITE_IN_PROGRESS', 'inner2']);
  const manual = env.beginWrite();
  t.strictSame(attempts(), ['ERR_WRITE_IN_PROGRESS', 'inner3']);
  await setImmediate();
  manual.commit();
  t.strictSame(await Promise.all(later), [true, true, true]);
  t.strictSame(env.databases(), ['db', 'inner1', 'inner2', 'inner3']);
});

t.test(
  'a queued write does not hold the lock against a writer that this thread waits for',
  async (t) => {
    const result = await inChild(
      async ({ open, block, codec }, path) => {
        const [first, second] = [open(path), open(path)];
        const db = first.database('db', { value: codec.string });
        const other = second.database('db');
        const queued = db.put('queued', 'yes');
        block(30);
        second.writeSync((txn) => txn.put(other, 'direct', 'yes'));
        await queued;
        return [db.get('queued'), db.get('direct')];
      },
      [tempFolder()],
    );
    t.strictSame(result, ['yes', 'yes']);
  },
);

t.test('the loop turns while another process holds the lock', async (t) => {
  const env = tempEnv(t);
  const db = strings(env);
  const holder = startChild(
    async ({ open, once, say }, path) => {
      const txn = open(path).beginWrite();
      say('locked');
      await once(process.stdin.resume(), 'end');
      txn.abort();
    },
    [env.path],
  );
  await holder.heard();
  const written = db.put('key', 'value');
  for (let turn = 0; turn < 1000; turn++) await setImmediate();
  t.equal(db.get('key'), undefined);
  t.equal(strings(env).name, 'db', 'opening a database that exists takes no lock');
  holder.stdin.end();
  t.equal(await written, true);
});

t.test('an async callback is refused and rolled back', async (t) => {
  const env = tempEnv(t);
  const db = strings(env);
  const late = async (txn) => {
    txn.put(db, 'early', '1');
    await setImmediate();
    txn.put(db, 'late', '1');
  };
  t.equal(
    codeOf(() => env.writeSync(late)),
    'ERR_ASYNC_CALLBACK',
  );
  t.equal(
    codeOf(() => env.read(async () => 1)),
    'ERR_ASYNC_CALLBACK',
  );
  env.writeSync((txn) =>
    t.equal(
      codeOf(() => txn.nested(late)),
      'ERR_ASYNC_CALLBACK',
    ),
  );
  await t.rejects(env.write(late), { code: 'ERR_ASYNC_CALLBACK' });
  await setImmediate();
  t.strictSame(contents(env, db), {});
});

t.test('a callback runs in the async context of its caller', async (t) => {
  const env = tempEnv(t);
  const storage = new AsyncLocalStorage();
  const seen = ['a', 'b'].map((name) =>
    storage.run(name, () => env.write(() => storage.getStore())),
  );
  t.strictSame(await Promise.all(seen), ['a', 'b']);
});

t.test('a write that overfills the map fails alone', async (t) => {
  const env = tempEnv(t, { mapSize: 1 << 20 });
  const db = strings(env);
  const huge = 'x'.repeat(2 << 20);
  const swallowing = (txn) => codeOf(() => txn.put(db, 'swallowed', huge));
  const jobs = [
    db.put('a', '1'),
    db.put('big', huge),
    db.put('b', '2'),
    env.write(swallowing),
    db.put('c', '3'),
  ];
  t.strictSame(await outcomes(jobs), [true, 'MDB_MAP_FULL', true, 'MDB_BAD_TXN', true]);
  t.equal(
    codeOf(() => env.writeSync(swallowing)),
    'MDB_BAD_TXN',
  );
  env.writeSync((txn) => {
    t.equal(
      codeOf(() => txn.nested(swallowing)),
      'MDB_BAD_TXN',
    );
    txn.put(db, 'd', '4');
  });
  t.strictSame(contents(env, db), { a: '1', b: '2', c: '3', d: '4' });
});

t.test('close finishes accepted writes, aborts an open one and refuses new ones', async (t) => {
  const path = tempFolder();
  const env = open(path);
  const db = strings(env);
  const manual = env.beginWrite();
  manual.put(db, 'uncommitted', '1');
  const jobs = [
    db.put('a', '1'),
    env.write((txn) => txn.put(strings(env, 'new'), 'b', `${db.get('none')}`)),
  ];
  const closed = [env.close(), env.close()];
  t.strictSame(await outcomes([db.put('c', '1'), ...jobs, ...closed]), [
    'ERR_ENV_CLOSED',
    true,
    true,
    undefined,
    undefined,
  ]);
  t.equal(
    codeOf(() => manual.commit()),
    'ERR_TXN_ENDED',
  );
  const again = tempEnv(t, { noSync: true }, path);
  t.strictSame(
    [contents(again, strings(again)), contents(again, strings(again, 'new'))],
    [{ a: '1' }, { b: 'undefined' }],
  );
});

t.test('a pending write keeps the process alive, and an idle env does not', async (t) => {
  const path = tempFolder();
  await inChild(({ open }, at) => void open(at).database('db').put('key', 'value'), [path]);
  t.equal(strings(tempEnv(t, {}, path)).get('key'), 'value');
});

t.test('append takes sorted input, and is loud about any other', async (t) => {
  const env = tempEnv(t);
  const plain = strings(env);
  const dups = env.database('dups', { value: codec.string, dupSort: true });
  const both = { append: true, appendDup: true };
  env.writeSync((txn) => {
    t.ok(txn.put(plain, 'b', '1', { append: true }));
    t.equal(
      codeOf(() => txn.put(plain, 'a', '1', { append: true })),
      'MDB_KEYEXIST',
    );
    t.equal(
      codeOf(() => txn.put(plain, 'a', '1', { append: true, noOverwrite: true })),
      'MDB_KEYEXIST',
    );
    t.equal(txn.put(plain, 'b', '2', { append: true, noOverwrite: true }), false);
    t.equal(
      codeOf(() => txn.put(plain, 'c', '1', { appendDup: true })),
      'MDB_INCOMPATIBLE',
    );
    for (const [key, value] of ['a1', 'a2', 'b5']) txn.put(dups, key, value, both);
    t.equal(
      codeOf(() => txn.put(dups, 'b', '4', both)),
      'MDB_KEYEXIST',
    );
    t.equal(
      codeOf(() => txn.put(dups, 'a', '3', both)),
      'MDB_KEYEXIST',
    );
    t.equal(txn.put(dups, 'b', '5', { appendDup: true, noDupData: true }), false);
    t.strictSame(
      Array.from(txn.range(dups), ({ key, value }) => key + value),
      ['a1', 'a2', 'b5'],
    );
  });
  t.strictSame(contents(env, plain), { b: '1' });
});

t.test('reserve stores what fill writes, even if fill itself writes', async (t) => {
  const env = tempEnv(t);
  const db = strings(env);
  env.writeSync((txn) => {
    txn.reserve(db, 'key', 4, (bytes) => {
      for (let i = 0; i < 500; i++) txn.put(db, `filler${i}`, 'x'.repeat(100));
      bytes.write('ab');
    });
    t.throws(() => txn.reserve(db, 'key', 4, () => JSON.parse('{')), SyntaxError);
    t.equal(
      txn.reserve(db, 'key', 1, () => undefined, { noOverwrite: true }),
      false,
    );
  });
  t.equal(db.get('key'), 'ab\0\0');
});

t.test(
  'deleting by value needs duplicates, and so never takes a whole key by mistake',
  async (t) => {
    const db = strings(tempEnv(t));
    await db.put('key', 'kept');
    await t.rejects(db.delete('key', 'other'), { code: 'MDB_INCOMPATIBLE' });
    t.equal(db.get('key'), 'kept');
  },
);

t.test('manual transactions', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', { value: codec.text });
  await db.put('key', 'old');
  const reader = env.beginRead();
  const old = reader.get(db, 'key');
  const writer = env.beginWrite();
  t.equal(writer.id, reader.id + 1);
  writer.put(db, 'key', 'new');
  writer.commit();
  writer[Symbol.dispose]();
  await setImmediate();
  t.equal(String(old), 'old');
  reader.reset();
  t.strictSame([codeOf(() => old.length), env.readers()], ['ERR_TXN_ENDED', []]);
  reader.renew();
  t.strictSame([String(reader.get(db, 'key')), codeOf(() => old.length)], ['new', 'ERR_TXN_ENDED']);
  reader[Symbol.dispose]();
  t.equal(
    codeOf(() => reader.renew()),
    'ERR_TXN_ENDED',
  );

  const aborted = env.beginWrite();
  const abortFromChild = (child) =>
    child.nested((inner) => (inner.put(db, 'key', 'lost'), aborted.abort()));
  t.equal(
    codeOf(() => aborted.nested(abortFromChild)),
    'ERR_TXN_ENDED',
  );
  t.equal(db.get('key'), 'new');
});
