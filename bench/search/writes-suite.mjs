// Keeping a word index, against SQLite's FTS5 on a table of external content.
import { sized } from '../data.mjs';
import { DEFINITIONS } from './data.mjs';

export { contenders, needs } from './suite.mjs';

export const name = 'search-writes';

export const title = 'Word indexes';

export const SINGLE_PUTS = sized(1000);

export const works = {
  buildWords: { label: 'Build a word index', per: DEFINITIONS, unit: 'row', target: 0.7 },
  putUnderWords: {
    label: 'Durable single puts under it',
    per: SINGLE_PUTS,
    unit: 'put',
    target: 0.7,
  },
  unsyncedUnderWords: {
    label: 'The same with no sync',
    per: SINGLE_PUTS,
    unit: 'put',
    target: 0.7,
  },
};

/** New records and replaced ones take turns. */
export const putsFrom = (definitions) =>
  Array.from({ length: SINGLE_PUTS }, (_, i) => ({
    ...definitions[(i * 7919) % definitions.length],
    id: i % 2 ? definitions.length + i : (i * 104_729) % definitions.length,
  }));
