// The wire format: tags, varints and lengths. Nothing here reads at or past the `end` it is given.
import { Wire } from '../../schema/scalars.js';

/** The most messages and groups that may lie within one another, the outermost included. */
export const MAX_DEPTH = 100;

/** Bytes being read, which can say where in a record a fault lies. */
export interface Source {
  malformed(reason: string, at: number, fieldNumber: number): Error;
  depth(): number;
}

/** The low 32 bits, as a signed integer, of a varint that is known to be whole. */
export function varint32(bytes: Buffer, at: number): number {
  let byte = bytes[at];
  if (byte < 0x80) return byte;
  let value = byte & 0x7f;
  for (let shift = 7; shift < 35; shift += 7) {
    byte = bytes[++at];
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  return value;
}

/** A varint that is known to be whole, as an unsigned 64-bit integer. */
export function varint64(bytes: Buffer, at: number): bigint {
  // Seven bytes fit a double, which saves a bigint for each.
  let low = 0;
  for (let scale = 1; scale < 2 ** 49; scale *= 128) {
    const byte = bytes[at++];
    low += (byte & 0x7f) * scale;
    if (byte < 0x80) return BigInt(low);
  }
  return (BigInt(varint32(bytes, at) & 0x7fff) << 49n) | BigInt(low);
}

/** The position after a varint that is known to be whole. */
export function pastVarint(bytes: Buffer, at: number): number {
  while (bytes[at++] >= 0x80);
  return at;
}

/** The position after a varint. */
export function skipVarint(
  source: Source,
  bytes: Buffer,
  at: number,
  end: number,
  tag: number,
): number {
  const stop = Math.min(end, at + 10);
  for (let i = at; i < stop; i++) if (bytes[i] < 0x80) return i + 1;
  const reason = stop === at + 10 ? 'a varint has more than 10 bytes' : 'a varint is cut short';
  throw source.malformed(reason, at, tag >>> 3);
}

/** The tag at `at`, which ends at `pastVarint`. Unsigned. */
export function readTag(source: Source, bytes: Buffer, at: number, end: number): number {
  const size = skipVarint(source, bytes, at, end, 0) - at;
  const tag = varint32(bytes, at) >>> 0;
  if (size > 5 || (size === 5 && bytes[at + 4] > 0x0f) || tag < 8) {
    throw source.malformed('a field number is out of range', at, 0);
  }
  return tag;
}

function skipBytes(source: Source, at: number, size: number, end: number, tag: number): number {
  if (size <= end - at) return at + size;
  throw source.malformed(`it needs ${size} bytes, and ${end - at} are left`, at, tag >>> 3);
}

/** The position of the tag that ends the group whose fields start at `at`. */
export function findGroupEnd(
  source: Source,
  bytes: Buffer,
  at: number,
  end: number,
  tag: number,
  depth = source.depth(),
): number {
  if (depth >= MAX_DEPTH) throw source.malformed(TOO_DEEP, at, tag >>> 3);
  while (at < end) {
    const inner = readTag(source, bytes, at, end);
    if (inner === tag + 1) return at;
    at = pastVarint(bytes, at);
    at =
      (inner & 7) === Wire.StartGroup
        ? pastVarint(bytes, findGroupEnd(source, bytes, at, end, inner, depth + 1))
        : skipValue(source, bytes, at, end, inner);
  }
  throw source.malformed('a group is not closed', at, tag >>> 3);
}

export const TOO_DEEP = `messages nest more than ${MAX_DEPTH} deep`;

/** The position after the value at `at`, which has this tag. */
export function skipValue(
  source: Source,
  bytes: Buffer,
  at: number,
  end: number,
  tag: number,
): number {
  switch (tag & 7) {
    case Wire.Varint:
      return skipVarint(source, bytes, at, end, tag);
    case Wire.Fixed64:
      return skipBytes(source, at, 8, end, tag);
    case Wire.Fixed32:
      return skipBytes(source, at, 4, end, tag);
    case Wire.Length: {
      const start = skipVarint(source, bytes, at, end, tag);
      const size = start - at <= 4 ? varint32(bytes, at) : Number(varint64(bytes, at));
      return skipBytes(source, start, size, end, tag);
    }
    case Wire.StartGroup:
      return pastVarint(bytes, findGroupEnd(source, bytes, at, end, tag));
    case Wire.EndGroup:
      throw source.malformed('a group ends that was not begun', at, tag >>> 3);
    default:
      throw source.malformed(`there is no wire type ${tag & 7}`, at, tag >>> 3);
  }
}

/** Steps through the fields between two positions. */
export class FieldWalk {
  tag = 0;
  /** Where the current field's tag and value start, and where the field ends. */
  tagAt = 0;
  valueAt = 0;
  next: number;

  constructor(
    private readonly source: Source,
    private readonly bytes: Buffer,
    start: number,
    private readonly end: number,
    /** No field that starts here or later is visited. */
    private readonly stop = end,
  ) {
    this.next = start;
  }

  step(): boolean {
    const { source, bytes, next, end } = this;
    if (next >= this.stop) return false;
    const first = bytes[next];
    const short = first >= 8 && first < 0x80;
    const tag = short ? first : readTag(source, bytes, next, end);
    const valueAt = short ? next + 1 : pastVarint(bytes, next);
    // A short length is the common case, and saves three calls.
    const size = (tag & 7) === Wire.Length && valueAt < end ? bytes[valueAt] : 0x80;
    const fits = size < 0x80 && size < end - valueAt;
    this.next = fits ? valueAt + 1 + size : skipValue(source, bytes, valueAt, end, tag);
    this.tag = tag;
    this.tagAt = next;
    this.valueAt = valueAt;
    return true;
  }

  /**
   * Moves on to the last of the length-delimited fields in a row that have the current one's tag, in a
   * fraction of the time of steps. False if it has not moved.
   */
  skipRepeats(): boolean {
    const { bytes, end, tag, next: from } = this;
    let last = from;
    let at = from;
    while (at + 2 < end && bytes[at] === tag) {
      const first = bytes[at + 1];
      const next =
        first < 0x80
          ? at + 2 + first
          : bytes[at + 2] < 0x80
            ? at + 3 + (first & 0x7f) + (bytes[at + 2] << 7)
            : end + 1;
      if (next > end) break;
      last = at;
      at = next;
    }
    if (at === from) return false;
    this.tagAt = last;
    this.valueAt = last + 1;
    this.next = at;
    return true;
  }
}
