import type * as Es from '@bufbuild/protobuf';
import { cached } from '../../cached.js';
import { LmviewError } from '../../errors.js';
import { entrySpec, type FieldSpec, Library, type RootSpec, Scalar } from '../../schema/schema.js';

const IMPLICIT_PRESENCE = 2;
const WRAPPER = /^google\.protobuf\.(Double|Float|U?Int64|U?Int32|Bool|String|Bytes)Value$/;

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

export function isProtobufEs(schema: unknown): schema is Es.DescMessage {
  const { kind, fields } = Object(schema) as Partial<Es.DescMessage>;
  return kind === 'message' && Array.isArray(fields);
}

type Desc = Es.DescField | Es.DescExtension;

function shownAs(field: Desc): FieldSpec['shownAs'] {
  if ('longAsString' in field && field.longAsString) return 'decimal';
  const typeName = field.message?.typeName ?? '';
  if (typeName === 'google.protobuf.Struct' && field.parent?.typeName !== 'google.protobuf.Value') {
    return 'json';
  }
  return field.fieldKind === 'message' && !field.oneof && WRAPPER.test(typeName)
    ? 'wrapped'
    : undefined;
}

/** What a field, or each item of it, holds. */
function content(
  field: Desc,
): Pick<FieldSpec, 'scalar' | 'message' | 'checkUtf8' | 'shownAs' | 'defaultValue'> {
  const { message, enum: enumeration } = field;
  return {
    scalar: message ? Scalar.None : enumeration ? Scalar.Int32 : (field.scalar as number),
    message: message && (() => fromProtobufEs(message)),
    checkUtf8: field.utf8Validation,
    shownAs: shownAs(field),
    defaultValue: enumeration?.values[0].number,
  };
}

export function fieldFromProtobufEs(field: Desc): FieldSpec {
  const names = {
    name: field.kind === 'field' ? field.localName : field.typeName,
    protoName: field.name,
    number: field.number,
  };
  if (field.fieldKind === 'map') {
    const key = { scalar: field.mapKey as number, checkUtf8: field.utf8Validation };
    const typeName = `${field.parent.typeName}.${field.name}`;
    const entry = entrySpec(typeName, Library.ProtobufEs, key, content(field));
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

export const fromProtobufEs: (schema: Es.DescMessage) => RootSpec = cached((schema) => ({
  typeName: schema.typeName,
  library: Library.ProtobufEs,
  fields: schema.fields.map(fieldFromProtobufEs),
  create: (fields) => es().create(schema, fields),
  encode: (input) => es().toBinary(schema, es().create(schema, input)),
}));
