// Unsigned integers: big-endian, so that they sort as bytes, or native where LMDB compares them as
// integers. Every supported platform is little-endian.
import { Buffer } from 'node:buffer';
import { invalidValue } from '../errors.js';
import {
  type BuiltInCodec,
  defineCodec,
  identity,
  malformedValue,
  type RegionCodec,
} from './codec.js';

function checkSize(codec: string, size: number, expected: number): void {
  if (size !== expected) throw malformedValue(codec, `there are ${size}, not ${expected}`);
}

function uint32Codec(littleEndian: boolean): RegionCodec<number, number> {
  return {
    encode(value) {
      if (typeof value !== 'number' || value >>> 0 !== value) {
        throw invalidValue('an integer from 0 to 4294967295', value);
      }
      if (littleEndian) return value | 0;
      return (value << 24) | ((value & 0xff00) << 8) | ((value >>> 8) & 0xff00) | (value >>> 24);
    },
    read(region, start, end) {
      checkSize('uint32', end - start, 4);
      return region.memory.data.getUint32(start, littleEndian);
    },
    toOwned: identity,
    keyLayout: 'uint32',
  };
}

function uint64Codec(littleEndian: boolean): RegionCodec<bigint, bigint> {
  return {
    encode(value) {
      const big = Number.isSafeInteger(value) ? BigInt(value as number) : value;
      if (typeof big !== 'bigint' || BigInt.asUintN(64, big) !== big) {
        throw invalidValue('a bigint from 0 to 2n ** 64n - 1n, or a safe integer from 0', value);
      }
      const bytes = Buffer.allocUnsafe(8);
      if (littleEndian) bytes.writeBigUInt64LE(big);
      else bytes.writeBigUInt64BE(big);
      return bytes;
    },
    read(region, start, end) {
      checkSize('uint64', end - start, 8);
      return region.memory.data.getBigUint64(start, littleEndian);
    },
    toOwned: identity,
    keyLayout: 'uint64',
  };
}

export const uint32: BuiltInCodec<number> = defineCodec({
  ...uint32Codec(false),
  native: uint32Codec(true),
});

export const uint64: BuiltInCodec<bigint, bigint | number> = defineCodec({
  ...uint64Codec(false),
  native: uint64Codec(true),
});
