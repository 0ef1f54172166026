// The options and results of queries, typed by a database's codecs.
import type { AnyCodec, InputOf, OwnedOf, ViewOf } from '../codecs/codec.js';
import type { IndexPath, NumberPath, TypeAt, ValueAt, ValuePath } from '../query/paths.js';
import type { MessageWhere, ValueCondition } from '../query/where-types.js';
import type { Bytes } from '../views/bytes.js';
import type { Borrowed } from '../views/memory/lifetime.js';
import type { Text } from '../views/text.js';
import type { Bounds } from './read/bounds.js';
import type { Entry } from './read/range.js';

/** The object that a message codec decodes to. Another codec's values have no fields. */
type ShapeOf<V extends AnyCodec> =
  ViewOf<V> extends Borrowed & { readonly $typeName: string } ? OwnedOf<V> : Record<never, never>;

/** A condition on the values of this codec. */
export type Where<V extends AnyCodec> =
  ViewOf<V> extends Text | string
    ? ValueCondition<string>
    : ViewOf<V> extends Bytes
      ? ValueCondition<Uint8Array>
      : ViewOf<V> extends Borrowed & { readonly $typeName: string }
        ? MessageWhere<OwnedOf<V>>
        : never;

export type ValuePathOf<V extends AnyCodec> = ValuePath<ShapeOf<V>>;
export type NumberPathOf<V extends AnyCodec> = NumberPath<ShapeOf<V>>;

type Order<V extends AnyCodec> = [ValuePathOf<V>] extends [never]
  ? never
  : { readonly [P in ValuePathOf<V>]?: 'asc' | 'desc' };

/** Which entries to read, and in what order. The bounds apply to keys, and the rest to values. */
export interface Query<K extends AnyCodec, V extends AnyCodec> extends Bounds<InputOf<K>> {
  where?: Where<V>;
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
  extends Query<K, V>, BackgroundOptions {
  /** From the page before. */
  after?: string;
}

export interface Page<K extends AnyCodec, V extends AnyCodec> {
  entries: Entry<OwnedOf<K>, OwnedOf<V>>[];
  /** URL-safe text for the next page, or undefined on the last. */
  after: string | undefined;
}

/** `limit` counts entries, and not groups. */
export interface Aggregation<
  K extends AnyCodec,
  V extends AnyCodec,
  Sum,
  Avg,
  Min,
  Max,
> extends Bounds<InputOf<K>> {
  where?: Where<V>;
  sum?: readonly Sum[];
  avg?: readonly Avg[];
  min?: readonly Min[];
  max?: readonly Max[];
}

type Asked<Name extends string, Paths, Values> = [Paths] extends [never]
  ? unknown
  : Record<Name, Values>;

type SumOf<Value> = [Value] extends [bigint] ? Value : number;

/** Of no values, a sum is 0 and the others are null. */
export type Totals<
  V extends AnyCodec,
  Sum extends string,
  Avg extends string,
  Min extends string,
  Max extends string,
> = { count: number } & Asked<'sum', Sum, { [P in Sum]: SumOf<ValueAt<ShapeOf<V>, P>> }> &
  Asked<'avg', Avg, { [P in Avg]: number | null }> &
  Asked<'min', Min, { [P in Min]: ValueAt<ShapeOf<V>, P> | null }> &
  Asked<'max', Max, { [P in Max]: ValueAt<ShapeOf<V>, P> | null }>;

/** Null where a value is unset, or a message on its path is. */
export interface Grouped<V extends AnyCodec, By extends string> {
  group: {
    [P in By]:
      | ValueAt<ShapeOf<V>, P>
      | (P extends `${string}.${string}`
          ? null
          : undefined extends TypeAt<ShapeOf<V>, P>
            ? null
            : never);
  };
}

/** How a query would run. */
export interface Explanation {
  /** The index that it would use, or null for a scan. */
  index: string | null;
  /** Whether it would have to sort. */
  sorts: boolean;
  /** For people. It may be reworded. */
  text: string;
}

export interface IndexOptions<V extends AnyCodec> {
  /** Up to 16 paths. One of them may be, or go through, a repeated field. */
  fields: readonly IndexPath<ShapeOf<V>>[];
  /** Whether to refuse a second record with the same values. It ignores those with one unset. */
  unique?: boolean;
  /** Called after each step of a build. `done` goes up to `total`, the number of records. */
  onProgress?: (progress: { done: number; total: number }) => void;
  /** Rejects the promise with `ABORT_ERR`. The next `createIndex` goes on from there. */
  signal?: AbortSignal;
}

export interface IndexInfo {
  name: string;
  fields: string[];
  unique: boolean;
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
