// Changing one field of every city, in one durable transaction. Each run adds 1 to the populations
// that the last one left, and gives the number of records that it has changed.
import { CITIES } from '../data.mjs';

export const title = 'Updates';

export const needs = 'query/update';

export const contenders = [
  { name: 'lmview', module: 'lmview' },
  { name: 'lmdb-js', module: 'lmdb-js', peer: true },
  { name: 'better-sqlite3', module: 'sqlite', peer: true, needs: 'better-sqlite3' },
];

export const FORMATS = { Protobuf: 'Protobuf', Json: 'JSON' };

export const forEachFormat = (worksWith) =>
  Object.fromEntries(
    Object.keys(FORMATS).flatMap((format) =>
      Object.entries(worksWith(format)).map(([name, work]) => [name + format, work]),
    ),
  );

export const works = forEachFormat((format) => ({
  update: {
    label: `\`txn.update\` of one field of ${FORMATS[format]}`,
    per: CITIES,
    unit: 'update',
    target: 2,
  },
  updateMany: {
    label: `\`txn.updateMany\` of every city as ${FORMATS[format]}`,
    per: CITIES,
    unit: 'row',
    target: 0.7,
  },
}));
