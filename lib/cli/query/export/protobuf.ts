// Writes Protobuf messages, each after its size as a varint.
import {
  type ArrowField,
  type ArrowType,
  PER_SECOND,
  type RecordBatch,
  type TimeUnit,
} from '../../../arrow/types.js';
import { BinaryWriter, WireType } from '../../../vendor/protobuf-writer.js';
import { CliError, Exit } from '../../command.js';
import { type Struct, valuesOf } from './values.js';

const CHUNK_SIZE = 64 * 1024;

function putTimestamp(out: BinaryWriter, time: bigint, unit: TimeUnit): void {
  const perSecond = BigInt(PER_SECOND[unit]);
  // The nanoseconds count forward, before 1970 too.
  const fraction = ((time % perSecond) + perSecond) % perSecond;
  out.tag(1, WireType.Varint).int64((time - fraction) / perSecond);
  out.tag(2, WireType.Varint).int32(Number(fraction) * (1e9 / PER_SECOND[unit]));
}

function putValue(out: BinaryWriter, number: number, type: ArrowType, value: unknown): unknown {
  const { kind } = type;
  switch (kind) {
    case 'bool':
    case 'int32':
    case 'uint32':
    case 'int64':
    case 'uint64':
      return out.tag(number, WireType.Varint)[kind](value as never);
    case 'float32':
      return out.tag(number, WireType.Bit32).float(value as number);
    case 'float64':
      return out.tag(number, WireType.Bit64).double(value as number);
    case 'decimal128':
    case 'utf8':
      return out.tag(number, WireType.LengthDelimited).string(String(value));
    case 'binary':
    case 'json':
      return out.tag(number, WireType.LengthDelimited).bytes(value as Uint8Array);
  }
  out.tag(number, WireType.LengthDelimited).fork();
  if (type.kind === 'timestamp') putTimestamp(out, value as bigint, type.unit);
  else if (type.kind === 'struct')
    putFields(out, type.fields, ({ name }) => (value as Struct)[name]);
  else putFields(out, [{ name: 'items', type }], () => value);
  return out.join();
}

function putFields(
  out: BinaryWriter,
  fields: readonly ArrowField[],
  valueOf: (field: ArrowField, place: number) => unknown,
): void {
  fields.forEach((field, i) => {
    const { name, type } = field;
    const value = valueOf(field, i);
    if (value === null) return;
    if (type.kind !== 'list' && type.kind !== 'map') return void putValue(out, i + 1, type, value);
    for (const item of value as unknown[]) {
      if (item === null)
        throw new CliError(
          `The list ${JSON.stringify(name)} has a null, which a repeated field cannot hold. Use --format arrow or parquet.`,
          Exit.Failed,
        );
      putValue(out, i + 1, type.fields[0].type, item);
    }
  });
}

/** A message for each row, of the type that proto-file.ts describes. */
export async function* toMessages(batches: AsyncIterable<RecordBatch>): AsyncGenerator<Uint8Array> {
  for await (const { fields, length, columns } of batches) {
    const values = fields.map(({ type }, i) => valuesOf(type, columns[i]));
    const out = new BinaryWriter();
    for (let row = 0; row < length; row++) {
      putFields(out.fork(), fields, (_, place) => values[place][row]);
      out.join();
    }
    yield out.finish();
  }
}

/** For messages that are encoded already. */
export function* delimit(messages: Iterable<Uint8Array>): Generator<Uint8Array> {
  let [out, size] = [new BinaryWriter(), 0];
  for (const message of messages) {
    out.bytes(message);
    if ((size += message.length + 1) < CHUNK_SIZE) continue;
    yield out.finish();
    [out, size] = [new BinaryWriter(), 0];
  }
  yield out.finish();
}
