// The text format of mdb_dump and mdb_load: for each database a header of name=value lines, then
// keys and values on alternate lines, each after one space.
import type { DatabaseFlags } from '../../index.js';

export const FLAG_NAMES: Readonly<Record<string, keyof DatabaseFlags>> = {
  reversekey: 'reverseKey',
  duplicates: 'dupSort',
  dupsort: 'dupSort',
  integerkey: 'integerKey',
  dupfixed: 'dupFixed',
  integerdup: 'integerDup',
  reversedup: 'reverseDup',
};

/** A backslash is written as \5c, because older mdb_load misreads the \\ that the format allows. */
export function encodeField(bytes: Buffer, printable: boolean): string {
  if (!printable) return bytes.toString('hex');
  return bytes
    .toString('latin1')
    .replace(/[^ -[\]-~]/g, (char) => `\\${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

const DIGITS = Int16Array.from({ length: 256 }, (_, byte) => {
  const digit = parseInt(String.fromCharCode(byte), 16);
  return Number.isNaN(digit) ? -256 : digit;
});

const BACKSLASH = 0x5c;

/** The byte that two hex digits stand for, or a negative number. */
function hexPair(text: Buffer, at: number, end: number): number {
  return at + 1 < end ? DIGITS[text[at]] * 16 + DIGITS[text[at + 1]] : -1;
}

/** Decodes a line of data in place, and gives the part of it that has the bytes. */
export function decodeField(line: Buffer, printable: boolean): Buffer {
  // An editor may have trimmed the space that stands for an empty value.
  if (line.length > 0 && line[0] !== 0x20)
    throw new Error('A line of data must start with a space.');
  let end = line.length;
  while (!printable && end > 1 && (line[end - 1] === 0x20 || line[end - 1] === 0x09)) end--;
  let size = 0;
  for (let at = 1; at < end;) {
    let byte = line[at];
    if (!printable) {
      byte = hexPair(line, at, end);
      if (byte < 0) throw new Error(`Expected two hex digits at column ${at + 1}.`);
      at += 2;
    } else if (byte !== BACKSLASH) at++;
    else if (line[at + 1] === BACKSLASH) at += 2;
    else {
      byte = hexPair(line, at + 1, end);
      if (byte < 0)
        throw new Error(
          `Expected two hex digits or a backslash after the one at column ${at + 1}.`,
        );
      at += 3;
    }
    line[size++] = byte;
  }
  return line.subarray(0, size);
}
