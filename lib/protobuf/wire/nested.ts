// The records of a message's message fields.
import { Memory, Region } from '../../views/memory/scope.js';
import type { Field } from './field.js';
import type { FieldIndex } from './field-index.js';
import { WireRecord } from './record.js';
import { findGroupEnd, MAX_DEPTH, pastVarint, TOO_DEEP, varint32 } from './wire.js';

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
  const parts: WireRecord[] = [];
  for (const walk = outer.walkSpanOf(field); walk.step();) {
    if (walk.tag === field.tag) parts.push(recordAt(outer, field, index, walk.valueAt));
  }
  return merge(outer, index, parts);
}

/** A message that comes in parts means the same as their concatenation. It is rare, so we copy. */
function merge(outer: WireRecord, index: FieldIndex, parts: readonly WireRecord[]): WireRecord {
  // Each must be whole by itself: no field may run on into the next part.
  for (const each of parts) each.slot(0);
  const bytes = Buffer.concat(
    parts.map((part) => part.region.bytes.subarray(part.start, part.end)),
  );
  const offsetOf = (at: number): number => {
    let part = 0;
    for (; part < parts.length - 1 && at >= parts[part].end - parts[part].start; part++) {
      at -= parts[part].end - parts[part].start;
    }
    return outer.offsetOf(parts[part].start + at);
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
