import { Buffer } from 'node:buffer';
import { invalidValue, LmviewError } from '../errors.js';
import { invalidOption } from '../util/options.js';
import { Bytes, isBytes, isLiveArray, spanOf } from '../views/bytes.js';
import type { TextEncoding } from '../views/encoding/text-form.js';
import type { BorrowedArray } from '../views/memory/lifetime.js';
import { copyOf, ownedRegion, type Region } from '../views/memory/scope.js';
import { isText, type Text } from '../views/text.js';

/**
 * Turns values into stored bytes and back.
 *
 * @typeParam View - What a read in a transaction gives.
 * @typeParam Input - What a write takes.
 * @typeParam Owned - What `Database#get` gives, with no transaction left open.
 */
export interface Codec<View, Input = View, Owned = View> {
  /** The bytes to store. A string stands for its UTF-8. */
  encode(value: Input): Uint8Array | Bytes | string;
  /** `bytes` borrows. The result may hold it, or slices of it, and then borrows too. */
  decode(bytes: Bytes): View;
  /** Without this, `Database#get` decodes a private copy of the bytes. */
  toOwned?(view: View): Owned;
}

/** A codec of the library's own. Its `encode` always gives a new Buffer. */
export interface BuiltInCodec<View, Input = View, Owned = View> extends Codec<View, Input, Owned> {
  encode(value: Input): Buffer;
  decode(bytes: Bytes | Uint8Array): View;
  toOwned(view: View): Owned;
}

declare const holdsJson: unique symbol;

/**
 * It exists only as a type. As a class's method, the mark is lost when a codec is spread into a new
 * object, which makes it a user's own.
 */
declare class JsonMark {
  [holdsJson]?(): 'json';
}

/** `codec.json`, with the type of its values. The types of its queries follow from `T`. */
export interface JsonCodec<T = unknown> extends BuiltInCodec<T>, JsonMark {}

/** The mark is optional, so that `codec.json` and a `BuiltInCodec<unknown>` can be swapped. */
export type IsJson<C> = C extends { [holdsJson]?(): infer Mark }
  ? Mark extends 'json'
    ? true
    : false
  : false;

export type AnyCodec = Codec<unknown, never, unknown>;
export type ViewOf<C extends AnyCodec> = ReturnType<C['decode']>;
export type InputOf<C extends AnyCodec> = Parameters<C['encode']>[0];
export type OwnedOf<C extends AnyCodec> = C extends { toOwned?(view: never): infer Owned }
  ? unknown extends Owned
    ? ViewOf<C>
    : Owned
  : ViewOf<C>;

/**
 * Bytes to store, in a form that can be copied without running user code. A string is well-formed
 * and stands for its UTF-8. A number stands for four little-endian bytes, which saves an array.
 */
export type Encoded = string | number | Uint8Array | Bytes;

/** `depth` is that of the message which the field is in. */
export type FieldEncoder = (value: unknown, depth: number) => Bytes;

/** A codec as the store drives it: it reads from a region, so no Bytes is made just to be decoded. */
export interface RegionCodec<View = unknown, Owned = unknown> {
  /** It may give up on a value that would take more than `maxSize` bytes. */
  encode(this: void, value: unknown, maxSize?: number): Encoded;
  read(this: void, region: Region, start: number, end: number): View;
  toOwned(this: void, view: View): Owned;
  /** In place of `read` and then `toOwned`. */
  readOwned?(this: void, region: Region, start: number, end: number): Owned;
  /** What a query finds in the bytes, if it can read them. An object is a `MessageSchema`. */
  readonly holds?: TextEncoding | 'bytes' | 'json' | object;
  /** How a join makes a key for it, unless `holds` tells. */
  readonly keyLayout?: 'uint32' | 'uint64' | 'tuple';
  /** If its values may be compressed. Without a dictionary of its own, it has lmdb-js's. */
  readonly compression?: { readonly dictionary: Buffer | undefined; readonly threshold: number };
  /** For a message: what writes one field with its tags, given its `MessageSchema` and `FieldSchema`. */
  readonly fieldEncoder?: (owner: never, field: never) => FieldEncoder;
  /** Whether reading runs a user's code, which may keep the bytes or call back. */
  readonly callsUser?: boolean;
  /** The codec to use where LMDB compares native integers. */
  readonly native?: RegionCodec;
  /** Whether a prefix followed by 0xFF is the middle of a longer item, and so no match. */
  readonly escapesWithFF?: boolean;
}

