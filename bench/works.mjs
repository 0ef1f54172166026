// The rows of the table. `target` is the wanted ratio to the best LMDB peer, and `floor` the most
// that lmview may take relative to C.
import * as data from './data.mjs';

const CITIES = 135_233;

export const WORKS = {
  filter: { label: 'Filter scan on Protobuf fields', per: CITIES, unit: 'row', target: 6 },
  group: { label: 'Group and count by a text field', per: CITIES, unit: 'row', target: 5 },
  scan: {
    label: 'Raw scan of 100 B values',
    per: data.RAW_ROWS,
    unit: 'row',
    target: 8,
    floor: 2.5,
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
    target: 50,
  },
  layers: {
    label: 'Layer names of a vector tile',
    per: data.loadTiles().length * data.TILE_PASSES,
    unit: 'tile',
    target: 5,
    against: 'lmdb-js, protobufjs',
  },
  everyField: { label: 'Read every field', per: CITIES, unit: 'row', target: 1 },
  shortText: { label: '`toString()` of short text', per: CITIES, unit: 'row', target: 1 },
  longText: { label: '`toString()` of 16 KB text', per: data.LONG_TEXTS, unit: 'row', target: 1 },
  bulk: { label: 'Bulk load in one transaction', per: data.BULK_ROWS, unit: 'put', target: 1.5 },
  durable: {
    label: 'Durable puts from 64 writers',
    per: data.WRITERS * data.PUTS_PER_WRITER,
    unit: 'put',
    target: 1.2,
  },
};
