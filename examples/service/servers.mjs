// Starts NATS servers with JetStream on loopback, for trying replicas out.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';

/** Debian puts it where only root's PATH looks. */
const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin`, LD_PRELOAD: '' };

export const hasServer = () => !spawnSync('nats-server', ['-v'], { env }).error;

export const connectTo = (servers) =>
  connect({
    servers,
    waitOnFirstConnect: true,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 200,
    ignoreClusterUpdates: true,
  });

async function freePorts(count) {
  const listeners = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(listeners.map((listener) => once(listener, 'listening')));
  const ports = listeners.map((listener) => listener.address().port);
  await Promise.all(listeners.map((listener) => once(listener.close(), 'close')));
  return ports;
}

/** One server, or a cluster, whose nodes are named by their index. */
export async function startServers(folder, count = 1) {
  const ports = await freePorts(2 * count);
  const routes = ports.slice(count).map((port) => `nats://127.0.0.1:${port}`);
  const children = new Map();
  const servers = {
    addresses: ports.slice(0, count).map((port) => `127.0.0.1:${port}`),
    start(i) {
      const own = [
        '-js',
        '-a',
        '127.0.0.1',
        '-p',
        ports[i],
        '-n',
        i,
        '-sd',
        join(folder, `node-${i}`),
      ];
      const cluster =
        count > 1
          ? ['--cluster_name', 'local', '--cluster', routes[i], '--routes', routes.join()]
          : [];
      children.set(
        i,
        spawn('nats-server', [...own, ...cluster].map(String), { env, stdio: 'ignore' }),
      );
    },
    async kill(i, signal = 'SIGKILL') {
      const child = children.get(i);
      children.delete(i);
      if (child?.kill(signal)) await once(child, 'exit');
    },
    stop: (signal) => Promise.all(Array.from(children.keys(), (i) => servers.kill(i, signal))),
  };
  process.once('exit', () => children.forEach((child) => child.kill('SIGKILL')));
  for (let i = 0; i < count; i++) servers.start(i);
  const connection = await connectTo(servers.addresses);
  while (!(await jetstreamManager(connection, { timeout: 500 }).catch(() => undefined)))
    await sleep(100);
  await connection.close();
  return servers;
}
