// FoundationDB's tuple format, whose bytes sort as the tuples do. A number is always a double and
// a bigint always an integer, so that each keeps its type and numbers keep one order.
import type { Bytes } from '../views/bytes.js';
import type { Text } from '../views/text.js';

/** The items that JS has no type for. A UUID has 16 bytes, and a versionstamp 12. */
export type TaggedItem<Run = Buffer> =
  { type: 'float'; value: number } | { type: 'uuid' | 'versionstamp'; value: Run };

export type Tuple = (null | Buffer | string | Tuple | bigint | number | boolean)[];
/** What to declare a tuple as, if floats, UUIDs or versionstamps may have been stored in it. */
export type TaggedTuple = (Exclude<Tuple[number], Tuple> | TaggedTuple | TaggedItem)[];
export type TupleInput = readonly (
  | null
  | Uint8Array
  | Bytes
  | string
  | Text
  | TupleInput
  | bigint
  | number
  | boolean
  | Readonly<TaggedItem<Uint8Array | Bytes>>
)[];

export const enum Code {
  Null = 0x00,
  Bytes = 0x01,
  String = 0x02,
  Nested = 0x05,
  LongNegative = 0x0b,
  Zero = 0x14,
  LongPositive = 0x1d,
  Float = 0x20,
  Double = 0x21,
  False = 0x26,
  True = 0x27,
  Uuid = 0x30,
  Versionstamp = 0x33,
  /** After a zero byte: that zero is data, and no terminator. */
  Escape = 0xff,
}

export const enum Size {
  Uuid = 16,
  Versionstamp = 12,
}

export const MAX_DEPTH = 100;
