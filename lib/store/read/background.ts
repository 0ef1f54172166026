// Queries that run on other threads, on a snapshot that is taken at the call.
import { availableParallelism } from 'node:os';
import { whenAborted } from '../../util/abort.js';
import {
  afterTurn,
  listen,
  native,
  newToken,
  ReadFlag,
  Area,
  scratch,
} from '../../native/addon.js';
import { integer, invalidOption } from '../../util/options.js';
import { compileAggregate } from '../../query/compile.js';
import { fromToken, toToken } from '../../query/page-token.js';
import { TotalsReader } from '../../query/totals.js';
import { Memory } from '../../views/memory/scope.js';
import type { DbState } from '../state/db-state.js';
import { envClosed } from '../state/env-state.js';
import { TxnState } from '../state/txn-state.js';
import { ScanRange } from './bounds.js';
import { namingKey } from './record-errors.js';
import { AGGREGATION, openSearch, programOf, SEARCH, type Unchecked } from './queries.js';
import { iterate, Want } from './range.js';
import { positionIn, SortedRows } from './sorted-rows.js';
import { warnIfStale } from './stale-warning.js';
import { encodeKeys, getMany } from './lookups.js';
import { ByteWriter } from '../../codecs/byte-writer.js';

type Options = Unchecked & { signal?: unknown; threads?: unknown; after?: unknown };

/** Turns a result into objects, a few at each step, and returns the last. */
type Conversion = Generator<undefined, unknown>;

interface Prepared {
  readonly range: ScanRange;
  /** For a find: the position to start after, which may be empty. */
  readonly after?: Buffer;
  /** In place of a query: the keys whose values to bring into memory. */
  readonly keys?: Buffer;
  convert(result: Buffer): Conversion;
}

const FIND = [...SEARCH, 'after', 'signal', 'threads'];
const AGGREGATE = [...AGGREGATION, 'signal', 'threads'];
const THREADS = integer(1, 1024);
/** How long making a result's objects may keep the event loop from turning. */
const TURN_MILLISECONDS = 1;
const ITEMS_PER_STEP = 8;

let cores: number | undefined;

function start({ range, after, keys }: Prepared, threads: unknown, token: number): void {
  cores ??= availableParallelism();
  const expected = threads === undefined ? undefined : THREADS(threads);
  if (expected !== undefined) throw invalidOption('threads', expected, threads);
  // With two, one long step cannot hold every query up.
  const pool = Math.max(cores, 2);
  const { buffer } = programOf(range);
  range.stage();
  (keys ? native.startPrefetch : native.startQuery)(
    buffer,
    range.limit,
    Math.min((threads as number | undefined) ?? cores, pool),
    pool,
    token,
    keys ?? after,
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
      start(prepared, threads, token);
      listen(token, () =>
        attempt(() => {
          txn.select();
          convert(prepared.convert(native.finishQuery()));
        }),
      );
    });
  });
}

export function find(db: DbState, query: Options = {}): Promise<unknown> {
  return inBackground(db, query, (txn) => {
    const range = openSearch(txn, db, query, FIND);
    const backward = (range.flags & ReadFlag.Backward) !== 0;
    const order = JSON.stringify([db.slot.name, programOf(range).order, backward]);
    const { after } = query;
    return {
      range,
      after: after === undefined ? Buffer.alloc(0) : fromToken(after, order),
      *convert(list) {
        const entries: unknown[] = [];
        for (const entry of iterate(range, Want.OwnedEntries, new SortedRows(list))) {
          if (entries.push(entry) % ITEMS_PER_STEP === 0) yield;
        }
        const position = positionIn(list);
        return { entries, after: position.length > 0 ? toToken(position, order) : undefined };
      },
    };
  });
}

export function aggregateInBackground(db: DbState, query: Options = {}): Promise<unknown> {
  return inBackground(db, query, (txn) => {
    const range = new ScanRange(txn, db, query, AGGREGATE);
    const shape = compileAggregate(db.value.codec, query as Record<string, unknown>);
    range.program = shape.program;
    return {
      range,
      *convert(result) {
        range.releaseProgram();
        const reader = new TotalsReader(shape, new Memory(result), 0);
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
      keys: list.finish().copy(),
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
