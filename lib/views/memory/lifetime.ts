// The types that keep views inside their transaction.

/** The key of the mark. It exists only for the compiler: classes `declare` it. */
export declare const borrowed: unique symbol;

/** The mark of everything that is valid only while its transaction is open. */
export interface Borrowed {
  readonly [borrowed]: true;
}

/** The key of the mark of a handle that may leave a transaction, though its methods give views. */
export declare const lasting: unique symbol;

export interface Lasting {
  readonly [lasting]: Record<never, never>;
}

/** Nothing has this type: its name is the compiler's message. */
export interface ViewMustNotLeaveItsTransaction_ReturnACopy {
  readonly 'use copy(), toString() or toObject()': never;
}

/** Nothing has this type: its name is the compiler's message. */
export interface CallbackMustNotBeAsync_UseBeginReadToAwait {
  readonly 'the transaction ends when the callback returns': never;
}

type Plain = string | number | bigint | boolean | symbol | null | undefined;

/** `T`, with every borrowed part replaced by a type that it cannot meet. */
export type WithoutViews<T> = T extends Borrowed
  ? ViewMustNotLeaveItsTransaction_ReturnACopy
  : T extends Plain | Lasting | ArrayBufferView | ArrayBufferLike | Date | RegExp
    ? T
    : T extends readonly (infer Item)[]
      ? readonly WithoutViews<Item>[]
      : T extends ReadonlyMap<infer Key, infer Value>
        ? Iterable<readonly [WithoutViews<Key>, WithoutViews<Value>]>
        : T extends ReadonlySet<infer Item>
          ? Iterable<WithoutViews<Item>>
          : T extends PromiseLike<infer Value>
            ? PromiseLike<WithoutViews<Value>>
            : T extends IterableIterator<infer Item>
              ? Iterable<WithoutViews<Item>>
              : T extends (...args: never) => infer Result
                ? (...args: never) => WithoutViews<Result>
                : T extends object
                  ? { [Name in keyof T]: WithoutViews<T[Name]> }
                  : T;

/**
 * What a transaction's callback may return: no promise, and no view at any depth.
 * A generic wrapper around `read` or `write` gives its own callback this return type.
 */
export type TxnResult<T> = T extends Borrowed
  ? ViewMustNotLeaveItsTransaction_ReturnACopy
  : T extends PromiseLike<unknown>
    ? CallbackMustNotBeAsync_UseBeginReadToAwait
    : T & WithoutViews<T>;

/**
 * A `this` that a `Lasting` handle meets unless `T` is known to hold a view or to be a promise. A
 * type parameter cannot be shown to be a `TxnResult`, but a Partial that depends on one takes any
 * empty object. For a known type, that Partial is an object or the text, which does not.
 */
export type UnlessKnownToBorrow<T> = {
  readonly [lasting]: Partial<[T] extends [TxnResult<T>] ? object : 'a view or a promise'>;
};

/** One pass over stored things. It borrows, whatever it gives. */
export interface BorrowedIterator<T> extends Borrowed, IterableIterator<T> {
  next(...value: [] | [unknown]): IteratorResult<T, undefined>;
  [Symbol.iterator](): BorrowedIterator<T>;
}

/** The same, with the helpers that an array's iterator has for the compiler's target. */
export type HelpedIterator<T> = BorrowedIterator<T> & ReturnType<T[]['values']>;

/** Gives a class of iterators `map`, `take`, `toArray` and the others, where the runtime has them. */
export function addIteratorHelpers({ prototype }: { prototype: object }): void {
  Object.setPrototypeOf(
    prototype,
    Object.getPrototypeOf(Object.getPrototypeOf([].values())) as object,
  );
}

/** Marks an iterator for the compiler. It must check its scope at every step. */
export function borrowing<T>(iterator: Iterator<T, unknown>): HelpedIterator<T> {
  return iterator as HelpedIterator<T>;
}

/** A Uint8Array over the mapped file, typed as read-only. Empty once its transaction has ended. */
export interface BorrowedArray extends Borrowed, Iterable<number> {
  readonly [index: number]: number;
  readonly length: number;
  readonly byteLength: number;
  at(index: number): number | undefined;
  includes(byte: number, from?: number): boolean;
  indexOf(byte: number, from?: number): number;
  lastIndexOf(byte: number, from?: number): number;
  /** Borrows. */
  subarray(start?: number, end?: number): BorrowedArray;
  /** Copies. */
  slice(start?: number, end?: number): Uint8Array;
}

/**
 * Types a borrowed array as the Uint8Array that it is, for code that only reads it and is done
 * with it before the transaction ends. Does not copy.
 */
export function asUint8Array(array: BorrowedArray): Uint8Array {
  return array as unknown as Uint8Array;
}
