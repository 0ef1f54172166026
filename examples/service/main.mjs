// Usage: npm run service -- [FOLDER [PORT]]
import { open } from 'lmview';
import { CREDIT } from '../cities/data.mjs';
import { createService } from './server.mjs';
import { fillIfEmpty, openStore } from './store.mjs';

const [folder = '.cache/service', port = '8080'] = process.argv.slice(2);
const store = openStore(open(folder));
await fillIfEmpty(store);

const server = createService(store).listen(Number(port), '127.0.0.1', () => {
  const base = `http://127.0.0.1:${server.address().port}`;
  console.log(
    `Try ${base}/cities?q=mun&country=DE, ${base}/dashboard or ${base}/tiles/12/3188/1888.mvt`,
  );
  console.log(
    `Run curl -N ${base}/changes, and then curl -X PUT '${base}/cities/2867714/population?value=1500000'`,
  );
  console.log(`${CREDIT} Tiles © Mapbox and OpenStreetMap contributors, ODbL.`);
});

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => {
    server.close(() => store.env.close());
    // Event streams never end by themselves. Their clients reconnect, and miss nothing.
    setTimeout(() => server.closeAllConnections(), 1000).unref();
  });
}
