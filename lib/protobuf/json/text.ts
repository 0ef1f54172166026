// The pieces of JSON text. They are written as bytes, and become one string at the end, which saves a
// string for each field.
import type { ByteWriter } from '../../codecs/byte-writer.js';
import { LmviewError } from '../../errors.js';
import type { WireRecord } from '../wire/record.js';

const QUOTE = 0x22;

/** The escape of each byte that needs one. */
const ESCAPES = Array.from({ length: 0x80 }, (_, byte) =>
  JSON.stringify(String.fromCharCode(byte)).slice(1, -1),
);

/** For a message that has no form in JSON. */
export function unfit(record: WireRecord, reason: string): LmviewError {
  return new LmviewError(
    'ERR_OUT_OF_RANGE',
    `A ${record.index.schema.typeName} cannot be written as JSON: ${reason}.`,
  );
}

export function putAscii(out: ByteWriter, text: string): void {
  out.reserve(text.length);
  const { bytes, at } = out;
  for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
  out.at += text.length;
}

export function putString(out: ByteWriter, text: string): void {
  out.putText(JSON.stringify(text));
}

/** Stored UTF-8 as a string. Tells whether it was all ASCII. */
export function putUtf8(out: ByteWriter, source: Buffer, start: number, end: number): boolean {
  out.reserve(end - start + 2);
  let { bytes, at } = out;
  let bits = 0;
  bytes[at++] = QUOTE;
  for (let from = start; from < end; from++) {
    const byte = source[from];
    bits |= byte;
    if (byte >= 0x20 && byte !== QUOTE && byte !== 0x5c) {
      bytes[at++] = byte;
      continue;
    }
    out.at = at;
    out.reserve(end - from + 6);
    putAscii(out, ESCAPES[byte]);
    ({ bytes, at } = out);
  }
  bytes[at++] = QUOTE;
  out.at = at;
  return bits < 0x80;
}

/** Of a whole number below 2^31, with zeros in front to make at least this many. */
function putDigits(out: ByteWriter, value: number, least: number): void {
  let size = 1;
  for (let rest = value | 0; rest > 9; rest = (rest / 10) | 0) size++;
  size = Math.max(size, least);
  out.reserve(size);
  const { bytes } = out;
  let at = (out.at += size);
  for (let rest = value | 0; size > 0; size--, rest = (rest / 10) | 0)
    bytes[--at] = 0x30 + (rest % 10);
}

export function putNumber(out: ByteWriter, value: number): void {
  const size = Math.abs(value);
  // Most stored numbers have a few decimals. Any two with 15 digits differ, so these are String's.
  const millionths = Math.round(size * 1e6);
  if (size >= 1e9 || millionths / 1e6 !== size) {
    return putAscii(out, Number.isFinite(value) ? String(value) : `"${value}"`);
  }
  if (value < 0 || Object.is(value, -0)) out.putByte(0x2d);
  const whole = Math.floor(size);
  putDigits(out, whole, 1);
  if (whole === size) return;
  out.putByte(0x2e);
  putDigits(out, millionths - whole * 1e6, 6);
  while (out.bytes[out.at - 1] === 0x30) out.at--;
}
