// ProtoJSON, straight from the wire.
import { constants } from 'node:buffer';
import { cached } from '../../util/cached.js';
import { ByteWriter } from '../../codecs/byte-writer.js';
import { codeOf, LmviewError, show } from '../../errors.js';
import { isWrapper, type MessageSchema, Scalar } from '../../schema/schema.js';
import { type Bytes, spanOf } from '../../views/bytes.js';
import { decodeUtf8 } from '../../views/encoding/decode.js';
import { entryReader } from '../views/field-readers.js';
import { Entries } from '../views/map-entries.js';
import { viewClassOf } from '../views/view-class.js';
import { fieldIndexOf } from '../wire/field-index.js';
import type { Field } from '../wire/field.js';
import { isPresent, Items } from '../wire/items.js';
import { emptyRecord, recordAt, singleRecord } from '../wire/nested.js';
import { WireRecord } from '../wire/record.js';
import { MAX_DEPTH, TOO_DEEP } from '../wire/wire.js';
import { scalarWriter } from './scalars.js';
import { Literal, putAscii, putString, unfit } from './text.js';
import { AS_STRING, fieldOf } from './well-known.js';

export interface JsonSettings {
  readonly defaults: boolean;
  readonly protoNames: boolean;
  /** For an Any. */
  findType(typeName: string): MessageSchema | undefined;
  /** A schema whose only field is the extension with this number. */
  findExtension?(typeName: string, number: number): MessageSchema | undefined;
}

/** Writes a record, or one of its fields. */
type Writer = (out: ByteWriter, record: WireRecord, settings: JsonSettings) => void;

const enum Char {
  Comma = 0x2c,
  Colon = 0x3a,
  Quote = 0x22,
  OpenArray = 0x5b,
  CloseArray = 0x5d,
  OpenObject = 0x7b,
  CloseObject = 0x7d,
}

/** Each item is followed by a comma, and this takes the place of the last. */
function close(out: ByteWriter, bracket: Char): void {
  if (out.bytes[out.at - 1] === Char.Comma) out.at--;
  out.putByte(bracket);
}

function listWriter(field: Field): Writer {
  const { message } = field.schema;
  const writeScalar = message ? undefined : scalarWriter(field.schema);
  return (out, record, settings) => {
    const items = new Items(record, field);
    const index = message && fieldIndexOf(message());
    out.putByte(Char.OpenArray);
    for (let i = 0; i < items.length; i++) {
      if (index)
        writerOf(index.schema)(out, recordAt(record, field, index, items.positionOf(i)), settings);
      else writeScalar?.(out, record, items.positionOf(i));
      out.putByte(Char.Comma);
    }
    close(out, Char.CloseArray);
  };
}

function mapWriter(field: Field): Writer {
  const { fields } = fieldIndexOf((field.schema.message as () => MessageSchema)());
  const [writeKey, writeValue] = fields.map(fieldWriter);
  const reader = entryReader(field, viewClassOf);
  const isQuoted =
    fields[0].schema.scalar === Scalar.String ||
    (reader.textKeys && fields[0].schema.scalar !== Scalar.Bool);
  return (out, record, settings) => {
    const entries = new Entries(record, field, reader);
    out.putByte(Char.OpenObject);
    for (let i = 0; i < entries.size; i++) {
      const entry = entries.recordAt(i);
      if (!isQuoted) out.putByte(Char.Quote);
      writeKey(out, entry, settings);
      if (!isQuoted) out.putByte(Char.Quote);
      out.putByte(Char.Colon);
      writeValue(out, entry, settings);
      out.putByte(Char.Comma);
    }
    close(out, Char.CloseObject);
  };
}

/** A field that is absent is written as empty. */
function fieldWriter(field: Field): Writer {
  const { kind, message } = field.schema;
  if (kind !== 'single') return kind === 'list' ? listWriter(field) : mapWriter(field);
  if (!message) {
    const write = scalarWriter(field.schema);
    return (out, record) => write(out, record, record.slot(field.slot));
  }
  return (out, record, settings) => {
    const index = fieldIndexOf(message());
    writerOf(index.schema)(
      out,
      singleRecord(record, field, index) ?? emptyRecord(record, index),
      settings,
    );
  };
}

