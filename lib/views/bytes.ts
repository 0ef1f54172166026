import { inspect } from 'node:util';
import { isUint8Array } from 'node:util/types';
import { invalidArgument, invalidThis, LmviewError, show } from '../errors.js';
import { takeInsides } from '../util/insides.js';
import { boolean, readOptions } from '../util/options.js';
import type { borrowed, BorrowedArray } from './memory/lifetime.js';
import { needleFor } from './encoding/needle.js';
import { NumberArray, type NumericArray, type NumericArrayType } from './number-array.js';
import type { Region, Span } from './memory/scope.js';
import {
  clampRelative,
  compareBytes,
  copyBytes,
  equalBytes,
  findFirst,
  hashBytes,
  matchesAt,
  spanOfArray,
  toPosition,
} from './memory/spans.js';
import type { Text } from './text.js';
import { Form, formOf, type TextEncoding } from './encoding/text-form.js';
import { findAligned } from './encoding/text-search.js';

/** What Bytes can be compared with. A string stands for its UTF-8. */
export type BytesLike = Bytes | Uint8Array | BorrowedArray | string;

/** The insides of a Bytes, for the library's own use. */
export interface RegionSpan extends Span {
  readonly region: Region;
}

type MakeText = (region: Region, start: number, end: number, form: Form) => Text;

let makeText: MakeText;

/** Text is built on Bytes, so its module hands its maker down, and this one imports only its type. */
export function provideText(make: MakeText): void {
  makeText = make;
}

/**
 * Stored bytes, read in place. It borrows: once its transaction has ended, every method throws
 * `ERR_TXN_ENDED`. The number getters are DataView's, and throw `ERR_OUT_OF_RANGE` past the end.
 */
export class Bytes {
  declare readonly [borrowed]: true;
  readonly #region: Region;
  readonly #start: number;
  readonly #end: number;

