// A plain write as src/binding/errand.h reads it: four words, then its key and its value, each aligned.
import type { Encoded } from '../../codecs/codec.js';
import { Limit, scratch, WriteFlag } from '../../native.js';
import { type DbState, stageBytes } from '../state/db-state.js';

const HEADER_SIZE = 16;

export const scratchWords = new Int32Array(scratch.buffer);

const aligned = (at: number): number => (at + 7) & ~7;

/** Puts it in the scratch buffer. Gives where it ends, or 0 if that is past `limit` or it is not valid. */
export function stage(
  db: DbState,
  key: Encoded,
  value: Encoded | undefined,
  bits: number,
  at: number,
  limit: number,
): number {
  const keySize = stageBytes(key, at + HEADER_SIZE, Limit.Key);
  if (!db.key.takes(keySize)) return 0;
  const valueAt = aligned(at + HEADER_SIZE + keySize);
  const valueSize = value === undefined ? 0 : stageBytes(value, valueAt, limit - valueAt);
  if (valueSize > limit - valueAt || (value !== undefined && !db.value.takes(valueSize))) return 0;
  scratchWords[at >> 2] = db.handle;
  scratchWords[(at >> 2) + 1] = bits;
  scratchWords[(at >> 2) + 2] = keySize;
  scratchWords[(at >> 2) + 3] = valueSize;
  return aligned(valueAt + valueSize);
}

export function readStaged(
  bytes: Buffer,
  at: number,
): { key: Buffer; value: Buffer | undefined; bits: number; end: number } {
  const [bits, keySize, valueSize] = [4, 8, 12].map((offset) => bytes.readInt32LE(at + offset));
  const valueAt = aligned(at + HEADER_SIZE + keySize);
  return {
    key: bytes.subarray(at + HEADER_SIZE, at + HEADER_SIZE + keySize),
    // A duplicate is never empty.
    value:
      bits === WriteFlag.Delete && valueSize === 0
        ? undefined
        : bytes.subarray(valueAt, valueAt + valueSize),
    bits,
    end: aligned(valueAt + valueSize),
  };
}
