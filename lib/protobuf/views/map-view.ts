import { inspect } from 'node:util';
import { invalidArgument, invalidThis } from '../../errors.js';
import { type borrowed, type BorrowedIterator, borrowing } from '../../views/memory/lifetime.js';
import { isText, type Text } from '../../views/text.js';
import { KeyTable } from '../../views/collections/key-table.js';
import type { Field } from '../wire/field.js';
import { Items } from '../wire/items.js';
import type { WireRecord } from '../wire/record.js';
import { orFault, toJsonValue } from './show.js';
import { IntList } from '../../int-list.js';
import { copyEntries, guarded } from '../../heap-guard.js';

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

/** A Map of more would weigh on the heap, and so would their records. */
const MAX_SMALL = 1 << 16;

/** Where the last entry with each key lies, in the order in which the keys first came. */
class Entries {
  private readonly positions = new IntList();
  private readonly keys: KeyTable | Map<unknown, number>;
  /** They hold the lists and maps of their values, whose first use takes a walk. */
  private readonly records = new Map<number, WireRecord>();

  constructor(
    private readonly record: WireRecord,
    field: Field,
    private readonly reader: EntryReader,
  ) {
    const items = new Items(record, field);
    this.keys = reader.textKeys || items.length > MAX_SMALL ? new KeyTable() : new Map();
    for (let i = 0; i < items.length; i++) {
      const at = items.positionOf(i);
      const entry = this.add(reader.key(reader.entryAt(record, at)) as Text | number);
      if (entry < this.size) this.positions.items[entry] = at;
      else this.positions.push(at);
    }
  }

  get size(): number {
    return this.positions.length;
  }

  find(key: Text | string | number): WireRecord | undefined {
    const entry =
      this.keys instanceof Map ? (this.keys.get(key) ?? -1) : this.keys.find(asText(key));
    return entry < 0 ? undefined : this.recordAt(entry);
  }

  recordAt(entry: number): WireRecord {
    this.record.region.open();
    let record = this.records.get(entry);
    if (record) return record;
    if (this.records.size === MAX_SMALL) this.records.clear();
    this.records.set(
      entry,
      (record = this.reader.entryAt(this.record, this.positions.items[entry])),
    );
    return record;
  }

  private add(key: Text | number): number {
    const { keys } = this;
    if (!(keys instanceof Map)) return keys.add(asText(key));
    return keys.get(key) ?? keys.set(key, keys.size).size - 1;
  }
}

function asText(key: Text | string | number): Text | string {
  return typeof key === 'number' ? String(key) : key;
}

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

  static #iterate<T>(map: object, read: (entry: WireRecord) => T): BorrowedIterator<T> {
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
