// The options and results of the queries that give entries. S, T and W are the types of `select`,
// `total` and `search` as the caller wrote them.
import type { AnyCodec, IsJson, OwnedOf, ViewOf } from '../../codecs/codec.js';
import type { Kind } from '../../query/paths.js';
import type { Entry } from '../read/range.js';
import type { Computations, JoinOptions } from './expressions.js';
import type {
  AnyMessageView,
  BackgroundOptions,
  CommonOptions,
  Order,
  OrderOver,
  Page,
  TextSearch,
  WhereWithMaps,
} from './query.js';
import type {
  AnyScope,
  EntryWhereIn,
  Given,
  PathIn,
  Resolved,
  ResultIn,
  Scope,
  TargetOf,
  ValuePathIn,
} from './scope.js';

/**
 * `Options`, for any `C` that a call can have. The compiler infers from both branches, so `Written`
 * catches what the caller wrote. It then checks against `Options` alone: in an intersection with
 * `Written`, a misspelt property would be a known one.
 */
export type Inferring<C, Written, Options> = [C] extends [never]
  ? Written
  : 0 extends 1 & C
    ? object
    : Options;

export interface WrittenNames<C, J> {
  compute?: C;
  join?: J;
}

/** Without names, the types are those of `Query`, which code that is generic over codecs has. */
type WhereWith<V extends AnyCodec, C, J, U> = [keyof C | keyof J] extends [never]
  ? WhereWithMaps<V>
  : | EntryWhereIn<Scope<V, C, J, U>>
    | (IsJson<V> extends true
        ? never
        : ViewOf<V> extends AnyMessageView
          ? never
          : WhereWithMaps<V>);

export type OrderWith<V extends AnyCodec, C, J> = [keyof C | keyof J] extends [never]
  ? Order<V>
  : OrderOver<ValuePathIn<Scope<V, C, J>>>;

// `in out` spares the compiler from working out variances, which takes it minutes.
export interface Filtering<
  in out K extends AnyCodec,
  in out V extends AnyCodec,
  in out C,
  in out J,
  in out U = unknown,
> extends CommonOptions<K> {
  where?: WhereWith<V, C, J, U>;
  /** Keeps the records that have some words. Without an `orderBy`, the best come first. */
  search?: TextSearch<V>;
  /** Values by name, which serve wherever a path does. Each may use earlier ones. */
  compute?: Computations<Scope<V, C, J, U>>;
  /** Records found by key, by name. Where there is none, the name is unset. */
  join?: JoinOptions<Scope<V, C, J, U>>;
}

interface Ordering<
  in out K extends AnyCodec,
  in out V extends AnyCodec,
  in out C,
  in out J,
> extends Filtering<K, V, C, J> {
  /** Ascending, unset comes first and NaN last. Ties go in key order. */
  orderBy?: OrderWith<V, C, J> | readonly OrderWith<V, C, J>[];
}

export interface Selecting<
  in out K extends AnyCodec,
  in out V extends AnyCodec,
  in out C,
  in out J,
> extends Ordering<K, V, C, J> {
  /** Makes each value an object with a copy of just these paths, and null for unset. */
  select?: readonly PathIn<Scope<V, C, J>, Kind>[];
}

interface Finding<in out K extends AnyCodec, in out V extends AnyCodec, in out C, in out J>
  extends Selecting<K, V, C, J>, BackgroundOptions {
  /** Whether to count all matches too, whatever `after`, `offset` and `limit` are. */
  total?: boolean;
}

export type Search<K extends AnyCodec, V extends AnyCodec, C, J> = Inferring<
  C,
  WrittenNames<C, J>,
  Ordering<K, V, C, J>
>;

export type SelectingSearch<K extends AnyCodec, V extends AnyCodec, C, J, S, W> = Inferring<
  C,
  WrittenNames<C, J> & { select?: S; search?: W },
  Selecting<K, V, C, J>
>;

export type FindOptions<K extends AnyCodec, V extends AnyCodec, C, J, S, T, W> = Inferring<
  C,
  WrittenNames<C, J> & { select?: S; total?: T; search?: W },
  Finding<K, V, C, J>
>;

/** The paths of an option that lists them. */
export type Listed<List> = 0 extends 1 & List
  ? never
  : List extends readonly (infer P extends string)[]
    ? P
    : never;

export type SelectedOr<Whole, In extends AnyScope, S> = [Listed<S>] extends [never]
  ? Whole
  : { [P in Listed<S>]: ResultIn<In, P> };

interface JoinedEntry<Key, Value, J> extends Entry<Key, Value> {
  /** Undefined where a join has found no record. */
  readonly joined: { -readonly [Name in keyof J & string]: OwnedOf<TargetOf<J[Name]>> | undefined };
}

interface PageWith<Item> {
  entries: Item[];
  /** URL-safe text for the next page, or undefined on the last. */
  after: string | undefined;
}

type Counted<T> = unknown extends T
  ? unknown
  : [T] extends [true]
    ? { total: number }
    : true extends T
      ? { total?: number }
      : unknown;

/** An entry, with a score if the query names a search. */
export type Scored<Item, W> = unknown extends W
  ? Item
  : Item & {
      /** BM25: the higher, the better the record matches. */
      readonly score: number;
    };

export type PageOf<K extends AnyCodec, V extends AnyCodec, C, J, S, T, W> = Resolved<
  Counted<T> &
    ([Listed<S>] extends [never]
      ? [keyof Given<J>] extends [never]
        ? unknown extends W
          ? Page<K, V>
          : PageWith<Scored<Entry<OwnedOf<K>, OwnedOf<V>>, W>>
        : PageWith<Scored<JoinedEntry<OwnedOf<K>, OwnedOf<V>, J>, W>>
      : PageWith<Scored<Entry<OwnedOf<K>, SelectedOr<never, Scope<V, C, J>, S>>, W>>)
>;
