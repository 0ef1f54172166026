// The type of a `where`, from the type of the object that a message decodes to, or of a JSON value.
import type {
  IsPattern,
  Json,
  JsonItem,
  JsonName,
  JsonScalar,
  JsonWithin,
} from '../schema/json-shape.js';
import type { Bytes } from '../views/bytes.js';
import type { BorrowedArray } from '../views/memory/lifetime.js';
import type { Text } from '../views/text.js';
import type { IsMessage, KindOf, MapPath, Path, TypeAt, Unwrapped } from './paths.js';
import type { IsTimestamp } from '../schema/schema.js';

interface Logic<Part> {
  readonly AND?: readonly Part[];
  readonly OR?: readonly Part[];
  readonly NOT?: Part;
}

/** `Unset` is null for a field whose getter can give undefined. */
interface ValueFilter<T, Unset> {
  readonly equals?: T | Unset;
  readonly not?: T | Unset | this;
  readonly in?: readonly (T | Unset)[];
  readonly notIn?: readonly (T | Unset)[];
  readonly lt?: T;
  readonly lte?: T;
  readonly gt?: T;
  readonly gte?: T;
  readonly AND?: readonly (T | Unset | this)[];
  readonly OR?: readonly (T | Unset | this)[];
  readonly NOT?: T | Unset | this;
}

interface RunFilter<T, Unset> extends ValueFilter<T, Unset> {
  readonly contains?: T;
  readonly startsWith?: T;
  readonly endsWith?: T;
}

interface TextFilter<Unset> extends RunFilter<string | Text, Unset> {
  /** 'insensitive' matches as a RegExp with the flags `iu`. It leaves lt, lte, gt and gte alone. */
  readonly mode?: 'default' | 'insensitive';
}

/** What a value of this type is compared with. An enum also takes its names. */
type Operand<F> = [F] extends [string]
  ? string | Text
  : [F] extends [Uint8Array]
    ? Uint8Array | Bytes | BorrowedArray | string
    : [F] extends [bigint]
      ? bigint | number
      : [F] extends [number]
        ? `${number}` extends `${F}`
          ? number
          : number | string
        : [F] extends [boolean]
          ? boolean
          : IsTimestamp<F> extends true
            ? Date | { readonly seconds: bigint | number; readonly nanos?: number }
            : never;

export type ValueCondition<F, Unset = never> =
  | Operand<F>
  | Unset
  | ([F] extends [string]
      ? TextFilter<Unset>
      : [F] extends [Uint8Array]
        ? RunFilter<Operand<F>, Unset>
        : ValueFilter<Operand<F>, Unset>);

interface Quantifiers<Item> {
  readonly isEmpty?: boolean;
  readonly some?: Item;
  readonly every?: Item;
  readonly none?: Item;
  readonly AND?: readonly this[];
  readonly OR?: readonly this[];
  readonly NOT?: this;
}

interface ListFilter<Item> extends Quantifiers<Condition<Item>> {
  readonly has?: Operand<Unwrapped<Item>>;
  readonly hasSome?: readonly Operand<Unwrapped<Item>>[];
  readonly hasEvery?: readonly Operand<Unwrapped<Item>>[];
}

/** Keys other than 32-bit integers are typed as strings, whatever they are. */
type KeyOperand<Key> = [Key] extends [number] ? number : string | Text | bigint | boolean;

interface EntryWhere<Key, Value> extends Logic<EntryWhere<Key, Value>> {
  readonly key?: ValueCondition<Key> | KeyOperand<Key> | ValueFilter<KeyOperand<Key>, never>;
  readonly value?: Condition<Value>;
}

interface MapFilter<Key, Value> extends Quantifiers<EntryWhere<Key, Value>> {
  readonly has?: KeyOperand<Key>;
}

interface Presence<Where> {
  readonly equals?: null;
  readonly not?: null | Where;
}

/** For messages whose fields the compiler does not know. */
type AnyWhere = { readonly [path: string]: unknown };

type ConditionOn<F, Unset> = [F] extends [readonly (infer Item)[]]
  ? ListFilter<Item>
  : [Operand<Unwrapped<F>>] extends [never]
    ? IsMessage<F> extends true
      ? MessageWhere<F> | Presence<MessageWhere<F>> | Unset
      : null extends F[keyof F]
        ? AnyWhere | Unset // A google.protobuf.Struct, which protobuf-es types as JSON.
        : MapFilter<string extends keyof F ? string : number, F[keyof F]>
    : ValueCondition<Unwrapped<F>, Unset> | (IsMessage<F> extends true ? MessageWhere<F> : never);

/** A union of literals takes only its members. */
type JsonOperand<T> = unknown extends T
  ? JsonScalar | Text | Date
  : T extends string
    ? T | Text | (IsPattern<T> extends true ? Date : never)
    : Extract<T, JsonScalar>;

/** A bound need not be one of the literals. */
type JsonBound<T> = T extends string
  ? string | Text | Date
  : T extends number
    ? number
    : T extends boolean
      ? boolean
      : never;

type JsonEqual<T> = undefined extends T ? JsonOperand<T> | null : JsonOperand<T>;

