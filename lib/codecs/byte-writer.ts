// Where codecs put the bytes that they make. Values are cut from slabs, which are never reused, so
// a finished one needs no copy to stay right, and costs no buffer of its own.
// The global of that name is a getter, which costs a call at each use.
import { Buffer } from 'node:buffer';
import { LmviewError } from '../errors.js';
import { Limit } from '../native/addon.js';
import { Bytes } from '../views/bytes.js';
import { writeShortUtf8 } from '../views/encoding/utf8.js';
import { ownedRegion, type Region } from '../views/memory/scope.js';
import { copyBytes } from '../views/memory/spans.js';

const SLAB_SIZE = 64 * 1024;
/** For longer text a native call is quicker than a loop. */
export const MAX_LOOPED_TEXT = 42;

let spare: ByteWriter | undefined;

function release(writer: ByteWriter, slabSize: number): void {
  if (slabSize <= 4 * SLAB_SIZE) spare = writer;
}

export class ByteWriter {
  private region: Region = ownedRegion(Buffer.allocUnsafeSlow(0));
  bytes: Buffer = this.region.bytes;
  data: DataView = this.region.memory.data;
  /** Where the value starts. `reserve` may move it, so keep positions relative to this. */
  start = 0;
  at = 0;
  private end = 0;
  private limit = 0;

  /** A getter may encode another value meanwhile, and then gets a writer of its own. */
  static begin(limit: number = Limit.Value): ByteWriter {
    const writer = spare ?? new ByteWriter();
    spare = undefined;
    writer.start = writer.at;
    writer.limit = limit;
    return writer;
  }

  /** One that has failed is simply collected. */
  finish(): Bytes {
    const value = Bytes.over(this.region, this.start, this.at);
    release(this, this.end);
    return value;
  }

  /** In place of `finish`, once its bytes have been copied. */
  discard(): void {
    this.at = this.start;
    release(this, this.end);
  }

  /** Makes room for this many more bytes. */
  reserve(size: number): void {
    if (this.at + size > this.end) this.enlarge(size);
  }

  /** Throws if the value would be too large with this many more bytes. */
  checkRoom(size: number): void {
    if (this.at - this.start + size <= this.limit) return;
    throw new LmviewError('ERR_INVALID_VALUE', `It has more than ${this.limit} bytes.`);
  }

  putByte(byte: number): void {
    this.reserve(1);
    this.bytes[this.at++] = byte;
  }

  putBytes(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    if (Buffer.isBuffer(source)) copyBytes(source, start, end, this.bytes, this.at);
    else this.bytes.set(source.subarray(start, end), this.at);
    this.at += end - start;
  }

  /** Its UTF-8. False if it has a lone surrogate. */
  putText(text: string): boolean {
    const { length } = text;
    if (length > MAX_LOOPED_TEXT) return this.putLongText(text);
    this.reserve(3 * length);
    const at = writeShortUtf8(text, this.bytes, this.at);
    if (at < 0) return this.putLongText(text);
    this.at = at;
    return true;
  }

  private putLongText(text: string): boolean {
    this.checkRoom(text.length);
    if (!text.isWellFormed()) return false;
    this.reserve(text.length < 1024 ? 3 * text.length : Buffer.byteLength(text));
    this.at += this.bytes.write(text, this.at);
    return true;
  }

  private enlarge(more: number): void {
    // A small reserve is a guess, and may be more than is then written.
    this.checkRoom(more > 4096 ? more : 0);
    const used = this.at - this.start;
    const size = used + more + Math.max(Math.min(used, this.limit - used), SLAB_SIZE);
    const region = ownedRegion(Buffer.allocUnsafeSlow(size));
    this.bytes.copy(region.bytes, 0, this.start, this.at);
    this.region = region;
    this.bytes = region.bytes;
    this.data = region.memory.data;
    this.start = 0;
    this.at = used;
    this.end = size;
  }
}
