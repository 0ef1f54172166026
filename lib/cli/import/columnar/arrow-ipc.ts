// Cuts an Arrow file or stream into small ones. flechette reads only what is in memory as a whole.
import { ByteStream } from '../input/chunks.js';
import type { Seekable } from '../input/file.js';

export const FILE_MAGIC = 'ARROW1';
/** A piece has at least this many bytes of batches, and as many as its dictionaries, which each piece repeats. */
const PIECE_SIZE = 1024 * 1024;
const MAX_METADATA = 64 * 2 ** 20;
const MAX_BODY = 2 ** 31 - 1;
/** An entry of the footer: a message's offset, the size of its metadata, and that of its body. */
const BLOCK_SIZE = 24;

/** The places of fields in the tables of Message.fbs and File.fbs. */
const enum Slot {
  HeaderType = 1,
  Header = 2,
  BodyLength = 3,
  DictionaryId = 0,
  IsDelta = 2,
  FooterDictionaries = 2,
  FooterBatches = 3,
}

const enum Header {
  Schema = 1,
  Dictionary = 2,
  Batch = 3,
}

/** As much of FlatBuffers as tells where messages lie. */
class FlatTable {
  private readonly at: number;

  /** @param reference Where the offset to the table is. */
  constructor(
    private readonly bytes: Buffer,
    reference = 0,
  ) {
    this.at = reference + bytes.readUInt32LE(reference);
  }

  /** Undefined for a field that has its default. */
  place(slot: Slot): number | undefined {
    const vtable = this.at - this.bytes.readInt32LE(this.at);
    const entry = 4 + 2 * slot;
    const offset =
      entry < this.bytes.readUInt16LE(vtable) && this.bytes.readUInt16LE(vtable + entry);
    return offset ? this.at + offset : undefined;
  }

  byte(slot: Slot): number {
    const at = this.place(slot);
    return at === undefined ? 0 : this.bytes.readUInt8(at);
  }

  long(slot: Slot): number {
    const at = this.place(slot);
    return at === undefined ? 0 : Number(this.bytes.readBigInt64LE(at));
  }

  /** Where a vector's length is, which its items follow. */
  vector(slot: Slot): number | undefined {
    const at = this.place(slot);
    return at === undefined ? at : at + this.bytes.readUInt32LE(at);
  }
}

interface Message {
  readonly bytes: Buffer;
  readonly type: Header;
  readonly header: FlatTable;
}

/** Undefined at the mark that ends the stream. */
async function nextMessage(stream: ByteStream): Promise<Message | undefined> {
  const take = async (size: number): Promise<Buffer> => {
    const bytes = await stream.look(size);
    if (bytes.length < size) throw new Error('it ends before its end mark');
    return bytes.subarray(0, size);
  };
  // Streams from before 2019 have no -1 before the size.
  const prefix = (await take(4)).readInt32LE() === -1 ? 8 : 4;
  const size = (await take(prefix)).readInt32LE(prefix - 4);
  if (size === 0) return void stream.skip(prefix);
  if (size < 0 || size > MAX_METADATA) throw new Error('a message has the wrong size');
  const metadata = (await take(prefix + size)).subarray(prefix);
  const message = new FlatTable(metadata);
  const bodySize = message.long(Slot.BodyLength);
  if (bodySize < 0 || bodySize > MAX_BODY) throw new Error('a batch has more than 2 GiB');
  // The copy is aligned for typed arrays.
  const bytes = Buffer.alloc((await take(prefix + size + bodySize)).length);
  (await take(bytes.length)).copy(bytes);
  stream.skip(bytes.length);
  const header = new FlatTable(metadata, message.place(Slot.Header));
  return { bytes, type: message.byte(Slot.HeaderType), header };
}

const sizeOf = (parts: readonly Buffer[]): number =>
  parts.reduce((sum, { length }) => sum + length, 0);

