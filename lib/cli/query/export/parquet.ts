// Writes record batches as a Parquet file, one row group at a time.
import type {
  ArrowArray,
  ArrowField,
  ArrowType,
  PlainKind,
  RecordBatch,
} from '../../../arrow/types.js';
import { ByteWriter, ParquetWriter, type SchemaElement } from '../../../vendor/parquet-writer.js';
import { valuesOf } from './values.js';

type Element = Omit<SchemaElement, 'name'>;
type LeafTest = (type: ArrowType, array: ArrowArray) => boolean;

/** A row group is held as JS values, which take several times the bytes of its Arrow arrays. */
const GROUP_BYTES = 8 << 20;
const GROUP_ROWS = 120_000;

const PLAIN_ELEMENTS: Readonly<Record<PlainKind, Element>> = {
  bool: { type: 'BOOLEAN' },
  int32: { type: 'INT32' },
  uint32: { type: 'INT32', converted_type: 'UINT_32' },
  int64: { type: 'INT64' },
  uint64: { type: 'INT64', converted_type: 'UINT_64' },
  float32: { type: 'FLOAT' },
  float64: { type: 'DOUBLE' },
  decimal128: {
    type: 'FIXED_LEN_BYTE_ARRAY',
    type_length: 16,
    converted_type: 'DECIMAL',
    precision: 38,
    scale: 0,
  },
  binary: { type: 'BYTE_ARRAY' },
  utf8: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  json: { type: 'BYTE_ARRAY', logical_type: { type: 'JSON' } },
};

const TIME_UNITS = { ms: 'MILLIS', us: 'MICROS', ns: 'NANOS' } as const;

/** A field and all within it, each before its children. */
function elementsOf({ name, type }: ArrowField, isRequired = false): SchemaElement[] {
  const own = { name, repetition_type: isRequired ? 'REQUIRED' : 'OPTIONAL' } as const;
  if (type.kind === 'timestamp') {
    const time = { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: TIME_UNITS[type.unit] } as const;
    return [{ ...own, type: 'INT64', logical_type: time }];
  }
  if (!('fields' in type)) return [{ ...own, ...PLAIN_ELEMENTS[type.kind] }];
  const { kind, fields } = type;
  if (kind === 'struct')
    return [{ ...own, num_children: fields.length }, ...fields.flatMap((each) => elementsOf(each))];
  const item = fields[0].type;
  if (kind === 'map' && 'fields' in item) {
    return [
      { ...own, converted_type: 'MAP', num_children: 1 },
      { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
      ...item.fields.flatMap((each) => elementsOf(each, each.name === 'key')),
    ];
  }
  return [
    { ...own, converted_type: 'LIST', num_children: 1 },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    ...elementsOf({ name: 'element', type: item }),
  ];
}

const schemaOf = (fields: readonly ArrowField[]): SchemaElement[] => [
  { name: 'schema', num_children: fields.length },
  ...fields.flatMap((field) => elementsOf(field)),
];

/** Each value counts too, since one bit in Arrow is a whole word in JS. */
const sizeOf = (arrays: readonly ArrowArray[]): number =>
  arrays.reduce((sum, each) => sum + each.length + each.values.length + sizeOf(each.children), 0);

/** Whether a test holds for any of the arrays that have a column's single values. */
function someLeaf(type: ArrowType, array: ArrowArray, test: LeafTest): boolean {
  if (!('fields' in type)) return test(type, array);
  return type.fields.some((field, i) => someLeaf(field.type, array.children[i], test));
}

/** A value of the first two kinds is a part of its batch, and keeps all of that in memory. */
const hasLargeValues: LeafTest = ({ kind }, { length, values }) =>
  kind === 'binary' || kind === 'json' || values.length > 256 * length;

const hasReal =
  (real: number): LeafTest =>
  (type, array) =>
    type.kind.startsWith('float') && valuesOf(type, array).some((value) => Object.is(value, real));

function finish(file: ParquetWriter): void {
  // Some readers know JSON only by this mark. Set any earlier, it makes the writer quote the text.
  for (const element of file.schema)
    if (element.logical_type?.type === 'JSON') element.converted_type = 'JSON';
  void file.finish();
}

function writeGroup(file: ParquetWriter, group: readonly RecordBatch[]): void {
  const columnData = group[0].fields.map(({ name, type }, i) => {
    const arrays = group.map(({ columns }) => columns[i]);
    const holds = (test: LeafTest): boolean => arrays.some((each) => someLeaf(type, each, test));
    return {
      name,
      data: ([] as unknown[]).concat(...arrays.map((array) => valuesOf(type, array))),
      // The writer's dictionaries take -0 for 0.
      encoding: holds(hasReal(-0)) ? ('PLAIN' as const) : undefined,
      // It holds each group's least and greatest value, and its index of pages, until the file ends.
      // Those values leave NaN out, so a reader that takes NaN for the greatest would skip its group.
      statistics: !holds(hasLargeValues) && !holds(hasReal(NaN)),
      offsetIndex: false,
    };
  });
  void file.write({ columnData, rowGroupSize: Number.MAX_SAFE_INTEGER });
}

export async function* toParquet(batches: AsyncIterable<RecordBatch>): AsyncGenerator<Uint8Array> {
  const writer = new ByteWriter();
  let file: ParquetWriter | undefined;
  let [group, rows, size] = [[] as RecordBatch[], 0, 0];
  for await (const batch of batches) {
    file ??= new ParquetWriter({ writer, schema: schemaOf(batch.fields) });
    group.push(batch);
    rows += batch.length;
    size += sizeOf(batch.columns);
    if (rows < GROUP_ROWS && size < GROUP_BYTES && !batch.isLast) continue;
    writeGroup(file, group);
    [group, rows, size] = [[], 0, 0];
    if (batch.isLast) finish(file);
    yield new Uint8Array(writer.getBuffer());
    // Its `offset` goes on counting the file's bytes.
    writer.index = 0;
  }
}
