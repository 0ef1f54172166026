/// <reference types="node" preserve="true" />
import { cached } from '../util/cached.js';
import {
  type AnyCodec,
  type BuiltInCodec,
  builtInCodecOf,
  type Codec,
  defineCodec,
  type OwnedOf,
} from '../codecs/codec.js';
import { invalidArgument, invalidValue } from '../errors.js';
import { checkIsOptions, readOptions, boolean } from '../util/options.js';
import { Bytes, isBytes, isLiveArray } from '../views/bytes.js';
import type { BorrowedArray } from '../views/memory/lifetime.js';
import { extensionSchema, fromProtobufEs, isProtobufEs } from './adapters/protobuf-es.js';
import { fromProtobufjs, isProtobufjs, fromProtobufjsWithDefaults } from './adapters/protobufjs.js';
import { encoderOf, fieldEncoder } from './encode/message.js';
import { copierOf, copyRecord } from './objects/copy.js';
import { findRecord, openView, viewClassOf } from './views/view-class.js';
import { fieldIndexOf } from './wire/field-index.js';
import { isPresent } from './wire/items.js';
import type { WireRecord } from './wire/record.js';
import type { MessageSchema } from '../schema/schema.js';
import { type UnknownField, unknownFieldsOf } from './objects/to-object.js';
import type {
  AnyShape,
  FieldView,
  GeneratedExtension,
  GeneratedSchema,
  Init,
  JsonFor,
  MessageView,
  ReflectedSchema,
  View,
} from './types.js';
import { validateRecord } from './wire/validate.js';
import { guarded } from '../util/heap-guard.js';
import { type JsonSettings, recordToJson } from './json/message.js';

export type { List, TypedArrayOf } from './views/list.js';
export type { MapKeyInput, MapView } from './views/map-view.js';
export type { MalformedMessageError } from './wire/record.js';
export type { UnknownField } from './objects/to-object.js';
export type {
  AnyShape,
  FieldInit,
  FieldView,
  GeneratedExtension,
  GeneratedSchema,
  Init,
  MessageView,
  ReflectedSchema,
  View,
} from './types.js';

/** Reads views, and writes objects, views or encoded bytes. `Database#get` gives an object. */
export type MessageCodec<Shape> = BuiltInCodec<
  View<Shape>,
  Init<Shape> | JsonFor<Shape> | MessageView<Shape> | Uint8Array | Bytes | BorrowedArray,
  Shape
>;

const codecOf = cached((schema: MessageSchema) => {
  const encode = encoderOf(schema);
  const { read } = viewClassOf(schema);
  return defineCodec<object, unknown, unknown>({
    encode(value, maxSize) {
      if ((value as object | undefined)?.constructor === Object) return encode(value, maxSize);
      if (isBytes(value) || isLiveArray(value)) return value;
      const record = findRecord(value);
      if (!record) return encode(value, maxSize);
      if (record.index.schema.typeName !== schema.typeName)
        throw invalidValue(`a ${schema.typeName}`, value);
      return bytesOf(value as MessageView);
    },
    read,
    toOwned: (view) => toObject(view as MessageView),
    readOwned: copierOf(schema),
    holds: schema,
    fieldEncoder,
  });
});

export interface MessageOptions {
  /**
   * Whether the objects of `toObject` and `db.get` have zeros, empty lists and other defaults for
   * the fields that are not set. Those of protobuf-es always do.
   */
  defaults?: boolean;
}

