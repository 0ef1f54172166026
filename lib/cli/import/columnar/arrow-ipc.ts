// Cuts an Arrow file or stream into small ones. flechette reads only what is in memory as a whole.
import { ByteStream } from '../input/chunks.js';
import type { Seekable } from '../input/file.js';
import { BLOCK_SIZE, Header, type MessageInfo, readFooter, readMessage } from './arrow-metadata.js';

export const FILE_MAGIC = 'ARROW1';
/** A piece has at least this many bytes of batches, and as many as its dictionaries, which each piece repeats. */
const PIECE_SIZE = 1024 * 1024;
const MAX_METADATA = 64 * 2 ** 20;
const MAX_BODY = 2 ** 31 - 1;

interface Message extends MessageInfo {
  readonly bytes: Buffer;
}

/** Streams from before 2019 have no -1 before the size of the metadata. */
const prefixSizeOf = (start: Buffer): number => (start.readInt32LE() === -1 ? 8 : 4);

/** Undefined at the mark that ends the stream. */
async function nextMessage(stream: ByteStream): Promise<Message | undefined> {
  const take = async (size: number): Promise<Buffer> => {
    const bytes = await stream.look(size);
    if (bytes.length < size) throw new Error('it ends before its end mark');
    return bytes.subarray(0, size);
  };
  const prefix = prefixSizeOf(await take(4));
  const size = (await take(prefix)).readInt32LE(prefix - 4);
  if (size === 0) return void stream.skip(prefix);
  if (size < 0 || size > MAX_METADATA) throw new Error('a message has the wrong size');
  const info = readMessage((await take(prefix + size)).subarray(prefix));
  if (info.bodySize < 0 || info.bodySize > MAX_BODY) throw new Error('a batch has more than 2 GiB');
  // The copy is aligned for typed arrays.
  const bytes = Buffer.from(await take(prefix + size + info.bodySize));
  stream.skip(bytes.length);
  return { ...info, bytes };
}

const sizeOf = (parts: readonly { length: number }[]): number =>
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
    const { bytes, type, dictionary } = message;
    if (dictionary) {
      const earlier = dictionary.isDelta ? dictionaries.get(dictionary.id) : undefined;
      if (earlier) earlier.push(bytes);
      else dictionaries.set(dictionary.id, [bytes]);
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
  readonly length: number;
}

function blockAt(footer: Buffer, at: number, fileSize: number): Block {
  const entry = Buffer.from(footer.subarray(at, at + BLOCK_SIZE));
  const start = Number(entry.readBigInt64LE(0));
  const length = entry.readInt32LE(8) + Number(entry.readBigInt64LE(16));
  if (start < 0 || length <= 0 || start + length > fileSize)
    throw new Error('a batch lies outside it');
  if (length > MAX_BODY) throw new Error('a batch has more than 2 GiB');
  return { entry, start, length };
}

async function readBlock(file: Seekable, { start, length }: Block, type: Header): Promise<Buffer> {
  const bytes = await file.read(start, start + length);
  const prefix = prefixSizeOf(bytes);
  const bodyStart = prefix + bytes.readUInt32LE(prefix - 4);
  const info = readMessage(bytes.subarray(prefix, bodyStart));
  if (info.type === type && bodyStart + info.bodySize <= length) return bytes;
  throw new Error('a batch is not as its footer says');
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
  const places = readFooter(footer);
  const [dictionaries, batches] = places.map((list) =>
    list.map((at) => blockAt(footer, at, footerEnd)),
  );

  async function pieceOf(...lists: [dictionaries: Block[], batches: Block[]]): Promise<Buffer> {
    const parts: Buffer[] = [Buffer.from(`${FILE_MAGIC}\0\0`)];
    let offset = parts[0].length;
    for (const [kind, blocks] of lists.entries()) {
      if (places[kind].length > 0) footer.writeUInt32LE(blocks.length, places[kind][0] - 4);
      for (const [i, block] of blocks.entries()) {
        block.entry.writeBigInt64LE(BigInt(offset));
        block.entry.copy(footer, places[kind][i]);
        parts.push(await readBlock(file, block, kind === 0 ? Header.Dictionary : Header.Batch));
        offset += block.length;
      }
    }
    return Buffer.concat([...parts, footer, tail]);
  }

  yield await pieceOf([], []);
  const least = Math.max(PIECE_SIZE, sizeOf([footer, ...dictionaries]));
  for (let next = 0; next < batches.length;) {
    const some = [];
    for (let size = 0; size < least && next < batches.length; size += batches[next++].length)
      some.push(batches[next]);
    yield await pieceOf(dictionaries, some);
  }
}
