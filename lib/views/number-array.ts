import { inspect } from 'node:util';
import { invalidArgument, invalidThis, LmviewError } from '../errors.js';
import { type borrowed, type BorrowedIterator, borrowing } from './memory/lifetime.js';
import { copyOf, type Region } from './memory/scope.js';
import { toPosition } from './memory/spans.js';

export type NumericArray =
  | Int8Array
  | Uint8Array
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | Float32Array
  | Float64Array
  | BigInt64Array
  | BigUint64Array;

/** The constructor of a typed array, such as `Float64Array`. */
export interface NumericArrayType<A extends NumericArray> {
  readonly prototype: A;
  readonly BYTES_PER_ELEMENT: number;
}

type Getter = (data: DataView, at: number, littleEndian: boolean) => number | bigint;

// By name, so that the constructors of another realm serve too.
const GETTERS = new Map<unknown, Getter>([
  ['Int8Array', (data, at) => data.getInt8(at)],
  ['Uint8Array', (data, at) => data.getUint8(at)],
  ['Int16Array', (data, at, little) => data.getInt16(at, little)],
  ['Uint16Array', (data, at, little) => data.getUint16(at, little)],
  ['Int32Array', (data, at, little) => data.getInt32(at, little)],
  ['Uint32Array', (data, at, little) => data.getUint32(at, little)],
  ['Float32Array', (data, at, little) => data.getFloat32(at, little)],
  ['Float64Array', (data, at, little) => data.getFloat64(at, little)],
  ['BigInt64Array', (data, at, little) => data.getBigInt64(at, little)],
  ['BigUint64Array', (data, at, little) => data.getBigUint64(at, little)],
]);

/** Stored numbers of one type, read in place at any alignment. It borrows. */
export class NumberArray<A extends NumericArray> {
  declare readonly [borrowed]: true;
  readonly #region: Region;
  readonly #start: number;
  readonly #length: number;
  readonly #type: new (buffer: ArrayBufferLike) => A;
  readonly #width: number;
  readonly #get: Getter;
  readonly #littleEndian: boolean;

  /** @internal */
  constructor(
    region: Region,
    start: number,
    end: number,
    type: NumericArrayType<A>,
    little: boolean,
  ) {
    const name = typeof type === 'function' ? (type as { name: string }).name : undefined;
    const get = GETTERS.get(name);
    if (!get) throw invalidArgument('The type', 'a typed array class, such as Float64Array', type);
    this.#type = (globalThis as Record<string, unknown>)[name as string] as never;
    this.#width = (this.#type as unknown as NumericArrayType<A>).BYTES_PER_ELEMENT;
    if ((end - start) % this.#width !== 0) {
      throw new LmviewError(
        'ERR_OUT_OF_RANGE',
        `${end - start} bytes are no whole number of ${name} items. Take a subarray() that is.`,
      );
    }
    this.#region = region;
    this.#start = start;
    this.#length = (end - start) / this.#width;
    this.#get = get;
    this.#littleEndian = little;
  }

  static #regionOf(array: NumberArray<NumericArray>): Region {
    try {
      return array.#region;
    } catch {
      throw invalidThis('NumberArray');
    }
  }

  get length(): number {
    NumberArray.#regionOf(this).open();
    return this.#length;
  }

  at(index: number): A[number] | undefined {
    let position = toPosition(index, 0);
    NumberArray.#regionOf(this).open();
    if (position < 0) position += this.#length;
    if (position < 0 || position >= this.#length) return undefined;
    const at = this.#start + position * this.#width;
    return this.#get(this.#region.memory.data, at, this.#littleEndian);
  }

  [Symbol.iterator](): BorrowedIterator<A[number]> {
    NumberArray.#regionOf(this).open();
    return borrowing(this.#items());
  }

  *#items(): Generator<A[number]> {
    for (let i = 0; i < this.length; i++) yield this.at(i) as A[number];
  }

  /** Copies, in one step, into a typed array that you own. */
  copy(): A {
    const bytes = NumberArray.#regionOf(this).open();
    const copy = copyOf(bytes, this.#start, this.#start + this.#length * this.#width);
    if (!this.#littleEndian && this.#width > 1) {
      copy[this.#width === 2 ? 'swap16' : this.#width === 4 ? 'swap32' : 'swap64']();
    }
    return new this.#type(copy.buffer);
  }

  /** Copies. 64-bit integers become strings. */
  toJSON(): (number | string)[] {
    NumberArray.#regionOf(this).open();
    return Array.from(this, (item: number | bigint) =>
      typeof item === 'bigint' ? item.toString() : item,
    );
  }

  /** @internal */
  [inspect.custom](): string {
    if (!(#region in this) || !this.#region.scope.live) return 'NumberArray <ended>';
    const shown = Array.from({ length: Math.min(this.#length, 20) }, (_, i) => this.at(i));
    return `NumberArray(${this.#length}) [ ${shown.join(', ')}${this.#length > 20 ? ', …' : ''} ]`;
  }
}
