// Between a database's name and its bytes. The commands use only the public API, where each byte
// that is not UTF-8 is a lone surrogate from U+DC80 to U+DCFF.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;

export function nameToBytes(name: string): Buffer {
  return Buffer.concat(
    Array.from(name, (char) =>
      char.isWellFormed() ? Buffer.from(char) : Buffer.of(char.charCodeAt(0) - ESCAPE_BASE),
    ),
  );
}

export function nameFromBytes(bytes: Buffer): string {
  let name = '';
  for (let at = 0; at < bytes.length;) {
    const size = [1, 2, 3, 4].find((size) => isUtf8(bytes.subarray(at, at + size)));
    name += size
      ? bytes.toString('utf8', at, at + size)
      : String.fromCharCode(ESCAPE_BASE + bytes[at]);
    at += size ?? 1;
  }
  return name;
}
