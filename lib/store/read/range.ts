import { invalidThis } from '../../errors.js';
import { takeInsides } from '../../util/insides.js';
import { Area, native, ReadFlag, Reg, registers, Row, scratch } from '../../native/addon.js';
import { readOwned, type RegionCodec } from '../../codecs/codec.js';
import {
  type BorrowedIterator,
  borrowing,
  addIteratorHelpers,
} from '../../views/memory/lifetime.js';
import type { Region } from '../../views/memory/scope.js';
import type { ScanRange } from './bounds.js';
import { namingKey, withKey } from './record-errors.js';
import { projectEntry } from './projection.js';
import { newWalker, stageFromKey, stageFromValue } from './position.js';
import { giveBack, ROWS_PER_TABLE, takeTable } from '../state/row-tables.js';
import type { TxnState } from '../state/txn-state.js';
import { SortedRows } from './sorted-rows.js';
import { warnIfStale } from './stale-warning.js';

/** A key and its value. Each borrows if its codec does. */
export interface Entry<Key, Value> {
  readonly key: Key;
  readonly value: Value;
}

export const enum Want {
  Keys = 1,
  Values = 2,
  Entries = Keys | Values,
  OwnedEntries,
}

/** Batches start small, for loops that leave early, and grow. */
const FIRST_BATCH = 16;
const NO_ROWS = new Int32Array(0);
const scratchData = new DataView(scratch.buffer, Area.Value);

function readerFor(codec: RegionCodec, want: Want): RegionCodec['read'] {
  if (want !== Want.OwnedEntries) return codec.read;
  return (region, start, end) => readOwned(codec, region, start, end);
}

/** The addon leaves them in the scratch buffer. */
function takeScores(count: number): number[] {
  const scores: number[] = [];
  for (let row = 0; row < count; row++) scores.push(scratchData.getFloat64(8 * row, true));
  return scores;
}

/** Fetches a range's rows in batches. */
class Batches {
  readonly txn: TxnState;
  readonly readKey: RegionCodec['read'];
  readonly readValue: RegionCodec['read'];
  rows: Int32Array = NO_ROWS;
  /** The next row and the end of the batch, as indexes into `rows`. */
  at = 0;
  end = 0;
  /** The transaction's version when the batch was fetched. */
  version = -1;
  /** The region of all the batch's rows, unless they lie in several windows. */
  private region: Region | undefined = undefined;
  private readonly walker = newWalker();
  /** The keys that an index has given, and that are yet to be looked up. */
  private listed: Buffer | undefined = undefined;
  /** Those of the batch's rows, if it is of a search. */
  private scores: number[] | undefined = undefined;
  private remaining: number;
  private exhausted = false;
  private finished = false;
  private failure: Error | undefined = undefined;

  constructor(
    private readonly range: ScanRange,
    readonly want: Want,
    private sorted: SortedRows | undefined,
  ) {
    this.txn = range.txn;
    this.readKey = readerFor(range.db.key.codec, want);
    this.readValue = readerFor(range.db.value.codec, want);
    this.remaining = range.limit;
  }

  regionAt(window: number): Region {
    return this.txn.regionOf(this.region, window);
  }

  /**
   * Fetches the rows after the last one taken, and tells whether there are any. It is one function,
   * too large for V8 to inline, so that it does not crowd `next` out of the user's loop.
   */
  private refill(): boolean {
    const { txn, range } = this;
    range.enter();
    if (this.failure) throw this.failure;
    const taken = this.at / Row.Size;
    const current = this.version === txn.version;
    const remaining = this.remaining - taken;
    if (this.finished || remaining === 0 || (current && this.exhausted)) return this.finish();

    // After a write, the loop will probably write again before it has used a larger batch.
    const batch = taken > 0 ? (current ? taken * 4 : 1) : remaining <= 64 ? remaining : FIRST_BATCH;
    const size = Math.min(batch, remaining, ROWS_PER_TABLE);
    if (this.rows === NO_ROWS) this.rows = takeTable();
    const { program } = range;
    // The place of a duplicate includes its value.
    const keysOnly = this.want === Want.Keys && !range.db.flags.dupSort;
    const flags = txn.copyFlag | (keysOnly ? ReadFlag.NoValues : 0);
    try {
      if (this.sorted || program?.order) {
        (this.sorted ??= new SortedRows()).fetch(range, this.rows, size, remaining, flags);
      } else if (program && current && this.listed?.length) {
        registers[Reg.Flags] = flags;
        registers[Reg.Count] = size;
        const left = native.filterListed(program.buffer, this.rows, this.listed);
        this.listed = this.listed.subarray(this.listed.length - left);
      } else {
        const stop = range.stageStop((range.flags & ReadFlag.Backward) !== 0);
        let continuing = current && txn.walker === this.walker;
        txn.walker = 0;
        do {
          registers[Reg.Flags] =
            flags | range.flags | stop | (continuing ? ReadFlag.Continue : this.stageStart());
          registers[Reg.Count] = size;
          continuing = false;
          if (program)
            this.listed = native.filter(
              program.buffer,
              this.rows,
              current || taken === 0 ? remaining : size,
              taken > 0,
            );
          else native.scan(this.rows);
        } while (registers[Reg.LostPosition] !== 0);
        txn.walker = this.walker;
      }
    } catch (error) {
      // The table is half overwritten, so there is no place to go on from.
      this.finish();
      throw (this.failure = namingKey(error, range.db));
    } finally {
      if (program) warnIfStale(range.db);
    }

    const count = registers[Reg.Count];
    if (program?.searches) this.scores = takeScores(count);
    this.exhausted = registers[Reg.Done] !== 0;
    this.region = txn.collect(this.rows, 0, count) ?? txn.onlyRegion();
    this.remaining = remaining;
    this.version = txn.version;
    this.at = 0;
    this.end = count * Row.Size;
    return count > 0 || this.finish();
  }

