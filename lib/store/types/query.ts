// The options and results of queries, typed by a database's codecs.
import type { AnyCodec, InputOf, IsJson, OwnedOf, ViewOf } from '../../codecs/codec.js';
import type { SearchText } from '../../query/compile/highlights.js';
import type { ColumnPath, IndexPath, PathTo, TextPath, ValueKind } from '../../query/paths.js';
import type {
  MessageWhere,
  PlainWhere,
  ValueCondition,
  WithPatterns,
} from '../../query/where-types.js';
import type { Json, Stored } from '../../schema/json-shape.js';
import type { Bytes } from '../../views/bytes.js';
import type { Borrowed } from '../../views/memory/lifetime.js';
import type { Text } from '../../views/text.js';
import type { Bounds } from '../read/bounds.js';
import type { Entry } from '../read/range.js';

export type AnyMessageView = Borrowed & { readonly $typeName: string };

/** A JSON value, or the object that a message codec decodes to. Another codec's values have no fields. */
export type ShapeOf<V extends AnyCodec> =
  IsJson<V> extends true
    ? Json<Stored<ViewOf<V>>>
    : ViewOf<V> extends AnyMessageView
      ? OwnedOf<V>
      : Record<never, never>;

type WhereFor<V extends AnyCodec, OfMessage> =
  IsJson<V> extends true
    ? OfMessage
    : ViewOf<V> extends Text | string
      ? ValueCondition<string>
      : ViewOf<V> extends Bytes
        ? ValueCondition<Uint8Array>
        : ViewOf<V> extends AnyMessageView
          ? OfMessage
          : never;

/**
 * A condition on the values of this codec. An interface can extend it, and so it has no paths into
 * maps at its top level. `Query<K, V>['where']` has those too.
 */
export type Where<V extends AnyCodec> = WhereFor<V, PlainWhere<ShapeOf<V>>>;

export type WhereWithMaps<V extends AnyCodec> = Where<V> | WhereFor<V, MessageWhere<ShapeOf<V>>>;

type Directions<Paths extends string> = { readonly [P in Paths]?: 'asc' | 'desc' };

/** The paths that are patterns: an empty object has all of a pattern's properties. */
type Patterns<P> = P extends string
  ? Record<never, never> extends Record<P, 0>
    ? P
    : never
  : never;

export type OrderOver<Paths extends string> = [Paths] extends [never]
  ? never
  : string extends Paths
    ? Directions<string>
    : WithPatterns<Directions<Exclude<Paths, Patterns<Paths>>>, Directions<Patterns<Paths>>>;

export type Order<V extends AnyCodec> = OrderOver<PathTo<ShapeOf<V>, ValueKind>>;

/** A search by words, in the values of this codec. */
export interface TextSearch<V extends AnyCodec> extends SearchText {
  /** Up to 16 paths to strings, or to lists of them. */
  fields: readonly TextPath<ShapeOf<V>>[];
  /** How many times a word counts in each field. By default once. */
  weights?: { readonly [P in TextPath<ShapeOf<V>>]?: number };
}

/** What every query takes, whatever its values are. */
export interface CommonOptions<K extends AnyCodec> extends Bounds<InputOf<K>> {
  /** From the page before, which `Database#find` gave for the same order. */
  after?: string;
  /** How many matching entries to skip. `limit` counts from there. */
  offset?: number;
  /** The query's budget in bytes. Past it comes `ERR_QUERY_LIMIT`. */
  maxMemory?: number;
}

/** Which entries to read, and in what order. The bounds apply to keys, and the rest to values. */
export interface Query<K extends AnyCodec, V extends AnyCodec> extends CommonOptions<K> {
  where?: WhereWithMaps<V>;
  /** Keeps the records that have some words. Without an `orderBy`, the best come first. */
  search?: TextSearch<V>;
  /** Ascending, unset comes first and NaN last. Ties go in key order. */
  orderBy?: Order<V> | readonly Order<V>[];
}

/** For queries that run off the JS thread. */
export interface BackgroundOptions {
  /** Rejects the promise with `ABORT_ERR`. */
  signal?: AbortSignal;
  /** The most threads to use. By default, what the machine has. */
  threads?: number;
}

export interface FindQuery<K extends AnyCodec, V extends AnyCodec>
  extends Query<K, V>, BackgroundOptions {}

export interface Page<K extends AnyCodec, V extends AnyCodec> {
  entries: Entry<OwnedOf<K>, OwnedOf<V>>[];
  /** URL-safe text for the next page, or undefined on the last. */
  after: string | undefined;
}

interface BuildOptions {
  /** Called after each step of a build. `done` goes up to `total`, the number of records. */
  onProgress?: (progress: { done: number; total: number }) => void;
  /** Rejects the promise with `ABORT_ERR`. The next `createIndex` goes on from there. */
  signal?: AbortSignal;
}

/** A tree index, which finds and sorts records by the values of its fields. */
export interface IndexOptions<V extends AnyCodec> extends BuildOptions {
  /** Up to 16 paths. One of them may be, or go through, a repeated field or an array. */
  fields: readonly IndexPath<ShapeOf<V>>[];
  /** Whether to refuse a second record with the same values. It ignores those with one unset. */
  unique?: boolean;
  /** With `'insensitive'`, text counts as the same whatever its case. */
  mode?: 'insensitive' | 'default';
  /** Deletes each record this many milliseconds after the time in its one field. */
  expireAfter?: number;
  /** What that time counts since 1970, if it is a number. */
  unit?: 's' | 'ms';
  columns?: undefined;
}

/** A column index, which speeds up the counts, aggregates, filters and sorts that read its paths. */
export interface ColumnIndexOptions<V extends AnyCodec> extends BuildOptions {
  /** Up to 256 paths. Each may be, or go through, one list or map. */
  columns: readonly ColumnPath<ShapeOf<V>>[];
  fields?: undefined;
  unique?: false;
  expireAfter?: undefined;
}

/** A word index, which speeds up each `search` in some or all of its fields. */
export interface WordIndexOptions<V extends AnyCodec> extends BuildOptions {
  /** Up to 16 paths to strings, or to lists of them. */
  words: readonly TextPath<ShapeOf<V>>[];
  fields?: undefined;
  columns?: undefined;
  unique?: false;
}

export interface IndexInfo {
  name: string;
  /** Its paths, whatever its kind. */
  fields: string[];
  /** Only a column index has this: the same paths. */
  columns?: string[];
  /** Only a word index has this: the same paths. */
  words?: string[];
  unique: boolean;
  /** Only an index that ignores case has this. */
  mode?: 'insensitive';
  /** Only an index whose records expire has these. */
  expireAfter?: number;
  unit?: 's' | 'ms';
  /** Only a ready index serves queries. A stale one has missed another program's writes. */
  state: 'building' | 'ready' | 'stale';
  entries: number;
  /** The index of the same name that is being built to take this one's place. */
  replacement?: IndexInfo;
}

/** How an index differs from one that is built anew. */
export interface IndexDifferences {
  missing: number;
  extra: number;
}
