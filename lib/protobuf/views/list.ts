import { inspect } from 'node:util';
import { invalidThis, LmviewError, invalidArgument } from '../../errors.js';
import { scalarType } from '../../schema/scalars.js';
import {
  type borrowed,
  type HelpedIterator,
  borrowing,
  addIteratorHelpers,
} from '../../views/memory/lifetime.js';
import type { NumericArray } from '../../views/number-array.js';
import { toPosition } from '../../views/memory/spans.js';
import type { Field } from '../wire/field.js';
import { Items } from '../wire/items.js';
import type { WireRecord } from '../wire/record.js';
import { scalarReader } from '../wire/scalar-readers.js';
import { orFault, toJsonValue } from './show.js';
import { guarded, noteItem } from '../../util/heap-guard.js';
import { checkFunction } from '../../util/options.js';

/** Reads the item whose value starts at `at`. */
export type ItemReader = (record: WireRecord, at: number) => unknown;

type Visitor<T, U> = (item: T, index: number, list: List<T>) => U;

/** More would flood a log. */
const MAX_SHOWN = 10_000;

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
  #items: Items | undefined;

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

  static #open(list: List<unknown>): Items {
    List.#recordOf(list).region.open();
    return (list.#items ??= new Items(list.#record, list.#field));
  }

  get length(): number {
    return List.#open(this).length;
  }

  /** A negative index counts from the end. */
  at(index: number): T | undefined {
    const position = toPosition(index, 0);
    const items = List.#open(this);
    const from = position < 0 ? position + items.length : position;
    return from >= 0 && from < items.length
      ? (this.#read(this.#record, items.positionOf(from)) as T)
      : undefined;
  }

  [Symbol.iterator](): HelpedIterator<T> {
    return borrowing(new ListIterator<T>(List.#open(this), this.#record, this.#read));
  }

  /** The index of the first item that passes, or -1. */
  static #search<T>(list: List<T>, test: (item: T, index: number) => unknown): number {
    const items = List.#open(list);
    const record = list.#record;
    for (let index = 0; index < items.length; index++) {
      record.region.open();
      if (test(list.#read(record, items.positionOf(index)) as T, index)) return index;
    }
    return -1;
  }

  static #collect<T, U>(list: List<T>, add: (results: U[], item: T, index: number) => void): U[] {
    const { start, end } = List.#recordOf(list);
    const results: U[] = [];
    guarded(end - start, () =>
      List.#search(
        list,
        (item, index) => void (noteItem(results.length), add(results, item, index)),
      ),
    );
    return results;
  }

  static #bind<T, U>(
    list: List<T>,
    callback: Visitor<T, U>,
    self: unknown,
  ): (item: T, index: number) => U {
    List.#open(list);
    checkFunction('The callback', callback);
    return (item, index) => callback.call(self, item, index, list);
  }

  /** An array of the items. Those that are views still borrow. */
  toArray(): T[] {
    return List.#collect<T, T>(this, (results, item) => results.push(item));
  }

  /** This and the next six are as Array's. */
  forEach(callback: Visitor<T, unknown>, thisArg?: unknown): void {
    const visit = List.#bind(this, callback, thisArg);
    List.#search(this, (item, index) => void visit(item, index));
  }

  map<U>(callback: Visitor<T, U>, thisArg?: unknown): U[] {
    const convert = List.#bind(this, callback, thisArg);
    return List.#collect<T, U>(this, (results, item, index) => results.push(convert(item, index)));
  }

  filter<S extends T>(
    test: (item: T, index: number, list: List<T>) => item is S,
    thisArg?: unknown,
  ): S[];
  filter(test: Visitor<T, unknown>, thisArg?: unknown): T[];
  filter(test: Visitor<T, unknown>, thisArg?: unknown): T[] {
    const passes = List.#bind(this, test, thisArg);
    return List.#collect<T, T>(
      this,
      (results, item, index) => passes(item, index) && results.push(item),
    );
  }

  some(test: Visitor<T, unknown>, thisArg?: unknown): boolean {
    return List.#search(this, List.#bind(this, test, thisArg)) >= 0;
  }

  every(test: Visitor<T, unknown>, thisArg?: unknown): boolean {
    const passes = List.#bind(this, test, thisArg);
    return List.#search(this, (item, index) => !passes(item, index)) < 0;
  }

  find<S extends T>(
    test: (item: T, index: number, list: List<T>) => item is S,
    thisArg?: unknown,
  ): S | undefined;
  find(test: Visitor<T, unknown>, thisArg?: unknown): T | undefined;
  find(test: Visitor<T, unknown>, thisArg?: unknown): T | undefined {
    const passes = List.#bind(this, test, thisArg);
    let found: T | undefined;
    return List.#search(this, (item, index) => passes((found = item), index)) < 0
      ? undefined
      : found;
  }

  reduce(callback: (result: T, item: T, index: number, list: List<T>) => T): T;
  reduce<U>(callback: (result: U, item: T, index: number, list: List<T>) => U, initial: U): U;
  reduce<U>(callback: (result: U, item: T, index: number, list: List<T>) => U, ...initial: U[]): U {
    const { length } = List.#open(this);
    checkFunction('The callback', callback);
    if (length + initial.length === 0)
      throw invalidArgument('The initial value', 'given for an empty list', undefined);
    let [result] = initial;
    List.#search(this, (item, index) => {
      result =
        index + initial.length === 0 ? (item as unknown as U) : callback(result, item, index, this);
    });
    return result;
  }

  /** Copies a list of numbers, enums or booleans into a typed array of the field's type. */
  toTypedArray(): TypedArrayOf<T> {
    const items = List.#open(this);
    const { schema } = this.#field;
    const type = schema.message ? undefined : scalarType(schema.scalar);
    if (!type?.array) {
      throw new LmviewError(
        'ERR_UNSUPPORTED',
        `${schema.name} is no list of numbers. Use toArray().`,
      );
    }
    const array: NumericArray = new type.array(items.length);
    const { region } = this.#record;
    const read = scalarReader(schema.scalar);
    for (let i = 0; i < items.length; i++) array[i] = read(region, items.positionOf(i)) as never;
    return array as TypedArrayOf<T>;
  }

  /** Copies. 64-bit integers become strings. */
  toJSON(): unknown[] {
    return List.#collect<T, unknown>(this, (results, item) => results.push(toJsonValue(item)));
  }

  /** @internal */
  [inspect.custom](): unknown {
    return #record in this && this.#record.region.scope.live
      ? orFault(() => (this.length > MAX_SHOWN ? `List(${this.length})` : this.toArray()))
      : 'List <ended>';
  }
}

// Only a property that a list lacks comes this far, so `list[0]` throws and nothing else is slowed.
Object.setPrototypeOf(
  List.prototype,
  new Proxy(
    {},
    {
      get(target, name, list): unknown {
        if (typeof name !== 'string' || !/^\d+$/.test(name)) return Reflect.get(target, name, list);
        throw new LmviewError(
          'ERR_UNSUPPORTED',
          `A List is no array. Use at(${name}), or toArray().`,
        );
      },
    },
  ),
);

class ListIterator<T> {
  readonly #items: Items;
  readonly #record: WireRecord;
  readonly #read: ItemReader;
  #index = 0;

  constructor(items: Items, record: WireRecord, read: ItemReader) {
    this.#items = items;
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
    const done = this.#index >= this.#items.length;
    const value = done ? undefined : this.#read(record, this.#items.positionOf(this.#index++));
    return { value, done } as IteratorResult<T, undefined>;
  }

  [Symbol.iterator](): this {
    return this;
  }
}

addIteratorHelpers(ListIterator);
