import { invalidValue } from '../errors.js';
import { isBytes, isLiveArray, spanOf } from '../views/bytes.js';
import type { Span } from '../views/memory/scope.js';
import { spanOfArray } from '../views/memory/spans.js';
import { isText } from '../views/text.js';
import { ByteWriter } from './byte-writer.js';
import type { Encoded } from './codec.js';
import { Code, MAX_DEPTH, Size } from './tuple-format.js';

const LARGEST_INTEGER = 2n ** (8n * 255n) - 1n;

/** Ends the run that was written from this offset on, and escapes its zeros. */
function endRun(out: ByteWriter, offset: number): void {
  let zeros = 0;
  for (let { bytes } = out, at = out.start + offset; at < out.at; at++)
    zeros += bytes[at] === 0 ? 1 : 0;
  out.reserve(zeros + 1);
  const { bytes } = out;
  let from = out.at;
  out.at += zeros;
  for (let to = out.at; to > from; bytes[--to] = bytes[from]) {
    if (bytes[--from] === 0) bytes[--to] = Code.Escape;
  }
  bytes[out.at++] = 0;
}

function putString(out: ByteWriter, text: string): void {
  out.putByte(Code.String);
  const offset = out.at - out.start;
  if (!out.putText(text)) throw invalidValue('text without a lone surrogate', text);
  endRun(out, offset);
}

function putInteger(out: ByteWriter, value: bigint): void {
  const negative = value < 0n;
  const magnitude = negative ? -value : value;
  if (magnitude > LARGEST_INTEGER)
    throw invalidValue('a bigint of up to 255 bytes', 'a larger one');
  const digits = value === 0n ? '' : magnitude.toString(16);
  const bytes = Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex');
  const size = bytes.length;
  const flip = negative ? 0xff : 0;
  if (size <= 8) {
    out.putByte(Code.Zero + (negative ? -size : size));
  } else {
    out.putByte(negative ? Code.LongNegative : Code.LongPositive);
    out.putByte(size ^ flip);
  }
  for (const byte of bytes) out.putByte(byte ^ flip);
}

/** With the sign bit flipped, or for a negative number all bits. */
function putReal(out: ByteWriter, value: number, single: boolean): void {
  out.reserve(9);
  const { data } = out;
  const at = out.at + 1;
  data.setUint8(out.at, single ? Code.Float : Code.Double);
  if (single) data.setFloat32(at, value);
  else data.setFloat64(at, value);
  // NaNs differ in bits that JS cannot see, and must not make different keys.
  const isNan = Number.isNaN(value);
  const high = isNan ? (single ? 0x7fc00000 : 0x7ff80000) : data.getInt32(at);
  data.setInt32(at, high ^ ((high >> 31) | (1 << 31)));
  data.setInt32(at + 4, isNan ? 0 : data.getInt32(at + 4) ^ (high >> 31));
  out.at = at + (single ? 4 : 8);
}

function runOf(value: unknown): Span | undefined {
  return isBytes(value) ? spanOf(value) : isLiveArray(value) ? spanOfArray(value) : undefined;
}

function putTagged(out: ByteWriter, item: unknown): void {
  const { type, value } = Object(item) as Record<string, unknown>;
  if (type === 'float') {
    if (typeof value === 'number' && Number.isFinite(value) === Number.isFinite(Math.fround(value)))
      return putReal(out, value, true);
    throw invalidValue('a number that a float can hold', value);
  }
  if (type !== 'uuid' && type !== 'versionstamp') {
    throw invalidValue(
      "null, bytes, a string, bigint, number, boolean, tuple, or { type, value } for a 'float', 'uuid' or 'versionstamp'",
      item,
    );
  }
  const size = type === 'uuid' ? Size.Uuid : Size.Versionstamp;
  const run = runOf(value);
  if (!run || run.end - run.start !== size)
    throw invalidValue(`${size} bytes for a ${type}`, value);
  out.putByte(type === 'uuid' ? Code.Uuid : Code.Versionstamp);
  out.putBytes(run.bytes, run.start, run.end);
}

function putOther(out: ByteWriter, item: unknown, depth: number): void {
  if (item === null) {
    out.putByte(Code.Null);
    if (depth > 1) out.putByte(Code.Escape);
  } else if (typeof item === 'bigint') putInteger(out, item);
  else if (typeof item === 'boolean') out.putByte(item ? Code.True : Code.False);
  else if (isText(item)) putString(out, item.toString());
  else if (Array.isArray(item)) {
    if (depth === MAX_DEPTH) throw invalidValue(`a tuple nested at most ${MAX_DEPTH} deep`, item);
    out.putByte(Code.Nested);
    putItems(out, item, depth + 1);
    out.putByte(0);
  } else {
    const run = runOf(item);
    if (!run) return putTagged(out, item);
    out.putByte(Code.Bytes);
    const offset = out.at - out.start;
    out.putBytes(run.bytes, run.start, run.end);
    endRun(out, offset);
  }
}

function putItems(out: ByteWriter, items: readonly unknown[], depth: number): void {
  for (let i = 0; i < items.length; i++) {
    const item = items[i];
    if (typeof item === 'string') putString(out, item);
    else if (typeof item === 'number') putReal(out, item, false);
    else putOther(out, item, depth);
  }
}

export function writeTuple(value: unknown, maxSize?: number): Encoded {
  if (!Array.isArray(value)) throw invalidValue('an array', value);
  const out = ByteWriter.begin(maxSize);
  putItems(out, value, 1);
  return out.finish();
}
