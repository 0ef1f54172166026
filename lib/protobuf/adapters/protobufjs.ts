import type * as Pb from 'protobufjs';
import { cached } from '../../cached.js';
import { longToBigInt } from '../../schema/scalars.js';
import {
  entrySchema,
  type FieldSchema,
  Scalar,
  type ScalarValue,
  type SchemaLibrary,
  type StorableSchema,
} from '../../schema/schema.js';
import { setOwn } from '../../set-own.js';

const SCALARS = new Map<string, Scalar>([
  ['double', Scalar.Double],
  ['float', Scalar.Float],
  ['int64', Scalar.Int64],
  ['uint64', Scalar.Uint64],
  ['int32', Scalar.Int32],
  ['fixed64', Scalar.Fixed64],
  ['fixed32', Scalar.Fixed32],
  ['bool', Scalar.Bool],
  ['string', Scalar.String],
  ['bytes', Scalar.Bytes],
  ['uint32', Scalar.Uint32],
  ['sfixed32', Scalar.Sfixed32],
  ['sfixed64', Scalar.Sfixed64],
  ['sint32', Scalar.Sint32],
  ['sint64', Scalar.Sint64],
]);

/** A oneof's members are plain fields, and the oneof gives the name of the one that is set. */
const library: SchemaLibrary = {
  showOneof: (member) => member,
  takeOneof: () => undefined,
  checkBareMember: () => undefined,
  setField: (object, field, value) => setOwn(object, field.name, value),
  newBytes: (size) => Buffer.allocUnsafe(size),
  int64(value, _field, unsigned) {
    const [low, high] = [value, value >> 32n].map((half) => Number(BigInt.asIntN(32, half)));
    return { low, high, unsigned };
  },
  // protobufjs 7 takes every name but the empty one for true.
  falseKey: '',
  finishInput: (_schema, input) => input,
};

/** What protobufjs resolves from the syntax or edition, and has no public accessor for. */
function feature(object: object, name: 'enum_type' | 'utf8_validation'): unknown {
  return (object as { _features?: Record<string, unknown> })._features?.[name];
}

export function isProtobufjs(schema: unknown): schema is Pb.Type {
  const { fieldsArray, encode } = Object(schema) as Partial<Pb.Type>;
  return Array.isArray(fieldsArray) && typeof encode === 'function';
}

function enumOf(field: Pb.Field): Pb.Enum | undefined {
  return field.resolvedType && 'values' in field.resolvedType ? field.resolvedType : undefined;
}

function defaultOf(field: Pb.Field, scalar: Scalar): ScalarValue | undefined {
  const value = field.typeDefault as unknown;
  if (scalar === Scalar.None || value === null || value === undefined) return undefined;
  if (scalar === Scalar.Bytes) return Uint8Array.from(value as ArrayLike<number>);
  if (scalar === Scalar.Float) return Math.fround(value as number);
  if (!field.type.endsWith('64') || enumOf(field)) return value as ScalarValue;
  return longToBigInt(value) ?? BigInt(value as number);
}

/** What a field, or each item of it, holds. */
function content(
  field: Pb.Field,
): Pick<
  FieldSchema,
  'scalar' | 'message' | 'checkUtf8' | 'enumNames' | 'enumNumber' | 'defaultValue'
> {
  const enumeration = enumOf(field);
  const type = enumeration ? null : (field.resolvedType as Pb.Type | null);
  const scalar = enumeration
    ? Scalar.Int32
    : type
      ? Scalar.None
      : (SCALARS.get(field.type) as Scalar);
  return {
    scalar,
    message: type ? () => fromProtobufjs(type) : undefined,
    checkUtf8: feature(field, 'utf8_validation') === 'VERIFY',
    enumNames: enumeration?.values,
    enumNumber:
      enumeration &&
      ((name) => (Object.hasOwn(enumeration.values, name) ? enumeration.values[name] : undefined)),
    defaultValue: defaultOf(field, scalar),
  };
}

function toField(field: Pb.Field): FieldSchema {
  const protoName = (field as { protoName?: string }).protoName ?? field.name;
  const names = { name: field.name, protoName, number: field.id };
  const item = content(field);
  if (field.map) {
    const scalar = SCALARS.get((field as unknown as Pb.MapField).keyType) as Scalar;
    const key = { scalar, checkUtf8: item.checkUtf8 };
    const entry = entrySchema(field.fullName.slice(1), library, key, item);
    return { ...names, kind: 'map', scalar: Scalar.None, message: () => entry };
  }
  if (field.repeated) return { ...names, ...item, kind: 'list', group: field.delimited };
  const enumeration = enumOf(field);
  const closed = enumeration && feature(enumeration, 'enum_type') === 'CLOSED';
  return {
    ...names,
    ...item,
    kind: 'single',
    group: field.delimited,
    oneof: field.options?.proto3_optional ? undefined : field.partOf?.name,
    implicit: !field.hasPresence && !item.message,
    required: field.required,
    optional: field.partOf !== null,
    closedEnum: closed ? new Set(Object.values(enumeration.values)) : undefined,
  };
}

export const fromProtobufjs: (type: Pb.Type) => StorableSchema = cached((type) => {
  type.root.resolveAll();
  type.resolveAll();
  return {
    typeName: type.fullName.replace(/^\./, ''),
    library,
    fields: type.fieldsArray.map(toField),
    encode: (input) => type.encode(input).finish(),
  };
});
