import { codec, open } from 'lmview';
import { message, toJsonString } from 'lmview/protobuf';
import { CitySchema } from '../../gen/city_pb.js';
import { City, longTexts } from '../data.mjs';
import { useOtherSchemas, writing } from '../store/lmview.mjs';
import { forEachLibrary, lastOf, TEXT_PASSES, tupleOf } from './suite.mjs';

const CODECS = { Es: message(CitySchema), Pbjs: message(City, { defaults: true }) };

export function setUp(folder, cities, { cityIds }) {
  const env = open(`${folder}/read`);
  const filled = (name, options, entries) => {
    const db = env.database(name, { key: codec.uint32, ...options });
    env.writeSync((txn) => entries.forEach(([key, value]) => txn.put(db, key, value)));
    return db;
  };
  const byId = cities.map((city) => [city.id, city]);
  const tuples = filled(
    'tuples',
    { key: codec.tuple, value: CODECS.Es },
    cities.map((city) => [tupleOf(city), city]),
  );
  const texts = longTexts(cities);
  const packed = filled('texts', { value: codec.compressed(codec.string) }, [...texts.entries()]);
  useOtherSchemas(env);

  const getting = (db) => () => {
    let sum = 0;
    for (const id of cityIds) {
      const city = db.get(id);
      sum += city.population + city.name.length;
    }
    return sum;
  };

  return {
    ...forEachLibrary((library) => {
      const value = CODECS[library];
      const stored = filled(library, { value }, byId);
      const byNumber = { key: codec.uint32, value };
      return {
        putObject: writing(
          ({ env: target, db }) =>
            target.writeSync((txn) => {
              for (const city of cities) txn.put(db, city.id, city);
            }),
          byNumber,
        ),
        getObject: getting(stored),
        // An older build, under --against, has none.
        ...('putMany' in stored && {
          putMany: writing(({ db }) => db.putMany(cities.map((city) => [city.id, city])), byNumber),
        }),
        queued: writing(
          ({ db }) => Promise.all(cities.map((city) => db.put(city.id, city))),
          byNumber,
        ),
        tuplePut: writing(
          ({ env: target, db }) =>
            target.writeSync((txn) => {
              for (const city of cities) txn.put(db, tupleOf(city), city);
            }),
          { key: codec.tuple, value },
        ),
        json() {
          let sum = 0;
          for (const id of cityIds) {
            const text = env.read((txn) => toJsonString(txn.get(stored, id), { defaults: true }));
            sum += text.length + lastOf(text);
          }
          return sum;
        },
      };
    }),
    tupleScan: () =>
      env.read((txn) => {
        let sum = 0;
        for (const [country, name, id] of txn.keys(tuples))
          sum += country.length + name.length + id;
        return sum;
      }),
    getJson: getting(filled('json', { value: codec.json }, byId)),
    compressedText() {
      let sum = 0;
      for (let pass = 0; pass < TEXT_PASSES; pass++)
        for (const id of texts.keys()) sum += packed.get(id).length;
      // The answers agree only at the same size on disk.
      return `${sum} in ${env.read((txn) => txn.stat(packed)).overflowPages.toPrecision(3)} pages`;
    },
  };
}
