// The options and results of aggregates.
import type { AnyCodec } from '../../codecs/codec.js';
import type { Kind } from '../../query/paths.js';
import type { Condition, ResultCondition, WhereOver } from '../../query/where-types.js';
import type { Json, JsonField, JsonItem } from '../../schema/json-shape.js';
import type { BackgroundOptions, OrderOver } from './query.js';
import type {
  AnyScope,
  Given,
  NumberPathIn,
  OrderedIn,
  PathIn,
  Scope,
  ValueIn,
  ValuePathIn,
} from './scope.js';
import type {
  Filtering,
  Inferring,
  Listed,
  OrderWith,
  Selecting,
  WrittenNames,
} from './searches.js';

/** The paths of four measures, and `countDistinct` and `percentile` as the caller wrote them. */
export interface Measures<Sum, Avg, Min, Max, D, P> {
  sum: Sum;
  avg: Avg;
  min: Min;
  max: Max;
  countDistinct: D;
  percentile: P;
}

type AnyMeasures = Measures<string, string, string, string, unknown, unknown>;

interface Written<C, J, U, D, P> extends WrittenNames<C, J> {
  unnest?: U | { path: U };
  countDistinct?: D;
  percentile?: P;
}

interface Unnest<S extends AnyScope> {
  readonly path: PathIn<S, 'list' | 'map'>;
}

/** `limit` and `offset` count entries, and not items or groups. */
interface Measuring<
  in out K extends AnyCodec,
  in out V extends AnyCodec,
  in out C,
  in out J,
  in out U,
  in out Sum,
  in out Avg,
  in out Min,
  in out Max,
> extends Filtering<K, V, C, J, U> {
  /** A list or a map, to have a row for each item. `where` keeps some of them, as `some` would. */
  unnest?:
    | PathIn<Scope<V, unknown, J>, 'list' | 'map'>
    | (Unnest<Scope<V, unknown, J>> & {
        readonly where?: ItemCondition<ValueIn<Scope<V, unknown, J>, U>>;
      });
  sum?: readonly Sum[];
  avg?: readonly Avg[];
  min?: readonly Min[];
  max?: readonly Max[];
  /** Exact. It skips unset values. */
  countDistinct?: readonly ValuePathIn<Scope<V, C, J, U>>[];
  /** For each path, numbers from 0 to 100. It interpolates, as SQL's `percentile_cont` does. */
  percentile?: Percentiles<NumberPathIn<Scope<V, C, J, U>>>;
}

type Percentiles<Paths extends string> = [Paths] extends [never]
  ? never
  : { readonly [P in Paths]?: readonly number[] };

type ItemCondition<F> = unknown extends F
  ? unknown
  : [F] extends [Json<infer T>]
    ? Condition<JsonField<JsonItem<T>>>
    : Condition<F> extends infer Filter
      ? Filter['some' & keyof Filter]
      : never;

type Asked<Name extends string, Paths, Values> = [Paths] extends [never]
  ? unknown
  : Record<Name, Values>;

/** Only a computed value can be either a number or a bigint. */
type SumIn<S extends AnyScope, P, Value = ValueIn<S, P>> = P extends keyof S['compute']
  ? [Value] extends [Json<unknown>]
    ? number
    : Value
  : [Value] extends [bigint]
    ? Value
    : number;

type Quantiles<Ranks> = { -readonly [Index in keyof Ranks]: number | null };

/** Of no values, a sum and a count are 0, and the others are null. */
export type Totals<S extends AnyScope, M extends AnyMeasures> = { count: number } & Asked<
  'sum',
  M['sum'],
  { [P in M['sum']]: SumIn<S, P> }
> &
  Asked<'avg', M['avg'], { [P in M['avg']]: number | null }> &
  Asked<'min', M['min'], { [P in M['min']]: OrderedIn<S, P> | null }> &
  Asked<'max', M['max'], { [P in M['max']]: OrderedIn<S, P> | null }> &
  Asked<
    'countDistinct',
    Listed<M['countDistinct']>,
    { [P in Listed<M['countDistinct']>]: number }
  > &
  Asked<
    'percentile',
    keyof Given<M['percentile']>,
    { [P in keyof M['percentile'] & string]: Quantiles<M['percentile'][P]> }
  >;

/** Null where a value is unset, or a message on its path is. */
export type Grouped<S extends AnyScope, By extends string> = Record<
  'group',
  { [P in By]: OrderedIn<S, P> }
>;

type IndexOf<Ranks> = Ranks extends readonly unknown[]
  ? number extends Ranks['length']
    ? `${number}`
    : keyof Ranks & `${number}`
  : never;

