// Encoded records of the fixed schema.
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { hex } from '../index.mjs';
import { oddRecord } from '../odd-records.mjs';
import { randomValue } from './random-values.mjs';
import { isMany, itemOf } from './schema.mjs';

/** The first two read as the same text as a well-formed word. */
const BROKEN = ['61 ff', '61 f0 9f 98', 'ed a0 bd', '80 c3 89'].map(hex);

function wireTypeOf(type) {
  if (type === 'double' || type.endsWith('fixed64')) return WireType.Bit64;
  if (type === 'float' || type.endsWith('fixed32')) return WireType.Bit32;
  return /int|bool|enum/.test(type) ? WireType.Varint : WireType.LengthDelimited;
}

function writeMessage(writer, { fields }, random, key, odd) {
  const writeValue = (field) => {
    const { type, message } = field;
    if (message) return writeMessage(writer.fork(), message, random, key, odd).join();
    const value = randomValue(random, field, key);
    if (type === 'timestamp')
      return writer.fork().uint32(8).int64(value.seconds).uint32(16).int32(value.nanos).join();
    if (type === 'string' && odd && random(20) === 0) return writer.bytes(random.pick(BROKEN));
    return writer[type === 'enum' ? 'int32' : type](value);
  };
  for (const field of fields) {
    const item = isMany(field) ? itemOf(field) : field;
    const mayLack = field.label !== 'single' || field.message || field.spread === 'time';
    const count = isMany(field) ? random.pick([0, 0, 1, 2, 3]) : mayLack && !random(4) ? 0 : 1;
    for (let written = 0; written < count; written++) {
      writer.tag(field.number, wireTypeOf(item.type));
      writeValue(item);
    }
  }
  return writer;
}

/** With `odd`, some texts are broken UTF-8, and some records have the wire format's oddities. */
export function randomRecord(random, description, key, odd) {
  if (odd && random(16) === 0) return oddRecord(description, random, 20);
  return writeMessage(new BinaryWriter(), description, random, key, odd).finish();
}