/** A codec for one Protobuf message type, from a schema that protoc-gen-es has generated. */
export function message<Shape>(
  schema: GeneratedSchema<Shape>,
  options?: MessageOptions,
): MessageCodec<Shape>;
/** A codec for a protobufjs `Type`. To type its views, give the shape that `toObject` will have. */
export function message<Shape = AnyShape>(
  schema: ReflectedSchema,
  options: MessageOptions,
): MessageCodec<Shape>;
export function message<Shape = AnyShape>(schema: ReflectedSchema): MessageCodec<Shape>;
export function message(schema: unknown, options?: MessageOptions): unknown {
  // `schemas.map(message)` passes the array index as `options`.
  const { defaults } = readOptions(typeof options === 'number' ? undefined : options, {
    defaults: boolean,
  });
  if (isProtobufEs(schema)) return codecOf(fromProtobufEs(schema));
  if (isProtobufjs(schema))
    return codecOf((defaults ? fromProtobufjsWithDefaults : fromProtobufjs)(schema));
  throw invalidArgument('The schema', 'a protobuf-es message schema or a protobufjs Type', schema);
}

/** Copies: checks and decodes the whole message. Throws `ERR_MALFORMED_MESSAGE`. */
export function toObject<Shape>(view: MessageView<Shape>): Shape {
  const record = openView(view);
  const object = copyRecord(record);
  record.region.open();
  return object as Shape;
}

export interface JsonOptions {
  /** Whether to write zeros and empty lists, which ProtoJSON leaves out. */
  defaults?: boolean;
  /** Whether to name fields as the .proto file does, and not in camel case. */
  protoNames?: boolean;
  /** A protobuf-es registry, for extensions and for the types in an Any. */
  registry?: {
    getMessage(typeName: string): unknown;
    getExtensionFor(extendee: never, number: number): unknown;
  };
}

const JSON_RULES = {
  defaults: boolean,
  protoNames: boolean,
  registry: (value: unknown) =>
    typeof (Object(value) as JsonOptions['registry'])?.getMessage === 'function'
      ? undefined
      : 'a protobuf-es registry',
};

function settingsFor({
  defaults = false,
  protoNames = false,
  registry,
}: JsonOptions): JsonSettings {
  const findType = (typeName: string): MessageSchema | undefined => {
    const schema = registry?.getMessage(typeName);
    return isProtobufEs(schema) ? fromProtobufEs(schema) : undefined;
  };
  const findExtension = (typeName: string, number: number): MessageSchema | undefined => {
    const extension = registry?.getExtensionFor({ typeName } as never, number);
    return extension ? extensionSchema(typeName, extension) : undefined;
  };
  return { defaults, protoNames, findType, findExtension: registry && findExtension };
}

const PLAIN_JSON = [false, true].flatMap((protoNames) =>
  [false, true].map((defaults) => settingsFor({ defaults, protoNames })),
);

/** Options are read for each record, so those without a registry make no objects. */
function readJsonOptions(options: JsonOptions): JsonSettings {
  checkIsOptions(options);
  let choice = 0;
  for (const name in options) {
    const bit = name === 'defaults' ? 1 : name === 'protoNames' ? 2 : 0;
    const value = bit === 0 ? undefined : options[name as 'defaults'];
    if (typeof value !== 'boolean') return settingsFor(readOptions(options, JSON_RULES));
    if (value) choice |= bit;
  }
  return PLAIN_JSON[choice];
}

/** A schema counts too, so that the error for one says that a codec is wanted. */
const isMeantAsCodec = (value: unknown): value is AnyCodec =>
  typeof value === 'object' && value !== null && ('encode' in value || 'typeName' in value);

/** Encodes without the codec's compression, which would only be undone. */
function recordOfOwned(value: unknown, codec: AnyCodec): WireRecord {
  const holds = builtInCodecOf(codec)?.holds;
  if (typeof holds !== 'object')
    throw invalidArgument('The codec', 'one from message(), or codec.compressed of one', codec);
  const plain = codecOf(holds as MessageSchema);
  return openView(plain.decode(plain.encode(value)));
}

function recordOfView(view: unknown): WireRecord {
  const record = findRecord(view);
  record?.region.open();
  if (record) return record;
  throw invalidArgument(
    'The value',
    'a message that a transaction has read, or come with its codec, as in toJsonString(value, codec)',
    view,
  );
}

