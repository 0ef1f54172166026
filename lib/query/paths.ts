// The types of a message's paths, from the type of the object that it decodes to.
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

type FieldName<Shape> =
  | Exclude<
      { [Name in keyof Shape]-?: IsChoice<Shape[Name]> extends true ? never : Name }[keyof Shape] &
        string,
      '$typeName' | '$unknown'
    >
  | Member<Shape>['case'];

type FieldType<Shape, Name> = Name extends keyof Shape
  ? Shape[Name]
  : Extract<Member<Shape>, { case: Name }>['value'] | undefined;

type Primitive = string | number | bigint | boolean | Uint8Array;

/** Whether a field's type is a message: no scalar, list or map. */
export type IsMessage<F> = [F] extends [Primitive | readonly unknown[]]
  ? false
  : number extends keyof F
    ? false
    : true;

/** A field's name, or names joined by dots. The types follow five of them. */
export type Path<Shape, Depth extends unknown[] = []> = string extends keyof Shape
  ? string
  : Depth['length'] extends 5
    ? never
    : {
        [Name in FieldName<Shape>]:
          | Name
          | (IsMessage<NonNullable<FieldType<Shape, Name>>> extends true
              ? `${Name}.${Path<NonNullable<FieldType<Shape, Name>>, [...Depth, Name]>}`
              : never);
      }[FieldName<Shape>];

/** The type of the field at the end of a path. */
export type TypeAt<Shape, P> = string extends keyof Shape
  ? Shape[keyof Shape]
  : P extends FieldName<Shape>
    ? FieldType<Shape, P>
    : P extends `${infer Head}.${infer Rest}`
      ? TypeAt<NonNullable<FieldType<Shape, Head>>, Rest>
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

/** The paths to one value that has an order. */
export type ValuePath<Shape, P = Path<Shape>> = P extends string
  ? [ValueAt<Shape, P>] extends [Primitive]
    ? P
    : IsTimestamp<ValueAt<Shape, P>> extends true
      ? P
      : never
  : never;

export type NumberPath<Shape, P = Path<Shape>> = P extends string
  ? [ValueAt<Shape, P>] extends [number | bigint]
    ? P
    : never
  : never;

type ItemPath<Item, P extends string> = [Unwrapped<Item>] extends [Primitive]
  ? P
  : IsTimestamp<Item> extends true
    ? P
    : `${P}.${ValuePath<Item>}`;

/** The paths to a value, to a list of values, or through a list of messages to a value. */
export type IndexPath<Shape, P = Path<Shape>> =
  | ValuePath<Shape, P>
  | (P extends string
      ? NonNullable<TypeAt<Shape, P>> extends readonly (infer Item)[]
        ? ItemPath<Item, P>
        : never
      : never);
