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

/** The three digits of each number below 1,000, as the low bytes of a little-endian word. */
const TRIPLES = Int32Array.from({ length: 1000 }, (_, number) =>
  Buffer.from(String(number).padStart(3, '0')).readIntLE(0, 3),
);

/** Of a whole number below 10^9. It writes a byte past them, and gives where they end. */
function putDigits(data: DataView, at: number, value: number): number {
  const millions = (value / 1e6) | 0;
  const thousands = (value / 1e3) | 0;
  const first = millions || thousands || value;
  const zeros = first < 10 ? 2 : first < 100 ? 1 : 0;
  data.setInt32(at, TRIPLES[first] >> (8 * zeros), true);
  at += 3 - zeros;
  if (millions > 0) data.setInt32((at += 3) - 3, TRIPLES[thousands - millions * 1e3], true);
  if (thousands > 0) data.setInt32((at += 3) - 3, TRIPLES[value - thousands * 1e3], true);
  return at;
}

export function putNumber(out: ByteWriter, value: number): void {
  const size = Math.abs(value);
  // Most stored numbers have only a few decimals. Distinct decimals of up to 15 digits are distinct
  // doubles, so the digits written here are those that `String(value)` would give.
  const millionths = Math.round(size * 1e6);
  if (size >= 1e9 || millionths / 1e6 !== size) {
    return putAscii(out, Number.isFinite(value) ? String(value) : `"${value}"`);
  }
  out.reserve(20);
  const { bytes, data } = out;
  const whole = size | 0;
  bytes[out.at] = 0x2d;
  let at = putDigits(data, out.at + Number(1 / value < 0), whole);
  if (whole !== size) {
    const fraction = (millionths - whole * 1e6) | 0;
    const thousandths = (fraction / 1e3) | 0;
    data.setInt32(at, (TRIPLES[thousandths] << 8) | 0x2e, true);
    data.setInt32(at + 4, TRIPLES[fraction - thousandths * 1e3], true);
    for (at += 7; bytes[at - 1] === 0x30;) at--;
  }
  out.at = at;
}

/** Text that is written often, such as a field's name, in a form that is quick to copy. */
export class Literal {
  private readonly size: number;
  private readonly words: Int32Array;

  constructor(text: string) {
    this.size = Buffer.byteLength(text);
    this.words = new Int32Array(Math.ceil(this.size / 4));
    Buffer.from(this.words.buffer).write(text);
  }

  put(out: ByteWriter): void {
    const { words, size } = this;
    out.reserve(size + 3);
    const { data, at } = out;
    for (let i = 0; 4 * i < size; i++) data.setInt32(at + 4 * i, words[i], true);
    out.at = at + size;
  }
}
