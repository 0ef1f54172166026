import { inspect } from 'node:util';
import { invalidArgument, invalidThis } from '../../errors.js';
import { type borrowed, type HelpedIterator, borrowing } from '../../views/memory/lifetime.js';
import { isText, type Text } from '../../views/text.js';
import type { Field } from '../wire/field.js';
import type { WireRecord } from '../wire/record.js';
import { orFault, toJsonValue } from './show.js';
import { copyEntries, guarded } from '../../util/heap-guard.js';
import { Entries, type EntryReader, MAX_SMALL } from './map-entries.js';

/** What a map with keys of this type can be asked for. */
export type MapKeyInput<K> = K extends number ? number : string | Text | bigint | boolean;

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
    return (self.#entries ??= new Entries(record, self.#field, self.#reader));
  }

  static #find(map: MapView<unknown, unknown>, key: unknown): WireRecord | undefined {
    const entries = MapView.#open(map);
    if (!isText(key) && !['string', 'number', 'bigint', 'boolean'].includes(typeof key)) {
      throw invalidArgument('The key', 'text, a number, a bigint or a boolean', key);
    }
    return entries.find(map.#reader.textKeys ? (isText(key) ? key : String(key)) : Number(key));
  }

  static #iterate<T>(map: object, read: (entry: WireRecord) => T): HelpedIterator<T> {
    const entries = MapView.#open(map);
    function* items(): Generator<T> {
      for (let entry = 0; entry < entries.size; entry++) yield read(entries.recordAt(entry));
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

  keys(): HelpedIterator<K> {
    return MapView.#iterate(this, (entry) => this.#reader.key(entry) as K);
  }

  values(): HelpedIterator<V> {
    return MapView.#iterate(this, (entry) => this.#reader.value(entry) as V);
  }

  entries(): HelpedIterator<[K, V]> {
    return MapView.#iterate(
      this,
      (entry) => [this.#reader.key(entry), this.#reader.value(entry)] as [K, V],
    );
  }

  [Symbol.iterator](): HelpedIterator<[K, V]> {
    MapView.#open(this);
    return this.entries();
  }

  /** Copies. 64-bit integers become strings. */
  toJSON(): Record<string, unknown> {
    const { start, end } = MapView.#recordOf(this);
    return guarded(end - start, () => copyEntries(this, toJsonValue));
  }

  /** @internal */
  [inspect.custom](): unknown {
    return #record in this && this.#record.region.scope.live
      ? orFault(() => (this.size > MAX_SMALL ? `MapView(${this.size})` : new Map(this)))
      : 'MapView <ended>';
  }
}
