import { codec, open, TextMap } from 'lmview';
import { message } from 'lmview/protobuf';
import { CitySchema } from '../../gen/city_pb.js';
import { file_google_protobuf_test_messages_proto3 as otherFile } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { TileSchema } from '../../gen/vector_tile_pb.js';
import * as data from '../data.mjs';

/** Reads other schemas and codecs first, as a real service would, so that no call site is monomorphic. */
export function useOtherSchemas(env) {
  const codecs = [NodeSchema, data.City, ...otherFile.messages].map((schema) => message(schema));
  for (const value of [...codecs, codec.string, codec.latin1]) {
    const db = env.database('others', { key: codec.uint32, value });
    const raw = env.database('others', { key: codec.uint32 });
    env.writeSync((txn) => {
      for (let id = 0; id < 2000; id++) txn.put(raw, id, Buffer.of(0x08, id & 0x7f));
    });
    env.read((txn) => {
      for (const entry of txn.range(db)) {
        for (const name in Object.getPrototypeOf(txn.get(db, entry.key))) void entry.value[name];
      }
    });
  }
}

/** A work that writes to a new file. */
export const writing = (work, options) => ({
  before(path) {
    const target = open(path);
    return { env: target, db: target.database('rows', options) };
  },
  run: work,
  async after({ env: target, db }) {
    const count = target.read((txn) => txn.count(db));
    await target.close();
    return count;
  },
});

export function setUp(folder, cityRows, inputs) {
  const env = open(`${folder}/read`);
  const cities = env.database('cities', { key: codec.uint32, value: message(CitySchema) });
  const raw = env.database('raw');
  const blobs = env.database('blobs', { key: codec.uint32 });
  const tiles = env.database('tiles', { value: message(TileSchema) });
  const names = env.database('names', { key: codec.uint32, value: codec.text });
  const texts = env.database('texts', { key: codec.uint32, value: codec.text });
  env.writeSync((txn) => {
    for (const city of cityRows) txn.put(cities, city.id, city);
    for (const city of cityRows) txn.put(names, city.id, city.name);
    for (let row = 0; row < data.RAW_ROWS; row++)
      txn.put(raw, data.rawKey(row), data.rawValue(row));
    for (let row = 0; row < data.BLOBS; row++) txn.put(blobs, row, data.blob(row));
    for (const [name, bytes] of data.loadTiles()) txn.put(tiles, name, bytes);
    data.longTexts(cityRows).forEach((text, row) => txn.put(texts, row, text));
  });
  useOtherSchemas(env);

  const reading = (query) => () => env.read(query);
  const allText = (db) =>
    reading((txn) => {
      let sum = 0;
      for (const text of txn.values(db)) sum += text.toString().length;
      return sum;
    });

  return {
    filter: reading((txn) => {
      let sum = 0;
      for (const city of txn.values(cities)) {
        if (city.country.equals('DE') && city.name.startsWith('Mü')) sum += city.population;
      }
      return sum;
    }),
    group: reading((txn) => {
      const counts = new TextMap();
      for (const city of txn.values(cities)) counts.increment(city.country);
      return data.digest(counts);
    }),
    scan: reading((txn) => {
      let sum = 0;
      for (const value of txn.values(raw)) sum += value.getUint8(0) + value.byteLength;
      return sum;
    }),
    get: reading((txn) => {
      let sum = 0;
      for (const key of inputs.keys) sum += txn.get(raw, key).getUint8(0);
      return sum;
    }),
    fields: reading((txn) => {
      let sum = 0;
      for (const id of inputs.cityIds) {
        const city = txn.get(cities, id);
        sum += city.population + (city.latitude > 0 ? 1 : 0) + (city.country.equals('US') ? 1 : 0);
      }
      return sum;
    }),
    getMany: reading((txn) => {
      let sum = 0;
      for (const keys of inputs.keyBatches) {
        for (const value of txn.getMany(raw, keys)) sum += value.getUint8(0);
      }
      return sum;
    }),
    fresh() {
      let sum = 0;
      for (const key of inputs.keys) sum += env.read((txn) => txn.get(raw, key).getUint8(0));
      return sum;
    },
    seek: reading((txn) => {
      let sum = 0;
      for (const gte of inputs.seekKeys) {
        for (const value of txn.values(raw, { gte, limit: 10 })) sum += value.getUint8(0);
      }
      return sum;
    }),
    header: reading((txn) => {
      let sum = 0;
      for (const id of inputs.blobIds) sum += txn.get(blobs, id).getUint32(0, true);
      return sum;
    }),
    layers: reading((txn) => {
      let sum = 0;
      for (let pass = 0; pass < data.TILE_PASSES; pass++) {
        for (const tile of txn.values(tiles)) {
          for (const layer of tile.layers) sum += layer.name.toString().length;
        }
      }
      return sum;
    }),
    // Every string is made, as a decoder makes it.
    everyField: reading((txn) => {
      let sum = 0;
      for (const city of txn.values(cities)) {
        sum += city.id + city.population + (city.longitude > city.latitude ? 1 : 0);
        sum += city.name.toString().length + city.altName.toString().length;
        sum += city.country.toString().length + city.featureCode.toString().length;
        sum += city.adminCode.toString().length;
      }
      return sum;
    }),
    shortText: allText(names),
    longText: allText(texts),
    bulk: writing(({ env: target, db }) =>
      target.writeSync((txn) => {
        for (const key of inputs.bulkKeys) txn.put(db, key, inputs.value);
      }),
    ),
    durable: writing(({ db }) => data.runWriters((key) => db.put(key, inputs.value))),
  };
}
