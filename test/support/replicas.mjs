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
