// Writes to a file that has no index.
import { codec, open } from 'lmview';
import { City } from '../data.mjs';
import { COMMITS } from './suite.mjs';

/** The records are encoded beforehand, so that only the store is timed. */
export function plainWrites(cities) {
  const rows = cities.map((city) => [city.id, City.encode(city).finish()]);
  const writing = (options, run) => ({
    before(path) {
      const env = open(path, options);
      return { env, db: env.database('cities', { key: codec.uint32 }) };
    },
    run,
    async after({ env, db }) {
      const count = env.read((txn) => txn.count(db));
      await env.close();
      return count;
    },
  });
  return {
    plainLoad: writing({}, ({ env, db }) =>
      env.writeSync((txn) => {
        for (const [id, record] of rows) txn.put(db, id, record);
      }),
    ),
    plainCommits: writing({ noSync: true }, ({ env, db }) => {
      for (const [id, record] of rows.slice(0, COMMITS))
        env.writeSync((txn) => txn.put(db, id, record));
    }),
  };
}
