import type { AnyCodec, InputOf, OwnedOf } from '../codecs/codec.js';
import type { Codecs } from '../codecs/index.js';
import { invalidArgument, invalidThis } from '../errors.js';
import { takeInsides } from '../util/insides.js';
import type { lasting } from '../views/memory/lifetime.js';
import { rejecting } from '../util/rejecting.js';
import type {
  Aggregation,
  Answer,
  ArrowQuery,
  Grouped,
  GroupedAggregation,
  Measures,
  Totals,
} from './types/aggregates.js';
import type {
  BackgroundOptions,
  FindQuery,
  ColumnIndexOptions,
  IndexDifferences,
  IndexInfo,
  IndexOptions,
  Page,
  WordIndexOptions,
} from './types/query.js';
import type { NumberPathIn, Scope, ValuePathIn } from './types/scope.js';
import type { FindOptions, PageOf, Search } from './types/searches.js';
import type { Change, KeepChangesOptions, WatchOptions } from './types/changes.js';
import type { ChangesOrFunction, UpdateManyOptions, UpdateOptions } from './types/updates.js';
import { keepChanges } from './changes/log.js';
import { Watcher } from './changes/watcher.js';
import { ArrowStream } from './export/arrow-stream.js';
import { backfill } from './write/backfill.js';
import { Update, update } from './write/update.js';
import { aggregateInBackground, find, getManyInBackground } from './read/background.js';
import { type DbState, replicaHooks, statesOfHandles } from './state/db-state.js';
import type { DatabaseFlags, PutFlags } from './state/flags.js';
import type { TxnState } from './state/txn-state.js';
import { get, getOnce } from './read/lookups.js';
import { afterCommit, callbackTxnOf, runCallback } from './write/callbacks.js';
import { EntryJob, PutManyJob } from './write/jobs.js';
import { duplicateToDelete, put, putBits, remove } from './write/put-delete.js';
import { putStaged, stageEntries } from './write/staged-writes.js';
import { storeSchema } from './write/store-schema.js';
import type { WriteScheduler } from './write/scheduler.js';
import { createIndex, dropIndex, listIndexes, verifyIndex } from './indexes.js';
import { WriteFlag } from '../native/addon.js';

type AnyDatabase = Database<AnyCodec, AnyCodec>;

/**
 * A database of an env, typed by its key and value codecs. It stays valid until the env closes or
 * the database is dropped.
 */
export class Database<K extends AnyCodec = Codecs['string'], V extends AnyCodec = Codecs['bytes']> {
  declare readonly [lasting]: Record<never, never>;
  readonly #state: DbState;
  readonly #scheduler: WriteScheduler;

  /** @internal */
  static insides = {
    stateOf(this: void, db: AnyDatabase): DbState {
      try {
        return db.#state;
      } catch {
        throw invalidThis('Database');
      }
    },
    /** The transaction of the write callback that a call is within. */
    joinedTxn(this: void, db: AnyDatabase): TxnState | undefined {
      // A wrong `this` must reject, and not throw.
      return #state in Object(db) ? callbackTxnOf(db.#state.env) : undefined;
    },
    stateOfArgument(this: void, db: AnyDatabase): DbState {
      try {
        return db.#state;
      } catch {
        throw invalidArgument('The database', 'a handle from env.database()', db);
      }
    },
  };

  /** @internal */
  constructor(state: DbState, scheduler: WriteScheduler) {
    this.#state = state;
    this.#scheduler = scheduler;
    statesOfHandles.set(this, state);
  }

  /** Null for the root. */
  get name(): string | null {
    return stateOf(this).slot.name;
  }

  get flags(): Readonly<DatabaseFlags> {
    return stateOf(this).flags;
  }

  /**
   * Copies: reads the latest commit, or within a write callback that transaction. Undefined for a
   * missing key.
   */
  get(key: InputOf<K>): OwnedOf<V> | undefined {
    const db = stateOf(this);
    const txn = callbackTxnOf(db.env);
    if (txn) return get(txn, db, key, true) as OwnedOf<V> | undefined;
    const read = (db.env.isReplica && replicaHooks.get(db.env)?.get) || getOnce;
    return read(db, key) as OwnedOf<V> | undefined;
  }

  /** Copies: the values of the keys in the latest commit. Another thread waits for the disk. */
  getMany(keys: Iterable<InputOf<K>>): Promise<(OwnedOf<V> | undefined)[]> {
    return rejecting(
      () => getManyInBackground(stateOf(this), keys) as Promise<(OwnedOf<V> | undefined)[]>,
    );
  }

