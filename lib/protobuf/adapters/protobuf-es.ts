import type * as Es from '@bufbuild/protobuf';
import { cached } from '../../util/cached.js';
import { invalidArgument, missingPeer } from '../../errors.js';
import {
  entrySchema,
  type FieldSchema,
  isWrapper,
  type MessageSchema,
  Scalar,
  type SchemaLibrary,
  STRUCT,
  type EnumSchema,
} from '../../schema/schema.js';

const enum Presence {
  Implicit = 2,
  Required = 3,
}

type Runtime = Pick<typeof Es, 'create'>;

let loaded: Runtime | undefined;

/** For the command line, which brings a copy of its own and must work with no peer installed. */
export function useProtobufEs(runtime: Runtime): void {
  loaded = runtime;
}

/** It is an optional peer, so it is loaded only once one of its schemas needs it. */
function es(): Runtime {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional peer
    return (loaded ??= require('@bufbuild/protobuf') as typeof Es);
  } catch (cause) {
    throw missingPeer('This schema', '@bufbuild/protobuf', cause);
  }
}

/** A oneof is `{ case, value }`, and objects carry their unknown fields. */
const library: SchemaLibrary = {
  hasCases: true,
  isLenient: false,
  newBytes: (size) => new Uint8Array(size),
  setUnknown(object, unknown) {
    object.$unknown = unknown.map(({ number, wireType, data }) => ({ no: number, wireType, data }));
  },
};

export function isProtobufEs(schema: unknown): schema is Es.DescMessage {
  const { kind, fields } = Object(schema) as Partial<Es.DescMessage>;
  return kind === 'message' && Array.isArray(fields);
}

type Desc = Es.DescField | Es.DescExtension;

function shownAs(field: Desc): FieldSchema['shownAs'] {
  if ('longAsString' in field && field.longAsString) return 'decimal';
  const typeName = field.message?.typeName ?? '';
  if (typeName === STRUCT && field.parent?.typeName !== 'google.protobuf.Value') {
    return 'json';
  }
  return field.fieldKind === 'message' && !field.oneof && isWrapper(typeName)
    ? 'wrapped'
    : undefined;
}

const enumSchemaOf = cached(({ typeName, values }: Es.DescEnum): EnumSchema => {
  // Of two names for one number, the first is kept.
  const names = new Map(values.map(({ number, name }) => [number, name] as const).reverse());
  const find = (name: string): Es.DescEnumValue | undefined =>
    values.find((value) => value.name === name) ?? values.find((value) => value.localName === name);
  return {
    typeName,
    numberOf: (name) => find(name)?.number,
    names,
  };
});

const closedSetOf = cached(
  ({ values }: Es.DescEnum) => new Set(values.map(({ number }) => number)),
);

/** What a field, or each item of it, holds. */
function content(
  field: Desc,
): Pick<
  FieldSchema,
  'scalar' | 'message' | 'checkUtf8' | 'shownAs' | 'defaultValue' | 'enumeration'
> {
  const { message, enum: enumeration } = field;
  return {
    scalar: message ? Scalar.None : enumeration ? Scalar.Int32 : (field.scalar as number),
    message: message && (() => fromProtobufEs(message)),
    checkUtf8: field.utf8Validation,
    shownAs: shownAs(field),
    defaultValue: enumeration?.values[0].number,
    enumeration: enumeration && enumSchemaOf(enumeration),
  };
}

function toField(field: Desc): FieldSchema {
  const names = {
    name: field.kind === 'field' ? field.localName : field.typeName,
    protoName: field.kind === 'field' ? field.name : field.jsonName,
    jsonName: field.jsonName,
    number: field.number,
  };
  if (field.fieldKind === 'map') {
    const key = { scalar: field.mapKey as number, checkUtf8: field.utf8Validation };
    const typeName = `${field.parent.typeName}.${field.name}`;
    const entry = entrySchema(typeName, library, key, content(field));
    return { ...names, kind: 'map', scalar: Scalar.None, message: () => entry };
  }
  const group = 'delimitedEncoding' in field && field.delimitedEncoding;
  const item = { ...names, ...content(field), group };
  if (field.fieldKind === 'list') return { ...item, kind: 'list', packed: field.packed };
  return {
    ...item,
    kind: 'single',
    oneof: field.oneof?.localName,
    implicit: (field.presence as number) === Presence.Implicit,
    required: (field.presence as number) === Presence.Required,
    optional: field.oneof !== undefined || (field.kind === 'field' && field.proto.proto3Optional),
    defaultValue: field.getDefaultValue() ?? item.defaultValue,
    closedEnum: field.enum && !field.enum.open ? closedSetOf(field.enum) : undefined,
  };
}

export const fromProtobufEs: (schema: Es.DescMessage) => MessageSchema = cached((schema) => ({
  typeName: schema.typeName,
  library,
  source: schema,
  fields: schema.fields.map(toField),
  create: (fields) => es().create(schema, fields),
}));

const schemaWithOnly = cached((extension: Es.DescExtension): MessageSchema => ({
  typeName: extension.extendee.typeName,
  library,
  fields: [toField(extension)],
}));

/** An extension is read as the only field of a second schema for the message that it extends. */
export function extensionSchema(typeName: string, extension: unknown): MessageSchema {
  const { kind, extendee } = Object(extension) as Partial<Es.DescExtension>;
  if (kind !== 'extension' || extendee?.typeName !== typeName) {
    throw invalidArgument('The extension', `a protobuf-es extension of ${typeName}`, extension);
  }
  return schemaWithOnly(extension as Es.DescExtension);
}
