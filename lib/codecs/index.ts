import { Bytes } from '../views/bytes.js';
import {
  type BuiltInCodec,
  type BytesInput,
  defineCodec,
  encodeBytes,
  identity,
  type JsonCodec,
} from './codec.js';
import { uint32, uint64 } from './integers.js';
import { json, latin1, string, text, type TextCodec, utf16 } from './text.js';
import type { Tuple, TupleInput } from './tuple-format.js';
import { readTuple } from './tuple-read.js';
import { writeTuple } from './tuple-write.js';
import type { Text } from '../views/text.js';
import { compressed } from './compressed.js';

/** The built-in codecs. None adds a header, and their bytes never change between releases. */
export interface Codecs {
  /** Borrows. The bytes as they are; a string is stored as UTF-8. */
  readonly bytes: BuiltInCodec<Bytes, BytesInput, Buffer>;
  /** Borrows. UTF-8. */
  readonly text: TextCodec;
  /** Borrows. One byte a character, up to U+00FF. */
  readonly latin1: TextCodec;
  /** Borrows. Little-endian UTF-16. */
  readonly utf16: TextCodec;
  /** Copies. UTF-8. */
  readonly string: BuiltInCodec<string, string | Text>;
  /** Copies. JSON.stringify's text, as UTF-8. Its queries take any path. */
  readonly json: JsonCodec;
  /**
   * `codec.json` itself, typed so that its values and queries follow from `T`. Nothing checks that
   * a stored value is a `T`, and a `Date` is read back as text.
   */
  readonly jsonOf: <T>() => JsonCodec<T>;
  /** Four bytes: big-endian, or native under `integerKey` and `integerDup`. */
  readonly uint32: BuiltInCodec<number>;
  /** Eight bytes: big-endian, or native under `integerKey` and `integerDup`. */
  readonly uint64: BuiltInCodec<bigint, bigint | number>;
  /** Copies. Arrays in FoundationDB's tuple format, which sort item by item. */
  readonly tuple: BuiltInCodec<Tuple, TupleInput>;
  /** Another codec's bytes, with the longer ones compressed as lmdb-js does it. */
  readonly compressed: typeof compressed;
}

const bytes: Codecs['bytes'] = defineCodec({
  encode: encodeBytes,
  read: (region, start, end) => Bytes.over(region, start, end),
  toOwned: (view) => view.copy(),
  holds: 'bytes',
});

const tuple: Codecs['tuple'] = defineCodec({
  encode: writeTuple,
  read: readTuple as (...span: Parameters<typeof readTuple>) => Tuple,
  toOwned: identity<Tuple>,
  keyLayout: 'tuple',
  escapesWithFF: true,
});

export const codec: Codecs = Object.freeze({
  bytes,
  text,
  latin1,
  utf16,
  string,
  json,
  jsonOf: <T>() => json as JsonCodec<T>,
  uint32,
  uint64,
  tuple,
  compressed,
});
