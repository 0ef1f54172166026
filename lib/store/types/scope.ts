// The names that a query can use, and their types: fields, joins, the unnested item and computed
// values. In this folder C, J and U are the types of `compute`, `join` and `unnest` as the caller
// wrote them. An option that was left out is `unknown`, which has no keys.
import type { AnyCodec, IsJson, OwnedOf, ViewOf } from '../../codecs/codec.js';
import type {
  IsMessage,
  KindOf,
  MapPath,
  Path,
  PathTo,
  TypeAt,
  Unwrapped,
  ValueKind,
} from '../../query/paths.js';
import type {
  Condition,
  FieldConditions,
  KeyCondition,
  KeyConditions,
  ResultCondition,
  WhereOver,
} from '../../query/where-types.js';
import type { Json, JsonField, JsonItem, JsonScalar, Parsed } from '../../schema/json-shape.js';
import type { Bytes } from '../../views/bytes.js';
import type { Text } from '../../views/text.js';
import type { AnyMessageView, IndexOptions, ShapeOf } from './query.js';

export interface AnyScope {
  shape: unknown;
  joins: unknown;
  item: unknown;
  compute: unknown;
}

/** An option of type `any` counts as left out. The compiler passes `any` to compare two methods. */
export type Given<Option> = 0 extends 1 & Option ? unknown : Option;

export type Scope<V extends AnyCodec, C, J, U = unknown> = ScopeOf<
  ShapeOf<V>,
  Joins<Given<J>>,
  ItemIn<V, J, Given<U>>,
  Given<C>
>;

type ItemIn<V extends AnyCodec, J, U> = [U] extends [string]
  ? Record<
      U,
      ItemOf<NonNullable<StoredAt<ScopeOf<ShapeOf<V>, Joins<Given<J>>, unknown, unknown>, U>>>
    >
  : unknown;

interface ScopeOf<Shape, Targets, Item, C> {
  shape: Shape;
  joins: Targets;
  item: Item;
  compute: C;
}

/** The value codec of a join's database. `Database` imports these types, so they cannot name it. */
export type TargetOf<Join> = Join extends {
  from: { createIndex(name: string, options: IndexOptions<infer V>): unknown };
}
  ? V
  : never;

declare const opaque: unique symbol;

/** A joined value that a query can give, but cannot look into. */
interface Opaque<Owned> {
  [opaque]: Owned;
}

type Joined<V extends AnyCodec> =
  IsJson<V> extends true
    ? ShapeOf<V>
    : ViewOf<V> extends AnyMessageView | Text | Bytes | string
      ? OwnedOf<V>
      : Opaque<OwnedOf<V>>;

type Joins<J> = { [Name in keyof J]: Joined<TargetOf<J[Name]>> };

type ItemOf<F> = unknown extends F
  ? F
  : F extends Json<infer T>
    ? JsonField<JsonItem<T>>
    : F extends readonly (infer Item)[]
      ? Item
      : { key: string extends keyof F ? string : number; value: F[keyof F] };

/** With undefined where the value can be unset, or a message on its path can. */
type FieldAt<Shape, P> = unknown extends Shape
  ? Shape
  : [Shape] extends [Json<infer T> | undefined]
    ? TypeAt<Json<T>, P>
    : TypeAt<Shape, P> | (P extends `${string}.${string}` ? undefined : never);

/** The one of these names that a path is, or starts with. */
type RootOf<P, Name> = Name extends string
  ? P extends Name | `${Name}.${string}`
    ? Name
    : never
  : never;

type Under<Names, P, Name = RootOf<P, keyof Names>> = Name extends keyof Names & string
  ? P extends `${Name}.${infer Rest}`
    ? unknown extends Names[Name]
      ? Names[Name]
      : FieldAt<Names[Name], Rest>
    : Names[Name]
  : never;

type StoredAt<S extends AnyScope, P> = [RootOf<P, keyof S['item']>] extends [never]
  ? [RootOf<P, keyof S['joins']>] extends [never]
    ? FieldAt<S['shape'], P>
    : Under<S['joins'], P> | undefined
  : Under<S['item'], P>;

type Present<F> = unknown extends F ? F : Unwrapped<NonNullable<F>>;

// A `number` field may hold integers or floats, so it is both. With a bigint, an integer gives a
// bigint and a float gives a number.
declare const numeric: unique symbol;
interface Integer {
  [numeric]: 'integer';
}
interface Float {
  [numeric]: 'float';
}

