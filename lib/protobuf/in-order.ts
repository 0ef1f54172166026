// Encoders write fields in the order of their numbers. A function made for one schema can take such
// a record in a straight line, with no table and no loop, which saves more than half of the walk.
import { Wire } from './wire.js';

/** Clears the slots, notes the leading fields that are plain and in order, and gives where it stopped. */
export type InOrderWalk = (bytes: Buffer, start: number, end: number, slots: Int32Array) => number;

/** Each leaves `next` at the field's end, or past `end` if its value is long or cut short. */
const FIND_END: Readonly<Partial<Record<Wire, string>>> = {
  [Wire.Fixed32]: 'next = at + 5;',
  [Wire.Fixed64]: 'next = at + 9;',
  [Wire.Length]: 'next = (byte = bytes[at + 1]) < 0x80 ? at + 2 + byte : end + 1;',
  [Wire.Varint]: `next = at + 2;
    for (byte = bytes[at + 1]; byte >= 0x80 && next < end && next < at + 11; ) byte = bytes[next++];
    if (byte >= 0x80) next = end + 1;`,
};

function clearOnly(_bytes: Buffer, start: number, _end: number, slots: Int32Array): number {
  for (let i = 0; i < slots.length; i++) slots[i] = 0;
  return start;
}

/**
 * Only numbers go into the source. Where compiling is not allowed, the general walk does it all.
 *
 * @param plain The single scalars whose last value is all that matters.
 */
export function compileInOrderWalk(
  plain: readonly { tag: number; slot: number }[],
  slotCount: number,
): InOrderWalk {
  const steps = plain
    .filter(({ tag }) => tag < 0x80)
    .sort((a, b) => a.tag - b.tag)
    .map(
      ({ tag, slot }) =>
        `if (at < last && bytes[at] === ${tag}) {
          ${FIND_END[(tag & 7) as Wire]}
          if (next > end) return at;
          slots[${slot}] = at + 1;
          at = next;
        }`,
    );
  const source = `'use strict';
    ${Array.from({ length: slotCount }, (_, slot) => `slots[${slot}] = 0;`).join(' ')}
    const last = end - 1;
    let next = 0, byte = 0;
    ${steps.join('')}
    return at;`;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
    return new Function('bytes', 'at', 'end', 'slots', source) as InOrderWalk;
  } catch {
    return clearOnly;
  }
}
