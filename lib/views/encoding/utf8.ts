// UTF-8 as Buffer#toString reads it: each maximal broken sequence is one U+FFFD.
import { isUtf8 } from 'node:buffer';
import { native } from '../../native/addon.js';
import { decodeUtf8 } from './decode.js';
import { Short } from '../memory/spans.js';

/** A decoded character is `codePoint << Shift | size in bytes`, to save an allocation. */
export const enum Char {
  Shift = 3,
  SizeMask = 7,
  /** Added to a size, this is the U+FFFD that stands for broken bytes. */
  Broken = 0xfffd << Shift,
}

export function decodeAt(bytes: Buffer, at: number, end: number): number {
  const lead = bytes[at];
  if (lead < 0x80) return (lead << Char.Shift) | 1;
  if (lead < 0xc2 || lead > 0xf4) return Char.Broken | 1;
  const size = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  // The second byte's range rules out overlong forms, surrogates and values past U+10FFFF.
  let min = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  let max = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  let codePoint = lead & (0x7f >> size);
  for (let i = 1; i < size; i++) {
    const byte = at + i < end ? bytes[at + i] : 0;
    if (byte < min || byte > max) return Char.Broken | i;
    codePoint = (codePoint << 6) | (byte & 0x3f);
    min = 0x80;
    max = 0xbf;
  }
  return (codePoint << Char.Shift) | size;
}

export function isUtf8Range(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > Short.Max) return isUtf8(bytes.subarray(start, end));
  for (let at = start; at < end;) {
    if (bytes[at] < 0x80) {
      at++;
      continue;
    }
    const char = decodeAt(bytes, at, end);
    const size = char & Char.SizeMask;
    // A stored U+FFFD is the only one with three bytes and this lead.
    if (char - size === Char.Broken && (size !== 3 || bytes[at] !== 0xef)) return false;
    at += size;
  }
  return true;
}

/** The UTF-16 length of a range that starts and ends between characters. */
export function countUnits(bytes: Buffer, start: number, end: number): number {
  if (end - start > Short.Max && isUtf8Range(bytes, start, end)) {
    return native.countUnits(bytes, start, end);
  }
  let units = 0;
  for (let at = start; at < end;) {
    const size = decodeAt(bytes, at, end) & Char.SizeMask;
    units += size === 4 ? 2 : 1;
    at += size;
  }
  return units;
}

/**
 * UTF-8 in which a lone surrogate has three bytes like its neighbours (WTF-8). Every string has
 * one such form, and their bytes sort in code point order.
 */
export function encodeCanonical(text: string): Buffer {
  const bytes = Buffer.from(text);
  if (text.isWellFormed()) return bytes;
  let at = 0;
  for (const char of text) {
    if (!char.isWellFormed()) {
      const unit = char.charCodeAt(0);
      bytes.set([0xed, 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f)], at);
    }
    at += Buffer.byteLength(char);
  }
  return bytes;
}

export function decodeCanonical(bytes: Buffer, start: number, end: number): string {
  let text = '';
  let from = start;
  for (let at = start; at < end; at++) {
    if (bytes[at] !== 0xed || bytes[at + 1] < 0xa0) continue;
    const unit = 0xd000 | ((bytes[at + 1] & 0x3f) << 6) | (bytes[at + 2] & 0x3f);
    text += decodeUtf8(bytes, from, at) + String.fromCharCode(unit);
    from = at + 3;
  }
  return text + decodeUtf8(bytes, from, end);
}

/**
 * Writes short text with no native call, and gives where it ends. There must be room for three bytes
 * a unit. Gives -1 if it has a surrogate.
 */
export function writeShortUtf8(text: string, bytes: Buffer, at: number): number {
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit < 0x80) {
      bytes[at++] = unit;
      continue;
    }
    if (unit < 0x800) {
      bytes[at++] = 0xc0 | (unit >> 6);
    } else if (unit >> 11 !== 0x1b) {
      bytes[at++] = 0xe0 | (unit >> 12);
      bytes[at++] = 0x80 | ((unit >> 6) & 0x3f);
    } else {
      return -1;
    }
    bytes[at++] = 0x80 | (unit & 0x3f);
  }
  return at;
}