type Classified<F> = unknown extends F
  ? F
  : F extends number
    ? number extends F
      ? Integer | Float
      : `${F}` extends `${bigint}`
        ? Integer
        : Float
    : F extends bigint
      ? bigint
      : F extends string
        ? string
        : F extends boolean
          ? boolean
          : F extends Json<infer T>
            ? ClassifiedJson<T>
            : F;

/** Every number is a double. A value that may be of several types stays a `Json`. */
type ClassifiedJson<T> = [T] extends [number | undefined]
  ? Float
  : [T] extends [string | undefined]
    ? Json<string>
    : Json<unknown extends T ? T : Extract<T, JsonScalar>>;

type Declassified<F> = unknown extends F ? F : F extends Integer | Float ? number : F;

/** The type that two operands or branches have in common. `never` is one that is always unset. */
type Common<A, B> = unknown extends A | B
  ? A | B
  : [A] extends [never]
    ? B
    : [B] extends [never]
      ? A
      : [Extract<A | B, Json<unknown>>] extends [never]
        ? Promoted<A, B>
        : Json<Plain<A | B>>;

type Plain<F> = F extends Json<infer T> ? T : F extends Integer | Float | bigint ? number : F;

/** Arithmetic reads only the numbers among JSON values. */
type Calculated<F> = unknown extends F ? F : F extends Json<unknown> ? Float : F;

type Promoted<A, B> = A extends Float ? A : B extends Float | bigint ? B : A;

type CommonOf<S extends AnyScope, List, Seen> = List extends readonly [infer First, ...infer Rest]
  ? Common<Evaluated<S, First, Seen>, CommonOf<S, Rest, Seen>>
  : List extends readonly (infer Each)[]
    ? Evaluated<S, Each, Seen>
    : never;

type Arithmetic = 'add' | 'subtract' | 'multiply' | 'modulo';

/** The type of an expression. `Seen` holds the names being worked out, so that a cycle ends. */
type Evaluated<S extends AnyScope, E, Seen> = unknown extends E
  ? never
  : E extends string
    ? E extends keyof S['compute']
      ? E extends Seen
        ? never
        : [S['compute'][E]] extends [infer Next]
          ? Evaluated<S, Next, Seen | E>
          : never
      : Classified<Present<StoredAt<S, E>>>
    : E extends number | bigint | boolean
      ? Classified<E>
      : E extends object
        ? { [Name in keyof E]-?: Operated<S, E, Name, Seen> }[keyof E]
        : never;

type Operated<S extends AnyScope, E, Name extends keyof E, Seen> = [E[Name]] extends [undefined]
  ? never
  : Name extends Arithmetic
    ? Calculated<CommonOf<S, E[Name], Seen>>
    : Name extends 'coalesce'
      ? CommonOf<S, E[Name], Seen>
      : Name extends 'bucket'
        ? Calculated<CommonOf<S, [E[Name], E[keyof E & 'size']], Seen>>
        : Name extends 'then'
          ? CommonOf<S, [E[Name], E[keyof E & 'else']], Seen>
          : Name extends 'value'
            ? Classified<E[Name]>
            : Name extends keyof FixedResults
              ? FixedResults[Name]
              : never;

interface FixedResults {
  divide: Float;
  length: Integer;
  byteLength: Integer;
  part: Integer;
  fold: string;
  truncate: Date;
}

type Revealed<F> = unknown extends F ? F : F extends Opaque<infer Owned> ? Owned : F;

/** The `infer` keeps the compiler from expanding an expression whose type is still generic. */
type Settled<F> = [F] extends [infer Known] ? Declassified<Known> : never;

/** `T`, hidden from inference: an annotated result would lead the compiler into every branch. */
export type Resolved<T> = [T] extends [infer Known] ? Known : never;

/** The value at a path, when it is set. A JSON value is still a `Json`. */
export type ValueIn<S extends AnyScope, P> = Resolved<
  P extends keyof S['compute']
    ? Settled<Evaluated<S, P, never>>
    : P extends keyof S['joins']
      ? Revealed<S['joins'][P]>
      : Present<StoredAt<S, P>>
>;

type UnsetIn<S extends AnyScope, P> = P extends keyof S['compute']
  ? null
  : undefined extends StoredAt<S, P>
    ? null
    : never;

type Selected<F> = unknown extends F
  ? F
  : F extends Json<infer T>
    ? Parsed<Exclude<T, undefined>>
    : F;

/** The value at a path, as `select` gives it: null if it is unset. */
export type ResultIn<S extends AnyScope, P> = Resolved<Selected<ValueIn<S, P>> | UnsetIn<S, P>>;

