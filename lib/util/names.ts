// A database's name is any bytes to LMDB, and a string to us. Each byte that is not UTF-8 stands as
// a lone surrogate from U+DC80 to U+DCFF, which no UTF-8 decodes to, so no two names share a string.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
/** With the u flag, half of a surrogate pair does not match. */
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = '';
  for (let at = 0; at < bytes.length;) {
    const lead = bytes[at];
    const size = lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    const char = bytes.subarray(at, at + size);
    const valid = isUtf8(char);
    name += valid ? char.toString() : String.fromCharCode(ESCAPE_BASE + lead);
    at += valid ? size : 1;
  }
  return name;
}

/** The inverse of `decodeName`, for the strings that it gives. */
export function encodeName(name: string): Buffer {
  const parts = name.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, i) =>
      i % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part),
    ),
  );
}

/** Whether it is UTF-8 without NUL, which every LMDB binding and a command line can spell. */
export function isTextName(name: string): boolean {
  return name.isWellFormed() && !name.includes('\0');
}
