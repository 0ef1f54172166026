// The types of a message's paths, from the type of the object that it decodes to. A shape that is
// a `Json` has rules of its own.
import type {
  Json,
  JsonAt,
  JsonField,
  JsonKind,
  JsonPath,
  JsonPathTo,
  JsonPattern,
} from '../schema/json-shape.js';
import type { IsTimestamp } from '../schema/schema.js';

type Choice = { case: string | undefined };
type IsChoice<F> = [F] extends [Choice] ? ('$typeName' extends keyof F ? false : true) : false;

/** The members of protobuf-es's oneofs. */
type Member<Shape> = Extract<
  {
    [Name in keyof Shape]-?: IsChoice<Shape[Name]> extends true ? Shape[Name] : never;
  }[keyof Shape],
  { case: string; value: unknown }
>;

export type FieldName<Shape> =
  | Exclude<
      { [Name in keyof Shape]-?: IsChoice<Shape[Name]> extends true ? never : Name }[keyof Shape] &
        string,
      '$typeName' | '$unknown'
    >
  | Member<Shape>['case'];

export type FieldType<Shape, Name> = Name extends keyof Shape
  ? Shape[Name]
  : Extract<Member<Shape>, { case: Name }>['value'] | undefined;

type Primitive = string | number | bigint | boolean | Uint8Array;

/** Whether a field's type is a message: no scalar, list or map. */
export type IsMessage<F> = [F] extends [Primitive | readonly unknown[]]
  ? false
  : number extends keyof F
    ? false
    : true;

type HasFields<F> = [KindOf<F>] extends ['map'] ? false : IsMessage<F>;

/** A field's name, or names joined by dots. The types follow five of them. */
export type Path<Shape> = string extends keyof Shape
  ? string
  : [Shape] extends [Json<infer T>]
    ? JsonPath<T>
    : FieldPath<Shape>;

/** `Depth` only counts, so the compiler works out a message once for each depth that it is met at. */
type FieldPath<Shape, Depth extends unknown[] = []> = string extends keyof Shape
  ? string
  : Depth['length'] extends 5
    ? never
    : {
        [Name in FieldName<Shape>]:
          | Name
          | (HasFields<NonNullable<FieldType<Shape, Name>>> extends true
              ? `${Name}.${FieldPath<NonNullable<FieldType<Shape, Name>>, [...Depth, 0]>}`
              : never);
      }[FieldName<Shape>];

/** The paths to protobuf-es's oneofs, which only an update names. */
export type OneofPath<Shape, Depth extends unknown[] = []> = string extends keyof Shape
  ? never
  : Depth['length'] extends 5
    ? never
    : | Exclude<keyof Shape & string, FieldName<Shape> | '$typeName' | '$unknown'>
      | {
          [Name in FieldName<Shape>]: HasFields<NonNullable<FieldType<Shape, Name>>> extends true
            ? `${Name}.${OneofPath<NonNullable<FieldType<Shape, Name>>, [...Depth, 0]>}`
            : never;
        }[FieldName<Shape>];

/** The type of the field at the end of a path. */
export type TypeAt<Shape, P> = string extends keyof Shape
  ? Shape[keyof Shape]
  : [Shape] extends [Json<infer T>]
    ? JsonField<JsonAt<T, P>>
    : P extends FieldName<Shape>
      ? FieldType<Shape, P>
      : P extends `${infer Head}.${infer Rest}`
        ? TypeWithin<NonNullable<FieldType<Shape, Head>>, Rest>
        : never;

type TypeWithin<F, P> =
  KindOf<F> extends 'map' ? TypeInMap<F[keyof F], P> | undefined : TypeAt<F, P>;

/** The key of a message ends at a dot without a backslash. That of a scalar takes all the rest. */
type TypeInMap<Value, P> = [IsMessage<Value>, P] extends [true, `${infer Key}.${infer Rest}`]
  ? Key extends `${string}\\`
    ? TypeInMap<Value, Rest>
    : TypeAt<Value, Rest>
  : Value;

/** The keys of a `Record<string, T>` lack `number`, which those of an index signature have. */
export type IsKeyed<F> = string extends keyof F ? true : number extends keyof F ? true : false;

export type ValueKind = 'number' | 'text' | 'bytes' | 'scalar' | 'time';
export type Kind = ValueKind | 'list' | 'map' | 'message' | 'opaque';

/** What a query can do with a value of this type. One of type `any` is of every kind. */
export type KindOf<F> = 0 extends 1 & F
  ? Kind
  : [F] extends [Primitive]
    ? [F] extends [number | bigint]
      ? 'number'
      : [F] extends [string]
        ? 'text'
        : [F] extends [Uint8Array]
          ? 'bytes'
          : 'scalar'
    : [F] extends [Json<infer T>]
      ? JsonKind<T>
      : [F] extends [readonly unknown[]]
        ? 'list'
        : true extends IsKeyed<F>
          ? unknown extends F[keyof F]
            ? 'message' // Its fields are not known.
            : null extends F[keyof F]
              ? 'opaque' // A google.protobuf.Struct, which protobuf-es types as JSON.
              : 'map'
          : true extends IsTimestamp<F> | ([F] extends [Date] ? true : false)
            ? 'time'
            : 'message';

