import type { AnyCodec, InputOf } from '../codecs/codec.js';
import { invalidArgument, invalidThis, LmviewError, txnEnded } from '../errors.js';
import { native, Reg, registers } from '../native/addon.js';
import { checkArgument, checkFunction, integer } from '../util/options.js';
import { isLiveArray } from '../views/bytes.js';
import type { lasting, TxnResult, UnlessKnownToBorrow } from '../views/memory/lifetime.js';
import { CursorState } from './read/cursor-state.js';
import { type Database, dbStateOf } from './database.js';
import { deleteMany } from './read/queries.js';
import type { PutFlags } from './state/flags.js';
import { duplicateToDelete, enterWrite, put, putBits, remove } from './write/put-delete.js';
import { ReadTxn, txnStateOf } from './read-txn.js';
import { checkNotAsync, TxnState } from './state/txn-state.js';
import type { Search } from './types/searches.js';
import type { ChangesOrFunction, UpdateOptions } from './types/updates.js';
import { WriteCursor } from './write-cursor.js';
import { runCallback } from './write/callbacks.js';
import { commit, rollBack } from './write/end-write.js';
import { putStaged, stageEntries } from './write/staged-writes.js';
import { update, updateMany } from './write/update.js';

/** LMDB reserves 3 MiB of address space for each level. */
const MAX_NESTING = 100;

function stateOf(txn: ReadTxn): TxnState {
  const state = txnStateOf(txn);
  if (!state.writing) throw invalidThis('write transaction');
  return state;
}

/**
 * The one writer of an env. It reads its own writes. Its reads copy, because LMDB moves dirty
 * pages, so its views stay right across later writes until it ends.
 */
export class WriteTxn extends ReadTxn {
  /** Only for `nested`. As it borrows, it cannot leave all the same. */
  declare readonly [lasting]: Record<never, never>;

