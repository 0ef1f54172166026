// Puts the plan of a query into words.
import { show } from '../../errors.js';
import { native, type NativePlan } from '../../native/addon.js';
import type { TotalsLayout } from '../../query/totals.js';
import { type DbState, describeDatabase } from '../state/db-state.js';
import type { TxnState } from '../state/txn-state.js';
import { ScanRange } from './bounds.js';
import {
  addAggregate,
  addSearch,
  AGGREGATION,
  OF_AGGREGATES,
  run,
  SELECTION,
  type Unchecked,
} from './queries.js';
import { firstPageSize } from './sorted-rows.js';

/** How a query would run. */
export interface Explanation {
  /** The one index that it would use. Null if it would use none, or several. */
  index: string | null;
  /** Only if the branches of an `OR` would use several. */
  indexes?: string[];
  /** Whether it would have to sort. */
  sorts: boolean;
  /** Only with a column index: its segments, and how many of them the query need not read. */
  segments?: { total: number; skipped: number };
  /** For people. It may be reworded. */
  text: string;
}

const counted = (count: unknown, noun: string): string =>
  `${count as number} ${noun}${count === 1 ? '' : 's'}`;
const pathsOf = (columns: readonly { path: string }[]): string =>
  columns.map(({ path }) => path).join(', ');

function sourceStep(
  range: ScanRange,
  { indexes, hasOrder, covers, total, skipped }: NativePlan,
  searches: boolean,
): string {
  const names = [...new Set(indexes)].map(show);
  const entries = `${range.isBounded() ? 'a range of ' : ''}${describeDatabase(range.db.slot.name)}`;
  if (names.length === 0) return searches ? `Search ${entries} by a scan` : `Scan ${entries}`;
  if (names.length > 1) return `Scan index ${names.join(' and index ')}, for records of ${entries}`;
  if (covers === undefined)
    return `${searches ? 'Search' : 'Read'} ${entries} through index ${names[0]}${hasOrder ? ', in its order' : ''}`;
  const columns = `the columns of index ${names[0]}, skipping ${skipped as number} of ${counted(total, 'segment')}`;
  return covers
    ? `Read ${entries} from ${columns}`
    : `Narrow ${entries} by ${columns}, then read the records`;
}

function aggregateSteps({ groupBy, ...measures }: TotalsLayout, groups: unknown): string[] {
  const taken = Object.entries(measures).flatMap(([name, columns]) =>
    columns?.length ? `${name} of ${pathsOf(columns)}` : [],
  );
  const { where, orderBy, offset, limit } = Object(groups) as Unchecked;
  return [
    ...(groupBy?.length ? [`group by ${pathsOf(groupBy)}`] : []),
    `take the ${['count', ...taken].join(' and the ')}`,
    ...(where === undefined ? [] : ['filter the groups']),
    ...(orderBy === undefined ? [] : ['sort the groups']),
    ...(offset ? [`skip ${counted(offset, 'group')}`] : []),
    ...(limit === undefined ? [] : [`keep ${counted(limit, 'group')}`]),
  ];
}

export function explain(txn: TxnState, db: DbState, query: Unchecked = {}): Explanation {
  const totals = OF_AGGREGATES.some((name) => (Object(query) as Unchecked)[name] !== undefined);
  const range = new ScanRange(txn, db, query, totals ? AGGREGATION : SELECTION);
  const { program, rows, layout } = totals
    ? addAggregate(range, query)
    : { ...addSearch(range, query), layout: undefined };
  const { searches, order } = program;
  const filters = searches ? query.where !== undefined : program.filters;
  const { limit, projection } = range;
  const expected = order ? Math.min(limit, firstPageSize(txn)) : limit;
  const plan = run(range, (words) => native.explain(words, limit, expected, totals));
  const sorts = order !== '' && !plan.hasOrder;
  const isLimited = limit < Number.MAX_SAFE_INTEGER;
  const skip = query.offset ? [`skip ${query.offset as number}`] : [];
  const steps = [
    sourceStep(range, plan, searches),
    ...(filters ? ['filter'] : []),
    // An aggregate's offset and limit count entries, before those are unnested.
    ...(layout ? [...skip, ...(isLimited ? [`keep ${limit}`] : [])] : []),
    ...(rows?.steps ?? []),
    ...(sorts
      ? [isLimited ? `keep the first ${limit + Number(query.offset ?? 0)} in order` : 'sort']
      : []),
    ...(layout ? aggregateSteps(layout, query.groups) : skip),
    ...(projection?.selected ? [`select ${pathsOf(projection.selected)}`] : []),
  ];
  const { total, skipped = 0 } = plan;
  const indexes = [...new Set(plan.indexes)];
  return {
    index: indexes.length === 1 ? indexes[0] : null,
    ...(indexes.length > 1 && { indexes }),
    sorts,
    ...(total !== undefined && { segments: { total, skipped } }),
    text: steps.join(', then '),
  };
}
