// Computed values, distinct counts, percentiles, joins, substring search and many groups.
import { contendersFor, worksFor } from './common.mjs';

export { needs, packages, warmUpRounds } from './common.mjs';

export const name = 'columns-computed';

export const title = 'Column indexes: computed values, distinct counts, joins and many groups';

export const headline = 'Columns: computing, joins, many groups';

export const meanTarget = 2;

export const contenders = contendersFor('computed');

export const works = worksFor('computed', { target: 0.8, repeats: 1 });
