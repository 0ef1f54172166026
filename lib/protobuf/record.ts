import { LmviewError } from '../errors.js';
import type { Region } from '../views/scope.js';
import { type Field, FieldIndex, type Layout } from './layout.js';
import { FieldWalk, pastVarint, readTag, skipValue, type Source, varint32, Wire } from './wire.js';

/** An `ERR_MALFORMED_MESSAGE`. */
export interface MalformedMessageError extends LmviewError {
  /** The message type, and the field if the fault lies in one: `geo.City.name`. */
  readonly field: string;
  /** Where the fault lies, from the start of the stored value. */
  readonly offset: number;
}

/** What a record lies within. */
export interface Outer {
  depth(): number;
  /** A position in the inner record's region, as an offset in the stored value. */
  offsetOf(at: number): number;
}

/** Stamps stay small integers. */
const LAST_STAMP = 2 ** 30 - 1;
const NOT_WALKED = -1;

/**
 * One message's bytes, and the index of its fields.
 *
 * The first field read walks the record once and notes where each field lies, in an index that all
 * records of its type share. If another record has taken that over by the next read, this one gets
 * an index of its own. So a scan allocates none, and no record is walked more than twice.
 */
export class MessageRecord implements Source, Outer {
  private stamp = NOT_WALKED;

  constructor(
    private index: FieldIndex,
    readonly region: Region,
    readonly start: number,
    readonly end: number,
    private readonly outer: Outer | undefined,
  ) {}

  get layout(): Layout {
    return this.index.layout;
  }

  /** A slot of the index. Checks the scope. */
  slot(slot: number): number {
    this.region.open();
    if (this.index.stamp !== this.stamp) this.walk();
    return this.index.slots[slot];
  }

  /** Where to keep the views made for this record's fields, by slot. Checks the scope. */
  children(): unknown[] {
    this.slot(0);
    if (this.index.children !== undefined) return this.index.children;
    this.index = new FieldIndex(this.layout, this.index.slots.slice());
    this.stamp = 0;
    return (this.index.children = new Array<unknown>(this.layout.slotCount));
  }

  /** Steps over the part of the record that has this field's values, and maybe others. */
  walkSpanOf(field: Field): FieldWalk {
    const first = this.slot(field.slot);
    const last = first === 0 ? 0 : this.slot(field.slot + 1);
    return new FieldWalk(this, this.region.bytes, Math.max(first - 1, 0), this.end, last);
  }

  walkAll(): FieldWalk {
    return new FieldWalk(this, this.region.open(), this.start, this.end);
  }

  /** The same bytes, in the same place, under another schema. */
  readAs(layout: Layout): MessageRecord {
    return new MessageRecord(layout.shared, this.region, this.start, this.end, this.outer);
  }

  depth(): number {
    return (this.outer?.depth() ?? 0) + (this.layout.spec.isEntry ? 0 : 1);
  }

  offsetOf(at: number): number {
    return this.outer ? this.outer.offsetOf(at) : at - this.start;
  }

  malformed(reason: string, at: number, fieldNumber: number): MalformedMessageError {
    const { typeName, fields } = this.layout.spec;
    const name = fields.find((field) => field.number === fieldNumber)?.name ?? fieldNumber;
    const field = fieldNumber === 0 ? typeName : `${typeName}.${name}`;
    const offset = this.offsetOf(at);
    const error = new LmviewError(
      'ERR_MALFORMED_MESSAGE',
      `Malformed ${field} at offset ${offset}: ${reason}. The value is damaged, or of another type.`,
    );
    return Object.assign(error, { field, offset });
  }

  private walk(): void {
    const { layout } = this.index;
    let index = layout.shared;
    if (this.stamp !== NOT_WALKED) index = layout.newIndex();
    else if (index.stamp === LAST_STAMP) index = layout.shared = layout.newIndex();
    // Taken before the walk, so that one that fails leaves the index to nobody.
    const stamp = ++index.stamp;
    this.fill(layout, index.slots);
    this.index = index;
    this.stamp = stamp;
  }

  /** The hot loop. One-byte tags and lengths are handled here; all else goes to wire.ts. */
  private fill(layout: Layout, slots: number[]): void {
    const { bytes } = this.region;
    const { end } = this;
    const { actions } = layout;
    for (let i = 0; i < slots.length; i++) slots[i] = 0;
    let at = this.start;
    while (at < end) {
      const tagAt = at;
      let tag = bytes[at++];
      let action: number;
      if (tag >= 8 && tag < 0x80) {
        action = actions[tag];
      } else {
        tag = readTag(this, bytes, tagAt, end);
        at = pastVarint(bytes, tagAt);
        action = tag < actions.length ? actions[tag] : -1;
      }
      const valueAt = at;

      const wire: Wire = tag & 7;
      if (at === end) at++;
      else if (wire === Wire.Length) at += bytes[at] < 0x80 ? bytes[at] + 1 : end - at + 1;
      else if (wire === Wire.Varint) {
        while (bytes[at++] >= 0x80 && at < end);
        if (at - valueAt > 10 || bytes[at - 1] >= 0x80) at = end + 1;
      } else if (wire === Wire.Fixed64) at += 8;
      else if (wire === Wire.Fixed32) at += 4;
      else at = end + 1;
      // Past the end stands for anything unusual or wrong.
      if (at > end) at = skipValue(this, bytes, valueAt, end, tag);

      if (action >= 0) slots[action] = valueAt;
      else note(layout.fieldFor(tag), slots, bytes, tagAt, valueAt);
    }
  }
}

/** Whether a known field's value at `at` counts: a closed enum's unknown numbers do not. */
export function accepts(field: Field, bytes: Buffer, at: number): boolean {
  return field.spec.closedEnum?.has(varint32(bytes, at)) ?? true;
}

/** Notes a field that is more than a plain scalar. */
function note(field: Field | undefined, slots: number[], bytes: Buffer, tagAt: number, valueAt: number): void {
  if (field === undefined || !accepts(field, bytes, valueAt)) {
    slots[0] = valueAt;
    return;
  }
  const { slot, oneofSlot } = field;
  if (oneofSlot !== 0 && slots[oneofSlot] !== slot) {
    if (slots[oneofSlot] !== 0) slots[slots[oneofSlot]] = 0;
    slots[oneofSlot] = slot;
  }
  if (!field.spans) {
    slots[slot] = valueAt;
    return;
  }
  if (slots[slot] === 0) slots[slot] = tagAt + 1;
  slots[slot + 1] = tagAt + 1;
}
