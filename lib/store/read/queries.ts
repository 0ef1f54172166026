// Queries that run on the calling thread.
import { LmviewError, show } from '../../errors.js';
import { Area, native, scratch, Reg, registers } from '../../native.js';
import { compileAggregate, compileSearch } from '../../query/compile.js';
import type { Program } from '../../query/program.js';
import { TotalsReader } from '../../query/totals.js';
import { Memory } from '../../views/memory/scope.js';
import { type DbState, describeDatabase } from '../state/db-state.js';
import type { TxnState } from '../state/txn-state.js';
import { BOUNDS, type Bounds, Extent } from './bounds.js';
import { namingKey } from './record-errors.js';
import { invalidOption } from '../../options.js';
import { firstPageSize } from './sorted-rows.js';
import { warnIfStale } from './stale-warning.js';

/** A query as a user has given it. */
export type Unchecked = Bounds<unknown> & { where?: unknown; orderBy?: unknown };

export const SEARCH = ['where', ...BOUNDS, 'orderBy'];
export const AGGREGATION = ['where', ...BOUNDS, 'sum', 'groupBy', 'avg', 'min', 'max'];

const NARROWING = ['where', 'gt', 'gte', 'lt', 'lte', 'prefix', 'limit'] as const;

const scratchMemory = new Memory(scratch);

/** The extent has a program only if the query is about values. */
export function openSearch(
  txn: TxnState,
  db: DbState,
  query: Unchecked | undefined,
  names = SEARCH,
): Extent {
  const extent = new Extent(txn, db, query, names);
  if (query !== undefined) addProgram(extent, query);
  return extent;
}

/** Apart, so that it takes none of what V8 will inline into a loop over a whole database. */
function addProgram(extent: Extent, { where, orderBy }: Unchecked): void {
  if (where === undefined && orderBy === undefined) return;
  extent.program = compileSearch(extent.db.value.codec, where, orderBy);
  extent.txn.enter(extent.db);
}

export function programOf(extent: Extent): Program {
  return (extent.program ??= compileSearch(extent.db.value.codec, undefined, undefined));
}

/** Makes a native call on a whole extent, which is then used up. */
function run<T>(extent: Extent, call: (program: ArrayBuffer, limit: number) => T): T {
  const { buffer } = programOf(extent);
  try {
    extent.stage();
    return call(buffer, extent.limit);
  } catch (error) {
    throw namingKey(error, extent.db);
  } finally {
    warnIfStale(extent.db);
    extent.releaseProgram();
  }
}

export function count(extent: Extent): number {
  if (extent.program?.filters) return run(extent, native.countMatches);
  extent.releaseProgram();
  extent.stage(false);
  return native.count(extent.limit);
}

export function aggregate(txn: TxnState, db: DbState, query: Unchecked = {}): unknown {
  const extent = new Extent(txn, db, query, AGGREGATION);
  const shape = compileAggregate(db.value.codec, query as Record<string, unknown>);
  extent.program = shape.program;
  const large = run(extent, native.aggregate);
  const reader = large
    ? new TotalsReader(shape, new Memory(large), 0)
    : new TotalsReader(shape, scratchMemory, Area.Value);
  reader.read(Infinity);
  return reader.result();
}

export function deleteMany(txn: TxnState, db: DbState, query: Unchecked): number {
  const extent = openSearch(txn, db, query);
  if (!extent.program?.filters && !extent.isBounded()) {
    throw new LmviewError(
      'ERR_INVALID_OPTION',
      'deleteMany() needs a condition or a bound. To delete every entry, use clear().',
    );
  }
  for (const name of NARROWING) {
    if (query[name] !== undefined || !(name in query)) continue;
    throw invalidOption(name, 'given or left out, since deleteMany() would delete more', undefined);
  }
  txn.version++;
  return run(extent, native.deleteMatches);
}

export function explain(extent: Extent): { index: string | null; sorts: boolean; text: string } {
  const { filters, order } = programOf(extent);
  const { limit, txn } = extent;
  const expected = order ? Math.min(limit, firstPageSize(txn)) : limit;
  const index = run(extent, (program) => native.explain(program, expected)) ?? null;
  const sorts = order !== '' && registers[Reg.Done] === 0;
  const entries = `${extent.isBounded() ? 'a range of ' : ''}${describeDatabase(extent.db.slot.name)}`;
  const steps = [
    index === null
      ? `Scan ${entries}`
      : `Read ${entries} through index ${show(index)}${order && !sorts ? ', in its order' : ''}`,
    ...(filters ? ['filter'] : []),
    ...(sorts
      ? [limit < Number.MAX_SAFE_INTEGER ? `keep the first ${limit} in order` : 'sort']
      : []),
  ];
  return { index, sorts, text: steps.join(', then ') };
}
