// Writes JSON as the google.protobuf.Struct that protobuf-es types it as.
import { isDeepStrictEqual } from 'node:util';
import type { ByteWriter } from '../../codecs/byte-writer.js';
import { show } from '../../errors.js';
import { Wire } from '../../schema/scalars.js';
import { type Fields, Scalar, STRUCT } from '../../schema/schema.js';
import { isText } from '../../views/text.js';
import { findRecord } from '../views/view-class.js';
import { MAX_DEPTH } from '../wire/wire.js';
import { beginLength, endLength, putString } from './put-wire.js';
import { isPlainObject, isSpreadView, Refusal, refuse } from './refusal.js';
import { plainWriter } from './scalars.js';

const enum Tag {
  /** A Struct's entry, an entry's key, and a ListValue's item. */
  First = 1 * 8 + Wire.Length,
  EntryValue = 2 * 8 + Wire.Length,
  Null = 1 * 8 + Wire.Varint,
  Number = 2 * 8 + Wire.Fixed64,
  String = 3 * 8 + Wire.Length,
  Bool = 4 * 8 + Wire.Varint,
  Struct = 5 * 8 + Wire.Length,
  List = 6 * 8 + Wire.Length,
}

/** Whether it has data that its own properties lack: a getter, or a value that it inherits. */
function inheritsData(object: object): boolean {
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (prototype === null || prototype === Object.prototype) return false;
  const isData = ([name, { get, value }]: [string, TypedPropertyDescriptor<unknown>]): boolean =>
    name !== '__proto__' && (get !== undefined || typeof value !== 'function');
  return (
    Object.entries(Object.getOwnPropertyDescriptors(prototype)).some(isData) ||
    inheritsData(prototype)
  );
}

/** An instance of a class counts if its own properties are all that there is to it. */
function isJsonObject(value: unknown): value is Fields {
  if (!isPlainObject(value) || findRecord(value) || isSpreadView(value) || inheritsData(value))
    return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return true;
  if (typeof value.toJSON !== 'function') return Object.keys(value).length > 0;
  return isDeepStrictEqual((value as { toJSON(): unknown }).toJSON(), { ...value });
}

function checkDepth(depth: number, value: unknown): void {
  if (depth > MAX_DEPTH)
    throw refuse(`nested at most ${MAX_DEPTH} deep, where a level of JSON counts twice`, value);
}

function putList(out: ByteWriter, items: readonly unknown[], depth: number): void {
  checkDepth(depth, items);
  const offset = beginLength(out);
  for (let i = 0; i < items.length; i++) {
    out.putByte(Tag.First);
    try {
      putValue(out, items[i], depth + 1);
    } catch (error) {
      throw Refusal.within(`[${i}]`, error);
    }
  }
  endLength(out, offset);
}

function putValue(out: ByteWriter, value: unknown, depth: number): void {
  checkDepth(depth, value);
  const offset = beginLength(out);
  const putScalar = (tag: Tag, scalar: Scalar, given = value): void => {
    out.putByte(tag);
    plainWriter(scalar)(out, given, depth);
  };
  if (value === null) putScalar(Tag.Null, Scalar.Int32, 0);
  else if (typeof value === 'number') putScalar(Tag.Number, Scalar.Double);
  else if (typeof value === 'boolean') putScalar(Tag.Bool, Scalar.Bool);
  else if (typeof value === 'string' || isText(value)) putScalar(Tag.String, Scalar.String);
  else if (Array.isArray(value)) {
    out.putByte(Tag.List);
    putList(out, value, depth + 1);
  } else {
    if (!isJsonObject(value))
      throw refuse('JSON: null, a boolean, a number, a string, an array or a plain object', value);
    out.putByte(Tag.Struct);
    const inner = beginLength(out);
    putStructFields(out, value, depth + 1);
    endLength(out, inner);
  }
  endLength(out, offset);
}

/** As in JSON, a property that is undefined is left out. */
export function putStructFields(out: ByteWriter, object: unknown, depth: number): void {
  if (!isJsonObject(object)) throw refuse('a JSON object', object);
  checkDepth(depth, object);
  for (const [name, value] of Object.entries(object)) {
    if (value === undefined) continue;
    out.putByte(Tag.First);
    const offset = beginLength(out);
    try {
      out.putByte(Tag.First);
      putString(out, name);
      out.putByte(Tag.EntryValue);
      putValue(out, value, depth + 1);
    } catch (error) {
      throw Refusal.within(/^\w{1,60}$/.test(name) ? `.${name}` : `[${show(name)}]`, error);
    }
    endLength(out, offset);
  }
}

/**
 * For a Struct that protobuf-es types as a message: a whole record, or within a Value. What fits that
 * message is taken as one, and any other object as JSON.
 */
export function orJson(putMessage: typeof putStructFields): typeof putStructFields {
  return (out, given, depth) => {
    if (!isJsonObject(given) || given.$typeName === STRUCT) return putMessage(out, given, depth);
    const offset = out.at - out.start;
    try {
      const fitsNames = Object.keys(given).every(
        (name) => name === 'fields' || name === '$unknown',
      );
      if (fitsNames && given.fields !== null) return putMessage(out, given, depth);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      out.at = out.start + offset;
    }
    putStructFields(out, given, depth);
  };
}
