// The filters' questions again, after scattered writes to 5% of the records.
import { contendersFor, worksFor } from './common.mjs';

export { needs, packages, warmUpRounds } from './common.mjs';

export const name = 'columns-changed';

export const title =
  'Column indexes: filters, sums, top 10 and small groups, after scattered writes';

export const headline = 'Columns: filters after scattered writes';

export const meanTarget = 2.5;

export const contenders = contendersFor('changed');

export const works = worksFor('changed', { repeats: 3 });
