// FoundationDB's tuple format, whose bytes sort as the tuples do. A number is always a double and
// a bigint always an integer, so that each keeps its type and numbers keep one order.
import { invalidValue } from '../errors.js';
import { type Bytes, isBytes, isLiveArray } from '../views/bytes.js';
import { isText, type Text } from '../views/text.js';
import {
  type BuiltInCodec,
  defineCodec,
  identity,
  malformedValue,
  toBuffer,
  wellFormed,
} from './codec.js';

export type Tuple = (null | Buffer | string | Tuple | bigint | number | boolean)[];
export type TupleInput = readonly (
  null | Uint8Array | Bytes | string | Text | TupleInput | bigint | number | boolean
)[];

const enum Code {
  Null = 0x00,
  Bytes = 0x01,
  String = 0x02,
  Nested = 0x05,
  LongNegative = 0x0b,
  Zero = 0x14,
  LongPositive = 0x1d,
  Double = 0x21,
  False = 0x26,
  True = 0x27,
  /** After a zero byte: that zero is data, and no terminator. */
  Escape = 0xff,
}

const MAX_DEPTH = 100;
const double = Buffer.alloc(8);

function writeEscaped(out: number[], code: Code, bytes: Uint8Array): void {
  out.push(code);
  for (const byte of bytes) {
    out.push(byte);
    if (byte === 0) out.push(Code.Escape);
  }
  out.push(0);
}

function writeInteger(out: number[], value: bigint): void {
  const negative = value < 0n;
  const digits = value === 0n ? '' : (negative ? -value : value).toString(16);
  const bytes = Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex');
  const size = bytes.length;
  const flip = negative ? 0xff : 0;
  if (size > 255) throw invalidValue('a bigint of up to 255 bytes', value);
  if (size <= 8) out.push(Code.Zero + (negative ? -size : size));
  else out.push(negative ? Code.LongNegative : Code.LongPositive, size ^ flip);
  for (const byte of bytes) out.push(byte ^ flip);
}

/** Flips the sign bit, and for a negative number all the others, or undoes that. */
function flipDouble(negative: boolean): void {
  if (negative) double.forEach((byte, i) => (double[i] = ~byte));
  else double[0] ^= 0x80;
}

function writeDouble(out: number[], value: number): void {
  // NaNs differ in bits that JS cannot see, and must not make different keys.
  if (Number.isNaN(value)) double.writeBigUInt64BE(0x7ff8n << 48n);
  else double.writeDoubleBE(value);
  flipDouble(double[0] >= 0x80);
  out.push(Code.Double, ...double);
}

function writeItems(out: number[], items: readonly unknown[], depth: number): void {
  if (depth > MAX_DEPTH) throw invalidValue(`a tuple nested at most ${MAX_DEPTH} deep`, items);
  for (const item of items) {
    if (item === null) {
      out.push(Code.Null);
      if (depth > 1) out.push(Code.Escape);
    } else if (typeof item === 'number') writeDouble(out, item);
    else if (typeof item === 'bigint') writeInteger(out, item);
    else if (typeof item === 'boolean') out.push(item ? Code.True : Code.False);
    else if (typeof item === 'string' || isText(item)) {
      writeEscaped(out, Code.String, Buffer.from(wellFormed(item)));
    } else if (isBytes(item) || isLiveArray(item)) writeEscaped(out, Code.Bytes, toBuffer(item));
    else if (Array.isArray(item)) {
      out.push(Code.Nested);
      writeItems(out, item, depth + 1);
      out.push(0);
    } else throw invalidValue('null, bytes, a string, bigint, number, boolean or tuple', item);
  }
}

class TupleReader {
  constructor(
    private readonly bytes: Buffer,
    private at: number,
    private readonly end: number,
  ) {}

  readItems(depth: number): Tuple {
    if (depth > MAX_DEPTH) throw malformedValue('tuple', `it nests more than ${MAX_DEPTH} deep`);
    const items: Tuple = [];
    while (depth > 1 || this.at < this.end) {
      const code: Code = this.bytes[this.take(1)];
      if (code === Code.Null && depth > 1 && !this.skipEscape()) break;
      items.push(this.readItem(code, depth));
    }
    return items;
  }

  private readItem(code: Code, depth: number): Tuple[number] {
    if (code === Code.Null) return null;
    if (code === Code.Bytes) return this.readEscaped();
    if (code === Code.String) return this.readEscaped().toString();
    if (code === Code.Nested) return this.readItems(depth + 1);
    if (code >= Code.LongNegative && code <= Code.LongPositive) return this.readInteger(code);
    if (code === Code.False || code === Code.True) return code === Code.True;
    if (code !== Code.Double) throw malformedValue('tuple', `it has the type code ${code}`);
    this.bytes.copy(double, 0, this.take(8), this.at);
    flipDouble(double[0] < 0x80);
    return double.readDoubleBE();
  }

  private readEscaped(): Buffer {
    const bytes: number[] = [];
    for (let byte; (byte = this.bytes[this.take(1)]) !== 0 || this.skipEscape();) bytes.push(byte);
    return Buffer.from(bytes);
  }

  private readInteger(code: Code): bigint {
    const flip = code < Code.Zero ? 0xff : 0;
    const long = code === Code.LongNegative || code === Code.LongPositive;
    const size = long ? this.bytes[this.take(1)] ^ flip : Math.abs(code - Code.Zero);
    let value = 0n;
    for (let at = this.take(size); at < this.at; at++) {
      value = (value << 8n) | BigInt(this.bytes[at] ^ flip);
    }
    return flip ? -value : value;
  }

  private skipEscape(): boolean {
    const escaped = this.at < this.end && this.bytes[this.at] === Code.Escape;
    if (escaped) this.at++;
    return escaped;
  }

  /** Moves past `size` bytes, and gives where they start. */
  private take(size: number): number {
    if (this.at + size > this.end) throw malformedValue('tuple', 'it ends within an item');
    return (this.at += size) - size;
  }
}

export const tuple: BuiltInCodec<Tuple, TupleInput> = defineCodec({
  encode(value) {
    if (!Array.isArray(value)) throw invalidValue('an array', value);
    const out: number[] = [];
    writeItems(out, value, 1);
    return Buffer.from(out);
  },
  read: (region, start, end) => new TupleReader(region.bytes, start, end).readItems(1),
  toOwned: identity<Tuple>,
  escapesWithFF: true,
});
