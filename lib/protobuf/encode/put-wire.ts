// Writes varints and lengths.
import { type ByteWriter, MAX_LOOPED_TEXT } from '../../codecs/byte-writer.js';
import { refuse } from './refusal.js';

/** From 0 to 2^32 - 1. */
export function putVarint(out: ByteWriter, value: number): void {
  out.reserve(5);
  const { bytes } = out;
  let { at } = out;
  for (; value > 0x7f; value >>>= 7) bytes[at++] = value | 0x80;
  bytes[at++] = value;
  out.at = at;
}

/** Both halves are unsigned. */
export function putVarint64(out: ByteWriter, low: number, high: number): void {
  out.reserve(10);
  for (; high !== 0; high >>>= 7) {
    out.bytes[out.at++] = low | 0x80;
    low = ((low >>> 7) | (high << 25)) >>> 0;
  }
  putVarint(out, low);
}

/** Leaves a byte for a length, which is enough for most. Gives what `endLength` needs. */
export function beginLength(out: ByteWriter): number {
  out.reserve(1);
  return ++out.at - out.start;
}

export function endLength(out: ByteWriter, offset: number): void {
  const size = out.at - out.start - offset;
  if (size < 0x80) out.bytes[out.start + offset - 1] = size;
  else widenLength(out, offset, size);
}

function widenLength(out: ByteWriter, offset: number, size: number): void {
  const more = Math.floor((31 - Math.clz32(size)) / 7);
  out.reserve(5);
  const start = out.start + offset;
  out.bytes.copyWithin(start + more, start, out.at);
  out.at = start - 1;
  putVarint(out, size);
  out.at += size;
}

export function putString(out: ByteWriter, text: string): void {
  const isLong = text.length > 4 * MAX_LOOPED_TEXT;
  if (isLong) putVarint(out, Buffer.byteLength(text));
  const offset = isLong ? 0 : beginLength(out);
  if (!out.putText(text)) throw refuse('text without a lone surrogate', text);
  if (!isLong) endLength(out, offset);
}