/**
 * Copies: an owned message, such as `db.get` and `db.find` give, as canonical ProtoJSON. Throws
 * `ERR_INVALID_VALUE` for what the codec would not store, and otherwise as for a view.
 *
 * @param codec From `message()`, compressed or not.
 */
export function toJsonString<C extends Codec<MessageView, never, unknown>>(
  value: OwnedOf<C>,
  codec: C,
  options?: JsonOptions,
): string;
/**
 * Copies: the message as canonical ProtoJSON. Throws `ERR_MALFORMED_MESSAGE`, or `ERR_OUT_OF_RANGE` for
 * a well-known type whose value JSON has no form for.
 */
export function toJsonString(view: MessageView, options?: JsonOptions): string;
export function toJsonString(value: unknown, second?: unknown, third?: JsonOptions): string {
  const hasCodec = isMeantAsCodec(second);
  const options = hasCodec ? third : (second as JsonOptions | undefined);
  // `views.map(toJsonString)` passes the array index as `options`.
  const settings =
    options === undefined || typeof options === 'number' ? PLAIN_JSON[0] : readJsonOptions(options);
  const record = hasCodec ? recordOfOwned(value, second) : recordOfView(value);
  const text = recordToJson(record, settings);
  record.region.open();
  return text;
}

/** Borrows: the message's encoded bytes. */
export function bytesOf(view: MessageView): Bytes {
  const { region, start, end } = openView(view);
  return Bytes.over(region, start, end);
}

/**
 * Checks all that a full decode would, and copies nothing. Throws `ERR_MALFORMED_MESSAGE`.
 *
 * @param options `extensions` are protobuf-es extensions of this message, to check as well.
 */
export function validate(
  view: MessageView,
  options?: { extensions?: readonly { readonly kind: 'extension' }[] },
): void {
  const { extensions = [] } = readOptions(options, {
    extensions: (value) => (Array.isArray(value) ? undefined : 'an array'),
  });
  const record = openView(view);
  validateRecord(record);
  for (const extension of extensions) validateRecord(extensionRecord(record, extension));
}

/** Borrows: the fields that the schema does not know, in their stored order. */
export function unknownFields(view: MessageView): UnknownField[] {
  const record = openView(view);
  return guarded(record.end - record.start, () => unknownFieldsOf(record));
}

function extensionRecord(record: WireRecord, extension: unknown): WireRecord {
  return record.readAs(fieldIndexOf(extensionSchema(record.index.schema.typeName, extension)));
}

/** The value of a protobuf-es extension, or its default. With protobufjs, extensions are fields. */
export function getExtension<Shape, Value>(
  view: MessageView<Shape>,
  extension: GeneratedExtension<Shape, Value>,
): Value extends { $typeName: string } ? View<Value> | undefined : FieldView<Value> {
  const record = extensionRecord(openView(view), extension);
  return viewClassOf(record.index.schema).readers[0](record) as never;
}

/**
 * Whether a field, a oneof or a protobuf-es extension has a value. A field without presence is set
 * if it is not zero or empty.
 */
export function isSet<Shape>(
  view: MessageView<Shape>,
  field: string | { readonly kind: 'field' | 'extension'; readonly number: number },
): boolean {
  const record = openView(view);
  const { kind, localName } = Object(field) as { kind?: string; localName?: string };
  if (kind === 'extension') {
    const extended = extensionRecord(record, field);
    return isPresent(extended, extended.index.fields[0]);
  }
  const name = kind === 'field' ? localName : field;
  const { fields, schema } = record.index;
  const exact = fields.find((candidate) => candidate.schema.name === name);
  if (exact) return isPresent(record, exact);
  const others = fields.filter((candidate) =>
    [candidate.schema.protoName, candidate.schema.oneof].includes(name as string),
  );
  if (others.length === 0 || name === undefined) {
    throw invalidArgument('The field', `one of ${schema.typeName}`, field);
  }
  return others.some((candidate) => isPresent(record, candidate));
}