type RankPaths<P, Path = keyof P> = Path extends keyof P & string
  ? `${Path}.${IndexOf<P[Path]>}`
  : never;

/** The paths under each part of a group. */
interface Parts<By, M extends AnyMeasures> {
  group: By;
  sum: M['sum'];
  avg: M['avg'];
  min: M['min'];
  max: M['max'];
  countDistinct: Listed<M['countDistinct']>;
  percentile: RankPaths<M['percentile']>;
}

type GroupPath<Of, Part = keyof Of> = Part extends keyof Of & string
  ? `${Part}.${Of[Part] & string}`
  : never;

type PartCondition<S extends AnyScope, Part, P> = ResultCondition<
  Part extends 'group' | 'min' | 'max' ? ValueIn<S, P> : Part extends 'sum' ? SumIn<S, P> : number
>;

type GroupConditions<S extends AnyScope, Of> = { readonly count?: ResultCondition<number> } & {
  readonly [P in GroupPath<Of>]?: P extends `${infer Part}.${infer Rest}`
    ? PartCondition<S, Part, Rest>
    : never;
} & {
  readonly [Part in keyof Of as [Of[Part]] extends [never] ? never : Part]?: WhereOver<{
    readonly [P in Of[Part] & string]?: PartCondition<S, Part, P>;
  }>;
};

interface GroupsQuery<S extends AnyScope, Of> {
  readonly where?: WhereOver<GroupConditions<S, Of>>;
  /** Ties go in group order. */
  readonly orderBy?:
    OrderOver<'count' | GroupPath<Of>> | readonly OrderOver<'count' | GroupPath<Of>>[];
  readonly offset?: number;
  readonly limit?: number;
}

interface Grouping<in out S extends AnyScope, in out By, in out M extends AnyMeasures> {
  groupBy: readonly By[];
  /** A query on the groups, over 'count', 'group.PATH', 'sum.PATH', 'percentile.PATH.0' and so on. */
  groups?: GroupsQuery<S, Parts<By, M>>;
}

export type Aggregation<
  K extends AnyCodec,
  V extends AnyCodec,
  C,
  J,
  U,
  M extends AnyMeasures,
  More = unknown,
> = Inferring<
  C,
  Written<C, J, U, M['countDistinct'], M['percentile']>,
  Measuring<K, V, C, J, U, M['sum'], M['avg'], M['min'], M['max']> & More
>;

export type GroupedAggregation<
  K extends AnyCodec,
  V extends AnyCodec,
  C,
  J,
  U,
  By,
  M extends AnyMeasures,
  More = unknown,
> = Aggregation<K, V, C, J, U, M, Grouping<Scope<V, C, J, U>, By, M> & More>;

/** The options of `range` and those of `aggregate`. */
export type Explained<
  K extends AnyCodec,
  V extends AnyCodec,
  C,
  J,
  U,
  By,
  M extends AnyMeasures,
> = Aggregation<
  K,
  V,
  C,
  J,
  U,
  M,
  Partial<Grouping<Scope<V, C, J, U>, By, M>> & Pick<Selecting<K, V, C, J>, 'orderBy' | 'select'>
>;

/** What `toArrow` takes beside the options of `aggregate`. */
interface Exporting<
  in out V extends AnyCodec,
  in out C,
  in out J,
  in out U,
> extends BackgroundOptions {
  /** It sorts records, and not their items or groups. */
  orderBy?: OrderWith<V, C, J> | readonly OrderWith<V, C, J>[];
  /** The columns after the key. By default, the fields and then the joined and computed values. */
  select?: readonly PathIn<Scope<V, C, J, U>, Kind>[];
  /**
   * The unit of Timestamps, by default `'us'`. `'ns'` reaches only from 1677 to 2262. A time that
   * does not fit throws `ERR_OUT_OF_RANGE`, and is never rounded.
   */
  timeUnit?: 'ms' | 'us' | 'ns';
}

export type ArrowQuery<
  K extends AnyCodec,
  V extends AnyCodec,
  C,
  J,
  U,
  By,
  M extends AnyMeasures,
> = Aggregation<
  K,
  V,
  C,
  J,
  U,
  M,
  Partial<Grouping<Scope<V, C, J, U>, By, M>> & Exporting<V, C, J, U>
>;

/**
 * A query of type `any` gives `any`. The compiler also passes `any` when it works out how `Database`
 * varies with its codecs, and would take minutes to compare two results over unknown codecs.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- nothing is known of the query
export type Answer<C, Result> = 0 extends 1 & C ? any : Result;
