// Reads an Arrow IPC file or stream, a few batches at a time.
import {
  CompressionType,
  setCompressionCodec,
  tableFromIPC,
} from '../../../vendor/arrow-reader.js';
import { decompressZstd } from '../../../vendor/decompress.js';
import { damaged } from '../input/fault.js';
import type { InputFile } from '../input/file.js';
import { FILE_MAGIC, filePieces, streamPieces } from './arrow-ipc.js';
import { type ArrowBatch, type ArrowField, decoderOf, readerOf } from './arrow-types.js';
import type { Batch, ColumnarFile } from './columns.js';
import { decompressLz4Frame } from './lz4.js';

/** So that no getter rounds. */
const EXACT = { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true };

interface Table {
  readonly schema: { readonly endianness: number; readonly fields: readonly ArrowField[] };
  readonly children: readonly { readonly data: readonly ArrowBatch[] }[];
}

function registerCodecs(): void {
  const codecOf = (decode: (bytes: Uint8Array, size: number) => Uint8Array): never =>
    ({ decode }) as never;
  setCompressionCodec(CompressionType.LZ4_FRAME, codecOf(decompressLz4Frame));
  setCompressionCodec(
    CompressionType.ZSTD,
    codecOf((bytes) => decompressZstd(bytes).slice()),
  );
}

async function* tablesOf(file: InputFile): AsyncGenerator<Table> {
  const isFile = file.head.toString('latin1', 0, FILE_MAGIC.length) === FILE_MAGIC;
  const pieces = isFile ? filePieces(await file.seekable()) : streamPieces(file.bytes());
  try {
    for await (const piece of pieces) yield tableFromIPC(piece, EXACT) as unknown as Table;
  } catch (error) {
    const { message, syscall, code } = error as NodeJS.ErrnoException;
    throw syscall !== undefined || code?.startsWith('Z_')
      ? error
      : damaged('Arrow', message.replace(/\.$/, ''));
  }
}

export async function openArrow(file: InputFile): Promise<ColumnarFile> {
  registerCodecs();
  let opened: AsyncGenerator<Table> | undefined = tablesOf(file);
  const { schema } = (await opened.next()).value as Table;
  if (schema.endianness !== 0) throw new Error('This Arrow file is big-endian, which is not read.');
  const columns = schema.fields.map((field) => ({ name: field.name, ...decoderOf(field) }));

  function* batchesOf({ children }: Table, wanted: readonly number[]): Generator<Batch> {
    for (const [i, { length }] of (children.at(0)?.data ?? []).entries()) {
      if (children.some(({ data }) => data[i]?.length !== length))
        throw damaged('Arrow', 'its columns differ in length');
      yield { length, columns: wanted.map((at) => readerOf(columns[at], children[at].data[i])) };
    }
  }

  return {
    columns,
    async *batches(wanted) {
      // A pipe cannot start again, so the first pass goes on from the schema.
      const tables = opened ?? tablesOf(file);
      opened = undefined;
      for await (const table of tables) yield* batchesOf(table, wanted);
    },
  };
}
