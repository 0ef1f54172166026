// Arrow's arrays as JS values, for the writers that take those. Nothing is rounded.
import type { ArrowArray, ArrowType, NestedType } from '../../../arrow/types.js';

/** It has no prototype, so any name is a plain property. */
export type Struct = Record<string, unknown>;

const offsetAt = ({ offsets }: ArrowArray, row: number): number => offsets.readInt32LE(4 * row);
const bitAt = (bits: Buffer, row: number): boolean => ((bits[row >> 3] >> (row & 7)) & 1) === 1;

function nestedReaderOf({ kind, fields }: NestedType, array: ArrowArray): (row: number) => unknown {
  const children = fields.map(({ type }, i) => valuesOf(type, array.children[i]));
  if (kind !== 'struct')
    return (row) => children[0].slice(offsetAt(array, row), offsetAt(array, row + 1));
  return (row) => {
    const struct = Object.create(null) as Struct;
    fields.forEach(({ name }, i) => (struct[name] = children[i][row]));
    return struct;
  };
}

function readerOf(type: ArrowType, array: ArrowArray): (row: number) => unknown {
  const { values } = array;
  const data = new DataView(values.buffer, values.byteOffset, values.length);
  switch (type.kind) {
    case 'bool':
      return (row) => bitAt(values, row);
    case 'int32':
      return (row) => data.getInt32(4 * row, true);
    case 'uint32':
      return (row) => data.getUint32(4 * row, true);
    case 'int64':
    case 'timestamp':
      return (row) => data.getBigInt64(8 * row, true);
    case 'uint64':
      return (row) => data.getBigUint64(8 * row, true);
    case 'float32':
      return (row) => data.getFloat32(4 * row, true);
    case 'float64':
      return (row) => data.getFloat64(8 * row, true);
    case 'decimal128':
      return (row) =>
        (data.getBigInt64(16 * row + 8, true) << 64n) + data.getBigUint64(16 * row, true);
    case 'utf8':
      return (row) => values.toString('utf8', offsetAt(array, row), offsetAt(array, row + 1));
    case 'binary':
    case 'json':
      return (row) => values.subarray(offsetAt(array, row), offsetAt(array, row + 1));
    default:
      return nestedReaderOf(type, array);
  }
}

/** A time is a bigint in its unit, JSON its UTF-8, and a map an array of `{ key, value }`. */
export function valuesOf(type: ArrowType, array: ArrowArray): unknown[] {
  const read = readerOf(type, array);
  const values: unknown[] = [];
  for (let row = 0; row < array.length; row++)
    values.push(bitAt(array.validity, row) ? read(row) : null);
  return values;
}
