import { guarded, noteItem } from '../util/heap-guard.js';
import { decodeUtf8 } from '../views/encoding/decode.js';
import type { Region } from '../views/memory/scope.js';
import { malformedValue } from './codec.js';
import { Code, MAX_DEPTH, Size, type TaggedTuple } from './tuple-format.js';

const real = new DataView(new ArrayBuffer(8));

/** Where the reading has come to. No user code runs meanwhile, so one serves all. */
let at = 0;

function cutShort(): Error {
  return malformedValue('tuple', 'it ends within an item');
}

/** Moves past `size` bytes, and gives where they start. */
function take(size: number, end: number): number {
  if (at + size > end) throw cutShort();
  return (at += size) - size;
}

function isEscape(bytes: Buffer, position: number, end: number): boolean {
  return position < end && bytes[position] === Code.Escape;
}

function readRun(bytes: Buffer, end: number): Buffer {
  let size = 0;
  let from = at;
  for (; bytes[take(1, end)] !== 0 || (isEscape(bytes, at, end) && ++at);) size++;
  const run = Buffer.allocUnsafe(size);
  for (let i = 0; i < size; i++) from += (run[i] = bytes[from]) === 0 ? 2 : 1;
  return run;
}

function readString(bytes: Buffer, end: number): string {
  const start = at;
  let stop = start;
  while (stop < end && bytes[stop] !== 0) stop++;
  if (stop === end || isEscape(bytes, stop + 1, end)) return readRun(bytes, end).toString();
  at = stop + 1;
  return decodeUtf8(bytes, start, stop);
}

function readReal({ memory: { data } }: Region, end: number, single: boolean): number {
  const start = take(single ? 4 : 8, end);
  const high = data.getInt32(start);
  const flip = ~high >> 31;
  real.setInt32(0, high ^ (flip | (1 << 31)));
  if (single) return real.getFloat32(0);
  real.setInt32(4, data.getInt32(start + 4) ^ flip);
  return real.getFloat64(0);
}

function readInteger(bytes: Buffer, end: number, code: Code): bigint {
  const flip = code < Code.Zero ? 0xff : 0;
  const long = code === Code.LongNegative || code === Code.LongPositive;
  const size = long ? bytes[take(1, end)] ^ flip : Math.abs(code - Code.Zero);
  let value = 0n;
  for (let from = take(size, end); from < at; from++)
    value = (value << 8n) | BigInt(bytes[from] ^ flip);
  return flip ? -value : value;
}

function readOther(region: Region, end: number, code: Code, depth: number): TaggedTuple[number] {
  const { bytes } = region;
  if (code === Code.Null) return null;
  if (code === Code.Bytes) return readRun(bytes, end);
  if (code === Code.Nested) return readItems(region, end, depth + 1);
  if (code >= Code.LongNegative && code <= Code.LongPositive) return readInteger(bytes, end, code);
  if (code === Code.False || code === Code.True) return code === Code.True;
  if (code === Code.Float) return { type: 'float', value: readReal(region, end, true) };
  if (code !== Code.Uuid && code !== Code.Versionstamp)
    throw malformedValue('tuple', `it has the type code ${code}`);
  const start = take(code === Code.Uuid ? Size.Uuid : Size.Versionstamp, end);
  return {
    type: code === Code.Uuid ? 'uuid' : 'versionstamp',
    value: Buffer.from(bytes.subarray(start, at)),
  };
}

function readItem(region: Region, end: number, code: Code, depth: number): TaggedTuple[number] {
  if (code === Code.String) return readString(region.bytes, end);
  return code === Code.Double ? readReal(region, end, false) : readOther(region, end, code, depth);
}

function readItems(
  region: Region,
  end: number,
  depth: number,
  items: TaggedTuple = [],
): TaggedTuple {
  if (depth > MAX_DEPTH) throw malformedValue('tuple', `it nests more than ${MAX_DEPTH} deep`);
  const { bytes } = region;
  while (depth > 1 || at < end) {
    const code: Code = bytes[take(1, end)];
    if (code === Code.Null && depth > 1 && !(isEscape(bytes, at, end) && ++at)) break;
    noteItem(items.length);
    items.push(readItem(region, end, code, depth));
  }
  return items;
}

/** Unlike a literal's, its arrays are never made in the old generation, where they keep their strings alive. */
const tupleOf = (...items: TaggedTuple): TaggedTuple => items;

/** This saves the spare room of an array that grows, which is most of a short tuple's memory. */
function readShort(region: Region, end: number): TaggedTuple {
  const { bytes } = region;
  if (at === end) return [];
  const first = readItem(region, end, bytes[at++], 1);
  if (at === end) return tupleOf(first);
  const second = readItem(region, end, bytes[at++], 1);
  if (at === end) return tupleOf(first, second);
  const third = readItem(region, end, bytes[at++], 1);
  return at === end
    ? tupleOf(first, second, third)
    : readItems(region, end, 1, tupleOf(first, second, third));
}

export function readTuple(region: Region, start: number, end: number): TaggedTuple {
  at = start;
  return end - start < 1024 ? readShort(region, end) : readLarge(region, end);
}

function readLarge(region: Region, end: number): TaggedTuple {
  return guarded(end - at, () => readItems(region, end, 1));
}
