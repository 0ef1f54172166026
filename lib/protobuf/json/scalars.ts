import type { ByteWriter } from '../../codecs/byte-writer.js';
import { scalarType } from '../../schema/scalars.js';
import { type FieldSchema, Scalar } from '../../schema/schema.js';
import { isUtf8Range } from '../../views/encoding/utf8.js';
import type { WireRecord } from '../wire/record.js';
import { scalarReader } from '../wire/scalar-readers.js';
import { pastVarint, varint32 } from '../wire/wire.js';
import { putAscii, putNumber, putString, putUtf8 } from './text.js';

/** Writes the value at a position, or for position 0 its type's zero. */
export type ScalarWriter = (out: ByteWriter, record: WireRecord, at: number) => void;

function runWriter({ scalar, checkUtf8, number }: FieldSchema): ScalarWriter {
  return (out, record, at) => {
    const { bytes } = record.region;
    const start = at === 0 ? 0 : pastVarint(bytes, at);
    const end = at === 0 ? 0 : start + varint32(bytes, at);
    if (scalar === Scalar.Bytes) {
      out.checkRoom(((end - start) / 3) * 4);
      out.putText(`"${bytes.toString('base64', start, end)}"`);
    } else if (!putUtf8(out, bytes, start, end) && checkUtf8 && !isUtf8Range(bytes, start, end)) {
      throw record.malformed('it is not UTF-8', start, number);
    }
  };
}

export function scalarWriter(field: FieldSchema): ScalarWriter {
  const { scalar, enumeration } = field;
  if (scalar === Scalar.String || scalar === Scalar.Bytes) return runWriter(field);
  const zero = field.defaultValue ?? scalarType(scalar).zero;
  const read = scalarReader(scalar);
  if (enumeration?.typeName === 'google.protobuf.NullValue') return (out) => putAscii(out, 'null');
  if (typeof zero === 'number' && !enumeration) {
    return (out, { region }, at) => putNumber(out, at === 0 ? zero : (read(region, at) as number));
  }
  return (out, { region }, at) => {
    const value = (at === 0 ? zero : read(region, at)) as number | bigint | boolean;
    const name = enumeration?.names.get(value as number);
    if (name !== undefined) putString(out, name);
    else putAscii(out, typeof value === 'bigint' ? `"${value}"` : String(value));
  };
}
