// Encoded records with every legal oddity: any order, repeats, split messages, mixed packing.
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { ScalarType } from '@bufbuild/protobuf';

const INTS = [0, 1, 2, -1, 127, 128, 300, 2 ** 31 - 1, -(2 ** 31)];
const LONGS = [0n, 1n, -1n, 2n ** 35n, 2n ** 49n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)];
const FLOATS = [0, 1.5, -2.25, Infinity, 1e30];

const SCALARS = {
  [ScalarType.DOUBLE]: [WireType.Bit64, 'double', FLOATS],
  [ScalarType.FLOAT]: [WireType.Bit32, 'float', FLOATS],
  [ScalarType.INT32]: [WireType.Varint, 'int32', INTS],
  [ScalarType.SINT32]: [WireType.Varint, 'sint32', INTS],
  [ScalarType.SFIXED32]: [WireType.Bit32, 'sfixed32', INTS],
  [ScalarType.UINT32]: [WireType.Varint, 'uint32', INTS.map((n) => n >>> 0)],
  [ScalarType.FIXED32]: [WireType.Bit32, 'fixed32', INTS.map((n) => n >>> 0)],
  [ScalarType.INT64]: [WireType.Varint, 'int64', LONGS],
  [ScalarType.SINT64]: [WireType.Varint, 'sint64', LONGS],
  [ScalarType.SFIXED64]: [WireType.Bit64, 'sfixed64', LONGS],
  [ScalarType.UINT64]: [WireType.Varint, 'uint64', LONGS.map((n) => BigInt.asUintN(64, n))],
  [ScalarType.FIXED64]: [WireType.Bit64, 'fixed64', LONGS.map((n) => BigInt.asUintN(64, n))],
  [ScalarType.BOOL]: [WireType.Varint, 'bool', [true, false]],
  [ScalarType.STRING]: [
    WireType.LengthDelimited,
    'string',
    ['', 'a', 'é😀', '__proto__', 'x'.repeat(130)],
  ],
  [ScalarType.BYTES]: [WireType.LengthDelimited, 'bytes', [Uint8Array.of(), Uint8Array.of(0, 255)]],
};

export { SCALARS };

function writeValue(writer, number, { scalar, message, delimitedEncoding }, random, depth) {
  if (!message) {
    const [wire, method, values] = SCALARS[scalar ?? ScalarType.INT32];
    // Enums get small numbers, some of which they know.
    writer.tag(number, wire)[method](scalar ? random.pick(values) : random(5));
  } else if (delimitedEncoding) {
    writer
      .tag(number, WireType.StartGroup)
      .raw(randomRecord(message, random, depth + 1))
      .tag(number, WireType.EndGroup);
  } else {
    writer.tag(number, WireType.LengthDelimited).bytes(randomRecord(message, random, depth + 1));
  }
}

function writeField(writer, field, random, depth) {
  const [wire, method, values] = SCALARS[field.scalar ?? ScalarType.INT32];
  if (field.fieldKind === 'map') {
    writer.tag(field.number, WireType.LengthDelimited).fork();
    for (const part of random.pick([[1, 2], [1, 2], [2, 1], [1], [2], [], [1, 2, 1, 2]])) {
      writeValue(writer, part, part === 1 ? { scalar: field.mapKey } : field, random, depth);
    }
    writer.join();
  } else if (
    field.fieldKind === 'list' &&
    !field.message &&
    wire !== WireType.LengthDelimited &&
    random(2)
  ) {
    writer.tag(field.number, WireType.LengthDelimited).fork();
    for (let count = random(4); count > 0; count--) writer[method](random.pick(values));
    writer.join();
  } else {
    writeValue(writer, field.number, field, random, depth);
  }
}

export function randomRecord(schema, random, depth = 0) {
  const writer = new BinaryWriter();
  if (depth > 3 || schema.fields.length === 0) return writer.finish();
  // Runs of neighbours, so that fields repeat and oneof members meet.
  const fields = [];
  for (let runs = random(4); runs > 0; runs--) {
    const first = random(3) ? random(schema.fields.length) : 0;
    for (let count = random(7); count > 0; count--)
      fields.push(schema.fields[(first + random(6)) % schema.fields.length]);
  }
  if (random(2)) fields.sort((a, b) => a.number - b.number);
  for (const field of fields) {
    writeField(writer, field, random, depth);
    const unknown = {
      scalar: random.pick(Object.keys(SCALARS)),
      message: random(4) ? undefined : schema,
      delimitedEncoding: true,
    };
    if (random(12) === 0) writeValue(writer, 100_000 + random(3), unknown, random, 3);
  }
  return writer.finish();
}

/** Cuts a record short, or changes a few of its bytes. */
export function damage(record, random) {
  const bytes = Buffer.from(record);
  if (random(3) === 0) return bytes.subarray(0, random(bytes.length + 1));
  for (let count = 1 + random(2); count > 0 && bytes.length > 0; count--) {
    const at = random(bytes.length);
    bytes[at] = random.pick([bytes[at] ^ (1 << random(8)), random(256), 0xff, 0]);
  }
  return bytes;
}
