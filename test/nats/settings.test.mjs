// Streams, servers and accounts that are set up otherwise than lmview would, and strangers' messages.
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import t from 'tap';
import {
  code,
  collectWarnings,
  configuredServer,
  entriesOf,
  NATS,
  stopOf,
  tempServers,
} from '../support/replicas.mjs';

const warningsOf = collectWarnings();
const REFUSED = 'ERR_LOG_REFUSED';
const TOO_LARGE = 'ERR_BATCH_TOO_LARGE';
t.jobs = 4;

t.test("a stream's settings", NATS, async (t) => {
  const { open, manager, client } = await tempServers(t, 1);
  const add = (name, settings) =>
    manager.streams.add({ name, subjects: [`lmview.${name}`], ...settings });
  t.jobs = 4;

  t.test('those that cannot work are refused by name', async (t) => {
    const cases = [
      { retention: 'interest' },
      { retention: 'workqueue' },
      { no_ack: true },
      { subjects: ['orders.new'] },
    ];
    for (const [i, settings] of cases.entries()) {
      await add(`bad${i}`, settings);
      await t.rejects(open(`bad${i}`), { code: REFUSED, message: Object.keys(settings)[0] });
      t.equal((await manager.streams.info(`bad${i}`)).state.last_seq, 0);
    }
    await client.publish('orders.new', 'an order');
    await t.rejects(open('bad3'), { code: REFUSED, message: /another program's/ });
  });

  t.test('those that can lose data are named in a warning', async (t) => {
    const cases = [
      { max_age: 3600e9 },
      { max_msgs: 99 },
      { max_msgs_per_subject: 99 },
      { max_bytes: 1e6 },
      { storage: 'memory' },
    ];
    for (const [i, settings] of cases.entries()) {
      await add(`lossy${i}`, settings);
      await (await open(`lossy${i}`)).put('key', 'x');
      t.match(
        (await warningsOf(new RegExp(`"lossy${i}"`))).join('\n'),
        new RegExp(`^ERR_LOG_UNSAFE .* has ${Object.keys(settings)}\\b.*$`),
      );
    }
    await add('safe', {
      max_msgs: 99,
      max_bytes: 1e6,
      discard: 'new',
      subjects: ['other', 'lmview.safe'],
    });
    await (await open('safe')).put('key', 'x');
    t.equal((await manager.streams.getMessage('safe', { seq: 1 })).subject, 'lmview.safe');
    t.strictSame(await warningsOf(/"safe"/), []);
    await open('safe', undefined, { copies: 3 });
    t.match(await warningsOf(/"safe"/), [/num_replicas 1/]);
  });

  t.test('so are those that change later, and those of the snapshots', async (t) => {
    const replica = await open('later');
    await replica.put('key', 'x');
    await replica.snapshot();
    for (const name of ['later', 'OBJ_later-snapshots'])
      await manager.streams.update(name, { max_age: 3600e9 });
    await replica.snapshot();
    while ((await warningsOf(/later.*max_age/)).length < 2) await sleep(100);
    t.equal(replica.status().state, 'following');
  });

  t.test('a log on a subject of its own goes on', async (t) => {
    await (await open('custom')).put('one', 'x');
    await manager.streams.update('custom', { subjects: ['my.log'] });
    t.equal(await (await open('custom')).put('two', 'x'), 2);
  });

  t.test('deny_purge keeps the snapshot, and refuses the trim', async (t) => {
    await add('kept', { deny_purge: true });
    const replica = await open('kept');
    for (const key of 'ab') await replica.put(key, 'x');
    await t.rejects(replica.snapshot({ trim: true }), {
      code: REFUSED,
      message: /is stored.*purge not permitted/,
    });
  });

  t.test('max_consumers', async (t) => {
    await add('few', { max_consumers: 1 });
    const only = await open('few');
    await only.put('key', 'x'.repeat(900_000));
    t.equal(await only.snapshot({ trim: true }), 1);
    await t.rejects(open('few', undefined, { timeout: 1000 }), {
      code: REFUSED,
      message: /maximum consumers/,
    });
    await only.close();
    t.equal(await (await open('few', only.env.path)).put('key', 'y'), 2);
  });

  t.test('a batch may fill a message to the byte, whatever the name', async (t) => {
    for (const stream of ['n', 'n'.repeat(46), 'n'.repeat(200)]) {
      const replica = await open(stream, undefined, { timeout: 5000 });
      // The headers, and the batch around its value.
      const most = (1 << 20) - (83 + stream.length) - 44;
      const sizes = [most + 1, most];
      t.strictSame(
        await Promise.all(sizes.map((size) => code(replica.put('k', 'x'.repeat(size))))),
        [TOO_LARGE, 'no error'],
      );
    }
  });

  t.test("the stream's size limit is its present one", async (t) => {
    const replica = await open('sized');
    for (const [max_msg_size, expected] of [
      [1000, TOO_LARGE],
      [5000, 'no error'],
      [1000, TOO_LARGE],
      [-1, 'no error'],
    ]) {
      await manager.streams.update('sized', { max_msg_size });
      t.equal(await code(replica.put('key', 'x'.repeat(2000))), expected);
    }
  });

  t.test("every replica skips a stranger's messages, alike", async (t) => {
    const first = await open('strays');
    const strays = ['hello', '', 'lmview', 'lmview is here', '{}'];
    for (const stray of strays) await client.publish('lmview.strays', stray);
    await first.reached(5);
    await first.close();
    const [again, other] = [await open('strays', first.env.path), await open('strays')];
    await again.put('key', 'x');
    await client.publish('lmview.strays', 'last');
    await Promise.all([again.reached(7), other.reached(7)]);
    t.equal(await other.snapshot({ trim: true }), 7);
    for (const replica of [other, await open('strays')])
      t.strictSame(entriesOf(replica.env), entriesOf(again.env));
    t.match(await warningsOf(/"strays"/), [/^ERR_LOG_FOREIGN_MESSAGE Message 1 /]);
    t.equal(await again.put('key', 'y'), 8);
  });

  t.test('a running replica stops if its stream is made anew for another use', async (t) => {
    const replica = await open('reused');
    await manager.streams.delete('reused');
    await add('reused', { retention: 'interest' });
    t.match(await stopOf(replica), { code: REFUSED, message: /retention/ });
  });
});

t.test('a message that the server could not store is not sent', NATS, async (t) => {
  const { open, servers } = await configuredServer(t, 'max_payload: 64MB');
  const replica = await open('huge');
  t.equal(await code(replica.put('key', 'x'.repeat(32 << 20))), TOO_LARGE);
  t.equal(await replica.put('key', 'x'.repeat(31 << 20)), 1);
  await servers.kill(0, 'SIGINT');
  servers.start(0);
  t.equal((await open('huge')).db.get('key').length, 31 << 20);
});

t.test("a server's limits on pulls and on the duplicate window", NATS, async (t) => {
  const { open } = await configuredServer(
    t,
    'jetstream { limits { max_request_batch: 1, duplicate_window: "5s" } }',
  );
  const writer = await open('small');
  await Promise.all(
    Array.from({ length: 50 }, (_, i) => writer.put(`key ${i}`, 'x'.repeat(20_000))),
  );
  t.strictSame(entriesOf((await open('small')).env), entriesOf(writer.env));
  await writer.snapshot({ trim: true });
  const late = await open('small');
  t.equal(await late.put('key', 'x'), 51);
});

t.test('a pull that is refused, or never served, ends the open', NATS, async (t) => {
  const { open, connection } = await tempServers(t, 1);
  await (await open('pulls')).put('key', 'x');
  const pulling = (change) => ({
    timeout: 1000,
    connection: Object.create(connection, {
      publish: {
        value: (subject, data, options) =>
          connection.publish(subject, subject.includes('MSG.NEXT') ? change : data, options),
      },
    }),
  });
  await t.rejects(open('pulls', undefined, pulling('{ "batch": "bad" }')), {
    code: REFUSED,
    message: /Bad Request/,
  });
  const starved = pulling('{ "batch": 1, "max_bytes": 1, "expires": 100000000 }');
  t.equal(await code(open('pulls', undefined, starved)), 'ERR_LOG_UNAVAILABLE');
});

t.test('a user who may not pull is refused', NATS, async (t) => {
  const denied = 'permissions: { publish: { deny: ["$JS.API.CONSUMER.MSG.NEXT.>"] } }';
  const { open, servers } = await configuredServer(
    t,
    `authorization { users: [{ user: free, password: test }, { user: bound, password: test, ${denied} }] }
    no_auth_user: free`,
  );
  await (await open('shop')).put('key', 'x');
  const connection = await connect({ servers: servers.addresses, user: 'bound', pass: 'test' });
  t.teardown(() => connection.close());
  await t.rejects(open('shop', undefined, { connection }), {
    code: REFUSED,
    message: /^The server refuses to send the log: Permissions Violation.*MSG\.NEXT/,
  });
});

t.test('an account that requires max_bytes', NATS, async (t) => {
  const account = (name, limits) =>
    `${name} { jetstream { ${limits} }, users: [{ user: ${name}, password: test }] }`;
  const accounts = [
    account('free', ''),
    account('open', 'max_bytes_required: true'),
    account('capped', 'max_bytes_required: true, disk_max_stream_bytes: 10MB'),
  ];
  const { open, servers } = await configuredServer(
    t,
    `accounts { ${accounts.join('\n')} }\nno_auth_user: free`,
  );
  for (const user of ['open', 'capped']) {
    const connection = await connect({ servers: servers.addresses, user, pass: 'test' });
    if (user === 'open') {
      await t.rejects(open('shop', undefined, { connection }), {
        code: REFUSED,
        message: /max bytes/,
      });
      const { streams } = await jetstreamManager(connection);
      await streams.add({
        name: 'shop',
        subjects: ['lmview.shop'],
        max_bytes: 1e7,
        discard: 'new',
      });
    }
    const replica = await open('shop', undefined, { connection });
    t.strictSame([await replica.put('key', 'x'), await replica.snapshot({ trim: true })], [1, 1]);
    await replica.close();
    await connection.close();
  }
});
