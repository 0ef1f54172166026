// Other writers in a replica's folder.
import { readdirSync, readFileSync } from 'node:fs';
import { codec, open as openEnv } from 'lmview';
import t from 'tap';
import { cli, run, STOCK_TOOLS, tempFolder } from '../support/index.mjs';
import { checkIndexes, NODES } from '../support/indexed.mjs';
import {
  altered,
  code,
  collectWarnings,
  entriesOf,
  NATS,
  stopOf,
  STRINGS,
  tempServers,
} from '../support/replicas.mjs';

const warningsOf = collectWarnings();
const MISMATCH = 'ERR_LOG_MISMATCH';

function mdbLoad(path, name, key, value) {
  const { status, stderr } = run('mdb_load', ['-T', '-s', name, path], {
    input: `${key}\n${value}\n`,
  });
  if (status !== 0) throw new Error(stderr);
}

/** Commits as a release without stamps does when it follows the log as far as `ahead` has. */
function followAsOlder(path, ahead, names = ['db', 'lmview.replica']) {
  for (const name of names)
    run('mdb_load', ['-s', name, path], {
      input: run('mdb_dump', ['-s', name, ahead.env.path]).stdout,
    });
}

async function withPlain(path, work) {
  const env = openEnv(path, { noMetaSync: true });
  try {
    return await work(env, env.database('db', STRINGS));
  } finally {
    await env.close();
  }
}

