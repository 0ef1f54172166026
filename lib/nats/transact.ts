// Transactions on a replica. The callback reads a local snapshot, and its batch expects all that it
// has read. So the log takes the batch only if those reads still hold.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Encoded, toBuffer } from '../codecs/codec.js';
import { codeOf, invalidThis } from '../errors.js';
import type { AnyCodec, Database, InputOf, OwnedOf, UpdateOptions } from '../index.js';
import {
  type ChangesOrFunction,
  type DbState,
  dbStateOf,
  decodeStored,
  duplicateToDelete,
  getStored,
  type TxnState,
  Update,
} from '../store/for-replicas.js';
import { aborted } from '../util/abort.js';
import type { Draft } from './batch.js';
import { Kind } from './log/message.js';

const MAX_BACKOFF_MILLISECONDS = 1000;

/** One run of a callback. */
export class Attempt {
  /** The stored value of each key that it has read or written, as it now sees it. */
  private readonly seen = new Map<string, Buffer | undefined>();

  constructor(
    private readonly snapshot: TxnState,
    private readonly draft: Draft,
  ) {}

  get(db: DbState, key: unknown): unknown {
    const stored = this.read(db, toBuffer(db.key.encode(key)));
    return stored && decodeStored(db.value, stored);
  }

  update(db: DbState, key: unknown, changes: unknown, options: object | undefined): boolean {
    const keyBytes = toBuffer(db.key.encode(key));
    const update = new Update(db, changes, options);
    const value = update.applyTo(this.snapshot, keyBytes, () => this.read(db, keyBytes));
    if (value) this.write(Kind.Put, db, keyBytes, value);
    return value !== undefined;
  }

  write(kind: Kind, db: DbState, key: Encoded, value: Encoded | undefined): void {
    this.draft.add(kind, db, key, value);
    this.seen.set(idOf(db, toBuffer(key)), value === undefined ? undefined : toBuffer(value));
  }

  private read(db: DbState, key: Buffer): Buffer | undefined {
    this.snapshot.enter(db);
    db.refuseDuplicates('read within transact()');
    const id = idOf(db, key);
    if (this.seen.has(id)) return this.seen.get(id);
    const stored = getStored(this.snapshot, db, key);
    this.draft.add(stored ? Kind.ExpectValue : Kind.ExpectNone, db, key, stored);
    this.seen.set(id, stored);
    return stored;
  }
}

const idOf = (db: DbState, key: Buffer): string => `${db.slot.dbi} ${key.toString('latin1')}`;

/** What the callback of `transact` reads and writes with. It reads its own writes. */
export class ReplicaTxn {
  readonly #attempt: Attempt;

  /** @internal */
  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  static #attemptOf(txn: ReplicaTxn): Attempt {
    try {
      return txn.#attempt;
    } catch {
      throw invalidThis("replica's transaction");
    }
  }

  /** Copies, as `db.get` does. The callback runs again if this key changes before the log takes its writes. */
  get<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
  ): OwnedOf<V> | undefined {
    return ReplicaTxn.#attemptOf(this).get(dbStateOf(db), key) as OwnedOf<V> | undefined;
  }

  put<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
    value: InputOf<V>,
  ): void {
    const state = dbStateOf(db);
    ReplicaTxn.#attemptOf(this).write(
      Kind.Put,
      state,
      state.key.keep(key),
      state.value.keep(value),
    );
  }

  /** As `WriteTxn#update`. It reads the key. */
  update<K extends AnyCodec, V extends AnyCodec, P extends PropertyKey = never>(
    db: Database<K, V>,
    key: InputOf<K>,
    changes: ChangesOrFunction<V, P>,
    options?: UpdateOptions<V>,
  ): boolean {
    return ReplicaTxn.#attemptOf(this).update(dbStateOf(db), key, changes, options);
  }

  /** Deletes a key with all its values, or one duplicate. It does not read the key. */
  delete<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
    value?: InputOf<V>,
  ): void {
    const state = dbStateOf(db);
    const kind = value === undefined ? Kind.Delete : Kind.DeleteDuplicate;
    ReplicaTxn.#attemptOf(this).write(
      kind,
      state,
      state.key.keep(key),
      duplicateToDelete(state, value),
    );
  }
}

/**
 * Only a conflict proves that a batch is void, so any other error ends it. The replica has applied
 * the log up to a void batch, and so the next run sees what was in the way.
 *
 * @param attempt Runs the callback at once, and gives its result and its batch's position.
 */
export async function retryConflicts<T>(
  attempt: () => [T, Promise<number>],
  timeout: number,
  signal: AbortSignal | undefined,
): Promise<{ result: T; position: number }> {
  const deadline = performance.now() + timeout;
  for (let conflicts = 0; ; conflicts++) {
    if (signal?.aborted) throw aborted(signal);
    const start = performance.now();
    const [result, written] = attempt();
    try {
      return { result, position: await written };
    } catch (error) {
      const now = performance.now();
      if (codeOf(error) !== 'ERR_CONFLICT' || now >= deadline) throw error;
      // Random waits of ever more round trips spread the writers out.
      const most = Math.min(
        (now - start) * 2 ** conflicts,
        MAX_BACKOFF_MILLISECONDS,
        deadline - now,
      );
      await sleep(Math.random() * most, undefined, { signal }).catch(() => undefined);
    }
  }
}
