// Accounts whose limits leave little room for a log and its snapshots.
import { readFileSync, writeFileSync } from 'node:fs';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { open as openEnv } from 'lmview';
import t from 'tap';
import { tempFolder } from '../support/index.mjs';
import { altered, collectWarnings, NATS, STRINGS, tempServers } from '../support/replicas.mjs';

collectWarnings();
const REFUSED = 'ERR_LOG_REFUSED';

/** Servers with an account for each set of limits. Gives a way to work as one of them. */
async function withAccounts(t, count, limits) {
  const accounts = Object.entries({ free: '', ...limits }).map(
    ([name, own]) => `${name} { jetstream { ${own} }, users: [{ user: ${name}, password: test }] }`,
  );
  const file = `${tempFolder()}/nats.conf`;
  writeFileSync(file, `accounts { ${accounts.join('\n')} }\nno_auth_user: free`);
  const { open, servers } = await tempServers(t, count, ['-c', file]);
  return async (user) => {
    const connection = await connect({ servers: servers.addresses, user, pass: 'test' });
    t.teardown(() => connection.close());
    return {
      connection,
      streams: (await jetstreamManager(connection)).streams,
      open: (path, options) => open('shop', path, { connection, timeout: 5000, ...options }),
    };
  };
}

async function folderOf(bytes) {
  const env = openEnv(tempFolder());
  await env.database('db', STRINGS).put('key', 'x'.repeat(bytes));
  await env.close();
  return env.path;
}

t.test('on one server', NATS, async (t) => {
  const as = await withAccounts(t, 1, {
    tight: 'max_file: 50MB, max_bytes_required: true, disk_max_stream_bytes: 30MB',
    tiny: 'max_file: 2',
    single: 'max_streams: 1',
    small: 'max_file: 1MB',
    narrow: 'max_bytes_required: true, disk_max_stream_bytes: 1MB',
    outgrown: 'max_file: 3MB',
  });

  t.test('a log takes one copy, and leaves room for snapshots', async (t) => {
    const { open, streams } = await as('tight');
    const replica = await open(await folderOf(2e6), { seed: true });
    await replica.put('more', 'x');
    t.equal(await replica.snapshot({ trim: true }), 2);
    t.match((await streams.info('shop')).config, {
      num_replicas: 1,
      max_bytes: Math.floor((50 << 20) / 3),
    });
  });

  t.test(
    'also where the limits refuse three before the server says that it is alone',
    async (t) => {
      const { open, streams } = await as('tiny');
      await t.rejects(open(undefined, { copies: 3 }), { code: REFUSED });
      await open();
      t.equal((await streams.info('shop')).config.num_replicas, 1);
    },
  );

  const reasons = {
    single: /maximum number of streams/,
    small: /storage limit/,
    narrow: /max_bytes/,
  };
  for (const [user, message] of Object.entries(reasons)) {
    t.test(`a seed that the ${user} account cannot hold blocks nothing`, async (t) => {
      const { open } = await as(user);
      const path = await folderOf(2e6);
      const before = readFileSync(`${path}/data.mdb`);
      await t.rejects(open(path, { seed: true }), { code: REFUSED, message });
      t.ok(before.equals(readFileSync(`${path}/data.mdb`)));
      t.equal(await (await open()).put('key', 'x'), 1);
    });
  }

  t.test("a snapshot that does not fit is refused, with the server's reason", async (t) => {
    const replica = await (await as('outgrown')).open();
    for (const key of 'abc') await replica.put(key, 'x'.repeat(800_000));
    await t.rejects(replica.snapshot(), { code: REFUSED, message: /resource limits exceeded/ });
  });
});

/**
 * Has each new stream reserve a byte for each of its copies. NATS 2.9 and 2.15 count that by
 * themselves, but 2.10 counts one byte in all, so its limits never tell three copies from one.
 */
const reservingPerCopy = (connection) =>
  altered(connection, {
    request(subject, body, options) {
      if (!subject.includes('.STREAM.CREATE.')) return connection.request(subject, body, options);
      const config = JSON.parse(Buffer.from(body));
      const reserving = { ...config, max_bytes: config.num_replicas };
      return connection.request(subject, JSON.stringify(reserving), options);
    },
  });

t.test('a cluster never takes one copy unasked', NATS, async (t) => {
  const as = await withAccounts(t, 3, { tiny: 'max_file: 2' });
  const tiny = await as('tiny');
  const connection = reservingPerCopy(tiny.connection);
  await t.rejects(tiny.open(undefined, { connection }), {
    code: REFUSED,
    message: /insufficient storage/,
  });
  await t.rejects(tiny.streams.info('shop'), { message: /not found/ });
  await tiny.open(undefined, { connection, copies: 1 });
  t.equal((await tiny.streams.info('shop')).config.num_replicas, 1, 'though one would have fitted');
});
