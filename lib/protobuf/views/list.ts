import { inspect } from 'node:util';
import { invalidThis, LmviewError } from '../../errors.js';
import { scalarType } from '../../schema/scalars.js';
import { type borrowed, type BorrowedIterator, borrowing } from '../../views/memory/lifetime.js';
import type { NumericArray } from '../../views/number-array.js';
import { toPosition } from '../../views/memory/spans.js';
import type { Field } from '../wire/field.js';
import { itemPositions } from '../wire/items.js';
import type { WireRecord } from '../wire/record.js';
import { scalarReader } from '../wire/scalar-readers.js';
import { orFault, toJsonValue } from './show.js';

/** Reads the item whose value starts at `at`. */
export type ItemReader = (record: WireRecord, at: number) => unknown;

/** The typed arrays that a list of `T` may give. The field's type decides which. */
export type TypedArrayOf<T> = T extends bigint
  ? BigInt64Array | BigUint64Array
  : T extends number
    ? Int32Array | Uint32Array | Float32Array | Float64Array
    : T extends boolean
      ? Uint8Array
      : never;

/** A repeated field. It borrows. Its first use finds the items, and each is read when asked for. */
export class List<T> implements Iterable<T> {
  declare readonly [borrowed]: true;
  readonly #record: WireRecord;
  readonly #field: Field;
  readonly #read: ItemReader;
  #positions: number[] | undefined;

  /** @internal */
  constructor(record: WireRecord, field: Field, read: ItemReader) {
    this.#record = record;
    this.#field = field;
    this.#read = read;
  }

  static #recordOf(list: List<unknown>): WireRecord {
    try {
      return list.#record;
    } catch {
      throw invalidThis('List');
    }
  }

  static #open(list: List<unknown>): number[] {
    List.#recordOf(list).region.open();
    return (list.#positions ??= itemPositions(list.#record, list.#field));
  }

  get length(): number {
    return List.#open(this).length;
  }

  /** A negative index counts from the end. */
  at(index: number): T | undefined {
    const position = toPosition(index, 0);
    const at = List.#open(this).at(position);
    return at === undefined ? undefined : (this.#read(this.#record, at) as T);
  }

  [Symbol.iterator](): BorrowedIterator<T> {
    return borrowing(new ListIterator<T>(List.#open(this), this.#record, this.#read));
  }

  /** An array of the items. Those that are views still borrow. */
  toArray(): T[] {
    return List.#open(this).map((at) => this.#read(this.#record, at) as T);
  }

  /** Copies a list of numbers, enums or booleans into a typed array of the field's type. */
  toTypedArray(): TypedArrayOf<T> {
    const positions = List.#open(this);
    const { schema } = this.#field;
    const type = schema.message ? undefined : scalarType(schema.scalar);
    if (!type?.array) {
      throw new LmviewError(
        'ERR_UNSUPPORTED',
        `${schema.name} is no list of numbers. Use toArray().`,
      );
    }
    const array: NumericArray = new type.array(positions.length);
    const { region } = this.#record;
    const read = scalarReader(schema.scalar);
    for (let i = 0; i < positions.length; i++) array[i] = read(region, positions[i]) as never;
    return array as TypedArrayOf<T>;
  }

  /** Copies. 64-bit integers become strings. */
  toJSON(): unknown[] {
    List.#open(this);
    return this.toArray().map(toJsonValue);
  }

  /** @internal */
  [inspect.custom](): unknown {
    return #record in this && this.#record.region.scope.live
      ? orFault(() => this.toArray())
      : 'List <ended>';
  }
}

class ListIterator<T> {
  readonly #positions: readonly number[];
  readonly #record: WireRecord;
  readonly #read: ItemReader;
  #index = 0;

  constructor(positions: readonly number[], record: WireRecord, read: ItemReader) {
    this.#positions = positions;
    this.#record = record;
    this.#read = read;
  }

  static #recordOf(iterator: ListIterator<unknown>): WireRecord {
    try {
      return iterator.#record;
    } catch {
      throw invalidThis('List iterator');
    }
  }

  next(): IteratorResult<T, undefined> {
    const record = ListIterator.#recordOf(this);
    record.region.open();
    const done = this.#index >= this.#positions.length;
    const value = done ? undefined : this.#read(record, this.#positions[this.#index++]);
    return { value, done } as IteratorResult<T, undefined>;
  }

  [Symbol.iterator](): this {
    return this;
  }
}
