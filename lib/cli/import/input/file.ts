// The bytes of a file or of standard input, gzipped or not.
import { promises as fs } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Input } from '../../target.js';
import { peek } from './chunks.js';

const CHUNK_SIZE = 64 * 1024;
/** How much of a file is looked at for its format and its habits. */
export const HEAD_SIZE = 256 * 1024;

const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b;

/** A file that can be read at any place. */
export class Seekable {
  constructor(
    private readonly handle: fs.FileHandle,
    readonly size: number,
  ) {}

  /** In an ArrayBuffer of its own. It is shorter where the file ends first. */
  async read(start: number, end: number): Promise<Buffer<ArrayBuffer>> {
    const bytes = Buffer.alloc(Math.max(0, Math.min(end, this.size) - start));
    for (let done = 0; done < bytes.length;) {
      const size = Math.min(bytes.length - done, 2 ** 30);
      const { bytesRead } = await this.handle.read(bytes, done, size, start + done);
      if (bytesRead === 0) throw new Error('It has become shorter while it was read.');
      done += bytesRead;
    }
    return bytes;
  }

  async *chunks(): AsyncGenerator<Buffer> {
    for (let at = 0; at < this.size; at += CHUNK_SIZE) yield await this.read(at, at + CHUNK_SIZE);
  }
}

async function* unpacked(stored: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const [head, source] = await peek(stored, 2);
  yield* isGzip(Buffer.concat(head))
    ? (pipeline(source, createGunzip(), () => undefined) as AsyncIterable<Buffer>)
    : source;
}

export class InputFile {
  private copy: { folder: string; handle: fs.FileHandle } | undefined;

  /**
   * @param head The start of the content, which tells its format.
   * @param stored Undefined for a pipe, which can be read only once.
   */
  private constructor(
    readonly name: string,
    readonly head: Buffer,
    private stored: Seekable | undefined,
    private readonly once: AsyncIterable<Buffer>,
  ) {}

  static async of({ name, handle, stream }: Input): Promise<InputFile> {
    const stats = await handle?.stat();
    // Files that the system makes up as they are read have no size.
    const stored =
      handle && stats?.isFile() && stats.size > 0 ? new Seekable(handle, stats.size) : undefined;
    const [head, whole] = await peek(unpacked(stored?.chunks() ?? stream), HEAD_SIZE);
    return new InputFile(name, Buffer.concat(head), stored, whole);
  }

  /** The content from its start. */
  bytes(): AsyncIterable<Buffer> {
    return this.stored ? unpacked(this.stored.chunks()) : this.once;
  }

  /** Lets `bytes` be called more than once. */
  async keep(): Promise<void> {
    this.stored ??= await this.copied();
  }

  async seekable(): Promise<Seekable> {
    if (!this.stored || (!this.copy && isGzip(await this.stored.read(0, 2))))
      this.stored = await this.copied();
    return this.stored;
  }

  async close(): Promise<void> {
    if (!this.copy) return;
    await this.copy.handle.close();
    await fs.rm(this.copy.folder, { recursive: true, force: true });
  }

  private async copied(): Promise<Seekable> {
    const folder = await fs.mkdtemp(join(tmpdir(), 'lmview-import-'));
    const handle = await fs.open(join(folder, 'input'), 'w+');
    this.copy = { folder, handle };
    // Where the system can remove open files, do it now, so that a kill leaves none behind.
    if (process.platform !== 'win32') await fs.rm(folder, { recursive: true });
    await fs.writeFile(handle, this.bytes());
    return new Seekable(handle, (await handle.stat()).size);
  }
}
