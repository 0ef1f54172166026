// One row for each scalar type: how it lies on the wire, and how it is read.
import { Bytes } from '../../views/bytes.js';
import type { NumericArray } from '../../views/number-array.js';
import type { Region } from '../../views/memory/scope.js';
import { Text } from '../../views/text.js';
import { Form } from '../../views/encoding/text-form.js';
import { Scalar, type ScalarValue } from '../../schema/schema.js';
import { pastVarint, varint32, varint64, Wire } from './wire.js';

export interface ScalarType {
  readonly wire: Wire;
  /** Reads a value that is known to be whole. */
  readonly read: (region: Region, at: number) => unknown;
  readonly zero: ScalarValue;
  /** The typed array that holds it. */
  readonly array?: new (length: number) => NumericArray;
  /** The least and the greatest value of an integer type. */
  readonly range?: readonly [bigint, bigint];
}

function integer(bits: 32 | 64, signed: boolean, wire: Wire, read: ScalarType['read']): ScalarType {
  const count = 1n << BigInt(bits);
  const range = signed ? ([-count / 2n, count / 2n - 1n] as const) : ([0n, count - 1n] as const);
  if (bits === 32) return { wire, read, range, zero: 0, array: signed ? Int32Array : Uint32Array };
  return { wire, read, range, zero: 0n, array: signed ? BigInt64Array : BigUint64Array };
}

const TYPES: Readonly<Record<Exclude<Scalar, Scalar.None>, ScalarType>> = {
  [Scalar.Double]: {
    wire: Wire.Fixed64,
    read: (region, at) => region.memory.data.getFloat64(at, true),
    zero: 0,
    array: Float64Array,
  },
  [Scalar.Float]: {
    wire: Wire.Fixed32,
    read: (region, at) => region.memory.data.getFloat32(at, true),
    zero: 0,
    array: Float32Array,
  },
  [Scalar.Int32]: integer(32, true, Wire.Varint, (region, at) => varint32(region.bytes, at)),
  [Scalar.Uint32]: integer(
    32,
    false,
    Wire.Varint,
    (region, at) => varint32(region.bytes, at) >>> 0,
  ),
  [Scalar.Sint32]: integer(32, true, Wire.Varint, (region, at) => {
    const zigzag = varint32(region.bytes, at);
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }),
  [Scalar.Int64]: integer(64, true, Wire.Varint, (region, at) =>
    BigInt.asIntN(64, varint64(region.bytes, at)),
  ),
  [Scalar.Uint64]: integer(64, false, Wire.Varint, (region, at) => varint64(region.bytes, at)),
  [Scalar.Sint64]: integer(64, true, Wire.Varint, (region, at) => {
    const zigzag = varint64(region.bytes, at);
    return (zigzag >> 1n) ^ -(zigzag & 1n);
  }),
  [Scalar.Fixed32]: integer(32, false, Wire.Fixed32, (region, at) =>
    region.memory.data.getUint32(at, true),
  ),
  [Scalar.Sfixed32]: integer(32, true, Wire.Fixed32, (region, at) =>
    region.memory.data.getInt32(at, true),
  ),
  [Scalar.Fixed64]: integer(64, false, Wire.Fixed64, (region, at) =>
    region.memory.data.getBigUint64(at, true),
  ),
  [Scalar.Sfixed64]: integer(64, true, Wire.Fixed64, (region, at) =>
    region.memory.data.getBigInt64(at, true),
  ),
  [Scalar.Bool]: {
    wire: Wire.Varint,
    read: ({ bytes }, at) => (bytes[at] < 0x80 ? bytes[at] !== 0 : varint64(bytes, at) !== 0n),
    zero: false,
    array: Uint8Array,
  },
  [Scalar.String]: {
    wire: Wire.Length,
    read(region, at) {
      const start = pastVarint(region.bytes, at);
      return Text.over(region, start, start + varint32(region.bytes, at), Form.Utf8);
    },
    zero: '',
  },
  [Scalar.Bytes]: {
    wire: Wire.Length,
    read(region, at) {
      const start = pastVarint(region.bytes, at);
      return Bytes.over(region, start, start + varint32(region.bytes, at));
    },
    zero: new Uint8Array(0),
  },
};

export function scalarType(scalar: Scalar): ScalarType {
  return TYPES[scalar as keyof typeof TYPES];
}

/** The value of an object like those of the `long` package, which protobufjs uses. */
export function longToBigInt(value: unknown): bigint | undefined {
  const { low, high, unsigned } = Object(value) as Record<string, unknown>;
  if (!Number.isInteger(low) || !Number.isInteger(high)) return undefined;
  const bits = (BigInt(high as number) << 32n) | BigInt((low as number) >>> 0);
  return unsigned ? BigInt.asUintN(64, bits) : BigInt.asIntN(64, bits);
}