t.test('on one server', { skip: NATS.skip || STOCK_TOOLS.skip }, async (t) => {
  const { open, manager, connection } = await tempServers(t, 1);
  t.jobs = 4;

  t.test('a plain open reads and indexes, and cannot write', async (t) => {
    const replica = await open('plain');
    const tryAll = (env, db) =>
      Promise.all(
        [
          db.put('key', 'theirs'),
          db.putMany([['key', 'theirs']]),
          db.delete('key'),
          env.database('new').put('key', 'theirs'),
          env.database(null).put('key', 'theirs'),
          env.database('lmview.replica').delete('place'),
          env.write((txn) => txn.clear(db)),
          env.write((txn) => txn.drop(db)),
        ].map(code),
      ).then((codes) => [...new Set(codes)]);
    t.strictSame(await withPlain(replica.env.path, tryAll), ['ERR_READ_ONLY']);
    await replica.put('key', 'ours');
    await withPlain(replica.env.path, async (env) => {
      const nodes = env.database('nodes', NODES);
      await nodes.createIndex('a', { fields: ['label'] });
      await t.rejects(nodes.createIndex('b', { fields: ['label'], unique: true }), {
        code: 'ERR_UNSUPPORTED',
      });
    });
    t.strictSame([await replica.put('more', 'x'), await replica.snapshot()], [2, 2]);
    await replica.close();
    t.strictSame(await withPlain(replica.env.path, tryAll), ['ERR_READ_ONLY']);
    const dump =
      'VERSION=3\nformat=print\ndatabase=db\ntype=btree\nHEADER=END\n key\n theirs\nDATA=END\n';
    t.match(cli(['load', replica.env.path], { input: dump }), { status: 1, stderr: /replica's/ });
    t.equal((await open('plain', replica.env.path)).db.get('key'), 'ours');
  });

  t.test('a backup is a replica too, until its ledger is dropped', async (t) => {
    const replica = await open('copied');
    await replica.put('key', 'ours');
    await t.rejects(
      replica.env.write((txn) => txn.drop(replica.env.database('lmview.replica'))),
      { code: 'ERR_READ_ONLY' },
    );
    for (const compact of [false, true]) {
      const path = tempFolder();
      await replica.env.backup(path, { compact });
      const moved = await open('copied', path);
      t.equal(moved.env.info().lastTxnId, replica.env.info().lastTxnId, 'it is trusted as it is');
      await moved.close();
      await withPlain(path, async (env, db) => {
        await env.write((txn) => txn.drop(env.database('lmview.replica')));
        await db.put('key', 'theirs');
        t.strictSame([env.databases(), env.stat().entries], [['db'], 1]);
      });
      await t.rejects(open('copied', path), { code: MISMATCH, message: /seed: true/ });
    }
  });

  t.test("a running replica stops at another program's commit", async (t) => {
    for (const next of ['write', 'snapshot', 'nothing']) {
      const [replica, other] = [await open(`running-${next}`), await open(`running-${next}`)];
      await replica.put('key', 'ours');
      mdbLoad(replica.env.path, 'db', 'key', 'theirs');
      const swap = (batch) => (
        batch.expect(replica.db, 'key', 'theirs'),
        batch.put(replica.db, 'key', 'wrong')
      );
      if (next === 'write') t.equal(await code(replica.write(swap)), 'ERR_WRITE_UNKNOWN');
      if (next === 'snapshot') t.equal(await code(replica.snapshot({ trim: true })), MISMATCH);
      t.match(await stopOf(replica), { code: MISMATCH, message: /Another program/ });
      await t.rejects(manager.streams.info(`OBJ_running-${next}-snapshots`), {
        message: /not found/,
      });
      t.equal(other.db.get('key'), 'ours');
    }
  });

  for (const source of ['log', 'snapshot']) {
    t.test(`when it is opened again, it restores itself from the ${source}`, async (t) => {
      const [replica, other] = [await open(source), await open(source)];
      const nodes = replica.database('nodes', NODES);
      await nodes.createIndex('a', { fields: ['label'] });
      await replica.put('key', 'ours');
      await replica.write((batch) => batch.put(nodes, 1, { label: 'x' }));
      if (source === 'snapshot') await replica.snapshot({ trim: true });
      await replica.write((batch) => batch.put(replica.database('late'), 'key', 'ours'));
      await replica.close();
      for (const name of ['db', 'late', 'unnamed'])
        mdbLoad(replica.env.path, name, 'extra', 'theirs');
      await other.write((batch) => batch.put(other.database('unnamed'), 'key', 'ours'));
      const again = await open(source, replica.env.path);
      t.strictSame(entriesOf(again.env), entriesOf(other.env));
      await again.database('nodes', NODES).createIndex('a', { fields: ['label'] });
      await checkIndexes(again.database('nodes', NODES));
      t.equal(await again.snapshot(), 4);
      t.ok((await warningsOf(/^ERR_LOG_MISMATCH Another program.*take their place/)).length > 0);
    });

    t.test(`data that the ${source} has no database for stop it, and stay`, async (t) => {
      const replica = await open(`unlogged-${source}`);
      const { path } = replica.env;
      await replica.put('key', 'ours');
      if (source === 'snapshot') await replica.snapshot();
      await replica.close();
      mdbLoad(path, 'users', 'admin', 'theirs');
      run('mdb_load', ['-T', path], { input: 'key\ntheirs\n' });
      const before = readFileSync(`${path}/data.mdb`);
      await t.rejects(open(`unlogged-${source}`, path), {
        code: MISMATCH,
        message: /the root, 'users'.*new folder/,
      });
      t.ok(before.equals(readFileSync(`${path}/data.mdb`)));
      t.strictSame(readdirSync(path).sort(), ['data.mdb', 'lock.mdb']);
    });
  }

  t.test('but not from a log that lacks messages', async (t) => {
    const replica = await open('last-copy');
    for (const key of 'abc') await replica.put(key, 'ours');
    await replica.close();
    await manager.streams.purge('last-copy', { seq: 3 });
    mdbLoad(replica.env.path, 'db', 'extra', 'theirs');
    await t.rejects(open('last-copy', replica.env.path, { timeout: 500 }), {
      code: MISMATCH,
      message: /new folder/,
    });
    t.equal(await withPlain(replica.env.path, (_, db) => db.get('a')), 'ours');
  });

  for (const isWhole of [true, false]) {
    t.test(
      `an older release has followed a log that is ${isWhole ? 'whole' : 'cut'}`,
      async (t) => {
        const stream = `older-${isWhole}`;
        const [replica, other] = [await open(stream), await open(stream)];
        await replica.put('one', 'ours');
        await replica.close();
        await other.put('two', 'ours');
        mdbLoad(replica.env.path, 'db', 'extra', 'theirs');
        followAsOlder(replica.env.path, other);
        if (!isWhole) await manager.streams.purge(stream, { seq: 2 });
        const again = await open(stream, replica.env.path);
        t.equal(again.db.get('extra'), isWhole ? undefined : 'theirs');
        t.equal(await again.put('three', 'ours'), 3);
        if (!isWhole) t.equal((await warningsOf(/^ERR_LOG_MISMATCH.*on trust/)).length, 1);
      },
    );
  }

  t.test('an older release may follow beside it, while it restores and afterwards', async (t) => {
    const [replica, other] = [await open('beside'), await open('beside')];
    const { path } = replica.env;
    await replica.put('key', 'ours');
    await replica.close();
    const olderFollows = async () => {
      const position = await other.put('key', 'ours');
      followAsOlder(path, other, ['lmview.replica']);
      return position;
    };
    await olderFollows();
    // The first consumer is for the restore, and the second for following.
    const consumers = [];
    const request = async (subject, ...rest) => {
      if (subject.includes('CONSUMER.CREATE')) consumers.push(await olderFollows());
      return connection.request(subject, ...rest);
    };
    const again = await open('beside', path, { connection: altered(connection, { request }) });
    await again.reached(4, { signal: AbortSignal.timeout(10_000) });
    t.strictSame([consumers, again.status().state], [[3, 4], 'following']);
    mdbLoad(path, 'db', 'key', 'theirs');
    t.match(await stopOf(again), { code: MISMATCH, message: /Another program/ });
  });

  t.test('the folder of a release without stamps is protected, and opens', async (t) => {
    const replica = await open('unstamped');
    await replica.put('key', 'ours');
    // A dump has the ledger, and not the catalog.
    const path = tempFolder();
    followAsOlder(path, replica);
    t.equal(await withPlain(path, (_, db) => code(db.put('key', 'theirs'))), 'ERR_READ_ONLY');
    const upgraded = await open('unstamped', path);
    t.equal(await upgraded.put('more', 'x'), 2);
    const stamp = upgraded.env.database('lmview.0.catalog', { value: codec.bytes }).get('replica');
    t.strictSame(
      [0, 16].map((at) => Number(stamp.readBigUInt64LE(at))),
      [upgraded.env.info().lastTxnId, 2],
    );
  });
});
