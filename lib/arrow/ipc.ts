// Frames record batches as an Arrow IPC stream. It brings flechette, and so is loaded on demand.
import * as arrow from '../vendor/arrow-writer.js';
import type { ArrowArray, ArrowField, ArrowType, PlainKind, RecordBatch } from './types.js';

/** A continuation marker and a length of 0. */
const END_OF_STREAM_SIZE = 8;

const PLAIN_TYPES: Readonly<Record<PlainKind, arrow.DataType>> = {
  bool: arrow.bool(),
  int32: arrow.int32(),
  uint32: arrow.uint32(),
  int64: arrow.int64(),
  uint64: arrow.uint64(),
  float32: arrow.float32(),
  float64: arrow.float64(),
  decimal128: arrow.decimal128(38, 0),
  binary: arrow.binary(),
  utf8: arrow.utf8(),
  json: arrow.utf8(),
};

const TIME_UNITS = {
  ms: arrow.TimeUnit.MILLISECOND,
  us: arrow.TimeUnit.MICROSECOND,
  ns: arrow.TimeUnit.NANOSECOND,
};

const JSON_EXTENSION = new Map([
  ['ARROW:extension:name', 'arrow.json'],
  ['ARROW:extension:metadata', ''],
]);

const childrenOf = (type: arrow.DataType): arrow.Field[] =>
  (type as { children: arrow.Field[] }).children;

function typeOf(type: ArrowType): arrow.DataType {
  if (type.kind === 'timestamp') return arrow.timestamp(TIME_UNITS[type.unit], 'UTC');
  if (!('fields' in type)) return PLAIN_TYPES[type.kind];
  if (type.kind === 'struct') return arrow.struct(type.fields.map(fieldOf));
  const item = fieldOf(type.fields[0]);
  if (type.kind === 'list') return arrow.list(item);
  // Neither a map's entries nor their keys may be nullable.
  const [key, value] = childrenOf(item.type);
  const entries = arrow.struct([{ ...key, nullable: false }, value]);
  return {
    typeId: arrow.Type.Map,
    keysSorted: false,
    children: [arrow.field(item.name, entries, false)],
    offsets: Int32Array,
  };
}

const fieldOf = ({ name, type }: ArrowField): arrow.Field =>
  arrow.field(name, typeOf(type), true, type.kind === 'json' ? JSON_EXTENSION : undefined);

/** flechette's name for an array. It writes the bytes of each buffer, whatever type of array that is. */
const batchOf = (type: arrow.DataType, array: ArrowArray): arrow.Batch<unknown> =>
  new arrow.Batch({
    ...array,
    type,
    offsets: array.offsets as unknown as Int32Array,
    children: array.children.map((child, i) => batchOf(childrenOf(type)[i].type, child)),
  });

/** A whole stream: the schema, the batch if it has rows, and the end. */
function streamOf(fields: arrow.Field[], batch?: RecordBatch): Uint8Array {
  const columns = fields.map(
    ({ type }, i) => new arrow.Column(batch?.length ? [batchOf(type, batch.columns[i])] : [], type),
  );
  return arrow.tableToIPC(new arrow.Table({ fields }, columns), { format: 'stream' }) as Uint8Array;
}

/** Gives a chunk for each batch. The first also has the schema, and the last the stream's end. */
export async function* toIpcStream(
  batches: AsyncIterable<RecordBatch>,
): AsyncGenerator<Uint8Array, undefined> {
  let fields: arrow.Field[] | undefined;
  let start = 0;
  for await (const batch of batches) {
    const stream = streamOf((fields ??= batch.fields.map(fieldOf)), batch);
    yield stream.subarray(start, batch.isLast ? undefined : -END_OF_STREAM_SIZE);
    start ||= streamOf(fields).length - END_OF_STREAM_SIZE;
  }
}
