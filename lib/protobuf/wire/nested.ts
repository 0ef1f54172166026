// The records of a message's message fields.
import { Memory, Region } from '../../views/memory/scope.js';
import type { Field } from './field.js';
import type { Layout } from './field-index.js';
import { MessageRecord } from './record.js';
import { findGroupEnd, MAX_DEPTH, pastVarint, TOO_DEEP, varint32 } from './wire.js';

/** The record whose length or first field is at `at`, which a walk has found to be whole. */
export function recordAt(
  outer: MessageRecord,
  field: Field,
  layout: Layout,
  at: number,
): MessageRecord {
  const { region } = outer;
  const { bytes } = region;
  if (!layout.spec.isEntry && outer.depth() >= MAX_DEPTH) {
    throw outer.malformed(TOO_DEEP, at, field.spec.number);
  }
  const start = field.spec.group ? at : pastVarint(bytes, at);
  const end = field.spec.group
    ? findGroupEnd(outer, bytes, at, outer.end, field.tag)
    : start + varint32(bytes, at);
  return new MessageRecord(layout, region, start, end, outer);
}

/** The record of a single message field, or undefined if it is absent. */
export function singleRecord(
  outer: MessageRecord,
  field: Field,
  layout: Layout,
): MessageRecord | undefined {
  const first = outer.slot(field.slot);
  if (first === 0) return undefined;
  if (first === outer.slot(field.slot + 1)) {
    return recordAt(outer, field, layout, pastVarint(outer.region.bytes, first - 1));
  }
  const parts: MessageRecord[] = [];
  for (const walk = outer.walkSpanOf(field); walk.step();) {
    if (walk.tag === field.tag) parts.push(recordAt(outer, field, layout, walk.valueAt));
  }
  return merge(outer, layout, parts);
}

/** A message that comes in parts means the same as their concatenation. It is rare, so we copy. */
function merge(
  outer: MessageRecord,
  layout: Layout,
  parts: readonly MessageRecord[],
): MessageRecord {
  // Each must be whole by itself: no field may run on into the next part.
  for (const part of parts) part.slot(0);
  const bytes = Buffer.concat(
    parts.map((part) => part.region.bytes.subarray(part.start, part.end)),
  );
  const offsetOf = (at: number): number => {
    let index = 0;
    for (; index < parts.length - 1 && at >= parts[index].end - parts[index].start; index++) {
      at -= parts[index].end - parts[index].start;
    }
    return outer.offsetOf(parts[index].start + at);
  };
  const region = new Region(outer.region.scope, new Memory(bytes));
  return new MessageRecord(layout, region, 0, bytes.length, {
    depth: () => outer.depth(),
    offsetOf,
  });
}

/** A message with no fields, as a map entry without a value has. */
export function emptyRecord(outer: MessageRecord, layout: Layout): MessageRecord {
  return new MessageRecord(layout, outer.region, outer.start, outer.start, outer);
}
