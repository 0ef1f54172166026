// lmdb-js at its fastest: uint32 keys, getBinaryFast, decoders that read its reusable buffer
// without a copy, and no cache, compression or versions. Commits are as durable as ours.
import { open } from 'lmdb';
import * as data from '../data.mjs';
import { cityQueries, layerNames } from './decoded.mjs';

const OPTIONS = { mapSize: 2 ** 33, overlappingSync: false };

/** With uint32 keys, shared structures need a key that is a number too. */
const STRUCTURES_KEY = 2 ** 32 - 1;

const withDecoder = (decode, encode = (bytes) => bytes) => ({ encoder: { encode, decode } });

export const openRoot = (path) => open(path, { ...OPTIONS, noSubdir: false });

export const CITY_ENCODINGS = {
  protobufjs: withDecoder(
    (bytes, size) => data.City.decode(bytes, size),
    (city) => data.City.encode(city).finish(),
  ),
  msgpack: { sharedStructuresKey: STRUCTURES_KEY },
  'random-access structs': { sharedStructuresKey: STRUCTURES_KEY, randomAccessStructure: true },
};

export function fill(db, entries) {
  db.transactionSync(() => {
    for (const [key, value] of entries) db.putSync(key, value);
  });
  return db;
}

function* rows(count, key, value) {
  for (let row = 0; row < count; row++) yield [key(row), value(row)];
}

export function storeCities(root, encoding, cityRows) {
  const cities = root.openDB('cities', { keyEncoding: 'uint32', ...encoding });
  cities.transactionSync(() => {
    for (const city of cityRows) cities.putSync(city.id, city);
  });
  const each = (visit) => {
    for (const { value } of cities.getRange({ start: 0, end: STRUCTURES_KEY })) visit(value);
  };
  return { each, get: (id) => cities.get(id) };
}

function tileWorks(root, decode) {
  const tiles = fill(root.openDB('tiles', withDecoder(decode)), data.loadTiles());
  return {
    layers() {
      let sum = 0;
      for (let pass = 0; pass < data.TILE_PASSES; pass++) {
        for (const { value } of tiles.getRange()) sum += value;
      }
      return sum;
    },
  };
}

/** A work that writes to a new file. */
export const writing = (work, options = { encoding: 'binary' }) => ({
  before(path) {
    const env = openRoot(path);
    return { env, db: env.openDB('rows', options) };
  },
  run: work,
  async after({ env, db }) {
    const count = db.getStats().entryCount - (options.sharedStructuresKey ? 1 : 0);
    await env.close();
    return count;
  },
});

function rawWorks(root, cityRows, inputs) {
  // Its ranges copy each value under encoding 'binary', and do not for a decoder.
  const raw = root.openDB(
    'raw',
    withDecoder((bytes) => bytes),
  );
  fill(raw, rows(data.RAW_ROWS, data.rawKey, data.rawValue));
  const blobs = root.openDB('blobs', { keyEncoding: 'uint32', encoding: 'binary' });
  fill(blobs, rows(data.BLOBS, Number, data.blob));
  const allText = (name, entries) => {
    const db = fill(root.openDB(name, { keyEncoding: 'uint32', encoding: 'string' }), entries);
    return () => {
      let sum = 0;
      for (const { value } of db.getRange({ start: 0 })) sum += value.length;
      return sum;
    };
  };
  return {
    scan() {
      let sum = 0;
      for (const { value } of raw.getRange()) sum += value[0] + value.length;
      return sum;
    },
    get() {
      let sum = 0;
      for (const key of inputs.keys) sum += raw.getBinaryFast(key)[0];
      return sum;
    },
    // Its getMany prefetches on another thread and then gets, which is slower on cached data.
    getMany() {
      let sum = 0;
      for (const keys of inputs.keyBatches)
        for (const key of keys) sum += raw.getBinaryFast(key)[0];
      return sum;
    },
    fresh() {
      let sum = 0;
      for (const key of inputs.keys) {
        root.resetReadTxn();
        sum += raw.getBinaryFast(key)[0];
      }
      return sum;
    },
    seek() {
      let sum = 0;
      for (const start of inputs.seekKeys) {
        for (const { value } of raw.getRange({ start, limit: 10 })) sum += value[0];
      }
      return sum;
    },
    header() {
      let sum = 0;
      for (const id of inputs.blobIds) {
        const bytes = blobs.getBinaryFast(id);
        sum += bytes[0] | (bytes[1] << 8) | (bytes[2] << 16) | (bytes[3] << 24);
      }
      return sum;
    },
    shortText: allText(
      'names',
      cityRows.map((city) => [city.id, city.name]),
    ),
    longText: allText('texts', data.longTexts(cityRows).entries()),
    bulk: writing(({ db }) =>
      db.transactionSync(() => {
        for (const key of inputs.bulkKeys) db.putSync(key, inputs.value);
      }),
    ),
    durable: writing(({ db }) => data.runWriters((key) => db.put(key, inputs.value))),
  };
}

export function setUp(folder, cityRows, inputs, variant) {
  const root = openRoot(`${folder}/read`);
  return {
    ...(variant === undefined && rawWorks(root, cityRows, inputs)),
    ...(CITY_ENCODINGS[variant] &&
      cityQueries(storeCities(root, CITY_ENCODINGS[variant], cityRows), inputs)),
    ...(layerNames[variant] && tileWorks(root, layerNames[variant])),
  };
}
