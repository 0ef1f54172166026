// The type of a `where`, from the type of the object that a message decodes to.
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

export type Condition<F> = unknown extends F
  ? unknown
  : ConditionOn<NonNullable<F>, undefined extends F ? null : null extends F ? null : never>;

/** The conditions on each path but those of `Except`. */
export type FieldConditions<Shape, Except = never> = string extends keyof Shape
  ? AnyWhere
  : { readonly [P in Exclude<Path<Shape>, Except>]?: Condition<TypeAt<Shape, P>> };

/** A pattern cannot tell a key from a key and a field, so a map of messages takes anything. */
export type KeyCondition<F> = KindOf<NonNullable<F>> extends 'message' ? unknown : Condition<F>;

export type KeyConditions<Shape> = {
  readonly [P in MapPath<Shape>]?: KeyCondition<TypeAt<Shape, P>>;
};

/** Patterns are index signatures, which no interface meets. So `Plain` alone is a choice too. */
export type WithPatterns<Plain, Patterns> = [keyof Patterns] extends [never]
  ? Plain
  : Plain | (Plain & Patterns);

export type PlainWhere<Shape> = string extends keyof Shape
  ? AnyWhere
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
  : [F] extends [Date]
    ? ValueCondition<{ seconds: bigint; nanos: number }, null>
    : ValueCondition<bigint extends F ? bigint : F, null>;
