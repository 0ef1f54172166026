// An existing database becomes a replica.
import { readdirSync, readFileSync } from 'node:fs';
import { codec, open as openEnv } from 'lmview';
import t from 'tap';
import { startChild } from '../support/elsewhere.mjs';
import { run, STOCK_TOOLS, tempFolder } from '../support/index.mjs';
import { checkIndexes, fillNodes, NODES } from '../support/indexed.mjs';
import {
  altered,
  code,
  collectWarnings,
  entriesOf,
  gate,
  NATS,
  STRINGS,
  tempServers,
} from '../support/replicas.mjs';

collectWarnings();
const SEED = { seed: true };

async function folderWith(owner, more = () => undefined) {
  const env = openEnv(tempFolder(), { noSync: true });
  await env.database('db', STRINGS).put('owner', owner);
  await env.database('tags', { key: codec.uint32, integerKey: true, dupSort: true }).putMany([
    [1, 'a'],
    [1, 'b'],
    [256, 'c'],
  ]);
  await fillNodes(env, 20_000, 'nodes').createIndex('a', { fields: ['label'] });
  await more(env);
  await env.close();
  return env.path;
}

const dataOf = (env) =>
  entriesOf(env)
    .filter((entry) => !entry.startsWith('lmview.'))
    .join();

/** Gives its data, and checks that it is an ordinary folder. */
async function plainDataOf(t, path) {
  const env = openEnv(path, { noSync: true });
  t.notOk(env.databases().includes('lmview.replica'));
  await env.write((txn) =>
    txn.put(env.database('db'), 'owner', txn.get(env.database('db'), 'owner')),
  );
  const data = env.read((txn) =>
    ['db', 'tags', 'nodes'].map((name) => txn.count(env.database(name))),
  );
  const owner = env.database('db', STRINGS).get('owner');
  await env.close();
  return [owner, ...data];
}

for (const count of [1, 3]) {
  t.test(`on ${count} servers`, NATS, async (t) => {
    const { open, manager, connection } = await tempServers(t, count);
    t.jobs = 3;

    t.test('its data reach every replica, and later starts do nothing', async (t) => {
      const running = await open('shop');
      const [held, released] = [gate(), gate()];
      const request = async (subject, ...rest) => {
        if (subject.includes('.C.')) await (held.open(), released.opened);
        return connection.request(subject, ...rest);
      };
      const path = await folderWith('a');
      const seeding = open('shop', path, { ...SEED, connection: altered(connection, { request }) });
      await held.opened;
      const [early, write] = [open('shop', undefined, SEED), running.put('early', 'x')];
      await t.rejects(open('shop', undefined, { timeout: 500 }), {
        code: 'ERR_LOG_UNAVAILABLE',
        message: /being seeded/,
      });
      t.equal(running.status().position, 0);
      released.open();
      const seeded = await seeding;
      await seeded.reached(await write);
      await checkIndexes(seeded.database('nodes', NODES));
      for (const replica of [running, await early, await open('shop')]) {
        await replica.reached(2);
        t.equal(entriesOf(replica.env).join() === entriesOf(seeded.env).join(), true);
        t.strictSame(
          [replica.db.get('owner'), replica.database('nodes', NODES).indexes()],
          ['a', []],
        );
      }
      await seeded.close();
      const before = (await manager.streams.info('OBJ_shop-snapshots')).state.last_seq;
      t.equal(await (await open('shop', path, SEED)).put('key', 'x'), 3);
      t.equal((await manager.streams.info('OBJ_shop-snapshots')).state.last_seq, before);
      t.match(
        Buffer.from((await manager.streams.getMessage('shop', { seq: 1 })).data).toString('hex'),
        /^6c6d7669657702\w{32}73656564$/,
      );
    });

    t.test('of two folders, one seeds and the other stays as it was', async (t) => {
      await (await open('race')).close();
      const paths = [await folderWith('a'), await folderWith('b')];
      const outcomes = await Promise.allSettled(paths.map((path) => open('race', path, SEED)));
      const loser = outcomes.findIndex(({ reason }) => reason);
      t.match(outcomes[loser].reason, {
        code: 'ERR_LOG_MISMATCH',
        message: /already has other data/,
      });
      t.strictSame(await plainDataOf(t, paths[loser]), ['ab'[loser], 1, 3, 20_000]);
      t.equal((await open('race')).db.get('owner'), 'ba'[loser]);
      t.equal(await code(open('race', paths[loser], SEED)), 'ERR_LOG_MISMATCH');
    });
  });
}

async function seedUntilKilled({ support }, path, addresses, stream, killAt) {
  const { altered: alter, connectTo } = await support('replicas.mjs');
  const { openReplica } = await support('../../dist/nats/index.js');
  const connection = await connectTo(addresses);
  const step = () => --killAt === 0 && process.kill(process.pid, 'SIGKILL');
  const request = (...args) => connection.request(...args).finally(step);
  await openReplica(path, { connection: alter(connection, { request }), stream, seed: true });
  process.exit(0);
}

