import { IntList } from '../../util/int-list.js';
import { KeyTable } from '../../views/collections/key-table.js';
import type { Text } from '../../views/text.js';
import type { Field } from '../wire/field.js';
import { Items } from '../wire/items.js';
import type { WireRecord } from '../wire/record.js';

/** How to read the entries of one map field. */
export interface EntryReader {
  /** Whether keys are Text, and not numbers. */
  readonly textKeys: boolean;
  entryAt(record: WireRecord, at: number): WireRecord;
  key(entry: WireRecord): unknown;
  value(entry: WireRecord): unknown;
}

/** A Map of more would weigh on the heap, and so would their records. */
export const MAX_SMALL = 1 << 16;

/** Where the last entry with each key lies, in the order in which the keys first came. */
export class Entries {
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
