import { type AnyCodec, type InputOf, toBuffer } from '../codecs/codec.js';
import { invalidArgument, invalidThis, LmviewError } from '../errors.js';
import { Area, Limit, native, Reg, registers } from '../native/addon.js';
import { boolean, checkArgument, integer, readOptions } from '../util/options.js';
import { type Bytes, isBytes } from '../views/bytes.js';
import type { Span } from '../views/memory/scope.js';
import { Cursor, cursorStateOf } from './cursor.js';
import type { CursorState } from './read/cursor-state.js';
import type { PutFlags } from './state/flags.js';
import { asArray, enterWrite, put, putBits, remove } from './write/put-delete.js';

function stateOf(cursor: object): CursorState {
  const state = cursorStateOf(cursor);
  if (!state.txn.writing) throw invalidThis('WriteCursor');
  return state;
}

function bytesOf({ bytes, start, end }: Span): Buffer {
  return bytes.subarray(start, end);
}

/** A cursor of a write transaction. It keeps its place across any write. */
export class WriteCursor<K extends AnyCodec, V extends AnyCodec> extends Cursor<K, V> {
  /** As `WriteTxn#put`. If it stores the entry, the cursor moves there. */
  put(key: InputOf<K>, value: InputOf<V>, flags?: PutFlags): boolean {
    const state = stateOf(this);
    const { txn, db } = state;
    const bits = putBits(db, flags);
    const keyBytes = db.key.keep(key);
    const duplicate = db.flags.dupSort ? db.value.keep(value) : undefined;
    const stored = put(txn, db, keyBytes, duplicate ?? db.value.encode(value), bits);
    if (stored) state.placeAt(keyBytes, duplicate);
    return stored;
  }

  /**
   * Gives the current entry another value, of any size. A duplicate takes its place in the order,
   * and the cursor follows it. Throws `MDB_NOTFOUND` if the cursor is on no entry.
   */
  replace(value: InputOf<V>): void {
    const state = stateOf(this);
    const { txn, db } = state;
    const next = db.value.keep(value);
    if (!state.isOnEntry()) {
      throw new LmviewError('MDB_NOTFOUND', 'The cursor is on no entry to replace. Use put().');
    }
    const key = bytesOf(state.requireKey());
    const old = state.value && bytesOf(state.value);
    // Put before deleting, so that the old value stays if the new one is refused.
    put(txn, db, key, next, 0);
    if (old === undefined || old.equals(toBuffer(next))) return;
    remove(txn, db, key, old);
    state.placeAt(key, next);
  }

  /**
   * In a `dupFixed` database, stores duplicates of `itemSize` bytes that lie back to back, and
   * gives how many were new. The cursor moves to the last.
   */
  putMultiple(key: InputOf<K>, items: ArrayBufferView | Bytes, itemSize: number): number {
    const state = stateOf(this);
    const { txn, db } = state;
    db.require('dupFixed', 'putMultiple()');
    checkArgument('itemSize', integer(1, Limit.Key), itemSize);
    const keyBytes = db.key.keep(key);
    if (!isBytes(items) && !ArrayBuffer.isView(items)) {
      throw invalidArgument('The items', 'a typed array or a Bytes', items);
    }
    const bytes = isBytes(items)
      ? asArray(items)
      : new Uint8Array(items.buffer, items.byteOffset, items.byteLength);
    if (bytes.length === 0 || bytes.length % itemSize !== 0) {
      throw db.value.invalid(`${bytes.length} bytes are not one or more items of ${itemSize}.`);
    }
    enterWrite(txn, db);
    registers[Reg.KeySize] = db.key.stageSmall(keyBytes, Area.Key);
    registers[Reg.ValueSize] = itemSize;
    const added = native.putMultiple(bytes);
    state.placeAt(keyBytes, Buffer.from(bytes.subarray(-itemSize)));
    return added;
  }

  /** Deletes the current entry, or with `allDups` all of its key. False if there is none. */
  delete(options?: { allDups?: boolean }): boolean {
    const state = stateOf(this);
    const { allDups = false } = readOptions(options, { allDups: boolean });
    const key = bytesOf(state.requireKey());
    if (allDups || !state.db.flags.dupSort) return remove(state.txn, state.db, key, undefined);
    return state.value !== undefined && remove(state.txn, state.db, key, bytesOf(state.value));
  }
}
