// Checks a scalar and writes it. The schema libraries would turn a bad number into 0, or a lone
// surrogate into U+FFFD.
import type { ByteWriter } from '../../codecs/byte-writer.js';
import { longToBigInt, scalarType } from '../../schema/scalars.js';
import { type FieldSchema, Scalar, type SchemaLibrary } from '../../schema/schema.js';
import { isBytes, isLiveArray, spanOf } from '../../views/bytes.js';
import { isText } from '../../views/text.js';
import { putString, putVarint, putVarint64 } from './put-wire.js';
import { refuse } from './refusal.js';

/** Writes a value without its tag, and tells whether it was anything but its type's zero. */
export type ValueWriter = (out: ByteWriter, value: unknown, depth: number) => boolean;

function outOfRange(scalar: Scalar, value: unknown): Error {
  const [least, most] = scalarType(scalar).range as readonly [bigint, bigint];
  return refuse(`an integer from ${least} to ${most}`, value);
}

function int32(value: unknown): number {
  if (typeof value === 'number' && (value | 0) === value) return value | 0;
  throw outOfRange(Scalar.Int32, value);
}

function uint32(value: unknown): number {
  if (typeof value === 'number' && value >>> 0 === value) return value >>> 0;
  throw outOfRange(Scalar.Uint32, value);
}

export function toBigInt(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  if (typeof value !== 'string' && !isText(value)) return longToBigInt(value);
  return value.length <= 100 && /^-?\d+$/.test(value.toString())
    ? BigInt(value.toString())
    : undefined;
}

const halves = new DataView(new ArrayBuffer(8));

/** Puts a 64-bit integer in `halves`, and tells whether it is anything but 0. */
function split(value: unknown, signed: boolean): boolean {
  if (Number.isSafeInteger(value) && (signed || (value as number) >= 0)) {
    halves.setInt32(0, value as number, true);
    halves.setInt32(4, Math.floor((value as number) / 2 ** 32), true);
    return value !== 0;
  }
  const big = toBigInt(value);
  if (big === undefined || big !== (signed ? BigInt.asIntN(64, big) : BigInt.asUintN(64, big))) {
    throw outOfRange(signed ? Scalar.Int64 : Scalar.Uint64, value);
  }
  halves.setBigInt64(0, big, true);
  return big !== 0n;
}

function varint64(signed: boolean, zigzag: boolean): ValueWriter {
  return (out, value) => {
    const nonZero = split(value, signed);
    const [low, high] = [halves.getInt32(0, true), halves.getInt32(4, true)];
    if (zigzag)
      putVarint64(
        out,
        ((low << 1) ^ (high >> 31)) >>> 0,
        (((high << 1) | (low >>> 31)) ^ (high >> 31)) >>> 0,
      );
    else putVarint64(out, low >>> 0, high >>> 0);
    return nonZero;
  };
}

function putFixed32(out: ByteWriter, value: number): boolean {
  out.reserve(4);
  out.data.setInt32((out.at += 4) - 4, value, true);
  return value !== 0;
}

function fixed64(signed: boolean): ValueWriter {
  return (out, value) => {
    const nonZero = split(value, signed);
    putFixed32(out, halves.getInt32(0, true));
    putFixed32(out, halves.getInt32(4, true));
    return nonZero;
  };
}

/** NaNs differ in bits that JS cannot see, and equal values should have equal bytes. */
const oneNan = (value: number): number => (Number.isNaN(value) ? NaN : value);

/** -0 is not the default. `Object.is` would cost a call. */
const isNotZero = (value: number): boolean => value !== 0 || 1 / value < 0;

const WRITERS: Readonly<Record<Exclude<Scalar, Scalar.None>, ValueWriter>> = {
  [Scalar.Double](out, value) {
    if (typeof value !== 'number') throw refuse('a number', value);
    out.reserve(8);
    const { at } = out;
    const number = oneNan(value);
    out.data.setFloat64(at, number, true);
    out.at = at + 8;
    return isNotZero(value);
  },
  [Scalar.Float](out, value) {
    if (typeof value !== 'number') throw refuse('a number', value);
    if (Number.isFinite(value) !== Number.isFinite(Math.fround(value)))
      throw refuse('within the range of a float', value);
    out.reserve(4);
    const { at } = out;
    const number = oneNan(value);
    out.data.setFloat32(at, number, true);
    out.at = at + 4;
    return isNotZero(value);
  },
  [Scalar.Int32](out, value) {
    const number = int32(value);
    if (number < 0) putVarint64(out, number >>> 0, 0xffffffff);
    else putVarint(out, number);
    return number !== 0;
  },
  [Scalar.Uint32](out, value) {
    putVarint(out, uint32(value));
    return value !== 0;
  },
  [Scalar.Sint32](out, value) {
    const number = int32(value);
    putVarint(out, ((number << 1) ^ (number >> 31)) >>> 0);
    return number !== 0;
  },
  [Scalar.Int64]: varint64(true, false),
  [Scalar.Uint64]: varint64(false, false),
  [Scalar.Sint64]: varint64(true, true),
  [Scalar.Fixed32]: (out, value) => putFixed32(out, uint32(value)),
  [Scalar.Sfixed32]: (out, value) => putFixed32(out, int32(value)),
  [Scalar.Fixed64]: fixed64(false),
  [Scalar.Sfixed64]: fixed64(true),
  [Scalar.Bool](out, value) {
    if (typeof value !== 'boolean') throw refuse('a boolean', value);
    out.putByte(value ? 1 : 0);
    return value;
  },
  [Scalar.String](out, value) {
    const text = typeof value !== 'string' && isText(value) ? value.toString() : value;
    if (typeof text !== 'string') throw refuse('text without a lone surrogate', value);
    putString(out, text);
    return text.length > 0;
  },
  [Scalar.Bytes](out, value) {
    if (!isBytes(value) && !isLiveArray(value)) throw refuse('a Uint8Array or a Bytes', value);
    const { bytes, start, end } = isBytes(value)
      ? spanOf(value)
      : { bytes: value, start: 0, end: value.length };
    out.checkRoom(end - start);
    putVarint(out, end - start);
    out.putBytes(bytes, start, end);
    return end > start;
  },
};

export function plainWriter(scalar: Scalar): ValueWriter {
  return WRITERS[scalar as keyof typeof WRITERS];
}

export function scalarWriter(
  { scalar, enumeration, closedEnum }: FieldSchema,
  library: SchemaLibrary,
): ValueWriter {
  const write = plainWriter(scalar);
  if (!enumeration) return write;
  return (out, value, depth) => {
    const number =
      (typeof value === 'string' && library.isLenient ? enumeration.numberOf(value) : undefined) ??
      value;
    // Any other number would read as not set.
    if (closedEnum?.has(number as number) === false)
      throw refuse(`a value of the closed enum ${enumeration.typeName}`, value);
    return write(out, number, depth);
  };
}