  /** @internal */
  static insides = {
    regionOf(this: void, bytes: Bytes): Region {
      try {
        return bytes.#region;
      } catch {
        throw invalidThis('Bytes');
      }
    },
    startOf: (view: Bytes): number => view.#start,
    endOf: (view: Bytes): number => view.#end,
    regionSpanOf(this: void, view: Bytes): RegionSpan {
      const region = view.#region;
      return { region, bytes: region.open(), start: view.#start, end: view.#end };
    },
    hasFields: (value: object): boolean => #region in value,
  };

  private constructor(region: Region, start: number, end: number) {
    this.#region = region;
    this.#start = start;
    this.#end = end;
  }

  /** @internal */
  static over(region: Region, start: number, end: number): Bytes {
    return new Bytes(region, start, end);
  }

  get byteLength(): number {
    regionOf(this).open();
    return this.#end - this.#start;
  }

  /** A negative index counts from the end. */
  at(index: number): number | undefined {
    const position = toPosition(index, 0);
    const bytes = regionOf(this).open();
    const at = position + (position < 0 ? this.#end : this.#start);
    return at >= this.#start && at < this.#end ? bytes[at] : undefined;
  }

  getInt8(offset: number): number {
    return regionOf(this).memory.data.getInt8(this.#locate(offset, 1));
  }

  getUint8(offset: number): number {
    return regionOf(this).bytes[this.#locate(offset, 1)];
  }

  getInt16(offset: number, littleEndian?: boolean): number {
    return regionOf(this).memory.data.getInt16(this.#locate(offset, 2), littleEndian);
  }

  getUint16(offset: number, littleEndian?: boolean): number {
    return regionOf(this).memory.data.getUint16(this.#locate(offset, 2), littleEndian);
  }

  getInt32(offset: number, littleEndian?: boolean): number {
    return regionOf(this).memory.data.getInt32(this.#locate(offset, 4), littleEndian);
  }

  getUint32(offset: number, littleEndian?: boolean): number {
    return regionOf(this).memory.data.getUint32(this.#locate(offset, 4), littleEndian);
  }

  getFloat32(offset: number, littleEndian?: boolean): number {
    return regionOf(this).memory.data.getFloat32(this.#locate(offset, 4), littleEndian);
  }

  getFloat64(offset: number, littleEndian?: boolean): number {
    return regionOf(this).memory.data.getFloat64(this.#locate(offset, 8), littleEndian);
  }

  getBigInt64(offset: number, littleEndian?: boolean): bigint {
    return regionOf(this).memory.data.getBigInt64(this.#locate(offset, 8), littleEndian);
  }

  getBigUint64(offset: number, littleEndian?: boolean): bigint {
    return regionOf(this).memory.data.getBigUint64(this.#locate(offset, 8), littleEndian);
  }

  /** Borrows. Positions are those of Uint8Array#subarray. */
  subarray(start?: number, end?: number): Bytes {
    const from = toPosition(start, 0);
    const to = toPosition(end, Infinity);
    regionOf(this).open();
    const size = this.#end - this.#start;
    const first = this.#start + clampRelative(from, size);
    return new Bytes(this.#region, first, Math.max(first, this.#start + clampRelative(to, size)));
  }

  equals(other: BytesLike): boolean {
    const span = operandSpan(other);
    return equalBytes(regionOf(this).open(), this.#start, this.#end, span);
  }

  /** -1, 0 or 1, in LMDB's default order. */
  compare(other: BytesLike): number {
    const span = operandSpan(other);
    return compareBytes(regionOf(this).open(), this.#start, this.#end, span);
  }

  startsWith(prefix: BytesLike): boolean {
    const span = operandSpan(prefix);
    return matchesAt(regionOf(this).open(), this.#start, this.#end, span);
  }

  /** The first position of a byte or a run of bytes, or -1. A negative `from` counts from the end. */
  indexOf(search: BytesLike | number, from?: number): number {
    const position = toPosition(from, 0);
    const needle = typeof search === 'number' ? byteSpan(search) : operandSpan(search);
    const bytes = regionOf(this).open();
    const start = this.#start + clampRelative(position, this.#end - this.#start);
    const at = findFirst(bytes, start, this.#end, needle);
    return at < 0 ? -1 : at - this.#start;
  }

  /** An unsigned 32-bit hash. It may change between releases. */
  hash(): number {
    return hashBytes(regionOf(this).open(), this.#start, this.#end) >>> 0;
  }

  /** Borrows: these bytes as text. */
  text(encoding: TextEncoding = 'utf8'): Text {
    regionOf(this).open();
    return makeText(this.#region, this.#start, this.#end, formOf(encoding));
  }

  /** Borrows: the text from `offset` up to the first zero character, or the end if there is none. */
  zeroTerminated(offset = 0, encoding: TextEncoding = 'utf8'): Text {
    const { bytes } = regionOf(this);
    const start = this.#locate(offset, 0);
    const form = formOf(encoding);
    const zero = { bytes: ZEROS, start: 0, end: form === Form.Utf16 ? 2 : 1 };
    const end = findAligned({ bytes, start, end: this.#end }, start, zero, form === Form.Utf16);
    return makeText(this.#region, start, end < 0 ? this.#end : end, form);
  }

  /** Borrows: these bytes as numbers, little-endian like a typed array unless you say otherwise. */
  numbers<A extends NumericArray>(
    type: NumericArrayType<A>,
    options?: { bigEndian?: boolean },
  ): NumberArray<A> {
    const { bigEndian = false } = readOptions(options, { bigEndian: boolean });
    regionOf(this).open();
    return new NumberArray(this.#region, this.#start, this.#end, type, !bigEndian);
  }

  /** Copies into a Buffer that you own. */
  copy(): Buffer {
    const bytes = regionOf(this).open();
    const copy = Buffer.allocUnsafe(this.#end - this.#start);
    copyBytes(bytes, this.#start, this.#end, copy, 0);
    return copy;
  }

  /** Copies all the bytes into `target` and gives their number. They must fit. */
  copyInto(target: Uint8Array, offset = 0): number {
    if (!isUint8Array(target)) throw invalidArgument('The target', 'a Uint8Array', target);
    const room = target.length;
    const bytes = regionOf(this).open();
    const size = this.#end - this.#start;
    if (!Number.isInteger(offset) || offset < 0 || offset + size > room) {
      throw outOfRange(offset, size, room);
    }
    copyBytes(bytes, this.#start, this.#end, target, offset);
    return size;
  }

  /**
   * Borrows: a real Uint8Array over exactly these bytes of the mapped file, to hand to other code.
   * It is detached when the transaction ends. For small values `copy()` is faster.
   */
  borrow(): BorrowedArray {
    const region = regionOf(this);
    region.open();
    return region.scope.lend(region, this.#start, this.#end) as unknown as BorrowedArray;
  }

  /** Copies, as Buffer#toString does. */
  toString(encoding: BufferEncoding = 'utf8'): string {
    if (typeof encoding !== 'string' || !Buffer.isEncoding(encoding)) {
      throw invalidArgument('The encoding', "one of Buffer's", encoding);
    }
    return regionOf(this).open().toString(encoding, this.#start, this.#end);
  }

  /** Copies, as base64. */
  toJSON(): string {
    return regionOf(this).open().toString('base64', this.#start, this.#end);
  }

  /** @internal */
  [inspect.custom](): string {
    if (!isBytes(this) || !this.#region.scope.live) return 'Bytes <ended>';
    const hex = this.subarray(0, 50)
      .toString('hex')
      .replace(/..(?!$)/g, '$& ');
    return `Bytes(${this.byteLength}) <${hex}${this.byteLength > 50 ? ' …' : ''}>`;
  }

  /** The position in the region of `size` bytes at `offset`. */
  #locate(offset: number, size: number): number {
    this.#region.open();
    const room = this.#end - this.#start;
    if (!Number.isInteger(offset) || offset < 0 || offset > room - size) {
      throw outOfRange(offset, size, room);
    }
    return this.#start + offset;
  }
}

const { startOf, endOf, regionOf, regionSpanOf, hasFields } = takeInsides(Bytes);

/** The parts of `spanOf`, for a hot path that should make no object. They do not check the scope. */
export const partsOf = { regionOf, startOf, endOf };

const ZEROS = Buffer.alloc(2);
const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

function outOfRange(offset: unknown, size: number, room: number): LmviewError {
  return new LmviewError(
    'ERR_OUT_OF_RANGE',
    `${size} bytes at offset ${show(offset)} do not lie within ${room} bytes.`,
  );
}

function byteSpan(byte: number): Span {
  if ((byte & 0xff) !== byte) throw invalidArgument('A byte', 'an integer from 0 to 255', byte);
  return { bytes: EVERY_BYTE, start: byte, end: byte + 1 };
}

export function isBytes(value: unknown): value is Bytes {
  return typeof value === 'object' && value !== null && hasFields(value);
}

/** Throws if the transaction has ended. */
export function spanOf(bytes: Bytes): RegionSpan {
  return regionSpanOf(bytes);
}

/** Whether this is a Uint8Array. Throws for a detached one, which would pass for empty. */
export function isLiveArray(value: unknown): value is Uint8Array {
  if (!isUint8Array(value)) return false;
  const { length } = value;
  // Check the length by reading around the array's end, which saves calling the `byteLength` getter.
  if (length > 0 && value[length - 1] !== undefined && value[length] === undefined) return true;
  if (length !== value.byteLength) {
    // lmdb-js's reusable buffers do this, and neither number can be trusted to mean the value.
    throw invalidArgument('The array', 'one whose length is its real size', value.length);
  }
  try {
    if (value.length === 0) value.slice();
  } catch (cause) {
    throw new LmviewError(
      'ERR_TXN_ENDED',
      'The array is detached: it was borrowed from a transaction that has ended, or transferred.',
      { cause },
    );
  }
  return true;
}

function operandSpan(operand: BytesLike): Span {
  if (typeof operand === 'string') return needleFor(operand).canonical;
  if (isBytes(operand)) return regionSpanOf(operand);
  if (isLiveArray(operand)) return spanOfArray(operand);
  throw invalidArgument('The bytes', 'a Bytes, a Uint8Array or a string', operand);
}
