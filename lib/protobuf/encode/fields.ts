// Writes one field of any kind, with its tags.
import { isMap, isTypedArray } from 'node:util/types';
import type { ByteWriter } from '../../codecs/byte-writer.js';
import { show } from '../../errors.js';
import { scalarType, Wire } from '../../schema/scalars.js';
import { type Fields, type FieldSchema, type MessageSchema, Scalar } from '../../schema/schema.js';
import { setOwn } from '../../util/set-own.js';
import { isText } from '../../views/text.js';
import { List } from '../views/list.js';
import { MapView } from '../views/map-view.js';
import { MAX_DEPTH } from '../wire/wire.js';
import { beginLength, endLength, putVarint } from './put-wire.js';
import { isPlainObject, isSpreadView, Refusal, refuse } from './refusal.js';
import { plainWriter, scalarWriter, toBigInt, type ValueWriter } from './scalars.js';
import { putStructFields } from './struct.js';
import { isDecodedMap } from './properties.js';

/** `depth` is that of the message which the field is in, or for a message's writer its own. */
export type Writer = (out: ByteWriter, value: unknown, depth: number) => void;

type WriterOf = (schema: MessageSchema) => Writer;

export function tagOf({ number, message, group, scalar }: FieldSchema): number {
  return number * 8 + (group ? Wire.StartGroup : message ? Wire.Length : scalarType(scalar).wire);
}

/** The fields of a message field's value. It is looked up on first use, as types can be recursive. */
function contentWriter(field: FieldSchema, writerOf: WriterOf): Writer {
  if (field.shownAs === 'json') return putStructFields;
  const schema = (field.message as () => MessageSchema)();
  if (field.shownAs !== 'wrapped') return writerOf(schema);
  const write = singleWriter(schema.fields[0], schema, writerOf, true);
  return (out, value, depth) => {
    if (depth > MAX_DEPTH) throw refuse(`nested at most ${MAX_DEPTH} deep`, value);
    write(out, value, depth);
  };
}

export function valueWriter(
  field: FieldSchema,
  owner: MessageSchema,
  writerOf: WriterOf,
): ValueWriter {
  if (!field.message) return scalarWriter(field, owner.library);
  const endTag = field.group ? tagOf(field) + 1 : 0;
  let write: Writer | undefined;
  return (out, value, depth) => {
    const offset = endTag === 0 ? beginLength(out) : 0;
    (write ??= contentWriter(field, writerOf))(out, value, depth + 1);
    if (endTag === 0) endLength(out, offset);
    else putVarint(out, endTag);
    return true;
  };
}

function singleWriter(
  field: FieldSchema,
  owner: MessageSchema,
  writerOf: WriterOf,
  dropsZero: boolean,
): Writer {
  const tag = tagOf(field);
  const write = valueWriter(field, owner, writerOf);
  return (out, value, depth) => {
    const offset = out.at - out.start;
    putVarint(out, tag);
    if (!write(out, value, depth) && dropsZero) out.at = out.start + offset;
  };
}

function listWriter(field: FieldSchema, owner: MessageSchema, writerOf: WriterOf): Writer {
  const tag = tagOf(field);
  const packed = field.packed === true && !field.message && (tag & 7) !== Wire.Length;
  const write = valueWriter(field, owner, writerOf);
  return (out, value, depth) => {
    const isArray = Array.isArray(value) || isTypedArray(value);
    if (!isArray && !(value instanceof List)) throw refuse('an array', value);
    const { length } = value as ArrayLike<unknown>;
    if (length === 0) return;
    out.checkRoom(length);
    if (packed) putVarint(out, field.number * 8 + Wire.Length);
    const offset = packed ? beginLength(out) : 0;
    let i = 0;
    try {
      for (; i < length; i++) {
        if (!packed) putVarint(out, tag);
        write(
          out,
          isArray ? (value as ArrayLike<unknown>)[i] : (value as List<unknown>).at(i),
          depth,
        );
      }
    } catch (error) {
      throw Refusal.within(`[${i}]`, error);
    }
    if (packed) endLength(out, offset);
  };
}

/** protobufjs names a 64-bit key by its eight bytes, unless those read as a decimal number. */
function fromEightBytes(text: string, signed: boolean): bigint | undefined {
  const bytes = Buffer.from(text, 'latin1');
  if (bytes.toString('latin1') !== text) return undefined;
  return signed ? bytes.readBigInt64LE() : bytes.readBigUInt64LE();
}

/** A map's key in its one spelling. */
function keyText(
  { fields: [{ scalar }], library }: MessageSchema,
  key: unknown,
  map: object,
): string {
  if (scalar === Scalar.String) {
    if (typeof key === 'string' || isText(key)) return key.toString();
    throw refuse('text', key);
  }
  const text = String(key);
  const { range, zero } = scalarType(scalar);
  if (!range) {
    if (text === 'true' || text === 'false') return text;
    throw refuse('a boolean', key);
  }
  const isBytes =
    library.isLenient &&
    typeof zero === 'bigint' &&
    typeof key === 'string' &&
    key.length === 8 &&
    !/^-?[1-9]\d*$/.test(key) &&
    // Eight printable characters are more likely a mistake, such as a date.
    (/[^ -~]/.test(key) || isDecodedMap(map));
  const big = toBigInt(text) ?? (isBytes ? fromEightBytes(text, range[0] < 0n) : undefined);
  if (big !== undefined && big >= range[0] && big <= range[1]) return big.toString();
  throw refuse(`an integer from ${range[0]} to ${range[1]}`, key);
}

function mapWriter(field: FieldSchema, writerOf: WriterOf): Writer {
  const entry = (field.message as () => MessageSchema)();
  const { scalar } = entry.fields[0];
  const { zero } = scalarType(scalar);
  const [keyTag, writeKey] = [tagOf(entry.fields[0]), plainWriter(scalar)];
  const writeValue = singleWriter(entry.fields[1], entry, writerOf, false);
  return (out, value, depth) => {
    const iterable = isMap(value) || value instanceof MapView;
    if (!iterable && (!isPlainObject(value) || isSpreadView(value)))
      throw refuse('an object or a Map', value);
    // By way of an object, whose order of keys is the one that the schema libraries write.
    const entries: Fields = {};
    let step = '.key';
    try {
      for (const [key, item] of iterable
        ? (value as Iterable<[unknown, unknown]>)
        : Object.entries(value)) {
        const text = keyText(entry, key, value);
        if (Object.hasOwn(entries, text)) throw refuse('given once', key);
        setOwn(entries, text, item);
      }
      for (const text of Object.keys(entries)) {
        putVarint(out, field.number * 8 + Wire.Length);
        const offset = beginLength(out);
        putVarint(out, keyTag);
        step = '.key';
        writeKey(
          out,
          typeof zero === 'number'
            ? Number(text)
            : typeof zero === 'boolean'
              ? text === 'true'
              : text,
          depth,
        );
        step = `[${text}`;
        writeValue(out, entries[text], depth);
        endLength(out, offset);
      }
    } catch (error) {
      throw Refusal.within(step === '.key' ? step : `[${show(step.slice(1))}]`, error);
    }
  };
}

export function fieldWriter(
  field: FieldSchema,
  owner: MessageSchema,
  writerOf: WriterOf,
  dropsZero: boolean,
): Writer {
  if (field.kind === 'single') return singleWriter(field, owner, writerOf, dropsZero);
  return field.kind === 'list' ? listWriter(field, owner, writerOf) : mapWriter(field, writerOf);
}
