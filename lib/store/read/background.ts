// Queries that run on other threads, on a snapshot that is taken at the call.
import { availableParallelism } from 'node:os';
import { whenAborted } from '../../util/abort.js';
import { afterTurn, Area, listen, native, newToken, Outcome, scratch } from '../../native/addon.js';
import { integer, invalidOption } from '../../util/options.js';
import { toToken } from '../../query/page-token.js';
import { TotalsReader } from '../../query/totals.js';
import type { DbState } from '../state/db-state.js';
import { envClosed } from '../state/env-state.js';
import { TxnState } from '../state/txn-state.js';
import { ScanRange } from './bounds.js';
import { namingKey } from './record-errors.js';
import {
  addAggregate,
  addSearch,
  AGGREGATION,
  orderOf,
  programOf,
  SELECTION,
  type Unchecked,
} from './queries.js';
import { iterate, Want } from './range.js';
import { readerOf } from './results.js';
import { keysIn, positionIn, SortedRows } from './sorted-rows.js';
import { warnIfStale } from './stale-warning.js';
import { encodeKeys, getMany } from './lookups.js';
import { ByteWriter } from '../../codecs/byte-writer.js';

type Options = Unchecked & { signal?: unknown; threads?: unknown; total?: unknown };

/** Turns a result into objects, a few at each step, and returns the last. */
type Conversion = Generator<undefined, unknown>;

interface Prepared {
  readonly range: ScanRange;
  /** What the threads are to give. A buffer lists keys whose values to bring into memory. */
  readonly outcome: Outcome | Buffer;
  /** Whether that result must be followed by a count of all matches, on the same snapshot. */
  needsCount?(result: Buffer): boolean;
  convert(...results: Buffer[]): Conversion;
}

const FIND = [...SELECTION, 'total', 'signal', 'threads'];
const AGGREGATE = [...AGGREGATION, 'signal', 'threads'];
const THREADS = integer(1, 1024);
/** How long making a result's objects may keep the event loop from turning. */
const TURN_MILLISECONDS = 1;
const ITEMS_PER_STEP = 8;

let cores: number | undefined;

const coreCount = (): number => (cores ??= availableParallelism());
/** With two, one long step cannot hold every query up. */
export const poolSize = (): number => Math.max(coreCount(), 2);

export function readThreads(threads: unknown): number {
  if (threads === undefined) return coreCount();
  const expected = THREADS(threads);
  if (expected !== undefined) throw invalidOption('threads', expected, threads);
  return threads as number;
}

export function start(
  range: ScanRange,
  outcome: Outcome | Buffer,
  threads: unknown,
  token: number,
): void {
  const pool = poolSize();
  const used = Math.min(readThreads(threads), pool);
  const { buffer } = programOf(range);
  range.stage();
  (typeof outcome === 'object' ? native.startPrefetch : native.startQuery)(
    buffer,
    outcome === Outcome.Count ? Number.MAX_SAFE_INTEGER : range.limit,
    used,
    pool,
    token,
    outcome,
  );
  warnIfStale(range.db);
}

function inBackground(
  db: DbState,
  query: Options,
  prepare: (txn: TxnState) => Prepared,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const { env } = db;
    const txn = TxnState.beginInBackground(env);
    const token = newToken();
    let stopWatching: (() => void) | undefined;
    const end = (): void => {
      listen(token, undefined);
      env.closeListeners.delete(onClose);
      stopWatching?.();
      txn.endRead();
    };
    const fail = (error: unknown): void => {
      end();
      reject(namingKey(error, db));
    };
    const onClose = (): void => fail(envClosed());
    const attempt = (work: () => void): void => {
      try {
        if (txn.live) work();
      } catch (error) {
        fail(error);
      }
    };
    const convert = (conversion: Conversion): void => {
      const deadline = native.now() + TURN_MILLISECONDS;
      let step = conversion.next();
      while (!step.done && native.now() < deadline) step = conversion.next();
      if (!step.done) return afterTurn(() => attempt(() => convert(conversion)));
      end();
      resolve(step.value);
    };

    env.closeListeners.add(onClose);
    attempt(() => {
      const prepared = prepare(txn);
      const { signal, threads } = query;
      stopWatching = whenAborted(signal, fail);
      const { range, outcome } = prepared;
      const results: Buffer[] = [];
      start(range, outcome, threads, token);
      listen(token, () =>
        attempt(() => {
          txn.select();
          const isFirst = results.push(native.finishQuery()) === 1;
          if (isFirst && prepared.needsCount?.(results[0]))
            start(range, Outcome.Count, threads, token);
          else convert(prepared.convert(...results));
        }),
      );
    });
  });
}

