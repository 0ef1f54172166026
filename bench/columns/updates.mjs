// The scattered writes that both engines make: to 5% of the records, in commits of 1,000 random keys.
import { FLIGHTS } from '../dashboard/suite.mjs';
import { randomRows, sized } from '../data.mjs';
import { VIEWS } from './page-views.mjs';

const KEYS_PER_COMMIT = sized(1000);

function* commitsOn(table, rows, keyOf, update) {
  const picked = [...new Set(randomRows(rows / 10, rows))].slice(0, rows / 20).map(keyOf);
  for (let start = 0; start < picked.length; start += KEYS_PER_COMMIT)
    yield { table, keys: picked.slice(start, start + KEYS_PER_COMMIT), ...update };
}

/** Each commit's table and keys, with one update as a `change` of the old record and as SQL's `set`. */
export function* scatteredUpdates() {
  yield* commitsOn('flights', FLIGHTS, (row) => row * (3_000_000 / FLIGHTS), {
    change: ({ delay = 0, distance = 0 }) => ({
      delay: delay + 7,
      distance: distance + 1,
      destination: 'ORD',
    }),
    set: "delay = delay + 7, distance = distance + 1, destination = 'ORD'",
  });
  yield* commitsOn('views', VIEWS, (row) => row, {
    change: ({ loadMs, bytesSent }) => ({
      loadMs: loadMs + 150,
      bytesSent: bytesSent + 512,
      browser: 'Firefox',
    }),
    set: "loadMs = loadMs + 150, bytesSent = bytesSent + 512, browser = 'Firefox'",
  });
}
