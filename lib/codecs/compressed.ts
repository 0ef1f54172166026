// LZ4 around another codec. src/base/compression.h has the framing.
import { LmviewError } from '../errors.js';
import { Limit, native } from '../native/addon.js';
import { integer, readOptions } from '../util/options.js';
import { isBytes, isLiveArray, spanOf } from '../views/bytes.js';
import { Memory, Region } from '../views/memory/scope.js';
import { spanOfArray } from '../views/memory/spans.js';
import {
  type AnyCodec,
  type BuiltInCodec,
  defineCodec,
  type InputOf,
  type IsJson,
  type JsonCodec,
  malformedValue,
  type OwnedOf,
  readOwned,
  regionCodecOf,
  toBuffer,
  type ViewOf,
} from './codec.js';

export interface CompressionOptions {
  /** Shorter values are stored plain, and read in place. By default 1,000 bytes. */
  threshold?: number;
  /** Bytes that values are likely to share. By default lmdb-js's. It can never change for stored values. */
  dictionary?: Uint8Array;
}

/** A value that starts with this byte or a higher one is compressed. */
export const FIRST_STATUS = 250;
/** LZ4 looks no further back. */
const MAX_DICTIONARY = 64 * 1024;
const NO_ROOM = Buffer.alloc(0);

/** For values that are copied at once, which saves each its own buffer. */
let reused: Memory | undefined;

const RULES = {
  threshold: integer(0, Number.MAX_SAFE_INTEGER),
  dictionary: (value: unknown) => (isLiveArray(value) ? undefined : 'a Uint8Array'),
};

export function compressed<C extends AnyCodec>(
  codec: C,
  options?: CompressionOptions,
): BuiltInCodec<ViewOf<C>, InputOf<C>, OwnedOf<C>> &
  (IsJson<C> extends true ? JsonCodec<ViewOf<C>> : unknown);
export function compressed<C extends AnyCodec>(
  codec: C,
  options?: CompressionOptions,
): BuiltInCodec<ViewOf<C>, InputOf<C>, OwnedOf<C>> {
  const inner = regionCodecOf(codec, 'The inner codec');
  const { threshold = 1000, dictionary: given } = readOptions(options, RULES);
  // lmdb-js cuts the dictionary to a multiple of 8 bytes, so do the same.
  const dictionary =
    given && Buffer.from(given.subarray(0, given.length & ~7).subarray(-MAX_DICTIONARY));

  function decompressInto(target: Buffer, { bytes }: Region, start: number, end: number): number {
    const size = native.decompress(bytes, start, end, dictionary, target);
    if (size >= 0) return size;
    throw malformedValue(
      'compressed',
      'its block is damaged, needs another dictionary, or claims more than 1 GiB',
    );
  }

  /** The new region ends with the old one's scope. */
  function decompress(
    region: Region,
    start: number,
    end: number,
    size = decompressInto(NO_ROOM, region, start, end),
  ): Region {
    const target = Buffer.allocUnsafeSlow(size);
    decompressInto(target, region, start, end);
    return new Region(region.scope, new Memory(target));
  }

  const isPlain = (region: Region, start: number, end: number): boolean =>
    start === end || region.bytes[start] < FIRST_STATUS;

  return defineCodec({
    encode(value) {
      const plain = inner.encode(value, Limit.Value);
      if (typeof plain === 'string' && 3 * plain.length < threshold) return plain;
      const { bytes, start, end } = isBytes(plain)
        ? spanOf(plain)
        : spanOfArray(typeof plain === 'object' ? plain : toBuffer(plain));
      if (end - start > Limit.Value)
        throw new LmviewError('ERR_INVALID_VALUE', `It has more than ${Limit.Value} bytes.`);
      if (start === end || (end - start < threshold && bytes[start] < FIRST_STATUS)) return plain;
      return native.compress(bytes, start, end, dictionary) ?? plain;
    },
    read(region, start, end) {
      if (isPlain(region, start, end)) return inner.read(region, start, end) as ViewOf<C>;
      const decompressed = decompress(region, start, end);
      return inner.read(decompressed, 0, decompressed.bytes.length) as ViewOf<C>;
    },
    toOwned: inner.toOwned as (view: ViewOf<C>) => OwnedOf<C>,
    readOwned(region, start, end) {
      if (isPlain(region, start, end)) return readOwned(inner, region, start, end) as OwnedOf<C>;
      // A nested compressed codec would decompress into the shared buffer while reading from it.
      const shared =
        inner.callsUser || inner.compression
          ? undefined
          : (reused ??= new Memory(Buffer.allocUnsafeSlow(256 * 1024)));
      const size = decompressInto(shared?.bytes ?? NO_ROOM, region, start, end);
      const fits = shared && size <= shared.bytes.length;
      return readOwned(
        inner,
        fits ? new Region(region.scope, shared) : decompress(region, start, end, size),
        0,
        size,
      ) as OwnedOf<C>;
    },
    holds: inner.compression ? undefined : inner.holds,
    compression: { dictionary, threshold },
    fieldEncoder: inner.fieldEncoder,
    callsUser: inner.callsUser,
  });
}
