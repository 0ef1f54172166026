// Queries that run on the calling thread.
import { LmviewError } from '../../errors.js';
import { native, ReadFlag } from '../../native/addon.js';
import { type AggregateOptions, compileAggregate } from '../../query/compile/aggregate.js';
import { begin } from '../../query/compile/records.js';
import { type Compiled, compileSearch } from '../../query/compile/search.js';
import { fromToken } from '../../query/page-token.js';
import { Op, type Program } from '../../query/program.js';
import { type TotalsLayout, TotalsReader } from '../../query/totals.js';
import { invalidOption } from '../../util/options.js';
import { type DbState, statesOfHandles } from '../state/db-state.js';
import type { TxnState } from '../state/txn-state.js';
import { BOUNDS, type Bounds, ScanRange } from './bounds.js';
import { namingKey } from './record-errors.js';
import { readerOf } from './results.js';
import { warnIfStale } from './stale-warning.js';

/** A query as a user has given it. */
export type Unchecked = Bounds<unknown> & AggregateOptions & { after?: unknown };

const OF_ANY_QUERY = ['search', 'offset', 'after', 'compute', 'join', 'maxMemory'];
export const OF_AGGREGATES = [
  'sum',
  'groupBy',
  'avg',
  'min',
  'max',
  'countDistinct',
  'percentile',
  'groups',
  'unnest',
] as const;
export const SEARCH = ['where', ...BOUNDS, 'orderBy', ...OF_ANY_QUERY];
export const SELECTION = [...SEARCH, 'select'];
export const AGGREGATION = ['where', ...BOUNDS, ...OF_AGGREGATES, ...OF_ANY_QUERY];

const NARROWING = [
  'where',
  'search',
  'gt',
  'gte',
  'lt',
  'lte',
  'prefix',
  'limit',
  'offset',
  'after',
] as const;

export const databaseOf = (handle: unknown): DbState | undefined =>
  statesOfHandles.get(handle as object);

/** What tells a query's order from others, for its page tokens. */
export function orderOf(range: ScanRange): string {
  const backward = (range.flags & ReadFlag.Backward) !== 0;
  return JSON.stringify([range.db.slot.name, programOf(range).order, backward]);
}

export function adopt(
  range: ScanRange,
  { program, rows, projection }: Compiled,
  after: unknown,
): void {
  range.program = program;
  range.joined = rows?.joins.map(({ from }) => from as DbState);
  range.projection = projection;
  if (after !== undefined) {
    program.put(Op.After);
    program.putRun(fromToken(after, orderOf(range)));
  }
  program.finish();
  range.enter();
}

function needsProgram(query: Unchecked): boolean {
  const { where, search, orderBy, offset, after, select, compute, join, maxMemory } = query;
  return (
    where !== undefined ||
    search !== undefined ||
    orderBy !== undefined ||
    offset !== undefined ||
    after !== undefined ||
    select !== undefined ||
    compute !== undefined ||
    join !== undefined ||
    maxMemory !== undefined
  );
}

/** The range has a program only if the query is about more than keys. */
export function openSearch(
  txn: TxnState,
  db: DbState,
  query: Unchecked | undefined,
  names = SEARCH,
): ScanRange {
  const range = new ScanRange(txn, db, query, names);
  if (query !== undefined && needsProgram(query)) addSearch(range, query);
  return range;
}

/** Apart, so that it takes none of what V8 will inline into a loop over a whole database. */
export function addSearch(range: ScanRange, query: Unchecked, givesJoined = false): Compiled {
  const compiled = compileSearch(range.db.value.codec, query, databaseOf, givesJoined);
  adopt(range, compiled, query.after);
  return compiled;
}

export function addAggregate(
  range: ScanRange,
  query: Unchecked,
): Compiled & { layout: TotalsLayout } {
  const compiled = compileAggregate(range.db.value.codec, query, databaseOf);
  adopt(range, compiled, query.after);
  return compiled;
}

export function programOf(range: ScanRange): Program {
  return (range.program ??= begin(range.db.value.codec).finish());
}

/** Makes a native call on a whole range, which is then used up. */
export function run<T>(range: ScanRange, call: (program: ArrayBuffer, limit: number) => T): T {
  const { buffer } = programOf(range);
  try {
    range.stage();
    return call(buffer, range.limit);
  } catch (error) {
    throw namingKey(error, range.db);
  } finally {
    warnIfStale(range.db);
    range.releaseProgram();
  }
}

export function count(txn: TxnState, db: DbState, query: Unchecked | undefined): number {
  const range = openSearch(txn, db, query);
  const skips = query?.offset !== undefined || query?.after !== undefined;
  if (range.program?.filters || skips) return run(range, native.countMatches);
  range.releaseProgram();
  range.stage(false);
  return native.count(range.limit);
}

export function aggregate(txn: TxnState, db: DbState, query: Unchecked = {}): unknown {
  const range = new ScanRange(txn, db, query, AGGREGATION);
  const { layout } = addAggregate(range, query);
  const reader = new TotalsReader(layout, readerOf(run(range, native.aggregate)));
  reader.read(Infinity);
  return reader.result();
}

/** For a query that writes, where an option that is undefined is most likely a mistake. */
export function checkNoneUndefined(query: Unchecked, danger: string): void {
  for (const name of NARROWING) {
    if (query[name] === undefined && name in query)
      throw invalidOption(name, `given or left out, since ${danger}`, undefined);
  }
}

export function deleteMany(txn: TxnState, db: DbState, query: Unchecked): number {
  const range = openSearch(txn, db, query);
  if (!range.program?.filters && !range.isBounded()) {
    throw new LmviewError(
      'ERR_INVALID_OPTION',
      'deleteMany() needs a condition or a bound. To delete every entry, use clear().',
    );
  }
  checkNoneUndefined(query, 'deleteMany() would delete more');
  txn.version++;
  return run(range, native.deleteMatches);
}
