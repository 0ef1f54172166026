// Starts NATS servers with JetStream on loopback, for trying replicas out.
import { spawn, spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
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

const listenOn = (port) =>
  new Promise((resolve) => {
    const listener = createServer().once('error', () => resolve(undefined));
    listener.listen(port, '127.0.0.1', () => resolve(listener.unref()));
  });

/**
 * Ports that stay ours while a server is down. They are below those that the system hands out, and
 * we hold the one before them, so that no other run of this takes them.
 */
async function freePorts(count) {
  for (;;) {
    const first = 20_000 + 16 * randomInt(700);
    const claim = await listenOn(first);
    if (!claim) continue;
    const ports = Array.from({ length: count }, (_, i) => first + 1 + i);
    const listeners = (await Promise.all(ports.map(listenOn))).filter(Boolean);
    await Promise.all(listeners.map((listener) => once(listener.close(), 'close')));
    if (listeners.length === count) return ports;
    claim.close();
  }
}

/** Whether they come to keep a stream, with a copy on each. */
async function canHoldStream(addresses) {
  const connection = await connectTo(addresses);
  const { streams } = await jetstreamManager(connection, { checkAPI: false, timeout: 500 });
  const probe = { name: 'probe', storage: 'memory', num_replicas: addresses.length };
  let isReady = false;
  for (const end = Date.now() + 8000; !isReady && Date.now() < end;)
    isReady = await streams.add(probe).then(
      () => true,
      () => sleep(100, false),
    );
  if (isReady) await streams.delete(probe.name).catch(() => undefined);
  await connection.close();
  return isReady;
}

/** One server, or a cluster, whose nodes are named by their index. The folder is a new one. */
export async function startServers(folder, count = 1, moreArguments = []) {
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
        spawn('nats-server', [...own, ...cluster, ...moreArguments].map(String), {
          env,
          stdio: 'ignore',
        }),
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
  // With NATS 2.10, about one new cluster in twenty has a node that never hears of the leader.
  for (let tries = 0; tries < 5; tries++) {
    for (let i = 0; i < count; i++) servers.start(i);
    if (await canHoldStream(servers.addresses)) return servers;
    await servers.stop();
    for (let i = 0; i < count; i++)
      await rm(join(folder, `node-${i}`), { recursive: true, force: true });
  }
  throw new Error('The NATS servers have not started.');
}
