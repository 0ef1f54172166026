import { AbstractIterator, AbstractKeyIterator, AbstractValueIterator } from 'abstract-level';
import type { Bytes, Entry, ManualReadTxn } from '../index.js';
import { type Data, fromStored, isWithin, type Range, toBounds } from './keys.js';
import { owned, type ReadOptions, type Store } from './store.js';

export interface IteratorOptions extends Range, ReadOptions {
  readonly keys?: boolean;
  readonly values?: boolean;
}

type Stored = Entry<Bytes, unknown>;

const keyOf = ({ key }: Stored, { keyEncoding }: ReadOptions): Data =>
  fromStored(keyEncoding === 'utf8' ? key.toString() : key.copy());

/** The three kinds differ in their base class, and in what they give of an entry. */
function iteratorClass(
  Base: new (db: never, options: never) => object,
  itemOf: (entry: Stored, options: IteratorOptions) => unknown,
): new (db: object, store: Store, options: IteratorOptions) => object {
  return class extends Base {
    readonly #store: Store;
    readonly #options: IteratorOptions;
    readonly #txn: ManualReadTxn;
    /** Opened at the first step, by which abstract-level has checked the snapshot. */
    #entries: Iterator<Stored, undefined> | undefined;
    #range: Range;

    constructor(db: object, store: Store, options: IteratorOptions) {
      super(db as never, options as never);
      this.#store = store;
      this.#options = options;
      this.#txn = options.snapshot?.txn ?? store.env.beginRead();
      this.#range = options;
    }

    #step(): Stored | undefined {
      this.#entries ??= this.#txn.range(
        this.#store.handleFor(this.#options),
        toBounds(this.#range),
      );
      return this.#entries.next().value;
    }

    /** abstract-level awaits it, so a promise would only cost a turn. */
    _next(): unknown {
      const entry = this.#step();
      return entry && itemOf(entry, this.#options);
    }

    _nextv(size: number): Promise<unknown[]> {
      const items = [];
      for (let entry; items.length < size && (entry = this.#step());)
        items.push(itemOf(entry, this.#options));
      return Promise.resolve(items);
    }

    _seek(target: Data): void {
      const options = this.#options;
      this.#range = { ...options, [options.reverse ? 'lte' : 'gte']: target };
      this.#entries = isWithin(target, options) ? undefined : [].values();
    }

    _close(): Promise<void> {
      if (!this.#options.snapshot) this.#txn.end();
      return Promise.resolve();
    }
  };
}

export const EntryIterator = iteratorClass(AbstractIterator, (entry, options) => [
  options.keys === false ? undefined : keyOf(entry, options),
  options.values === false ? undefined : owned(entry.value),
]);
export const KeyIterator = iteratorClass(AbstractKeyIterator, keyOf);
export const ValueIterator = iteratorClass(AbstractValueIterator, ({ value }) => owned(value));