/** Reads a value that outlives the region's scope. */
export function readOwned(codec: RegionCodec, region: Region, start: number, end: number): unknown {
  if (codec.readOwned) return codec.readOwned(region, start, end);
  return codec.toOwned(codec.read(region, start, end));
}

/** Gives every codec the same properties, so that V8 sees one shape. */
function withOneShape(codec: RegionCodec): RegionCodec {
  const { encode, read, toOwned, readOwned, holds, compression, callsUser, native, escapesWithFF } =
    codec;
  return {
    encode,
    read,
    toOwned,
    readOwned,
    holds,
    keyLayout: codec.keyLayout,
    fieldEncoder: codec.fieldEncoder,
    compression,
    callsUser,
    native: native && withOneShape(native),
    escapesWithFF,
  };
}

const builtIns = new WeakMap<object, RegionCodec>();

export function defineCodec<View, Input, Owned>(
  inner: RegionCodec<View, Owned>,
): BuiltInCodec<View, Input, Owned> {
  const codec: BuiltInCodec<View, Input, Owned> = Object.freeze({
    encode: (value: Input) => toBuffer(inner.encode(value)),
    decode(source: Bytes | Uint8Array) {
      if (isBytes(source)) {
        const { region, start, end } = spanOf(source);
        return inner.read(region, start, end);
      }
      if (!isLiveArray(source)) throw invalidValue('a Bytes or a Uint8Array', source);
      const copy = Buffer.from(source);
      return inner.read(ownedRegion(copy), 0, copy.length);
    },
    toOwned: inner.toOwned,
  });
  builtIns.set(codec, withOneShape(inner));
  return codec;
}

export function builtInCodecOf(codec: AnyCodec): RegionCodec | undefined {
  return builtIns.get(codec);
}

/** What lies within a built-in codec, or one that calls a user's. `option` names it in an error. */
export function regionCodecOf(codec: AnyCodec, option: string): RegionCodec {
  const builtIn = builtIns.get(codec);
  if (builtIn) return builtIn;
  const { encode, decode } = Object(codec) as Partial<AnyCodec>;
  if (typeof encode !== 'function' || typeof decode !== 'function') {
    throw invalidOption(
      option,
      'a codec: one of `codec`, or an object with encode and decode',
      codec,
    );
  }
  const read: RegionCodec['read'] = (region, start, end) =>
    codec.decode(Bytes.over(region, start, end));
  return withOneShape({
    encode: (value) => encodeBytes(codec.encode(value as never)),
    read,
    callsUser: true,
    toOwned: (view) => (codec.toOwned ? codec.toOwned(view) : view),
    readOwned(region, start, end) {
      if (codec.toOwned) return codec.toOwned(read(region, start, end));
      const copy = copyOf(region.bytes, start, end);
      region.open();
      return read(ownedRegion(copy), 0, copy.length);
    },
  });
}

/** A new Buffer with the bytes. */
export function toBuffer(encoded: Encoded): Buffer {
  if (typeof encoded === 'number') {
    const bytes = Buffer.allocUnsafe(4);
    bytes.writeInt32LE(encoded);
    return bytes;
  }
  if (typeof encoded === 'string') return Buffer.from(encoded);
  return isBytes(encoded) ? encoded.copy() : Buffer.from(encoded);
}

/** A string that every Unicode encoding can hold. */
export function wellFormed(value: unknown): string {
  const text = isText(value) ? value.toString() : value;
  if (typeof text !== 'string') throw invalidValue('a string or a Text', value);
  if (!text.isWellFormed()) throw invalidValue('text without a lone surrogate', text);
  return text;
}

/** What `codec.bytes` takes. */
export type BytesInput = Uint8Array | Bytes | BorrowedArray | Text | string;

export function encodeBytes(value: unknown): Encoded {
  if (typeof value === 'string') return wellFormed(value);
  if (isLiveArray(value) || isBytes(value)) return value;
  if (isText(value)) return wellFormed(value);
  throw invalidValue('a Uint8Array, a Bytes or a string', value);
}

/** For stored bytes that a codec cannot read. */
export function malformedValue(codec: string, reason: string, cause?: unknown): LmviewError {
  return new LmviewError(
    'ERR_MALFORMED_VALUE',
    `codec.${codec} cannot read these bytes: ${reason}. Open the database with the codec that ` +
      'wrote them, or with codec.bytes.',
    cause === undefined ? undefined : { cause },
  );
}

export function identity<T>(value: T): T {
  return value;
}
