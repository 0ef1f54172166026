// Loops over lmdb-js with msgpack and shared structures.
import { digest } from '../data.mjs';
import { cityQueries } from '../store/decoded.mjs';
import { CITY_ENCODINGS, openRoot, storeCities } from '../store/lmdb-js.mjs';

export function setUp(folder, cities) {
  const stored = storeCities(openRoot(folder), CITY_ENCODINGS.msgpack, cities);
  return {
    jsonText: cityQueries(stored).filter,
    jsonNumber() {
      let count = 0;
      stored.each(({ population, latitude }) => {
        if (population >= 100_000 && latitude > 0) count++;
      });
      return count;
    },
    jsonGroupSum() {
      const totals = new Map();
      stored.each(({ country, population }) => {
        totals.set(country, (totals.get(country) ?? 0) + 1 + population);
      });
      return digest(totals);
    },
  };
}
