// The records of a message's message fields.
import { Memory, Region } from '../../views/memory/scope.js';
import type { Field } from './field.js';
import type { FieldIndex } from './field-index.js';
import { WireRecord } from './record.js';
import { findGroupEnd, MAX_DEPTH, pastVarint, TOO_DEEP, varint32 } from './wire.js';
import { copyBytes } from '../../views/memory/spans.js';

/** The record whose length or first field is at `at`, which a walk has found to be whole. */
export function recordAt(
  outer: WireRecord,
  field: Field,
  index: FieldIndex,
  at: number,
): WireRecord {
  const { region } = outer;
  const { bytes } = region;
  if (!index.schema.isEntry && outer.depth() >= MAX_DEPTH) {
    throw outer.malformed(TOO_DEEP, at, field.schema.number);
  }
  const start = field.schema.group ? at : pastVarint(bytes, at);
  const end = field.schema.group
    ? findGroupEnd(outer, bytes, at, outer.end, field.tag)
    : start + varint32(bytes, at);
  return new WireRecord(index, region, start, end, outer);
}

/** The record of a single message field, or undefined if it is absent. */
export function singleRecord(
  outer: WireRecord,
  field: Field,
  index: FieldIndex,
): WireRecord | undefined {
  const first = outer.slot(field.slot);
  if (first === 0) return undefined;
  if (first === outer.slot(field.slot + 1)) {
    return recordAt(outer, field, index, pastVarint(outer.region.bytes, first - 1));
  }
  return merge(outer, field, index);
}

/** There may be millions, so none is kept. */
function* partsOf(outer: WireRecord, field: Field, index: FieldIndex): Generator<WireRecord> {
  for (const walk = outer.walkSpanOf(field); walk.step();) {
    if (walk.tag === field.tag) yield recordAt(outer, field, index, walk.valueAt);
  }
}

/** A message that comes in parts means the same as their concatenation. It is rare, so we copy. */
function merge(outer: WireRecord, field: Field, index: FieldIndex): WireRecord {
  let size = 0;
  for (const part of partsOf(outer, field, index)) {
    // Each must be whole by itself: no field may run on into the next part.
    if (part.end > part.start) part.slot(0);
    size += part.end - part.start;
  }
  const bytes = Buffer.allocUnsafe(size);
  size = 0;
  for (const { region, start, end } of partsOf(outer, field, index)) {
    copyBytes(region.bytes, start, end, bytes, size);
    size += end - start;
  }
  const offsetOf = (at: number): number => {
    let position = 0;
    for (const { start, end } of partsOf(outer, field, index)) {
      position = start + at;
      if (position < end) break;
      at -= end - start;
    }
    return outer.offsetOf(position);
  };
  const region = new Region(outer.region.scope, new Memory(bytes));
  return new WireRecord(index, region, 0, bytes.length, {
    depth: () => outer.depth(),
    offsetOf,
  });
}

/** A message with no fields, as a map entry without a value has. */
export function emptyRecord(outer: WireRecord, index: FieldIndex): WireRecord {
  return new WireRecord(index, outer.region, outer.start, outer.start, outer);
}
