// Comparing, searching and hashing bytes in place. Short ranges take a JS loop, which saves the
// cost of a native call; long ones go to Node's vectorised routines.
import { isAscii } from 'node:buffer';
import type { Span } from './scope.js';

export const enum Short {
  /** The most bytes for which a JS loop beats a native call. */
  Max = 64,
}

export function spanOfArray(array: Uint8Array): Span {
  const bytes = Buffer.isBuffer(array)
    ? array
    : Buffer.from(array.buffer, array.byteOffset, array.byteLength);
  return { bytes, start: 0, end: bytes.length };
}

/** Orders as LMDB does by default: by bytes, and a prefix first. Gives -1, 0 or 1. */
export function compareBytes(bytes: Buffer, start: number, end: number, other: Span): number {
  const size = end - start;
  const otherSize = other.end - other.start;
  const common = Math.min(size, otherSize);
  if (common > Short.Max) return bytes.compare(other.bytes, other.start, other.end, start, end);
  for (let i = 0; i < common; i++) {
    const difference = bytes[start + i] - other.bytes[other.start + i];
    if (difference !== 0) return difference < 0 ? -1 : 1;
  }
  return Math.sign(size - otherSize);
}

/** Whether `needle` lies at `at`, without passing `end`. */
export function matchesAt(bytes: Buffer, at: number, end: number, needle: Span): boolean {
  const stop = at + needle.end - needle.start;
  return stop <= end && compareBytes(bytes, at, stop, needle) === 0;
}

export function equalBytes(bytes: Buffer, start: number, end: number, other: Span): boolean {
  return end - start === other.end - other.start && compareBytes(bytes, start, end, other) === 0;
}

/** Where `needle` first lies whole between `start` and `end`, or -1. */
export function findFirst(bytes: Buffer, start: number, end: number, needle: Span): number {
  const size = needle.end - needle.start;
  if (size === 0) return start <= end ? start : -1;
  if (end - start > Short.Max) {
    const found = bytes
      .subarray(start, end)
      .indexOf(needle.bytes.subarray(needle.start, needle.end));
    return found < 0 ? -1 : start + found;
  }
  const first = needle.bytes[needle.start];
  for (let at = start; at + size <= end; at++) {
    if (bytes[at] === first && matchesAt(bytes, at, end, needle)) return at;
  }
  return -1;
}

/** Where `needle` last lies whole between `start` and `end`, or -1. */
export function findLast(bytes: Buffer, start: number, end: number, needle: Span): number {
  if (end - start > Short.Max) {
    const pattern = needle.bytes.subarray(needle.start, needle.end);
    const found = bytes.subarray(start, end).lastIndexOf(pattern);
    return found < 0 ? -1 : start + found;
  }
  for (let at = end - (needle.end - needle.start); at >= start; at--) {
    if (matchesAt(bytes, at, end, needle)) return at;
  }
  return -1;
}

export function isAsciiRange(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > Short.Max) return isAscii(bytes.subarray(start, end));
  let bits = 0;
  for (let at = start; at < end; at++) bits |= bytes[at];
  return bits < 0x80;
}

/** A 32-bit hash, as a signed integer: FNV-1a, then mixed so that its low bits can pick a bucket. */
export function hashBytes(
  bytes: Buffer,
  start: number,
  end: number,
  seed = 0x811c9dc5 | 0,
): number {
  let hash = seed;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return hash ^ (hash >>> 15);
}

/** Copies a range. A loop saves the subarray that a native copy needs. */
export function copyBytes(
  from: Buffer,
  start: number,
  end: number,
  to: Uint8Array,
  at: number,
): void {
  if (end - start > Short.Max) from.copy(to, at, start, end);
  else for (let i = start; i < end; i++) to[at++] = from[i];
}

/** A position argument as String and Uint8Array read it: a whole number, with NaN as 0. */
export function toPosition(value: number | undefined, missing: number): number {
  return value === undefined ? missing : Math.trunc(value) || 0;
}

export function clamp(position: number, length: number): number {
  return Math.min(Math.max(position, 0), length);
}

/** A position that counts from the end if it is negative. */
export function clampRelative(position: number, length: number): number {
  return clamp(position < 0 ? length + position : position, length);
}
