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
  /** The index that it would use, or null for a scan. */
  index: string | null;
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
  { index, hasOrder, covers, total, skipped }: NativePlan,
): string {
  const entries = `${range.isBounded() ? 'a range of ' : ''}${describeDatabase(range.db.slot.name)}`;
  if (index === undefined) return `Scan ${entries}`;
  if (covers === undefined)
    return `Read ${entries} through index ${show(index)}${hasOrder ? ', in its order' : ''}`;
  const columns = `the columns of index ${show(index)}, skipping ${skipped as number} of ${counted(total, 'segment')}`;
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
  const { filters, order } = program;
  const { limit, projection } = range;
  const expected = order ? Math.min(limit, firstPageSize(txn)) : limit;
  const plan = run(range, (words) => native.explain(words, limit, expected, totals));
  const sorts = order !== '' && !plan.hasOrder;
  const isLimited = limit < Number.MAX_SAFE_INTEGER;
  const skip = query.offset ? [`skip ${query.offset as number}`] : [];
  const steps = [
    sourceStep(range, plan),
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
  const { index = null, total, skipped = 0 } = plan;
  return {
    index,
    sorts,
    ...(total !== undefined && { segments: { total, skipped } }),
    text: steps.join(', then '),
  };
}