  /** Gives false if `noOverwrite` or `noDupData` refused it. */
  put<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
    value: InputOf<V>,
    flags?: PutFlags,
  ): boolean {
    const txn = stateOf(this);
    const state = dbStateOf(db);
    const bits = putBits(state, flags);
    return put(txn, state, state.key.keep(key), state.value.encode(value), bits);
  }

  /**
   * Stores `[key, value]` pairs, all or none, and gives how many no flag has refused. It reads and
   * copies all of them first, so they may come from a range of this transaction.
   */
  putMany<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    entries: Iterable<readonly [key: InputOf<K>, value: InputOf<V>]>,
    flags?: PutFlags,
  ): number {
    const txn = stateOf(this);
    const state = dbStateOf(db);
    const bits = putBits(state, flags);
    txn.enter(state);
    return putStaged(txn, state, stageEntries(state, entries, bits));
  }

  /**
   * Changes some fields of a record, and leaves all else in it. Gives false if there is no such
   * record, or it does not meet `where`. If it throws, it has changed nothing.
   */
  update<K extends AnyCodec, V extends AnyCodec, P extends PropertyKey = never>(
    db: Database<K, V>,
    key: InputOf<K>,
    changes: ChangesOrFunction<V, P>,
    options?: UpdateOptions<V>,
  ): boolean {
    return update(stateOf(this), dbStateOf(db), key, changes, options);
  }

  /** Changes the records that `range` would give, all or none, and gives their number. */
  updateMany<
    K extends AnyCodec,
    V extends AnyCodec,
    const C = unknown,
    const J = unknown,
    P extends PropertyKey = never,
  >(db: Database<K, V>, query: Search<K, V, C, J>, changes: ChangesOrFunction<V, P>): number {
    return updateMany(stateOf(this), dbStateOf(db), query, changes);
  }

  /** Deletes a key with all its values, or one duplicate. Gives false if there was none. */
  delete<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
    value?: InputOf<V>,
  ): boolean {
    const txn = stateOf(this);
    const state = dbStateOf(db);
    return remove(txn, state, state.key.keep(key), duplicateToDelete(state, value));
  }

  /**
   * Deletes the entries that `range` would give, and gives their number. It needs a condition or a
   * bound, and none may be undefined. If a record is malformed, it deletes none.
   */
  deleteMany<K extends AnyCodec, V extends AnyCodec, const C = unknown, const J = unknown>(
    db: Database<K, V>,
    query: Search<K, V, C, J>,
  ): number {
    // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-assertion -- tsc needs it
    return deleteMany(stateOf(this), dbStateOf(db), query as object);
  }

  /**
   * Stores the `size` bytes that `fill` writes into a zeroed buffer, bypassing the value codec.
   * If `fill` throws, nothing is stored.
   */
  reserve<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
    size: number,
    fill: (bytes: Buffer) => void,
    flags?: PutFlags,
  ): boolean {
    const txn = stateOf(this);
    const state = dbStateOf(db);
    if (state.value.codec.compression)
      throw new LmviewError(
        'ERR_UNSUPPORTED',
        'reserve() stores plain bytes, so it takes no compressed database.',
      );
    const bits = putBits(state, flags);
    checkArgument('The size', integer(0, Number.MAX_SAFE_INTEGER), size);
    checkFunction('fill', fill);
    const keyBytes = state.key.keep(key);
    txn.enter(state);
    // Not LMDB's own page, which a write from within `fill` could free under the buffer.
    const bytes = Buffer.alloc(state.value.checkSize(size));
    checkNotAsync<void>(fill(bytes));
    isLiveArray(bytes);
    return put(txn, state, keyBytes, bytes, bits);
  }

  /** Deletes every entry. Clearing the root leaves the named databases. */
  clear<K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>): void {
    enterWrite(stateOf(this), dbStateOf(db));
    native.clear();
  }

  /** Deletes a named database. Its handles then throw `ERR_DB_DROPPED`, unless this rolls back. */
  drop<K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>): void {
    const state = dbStateOf(db);
    enterWrite(stateOf(this), state);
    if (state.slot.name === null) {
      throw invalidArgument('The database to drop', 'a named one (the root can be cleared)', null);
    }
    native.drop();
  }

  override cursor<K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>): WriteCursor<K, V> {
    return new WriteCursor(new CursorState(stateOf(this), dbStateOf(db)));
  }

  /**
   * Runs `fn` in a child transaction. If it throws, only its writes roll back. Meanwhile this
   * transaction throws `ERR_TXN_HAS_CHILD`.
   */
  nested<T>(this: UnlessKnownToBorrow<T>, fn: (txn: WriteTxn) => T | TxnResult<T>): T;
  nested<T>(fn: (txn: WriteTxn) => TxnResult<T>): T;
  nested<T>(fn: (txn: WriteTxn) => TxnResult<T>): T {
    const parent = stateOf(this);
    checkFunction('The callback', fn);
    const child = beginChild(parent);
    let result: T;
    try {
      result = runCallback<T>(child, () => fn(new WriteTxn(child)));
    } catch (error) {
      // A child that is no longer live was aborted with its parent.
      if (child.live) {
        parent.child = undefined;
        rollBack(child, { error });
      }
      throw error;
    }
    if (!child.live) throw txnEnded();
    parent.child = undefined;
    commit(child, parent);
    return result;
  }
}

function beginChild(parent: TxnState): TxnState {
  parent.select();
  if (!parent.env.canNest) {
    throw new LmviewError(
      'ERR_UNSUPPORTED',
      'LMDB has no nested transactions under writeMap. Open the env without it.',
    );
  }
  if (parent.depth >= MAX_NESTING) {
    throw new LmviewError('ERR_NESTING_TOO_DEEP', `Transactions nest at most ${MAX_NESTING} deep.`);
  }
  native.beginChild();
  const child = new TxnState(parent.env, registers[Reg.Handle], true, parent.depth + 1);
  parent.version++;
  return (parent.child = child);
}
