// Reads a Parquet file, one row group at a time.
import { isUtf8 } from 'node:buffer';
import { brotliDecompressSync, crc32, gunzipSync } from 'node:zlib';
import { decompressLz4, decompressZstd } from '../../../vendor/decompress.js';
import {
  type ColumnMetaData,
  parquetHeader,
  parquetMetadataAsync,
  parquetScan,
  parquetSchema,
  type SchemaTree,
} from '../../../vendor/parquet-reader.js';
import { quote } from '../../output.js';
import { damaged } from '../input/fault.js';
import type { Seekable } from '../input/file.js';
import { asBuffer, type Batch, type ColumnarFile } from './columns.js';
import { decompressLz4Block } from './lz4.js';
import { decode, decoderOf, withoutAnnotation } from './parquet-types.js';

/** hyparquet has Snappy built in. */
const COMPRESSORS = {
  GZIP: (input: Uint8Array, size: number) => gunzipSync(input, { maxOutputLength: size + 1 }),
  BROTLI: (input: Uint8Array, size: number) =>
    brotliDecompressSync(input, { maxOutputLength: size + 1 }),
  ZSTD: (input: Uint8Array) => decompressZstd(input),
  LZ4: decompressLz4,
  LZ4_RAW: decompressLz4Block,
};

const PARSERS = {
  stringFromBytes: (bytes: Uint8Array) => (isUtf8(bytes) ? asBuffer(bytes).toString() : bytes),
  timestampFromNanoseconds: (nanos: bigint) => nanos,
};

async function orDamaged<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const { message, syscall } = error as NodeJS.ErrnoException;
    if (syscall !== undefined) throw error;
    if (/unsupported|not supported/.test(message))
      throw new Error(`This Parquet file cannot be read: ${message}.`, { cause: error });
    throw damaged('Parquet', message);
  }
}

/** hyparquet checks neither a page's checksum, nor that the pages have all the values. */
async function checkPages(file: Seekable, chunk: ColumnMetaData): Promise<void> {
  const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  const bytes = await file.read(start, start + Number(chunk.total_compressed_size));
  const reader = { view: new DataView(bytes.buffer), offset: 0 };
  const column = chunk.path_in_schema.join('.');
  let missing = Number(chunk.num_values);
  while (missing > 0 && reader.offset < bytes.length) {
    const header = parquetHeader(reader);
    const size = header.compressed_page_size;
    if (!(size >= 0 && reader.offset + size <= bytes.length))
      throw new Error(`a page of ${column} has the wrong size`);
    const page = bytes.subarray(reader.offset, (reader.offset += size));
    if (header.crc !== undefined && header.crc >>> 0 !== crc32(page))
      throw new Error(`a page of ${column} does not match its checksum`);
    const values = (header.data_page_header ?? header.data_page_header_v2)?.num_values ?? 0;
    missing -= values < 0 ? NaN : values;
  }
  if (missing !== 0) throw new Error(`the pages of ${column} have the wrong number of values`);
}

/** hyparquet finds a column by its name, and a member within it by its names joined with dots. */
function checkNames(columns: readonly SchemaTree[]): void {
  const check = (node: SchemaTree, paths: Set<string>): void => {
    const path = node.path.join('.');
    if (paths.has(path))
      throw new Error(
        `Two columns are named ${quote(path)}, and cannot be told apart. Rename one.`,
      );
    paths.add(path);
    const inner = node.path.length === 1 ? new Set<string>() : paths;
    for (const child of node.children) check(child, inner);
  };
  const names = new Set<string>();
  for (const column of columns) check(column, names);
}

export async function openParquet(seekable: Seekable): Promise<ColumnarFile> {
  if ((await seekable.read(0, 4)).toString() === 'PARE')
    throw new Error('This Parquet file is encrypted.');
  const file = {
    byteLength: seekable.size,
    slice: async (start: number, end = seekable.size) => (await seekable.read(start, end)).buffer,
  };
  const { metadata, tree } = await orDamaged(async () => {
    const read = await parquetMetadataAsync(file, { geoparquet: false });
    if (read.row_groups.reduce((sum, group) => sum + group.num_rows, 0n) !== read.num_rows)
      throw new Error('its row groups have the wrong number of rows');
    return { metadata: read, tree: parquetSchema(read) };
  });
  checkNames(tree.children);
  const columns = tree.children.map((node) => ({ name: node.element.name, ...decoderOf(node) }));
  const schema = metadata.schema.map(withoutAnnotation);

  async function read(
    group: (typeof metadata.row_groups)[0],
    wanted: readonly number[],
  ): Promise<Batch> {
    const length = Number(group.num_rows);
    const scan = await parquetScan({
      file,
      metadata: { ...metadata, schema, row_groups: [group], num_rows: group.num_rows },
      compressors: COMPRESSORS,
      parsers: PARSERS,
      utf8: false,
      useOffsetIndex: false,
    });
    const names = new Set(wanted.map((index) => columns[index].name));
    for (const { meta_data: chunk } of group.columns)
      if (chunk && names.has(chunk.path_in_schema[0])) await checkPages(seekable, chunk);
    const readers = [];
    for (const column of wanted.map((index) => columns[index])) {
      const values = await scan.readColumn({ column: column.name, rowStart: 0, rowEnd: length });
      if (values.length !== length) throw new Error(`${column.name} has the wrong number of rows`);
      readers.push((row: number) => {
        // As a code that is not in the dictionary gives.
        if (values[row] === undefined) throw damaged('Parquet', 'a value is missing');
        return decode(column, values[row]);
      });
    }
    return { length, columns: readers };
  }

  return {
    columns,
    async *batches(wanted) {
      for (const group of metadata.row_groups) yield await orDamaged(() => read(group, wanted));
    },
  };
}
