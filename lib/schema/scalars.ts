// One row for each scalar type: how it lies on the wire, and which values it has.
import type { NumericArray } from '../views/number-array.js';
import { Scalar, type ScalarValue } from './schema.js';

export const enum Wire {
  Varint = 0,
  Fixed64 = 1,
  Length = 2,
  StartGroup = 3,
  EndGroup = 4,
  Fixed32 = 5,
}

export interface ScalarType {
  readonly wire: Wire;
  readonly zero: ScalarValue;
  /** The typed array that holds it. */
  readonly array?: new (length: number) => NumericArray;
  /** The least and the greatest value of an integer type. */
  readonly range?: readonly [bigint, bigint];
}

function integer(bits: 32 | 64, signed: boolean, wire: Wire): ScalarType {
  const count = 1n << BigInt(bits);
  const range = signed ? ([-count / 2n, count / 2n - 1n] as const) : ([0n, count - 1n] as const);
  if (bits === 32) return { wire, range, zero: 0, array: signed ? Int32Array : Uint32Array };
  return { wire, range, zero: 0n, array: signed ? BigInt64Array : BigUint64Array };
}

const TYPES: Readonly<Record<Exclude<Scalar, Scalar.None>, ScalarType>> = {
  [Scalar.Double]: { wire: Wire.Fixed64, zero: 0, array: Float64Array },
  [Scalar.Float]: { wire: Wire.Fixed32, zero: 0, array: Float32Array },
  [Scalar.Int32]: integer(32, true, Wire.Varint),
  [Scalar.Uint32]: integer(32, false, Wire.Varint),
  [Scalar.Sint32]: integer(32, true, Wire.Varint),
  [Scalar.Int64]: integer(64, true, Wire.Varint),
  [Scalar.Uint64]: integer(64, false, Wire.Varint),
  [Scalar.Sint64]: integer(64, true, Wire.Varint),
  [Scalar.Fixed32]: integer(32, false, Wire.Fixed32),
  [Scalar.Sfixed32]: integer(32, true, Wire.Fixed32),
  [Scalar.Fixed64]: integer(64, false, Wire.Fixed64),
  [Scalar.Sfixed64]: integer(64, true, Wire.Fixed64),
  [Scalar.Bool]: { wire: Wire.Varint, zero: false, array: Uint8Array },
  [Scalar.String]: { wire: Wire.Length, zero: '' },
  [Scalar.Bytes]: { wire: Wire.Length, zero: new Uint8Array(0) },
};

export function scalarType(scalar: Scalar): ScalarType {
  return TYPES[scalar as keyof typeof TYPES];
}

/** The value of an object like those of the `long` package, which protobufjs uses. */
export function longToBigInt(value: unknown): bigint | undefined {
  const { low, high, unsigned } = Object(value) as Record<string, unknown>;
  const isHalf = (half: unknown): boolean =>
    typeof half === 'number' && (half === (half | 0) || half === half >>> 0);
  if (!isHalf(low) || !isHalf(high)) return undefined;
  const bits = (BigInt(high as number) << 32n) | BigInt((low as number) >>> 0);
  return unsigned ? BigInt.asUintN(64, bits) : BigInt.asIntN(64, bits);
}
