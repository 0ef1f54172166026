// Buffer#toString's answer for UTF-8, by the quickest way for the size.
import { isAscii, isUtf8, transcode } from 'node:buffer';

/** Up to here, building ASCII in JS saves a native call. Longer joins would not be flat strings. */
const MAX_BUILT = 12;
/** From here, Node's vectorised routines repay their set-up. V8's own decoder goes byte by byte. */
const MIN_VECTORISED = 512;
/** Node built without ICU has no transcode. Past this size its second buffer would weigh too much. */
const MAX_TRANSCODED = typeof transcode === 'function' ? 16 << 20 : 0;

const chars = String.fromCharCode;

// prettier-ignore
function buildAscii(b: Buffer, i: number, size: number): string {
  switch (size) {
    case 0: return '';
    case 1: return chars(b[i]);
    case 2: return chars(b[i], b[i + 1]);
    case 3: return chars(b[i], b[i + 1], b[i + 2]);
    case 4: return chars(b[i], b[i + 1], b[i + 2], b[i + 3]);
    case 5: return chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4]);
    case 6: return chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5]);
    case 7: return chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5], b[i + 6]);
    case 8: return chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5], b[i + 6], b[i + 7]);
    default: return buildAscii(b, i, 8) + buildAscii(b, i + 8, size - 8);
  }
}

function decodeLong(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  if (bytes.length > MAX_TRANSCODED || !isUtf8(bytes)) return bytes.toString();
  return transcode(bytes, 'utf8', 'utf16le').toString('utf16le');
}

function isShortAscii(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > MAX_BUILT) return false;
  let bits = 0;
  for (let at = start; at < end; at++) bits |= bytes[at];
  return bits < 0x80;
}

function decodeNatively(bytes: Buffer, start: number, end: number): string {
  return end - start < MIN_VECTORISED
    ? bytes.toString(undefined, start, end)
    : decodeLong(bytes.subarray(start, end));
}

export function decodeUtf8(bytes: Buffer, start: number, end: number): string {
  return isShortAscii(bytes, start, end)
    ? buildAscii(bytes, start, end - start)
    : decodeNatively(bytes, start, end);
}

/** Undefined if the bytes are not UTF-8. */
export function decodeValidUtf8(bytes: Buffer, start: number, end: number): string | undefined {
  if (isShortAscii(bytes, start, end)) return buildAscii(bytes, start, end - start);
  const text = decodeNatively(bytes, start, end);
  return !text.includes('\ufffd') || isUtf8(bytes.subarray(start, end)) ? text : undefined;
}
