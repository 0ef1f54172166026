// Reads and writes by key, and scans by a JS loop, against the other LMDB bindings.
import * as data from '../data.mjs';

const { CITIES } = data;

export const title = 'Reads in place';

export const contenders = [
  { name: 'lmview', module: 'lmview' },
  { name: 'lmdb-js', module: 'lmdb-js', peer: true },
  ...['protobufjs', 'msgpack', 'random-access structs', 'pbf'].map((variant) => ({
    name: `lmdb-js, ${variant}`,
    module: 'lmdb-js',
    variant,
    peer: true,
  })),
  { name: 'node-lmdb', module: 'node-lmdb', peer: true, needs: 'node-lmdb' },
  { name: 'better-sqlite3', module: 'sqlite', needs: 'better-sqlite3' },
  { name: 'C', floor: true },
];

export const works = {
  filter: { label: 'Filter scan by a JS loop', per: CITIES, unit: 'row', target: 6, repeats: 5 },
  group: { label: 'Group and count by a JS loop', per: CITIES, unit: 'row', target: 5 },
  scan: {
    label: 'Raw scan of 100 B values',
    per: data.RAW_ROWS,
    unit: 'row',
  },
  get: {
    label: 'Random get of 100 B, string key',
    per: data.LOOKUPS,
    unit: 'get',
    target: 1.6,
    floor: 1.4,
  },
  fields: {
    label: 'Random get and read three fields',
    per: data.LOOKUPS,
    unit: 'get',
    target: 2.2,
  },
  getMany: { label: '`getMany` of 1,000 random keys', per: data.LOOKUPS, unit: 'key', target: 2.5 },
  fresh: { label: 'One get in a fresh snapshot', per: data.LOOKUPS, unit: 'get', target: 2 },
  seek: { label: 'Seek and read 10 rows', per: data.SEEKS, unit: 'seek', target: 3 },
  header: {
    label: 'Get a 1 MiB value and read its header',
    per: data.BLOB_READS,
    unit: 'get',
  },
  layers: {
    label: 'Layer names of a vector tile',
    per: data.loadTiles().length * data.TILE_PASSES,
    unit: 'tile',
    target: 1,
    against: 'lmdb-js, pbf',
  },
  everyField: { label: 'Read every field', per: CITIES, unit: 'row', target: 1 },
  shortText: { label: '`toString()` of short text', per: CITIES, unit: 'row', target: 1 },
  longText: { label: '`toString()` of 16 KB text', per: data.LONG_TEXTS, unit: 'row' },
  bulk: { label: 'Bulk load in one transaction', per: data.BULK_ROWS, unit: 'put', target: 1 },
  durable: {
    label: 'Durable puts from 64 writers',
    per: data.WRITERS * data.PUTS_PER_WRITER,
    unit: 'put',
    target: 0.9,
  },
};
