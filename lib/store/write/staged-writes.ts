// Copies of puts and deletes, off the JS heap, in the layout that src/binding/runtime/native_batch.h gives.
import { Buffer } from 'node:buffer';
import type { Encoded } from '../../codecs/codec.js';
import { invalidArgument, LmviewError } from '../../errors.js';
import { Area, Limit, native, scratch } from '../../native/addon.js';
import { namingKey } from '../read/record-errors.js';
import { type DbState, stageBytes } from '../state/db-state.js';
import type { TxnState } from '../state/txn-state.js';
import { asArray, enterWrite } from './put-delete.js';

const HEADER_SIZE = 16;
/** Node cuts a buffer of this size from its pool, which suits a commit of a few writes. */
const FIRST_CHUNK_SIZE = 2048;
const MAX_CHUNK_SIZE = 256 * 1024;
/** Up to this size, a loop over words is quicker than a native copy. */
const MAX_LOOPED_SIZE = 256;

const scratchWords = new Int32Array(scratch.buffer, Area.Value);

const aligned = (size: number): number => (size + 7) & ~7;

export class StagedWrites {
  count = 0;
  private readonly full: Buffer[] = [];
  private fullSize = 0;
  private chunk = Buffer.alloc(0);
  private words: Int32Array = new Int32Array(0);
  private used = 0;

  get size(): number {
    return this.fullSize + this.used;
  }

  /** Throws, and adds nothing, if the key or the value has a size that the database refuses. */
  add(db: DbState, key: Encoded, value: Encoded | undefined, bits: number): void {
    const keySize = db.key.stageSmall(key, Area.Value + HEADER_SIZE);
    const valueAt = aligned(HEADER_SIZE + keySize);
    const room = Limit.StagedValue - valueAt;
    const valueSize =
      value === undefined ? 0 : db.value.checkSize(stageBytes(value, Area.Value + valueAt, room));
    scratchWords[0] = db.handle;
    scratchWords[1] = bits;
    scratchWords[2] = keySize;
    scratchWords[3] = valueSize;

    const size = aligned(valueAt + valueSize);
    if (this.used + size > this.chunk.length) this.beginChunk(size);
    const { chunk, words, used } = this;
    if (size <= MAX_LOOPED_SIZE) {
      for (let from = 0, to = used >> 2; from < size >> 2;) words[to++] = scratchWords[from++];
    } else if (valueSize <= room) {
      scratch.copy(chunk, used, Area.Value, Area.Value + size);
    } else {
      scratch.copy(chunk, used, Area.Value, Area.Value + valueAt);
      chunk.set(asArray(value as Exclude<Encoded, number>), used + valueAt);
    }
    this.used += size;
    this.count++;
  }

  chunks(): Buffer[] {
    return [...this.full, this.chunk.subarray(0, this.used)];
  }

  private beginChunk(least: number): void {
    if (this.used > 0) this.full.push(this.chunk.subarray(0, this.used));
    this.fullSize += this.used;
    const size = Math.max(least, Math.min(FIRST_CHUNK_SIZE + this.fullSize, MAX_CHUNK_SIZE));
    this.chunk = Buffer.allocUnsafe(size);
    this.words = new Int32Array(this.chunk.buffer, this.chunk.byteOffset, size >> 2);
    this.used = 0;
  }
}

/** Reads the entries of a `putMany` to their end. So all user code has run before the first write. */
export function stageEntries(db: DbState, entries: unknown, bits: number): StagedWrites {
  if (typeof entries !== 'object' || !(Symbol.iterator in Object(entries)))
    throw invalidArgument('The entries', 'a synchronous iterable of [key, value] pairs', entries);
  const staged = new StagedWrites();
  for (const entry of entries as Iterable<unknown>) {
    if (!Array.isArray(entry) || entry.length !== 2)
      throw invalidArgument(`Entry ${staged.count}`, 'a [key, value] pair', entry);
    try {
      staged.add(db, db.key.keep(entry[0]), db.value.encode(entry[1]), bits);
    } catch (error) {
      if (error instanceof LmviewError) error.message += ` It is entry ${staged.count}.`;
      throw error;
    }
  }
  return staged;
}

/** Applies the staged puts to one database, all or none, and gives how many took effect. */
export function putStaged(txn: TxnState, db: DbState, staged: StagedWrites): number {
  const chunks = staged.chunks();
  enterWrite(txn, db);
  try {
    return native.applyStaged(chunks);
  } catch (error) {
    throw namingKey(error, db);
  }
}
