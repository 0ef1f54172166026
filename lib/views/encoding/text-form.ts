// How a Text's bytes stand for its characters, and what has been learnt about them.
import { invalidArgument } from '../../errors.js';
import { decodeUtf8 } from './decode.js';

/** How text is stored. `utf16` is little-endian, and a byte-order mark is a character. */
export type TextEncoding = 'utf8' | 'latin1' | 'utf16';

export const enum Form {
  Utf8 = 0,
  Latin1 = 1,
  Utf16 = 2,
  Encoding = 3,
  /** A slice of UTF-8 that has only the second half of its first character's surrogate pair. */
  CutHead = 4,
  /** A slice of UTF-8 that has only the first half of its last character's surrogate pair. */
  CutTail = 8,
  Cut = CutHead | CutTail,
  /** Known to be one ASCII byte a character. */
  Ascii = 16,
  /** Known to have bytes that are its own well-formed UTF-8. */
  Canonical = 32,
}

export function formOf(encoding: TextEncoding): Form {
  if (encoding === 'utf8') return Form.Utf8;
  if (encoding === 'latin1') return Form.Latin1;
  if ((encoding as unknown) === 'utf16') return Form.Utf16;
  throw invalidArgument('The encoding', "'utf8', 'latin1' or 'utf16'", encoding);
}

/** The string's bytes, or undefined if the encoding has no place for one of its characters. */
export function encodeLatin1(text: string): Buffer | undefined {
  return /[\u0100-\uffff]/.test(text) ? undefined : Buffer.from(text, 'latin1');
}

export function decodeText(bytes: Buffer, start: number, end: number, form: Form): string {
  const encoding: Form = form & Form.Encoding;
  if (encoding !== Form.Utf8)
    return bytes.toString(encoding === Form.Utf16 ? 'utf16le' : 'latin1', start, end);
  const whole = decodeUtf8(bytes, start, end);
  if (!(form & Form.Cut)) return whole;
  return whole.slice(form & Form.CutHead ? 1 : 0, form & Form.CutTail ? -1 : undefined);
}