type Ordered<F> = unknown extends F ? F : F extends Json<infer T> ? OrderedJson<T> : F;
type OrderedJson<T> = unknown extends T ? T : T extends JsonScalar ? T : null;

/** The value at a path, as it is sorted and grouped. There a JSON array or object is unset. */
export type OrderedIn<S extends AnyScope, P> = Resolved<Ordered<ValueIn<S, P>> | UnsetIn<S, P>>;

type NameOfKind<Name, F, Kinds> = [KindOf<F> & Kinds] extends [never] ? never : Name;

/** What lies under a name: the fields of a message, and nothing for another value. */
type FieldsOf<F> = unknown extends F
  ? Record<string, F>
  : [F] extends [Json<infer T> | undefined]
    ? Json<T>
    : F extends Opaque<unknown>
      ? Record<never, never>
      : true extends IsMessage<F> | (KindOf<F> extends 'message' ? true : false)
        ? F
        : Record<never, never>;

type PathsUnder<Names, Kinds, Name = keyof Names> = Name extends keyof Names & string
  ? | NameOfKind<Name, Present<Names[Name]>, Kinds>
    | `${Name}.${PathTo<FieldsOf<Names[Name]>, Kinds>}`
  : never;

type ComputedNames<S extends AnyScope, Kinds, Name = keyof S['compute']> = Name extends string
  ? NameOfKind<Name, ValueIn<S, Name>, Kinds>
  : never;

type PathsOfItem<S extends AnyScope> = `${keyof S['item'] & string}.${string}`;

/** The keys of an unnested map give way to `key` and `value`. */
type OutsideItem<S extends AnyScope, Paths> = [keyof S['item']] extends [never]
  ? Paths
  : Exclude<Paths, PathsOfItem<S>>;

/** The paths and names of these kinds of value. */
export type PathIn<In extends AnyScope, Kinds> = [In] extends [infer S extends AnyScope]
  ? [
      | OutsideItem<S, PathTo<S['shape'], Kinds> | PathsUnder<S['joins'], Kinds>>
      | PathsUnder<S['item'], Kinds>
      | ComputedNames<S, Kinds>,
    ] extends [infer P extends string]
    ? P
    : never
  : never;

export type ValuePathIn<S extends AnyScope> = PathIn<S, ValueKind>;
export type NumberPathIn<S extends AnyScope> = PathIn<S, 'number'>;

type PlainUnder<Names, Name = keyof Names> = Name extends keyof Names & string
  ? | Name
    | (string extends keyof FieldsOf<Names[Name]>
        ? never
        : `${Name}.${Path<FieldsOf<Names[Name]>>}`)
  : never;

type PatternsUnder<Names, Name = keyof Names> = Name extends keyof Names & string
  ? `${Name}.${string extends keyof FieldsOf<Names[Name]> ? string : MapPath<FieldsOf<Names[Name]>>}`
  : never;

type ConditionUnder<F> = unknown extends F
  ? unknown
  : [NonNullable<F>] extends [Opaque<unknown>]
    ? null | { readonly equals?: null; readonly not?: null }
    : Condition<F>;

type ConditionsUnder<Names, Unset, Except = never> = {
  readonly [P in Exclude<PlainUnder<Names>, Except>]?: ConditionUnder<Under<Names, P> | Unset>;
};

type KeyConditionsUnder<Names> = {
  readonly [P in PatternsUnder<Names>]?: KeyCondition<Under<Names, P> | undefined>;
};

type ComputedConditions<S extends AnyScope> = {
  readonly [Name in keyof S['compute'] & string]?: ResultCondition<ValueIn<S, Name>>;
};

/** A query's own `where`, in which an unnested path is the whole list. */
export type EntryWhereIn<S extends AnyScope> = WhereOver<
  FieldConditions<S['shape']> & ConditionsUnder<S['joins'], undefined> & ComputedConditions<S>,
  KeyConditions<S['shape']> & KeyConditionsUnder<S['joins']>
>;

/** The condition of an `if`, in which an unnested path is the item. */
export type ItemWhereIn<S extends AnyScope> = WhereOver<
  FieldConditions<S['shape'], keyof S['item']> &
    ConditionsUnder<S['joins'], undefined, keyof S['item']> &
    ConditionsUnder<S['item'], never> &
    ComputedConditions<S>,
  Omit<KeyConditions<S['shape']> & KeyConditionsUnder<S['joins']>, PathsOfItem<S>> &
    KeyConditionsUnder<S['item']>
>;
