// How each scalar type is read.
import { Scalar } from '../../schema/schema.js';
import { Bytes } from '../../views/bytes.js';
import { Form } from '../../views/encoding/text-form.js';
import type { Region } from '../../views/memory/scope.js';
import { Text } from '../../views/text.js';
import { pastVarint, varint32, varint64 } from './wire.js';

/** Makes a scalar's value from its position. */
export type ScalarReader = (region: Region, at: number) => unknown;

const READERS: Readonly<Record<Exclude<Scalar, Scalar.None>, ScalarReader>> = {
  [Scalar.Double]: (region, at) => region.memory.data.getFloat64(at, true),
  [Scalar.Float]: (region, at) => region.memory.data.getFloat32(at, true),
  [Scalar.Int32]: (region, at) => varint32(region.bytes, at),
  [Scalar.Uint32]: (region, at) => varint32(region.bytes, at) >>> 0,
  [Scalar.Sint32](region, at) {
    const zigzag = varint32(region.bytes, at);
    return (zigzag >>> 1) ^ -(zigzag & 1);
  },
  [Scalar.Int64]: (region, at) => BigInt.asIntN(64, varint64(region.bytes, at)),
  [Scalar.Uint64]: (region, at) => varint64(region.bytes, at),
  [Scalar.Sint64](region, at) {
    const zigzag = varint64(region.bytes, at);
    return (zigzag >> 1n) ^ -(zigzag & 1n);
  },
  [Scalar.Fixed32]: (region, at) => region.memory.data.getUint32(at, true),
  [Scalar.Sfixed32]: (region, at) => region.memory.data.getInt32(at, true),
  [Scalar.Fixed64]: (region, at) => region.memory.data.getBigUint64(at, true),
  [Scalar.Sfixed64]: (region, at) => region.memory.data.getBigInt64(at, true),
  [Scalar.Bool]: ({ bytes }, at) =>
    bytes[at] < 0x80 ? bytes[at] !== 0 : varint64(bytes, at) !== 0n,
  [Scalar.String](region, at) {
    const start = pastVarint(region.bytes, at);
    return Text.over(region, start, start + varint32(region.bytes, at), Form.Utf8);
  },
  [Scalar.Bytes](region, at) {
    const start = pastVarint(region.bytes, at);
    return Bytes.over(region, start, start + varint32(region.bytes, at));
  },
};

/** The reader of a value that is known to be whole. */
export function scalarReader(scalar: Scalar): ScalarReader {
  return READERS[scalar as keyof typeof READERS];
}

/** It makes its Text in one place, so that V8 can leave the object out of a comparison. */
export function readTextOrEmpty(region: Region, at: number): Text {
  let size = at === 0 ? 0 : region.bytes[at++];
  if (size >= 0x80) {
    size = varint32(region.bytes, at - 1);
    at = pastVarint(region.bytes, at);
  }
  return Text.over(region, at, at + size, Form.Utf8);
}