/** Each is a list of messages. The first has only the schema. */
export async function* streamPieces(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer[]> {
  const stream = new ByteStream(source);
  const schema = await nextMessage(stream);
  if (schema?.type !== Header.Schema) throw new Error('it does not start with a schema');
  yield [schema.bytes];
  const dictionaries = new Map<number, Buffer[]>();
  let [piece, room] = [[schema.bytes], PIECE_SIZE];
  for (let message; (message = await nextMessage(stream));) {
    const { bytes, type, header } = message;
    if (type === Header.Dictionary) {
      const id = header.long(Slot.DictionaryId);
      dictionaries.set(id, [
        ...(header.byte(Slot.IsDelta) ? (dictionaries.get(id) ?? []) : []),
        bytes,
      ]);
    } else if (type !== Header.Batch) throw new Error('it has a message that is no batch');
    piece.push(bytes);
    if ((room -= bytes.length) > 0) continue;
    yield piece;
    piece = [schema.bytes, ...[...dictionaries.values()].flat()];
    room = Math.max(PIECE_SIZE, sizeOf(piece));
  }
  yield piece;
  if ((await stream.look(1)).length > 0) throw new Error('it goes on after its end mark');
}

interface Block {
  readonly entry: Buffer;
  readonly start: number;
  readonly size: number;
}

function blocksAt(footer: Buffer, vector: number | undefined, fileSize: number): Block[] {
  if (vector === undefined) return [];
  const count = footer.readUInt32LE(vector);
  if (count * BLOCK_SIZE > footer.length) throw new Error('its footer has the wrong size');
  return Array.from({ length: count }, (_, i) => {
    const entry = Buffer.from(footer.subarray(vector + 4 + i * BLOCK_SIZE).subarray(0, BLOCK_SIZE));
    const start = Number(entry.readBigInt64LE(0));
    const size = entry.readInt32LE(8) + Number(entry.readBigInt64LE(16));
    if (start < 0 || size <= 0 || start + size > fileSize)
      throw new Error('a batch lies outside it');
    if (size > MAX_BODY) throw new Error('a batch has more than 2 GiB');
    return { entry, start, size };
  });
}

/**
 * Each is a file of some batches, with the footer changed to list only those. The first has none. Not
 * every writer lets a file be read as a stream, as some have the schema only in the footer.
 */
export async function* filePieces(file: Seekable): AsyncGenerator<Buffer> {
  const tail = await file.read(Math.max(0, file.size - 4 - FILE_MAGIC.length), file.size);
  if (tail.toString('latin1', 4) !== FILE_MAGIC) throw new Error('it has no footer');
  const [footerEnd, footerSize] = [file.size - tail.length, tail.readInt32LE()];
  if (footerSize <= 0 || footerSize > footerEnd) throw new Error('its footer has the wrong size');
  const footer = await file.read(footerEnd - footerSize, footerEnd);
  const vectors = [Slot.FooterDictionaries, Slot.FooterBatches].map((slot) =>
    new FlatTable(footer).vector(slot),
  );
  const [dictionaries, batches] = vectors.map((vector) => blocksAt(footer, vector, footerEnd));

  async function pieceOf(...lists: readonly Block[][]): Promise<Buffer> {
    const parts = [Buffer.from(`${FILE_MAGIC}\0\0`)];
    let offset = parts[0].length;
    for (const [kind, blocks] of lists.entries()) {
      const vector = vectors[kind];
      if (vector === undefined) continue;
      footer.writeUInt32LE(blocks.length, vector);
      for (const [i, { entry, start, size }] of blocks.entries()) {
        entry.writeBigInt64LE(BigInt(offset));
        entry.copy(footer, vector + 4 + i * BLOCK_SIZE);
        parts.push(await file.read(start, start + size));
        offset += size;
      }
    }
    return Buffer.concat([...parts, footer, tail]);
  }

  yield await pieceOf([], []);
  const least = Math.max(
    PIECE_SIZE,
    dictionaries.reduce((sum, { size }) => sum + size, footerSize),
  );
  for (let next = 0; next < batches.length;) {
    const some = [];
    for (let size = 0; size < least && next < batches.length; size += batches[next++].size)
      some.push(batches[next]);
    yield await pieceOf(dictionaries, some);
  }
}
