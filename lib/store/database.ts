import type { AnyCodec, InputOf, OwnedOf } from '../codecs/codec.js';
import type { Codecs } from '../codecs/index.js';
import { invalidArgument, invalidThis } from '../errors.js';
import { takeInsides } from '../insides.js';
import type { lasting } from '../views/memory/lifetime.js';
import { rejecting } from '../rejecting.js';
import type {
  Aggregation,
  BackgroundOptions,
  FindQuery,
  Grouped,
  IndexDifferences,
  IndexInfo,
  IndexOptions,
  NumberPathOf,
  Page,
  Totals,
  ValuePathOf,
} from './query-types.js';
import { aggregateInBackground, find, getManyInBackground } from './read/background.js';
import type { DbState } from './state/db-state.js';
import type { DatabaseFlags, PutFlags } from './state/flags.js';
import { getOnce } from './read/lookups.js';
import { duplicateToDelete, putBits } from './write/put-delete.js';
import type { WriteScheduler } from './write/scheduler.js';
import { createIndex, dropIndex, listIndexes, verifyIndex } from './indexes.js';
import { WriteFlag } from '../native.js';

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
  }

  /** Null for the root. */
  get name(): string | null {
    return stateOf(this).slot.name;
  }

  get flags(): Readonly<DatabaseFlags> {
    return stateOf(this).flags;
  }

  /** Copies: reads the latest commit in a transaction of its own. Undefined for a missing key. */
  get(key: InputOf<K>): OwnedOf<V> | undefined {
    return getOnce(stateOf(this), key) as OwnedOf<V> | undefined;
  }

  /** Copies: as `get` for each key, on the snapshot of this moment. Another thread waits for the disk. */
  getMany(keys: Iterable<InputOf<K>>): Promise<(OwnedOf<V> | undefined)[]> {
    return rejecting(
      () => getManyInBackground(stateOf(this), keys) as Promise<(OwnedOf<V> | undefined)[]>,
    );
  }

  /** Copies: a page of matching entries. Other threads search the snapshot of this moment. */
  find(query?: FindQuery<K, V>): Promise<Page<K, V>> {
    return rejecting(() => find(stateOf(this), query) as Promise<Page<K, V>>);
  }

  /** As `ReadTxn#aggregate`, on other threads and the snapshot of this moment. */
  aggregate<
    const By extends ValuePathOf<V>,
    const Sum extends NumberPathOf<V> = never,
    const Avg extends NumberPathOf<V> = never,
    const Min extends ValuePathOf<V> = never,
    const Max extends ValuePathOf<V> = never,
  >(
    query: Aggregation<K, V, Sum, Avg, Min, Max> & BackgroundOptions & { groupBy: readonly By[] },
  ): Promise<(Grouped<V, By> & Totals<V, Sum, Avg, Min, Max>)[]>;
  aggregate<
    const Sum extends NumberPathOf<V> = never,
    const Avg extends NumberPathOf<V> = never,
    const Min extends ValuePathOf<V> = never,
    const Max extends ValuePathOf<V> = never,
  >(
    query?: Aggregation<K, V, Sum, Avg, Min, Max> & BackgroundOptions,
  ): Promise<Totals<V, Sum, Avg, Min, Max>>;
  aggregate(query?: object): Promise<unknown> {
    return rejecting(() => aggregateInBackground(stateOf(this), query));
  }

  /**
   * Queues a put, and resolves once it is durable. The key and value are copied at once.
   * Gives false if a flag refused it.
   */
  put(key: InputOf<K>, value: InputOf<V>, flags?: PutFlags): Promise<boolean> {
    // As `rejecting`, whose closure would be a third of what a put allocates.
    try {
      const db = stateOf(this);
      const bits = putBits(db, flags);
      return this.#scheduler.enqueuePlain(db, db.key.keep(key), db.value.keep(value), bits);
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  /** Queues a delete of a key, or of one duplicate, and resolves once it is durable. */
  delete(key: InputOf<K>, value?: InputOf<V>): Promise<boolean> {
    return rejecting(() => {
      const db = stateOf(this);
      const keyBytes = db.key.keep(key);
      return this.#scheduler.enqueuePlain(
        db,
        keyBytes,
        duplicateToDelete(db, value),
        WriteFlag.Delete,
      );
    });
  }

  /**
   * Builds an index beside other writes, and resolves once queries can use it. It does nothing if
   * that index is ready, so call it at every start. The file holds it, and every writer keeps it.
   */
  createIndex(name: string, options: IndexOptions<V>): Promise<void> {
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
}

const { stateOf, stateOfArgument } = takeInsides(Database);

/** @internal */
export function dbStateOf(db: object): DbState {
  return stateOfArgument(db as AnyDatabase);
}
