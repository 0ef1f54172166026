// Usage: npm run replicas -- [--stay]
// Starts a NATS server and two replicas of the service, writes a city on one and reads it on the other.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openReplica } from 'lmview/nats';
import { createService } from './server.mjs';
import { connectTo, hasServer, startServers } from './servers.mjs';
import { createIndexes, fold, openStore } from './store.mjs';

if (!hasServer()) {
  console.error('This needs nats-server. On Debian: apt install nats-server');
  process.exit(1);
}

const folder = mkdtempSync(join(tmpdir(), 'lmview-replicas-'));
const servers = await startServers(folder);

async function startService(name) {
  const connection = await connectTo(servers.addresses);
  const replica = await openReplica(join(folder, name), { connection, stream: 'places' });
  const store = { ...openStore(replica.env), replica };
  await createIndexes(store);
  await store.places.keepChanges();
  const server = createService(store).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}/cities?q=mun`;
  console.log(`Replica ${name} serves ${url}`);
  return {
    replica,
    store,
    url,
    stop: () => (server.close(), replica.close().then(() => connection.close())),
  };
}

const [a, b] = [await startService('A'), await startService('B')];
const askB = async () => console.log(`B answers ${await (await fetch(b.url)).text()}`);

await askB();
const city = { id: 2867714, name: 'München', country: 'DE', population: 1260391 };
const position = await a.replica.write((batch) =>
  batch.put(a.store.places, city.id, { city, searchName: fold(city.name) }),
);
console.log(`A has written ${city.name}, at position ${position}`);
await b.replica.reached(position);
await askB();

const update = new URL(`/cities/${city.id}/population?value=1500000`, a.url);
console.log(`A answers a PUT with ${(await fetch(update, { method: 'PUT' })).status}`);
await b.replica.reached(a.replica.status().position);
await askB();

if (process.argv.includes('--stay')) await once(process, 'SIGINT');
await Promise.all([a.stop(), b.stop()]);
await servers.stop();
rmSync(folder, { recursive: true });
