// Keys as people type and read them.
import { isUtf8 } from 'node:buffer';
import { type Bytes, codec, type TaggedTuple, type TupleInput } from '../index.js';
import type { KeyFormat } from '../stored-schema/format.js';
import { CliError, Exit, type RawDatabase } from './command.js';

export type { KeyFormat };
export const KEY_FORMATS: readonly KeyFormat[] = ['text', 'hex', 'uint32', 'uint64', 'tuple'];

/** The format of integers that LMDB compares natively, by the size of one. */
export const nativeFormat = (sample: Bytes | undefined): KeyFormat =>
  sample?.byteLength === 8 ? 'uint64' : 'uint32';

export function usualKeyFormat(
  db: RawDatabase,
  firstKey: Bytes | undefined,
  otherwise: KeyFormat = 'text',
): KeyFormat {
  return db.flags.integerKey ? nativeFormat(firstKey) : otherwise;
}

/** JSON has no bigints or bytes. */
function toJsonItem(item: TaggedTuple[number]): unknown {
  if (typeof item === 'bigint') return { int: item.toString() };
  if (typeof item !== 'object' || item === null) return item;
  if (Buffer.isBuffer(item)) return { hex: item.toString('hex') };
  return Array.isArray(item)
    ? item.map(toJsonItem)
    : { type: item.type, value: toJsonItem(item.value) };
}

function fromJsonItem(item: unknown): unknown {
  if (typeof item !== 'object' || item === null) return item;
  if (Array.isArray(item)) return item.map(fromJsonItem);
  const { int, hex, type, value } = item as Record<string, string | undefined>;
  return int !== undefined
    ? BigInt(int)
    : hex !== undefined
      ? encodeKey(hex, 'hex', false)
      : { type, value: fromJsonItem(value) };
}

/** Whether a tuple's items are 64-bit integers, by their places. Other integers are numbers. */
export type Longs = readonly boolean[];

function parseTuple(given: string, longs: Longs): TupleInput {
  const isNumber = /^-?\d+(\.\d+)?$/.test(given);
  const items = given.startsWith('[')
    ? (fromJsonItem(JSON.parse(given)) as unknown[])
    : [isNumber && !longs[0] ? Number(given) : given];
  return items.map((item, i) =>
    longs[i] && (typeof item === 'string' || Number.isSafeInteger(item))
      ? BigInt(item as string)
      : item,
  ) as TupleInput;
}

function tryEncode(
  given: string,
  format: KeyFormat,
  native: boolean,
  longs: Longs,
): Buffer | undefined {
  if (format === 'text') return codec.string.encode(given);
  if (format === 'hex')
    return /^([0-9a-f]{2})*$/i.test(given) ? Buffer.from(given, 'hex') : undefined;
  if (format === 'tuple') return codec.tuple.encode(parseTuple(given, longs));
  if (!/^\d+$/.test(given)) return undefined;
  const bytes =
    format === 'uint32' ? codec.uint32.encode(Number(given)) : codec.uint64.encode(BigInt(given));
  return native ? bytes.reverse() : bytes;
}

export function encodeKey(
  given: string,
  format: KeyFormat,
  native: boolean,
  longs: Longs = [],
): Buffer {
  try {
    const bytes = tryEncode(given, format, native, longs);
    if (bytes) return bytes;
  } catch {
    // The error below reports it.
  }
  throw new CliError(`${JSON.stringify(given)} is no ${format} key. See --key-format.`);
}

/** Takes what `toJsonKey` gives. */
export function fromJsonKey(key: unknown, format: KeyFormat, native: boolean): Buffer {
  const { hex } = Object(key) as { hex?: string };
  if (hex !== undefined) return encodeKey(hex, 'hex', false);
  return encodeKey(typeof key === 'string' ? key : JSON.stringify(key), format, native);
}

export function toJsonKey(view: { copy(): Buffer }, format: KeyFormat, native: boolean): unknown {
  const bytes = view.copy();
  if (format === 'hex') return bytes.toString('hex');
  if (format === 'text') return isUtf8(bytes) ? bytes.toString() : { hex: bytes.toString('hex') };
  if (format === 'tuple') return toJsonItem(codec.tuple.decode(bytes));
  if (bytes.length !== (format === 'uint32' ? 4 : 8))
    throw new CliError(`It has ${bytes.length} bytes, so it is no ${format}.`, Exit.Failed);
  if (native) bytes.reverse();
  // JSON's numbers do not hold 64 bits.
  return format === 'uint32' ? codec.uint32.decode(bytes) : codec.uint64.decode(bytes).toString();
}
