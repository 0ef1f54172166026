// Which values a record has for a field.
import { scalarType, Wire } from '../../schema/scalars.js';
import type { Field } from './field.js';
import type { WireRecord } from './record.js';
import { scalarReader } from './scalar-readers.js';
import { pastVarint, skipValue, varint32 } from './wire.js';
import { IntList } from '../../util/int-list.js';

/** Packed varints are noted this many at a time, and found by stepping from there. */
const VARINTS_PER_RUN = 32;

/**
 * Where each of a repeated field's values starts, packed or not. It notes runs of values that lie
 * back to back, so a packed list of fixed-width numbers takes one note, however long it is.
 */
export class Items {
  length = 0;
  private readonly starts = new IntList();
  /** The index of each run's first value. Until there is a packed run, that is the run's own. */
  private firsts: IntList | undefined = undefined;
  private readonly bytes: Buffer;
  /** 0 for varints. */
  private readonly width: number;
  /** The last value that was found, from which a loop finds the next. */
  private run = 0;
  private index = -1;
  private position = 0;

  constructor(record: WireRecord, field: Field) {
    const { tag } = field;
    const wire = tag & 7;
    const packedTag = field.schema.message ? tag : tag - wire + Wire.Length;
    this.bytes = record.region.bytes;
    this.width = wire === Wire.Fixed32 ? 4 : wire === Wire.Fixed64 ? 8 : 0;
    for (const walk = record.walkSpanOf(field); walk.step();) {
      if (walk.tag === tag) this.addRun(walk.valueAt, 1);
      else if (walk.tag === packedTag)
        this.addPacked(record, tag, pastVarint(this.bytes, walk.valueAt), walk.next);
    }
  }

  /** The index must be one of the list's. */
  positionOf(index: number): number {
    return this.firsts === undefined
      ? this.starts.items[index]
      : this.findInRuns(this.firsts, index);
  }

  private findInRuns({ items: firsts, length: runs }: IntList, index: number): number {
    let { run } = this;
    if (index < firsts[run] || (run + 1 < runs && index >= firsts[run + 1])) {
      run = 0;
      for (let width = runs; width > 1; width -= width >> 1) {
        if (firsts[run + (width >> 1)] <= index) run += width >> 1;
      }
    }
    if (run !== this.run || index < this.index || this.index < 0) {
      this.run = run;
      this.index = firsts[run];
      this.position = this.starts.items[run];
    }
    if (this.width > 0) return this.position + (index - this.index) * this.width;
    for (; this.index < index; this.index++) this.position = pastVarint(this.bytes, this.position);
    return this.position;
  }

  private addRun(start: number, count: number): void {
    if (count > 1 && this.firsts === undefined) {
      this.firsts = new IntList();
      for (let index = 0; index < this.length; index++) this.firsts.push(index);
    }
    this.starts.push(start);
    this.firsts?.push(this.length);
    this.length += count;
  }

  private addPacked(record: WireRecord, tag: number, at: number, end: number): void {
    const { bytes, width } = this;
    if (width > 0) {
      const count = Math.floor((end - at) / width);
      if (count > 0) this.addRun(at, count);
      // This throws if the run ends in the middle of an item.
      if (at + count * width < end) skipValue(record, bytes, at + count * width, end, tag);
      return;
    }
    while (at < end) {
      const start = at;
      let count = 0;
      for (; count < VARINTS_PER_RUN && at < end; count++) {
        at = bytes[at] < 0x80 ? at + 1 : skipValue(record, bytes, at, end, tag);
      }
      this.addRun(start, count);
    }
  }
}

/** Whether a field has a value that an encoder would write. */
export function isPresent(record: WireRecord, field: Field): boolean {
  const at = record.slot(field.slot);
  const { schema } = field;
  if (at === 0) return false;
  if (schema.kind === 'list' && !schema.message) return new Items(record, field).length > 0;
  if (!schema.implicit || field.spans) return true;
  const { wire, zero } = scalarType(schema.scalar);
  if (wire === Wire.Length) return varint32(record.region.bytes, at) !== 0;
  return !Object.is(scalarReader(schema.scalar)(record.region, at), zero);
}