/** Writes each field with its name and a comma. */
const membersOf = cached((schema: MessageSchema): Writer => {
  const members = fieldIndexOf(schema)
    .fields.toSorted((a, b) => a.schema.number - b.schema.number)
    .map((field) => {
      const { jsonName, protoName, implicit, kind, message } = field.schema;
      const [json, proto] = [jsonName, protoName].map(
        (name) => new Literal(`${JSON.stringify(name)}:`),
      );
      const hasDefault = kind !== 'single' || (implicit === true && !message);
      return { field, json, proto, hasDefault, write: fieldWriter(field) };
    });
  return (out, record, settings) => {
    for (const { field, json, proto, hasDefault, write } of members) {
      if (!(hasDefault && settings.defaults) && !isPresent(record, field)) continue;
      (settings.protoNames ? proto : json).put(out);
      write(out, record, settings);
      out.putByte(Char.Comma);
    }
  };
});

function putMembers(
  out: ByteWriter,
  record: WireRecord,
  settings: JsonSettings,
  write: Writer,
): void {
  write(out, record, settings);
  // The walk leaves the position of an unknown field in slot 0.
  if (record.slot(0) === 0 || !settings.findExtension) return;
  const numbers = new Set<number>();
  for (const walk = record.walkAll(); walk.step();) {
    const number = walk.tag >>> 3;
    const schema = numbers.has(number)
      ? undefined
      : settings.findExtension(record.index.schema.typeName, number);
    if (!schema) continue;
    numbers.add(number);
    membersOf(schema)(out, record.readAs(fieldIndexOf(schema)), settings);
  }
}

const putAny: Writer = (out, record, settings) => {
  const url = String(fieldOf(record, 1));
  if (url === '') return putAscii(out, '{}');
  const typeName = url.slice(url.lastIndexOf('/') + 1);
  const schema = settings.findType(typeName) ?? record.index.schema.findType?.(typeName);
  if (!schema) {
    throw new LmviewError(
      'ERR_UNSUPPORTED',
      `An Any holds a ${show(typeName)}, which is not known. Pass a registry that has it, or with protobufjs load it into the same Root.`,
    );
  }
  const { region, start, end } = spanOf(fieldOf(record, 2) as Bytes);
  if (record.depth() >= MAX_DEPTH) throw record.malformed(TOO_DEEP, start, 2);
  const inner = new WireRecord(fieldIndexOf(schema), region, start, end, record);
  putAscii(out, '{"@type":');
  putString(out, url);
  out.putByte(Char.Comma);
  if (specialWriterOf(schema)) {
    putAscii(out, '"value":');
    writerOf(schema)(out, inner, settings);
  } else {
    putMembers(out, inner, settings, membersOf(schema));
  }
  close(out, Char.CloseObject);
};

function valueWriter({ fields }: { fields: readonly Field[] }): Writer {
  const writers = fields.map(fieldWriter);
  return (out, record, settings) => {
    const kind = fields.findIndex((field) => isPresent(record, field));
    if (kind < 0) throw unfit(record, 'it has no value');
    if (fields[kind].schema.number === 2 && !Number.isFinite(fieldOf(record, 2)))
      throw unfit(record, 'its number is not finite');
    writers[kind](out, record, settings);
  };
}

/** For the well-known types that have a form of their own. */
const specialWriterOf = cached((schema: MessageSchema): Writer | null => {
  const { typeName } = schema;
  const asString = AS_STRING.get(typeName);
  if (asString) return (out, record) => putString(out, asString(record));
  if (typeName === 'google.protobuf.Any') return putAny;
  if (typeName === 'google.protobuf.Value') return valueWriter(fieldIndexOf(schema));
  const isItsField =
    isWrapper(typeName) ||
    typeName === 'google.protobuf.Struct' ||
    typeName === 'google.protobuf.ListValue';
  return isItsField ? fieldWriter(fieldIndexOf(schema).fields[0]) : null;
});

const writerOf: (schema: MessageSchema) => Writer = cached((schema) => {
  const special = specialWriterOf(schema);
  if (special) return special;
  const write = membersOf(schema);
  return (out, record, settings) => {
    out.putByte(Char.OpenObject);
    putMembers(out, record, settings, write);
    close(out, Char.CloseObject);
  };
});

export function recordToJson(record: WireRecord, settings: JsonSettings): string {
  const out = ByteWriter.begin(constants.MAX_STRING_LENGTH);
  try {
    writerOf(record.index.schema)(out, record, settings);
    out.checkRoom(0);
  } catch (error) {
    if (codeOf(error) !== 'ERR_INVALID_VALUE') throw error;
    throw new LmviewError('ERR_VALUE_TOO_LARGE', 'Its JSON would be longer than a string can be.');
  }
  const text = decodeUtf8(out.bytes, out.start, out.at);
  out.discard();
  return text;
}
