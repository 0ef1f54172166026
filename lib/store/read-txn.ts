import type { AnyCodec, InputOf, ViewOf } from '../codecs/codec.js';
import { invalidThis } from '../errors.js';
import { takeInsides } from '../util/insides.js';
import { native } from '../native/addon.js';
import type { borrowed, BorrowedIterator } from '../views/memory/lifetime.js';
import { changePosition } from './changes/log.js';
import { Cursor } from './cursor.js';
import { CursorState } from './read/cursor-state.js';
import { type Database, dbStateOf } from './database.js';
import { compare, get, getMany, has, encodeKeys } from './read/lookups.js';
import { aggregate, count, openSearch, SELECTION } from './read/queries.js';
import { type Entry, iterate, Want } from './read/range.js';
import type { TxnState } from './state/txn-state.js';
import type {
  Aggregation,
  Answer,
  Explained,
  Grouped,
  GroupedAggregation,
  Measures,
  Totals,
} from './types/aggregates.js';
import { explain, type Explanation } from './read/explain.js';
import type { NumberPathIn, Scope, ValuePathIn } from './types/scope.js';
import type { Scored, Search, SelectedOr, SelectingSearch } from './types/searches.js';

/** The shape of one database's tree. */
export interface Stat {
  pageSize: number;
  depth: number;
  branchPages: number;
  leafPages: number;
  overflowPages: number;
  /** With every duplicate, and in the root with the names of the other databases. */
  entries: number;
}

/**
 * One snapshot of an env. What it gives borrows if the database's codec does. Once it has ended,
 * it and its views throw `ERR_TXN_ENDED`.
 */
export class ReadTxn {
  declare readonly [borrowed]: true;
  #state: TxnState;

  /** @internal */
  static insides = {
    stateOf(this: void, txn: ReadTxn): TxnState {
      try {
        return txn.#state;
      } catch {
        throw invalidThis('transaction');
      }
    },
    replaceState(this: void, txn: ReadTxn, state: TxnState): void {
      txn.#state = state;
    },
  };

  /** @internal */
  constructor(state: TxnState) {
    this.#state = state;
  }

  /** The commit that it reads, or for a write the one that it will be. */
  get id(): number {
    return stateOf(this).id;
  }

