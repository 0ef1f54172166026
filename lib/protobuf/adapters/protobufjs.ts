import type * as Pb from 'protobufjs';
import { isUtf8 } from 'node:buffer';
import { LmviewError, messageOf } from '../../errors.js';
import { cached } from '../../util/cached.js';
import { longToBigInt, scalarType } from '../../schema/scalars.js';
import {
  entrySchema,
  type FieldSchema,
  Scalar,
  type ScalarValue,
  type SchemaLibrary,
  type EnumSchema,
  type Fields,
  type MessageSchema,
} from '../../schema/schema.js';
import { setOwn } from '../../util/set-own.js';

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
  hasCases: false,
  isLenient: true,
  newBytes: (size) => Buffer.allocUnsafe(size),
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

const C_ESCAPED = /^(?:[ -[\]-~]|\\[0-3][0-7]{2}|\\[nrt"'\\])*$/;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

/**
 * The bytes of a default. The parser has made a character of each escape, while a descriptor's are
 * still there. protobufjs's own `typeDefault` takes what looks like base64 for that.
 */
function defaultRun(field: Pb.Field, isText: boolean): Buffer {
  const given = (field.options?.default ?? '') as string | number | Uint8Array;
  if (typeof given === 'object') return Buffer.from(given);
  let text = String(given);
  if (!isText && !field.parsedOptions && C_ESCAPED.test(text)) {
    text = text.replace(/\\(\d{3}|.)/g, (_, escape: string) =>
      escape.length === 3 ? String.fromCharCode(parseInt(escape, 8)) : (ESCAPES[escape] ?? escape),
    );
  }
  const escaped = Buffer.from(text, 'latin1');
  const isEscaped = escaped.toString('latin1') === text && (!isText || isUtf8(escaped));
  return isEscaped ? escaped : Buffer.from(text);
}

function defaultOf(field: Pb.Field, scalar: Scalar): ScalarValue | undefined {
  if (scalar === Scalar.String) return defaultRun(field, true).toString();
  if (scalar === Scalar.Bytes) return Uint8Array.from(defaultRun(field, false));
  const value = field.typeDefault as unknown;
  if (scalar === Scalar.None || value === null || value === undefined) return undefined;
  if (scalar === Scalar.Float) return Math.fround(value as number);
  if (!field.type.endsWith('64') || enumOf(field)) return value as ScalarValue;
  return longToBigInt(value) ?? BigInt(value as number);
}

const enumSchemaOf = cached(({ fullName, values }: Pb.Enum): EnumSchema => {
  // Of two names for one number, the first is kept.
  const names = new Map(
    Object.entries(values)
      .map(([name, number]) => [number, name] as const)
      .reverse(),
  );
  return {
    typeName: fullName.replace(/^\./, ''),
    numberOf: (name) => (Object.hasOwn(values, name) ? values[name] : undefined),
    names,
  };
});

const closedSetOf = cached(({ values }: Pb.Enum) => new Set(Object.values(values)));

type SchemaOf = (type: Pb.Type) => MessageSchema;

/** What a field, or each item of it, holds. */
function content(
  field: Pb.Field,
  schemaOf: SchemaOf,
): Pick<FieldSchema, 'scalar' | 'message' | 'checkUtf8' | 'enumeration' | 'defaultValue'> {
  const enumeration = enumOf(field);
  const type = enumeration ? null : (field.resolvedType as Pb.Type | null);
  const scalar = enumeration
    ? Scalar.Int32
    : type
      ? Scalar.None
      : (SCALARS.get(field.type) as Scalar);
  return {
    scalar,
    message: type ? () => schemaOf(type) : undefined,
    checkUtf8: feature(field, 'utf8_validation') === 'VERIFY',
    enumeration: enumeration && enumSchemaOf(enumeration),
    defaultValue: defaultOf(field, scalar),
  };
}

function namesOf(field: Pb.Field): Pick<FieldSchema, 'name' | 'protoName' | 'jsonName'> {
  const declared = field.declaringField ?? field;
  const {
    name,
    protoName = name,
    jsonName,
  } = declared as { name: string; protoName?: string; jsonName?: string };
  if (declared !== field) {
    const fullName = `[${field.name.slice(1, -name.length)}${protoName}]`;
    return { name: field.name, protoName: fullName, jsonName: fullName };
  }
  const camelCase = protoName.replace(/_+(.?)/g, (_, letter: string) => letter.toUpperCase());
  return {
    name,
    protoName,
    jsonName: jsonName ?? (field.options?.json_name as string | undefined) ?? camelCase,
  };
}

function toField(field: Pb.Field, schemaOf: SchemaOf): FieldSchema {
  const names = { ...namesOf(field), number: field.id };
  const item = content(field, schemaOf);
  if (field.map) {
    const scalar = SCALARS.get((field as unknown as Pb.MapField).keyType) as Scalar;
    const key = { scalar, checkUtf8: item.checkUtf8 };
    const entry = entrySchema(field.fullName.slice(1), library, key, item);
    return { ...names, kind: 'map', scalar: Scalar.None, message: () => entry };
  }
  if (field.repeated)
    return { ...names, ...item, kind: 'list', group: field.delimited, packed: field.packed };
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
    closedEnum: closed ? closedSetOf(enumeration) : undefined,
  };
}

/** What a getter gives for each field that is never undefined, as an object has it. */
function defaultsOf(fields: readonly FieldSchema[]): Fields {
  const object: Fields = {};
  for (const { name, kind, message, optional, scalar, defaultValue } of fields) {
    if (kind !== 'single') setOwn(object, name, kind === 'list' ? [] : {});
    if (kind !== 'single' || message || optional) continue;
    const value = defaultValue ?? scalarType(scalar).zero;
    setOwn(object, name, typeof value === 'object' ? Buffer.from(value) : value);
  }
  return object;
}

/** Older releases do, and a stored value's bytes should not depend on who has encoded it. */
function writesZeros(type: Pb.Type, fields: readonly FieldSchema[]): boolean {
  const field = fields.find(({ implicit }) => implicit);
  if (!field) return false;
  const { zero } = scalarType(field.scalar);
  try {
    return type.encode({ [field.name]: typeof zero === 'bigint' ? 0 : zero }).finish().length > 0;
  } catch {
    // It has a required field, or the runtime lets protobufjs compile nothing.
    return false;
  }
}

function resolve(type: Pb.Type): void {
  try {
    type.root.resolveAll();
    type.resolveAll();
  } catch (cause) {
    const message = `protobufjs cannot resolve the type ${type.name}: ${messageOf(cause)}. It must be in a Root, with the types that it names.`;
    throw new LmviewError('ERR_INVALID_ARGUMENT', message, { cause });
  }
}

function adapter(withDefaults: boolean): SchemaOf {
  const schemaOf: SchemaOf = cached((type) => {
    resolve(type);
    const fields = type.fieldsArray.map((field) => toField(field, schemaOf));
    return {
      typeName: type.fullName.replace(/^\./, ''),
      library,
      source: type,
      fields,
      create: withDefaults ? (given) => Object.assign(defaultsOf(fields), given) : undefined,
      writesZeros: () => writesZeros(type, fields),
      findType(typeName) {
        const found = typeName === '' ? null : type.root.lookup(`.${typeName}`);
        return isProtobufjs(found) ? schemaOf(found) : undefined;
      },
    };
  });
  return schemaOf;
}

export const fromProtobufjs: SchemaOf = adapter(false);
export const fromProtobufjsWithDefaults: SchemaOf = adapter(true);
