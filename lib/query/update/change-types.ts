// The type of an update's changes, from the type of the object that a message decodes to, or of a
// JSON value.
import type {
  Json,
  JsonAt,
  JsonPath,
  JsonPattern,
  JsonWithin,
  Property,
} from '../../schema/json-shape.js';
import type { Borrowed } from '../../views/memory/lifetime.js';
import type {
  FieldType,
  IsKeyed,
  KindOf,
  MapPath,
  OneofPath,
  Path,
  TypeAt,
  Unwrapped,
} from '../paths.js';

type Operators<Operand> =
  | { readonly increment: Operand }
  | { readonly decrement: Operand }
  | { readonly multiply: Operand };

/** An enum, or a union of literals, takes none. */
type Arithmetic<F> = F extends bigint
  ? Operators<bigint | number>
  : F extends number
    ? `${number}` extends `${F}`
      ? Operators<number>
      : never
    : never;

/** An array is always taken as the items, so an item that is one cannot come alone. */
type Push<List> = List extends readonly (infer Item)[]
  ? { readonly push: Exclude<Item, readonly unknown[]> | readonly Item[] }
  : never;

/** What a put takes at a path. `Input` is what it takes for the whole message. */
type InputAt<Input, P> = Input extends Borrowed | Uint8Array | Date | null | undefined
  ? never
  : InputIn<Required<Input>, P>;

/** A oneof's members come last, since finding those takes the types of all the fields. */
type InputIn<Fields, P> =
  IsKeyed<Fields> extends true
    ? Fields[keyof Fields]
    : P extends keyof Fields
      ? Fields[P]
      : P extends `${infer Head}.${infer Rest}`
        ? InputAt<InputIn<Fields, Head>, Rest>
        : FieldType<Fields, P>;

type Assignment<Value> = Value | null | { readonly set: NonNullable<Value> | null };

type FieldChange<F, Value> = unknown extends F
  ? unknown
  : Assignment<Value> | Push<Value> | Arithmetic<Unwrapped<NonNullable<F>>>;

/** A pattern cannot tell a key from a key and a field, so a map of messages takes anything. */
type KeyChange<F, Value> =
  KindOf<NonNullable<F>> extends 'message' ? unknown : FieldChange<F, Value>;

type FieldChanges<Shape, Input> = {
  readonly [P in Path<Shape>]?: FieldChange<TypeAt<Shape, P>, InputAt<Input, P>>;
} & { readonly [P in OneofPath<Shape>]?: Assignment<InputAt<Input, P>> };

/** `Null` is null if the property may hold that. A Date is written by its `toJSON`. */
type JsonChange<T, Null, Value = Exclude<T, undefined>> = unknown extends T
  ? unknown
  : | Value
    | { toJSON(): Value }
    | (undefined extends T ? null : never)
    | { readonly set: Value | { toJSON(): Value } | Null }
    | Push<Value>
    | Arithmetic<Value>;

type NullUnder<T, Name> = T extends unknown ? Extract<T[Name & keyof T], null> : never;

/** As `JsonAt`, but an object on the way counts as set: that it may be missing makes nothing in it optional. */
type JsonChangeAt<T, P, Start extends string = ''> = P extends `${infer Head}.${infer Rest}`
  ? Head extends `${infer Part}\\`
    ? JsonChangeAt<T, Rest, `${Start}${Part}.`>
    : JsonChangeAt<Exclude<Property<T, `${Start}${Head}`>, undefined>, Rest>
  : JsonChange<Property<T, `${Start}${P & string}`>, NullUnder<T, `${Start}${P & string}`>>;

/** The changes to the paths that a shape declares. */
export type DeclaredChanges<Shape, Input> = string extends keyof Shape
  ? unknown
  : [Shape] extends [Json<infer T>]
    ? { readonly [P in JsonPath<T>]?: JsonChangeAt<T, P> }
    : FieldChanges<Shape, Input>;

/** Those to the paths that are patterns. As in a `where`, a JSON object takes what any value within it does. */
export type KeyChanges<Shape, Input> = string extends keyof Shape
  ? { readonly [path: string]: unknown }
  : [Shape] extends [Json<infer T>]
    ? { readonly [P in JsonPattern<T>]?: JsonChange<JsonWithin<JsonAt<T, P>> | undefined, null> }
    : { readonly [P in MapPath<Shape>]?: KeyChange<TypeAt<Shape, P>, InputAt<Input, P>> };
