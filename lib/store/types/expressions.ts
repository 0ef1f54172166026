// What `compute` and `join` take.
import type { FieldName } from '../../query/paths.js';
import type { Json, JsonName } from '../../schema/json-shape.js';
import type { Lasting } from '../../views/memory/lifetime.js';
import type { AnyScope, ItemWhereIn, NumberPathIn, PathIn, ValuePathIn } from './scope.js';

type Operands<S extends AnyScope> = readonly [NumberExpression<S>, NumberExpression<S>];

type TimeOptions = {
  /** An IANA name. By default, UTC. */
  readonly timeZone?: string;
  /** What a number counts since 1970. */
  readonly unit?: 's' | 'ms';
};

type Time<S extends AnyScope> = TimeExpression<S> | TextExpression<S> | NumberExpression<S>;

interface If<S extends AnyScope, Branch> {
  readonly if: ItemWhereIn<S>;
  readonly then: Branch | null;
  readonly else?: Branch | null;
}

interface Coalesce<Branch> {
  readonly coalesce: readonly (Branch | null)[];
}

type NumberExpression<S extends AnyScope> =
  | NumberPathIn<S>
  | number
  | bigint
  | null
  | { readonly value: number | bigint }
  | { readonly add: Operands<S> }
  | { readonly subtract: Operands<S> }
  | { readonly multiply: Operands<S> }
  | { readonly divide: Operands<S> }
  | { readonly modulo: Operands<S> }
  | { readonly bucket: NumberExpression<S>; readonly size: number | bigint }
  | { readonly length: TextExpression<S> | BytesExpression<S> | PathIn<S, 'list' | 'map'> }
  | { readonly byteLength: TextExpression<S> | BytesExpression<S> }
  | ({
      readonly part: Time<S>;
      readonly of: 'minute' | 'hour' | 'day' | 'weekday' | 'month' | 'year';
    } & TimeOptions)
  | If<S, NumberExpression<S>>
  | Coalesce<NumberExpression<S>>;

type TextExpression<S extends AnyScope> =
  | PathIn<S, 'text'>
  | { readonly value: string }
  | { readonly fold: TextExpression<S> }
  | If<S, TextExpression<S>>
  | Coalesce<TextExpression<S>>;

type TimeExpression<S extends AnyScope> =
  | PathIn<S, 'time'>
  | ({
      readonly truncate: Time<S>;
      readonly to: 'minute' | 'hour' | 'day' | 'week' | 'month' | 'quarter' | 'year';
    } & TimeOptions)
  | If<S, TimeExpression<S>>
  | Coalesce<TimeExpression<S>>;

type BytesExpression<S extends AnyScope> =
  PathIn<S, 'bytes'> | If<S, BytesExpression<S>> | Coalesce<BytesExpression<S>>;

type BooleanExpression<S extends AnyScope> =
  | PathIn<S, 'scalar'>
  | boolean
  | { readonly value: boolean }
  | If<S, BooleanExpression<S>>
  | Coalesce<BooleanExpression<S>>;

type Expression<S extends AnyScope> =
  | NumberExpression<S>
  | TextExpression<S>
  | TimeExpression<S>
  | BytesExpression<S>
  | BooleanExpression<S>;

/** Nothing has this type: its name is the compiler's message. */
interface NameMustBeNewAndHaveNoDot {
  readonly 'a field, a join or an operator has this name': never;
}

type Taken<Shape> =
  | ('' | 'AND' | 'OR' | 'NOT' | `${string}.${string}`)
  | (string extends keyof Shape
      ? never
      : [Shape] extends [Json<infer T>]
        ? JsonName<T>
        : FieldName<Shape>);

export type Computations<S extends AnyScope> = {
  readonly [Name in keyof S['compute']]: Name extends Taken<S['shape']> | keyof S['joins']
    ? NameMustBeNewAndHaveNoDot
    : Expression<S>;
};

interface Join<S extends AnyScope> {
  /** A database of the same env. */
  readonly from: Lasting & { readonly createIndex: unknown };
  /** The path to its key, or one path for each item of a tuple. */
  readonly on: ValuePathIn<S> | readonly ValuePathIn<S>[];
}

export type JoinOptions<S extends AnyScope> = {
  readonly [Name in keyof S['joins']]: Name extends Taken<S['shape']>
    ? NameMustBeNewAndHaveNoDot
    : Join<S>;
};
