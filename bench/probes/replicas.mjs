// Replicas on three servers, which share this machine's cores.
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { codec, open } from 'lmview';
import { openReplica } from 'lmview/nats';
import { connectTo, hasServer, startServers } from '../../examples/service/servers.mjs';
import { median } from '../compare.mjs';
import { sized } from '../data.mjs';
import { atLeast, atMost, formatRatio } from '../report.mjs';
import { folder, report } from './common.mjs';

const PUTS = sized(1_000_000);
const PUTS_PER_BATCH = 2000;
const WRITES = sized(100);
const VALUE = Buffer.alloc(100, 1);
const OPTIONS = { key: codec.uint32 };

async function time(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

const ratioOf = async (rounds, theirs, ours) => {
  const ratios = [];
  for (let round = 0; round < rounds; round++)
    ratios.push((await theirs(round)) / (await ours(round)));
  return median(ratios);
};

async function measure() {
  const servers = await startServers(folder, 3);
  const connection = await connectTo(servers.addresses);
  const [client, manager] = [jetstream(connection), await jetstreamManager(connection)];
  const replicaOf = async (stream, name, own = connection) => {
    const replica = await openReplica(`${folder}/${name}`, { connection: own, stream });
    return Object.assign(replica, { db: replica.database('db', OPTIONS) });
  };
  const rows = [];

  const busy = await replicaOf('busy', 'busy');
  await manager.streams.add({ name: 'bare', subjects: ['bare'], num_replicas: 3 });
  await busy.write((batch) => batch.put(busy.db, 0, VALUE));
  const { data } = await manager.streams.getMessage('busy', { seq: 1 });
  const writers = (write) => () =>
    time(() =>
      Promise.all(
        Array.from({ length: 64 }, async (_, writer) => {
          for (let i = 0; i < WRITES; i++) await write(writer * WRITES + i);
        }),
      ),
    );
  const writes = await ratioOf(
    5,
    writers(() => client.publish('bare', data)),
    writers((key) => busy.write((batch) => batch.put(busy.db, key, VALUE))),
  );
  rows.push([
    'Batches a second from 64 writers on a replica, against bare JetStream publishes',
    formatRatio(writes),
    atLeast(writes, 0.7),
  ]);

  const source = await replicaOf('long', 'source');
  const growths = [];
  const catchUp = async (name) => {
    globalThis.gc();
    const held = () => process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
    const before = held();
    let most = before;
    const timer = setInterval(() => (most = Math.max(most, held())), 20);
    const ms = await time(async () => (await replicaOf('long', name)).close());
    clearInterval(timer);
    growths.push((most - before) / 2 ** 20);
    return ms;
  };
  for (let from = 0; from < PUTS; from += PUTS_PER_BATCH) {
    if (from === PUTS / 2) await catchUp('half');
    await source.write((batch) => {
      for (let key = from; key < from + PUTS_PER_BATCH; key++) batch.put(source.db, key, VALUE);
    });
  }
  let plain;
  const load = (round) =>
    time(() => {
      const env = open(`${folder}/plain-${round}`);
      plain = { env, db: env.database('db', OPTIONS) };
      env.writeSync((txn) => {
        for (let key = 0; key < PUTS; key++) txn.put(plain.db, key, VALUE);
      });
    });
  const caught = await ratioOf(3, load, (round) => catchUp(`late-${round}`));
  rows.push([
    `Catching up on ${PUTS.toLocaleString('en-US')} puts, against a local bulk load`,
    formatRatio(caught),
    atLeast(caught, 0.5),
  ]);
  rows.push([
    'Heap and buffers that a catch-up adds, at half and all of those puts',
    `${growths[0].toFixed(0)} MiB and ${median(growths.slice(1)).toFixed(0)} MiB`,
  ]);

  const gets =
    ({ db }) =>
    () =>
      time(() => {
        for (let i = 0; i < PUTS / 10; i++) db.get((i * 7919) % PUTS);
      });
  const reads = await ratioOf(9, gets(plain), gets(source));
  rows.push([
    '`db.get` on a replica, against a plain env',
    formatRatio(reads),
    atLeast(reads, 0.9),
  ]);

  const connections = await Promise.all(
    [0, 1, 2].map((i) => connectTo([servers.addresses[i], ...servers.addresses])),
  );
  const three = await Promise.all(
    connections.map((own, i) => replicaOf('busy', `of-three-${i}`, own)),
  );
  await sleep(1000);
  await servers.kill(Number((await manager.streams.info('busy')).cluster.leader));
  const seconds =
    (await time(async () => {
      const position = await three[0].write((batch) => batch.put(three[0].db, 0, VALUE));
      await Promise.all(three.map((replica) => replica.reached(position)));
    })) / 1000;
  rows.push([
    "From the kill of the log's leader until three replicas apply again",
    `${seconds.toFixed(1)} s`,
    atMost(seconds, 15, ' s'),
  ]);

  await Promise.all([busy, source, ...three].map((replica) => replica.close()));
  await Promise.all([connection, ...connections].map((each) => each.close()));
  await servers.stop();
  return rows;
}

if (!hasServer()) console.error('Leaving out the replicas, which need nats-server.');
report(hasServer() ? await measure() : []);
