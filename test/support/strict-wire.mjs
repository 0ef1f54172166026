// protobuf-es departs from the wire format on two kinds of damaged input, so it is no judge there:
// it reads a known field by its schema whatever the wire type, and lets a value run past the end of
// the message or packed run that holds it. This finds those, with protobuf-es's own reader.
import { ScalarType } from '@bufbuild/protobuf';
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { SCALARS } from './random-records.mjs';

class WrongWireType extends Error {}

/** protobuf-es also drops the bits of a length past 32, and skips a varint of any size. */
class StrictReader extends BinaryReader {
  checkLength() {
    const { pos } = this;
    if (this.uint64() > this.len) throw new RangeError('The length is too large.');
    this.pos = pos;
  }

  bytes() {
    this.checkLength();
    return super.bytes();
  }

  skip(wire, ...rest) {
    if (wire === WireType.Varint) return this.uint64();
    if (wire === WireType.LengthDelimited) this.checkLength();
    return super.skip(wire, ...rest);
  }
}

function walk(fields, reader, group) {
  while (reader.pos < reader.len) {
    const [number, wire] = reader.tag();
    if (wire === WireType.EndGroup && number === group) return;
    const field = fields.find((each) => each.number === number);
    if (!field) {
      reader.skip(wire, number);
      continue;
    }
    const [scalarWire, method] = SCALARS[field.scalar ?? ScalarType.INT32];
    const isMap = field.fieldKind === 'map';
    const expected = field.delimitedEncoding
      ? WireType.StartGroup
      : isMap || field.message
        ? WireType.LengthDelimited
        : scalarWire;
    if (wire !== expected) {
      if (field.fieldKind !== 'list' || field.message || wire !== WireType.LengthDelimited)
        throw new WrongWireType();
      for (const run = new StrictReader(reader.bytes()); run.pos < run.len;) run[method]();
    } else if (isMap) {
      const entry = [
        { number: 1, scalar: field.mapKey },
        { number: 2, scalar: field.scalar, message: field.message },
      ];
      walk(entry, new StrictReader(reader.bytes()));
    } else if (field.delimitedEncoding) walk(field.message.fields, reader, number);
    else if (field.message) walk(field.message.fields, new StrictReader(reader.bytes()));
    else reader[method]();
  }
}

/** 'wire type', 'overrun' or undefined. */
export function strictFaultIn(schema, record) {
  try {
    walk(schema.fields, new StrictReader(record));
    return undefined;
  } catch (error) {
    return error instanceof WrongWireType ? 'wire type' : 'overrun';
  }
}
