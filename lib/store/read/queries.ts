// Queries that run on the calling thread.
import { LmviewError, show } from '../../errors.js';
import { Area, native, scratch, Reg, registers } from '../../native/addon.js';
import { compileAggregate, compileSearch } from '../../query/compile.js';
import type { Program } from '../../query/program.js';
import { TotalsReader } from '../../query/totals.js';
import { Memory } from '../../views/memory/scope.js';
import { type DbState, describeDatabase } from '../state/db-state.js';
import type { TxnState } from '../state/txn-state.js';
import { BOUNDS, type Bounds, ScanRange } from './bounds.js';
import { namingKey } from './record-errors.js';
import { invalidOption } from '../../util/options.js';
import { firstPageSize } from './sorted-rows.js';
import { warnIfStale } from './stale-warning.js';

/** A query as a user has given it. */
export type Unchecked = Bounds<unknown> & { where?: unknown; orderBy?: unknown };

export const SEARCH = ['where', ...BOUNDS, 'orderBy'];
export const AGGREGATION = ['where', ...BOUNDS, 'sum', 'groupBy', 'avg', 'min', 'max'];

const NARROWING = ['where', 'gt', 'gte', 'lt', 'lte', 'prefix', 'limit'] as const;

const scratchMemory = new Memory(scratch);

/** The range has a program only if the query is about values. */
export function openSearch(
  txn: TxnState,
  db: DbState,
  query: Unchecked | undefined,
  names = SEARCH,
): ScanRange {
  const range = new ScanRange(txn, db, query, names);
  if (query !== undefined) addProgram(range, query);
  return range;
}

/** Apart, so that it takes none of what V8 will inline into a loop over a whole database. */
function addProgram(range: ScanRange, { where, orderBy }: Unchecked): void {
  if (where === undefined && orderBy === undefined) return;
  range.program = compileSearch(range.db.value.codec, where, orderBy);
  range.txn.enter(range.db);
}

export function programOf(range: ScanRange): Program {
  return (range.program ??= compileSearch(range.db.value.codec, undefined, undefined));
}

/** Makes a native call on a whole range, which is then used up. */
function run<T>(range: ScanRange, call: (program: ArrayBuffer, limit: number) => T): T {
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

export function count(range: ScanRange): number {
  if (range.program?.filters) return run(range, native.countMatches);
  range.releaseProgram();
  range.stage(false);
  return native.count(range.limit);
}

export function aggregate(txn: TxnState, db: DbState, query: Unchecked = {}): unknown {
  const range = new ScanRange(txn, db, query, AGGREGATION);
  const shape = compileAggregate(db.value.codec, query as Record<string, unknown>);
  range.program = shape.program;
  const large = run(range, native.aggregate);
  const reader = large
    ? new TotalsReader(shape, new Memory(large), 0)
    : new TotalsReader(shape, scratchMemory, Area.Value);
  reader.read(Infinity);
  return reader.result();
}

export function deleteMany(txn: TxnState, db: DbState, query: Unchecked): number {
  const range = openSearch(txn, db, query);
  if (!range.program?.filters && !range.isBounded()) {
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
  return run(range, native.deleteMatches);
}

export function explain(range: ScanRange): { index: string | null; sorts: boolean; text: string } {
  const { filters, order } = programOf(range);
  const { limit, txn } = range;
  const expected = order ? Math.min(limit, firstPageSize(txn)) : limit;
  const index = run(range, (program) => native.explain(program, expected)) ?? null;
  const sorts = order !== '' && registers[Reg.Done] === 0;
  const entries = `${range.isBounded() ? 'a range of ' : ''}${describeDatabase(range.db.slot.name)}`;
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
