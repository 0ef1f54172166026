// Finds a field's position, walking its record first if need be. Every getter starts here.
import { Wire } from '../../schema/scalars.js';
import type { Region } from '../../views/memory/scope.js';
import type { Field } from './field.js';

/**
 * Gives a slot of a record's index. Gives -1 if the scope has ended, if the record is malformed, or
 * if the shared index is another record's and `mayWalk` is false.
 */
export type Locator = (
  region: Region,
  start: number,
  end: number,
  slot: number,
  mayWalk: boolean,
) => number;

/** What a locator uses of a `FieldIndex`. */
interface Slots {
  readonly fields: readonly Field[];
  readonly slots: Int32Array;
  region: number;
  start: number;
  end: number;
  describes(region: Region, start: number, end: number): boolean;
  noteFields(bytes: Buffer, at: number, end: number): boolean;
}

function generalLocator(index: Slots): Locator {
  return (region, start, end, slot, mayWalk) => {
    if (!region.scope.live) return -1;
    if (index.describes(region, start, end)) return index.slots[slot];
    if (!mayWalk) return -1;
    // If the walk fails, the index must not claim to describe any record.
    index.start = -1;
    index.slots.fill(0);
    if (!index.noteFields(region.bytes, start, end)) return -1;
    index.region = region.id;
    index.start = start;
    index.end = end;
    return index.slots[slot];
  };
}

/** Each leaves `next` at the field's end, or past `end` if its value is long or cut short. */
const FIND_END: Readonly<Partial<Record<Wire, string>>> = {
  [Wire.Fixed32]: 'next = at + 5;',
  [Wire.Fixed64]: 'next = at + 9;',
  [Wire.Length]: 'next = (byte = bytes[at + 1]) < 0x80 ? at + 2 + byte : end + 1;',
  // Sizes vary from record to record, so a loop over the bytes would often be mispredicted.
  [Wire.Varint]: `if (at + 4 < end && (byte = ~data.getInt32(at + 1, true) & 0x80808080) !== 0) {
      next = at + 5 - (Math.clz32(byte & (0 - byte | 0)) >> 3);
    } else {
      next = at + 2;
      for (byte = bytes[at + 1]; byte >= 0x80 && next < end && next < at + 11; ) byte = bytes[next++];
      if (byte >= 0x80) next = end + 1;
    }`,
};

/** A single scalar with a one-byte tag, whose last value is all that matters. */
function isPlain({ spans, oneofSlot, schema, tag }: Field): boolean {
  return !spans && oneofSlot === 0 && !schema.closedEnum && tag < 0x80;
}

/**
 * `generalLocator` for one schema. Encoders write fields in the order of their numbers, and this
 * takes those in a straight line, which saves more than half of the walk. Only numbers go into it.
 * test/protobuf/compiled.test.mjs checks that the two agree.
 */
function locatorSource(slotCount: number, fields: readonly Field[]): string {
  const steps = fields
    .filter(isPlain)
    .sort((a, b) => a.tag - b.tag)
    .map(
      ({ tag, slot }) => `if (at < last && bytes[at] === ${tag}) {
        ${FIND_END[(tag & 7) as Wire]}
        if (next > end) break inOrder;
        slots[${slot}] = at + 1;
        at = next;
      }`,
    );
  return `'use strict';
    const index = shared, slots = index.slots;
    return function locate(region, start, end, slot, mayWalk) {
      if (region.scope.live === false) return -1;
      if (index.describes(region, start, end)) return slots[slot];
      if (mayWalk === false) return -1;
      index.start = -1;
      ${slotCount > 64 ? 'slots.fill(0);' : Array.from({ length: slotCount }, (_, slot) => `slots[${slot}] = 0;`).join(' ')}
      const bytes = region.bytes, data = region.memory.data, last = end - 1;
      let at = start, next = 0, byte = 0;
      // Reading first lets V8 check the array once, and not in every step.
      inOrder: if (at < last && bytes[at] !== 0) { ${steps.join('')} }
      if (at < end && !index.noteFields(bytes, at, end)) return -1;
      index.region = region.id;
      index.start = start;
      index.end = end;
      return slots[slot];
    };`;
}

export function createLocator(index: Slots): Locator {
  const source = locatorSource(index.slots.length, index.fields);
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- it has no text of the user's
    return (new Function('shared', source) as typeof generalLocator)(index);
  } catch {
    // The runtime allows no compiling.
    return generalLocator(index);
  }
}