/** @param read Makes the entries of a page from the addon's list. */
function findPage<T>(
  db: DbState,
  query: Options,
  outcome: Outcome,
  read: (range: ScanRange, list: Buffer) => Generator<undefined, T>,
): Promise<{ entries: T; after: string | undefined; total?: number }> {
  return inBackground(db, query, (txn) => {
    const range = new ScanRange(txn, db, query, FIND);
    addSearch(range, query, true);
    const order = orderOf(range);
    const { total = false } = query;
    if (typeof total !== 'boolean') throw invalidOption('total', 'true or false', total);
    return {
      range,
      outcome,
      // It starts with the number of matches, if the search has seen them all.
      needsCount: (result) => total && result.readDoubleLE() < 0,
      *convert(result, count = result) {
        const list = result.subarray(8);
        const entries = yield* read(range, list);
        const position = positionIn(list);
        const page = { entries, after: position.length > 0 ? toToken(position, order) : undefined };
        return total ? { ...page, total: count.readDoubleLE() } : page;
      },
    };
  }) as never;
}

export function find(db: DbState, query: Options = {}): Promise<unknown> {
  return findPage(db, query, Outcome.Entries, function* (range, list) {
    const entries: unknown[] = [];
    for (const entry of iterate(range, Want.OwnedEntries, new SortedRows(list))) {
      if (entries.push(entry) % ITEMS_PER_STEP === 0) yield;
    }
    return entries;
  });
}

/** As `find`, with the stored keys in place of the entries. */
export function findKeys(
  db: DbState,
  query: Options,
): ReturnType<typeof findPage<Iterator<Buffer, void>>> {
  // eslint-disable-next-line require-yield -- the keys are read later, one at a time
  return findPage(db, query, Outcome.Keys, function* (_, list) {
    return keysIn(list);
  });
}

export function aggregateInBackground(db: DbState, query: Options = {}): Promise<unknown> {
  return inBackground(db, query, (txn) => {
    const range = new ScanRange(txn, db, query, AGGREGATE);
    const { layout } = addAggregate(range, query);
    return {
      range,
      outcome: Outcome.Totals,
      *convert(result) {
        range.releaseProgram();
        const reader = new TotalsReader(layout, readerOf(result));
        while (reader.read(ITEMS_PER_STEP)) yield;
        return reader.result();
      },
    };
  });
}

export function getManyInBackground(db: DbState, keys: unknown): Promise<unknown> {
  return inBackground(db, {}, (txn) => {
    const encoded = encodeKeys(db, keys);
    const list = ByteWriter.begin();
    for (const key of encoded) {
      const size = db.key.stageSmall(key, Area.Key);
      list.reserve(4);
      list.data.setUint32((list.at += 4) - 4, size, true);
      list.putBytes(scratch, Area.Key, Area.Key + size);
    }
    const range = new ScanRange(txn, db, undefined);
    return {
      range,
      outcome: list.finish().copy(),
      *convert() {
        range.releaseProgram();
        const values: unknown[] = [];
        for (let from = 0; from < encoded.length; from += 2 * ITEMS_PER_STEP) {
          values.push(...getMany(txn, db, encoded.slice(from, from + 2 * ITEMS_PER_STEP), true));
          yield;
        }
        return values;
      },
    };
  });
}
