// node-lmdb at its fastest: uint32 keys, copying reads for small values as its README
// advises, and its zero-copy reads for large ones.
import { mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import * as data from '../data.mjs';
import { cityQueries, layerNames } from './decoded.mjs';

const { Cursor, Env } = createRequire(new URL('../peers/', import.meta.url))('node-lmdb');

function openEnv(path) {
  mkdirSync(path, { recursive: true });
  const env = new Env();
  env.open({ path, mapSize: 2 ** 33, maxDbs: 8 });
  return env;
}

export function setUp(folder, cityRows, inputs) {
  const env = openEnv(`${folder}/read`);
  const create = (name, keyIsUint32) => env.openDbi({ name, create: true, keyIsUint32 });
  const [cities, blobs, names, texts] = ['cities', 'blobs', 'names', 'texts'].map((name) =>
    create(name, true),
  );
  const [raw, tiles] = ['raw', 'tiles'].map((name) => create(name, false));
  const load = env.beginTxn();
  for (const city of cityRows) load.putBinary(cities, city.id, data.City.encode(city).finish());
  for (const city of cityRows) load.putString(names, city.id, city.name);
  for (let row = 0; row < data.RAW_ROWS; row++)
    load.putBinary(raw, data.rawKey(row), data.rawValue(row));
  for (let row = 0; row < data.BLOBS; row++) load.putBinary(blobs, row, data.blob(row));
  for (const [name, bytes] of data.loadTiles()) load.putBinary(tiles, name, bytes);
  data.longTexts(cityRows).forEach((text, row) => load.putString(texts, row, text));
  load.commit();

  const txn = env.beginTxn({ readOnly: true });
  const sumOver = (db, measure) => () => {
    const cursor = new Cursor(txn, db);
    let sum = 0;
    for (let key = cursor.goToFirst(); key !== null; key = cursor.goToNext())
      sum += measure(cursor);
    cursor.close();
    return sum;
  };
  const inPlace = (bytes, read) => {
    const result = read(bytes, bytes.length);
    env.detachBuffer(bytes.buffer);
    return result;
  };
  const get = () => {
    let sum = 0;
    for (const key of inputs.keys) sum += txn.getBinary(raw, key)[0];
    return sum;
  };
  const tilePass = sumOver(tiles, (cursor) =>
    inPlace(cursor.getCurrentBinaryUnsafe(), layerNames.pbf),
  );
  const writing = (work) => ({
    before(path) {
      const target = openEnv(path);
      return { target, db: target.openDbi({ name: 'rows', create: true }) };
    },
    run: work,
    after({ target, db }) {
      const reader = target.beginTxn({ readOnly: true });
      const { entryCount } = db.stat(reader);
      reader.abort();
      target.close();
      return entryCount;
    },
  });

  return {
    ...cityQueries(
      {
        each: (visit) =>
          sumOver(cities, (cursor) => visit(data.City.decode(cursor.getCurrentBinary())))(),
        get: (id) => data.City.decode(txn.getBinary(cities, id)),
      },
      inputs,
    ),
    scan: sumOver(raw, (cursor) => {
      const value = cursor.getCurrentBinary();
      return value[0] + value.length;
    }),
    get,
    getMany: get,
    fresh() {
      let sum = 0;
      for (const key of inputs.keys) {
        txn.reset();
        txn.renew();
        sum += txn.getBinary(raw, key)[0];
      }
      return sum;
    },
    seek() {
      const cursor = new Cursor(txn, raw);
      let sum = 0;
      for (const start of inputs.seekKeys) {
        let key = cursor.goToRange(start);
        for (let row = 0; row < 10 && key !== null; row++, key = cursor.goToNext()) {
          sum += cursor.getCurrentBinary()[0];
        }
      }
      cursor.close();
      return sum;
    },
    header() {
      let sum = 0;
      for (const id of inputs.blobIds) {
        sum += inPlace(txn.getBinaryUnsafe(blobs, id), (bytes) => bytes.readUInt32LE(0));
      }
      return sum;
    },
    layers: () => Array.from({ length: data.TILE_PASSES }, tilePass).reduce((a, b) => a + b),
    // It stores strings as UTF-16, so these two decode nothing.
    shortText: sumOver(names, (cursor) => cursor.getCurrentString().length),
    longText: sumOver(texts, (cursor) => cursor.getCurrentString().length),
    bulk: writing(({ target, db }) => {
      const writer = target.beginTxn();
      for (const key of inputs.bulkKeys) writer.putBinary(db, key, inputs.value);
      writer.commit();
    }),
  };
}
