// Get, spread and put, with msgpack and shared structures.
import { CITY_ENCODINGS, fill, openRoot } from '../store/lmdb-js.mjs';
import { forEachFormat } from './suite.mjs';

export function setUp(folder, cities) {
  const db = fill(
    openRoot(folder).openDB('cities', { keyEncoding: 'uint32', ...CITY_ENCODINGS.msgpack }),
    cities.map((city) => [city.id, city]),
  );
  const update = () =>
    db.transactionSync(() => {
      for (const { id } of cities) {
        const city = db.get(id);
        db.putSync(id, { ...city, population: city.population + 1 });
      }
      return cities.length;
    });
  return forEachFormat(() => ({ update }));
}
