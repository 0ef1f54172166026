import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { codec } from 'lmview';
import { openReplica } from 'lmview/nats';
import { connectTo, hasServer, startServers } from '../../examples/service/servers.mjs';
import { tempFolder } from './index.mjs';

export { connectTo };

/** CI must not skip them. */
export const NATS = {
  skip: !process.env.CI && !hasServer() && 'nats-server is missing: install it',
};

export const STRINGS = { key: codec.string, value: codec.string };

/** The connection, with some of its methods replaced. */
export const altered = (connection, methods) => Object.assign(Object.create(connection), methods);

/** Servers that end with the test, and a way to open replicas on them. */
export async function tempServers(t, count, moreArguments) {
  const servers = await startServers(tempFolder(), count, moreArguments);
  const connection = await connectTo(servers.addresses);
  const replicas = [];
  t.teardown(async () => {
    await Promise.all(replicas.map((replica) => replica.close()));
    await connection.close();
    await servers.stop();
  });
  async function open(stream, path = tempFolder(), options = {}) {
    const replica = await openReplica(path, { connection, stream, ...options });
    replicas.push(replica);
    const db = replica.database('db', STRINGS);
    return Object.assign(replica, {
      db,
      put: (key, value) => replica.write((batch) => batch.put(db, key, value)),
    });
  }
  return {
    servers,
    connection,
    open,
    client: jetstream(connection),
    manager: await jetstreamManager(connection, { checkAPI: false, timeout: 1000 }),
  };
}

/** One server with these settings. */
export function configuredServer(t, settings) {
  const file = `${tempFolder()}/nats.conf`;
  writeFileSync(file, settings);
  return tempServers(t, 1, ['-c', file]);
}

/** A hub and a leaf, each with JetStream. `link()` joins the two, which they are not at first. */
export async function hubAndLeaf(t, [hubDomain, leafDomain]) {
  const domain = (name) => (name ? `jetstream { domain: ${name} }\n` : '');
  const file = `${tempFolder()}/hub.conf`;
  writeFileSync(file, domain(hubDomain));
  const hub = await tempServers(t, 1, ['-c', file]);
  // The harness holds the next few ports too.
  const address = `127.0.0.1:${Number(hub.servers.addresses[0].split(':')[1]) + 5}`;
  const leaf = await configuredServer(
    t,
    `${domain(leafDomain)}leafnodes { reconnect: 1, remotes: [{ url: "nats://${address}" }] }`,
  );
  async function link() {
    writeFileSync(file, `${domain(hubDomain)}leafnodes { listen: "${address}" }`);
    await hub.servers.kill(0, 'SIGINT');
    hub.servers.start(0);
    hub.connection.subscribe('echo', { callback: (_, message) => message.respond() });
    while (!(await leaf.connection.request('echo', '', { timeout: 200 }).catch(() => undefined)))
      await sleep(100);
  }
  return { hub, leaf, link };
}

export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

/** The code of a promise's error. */
export const code = (promise) =>
  promise.then(
    () => 'no error',
    (error) => error.code,
  );

/** Collects the process's warnings in place of printing them. Gives those that match. */
export function collectWarnings() {
  const warnings = [];
  process.removeAllListeners('warning').on('warning', (warning) => warnings.push(warning));
  return async (pattern) => {
    await sleep(1);
    return warnings
      .map(({ code, message }) => `${code} ${message}`)
      .filter((text) => pattern.test(text));
  };
}

/** Gives the replica's error, once it has stopped. */
export const stopOf = (replica) =>
  replica.reached(1e9, { signal: AbortSignal.timeout(30_000) }).catch((error) => error);

/** Every entry of the databases that have any, and of the replica's own. */
export const entriesOf = (env) =>
  [...new Set([...env.databases(), 'lmview.replica'])].sort().flatMap((name) => {
    const db = env.database(name, { key: codec.bytes });
    return env.read((txn) =>
      Array.from(
        txn.range(db),
        ({ key, value }) => `${name} ${key.toString('hex')} ${value.toString('hex')}`,
      ),
    );
  });
