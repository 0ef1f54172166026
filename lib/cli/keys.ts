// Keys as people type and read them.
import { isUtf8 } from 'node:buffer';
import { type Bytes, codec, type TaggedTuple, type TupleInput } from '../index.js';
import type { KeyFormat } from '../stored-schema/format.js';
import { CliError, Exit, type RawDatabase } from './command.js';
import { Dates } from './dates.js';
import { notice } from './output.js';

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

/** Numbers and tuples nearly always have control characters. */
export function looksLikeText(key: Bytes): boolean {
  const bytes = key.copy();
  return isUtf8(bytes) && !bytes.some((byte) => byte < 0x20);
}

/** For a command that takes keys as text, only because nothing names their format. */
export function doubtTextKeys(firstKey: Bytes | undefined): void {
  if (!firstKey || looksLikeText(firstKey)) return;
  const likely = { 4: 'uint32', 8: 'uint64' }[firstKey.byteLength] ?? 'tuple or hex';
  notice(
    `The keys are taken as text, but do not look like text. Name their format with --key-format, such as ${likely}; "lmview schema" can store it.`,
  );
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

/** For each field of a key, whether it is a 64-bit integer or a Timestamp. Other integers are numbers. */
export type KeyKinds = readonly ('long' | 'time' | undefined)[];

/** A date in any spelling, as a Timestamp's key has it. Other text may be the start of one. */
function timeKey(given: string): string {
  const dates = new Dates({});
  return dates.learn(given) === false ? given : dates.read(given).toKey();
}

function parseTuple(given: string, kinds: KeyKinds): TupleInput {
  const isNumber = /^-?\d+(\.\d+)?$/.test(given);
  const items = given.startsWith('[')
    ? (fromJsonItem(JSON.parse(given)) as unknown[])
    : [isNumber && !kinds[0] ? Number(given) : given];
  return items.map((item, i) => {
    if (kinds[i] === 'time' && typeof item === 'string') return timeKey(item);
    const isLong = kinds[i] === 'long' && (typeof item === 'string' || Number.isSafeInteger(item));
    return isLong ? BigInt(item as string) : item;
  }) as TupleInput;
}

function tryEncode(
  given: string,
  format: KeyFormat,
  native: boolean,
  kinds: KeyKinds,
): Buffer | undefined {
  if (format === 'text') return codec.string.encode(kinds[0] === 'time' ? timeKey(given) : given);
  if (format === 'hex')
    return /^([0-9a-f]{2})*$/i.test(given) ? Buffer.from(given, 'hex') : undefined;
  if (format === 'tuple') return codec.tuple.encode(parseTuple(given, kinds));
  if (!/^\d+$/.test(given)) return undefined;
  const bytes =
    format === 'uint32' ? codec.uint32.encode(Number(given)) : codec.uint64.encode(BigInt(given));
  return native ? bytes.reverse() : bytes;
}

export function encodeKey(
  given: string,
  format: KeyFormat,
  native: boolean,
  kinds: KeyKinds = [],
): Buffer {
  try {
    const bytes = tryEncode(given, format, native, kinds);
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
