// Searching one text for a needle's bytes, in String's positions.
import type { Positions } from './positions.js';
import type { Span } from '../memory/scope.js';
import { findFirst, findLast } from '../memory/spans.js';

/** The offset of the first match from `from` on. In UTF-16 a match must start on a whole unit. */
export function findAligned(text: Span, from: number, needle: Span, twoByte: boolean): number {
  let at = findFirst(text.bytes, from, text.end, needle);
  while (twoByte && at >= 0 && (at - text.start) & 1) {
    at = findFirst(text.bytes, at + 1, text.end, needle);
  }
  return at;
}

/** `needle` is not empty, and `from` is within the text's length. */
export function firstIndex(text: Span, positions: Positions, needle: Span, from: number): number {
  let byte = positions.byteOf(from);
  if (positions.splitsPair(from)) {
    byte += 4;
    from++;
  }
  const at = findAligned(text, byte, needle, positions.width === 2);
  return at < 0 ? -1 : from + positions.count(byte, at);
}

/** `needle` is not empty, and `from` is within the text's length. */
export function lastIndex(text: Span, positions: Positions, needle: Span, from: number): number {
  const size = needle.end - needle.start;
  let byte = text.end;
  if (from < positions.length) {
    byte = positions.byteOf(from);
    if (positions.splitsPair(from)) from--;
  }
  let at = findLast(text.bytes, text.start, Math.min(byte + size, text.end), needle);
  while (positions.width === 2 && at >= 0 && (at - text.start) & 1) {
    at = findLast(text.bytes, text.start, at + size - 1, needle);
  }
  return at < 0 ? -1 : from - positions.count(at, byte);
}

/** What String#trim takes off. */
export function isWhitespace(unit: number): boolean {
  if (unit < 0x80) return unit === 0x20 || (unit >= 0x09 && unit <= 0x0d);
  return /\s/.test(String.fromCharCode(unit));
}
