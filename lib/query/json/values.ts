// JSON values in the form of src/expr/json_value.h: a tag, and then bytes that sort as the values do.
import { decodeCanonical, encodeCanonical } from '../../views/encoding/utf8.js';

export type JsonScalar = boolean | number | string;

export const enum JsonTag {
  False = 1,
  True = 2,
  Number = 3,
  Text = 0x22,
}

/** Turns a big-endian double into its ordinal, or back. */
function flip(bytes: Buffer, isNegative: boolean): Buffer {
  bytes[0] ^= 0x80;
  for (let i = 0; isNegative && i < 8; i++) bytes[i] ^= i === 0 ? 0x7f : 0xff;
  return bytes;
}

export function encodeJsonValue(value: JsonScalar): Buffer {
  if (typeof value === 'string') return encodeCanonical(`"${value}`);
  if (typeof value === 'boolean') return Buffer.of(value ? JsonTag.True : JsonTag.False);
  const bytes = Buffer.allocUnsafe(9);
  bytes[0] = JsonTag.Number;
  // Adding 0 turns -0 into 0.
  bytes.writeDoubleBE(value + 0, 1);
  flip(bytes.subarray(1), value < 0);
  return bytes;
}

const ordinal = Buffer.alloc(8);

export function decodeJsonValue(bytes: Buffer, start: number, end: number): JsonScalar {
  const tag = bytes[start] as JsonTag;
  if (tag === JsonTag.Text) return decodeCanonical(bytes, start + 1, end);
  if (tag !== JsonTag.Number) return tag === JsonTag.True;
  for (let i = 0; i < 8; i++) ordinal[i] = bytes[start + 1 + i];
  return flip(ordinal, ordinal[0] < 0x80).readDoubleBE();
}
