// The types of views, derived from the types of the objects that a schema decodes to. They name
// neither schema library, since either may be missing.
import type { Bytes } from '../views/bytes.js';
import type { Borrowed } from '../views/memory/lifetime.js';
import type { Text } from '../views/text.js';
import type { List } from './views/list.js';
import type { MapView } from './views/map-view.js';
import type { IsTimestamp } from '../schema/schema.js';

declare const shape: unique symbol;

/** What every message view is. `Shape` is the object that `toObject` gives. */
export interface MessageView<Shape = unknown> extends Borrowed {
  readonly [shape]: Shape;
  readonly $typeName: string;
}

/** A message of this shape, read in place. It borrows. */
export type View<Shape> = MessageView<Shape> & {
  readonly [Name in Exclude<keyof Shape, '$typeName' | '$unknown'>]: IsOneofName<
    Shape[Name],
    OptionalNames<Shape>
  > extends true
    ? Shape[Name]
    : FieldView<Shape[Name]>;
};

type OptionalNames<Shape> = string extends keyof Shape
  ? string
  : { [Name in keyof Shape]-?: undefined extends Shape[Name] ? Name : never }[keyof Shape];

/** protobufjs has a oneof as the name of the member that is set. It and its members are optional. */
type IsOneofName<F, Names, Name = NonNullable<F>> = string extends Names | Name
  ? false
  : [Name, undefined] extends [Names & string, F]
    ? true
    : false;

/** What the getter of a field of this type gives. */
export type FieldView<F> = unknown extends F
  ? F
  : F extends string
    ? Text
    : F extends Uint8Array
      ? Bytes
      : F extends number | bigint | boolean | undefined
        ? F
        : F extends null
          ? undefined
          : F extends readonly (infer Item)[]
            ? List<FieldView<Item>>
            : F extends { $typeName: string }
              ? View<F>
              : string extends keyof F
                ? null extends F[keyof F]
                  ? F // A google.protobuf.Struct, which is copied as JSON.
                  : MapView<Text, FieldView<F[keyof F]>>
                : number extends keyof F
                  ? MapView<number, FieldView<F[keyof F]>>
                  : F extends { case: string | undefined }
                    ? {
                        readonly [Part in keyof F]: Part extends 'value'
                          ? FieldView<F[Part]>
                          : F[Part];
                      }
                    : View<F>;

/** An object to store as a message of this shape. Views may stand for any part of it. */
export type Init<Shape> = {
  readonly [Name in keyof Shape]?: Name extends '$typeName' | '$unknown'
    ? Shape[Name]
    : FieldInit<Shape[Name]>;
};

type DateFor<F> = IsTimestamp<F> extends true ? Date : never;

/** A Struct also takes a JSON object. */
export type JsonFor<F> = F extends { $typeName: 'google.protobuf.Struct' }
  ? { readonly [name: string]: unknown }
  : never;

/** What a field of this type takes. */
export type FieldInit<F> = unknown extends F
  ? F
  : F extends string | Uint8Array
    ? F | FieldView<F>
    : F extends bigint
      ? bigint | number
      : F extends number | boolean | undefined | null
        ? F
        : F extends readonly (infer Item)[]
          ? readonly FieldInit<Item>[] | FieldView<F>
          : F extends { $typeName: string }
            ? Init<F> | MessageView<F> | DateFor<F> | JsonFor<F>
            : number extends keyof F
              ? { readonly [Key in keyof F]: FieldInit<F[Key]> } | FieldView<F>
              : F extends { case: string | undefined }
                ? {
                    readonly [Part in keyof F]: Part extends 'value' ? FieldInit<F[Part]> : F[Part];
                  }
                : Init<F> | MessageView<F> | DateFor<F>;

/** A schema that protoc-gen-es has generated, for messages of this shape. */
export type GeneratedSchema<Shape> = { readonly kind: 'message' } & (
  { readonly $codegenv2: { a: Shape } } | { readonly $codegenv1: { a: Shape } }
);

/** An extension that protoc-gen-es has generated. */
export type GeneratedExtension<Extendee, Value> = { readonly kind: 'extension' } & (
  | { readonly $codegenv2: { a: Extendee; b: Value } }
  | { readonly $codegenv1: { a: Extendee; b: Value } }
);

/** A protobufjs `Type`, or a protobuf-es descriptor that was made at run time. */
export type ReflectedSchema =
  | { readonly fieldsArray: readonly unknown[] }
  | { readonly kind: 'message'; readonly typeName: string };

/** The shape of a message whose fields the compiler does not know. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- as protobufjs types its messages
export type AnyShape = Record<string, any>;
