import type * as Es from '@bufbuild/protobuf';
import { cached } from '../../cached.js';
import { invalidArgument, LmviewError } from '../../errors.js';
import {
  entrySchema,
  type FieldSchema,
  isWrapper,
  type MessageSchema,
  Scalar,
  type SchemaLibrary,
  type StorableSchema,
} from '../../schema/schema.js';
import { setOwn } from '../../set-own.js';
import { isPlainObject, membersOf, refuse } from '../objects/fields.js';

const IMPLICIT_PRESENCE = 2;

let loaded: typeof Es | undefined;

/** It is an optional peer, so it is loaded only once one of its schemas needs it. */
function es(): typeof Es {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional peer
    return (loaded ??= require('@bufbuild/protobuf') as typeof Es);
  } catch (cause) {
    throw new LmviewError(
      'ERR_MISSING_PEER',
      'This schema needs "npm install @bufbuild/protobuf".',
      {
        cause,
      },
    );
  }
}

/** A oneof is `{ case, value }`, and objects carry their unknown fields. */
const library: SchemaLibrary = {
  showOneof: (member, read) =>
    member === undefined ? { case: member } : { case: member, value: read() },
  takeOneof(owner, oneof, given) {
    const { case: name, value } = Object(given) as Record<string, unknown>;
    if (isPlainObject(given) && name === undefined && value === undefined) return undefined;
    const field = membersOf(owner).fields.get(name as string);
    if (field?.oneof === oneof) return [field, value];
    const expected = `given ${oneof} as { case, value }, with one of its fields`;
    throw refuse(owner, undefined, expected, given);
  },
  checkBareMember(owner, field, value) {
    throw refuse(owner, field, `given as { ${field.oneof}: { case, value } }`, value);
  },
  setField(object, { name, oneof }, value) {
    if (oneof === undefined) setOwn(object, name, value);
    else setOwn(object, oneof, { case: name, value });
  },
  newBytes: (size) => new Uint8Array(size),
  int64: (value, field) => (field.shownAs ? value.toString() : value),
  falseKey: 'false',
  setUnknown(object, unknown) {
    object.$unknown = unknown.map(({ number, wireType, data }) => ({ no: number, wireType, data }));
  },
  // It keeps unknown fields only on messages that it has made.
  finishInput({ create }, input) {
    const { $unknown } = input;
    return $unknown && create ? Object.assign(create(input), { $unknown }) : input;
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
  if (typeName === 'google.protobuf.Struct' && field.parent?.typeName !== 'google.protobuf.Value') {
    return 'json';
  }
  return field.fieldKind === 'message' && !field.oneof && isWrapper(typeName)
    ? 'wrapped'
    : undefined;
}

/** What a field, or each item of it, holds. */
function content(
  field: Desc,
): Pick<
  FieldSchema,
  'scalar' | 'message' | 'checkUtf8' | 'shownAs' | 'defaultValue' | 'enumNumber'
> {
  const { message, enum: enumeration } = field;
  return {
    scalar: message ? Scalar.None : enumeration ? Scalar.Int32 : (field.scalar as number),
    message: message && (() => fromProtobufEs(message)),
    checkUtf8: field.utf8Validation,
    shownAs: shownAs(field),
    defaultValue: enumeration?.values[0].number,
    enumNumber:
      enumeration &&
      ((name) =>
        (
          enumeration.values.find((value) => value.name === name) ??
          enumeration.values.find((value) => value.localName === name)
        )?.number),
  };
}

function toField(field: Desc): FieldSchema {
  const names = {
    name: field.kind === 'field' ? field.localName : field.typeName,
    protoName: field.name,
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
  if (field.fieldKind === 'list') return { ...item, kind: 'list' };
  const closed = field.enum && !field.enum.open ? field.enum.values : undefined;
  return {
    ...item,
    kind: 'single',
    oneof: field.oneof?.localName,
    implicit: (field.presence as number) === IMPLICIT_PRESENCE,
    optional: field.oneof !== undefined || (field.kind === 'field' && field.proto.proto3Optional),
    defaultValue: field.getDefaultValue() ?? item.defaultValue,
    closedEnum: closed && new Set(closed.map((value) => value.number)),
  };
}

export const fromProtobufEs: (schema: Es.DescMessage) => StorableSchema = cached((schema) => ({
  typeName: schema.typeName,
  library,
  fields: schema.fields.map(toField),
  create: (fields) => es().create(schema, fields),
  encode: (input) => es().toBinary(schema, es().create(schema, input)),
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