t.test('on one server', NATS, async (t) => {
  const { open, manager, servers, connection } = await tempServers(t, 1);
  t.jobs = 3;

  t.test('a kill after any request is survived, with or without `seed`', async (t) => {
    const original = openEnv(
      await folderWith('a', (env) =>
        env.write((txn) => txn.deleteMany(env.database('nodes', NODES), { gte: 100 })),
      ),
    );
    const copy = async () => {
      const path = tempFolder();
      return original.backup(path, { compact: true }).then(() => path);
    };
    const reference = await open('reference', await copy(), SEED);
    let killAt = 1;
    for (; ; killAt++) {
      const [path, stream] = [await copy(), `killed${killAt}`];
      const { signal, stderr } = await startChild(seedUntilKilled, [
        path,
        servers.addresses,
        stream,
        killAt,
      ]).ended;
      t.equal(stderr, '');
      const hasMarker =
        (await manager.streams.info(stream).catch(() => undefined))?.state.last_seq > 0;
      const replicas = [await open(stream, path, { seed: !hasMarker }), await open(stream)];
      for (const { env } of replicas) t.equal(dataOf(env) === dataOf(reference.env), true);
      t.strictSame(readdirSync(path).sort(), ['data.mdb', 'lock.mdb']);
      await Promise.all(replicas.map((replica) => replica.close()));
      if (!signal) break;
    }
    t.ok(killAt > 10);
    await original.close();
  });

  for (const when of ['during the upload', 'before a resume']) {
    t.test(`another program's commit ${when} stops it, and stays`, STOCK_TOOLS, async (t) => {
      const [path, stream] = [await folderWith('a'), when.replaceAll(' ', '-')];
      const commit = () => run('mdb_load', ['-T', '-s', 'db', path], { input: 'owner\nlate\n' });
      const controller = new AbortController();
      const request = (subject, ...rest) => {
        if (subject.includes('.C.') && when === 'before a resume') controller.abort();
        else if (subject.includes('.M.') && subject.startsWith('$O.')) commit();
        return connection.request(subject, ...rest);
      };
      const options = {
        ...SEED,
        signal: controller.signal,
        connection: altered(connection, { request }),
      };
      const error = { code: 'ERR_LOG_MISMATCH', message: /while it was seeding.*start over/ };
      await t.rejects(
        open(stream, path, options),
        when === 'before a resume' ? { code: 'ABORT_ERR' } : error,
      );
      if (controller.signal.aborted) commit();
      await t.rejects(open(stream, path), error);
      const env = openEnv(path);
      await env.write((txn) => txn.drop(env.database('lmview.replica')));
      await env.close();
      t.strictSame(await plainDataOf(t, path), ['late', 1, 3, 20_000]);
      await open(`${stream}-again`, path, SEED);
      t.equal((await open(`${stream}-again`)).db.get('owner'), 'late');
    });
  }

  t.test('what a replica cannot have is refused by name, before anything changes', async (t) => {
    const cases = [
      [
        (env) =>
          env.database('users', NODES).createIndex('byEmail', { fields: ['label'], unique: true }),
        /'users'.*'byEmail'/,
      ],
      [(env) => env.database(null).put('key', 'x'), /root has entries/],
      [(env) => env.database('lmview.mine'), /'lmview.mine'/],
    ];
    for (const [change, message] of cases) {
      const path = await folderWith('a', change);
      const before = readFileSync(`${path}/data.mdb`);
      await t.rejects(open('unfit', path, SEED), { code: 'ERR_UNSUPPORTED', message });
      t.ok(before.equals(readFileSync(`${path}/data.mdb`)));
    }
    const empty = openEnv(tempFolder());
    await cases[0][0](empty);
    await empty.close();
    await t.rejects(open('unfit', empty.path, SEED), {
      code: 'ERR_UNSUPPORTED',
      message: cases[0][1],
    });
    await t.rejects(manager.streams.info('unfit'), { message: /not found/ });
  });

  t.test(
    'from its first step, the folder refuses writes, and an abort can be resumed',
    async (t) => {
      const path = await folderWith('a');
      const other = openEnv(path, { noMetaSync: true, maxDbs: 4096 });
      const controller = new AbortController();
      const request = (subject, ...rest) => {
        if (subject.includes('.C.')) controller.abort();
        return connection.request(subject, ...rest);
      };
      const options = {
        ...SEED,
        signal: controller.signal,
        connection: altered(connection, { request }),
      };
      t.equal(await code(open('aborted', path, options)), 'ABORT_ERR');
      t.equal(await code(other.database('db').put('key', 'lost')), 'ERR_READ_ONLY');
      await t.rejects(open('another', path, SEED), {
        code: 'ERR_LOG_MISMATCH',
        message: /"aborted"/,
      });
      const both = await Promise.all([open('aborted', path), open('aborted', path)]);
      t.strictSame(await Promise.all(both.map((replica) => replica.put('key', 'x'))), [2, 3]);
      await other.close();
    },
  );
});
