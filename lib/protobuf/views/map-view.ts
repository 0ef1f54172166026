import { inspect } from 'node:util';
import { invalidArgument, invalidThis } from '../../errors.js';
import { type borrowed, type BorrowedIterator, borrowing } from '../../views/memory/lifetime.js';
import { isText, type Text } from '../../views/text.js';
import { TextMap } from '../../views/collections/text-collections.js';
import type { Field } from '../wire/field.js';
import { itemPositions } from '../wire/items.js';
import type { WireRecord } from '../wire/record.js';
import { orFault, toJsonValue } from './show.js';

/** How to read the entries of one map field. */
export interface EntryReader {
  /** Whether keys are Text, and not numbers. */
  readonly textKeys: boolean;
  entryAt(record: WireRecord, at: number): WireRecord;
  key(entry: WireRecord): unknown;
  value(entry: WireRecord): unknown;
}

/** What a map with keys of this type can be asked for. */
export type MapKeyInput<K> = K extends number ? number : string | Text | bigint | boolean;

type Entries = Pick<Map<unknown, WireRecord>, 'size' | 'get' | 'set' | 'values'>;

/**
 * A map field. It borrows. Of entries with the same key, the last counts. As in protobuf-es's
 * types, 32-bit integer keys are numbers, and all others are text.
 */
export class MapView<K, V> implements Iterable<[K, V]> {
  declare readonly [borrowed]: true;
  readonly #record: WireRecord;
  readonly #field: Field;
  readonly #reader: EntryReader;
  #entries: Entries | undefined;

  /** @internal */
  constructor(record: WireRecord, field: Field, reader: EntryReader) {
    this.#record = record;
    this.#field = field;
    this.#reader = reader;
  }

  static #recordOf(map: MapView<unknown, unknown>): WireRecord {
    try {
      return map.#record;
    } catch {
      throw invalidThis('MapView');
    }
  }

  static #open(map: object): Entries {
    const self = map as MapView<unknown, unknown>;
    const record = MapView.#recordOf(self);
    record.region.open();
    if (self.#entries) return self.#entries;
    const entries = (self.#reader.textKeys ? new TextMap() : new Map()) as Entries;
    for (const at of itemPositions(record, self.#field)) {
      const entry = self.#reader.entryAt(record, at);
      entries.set(self.#reader.key(entry), entry);
    }
    return (self.#entries = entries);
  }

  static #find(map: MapView<unknown, unknown>, key: unknown): WireRecord | undefined {
    const entries = MapView.#open(map);
    if (!isText(key) && !['string', 'number', 'bigint', 'boolean'].includes(typeof key)) {
      throw invalidArgument('The key', 'text, a number, a bigint or a boolean', key);
    }
    return entries.get(map.#reader.textKeys ? (isText(key) ? key : String(key)) : Number(key));
  }

  static #iterate<T>(map: object, read: (entry: WireRecord) => T): BorrowedIterator<T> {
    const entries = MapView.#open(map).values();
    function* items(): Generator<T> {
      for (const entry of entries) yield read(entry);
    }
    return borrowing(items());
  }

  get size(): number {
    return MapView.#open(this).size;
  }

  has(key: MapKeyInput<K>): boolean {
    return MapView.#find(this, key) !== undefined;
  }

  get(key: MapKeyInput<K>): V | undefined {
    const entry = MapView.#find(this, key);
    return entry && (this.#reader.value(entry) as V);
  }

  keys(): BorrowedIterator<K> {
    return MapView.#iterate(this, (entry) => this.#reader.key(entry) as K);
  }

  values(): BorrowedIterator<V> {
    return MapView.#iterate(this, (entry) => this.#reader.value(entry) as V);
  }

  entries(): BorrowedIterator<[K, V]> {
    return MapView.#iterate(
      this,
      (entry) => [this.#reader.key(entry), this.#reader.value(entry)] as [K, V],
    );
  }

  [Symbol.iterator](): BorrowedIterator<[K, V]> {
    MapView.#open(this);
    return this.entries();
  }

  /** Copies. 64-bit integers become strings. */
  toJSON(): Record<string, unknown> {
    MapView.#open(this);
    return Object.fromEntries([...this].map(([key, value]) => [String(key), toJsonValue(value)]));
  }

  /** @internal */
  [inspect.custom](): unknown {
    return #record in this && this.#record.region.scope.live
      ? orFault(() => new Map(this))
      : 'MapView <ended>';
  }
}
