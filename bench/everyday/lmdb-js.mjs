import { longTexts } from '../data.mjs';
import { CITY_ENCODINGS, fill, openRoot, writing } from '../store/lmdb-js.mjs';
import { forEachLibrary, lastOf, TEXT_PASSES, tupleOf } from './suite.mjs';

const BY_NUMBER = { keyEncoding: 'uint32', ...CITY_ENCODINGS.msgpack };
const BY_TUPLE = { sharedStructuresKey: Symbol.for('structures') };

export function setUp(folder, cities, { cityIds }) {
  const root = openRoot(`${folder}/read`);
  const byId = cities.map((city) => [city.id, city]);
  const stored = fill(root.openDB('cities', BY_NUMBER), byId);
  const tuples = fill(
    root.openDB('tuples', BY_TUPLE),
    cities.map((city) => [tupleOf(city), city]),
  );
  const texts = longTexts(cities);
  const packed = fill(
    root.openDB('texts', { keyEncoding: 'uint32', encoding: 'string', compression: true }),
    texts.entries(),
  );

  const getting = (db) => () => {
    let sum = 0;
    for (const id of cityIds) {
      const city = db.get(id);
      sum += city.population + city.name.length;
    }
    return sum;
  };

  const queued = writing(
    ({ db }) => Promise.all(cities.map((city) => db.put(city.id, city))),
    BY_NUMBER,
  );
  const onMessages = {
    putObject: writing(
      ({ db }) =>
        db.transactionSync(() => {
          for (const city of cities) db.putSync(city.id, city);
        }),
      BY_NUMBER,
    ),
    getObject: getting(stored),
    putMany: queued,
    queued,
    tuplePut: writing(
      ({ db }) =>
        db.transactionSync(() => {
          for (const city of cities) db.putSync(tupleOf(city), city);
        }),
      BY_TUPLE,
    ),
    json() {
      let sum = 0;
      for (const id of cityIds) {
        const text = JSON.stringify(stored.get(id));
        sum += text.length + lastOf(text);
      }
      return sum;
    },
  };

  return {
    ...forEachLibrary(() => onMessages),
    tupleScan() {
      let sum = 0;
      for (const [country, name, id] of tuples.getKeys()) sum += country.length + name.length + id;
      return sum;
    },
    getJson: getting(fill(root.openDB('json', { keyEncoding: 'uint32', encoding: 'json' }), byId)),
    compressedText() {
      let sum = 0;
      for (let pass = 0; pass < TEXT_PASSES; pass++)
        for (const id of texts.keys()) sum += packed.get(id).length;
      return `${sum} in ${packed.getStats().overflowPages.toPrecision(3)} pages`;
    },
  };
}