  finish(): false {
    if (this.rows !== NO_ROWS) giveBack(this.rows);
    this.rows = NO_ROWS;
    this.at = this.end = 0;
    this.finished = true;
    this.range.releaseProgram();
    return false;
  }

  private stageStart(): number {
    const { range, rows } = this;
    if (this.at === 0) return range.stageStart((range.flags & ReadFlag.Backward) !== 0);
    const last = this.at - Row.Size;
    const keys = this.regionAt(rows[last + Row.KeyWindow]).bytes;
    const flags =
      stageFromKey(keys, rows[last + Row.KeyStart], rows[last + Row.KeyEnd]) |
      ReadFlag.FromExclusive;
    if (!range.db.flags.dupSort) return flags;
    const values = this.regionAt(rows[last + Row.ValueWindow]).bytes;
    return flags | stageFromValue(values, rows[last + Row.ValueStart], rows[last + Row.ValueEnd]);
  }

  /** Moves to the next row, and gives its index in `rows`, or -1 at the end. */
  advance(): number {
    if ((this.at >= this.end || this.version !== this.txn.version) && !this.refill()) return -1;
    return (this.at += Row.Size) - Row.Size;
  }

  valueAt(at: number): unknown {
    const { rows } = this;
    const region = this.region ?? this.regionAt(rows[at + Row.ValueWindow]);
    return this.readValue(region, rows[at + Row.ValueStart], rows[at + Row.ValueEnd]);
  }

  keyOrEntryAt(at: number): unknown {
    if (this.want === Want.Keys) return this.keyAt(this.rows, at);
    if (this.scores === undefined) return this.entryAt(at);
    const score = this.scores[at / Row.Size];
    const entry = this.entryAt(at) as { score?: number };
    entry.score = score;
    return entry;
  }

  /** All is read from the table before the key is decoded, since a codec may run user code. */
  private entryAt(at: number): unknown {
    const { rows } = this;
    const region = this.regionAt(rows[at + Row.ValueWindow]);
    const start = rows[at + Row.ValueStart];
    const end = rows[at + Row.ValueEnd];
    const key = this.keyAt(rows, at);
    region.open();
    if (this.range.projection) return projectEntry(this.range, key, region, start, end);
    if (this.want === Want.Entries) return { key, value: this.readValue(region, start, end) };
    try {
      return { key, value: this.readValue(region, start, end) };
    } catch (error) {
      throw withKey(error, key);
    }
  }

  private keyAt(rows: Int32Array, at: number): unknown {
    const region = this.regionAt(rows[at + Row.KeyWindow]);
    return this.readKey(region, rows[at + Row.KeyStart], rows[at + Row.KeyEnd]);
  }
}

class RangeIterator {
  readonly #batches: Batches;

  static insides = {
    batchesOf(this: void, iterator: RangeIterator): Batches {
      try {
        return iterator.#batches;
      } catch {
        throw invalidThis('Range');
      }
    },
  };

  constructor(batches: Batches) {
    this.#batches = batches;
  }

  next(): IteratorResult<unknown, unknown> {
    const batches = batchesOf(this);
    const at = batches.advance();
    return { value: at < 0 ? undefined : batches.keyOrEntryAt(at), done: at < 0 };
  }

  return(): IteratorResult<unknown, undefined> {
    batchesOf(this).finish();
    return { value: undefined, done: true };
  }

  [Symbol.iterator](): this {
    return this;
  }
}

const { batchesOf } = takeInsides(RangeIterator);

/** Its `next` is small and has one literal, so that V8 inlines it and leaves the result object out. */
class ValueIterator extends RangeIterator {
  // V8 inlines no default constructor.
  constructor(batches: Batches) {
    super(batches);
  }

  override next(): IteratorResult<unknown, unknown> {
    const batches = batchesOf(this);
    const at = batches.advance();
    return { value: at < 0 ? undefined : batches.valueAt(at), done: at < 0 };
  }
}

class SelectedValueIterator extends RangeIterator {
  override next(): IteratorResult<unknown, unknown> {
    const { value, done } = super.next();
    return {
      value: (value as Entry<unknown, unknown> | undefined)?.value,
      done,
    };
  }
}

addIteratorHelpers(RangeIterator);

export function iterate<T>(range: ScanRange, want: Want, sorted?: SortedRows): BorrowedIterator<T> {
  const batches = new Batches(range, want, sorted);
  const iterator =
    want !== Want.Values
      ? new RangeIterator(batches)
      : range.projection
        ? new SelectedValueIterator(batches)
        : new ValueIterator(batches);
  return borrowing(iterator as Iterator<T>);
}
