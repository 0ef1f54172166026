// Filters, sums, top 10 and groups of up to 10,000, on column indexes and one thread.
import { contendersFor, worksFor } from './common.mjs';

export { needs, packages, warmUpRounds } from './common.mjs';

export const name = 'columns-filters';

export const title = 'Column indexes: filters, sums, top 10 and small groups';

export const headline = 'Columns: filters, sums and small groups';

export const meanTarget = 4;

export const contenders = contendersFor('filters');

export const works = worksFor('filters', { target: 1.5, repeats: 3 });
