// The calls of a first program, against lmdb-js with msgpack and shared structures, at equal durability.
import { CITIES, LONG_TEXTS, LOOKUPS } from '../data.mjs';

export const title = 'Everyday calls';

export const needs = 'protobuf/json';

export const contenders = [
  { name: 'lmview', module: 'lmview' },
  { name: 'lmdb-js', module: 'lmdb-js', peer: true },
];

export const LIBRARIES = { Es: 'protobuf-es', Pbjs: 'protobufjs' };

export const TEXT_PASSES = 10;

const ON_MESSAGES = {
  putObject: { label: '`txn.put` of an object', per: CITIES, unit: 'put', target: 1.3 },
  getObject: { label: '`db.get` of an object', per: LOOKUPS, unit: 'get', target: 1.1 },
  putMany: { label: 'Every city by `db.putMany`', per: CITIES, unit: 'put', target: 1.5 },
  queued: {
    label: 'Every city by `db.put`, queued at once',
    per: CITIES,
    unit: 'put',
    target: 0.6,
  },
  tuplePut: { label: 'Put with a tuple key', per: CITIES, unit: 'put', target: 1.1 },
  json: { label: 'A stored record to JSON text', per: LOOKUPS, unit: 'record', target: 1.5 },
};

/** Each of a contender's works on messages, under its name for each library. */
export const forEachLibrary = (worksWith) =>
  Object.fromEntries(
    Object.keys(LIBRARIES).flatMap((suffix) =>
      Object.entries(worksWith(suffix)).map(([name, work]) => [name + suffix, work]),
    ),
  );

export const works = {
  ...forEachLibrary((suffix) =>
    Object.fromEntries(
      Object.entries(ON_MESSAGES).map(([name, work]) => [
        name,
        { ...work, label: `${work.label}, ${LIBRARIES[suffix]}` },
      ]),
    ),
  ),
  tupleScan: { label: 'Scan of tuple keys', per: CITIES, unit: 'key', target: 1.1, repeats: 3 },
  getJson: { label: '`db.get` with `codec.json`', per: LOOKUPS, unit: 'get', target: 1 },
  compressedText: {
    label: '`db.get` of compressed 16 KB text',
    per: LONG_TEXTS * TEXT_PASSES,
    unit: 'get',
    target: 1.2,
  },
};

export const tupleOf = (city) => [city.country, city.name, city.id];

/** Reading the last character makes a string whole, as sending it would. */
export const lastOf = (text) => text.charCodeAt(text.length - 1);
