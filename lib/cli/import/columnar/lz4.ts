// LZ4, as Parquet has single blocks of it and Arrow has frames. A frame's blocks may refer back into
// each other, which hyparquet's decoder cannot follow. That one also refuses an empty block.
import { asBuffer } from './columns.js';

const MAGIC = 0x184d2204;
/** LZ4 makes nothing smaller than this share. */
const MAX_RATIO = 255;
const MIN_MATCH = 4;

const enum Flag {
  DictionaryId = 1 << 0,
  ContentSize = 1 << 3,
  BlockChecksum = 1 << 4,
}

const malformed = (): Error => new Error('its LZ4 data is malformed');

/** Gives the new end of the output. */
function decodeBlock(block: Buffer, output: Buffer, start: number): number {
  let [at, end] = [0, start];
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more)
      more = block.readUInt8(at++);
    return length;
  };
  for (;;) {
    const token = block.readUInt8(at++);
    const literals = lengthFrom(token >> 4);
    if (at + literals > block.length || end + literals > output.length) throw malformed();
    for (let i = 0; i < literals; i++) output[end++] = block[at++];
    if (at === block.length) return end;
    const distance = block.readUInt16LE(at);
    at += 2;
    const length = lengthFrom(token & 15) + MIN_MATCH;
    if (distance === 0 || distance > end || end + length > output.length) throw malformed();
    for (let i = 0; i < length; i++, end++) output[end] = output[end - distance];
  }
}

export function decompressLz4Block(block: Uint8Array, size: number): Uint8Array {
  if (size > block.length * MAX_RATIO) throw malformed();
  const output = Buffer.alloc(size);
  return size === 0 ? output : output.subarray(0, decodeBlock(asBuffer(block), output, 0));
}

export function decompressLz4Frame(bytes: Uint8Array, size: number): Uint8Array {
  const frame = asBuffer(bytes);
  if (frame.readUInt32LE(0) !== MAGIC || size > frame.length * MAX_RATIO) throw malformed();
  const has = (flag: Flag): boolean => (frame[4] & flag) !== 0;
  const output = Buffer.alloc(size);
  let at = 7 + (has(Flag.ContentSize) ? 8 : 0) + (has(Flag.DictionaryId) ? 4 : 0);
  let end = 0;
  for (let head; (head = frame.readInt32LE(at)) !== 0;) {
    // The sign marks a block that is stored as it is.
    const block = frame.subarray(at + 4, (at += 4 + (head & 0x7fffffff)));
    if (head < 0) block.copy(output, end);
    end = head < 0 ? end + block.length : decodeBlock(block, output, end);
    if (has(Flag.BlockChecksum)) at += 4;
  }
  if (end !== size) throw malformed();
  return output;
}