  /** Undefined for a missing key. Among duplicates, the first. */
  get<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
  ): ViewOf<V> | undefined {
    return get(stateOf(this), dbStateOf(db), key, false) as ViewOf<V> | undefined;
  }

  has<K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>, key: InputOf<K>): boolean {
    return has(stateOf(this), dbStateOf(db), key);
  }

  /** As `get` for each key, in the keys' order, and faster. */
  getMany<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    keys: Iterable<InputOf<K>>,
  ): (ViewOf<V> | undefined)[] {
    const txn = stateOf(this);
    const state = dbStateOf(db);
    return getMany(txn, state, encodeKeys(state, keys), false) as (ViewOf<V> | undefined)[];
  }

  /**
   * The entries that match, with one for each duplicate. In a write transaction it goes on
   * from the last entry that it gave, and sees the writes made meanwhile. With `select`, each
   * value is a copy.
   */
  range<
    K extends AnyCodec,
    V extends AnyCodec,
    const C = unknown,
    const J = unknown,
    const S = unknown,
    W = unknown,
  >(
    db: Database<K, V>,
    query?: SelectingSearch<K, V, C, J, S, W>,
  ): BorrowedIterator<Scored<Entry<ViewOf<K>, SelectedOr<ViewOf<V>, Scope<V, C, J>, S>>, W>> {
    return iterate(openSearch(stateOf(this), dbStateOf(db), query, SELECTION), Want.Entries);
  }

  /** The key of each entry of `range`, so a key comes once for each duplicate. */
  keys<K extends AnyCodec, V extends AnyCodec, const C = unknown, const J = unknown>(
    db: Database<K, V>,
    query?: Search<K, V, C, J>,
  ): BorrowedIterator<ViewOf<K>> {
    return iterate(openSearch(stateOf(this), dbStateOf(db), query), Want.Keys);
  }

  /** The value of each entry of `range`. */
  values<
    K extends AnyCodec,
    V extends AnyCodec,
    const C = unknown,
    const J = unknown,
    const S = unknown,
  >(
    db: Database<K, V>,
    query?: SelectingSearch<K, V, C, J, S, unknown>,
  ): BorrowedIterator<SelectedOr<ViewOf<V>, Scope<V, C, J>, S>> {
    return iterate(openSearch(stateOf(this), dbStateOf(db), query, SELECTION), Want.Values);
  }

  /** How many entries `range` would give. */
  count<K extends AnyCodec, V extends AnyCodec, const C = unknown, const J = unknown>(
    db: Database<K, V>,
    query?: Search<K, V, C, J>,
  ): number {
    return count(stateOf(this), dbStateOf(db), query);
  }

  /** Copies: the count and the measures of each group of matching entries, sorted by group. */
  aggregate<
    K extends AnyCodec,
    V extends AnyCodec,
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
    db: Database<K, V>,
    query: GroupedAggregation<K, V, C, J, U, By, Measures<Sum, Avg, Min, Max, D, P>>,
  ): Answer<
    C,
    Grouped<Scope<V, C, J, U>, By> & Totals<Scope<V, C, J, U>, Measures<Sum, Avg, Min, Max, D, P>>
  >[];
  /** Copies: the count and the measures of all matching entries. */
  aggregate<
    K extends AnyCodec,
    V extends AnyCodec,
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
    db: Database<K, V>,
    query?: Aggregation<K, V, C, J, U, Measures<Sum, Avg, Min, Max, D, P>>,
  ): Answer<C, Totals<Scope<V, C, J, U>, Measures<Sum, Avg, Min, Max, D, P>>>;
  aggregate(db: object, query?: object): unknown {
    return aggregate(stateOf(this), dbStateOf(db), query);
  }

  /** How `range` or `aggregate` would run this query. */
  explain<
    K extends AnyCodec,
    V extends AnyCodec,
    const C = unknown,
    const J = unknown,
    const U = unknown,
    const By extends ValuePathIn<Scope<V, C, J, U>> = never,
    const Sum extends NumberPathIn<Scope<V, C, J, U>> = never,
    const Avg extends NumberPathIn<Scope<V, C, J, U>> = never,
    const Min extends ValuePathIn<Scope<V, C, J, U>> = never,
    const Max extends ValuePathIn<Scope<V, C, J, U>> = never,
    const D = unknown,
    const P = unknown,
  >(
    db: Database<K, V>,
    query?: Explained<K, V, C, J, U, By, Measures<Sum, Avg, Min, Max, D, P>>,
  ): Explanation {
    return explain(stateOf(this), dbStateOf(db), query);
  }

  /**
   * Where this transaction stands in a database's changes. A `watch` after it gives just those that
   * this transaction does not see.
   */
  changePosition<K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>): string {
    return changePosition(stateOf(this), dbStateOf(db));
  }

  cursor<K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>): Cursor<K, V> {
    return new Cursor(new CursorState(stateOf(this), dbStateOf(db)));
  }

  stat<K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>): Stat {
    stateOf(this).enter(dbStateOf(db));
    return { ...native.stat() } as Stat;
  }

  /** -1, 0 or 1, in the database's own order of keys. */
  compareKeys<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    a: InputOf<K>,
    b: InputOf<K>,
  ): number {
    const txn = stateOf(this);
    const state = dbStateOf(db);
    return compare(txn, state, state.key.keep(a), state.key.keep(b), false);
  }

  /** -1, 0 or 1, in a `dupSort` database's own order of duplicates. */
  compareValues<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    a: InputOf<V>,
    b: InputOf<V>,
  ): number {
    const txn = stateOf(this);
    const state = dbStateOf(db);
    state.require('dupSort', 'compareValues()');
    return compare(txn, state, state.value.keep(a), state.value.keep(b), true);
  }
}

const { stateOf, replaceState } = takeInsides(ReadTxn);

/** @internal */
export function txnStateOf(txn: ReadTxn): TxnState {
  return stateOf(txn);
}

/** @internal */
export function setTxnState(txn: ReadTxn, state: TxnState): void {
  replaceState(txn, state);
}
