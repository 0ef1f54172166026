// A range's bounds, as one start and one stop in the direction of travel.
import { type Encoded, toBuffer } from '../../codecs/codec.js';
import { Area, Limit, ReadFlag, Reg, registers } from '../../native/addon.js';
import { checkIsOptions, invalidOption, unknownOption } from '../../util/options.js';
import type { Projection } from '../../query/compile/select.js';
import type { Program } from '../../query/program.js';
import type { DbState, Kept } from '../state/db-state.js';
import { compare } from './lookups.js';
import type { TxnState } from '../state/txn-state.js';

/** Which entries to read. The keys mean the same in both directions, in the database's order. */
export interface Bounds<Key> {
  gt?: Key;
  gte?: Key;
  lt?: Key;
  lte?: Key;
  /** Keys whose bytes start with this key's. For tuples: those whose first items are these. */
  prefix?: Key;
  /** From the last entry to the first. */
  reverse?: boolean;
  /** At most this many entries. */
  limit?: number;
}

export const BOUNDS = ['gt', 'gte', 'lt', 'lte', 'prefix', 'reverse', 'limit'];

/** No range has more entries, and counting down from it stays exact. */
const NO_LIMIT = Number.MAX_SAFE_INTEGER;

/** The first key that is past all those with this prefix, if there is one. */
function afterPrefix(prefix: Buffer): Buffer | undefined {
  const last = prefix.findLastIndex((byte) => byte !== 0xff);
  if (last < 0) return undefined;
  const key = Buffer.from(prefix.subarray(0, last + 1));
  key[last]++;
  return key;
}

/** `includes`, which V8 would call for each option of each query. */
function isAmong(name: string, names: readonly string[]): boolean {
  for (let i = 0; i < names.length; i++) if (names[i] === name) return true;
  return false;
}

function isEmpty(key: Kept): boolean {
  return typeof key === 'object' ? key.byteLength === 0 : key === '';
}

export class ScanRange {
  limit = NO_LIMIT;
  /** `ReadFlag`s that hold for the whole range. */
  flags = 0;
  /** What the values must meet, and how they are sorted. */
  program: Program | undefined = undefined;
  /** The other databases that the program reads. */
  joined: readonly DbState[] | undefined = undefined;
  /** What to give in place of each value. */
  projection: Projection | undefined = undefined;
  private lower: Kept | undefined = undefined;
  private lowerExclusive = false;
  private upper: Kept | undefined = undefined;
  private upperExclusive = false;
  /** A prefix that bounds cannot express. */
  private filter: Kept | undefined = undefined;

  /** It is one function, too large for V8 to inline, so that it does not crowd a getter out of the user's loop. */
  constructor(
    readonly txn: TxnState,
    readonly db: DbState,
    bounds: Bounds<unknown> | undefined,
    /** The options that `bounds` may have. */
    names = BOUNDS,
  ) {
    if (bounds !== undefined) {
      checkIsOptions(bounds);
      for (const name in bounds) if (!isAmong(name, names)) throw unknownOption(name, names);
      const { gt, gte, lt, lte, prefix, reverse, limit } = bounds;
      if (reverse !== undefined && typeof reverse !== 'boolean') {
        throw invalidOption('reverse', 'true or false', reverse);
      }
      if (reverse) this.flags |= ReadFlag.Backward;
      if (limit !== undefined && limit !== Infinity) {
        if (!Number.isSafeInteger(limit) || limit < 0) {
          throw invalidOption('limit', 'an integer from 0', limit);
        }
        this.limit = limit;
      }
      const { key } = db;
      if (gte !== undefined) this.raiseLower(key.keep(gte), false);
      if (gt !== undefined) this.raiseLower(key.keep(gt), true);
      if (lte !== undefined) this.lowerUpper(key.keep(lte), false);
      if (lt !== undefined) this.lowerUpper(key.keep(lt), true);
      if (prefix !== undefined) this.narrowTo(key.keep(prefix));
    }
    txn.enter(db);
  }

  private narrowTo(prefix: Kept): void {
    if (isEmpty(prefix)) return;
    const { flags, key } = this.db;
    const bytes = toBuffer(prefix);
    key.checkSize(bytes.length);
    if (flags.reverseKey || flags.integerKey) {
      this.filter = bytes;
      return;
    }
    this.raiseLower(bytes, false);
    const extensible = key.codec.escapesWithFF && bytes.length < Limit.Key;
    const after = extensible ? Buffer.concat([bytes, Buffer.of(0xff)]) : afterPrefix(bytes);
    if (after) this.lowerUpper(after, true);
  }

  /** The empty key cannot be stored, and sorts before all that can. */
  private raiseLower(key: Kept, exclusive: boolean): void {
    if (isEmpty(key)) return;
    const order = this.lower === undefined ? 1 : this.order(key, this.lower);
    if (order < 0 || (order === 0 && !exclusive)) return;
    this.lower = key;
    this.lowerExclusive = exclusive;
  }

  private lowerUpper(key: Kept, exclusive: boolean): void {
    if (isEmpty(key)) {
      this.limit = 0;
      return;
    }
    const order = this.upper === undefined ? -1 : this.order(key, this.upper);
    if (order > 0 || (order === 0 && !exclusive)) return;
    this.upper = key;
    this.upperExclusive = exclusive;
  }

  private order(a: Encoded, b: Encoded): number {
    return compare(this.txn, this.db, a, b, false);
  }

  /** Puts the near bound in the scratch buffer, and gives its flags. */
  stageStart(backward: boolean): number {
    const key = backward ? this.upper : this.lower;
    if (key === undefined) return 0;
    registers[Reg.KeySize] = this.db.key.stageSmall(key, Area.Key);
    const exclusive = backward ? this.upperExclusive : this.lowerExclusive;
    return ReadFlag.FromKey | (exclusive ? ReadFlag.FromExclusive : 0);
  }

  /** Puts the far bound and the filter in the scratch buffer, and gives their flags. */
  stageStop(backward: boolean): number {
    let flags = 0;
    if (this.filter !== undefined) {
      registers[Reg.PrefixSize] = this.db.key.stageSmall(this.filter, Area.Prefix);
      flags = ReadFlag.Prefix;
    }
    const key = backward ? this.lower : this.upper;
    if (key === undefined) return flags;
    registers[Reg.EndSize] = this.db.key.stageSmall(key, Area.End);
    const exclusive = backward ? this.lowerExclusive : this.upperExclusive;
    return flags | ReadFlag.ToKey | (exclusive ? ReadFlag.ToExclusive : 0);
  }

  /** Whether its keys or its limit can leave an entry out. */
  isBounded(): boolean {
    return this.limit !== NO_LIMIT || (this.lower ?? this.upper ?? this.filter) !== undefined;
  }

  /** Readies a native call on its database, and checks those that it joins. */
  enter(): void {
    if (this.joined) for (const db of this.joined) this.txn.enter(db);
    this.txn.enter(this.db);
  }

  /** Readies a native call over all of it. */
  stage(backward = (this.flags & ReadFlag.Backward) !== 0): void {
    this.enter();
    this.txn.walker = 0;
    registers[Reg.Flags] =
      (backward ? ReadFlag.Backward : 0) | this.stageStart(backward) | this.stageStop(backward);
  }

  releaseProgram(): void {
    this.program?.release();
    this.program = undefined;
  }
}