  /** Copies: a page of matching entries. Other threads search the snapshot of this moment. */
  find<const C = unknown, const J = unknown, const S = unknown, const T = unknown, W = unknown>(
    query?: FindOptions<K, V, C, J, S, T, W>,
  ): Promise<PageOf<K, V, C, J, S, T, W>>;
  /** `Parameters` and `ReturnType` see this form. */
  find(query?: FindQuery<K, V>): Promise<Page<K, V>>;
  find(query?: object): Promise<unknown> {
    return rejecting(() => find(stateOf(this), query));
  }

  /** As `ReadTxn#aggregate`, on other threads and the snapshot of this moment. */
  aggregate<
    const By extends ValuePathIn<Scope<V, C, J, U>>,
    const Sum extends NumberPathIn<Scope<V, C, J, U>> = never,
    const Avg extends NumberPathIn<Scope<V, C, J, U>> = never,
    const Min extends ValuePathIn<Scope<V, C, J, U>> = never,
    const Max extends ValuePathIn<Scope<V, C, J, U>> = never,
    const C = unknown,
    const J = unknown,
    const U = unknown,
    const D = unknown,
    const P = unknown,
  >(
    query: GroupedAggregation<
      K,
      V,
      C,
      J,
      U,
      By,
      Measures<Sum, Avg, Min, Max, D, P>,
      BackgroundOptions
    >,
  ): Promise<
    Answer<
      C,
      Grouped<Scope<V, C, J, U>, By> & Totals<Scope<V, C, J, U>, Measures<Sum, Avg, Min, Max, D, P>>
    >[]
  >;
  aggregate<
    const Sum extends NumberPathIn<Scope<V, C, J, U>> = never,
    const Avg extends NumberPathIn<Scope<V, C, J, U>> = never,
    const Min extends ValuePathIn<Scope<V, C, J, U>> = never,
    const Max extends ValuePathIn<Scope<V, C, J, U>> = never,
    const C = unknown,
    const J = unknown,
    const U = unknown,
    const D = unknown,
    const P = unknown,
  >(
    query?: Aggregation<K, V, C, J, U, Measures<Sum, Avg, Min, Max, D, P>, BackgroundOptions>,
  ): Promise<Answer<C, Totals<Scope<V, C, J, U>, Measures<Sum, Avg, Min, Max, D, P>>>>;
  aggregate(query?: object): Promise<unknown> {
    return rejecting(() => aggregateInBackground(stateOf(this), query));
  }

  /**
   * Copies: the query's records, or with `groupBy` or a measure its totals, as an Arrow IPC stream.
   * It reads the snapshot of this moment, and holds that until its loop ends.
   */
  toArrow<
    const By extends ValuePathIn<Scope<V, C, J, U>> = never,
    const Sum extends NumberPathIn<Scope<V, C, J, U>> = never,
    const Avg extends NumberPathIn<Scope<V, C, J, U>> = never,
    const Min extends ValuePathIn<Scope<V, C, J, U>> = never,
    const Max extends ValuePathIn<Scope<V, C, J, U>> = never,
    const C = unknown,
    const J = unknown,
    const U = unknown,
    const D = unknown,
    const P = unknown,
  >(query?: ArrowQuery<K, V, C, J, U, By, Measures<Sum, Avg, Min, Max, D, P>>): ArrowStream;
  toArrow(query?: object): ArrowStream {
    return new ArrowStream(stateOf(this), query);
  }

