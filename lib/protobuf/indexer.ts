// The one walk over a record, which notes where each of its fields lies.
import type { Region } from '../views/scope.js';
import type { Field, Layout } from './layout.js';
import { pastVarint, readTag, skipValue, type Source, varint32 } from './wire.js';

/** Whether a known field's value at `at` counts: a closed enum's unknown numbers do not. */
export function accepts(field: Field, bytes: Buffer, at: number): boolean {
  return field.spec.closedEnum?.has(varint32(bytes, at)) ?? true;
}

/** Notes any field, and gives the position after it. */
function indexField(
  source: Source,
  layout: Layout,
  slots: Int32Array,
  bytes: Buffer,
  tagAt: number,
  end: number,
): number {
  const first = bytes[tagAt];
  const short = first >= 8 && first < 0x80;
  const tag = short ? first : readTag(source, bytes, tagAt, end);
  const valueAt = short ? tagAt + 1 : pastVarint(bytes, tagAt);
  const next = skipValue(source, bytes, valueAt, end, tag);
  const field = layout.fieldFor(tag);
  if (field === undefined || !accepts(field, bytes, valueAt)) {
    slots[0] = valueAt;
    return next;
  }
  const { slot, oneofSlot } = field;
  if (oneofSlot !== 0 && slots[oneofSlot] !== slot) {
    if (slots[oneofSlot] !== 0) slots[slots[oneofSlot]] = 0;
    slots[oneofSlot] = slot;
  }
  if (field.spans) {
    if (slots[slot] === 0) slots[slot] = tagAt + 1;
    slots[slot + 1] = tagAt + 1;
  } else {
    slots[slot] = valueAt;
  }
  return next;
}

/** Fills the layout's shared index. */
export function indexRecord(
  source: Source,
  layout: Layout,
  region: Region,
  start: number,
  end: number,
): void {
  const { bytes } = region;
  const { shared } = layout;
  // A walk that fails leaves the index to nobody.
  shared.start = -1;
  let at = layout.walkInOrder(bytes, start, end, shared.slots);
  while (at < end) at = indexField(source, layout, shared.slots, bytes, at, end);
  shared.region = region.id;
  shared.start = start;
  shared.end = end;
}

const FAULT = new Error('The record is malformed.');
const topLevel: Source = { malformed: () => FAULT, depth: () => 1 };

/** Indexes a stored value. False if it is malformed: a walk through its record will say how. */
export function indexShared(layout: Layout, region: Region, start: number, end: number): boolean {
  try {
    indexRecord(topLevel, layout, region, start, end);
    return true;
  } catch {
    return false;
  }
}
