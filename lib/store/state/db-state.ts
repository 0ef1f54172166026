import { Buffer } from 'node:buffer';
import { type Encoded, type RegionCodec, toBuffer } from '../../codecs/codec.js';
import { codeOf, LmviewError, messageOf, show } from '../../errors.js';
import { HandleFlag, Limit, scratch } from '../../native/addon.js';
import { partsOf, type Bytes } from '../../views/bytes.js';
import { copyBytes, Short } from '../../views/memory/spans.js';
import type { EnvState } from './env-state.js';
import type { DatabaseFlags } from './flags.js';
import { watched } from './unguarded.js';
import { isOwned } from '../../views/memory/scope.js';

/** A native database handle. It is retired when its number goes to another database. */
export interface Slot {
  readonly dbi: number;
  readonly name: string | null;
  readonly bits: number;
  retired: boolean;
}

/** Encoded bytes that nothing can change. */
export type Kept = string | number | Buffer | Bytes;

export function describeDatabase(name: string | null): string {
  return name === null ? 'the root database' : `database ${show(name)}`;
}

const NOT_THE_VALUES_FAULT = ['ERR_TXN_ENDED', 'ERR_FILE_CHANGED', 'ERR_MISSING_PEER'];

const scratchData = new DataView(scratch.buffer);

/** Copies a string's UTF-8 into the scratch buffer if it fits, and gives its size. */
function stageString(text: string, at: number, room: number): number {
  const { length } = text;
  if (length <= Short.Max) {
    // For short ASCII, this loop saves a native call.
    const target = scratch;
    let bits = 0;
    for (let i = 0; i < length; i++) {
      const unit = text.charCodeAt(i);
      bits |= unit;
      target[at + i] = unit;
    }
    if (bits < 0x80) return length;
  }
  if (length * 3 > room) {
    const size = Buffer.byteLength(text);
    if (size > room) return size;
  }
  return scratch.write(text, at);
}

const { regionOf, startOf, endOf } = partsOf;

function stageView(view: Bytes, at: number, room: number): number {
  const region = regionOf(view);
  const bytes = region.open();
  const start = startOf(view);
  const size = endOf(view) - start;
  if (size > room) return size;
  if (size < 4 || size > 4 * Short.Max) {
    copyBytes(bytes, start, start + size, scratch, at);
    return size;
  }
  // Four bytes at a time, of which the last four may overlap those before.
  const { data } = region.memory;
  const last = size - 4;
  for (let i = 0; i < last; i += 4)
    scratchData.setInt32(at + i, data.getInt32(start + i, true), true);
  scratchData.setInt32(at + last, data.getInt32(start + last, true), true);
  return size;
}

/** Copies bytes into the scratch buffer if they fit in `room`, and gives their size. */
export function stageBytes(encoded: Encoded, at: number, room: number): number {
  if (typeof encoded === 'string') return stageString(encoded, at, room);
  if (typeof encoded === 'number') {
    scratchData.setInt32(at, encoded, true);
    return 4;
  }
  if (!ArrayBuffer.isView(encoded)) return stageView(encoded, at, room);
  if (encoded.length <= room) scratch.set(encoded, at);
  return encoded.length;
}

/** One part of a database's entries, the key or the value: its codec, its limits and its errors. */
export class EntryPart {
  constructor(
    readonly codec: RegionCodec,
    private readonly role: 'key' | 'value',
    private readonly database: string | null,
    private readonly minSize: number,
    private readonly maxSize: number,
  ) {}

  /** May run user code, so it comes before anything is put in the scratch buffer. */
  encode(value: unknown): Encoded {
    try {
      return this.codec.encode(value, this.maxSize);
    } catch (error) {
      if (NOT_THE_VALUES_FAULT.includes(codeOf(error) ?? '')) throw error;
      const ours = error instanceof LmviewError && error.code === 'ERR_INVALID_VALUE';
      throw this.invalid(messageOf(error), ours ? undefined : { cause: error });
    }
  }

