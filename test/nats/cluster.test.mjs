// Transfers from three replica processes, while they and their three servers are killed.
import { setTimeout as sleep } from 'node:timers/promises';
import { codec } from 'lmview';
import t from 'tap';
import { startChild } from '../support/elsewhere.mjs';
import { randomSource, SCALE, tempFolder } from '../support/index.mjs';
import { entriesOf, NATS, tempServers } from '../support/replicas.mjs';

const ACCOUNTS = 12;

/** Says the name of each transfer that is acknowledged. Its receipt goes in the same batch. */
async function teller({ support, codec, say }, folder, addresses, name, count) {
  const connection = await (await support('replicas.mjs')).connectTo(addresses);
  const { openReplica } = await support('../../dist/nats/index.js');
  const replica = await openReplica(folder, { connection, stream: 'bank', timeout: 60_000 });
  const accounts = replica.database('accounts', { key: codec.uint32, value: codec.json });
  const receipts = replica.database('receipts', { value: codec.json });
  for (let i = 0; ; i++) {
    const from = (i * 7 + name.length) % count;
    const move = { from, to: (from + 1 + (i % (count - 1))) % count, amount: 1 + (i % 9) };
    const written = replica.write((batch) => {
      for (const [id, change] of [
        [move.from, -move.amount],
        [move.to, move.amount],
      ]) {
        const balance = accounts.get(id);
        batch.expect(accounts, id, balance);
        batch.put(accounts, id, (balance ?? 0) + change);
      }
      batch.put(receipts, `${name} ${i}`, move);
    });
    try {
      say([`${name} ${i}`, await written]);
    } catch (error) {
      if (error.code !== 'ERR_CONFLICT' && error.code !== 'ERR_WRITE_UNKNOWN') throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, 3));
  }
}

t.test('the totals hold, and all replicas end equal', NATS, async (t) => {
  const { open, servers, manager, connection } = await tempServers(t, 3);
  const random = randomSource();
  const warnings = [];
  process.on('warning', ({ code }) => warnings.push(code));
  const watcher = await open('bank', undefined, { timeout: 60_000 });
  const [, minor, patch] = connection.info.version.split('.').map((part) => parseInt(part));
  const isOld = minor < 10 || (minor === 10 && patch < 27);
  if (isOld)
    t.pass('a restart of all servers', {
      skip: 'a cluster before NATS 2.10.27 can lose messages when all of it restarts',
    });
  const folders = [0, 1, 2].map(() => tempFolder());
  const all = [];
  const start = (i) =>
    all[
      all.push(
        startChild(
          teller,
          [folders[i], servers.addresses, `${all.length}${'.'.repeat(i)}`, ACCOUNTS],
          { timeout: 200_000 * SCALE },
        ),
      ) - 1
    ];
  const tellers = folders.map((_, i) => start(i));
  const progress = () =>
    watcher.reached(watcher.status().head + 100 + random(100), {
      signal: AbortSignal.timeout(60_000),
    });
  const restartTeller = async (i) => {
    tellers[i].kill('SIGKILL');
    await tellers[i].ended;
    tellers[i] = start(i);
  };
  const leader = async () =>
    Number(
      (await manager.streams.info('bank').catch(() => undefined))?.cluster.leader ??
        (await sleep(100).then(leader)),
    );

  for (let round = 0; round < SCALE; round++) {
    await progress();
    await restartTeller(0);
    await progress();
    await watcher.snapshot({ trim: true });
    const killed = await leader();
    await Promise.all([servers.kill(killed), restartTeller(1)]);
    await progress();
    servers.start(killed);
    await progress();
    if (!isOld) {
      await servers.stop('SIGINT');
      for (const i of [0, 1, 2]) servers.start(i);
    }
    await restartTeller(2);
    await progress();
  }

  for (const child of tellers) child.kill('SIGKILL');
  const ends = await Promise.all(all.map((child) => child.ended));
  t.strictSame(
    ends.filter(({ signal }) => signal !== 'SIGKILL').map(({ stderr }) => stderr),
    [],
  );
  const replicas = [
    watcher,
    ...(await Promise.all([...folders, tempFolder()].map((folder) => open('bank', folder)))),
  ];
  const position = await watcher.put('the', 'end');
  await Promise.all(replicas.map((replica) => replica.reached(position)));
  t.equal(new Set(replicas.map(({ env }) => entriesOf(env).join())).size, 1);
  t.strictSame(warnings, isOld ? ['ERR_LOG_OLD_SERVER'] : []);

  const accounts = watcher.database('accounts', { key: codec.uint32, value: codec.json });
  const receipts = watcher.database('receipts', { value: codec.json });
  const acknowledged = ends.flatMap(({ said }) => said);
  t.ok(acknowledged.length > 200);
  t.strictSame(
    acknowledged.filter(([name]) => !receipts.get(name)),
    [],
  );
  t.equal(new Set(acknowledged.map(([, at]) => at)).size, acknowledged.length);
  const balances = Array(ACCOUNTS).fill(0);
  for (const { from, to, amount } of watcher.env.read((txn) => [...txn.values(receipts)])) {
    balances[from] -= amount;
    balances[to] += amount;
  }
  t.strictSame(
    balances.map((_, id) => accounts.get(id) ?? 0),
    balances,
  );
});

t.test(
  'a trim that a restart widens to all that the log then had loses nothing',
  NATS,
  async (t) => {
    const { open, connection, manager } = await tempServers(t, 3);
    const writer = await open('widened');
    await writer.put('one', 'x');
    await writer.snapshot();
    await writer.put('two', 'x');
    const purged = [];
    const old = Object.create(connection, {
      info: { value: { ...connection.info, version: '2.9.10' } },
    });
    let denials = 0;
    old.request = async (subject, ...rest) => {
      // As a server does that has yet to recover the stream.
      if (subject.endsWith('.INFO.widened') && purged.length > 0 && denials++ < 2)
        return connection.request(`${subject}-unknown`, ...rest);
      if (subject.includes('.PURGE.'))
        purged.push([subject.split('.').at(-1), await writer.put('late', 'x')]);
      return connection.request(subject, ...rest);
    };
    const trimmer = await open('widened', undefined, { connection: old });
    t.equal(await trimmer.snapshot({ trim: true }), 3);
    t.strictSame(purged, [['widened', 3]], 'the snapshots are never purged');
    const { state } = await manager.streams.info('OBJ_widened-snapshots');
    t.equal(state.num_subjects, 2, 'yet only one is kept, with its description');
    await manager.streams.purge('widened');
    t.strictSame(entriesOf((await open('widened')).env), entriesOf(writer.env));
  },
);
