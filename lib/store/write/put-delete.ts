// Writing, with keys and values that are already encoded.
import type { Encoded } from '../../codecs/codec.js';
import { Area, Limit, native, ReadFlag, Reg, registers } from '../../native/addon.js';
import { readOptions } from '../../util/options.js';
import { isBytes, spanOf } from '../../views/bytes.js';
import { type DbState, stageBytes } from '../state/db-state.js';
import { PUT_FLAGS, type PutFlags, rulesFor, toBits } from '../state/flags.js';
import type { TxnState } from '../state/txn-state.js';
import { namingKey } from '../read/record-errors.js';

const PUT_RULES = rulesFor(PUT_FLAGS);

export function putBits(db: DbState, flags: PutFlags | undefined): number {
  if (flags === undefined) return 0;
  const checked = readOptions(flags, PUT_RULES);
  if (checked.noDupData) db.require('dupSort', 'noDupData');
  if (checked.appendDup) db.require('dupSort', 'appendDup');
  return toBits(PUT_FLAGS, checked);
}

/** As `TxnState#enter`, for a write. */
export function enterWrite(txn: TxnState, db: DbState): void {
  txn.enter(db);
  txn.version++;
}

/** The bytes as an array for the addon alone, with no copy unless they are a string's. */
export function asArray(encoded: Exclude<Encoded, number>): Uint8Array {
  if (typeof encoded === 'string') return Buffer.from(encoded);
  if (!isBytes(encoded)) return encoded;
  const { bytes, start, end } = spanOf(encoded);
  return bytes.subarray(start, end);
}

export function put(
  txn: TxnState,
  db: DbState,
  key: Encoded,
  value: Encoded,
  bits: number,
): boolean {
  enterWrite(txn, db);
  registers[Reg.KeySize] = db.key.stageSmall(key, Area.Key);
  const size = db.value.checkSize(stageBytes(value, Area.Value, Limit.StagedValue));
  registers[Reg.ValueSize] = size;
  registers[Reg.Flags] = bits;
  try {
    if (size <= Limit.StagedValue) native.put();
    else native.putLarge(asArray(value as Exclude<Encoded, number>));
  } catch (error) {
    throw namingKey(error, db);
  }
  return registers[Reg.Count] !== 0;
}

/** Deletes a key, or one duplicate of it. */
export function remove(
  txn: TxnState,
  db: DbState,
  key: Encoded,
  value: Encoded | undefined,
): boolean {
  enterWrite(txn, db);
  registers[Reg.KeySize] = db.key.stageSmall(key, Area.Key);
  if (value !== undefined) registers[Reg.ValueSize] = db.value.stageSmall(value, Area.Value);
  registers[Reg.Flags] = value === undefined ? 0 : ReadFlag.FromValue;
  native.remove();
  return registers[Reg.Count] !== 0;
}

/** The value argument of a delete. LMDB would ignore it without dupSort, and delete the key. */
export function duplicateToDelete(db: DbState, value: unknown): Encoded | undefined {
  if (value === undefined) return undefined;
  db.require('dupSort', 'Deleting by value');
  return db.value.keep(value);
}
