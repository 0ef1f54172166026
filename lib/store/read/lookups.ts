// Reading by key.
import { type Encoded, readOwned } from '../../codecs/codec.js';
import { Area, Limit, native, ReadFlag, Reg, registers, Row, scratch } from '../../native/addon.js';
import type { DbState, EntryPart } from '../state/db-state.js';
import { giveBack, ROWS_PER_TABLE, takeTable } from '../state/row-tables.js';
import { type TxnState, inRead } from '../state/txn-state.js';
import { Memory, ownedRegion, passingRegion } from '../../views/memory/scope.js';
import { invalidArgument } from '../../errors.js';

function find(txn: TxnState, db: DbState, encoded: Encoded, flags: number): boolean {
  txn.enter(db);
  registers[Reg.KeySize] = db.key.stageSmall(encoded, Area.Key);
  registers[Reg.Flags] = flags | txn.copyFlag;
  native.get();
  return registers[Reg.Count] !== 0;
}

export function has(txn: TxnState, db: DbState, key: unknown): boolean {
  return find(txn, db, db.key.encode(key), ReadFlag.NoValues);
}

export function get(txn: TxnState, db: DbState, key: unknown, owned: boolean): unknown {
  if (!find(txn, db, db.key.encode(key), 0)) return undefined;
  const region = txn.collectValue();
  const start = registers[Reg.Row + Row.ValueStart];
  const end = registers[Reg.Row + Row.ValueEnd];
  const { codec } = db.value;
  return owned ? readOwned(codec, region, start, end) : codec.read(region, start, end);
}

/** A copy of a value's bytes, as they are stored. */
export function getStored(txn: TxnState, db: DbState, key: Encoded): Buffer | undefined {
  if (!find(txn, db, key, 0)) return undefined;
  const region = txn.collectValue();
  const start = registers[Reg.Row + Row.ValueStart];
  const copy = Buffer.from(region.bytes.subarray(start, registers[Reg.Row + Row.ValueEnd]));
  region.open();
  return copy;
}

export const decodeStored = ({ codec }: EntryPart, bytes: Buffer): unknown =>
  readOwned(codec, ownedRegion(bytes), 0, bytes.length);

const scratchMemory = new Memory(scratch);

/** An owned value from the latest snapshot. A short one takes one native call, and no transaction here. */
export function getOnce(db: DbState, key: unknown): unknown {
  const { env } = db;
  const { codec } = db.value;
  if (codec.callsUser || db.key.codec.callsUser || db.slot.retired)
    return inRead(env, (txn) => get(txn, db, key, true));
  env.checkOpen();
  const encoded = db.key.encode(key);
  registers[Reg.Handle] = env.handle;
  registers[Reg.Db] = db.handle;
  registers[Reg.KeySize] = db.key.stageSmall(encoded, Area.Key);
  native.getOnce();
  if (registers[Reg.Done] === 0) return inRead(env, (txn) => get(txn, db, key, true));
  if (registers[Reg.Count] === 0) return undefined;
  return readOwned(
    codec,
    passingRegion(scratchMemory),
    Area.Value,
    Area.Value + registers[Reg.ValueSize],
  );
}

/** Puts keys in the scratch buffer, as many as fit, and their places in `rows`. */
function stageKeys(db: DbState, keys: readonly Encoded[], from: number, rows: Int32Array): number {
  const most = Math.min(keys.length - from, ROWS_PER_TABLE);
  let count = 0;
  for (let at = 0; count < most && at + Limit.Key <= Limit.StagedValue; count++) {
    const end = at + db.key.stageSmall(keys[from + count], Area.Value + at);
    rows[count * Row.Size + Row.KeyStart] = at;
    rows[count * Row.Size + Row.KeyEnd] = end;
    at = (end + 7) & ~7; // LMDB reads integer keys as aligned.
  }
  return count;
}

export function encodeKeys(db: DbState, keys: unknown): Encoded[] {
  if (typeof keys !== 'object' || !(Symbol.iterator in Object(keys))) {
    throw invalidArgument('The keys', 'an array or another iterable', keys);
  }
  const encoded: Encoded[] = [];
  for (const key of keys as Iterable<unknown>) encoded.push(db.key.keep(key));
  return encoded;
}

export function getMany(
  txn: TxnState,
  db: DbState,
  encoded: readonly Encoded[],
  owned: boolean,
): unknown[] {
  txn.enter(db);
  const values: unknown[] = [];
  const rows = takeTable();
  const { codec } = db.value;
  while (values.length < encoded.length) {
    txn.enter(db);
    registers[Reg.Count] = stageKeys(db, encoded, values.length, rows);
    registers[Reg.Flags] = txn.copyFlag;
    native.getMany(rows);
    const count = registers[Reg.Count];
    const copy = txn.collect(rows, 0, count);
    for (let row = 0; row < count * Row.Size; row += Row.Size) {
      txn.checkUsable(); // A user's codec may have ended it.
      const window = rows[row + Row.ValueWindow];
      const start = rows[row + Row.ValueStart];
      const end = rows[row + Row.ValueEnd];
      const region = window < 0 ? undefined : txn.regionOf(copy, window);
      values.push(
        region && (owned ? readOwned(codec, region, start, end) : codec.read(region, start, end)),
      );
    }
  }
  giveBack(rows);
  return values;
}

/** Orders two keys, or two duplicates, as the database does. */
export function compare(
  txn: TxnState,
  db: DbState,
  a: Encoded,
  b: Encoded,
  values: boolean,
): number {
  const part = values ? db.value : db.key;
  txn.enter(db);
  registers[Reg.KeySize] = part.stageSmall(a, Area.Key);
  registers[Reg.EndSize] = part.stageSmall(b, Area.End);
  return native.compare(values);
}
