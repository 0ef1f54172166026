// The bytes of a Keyv entry. docs/internals/formats.md describes them.
import { createHash } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import { malformedValue } from '../codecs/codec.js';
import type { Bytes } from '../index.js';

/** A key's first bytes, which leave room in 511 for its hash, and for a time in front. */
const KEPT_BYTES = 470;
const HEADER_SIZE = 13;

const enum Kind {
  Text = 1,
  Serialized = 2,
}

/** What the keys that start with this text are stored starting with. */
export function toPrefix(text: string): Buffer {
  return Buffer.from(`k${text}`).subarray(0, KEPT_BYTES);
}

const isKeptWhole = (key: string): boolean =>
  key.isWellFormed() && Buffer.byteLength(key) < KEPT_BYTES - 1;

/** Keyv's keys have any length, and may be empty. */
export function toStoredKey(key: string): Buffer {
  if (isKeptWhole(key)) return toPrefix(key);
  return Buffer.concat([
    toPrefix(key),
    Buffer.of(0xff),
    createHash('sha256').update(key, 'utf16le').digest(),
  ]);
}

/** Sorts by time. */
export function toExpiryKey(expires: number, storedKey?: Buffer): Buffer {
  const time = Buffer.alloc(8);
  time.writeDoubleBE(expires);
  return storedKey ? Buffer.concat([time, storedKey]) : time;
}

export function encodeEntry(key: string, value: unknown, expires: number): Buffer {
  const isText = typeof value === 'string' && value.isWellFormed();
  const wholeKey = Buffer.from(isKeptWhole(key) ? '' : key, 'utf16le');
  const header = Buffer.alloc(HEADER_SIZE, isText ? Kind.Text : Kind.Serialized);
  header.writeDoubleBE(expires, 1);
  header.writeUInt32BE(wholeKey.length, 9);
  return Buffer.concat([header, wholeKey, isText ? Buffer.from(value) : serialize(value)]);
}

/** Infinity for never. */
export function expiryOf(entry: Bytes): number {
  const kind: Kind = entry.getUint8(0);
  if (kind !== Kind.Text && kind !== Kind.Serialized)
    throw malformedValue('Keyv', 'it is of a later release');
  return entry.getFloat64(1);
}

export function keyOf(storedKey: Bytes, entry: Bytes): string {
  const size = entry.getUint32(9);
  return size === 0
    ? storedKey.subarray(1).toString()
    : entry.subarray(HEADER_SIZE, HEADER_SIZE + size).toString('utf16le');
}

export function valueOf(entry: Bytes): unknown {
  const bytes = entry.subarray(HEADER_SIZE + entry.getUint32(9));
  return (entry.getUint8(0) as Kind) === Kind.Text ? bytes.toString() : deserialize(bytes.copy());
}
