// One file that is open more than once: by two installed copies of lmview, by another binding, or
// from another container.
import { linkSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { codec, open } from 'lmview';
import t from 'tap';
import { inChild, startChild } from '../support/elsewhere.mjs';
import { codeOf, LINUX, ROOT, run, STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';
import { loadSecondCopy } from '../support/second-copy.mjs';
import { NAMESPACES, withFaults } from '../support/system.mjs';

const second = loadSecondCopy();
const strings = (env, codecs = codec) => env.database('db', { value: codecs.string });

function rewrite(env, db, rounds, mark) {
  for (let round = 0; round < rounds; round++) {
    env.writeSync((txn) => {
      for (let i = 0; i < 200; i++) txn.put(db, `key${i}`, `${mark}${round}`.repeat(20));
    });
  }
}

const distinctValues = (txn, db) => [...new Set(txn.values(db))];

/** Opening clears the snapshots of all who seem dead, and writing then reuses their pages. */
const rewriteElsewhere = (path) =>
  inChild(
    ({ open: openThere }, at) => {
      const env = openThere(at, { noSync: true });
      const db = env.database('db');
      for (let round = 0; round < 10; round++) {
        env.writeSync((txn) => {
          for (let i = 0; i < 200; i++) txn.put(db, `key${i}`, 'elsewhere'.repeat(9));
        });
      }
      return env.readers().map(({ pid }) => pid);
    },
    [path],
  );

t.test('a snapshot outlives the open, writes and close of another copy', LINUX, async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = strings(env);
  rewrite(env, db, 1, 'first');
  const snapshot = env.beginRead();
  for (let round = 0; round < 3; round++) {
    const other = second.open(env.path, { noSync: true });
    const theirs = other.beginRead();
    rewrite(other, strings(other, second.codec), 5, 'second');
    t.match(other.readers(), [{ pid: process.pid }, { pid: process.pid, txnId: theirs.id }]);
    await other.close();
  }
  t.strictSame(await rewriteElsewhere(env.path), [process.pid]);
  t.strictSame(distinctValues(snapshot, db), ['first0'.repeat(20)]);
});

t.test("the second copy's snapshot outlives the first's close", LINUX, async (t) => {
  const env = open(tempFolder(), { noSync: true });
  rewrite(env, strings(env), 1, 'first');
  const other = second.open(env.path, { noSync: true });
  t.teardown(() => other.close());
  const db = strings(other, second.codec);
  const snapshot = other.beginRead();
  await env.close();
  t.strictSame(await rewriteElsewhere(env.path), [process.pid]);
  t.strictSame(distinctValues(snapshot, db), ['first0'.repeat(20)]);
});

t.test('no write of either copy is lost, and neither waits for itself', LINUX, async (t) => {
  const path = tempFolder();
  const envs = [tempEnv(t, { noSync: true }, path), second.open(path, { noSync: true })];
  t.teardown(() => envs[1].close());
  const dbs = [strings(envs[0]), strings(envs[1], second.codec)];
  const increment = (i) => (txn) => txn.put(dbs[i], 'n', String(+(txn.get(dbs[i], 'n') ?? 0) + 1));
  const writer = async (i) => {
    for (let n = 0; n < 200; n++) await envs[i][n % 3 ? 'write' : 'writeSync'](increment(i));
  };
  await Promise.all([0, 1, 0, 1].map(writer));
  t.equal(dbs[0].get('n'), '800');
  const inner = () => codeOf(() => envs[1].writeSync(increment(1)));
  t.equal(envs[0].writeSync(inner), 'ERR_WRITE_IN_PROGRESS');
  t.equal(await envs[0].write(inner), 'ERR_WRITE_IN_PROGRESS');
});

t.test('with noLock, two copies may only read', LINUX, async (t) => {
  const modes = [{}, { readOnly: true }, { noLock: true }, { noLock: true, readOnly: true }];
  const path = tempFolder();
  await open(path).close();
  for (const first of modes) {
    const env = open(path, first);
    for (const next of modes) {
      const unsafe = (first.noLock || next.noLock) && !(first.readOnly && next.readOnly);
      let other;
      t.equal(
        codeOf(() => (other = second.open(path, next))),
        unsafe ? 'ERR_ENV_CONFLICT' : undefined,
        JSON.stringify([first, next]),
      );
      await other?.close();
    }
    await env.close();
  }
});

t.test('where locks belong to the process, the second copy is refused', LINUX, async (t) => {
  const facts = await inChild(
    async ({ open: openThere, support, assert }, path) => {
      const other = (await support('second-copy.mjs')).loadSecondCopy();
      const env = openThere(path, { readOnly: false });
      await env.database('db').put('key', 'value');
      env.beginRead();
      assert.throws(() => other.open(path), { code: 'ERR_ENV_CONFLICT', message: /Another copy/ });
      const readers = env.readers().length;
      await env.close();
      return [readers, String(other.open(path).database('db').get('key'))];
    },
    [tempFolder()],
    { env: { ...withFaults(), FAULT: 'locks' } },
  );
  t.strictSame(facts, [1, 'value']);
});

t.test("closing leaves another binding's locks, and piles up no descriptors", LINUX, async (t) => {
  const binding = join(tempFolder(), 'binding.so');
  const lmdb = join(ROOT, 'deps/lmdb');
  const sources = [join(ROOT, 'test/support/other-binding.c'), `${lmdb}/mdb.c`, `${lmdb}/midl.c`];
  const plain = { env: { ...process.env, LD_PRELOAD: '' } };
  const built = run('cc', ['-shared', '-fPIC', `-I${lmdb}`, '-o', binding, ...sources], plain);
  t.equal(built.status, 0, built.stderr);
  const path = tempFolder();
  const child = startChild(
    async ({ open: openThere, fs, say, block }, at, library) => {
      process.env.OTHER_BINDING_PATH = at;
      // It is no addon, but has opened the database and begun a read by the time that Node says so.
      await Promise.resolve()
        .then(() => process.dlopen({ exports: {} }, library))
        .catch(() => undefined);
      const counts = [];
      for (let round = 0; round < 4; round++) {
        const env = openThere(at);
        await env.database('db').put('key', 'value');
        await env.close();
        counts.push(fs.readdirSync('/proc/self/fd').length);
      }
      say(new Set(counts).size);
      block(60_000);
    },
    [path, binding],
  );
  t.teardown(() => child.kill('SIGKILL'));
  t.equal(await child.heard(), 1);
  t.match(tempEnv(t, {}, path).readers(), { length: 1, 0: { pid: child.pid, txnId: 0 } });
});

t.test("a second lock file is refused beside a writer's", LINUX, async (t) => {
  const env = tempEnv(t);
  const linked = tempFolder();
  linkSync(join(env.path, 'data.mdb'), join(linked, 'data.mdb'));
  const refusal = { code: 'ERR_FILE_IN_USE', message: /another lock file/ };
  for (const readOnly of [false, true]) t.throws(() => second.open(linked, { readOnly }), refusal);
  rmSync(join(env.path, 'lock.mdb'));
  t.throws(() => second.open(env.path), refusal);
});

t.test('commits under another lock file are never overwritten', STOCK_TOOLS, async (t) => {
  const env = tempEnv(t);
  const db = env.database(null);
  await db.put('ours', '');
  const snapshot = env.beginRead();
  const linked = tempFolder();
  linkSync(join(env.path, 'data.mdb'), join(linked, 'data.mdb'));
  const load = (key) => run('mdb_load', ['-T', linked], { input: `${key}\nvalue\n` }).status;
  t.equal(load('first'), 0);
  await t.rejects(db.put('refused', ''), { code: 'ERR_FILE_CHANGED' });
  t.equal(load('second'), 0);
  const reads = [() => db.get('ours'), () => snapshot.get(db, 'ours')];
  t.strictSame(reads.map(codeOf), ['ERR_FILE_CHANGED', 'ERR_FILE_CHANGED']);
  await env.close();
  const again = tempEnv(t, {}, env.path);
  const root = again.database(null);
  t.strictSame(
    again.read((txn) => [...txn.keys(root)]),
    ['first', 'ours', 'second'],
  );
});

for (const writeMap of [false, true]) {
  t.test(`nor are those made during a write (writeMap: ${writeMap})`, STOCK_TOOLS, async (t) => {
    const env = tempEnv(t, { writeMap, mapSize: 1 << 20 });
    const db = env.database(null);
    const linked = tempFolder();
    linkSync(join(env.path, 'data.mdb'), join(linked, 'data.mdb'));
    const header = 'VERSION=3\nformat=print\ntype=btree\nmapsize=16777216\nHEADER=END\n';
    const input = `${header} key\n ${'x'.repeat(2 << 20)}\nDATA=END\n`;
    const write = (txn) => {
      txn.put(db, 'ours', '');
      for (let i = 0; i < 3; i++) run('mdb_load', [linked], { input });
      t.throws(() => env.beginRead(), { code: 'ERR_FILE_CHANGED' });
    };
    t.throws(() => env.writeSync(write), { code: 'ERR_FILE_CHANGED' });
  });
}

t.test('a writable open can follow a read-only one', LINUX, async (t) => {
  const path = tempFolder();
  const first = open(path);
  rewrite(first, strings(first), 1, 'first');
  await first.close();
  const reading = tempEnv(t, { readOnly: true }, path);
  const db = strings(reading);
  const snapshot = reading.beginRead();
  const writing = open(path, { noSync: true });
  rewrite(writing, strings(writing), 10, 'later');
  t.throws(() => open(path), { code: 'ERR_ENV_CONFLICT', message: /noSync/ });
  await writing.close();
  t.strictSame(distinctValues(snapshot, db), ['first0'.repeat(20)]);
  t.equal(db.get('key0'), 'later9'.repeat(20));
});

t.test("a reader table of another process's size is no conflict", LINUX, async (t) => {
  const path = tempFolder();
  const child = startChild(
    ({ open: openThere, say, block }, at) => {
      openThere(at, { maxReaders: 10 });
      say('open');
      block(60_000);
    },
    [path],
  );
  t.teardown(() => child.kill('SIGKILL'));
  await child.heard();
  const sizes = [200, 200, 300].map((maxReaders) => tempEnv(t, { maxReaders }, path));
  t.strictSame(
    sizes.map((env) => env.info().maxReaders),
    [10, 10, 10],
  );
});

t.test('two containers with one pid are told so', NAMESPACES, async (t) => {
  const path = tempFolder();
  const via = ['unshare', '-rpf', '--kill-child', '--mount-proc'];
  const visit = ({ open: openThere, say, block }, at, stay) => {
    try {
      const env = openThere(at);
      env.beginRead();
      say(env.readers().length);
    } catch (error) {
      say([error.code, error.message]);
    }
    if (stay) block(60_000);
  };
  const first = startChild(visit, [path, true], { via });
  t.teardown(() => first.kill('SIGKILL'));
  t.equal(await first.heard(), 1);
  t.match(await inChild(visit, [path], { via }), ['EAGAIN', /same process id.*PID namespace/]);

  // This keeps the lock table, with the dead container's snapshot in it.
  tempEnv(t, {}, path);
  first.kill('SIGKILL');
  await first.ended;
  t.equal(await inChild(visit, [path], { via }), 1);
});

t.test('a queued callback that writeSync runs cannot wait for the other copy', LINUX, async (t) => {
  const codes = await inChild(
    async ({ open: openThere, support }, path) => {
      const a = openThere(path);
      const b = (await support('second-copy.mjs')).loadSecondCopy().open(path);
      const db = a.database('db');
      const writes = [db.put('key', ''), a.write(() => b.writeSync(() => 0))];
      a.writeSync(() => 0);
      return Promise.all(writes.map((write) => write.catch(({ code }) => code)));
    },
    [tempFolder()],
    { timeout: 20_000 },
  );
  t.strictSame(codes, [true, 'ERR_WRITE_IN_PROGRESS']);
});