/**
 * The paths into maps, as patterns. The compiler matches each pattern with every other path of a
 * union, so the types follow only two names to a map, and one past its key.
 */
export type MapPath<Shape, Depth extends unknown[] = [0, 0, 0]> = string extends keyof Shape
  ? never
  : [Shape] extends [Json<infer T>]
    ? JsonPattern<T>
    : Depth['length'] extends 5
      ? never
      : {
          [
            Name in FieldName<Shape>
          ]: `${Name}.${MapPathWithin<NonNullable<FieldType<Shape, Name>>, [...Depth, 0]>}`;
        }[FieldName<Shape>];

type MapPathWithin<F, Depth extends unknown[]> =
  KindOf<F> extends 'map' ? string : KindOf<F> extends 'message' ? MapPath<F, Depth> : never;

/** The paths that go on from a map's key to the fields of its message. */
type PastKey<Shape, P = MapPath<Shape>> = P extends string
  ? KindOf<ValueAt<Shape, P>> extends 'message'
    ? `${P}.${FieldPath<ValueAt<Shape, P>, [0, 0, 0, 0]>}`
    : never
  : never;

/**
 * The paths to these kinds of value, also into maps. The `infer` keeps the compiler from looking
 * inside when it works out how `Database` varies with its codecs, which costs every program seconds.
 */
export type PathTo<Shape, Kinds> = [Shape, Kinds] extends [infer S, infer K]
  ? KnownPathTo<S, K>
  : never;

type KnownPathTo<Shape, Kinds> = string extends keyof Shape
  ? string
  : [Shape] extends [Json<infer T>]
    ? JsonPathTo<T, Kinds>
    : | FieldPathTo<Shape, Kinds>
      | OfKind<Shape, MapPath<Shape>, Kinds>
      | OfKind<Shape, PastKey<Shape>, Kinds>;

/** Asking each field for its kind costs far less than asking each of the paths that end at it. */
type FieldPathTo<Shape, Kinds, Depth extends unknown[] = []> = string extends keyof Shape
  ? OfKind<Shape, string, Kinds>
  : Depth['length'] extends 5
    ? never
    : {
        [Name in FieldName<Shape>]:
          | OfKind<Shape, Name, Kinds>
          | (HasFields<NonNullable<FieldType<Shape, Name>>> extends true
              ? `${Name}.${FieldPathTo<NonNullable<FieldType<Shape, Name>>, Kinds, [...Depth, 0]>}`
              : never);
      }[FieldName<Shape>];

type OfKind<Shape, P, Kinds> = P extends string
  ? [KindOf<ValueAt<Shape, P>> & Kinds] extends [never]
    ? never
    : P
  : never;

/** A wrapper's value, and any other type as it is. */
export type Unwrapped<F> = [F] extends [{ $typeName: infer Name }]
  ? [Name, F] extends [`google.protobuf.${string}Value`, { value: infer Value extends Primitive }]
    ? Value
    : F
  : [keyof F, F] extends ['value', { value?: infer Value extends Primitive }]
    ? Value
    : F;

/** What a path's value is compared, sorted and grouped as. */
export type ValueAt<Shape, P> =
  unknown extends TypeAt<Shape, P> ? TypeAt<Shape, P> : Unwrapped<NonNullable<TypeAt<Shape, P>>>;

/** The paths to one value that has an order, without those into maps. */
type ValuePath<Shape, P = Path<Shape>> = P extends string
  ? [ValueAt<Shape, P>] extends [Primitive]
    ? P
    : IsTimestamp<ValueAt<Shape, P>> extends true
      ? P
      : never
  : never;

type ItemPath<Item, P extends string> = [Unwrapped<Item>] extends [Primitive]
  ? P
  : IsTimestamp<Item> extends true
    ? P
    : `${P}.${ValuePath<Item>}`;

type FieldIndexPath<Shape, P = Path<Shape>> =
  | ValuePath<Shape, P>
  | (P extends string
      ? NonNullable<TypeAt<Shape, P>> extends readonly (infer Item)[]
        ? ItemPath<Item, P>
        : never
      : never);

/** The paths to a value, also in a map, to a list of values, or through a list of messages to one. */
export type IndexPath<Shape> = [Shape] extends [Json<infer T>]
  ? JsonPathTo<T, ValueKind | 'list', ValueKind>
  : FieldIndexPath<Shape> | PathTo<Shape, ValueKind>;

/** Those, and the paths to a whole map, and to a list of messages. */
export type ColumnPath<Shape> = IndexPath<Shape> | PathTo<Shape, ValueKind | 'list' | 'map'>;

type ListedTextPath<Shape, P = Path<Shape>> = P extends string
  ? NonNullable<TypeAt<Shape, P>> extends readonly (infer Item)[]
    ? [Unwrapped<Item>] extends [string]
      ? P
      : KindOf<Item> extends 'message'
        ? `${P}.${PathTo<Item, 'text'>}`
        : never
    : never
  : never;

/** The paths to a string, to a list of them, or through a list of messages to one. See `PathTo`. */
export type TextPath<Shape> = [Shape] extends [infer S]
  ? [S] extends [Json<infer T>]
    ? JsonPathTo<T, 'text' | 'list', 'text'>
    : PathTo<S, 'text'> | ListedTextPath<S>
  : never;