  /**
   * As `encode`, for bytes that are needed after more user code has run. That code may change the
   * value, end its transaction, or be a codec that reuses one buffer.
   */
  keep(value: unknown): Kept {
    const encoded = this.encode(value);
    if (typeof encoded !== 'object') return encoded;
    if (encoded.byteLength > this.maxSize) this.checkSize(encoded.byteLength);
    return ArrayBuffer.isView(encoded) || !isOwned(regionOf(encoded)) ? toBuffer(encoded) : encoded;
  }

  /** Puts a key or a duplicate in the scratch buffer, and gives its size. */
  stageSmall(encoded: Encoded, at: number): number {
    return this.checkSize(stageBytes(encoded, at, Limit.Key));
  }

  takes(size: number): boolean {
    return size >= this.minSize && size <= this.maxSize;
  }

  checkSize(size: number): number {
    if (this.takes(size)) return size;
    throw this.invalid(`It has ${size} bytes, and must have ${this.minSize} to ${this.maxSize}.`);
  }

  invalid(reason: string, options?: { cause: unknown }): LmviewError {
    return new LmviewError(
      this.role === 'key' ? 'ERR_INVALID_KEY' : 'ERR_INVALID_VALUE',
      `Bad ${this.role} for ${describeDatabase(this.database)}. ${reason}`,
      options,
    );
  }
}

/** What stands behind a `Database`. */
export class DbState {
  /** What the addon knows it by. */
  readonly handle: number;
  readonly key: EntryPart;
  readonly value: EntryPart;

  constructor(
    readonly env: EnvState,
    readonly slot: Slot,
    readonly flags: Readonly<DatabaseFlags>,
    key: RegionCodec,
    value: RegionCodec,
    mayCreate = true,
  ) {
    const { name } = slot;
    this.handle = mayCreate || name === null ? slot.dbi : slot.dbi | HandleFlag.NeverCreates;
    const codecFor = (codec: RegionCodec, integers: boolean): RegionCodec => {
      const chosen = (integers && codec.native) || codec;
      return env.unguarded ? watched(chosen) : chosen;
    };
    const valueCodec = codecFor(value, flags.integerDup);
    this.key = new EntryPart(codecFor(key, flags.integerKey), 'key', name, 1, Limit.Key);
    this.value = flags.dupSort
      ? new EntryPart(valueCodec, 'value', name, 1, Limit.Key)
      : new EntryPart(valueCodec, 'value', name, 0, Limit.Value);
  }

  /** The same database, read through other codecs. */
  withCodecs(key: RegionCodec, value: RegionCodec): DbState {
    const mayCreate = this.handle === this.slot.dbi;
    return new DbState(this.env, this.slot, this.flags, key, value, mayCreate);
  }

  /** @param what It needs each key to have one value. */
  refuseDuplicates(what: string): void {
    if (!this.flags.dupSort) return;
    throw new LmviewError(
      'ERR_UNSUPPORTED',
      `With dupSort, ${describeDatabase(this.slot.name)} takes no ${what}.`,
    );
  }

  /** Throws unless the database has this flag, which `what` needs. */
  require(flag: keyof DatabaseFlags, what: string): void {
    if (this.flags[flag]) return;
    throw new LmviewError(
      'MDB_INCOMPATIBLE',
      `${what} needs a ${flag} database, and ${describeDatabase(this.slot.name)} is none.`,
    );
  }
}

/** How a replica takes part in calls that are not its own. */
export interface ReplicaHooks {
  /** Within the callback of `transact`, this stands in for `db.get`. */
  get: ((db: DbState, key: unknown) => unknown) | undefined;
  /** Deletes some of these entries through the log, unless they have changed. False if it cannot now. */
  expire(db: DbState, entries: Iterable<readonly [key: Buffer, value: Buffer]>): Promise<boolean>;
}

export const replicaHooks = new WeakMap<EnvState, ReplicaHooks>();

/** The state of each `Database`, for code that lies below that class. */
export const statesOfHandles = new WeakMap<object, DbState>();