  /**
   * Queues a put, and resolves once it is durable. The key and value are copied at once.
   * Gives false if a flag refused it.
   *
   * Within a write callback it uses that transaction instead, as `putMany`, `update` and `delete` do.
   * It then throws if it fails, and rejects if the transaction rolls back.
   */
  put(key: InputOf<K>, value: InputOf<V>, flags?: PutFlags): Promise<boolean> {
    const txn = joinedTxn(this);
    if (txn) {
      const db = this.#state;
      const bits = putBits(db, flags);
      return afterCommit(txn, put(txn, db, db.key.keep(key), db.value.encode(value), bits));
    }
    return new Promise((resolve, reject) => {
      const db = stateOf(this);
      const bits = putBits(db, flags);
      this.#scheduler.add(
        new EntryJob(db, db.key.keep(key), db.value.keep(value), bits, resolve, reject),
      );
    });
  }

  /**
   * Queues `[key, value]` pairs to be stored in one transaction, all or none. They are read and
   * copied at once. Resolves once they are durable, with how many no flag has refused.
   */
  putMany(
    entries: Iterable<readonly [key: InputOf<K>, value: InputOf<V>]>,
    flags?: PutFlags,
  ): Promise<number> {
    const txn = joinedTxn(this);
    if (txn) {
      const db = this.#state;
      return afterCommit(txn, putStaged(txn, db, stageEntries(db, entries, putBits(db, flags))));
    }
    return new Promise((resolve, reject) => {
      const db = stateOf(this);
      db.env.checkWritable();
      const staged = stageEntries(db, entries, putBits(db, flags));
      this.#scheduler.add(new PutManyJob(db, staged, resolve, reject));
    });
  }

  /**
   * Queues changes to some fields of a record, and resolves once they are durable. All else in the
   * record stays. Gives false if there is no such record, or it does not meet `where`.
   */
  update<P extends PropertyKey = never>(
    key: InputOf<K>,
    changes: ChangesOrFunction<V, P>,
    options?: UpdateOptions<V>,
  ): Promise<boolean> {
    const joined = joinedTxn(this);
    if (joined) return afterCommit(joined, update(joined, this.#state, key, changes, options));
    return rejecting(() => {
      const db = stateOf(this);
      const [encoded, prepared] = [db.key.keep(key), new Update(db, changes, options)];
      return this.#scheduler.enqueue((txn) => runCallback(txn, () => prepared.apply(txn, encoded)));
    });
  }

  /**
   * Changes each matching record once, in short transactions beside other writers, and gives their
   * number. If it rejects, the error's `changed` counts those that it has changed.
   */
  updateMany<const C = unknown, const J = unknown, P extends PropertyKey = never>(
    query: Search<K, V, C, J>,
    changes: ChangesOrFunction<V, P>,
    options?: UpdateManyOptions,
  ): Promise<number> {
    return rejecting(() => backfill(stateOf(this), this.#scheduler, query, changes, options));
  }

  /** Queues a delete of a key, or of one duplicate, and resolves once it is durable. */
  delete(key: InputOf<K>, value?: InputOf<V>): Promise<boolean> {
    const txn = joinedTxn(this);
    if (txn) {
      const db = this.#state;
      return afterCommit(txn, remove(txn, db, db.key.keep(key), duplicateToDelete(db, value)));
    }
    return new Promise((resolve, reject) => {
      const db = stateOf(this);
      const [keyBytes, duplicate] = [db.key.keep(key), duplicateToDelete(db, value)];
      this.#scheduler.add(new EntryJob(db, keyBytes, duplicate, WriteFlag.Delete, resolve, reject));
    });
  }

  /**
   * Builds an index beside other writes, and resolves once queries can use it. It does nothing if
   * that index is ready, so call it at every start. The file holds it, and every writer keeps it.
   * An index of the same name with another definition stays in force until the new one is ready.
   */
  createIndex(
    name: string,
    options: IndexOptions<V> | ColumnIndexOptions<V> | WordIndexOptions<V>,
  ): Promise<void> {
    return rejecting(() => createIndex(stateOf(this), this.#scheduler, name, options));
  }

  /** Queues the removal of an index. Gives false if there was none. */
  dropIndex(name: string): Promise<boolean> {
    return rejecting(() => dropIndex(stateOf(this), this.#scheduler, name));
  }

  /** Its indexes, in the order of their names. */
  indexes(): IndexInfo[] {
    const db = stateOf(this);
    return this.#scheduler.inCurrentTxn((txn) => listIndexes(txn, db));
  }

  /** Compares an index with the records, on another thread. */
  verifyIndex(name: string): Promise<IndexDifferences> {
    return rejecting(() => verifyIndex(stateOf(this), name));
  }

  /**
   * Stores the schema and the key codec in the file, for the command line. It writes nothing if they
   * are as stored, so call it at every start. Rejects with `ERR_SCHEMA_MISMATCH`, and its `field`, if
   * stored records would read differently, or with `ERR_UNSUPPORTED` if it cannot describe a codec.
   *
   * @param options `force` stores it whatever the records hold.
   */
  storeSchema(options?: { force?: boolean }): Promise<void> {
    return rejecting(() => storeSchema(stateOf(this), this.#scheduler, options));
  }

  /**
   * Makes every writer log its changes to this database, for `watch`. The file holds the setting
   * and the log, so call it at every start. `false` ends it, and deletes the log.
   */
  keepChanges(options?: KeepChangesOptions | boolean): Promise<void> {
    return rejecting(() => keepChanges(stateOf(this), this.#scheduler, options));
  }

  /**
   * Copies: every committed change of every process, once and in order. While it waits, it keeps the
   * process alive. Its loop throws `ERR_CHANGES_GAP` if it would miss one.
   */
  watch(options?: WatchOptions<V>): Watcher<Change<K, V>> {
    return new Watcher(stateOf(this), options);
  }
}

const { stateOf, joinedTxn, stateOfArgument } = takeInsides(Database);

/** @internal */
export function dbStateOf(db: object): DbState {
  return stateOfArgument(db as AnyDatabase);
}