interface JsonFilter<T> extends Logic<JsonCondition<T>> {
  readonly equals?: JsonEqual<T>;
  readonly not?: JsonCondition<T>;
}

interface JsonValueFilter<T> {
  readonly in?: readonly JsonEqual<T>[];
  readonly notIn?: readonly JsonEqual<T>[];
  readonly lt?: JsonBound<T>;
  readonly lte?: JsonBound<T>;
  readonly gt?: JsonBound<T>;
  readonly gte?: JsonBound<T>;
}

type JsonTextFilter = Pick<TextFilter<never>, 'contains' | 'startsWith' | 'endsWith' | 'mode'>;

interface JsonListFilter<Item> {
  readonly has?: JsonOperand<Item>;
  readonly hasSome?: readonly JsonOperand<Item>[];
  readonly hasEvery?: readonly JsonOperand<Item>[];
  readonly isEmpty?: boolean;
  readonly some?: JsonCondition<Item>;
  readonly every?: JsonCondition<Item>;
  readonly none?: JsonCondition<Item>;
}

/** In a nested `where`, these are never the names of properties. */
type JsonOperator = keyof TextFilter<never> | keyof JsonListFilter<never>;

type IfAny<Members, Filter> = [Members] extends [never] ? unknown : Filter;

/** On the properties that have an operator's name. */
type EscapedConditions<T> = {
  readonly [P in JsonName<T> & JsonOperator as `\\${P}`]?: Condition<TypeAt<Json<T>, P>>;
};

/** A union takes the operators of each of its members. */
type JsonCondition<T> = unknown extends T
  ? unknown
  : | JsonEqual<T>
    | WithPatterns<
        JsonFilter<T> &
          IfAny<Extract<T, JsonScalar>, JsonValueFilter<T>> &
          IfAny<Extract<T, string>, JsonTextFilter> &
          IfAny<JsonItem<T>, JsonListFilter<JsonItem<T>>> &
          IfAny<JsonName<T>, FieldConditions<Json<T>, JsonOperator>> &
          IfAny<JsonName<T> & JsonOperator, EscapedConditions<T>>,
        KeyConditions<Json<T>>
      >;

export type Condition<F> = unknown extends F
  ? unknown
  : [F] extends [Json<infer T> | undefined]
    ? JsonCondition<T | Extract<F, undefined>>
    : ConditionOn<NonNullable<F>, undefined extends F ? null : null extends F ? null : never>;

/** The conditions on each path but those of `Except`. */
export type FieldConditions<Shape, Except = never> = string extends keyof Shape
  ? AnyWhere
  : { readonly [P in Exclude<Path<Shape>, Except>]?: Condition<TypeAt<Shape, P>> };

interface NotAScalar {
  readonly valueOf?: () => object;
}

/** Where two patterns match a path, the compiler lets any scalar pass for a filter of options. */
type Overlapping<C> = unknown extends C
  ? C
  : C extends JsonScalar | Text | Date | null
    ? C
    : C & NotAScalar;

/**
 * A pattern cannot tell a key from a key and a field. So a map of messages takes anything, and a JSON
 * object takes what any value within it does.
 */
export type KeyCondition<F> = unknown extends F
  ? unknown
  : [F] extends [Json<infer T> | undefined]
    ? Overlapping<JsonCondition<JsonWithin<T> | undefined>>
    : KindOf<NonNullable<F>> extends 'message'
      ? unknown
      : Condition<F>;

export type KeyConditions<Shape> = {
  readonly [P in MapPath<Shape>]?: KeyCondition<TypeAt<Shape, P>>;
};

/** Patterns are index signatures, which no interface meets. So `Plain` alone is a choice too. */
export type WithPatterns<Plain, Patterns> = [keyof Patterns] extends [never]
  ? Plain
  : Plain | (Plain & Patterns);

export type PlainWhere<Shape> = string extends keyof Shape
  ? AnyWhere
  : string extends MapPath<Shape>
    ? MessageWhere<Shape>
    : FieldConditions<Shape> & Logic<MessageWhere<Shape>>;

export type MessageWhere<Shape> = string extends keyof Shape
  ? AnyWhere
  : WithPatterns<FieldConditions<Shape> & Logic<MessageWhere<Shape>>, KeyConditions<Shape>>;

/** A `where` over these conditions. */
export type WhereOver<Fields, Patterns = unknown> = WithPatterns<
  Fields & LogicOver<Fields, Patterns>,
  Patterns
>;

interface LogicOver<Fields, Patterns> {
  readonly AND?: readonly WhereOver<Fields, Patterns>[];
  readonly OR?: readonly WhereOver<Fields, Patterns>[];
  readonly NOT?: WhereOver<Fields, Patterns>;
}

/** A condition on a computed value or on a measure, which may be unset. */
export type ResultCondition<F> = unknown extends F
  ? unknown
  : [F] extends [Json<infer T>]
    ? JsonCondition<(unknown extends T ? T : Extract<T, JsonScalar>) | undefined>
    : [F] extends [Date]
      ? ValueCondition<{ seconds: bigint; nanos: number }, null>
      : ValueCondition<bigint extends F ? bigint : F, null>;
