// Comparing stored text with an operand, by their bytes wherever those can answer.
import type { Region, Span } from '../memory/scope.js';
import { equalBytes, isAsciiRange, matchesAt, Short, spanOfArray } from '../memory/spans.js';
import { needleFor } from './needle.js';
import { decodeText, Form } from './text-form.js';
import { findAligned } from './text-search.js';
import { encodeCanonical, isUtf8Range } from './utf8.js';

/** A Text's bytes, with `Form.Canonical` set if they are its own well-formed UTF-8. */
export interface StoredText extends Span {
  readonly form: Form;
}

export type Operand = string | StoredText;

/** The part of a text that an operand must match. */
export const enum Part {
  Whole,
  Start,
  End,
}

const REPLACEMENT = spanOfArray(Buffer.from('\ufffd'));

export function isCanonical(bytes: Buffer, start: number, end: number, form: Form): boolean {
  if (form & (Form.Canonical | Form.Ascii)) return true;
  const plainUtf8 = (form & (Form.Encoding | Form.Cut)) === Form.Utf8;
  if (plainUtf8) return isUtf8Range(bytes, start, end);
  return (form & Form.Encoding) === Form.Latin1 && isAsciiRange(bytes, start, end);
}

function stringOf(text: Operand): string {
  return typeof text === 'string' ? text : decodeText(text.bytes, text.start, text.end, text.form);
}

/** The one form that equal texts share. It is the stored bytes where those are sound UTF-8. */
export function canonicalOf(text: Operand): Span {
  if (typeof text === 'string') return needleFor(text).canonical;
  return text.form & Form.Canonical ? text : spanOfArray(encodeCanonical(stringOf(text)));
}

/** An operand as bytes to look for in text of this form. See `Needle#bytesIn` for the rest. */
export function needleIn(form: Form, operand: Operand): Span | null | undefined {
  if (form & Form.Cut) return undefined;
  const encoding: Form = form & Form.Encoding;
  if (typeof operand !== 'string' && (operand.form & Form.Encoding) === encoding) {
    if (encoding !== Form.Utf8) return operand;
    const sound = operand.form & Form.Canonical;
    if (sound && findAligned(operand, operand.start, REPLACEMENT, false) < 0) return operand;
  }
  return needleFor(stringOf(operand)).bytesIn(encoding);
}

/**
 * `equals`, `startsWith` and `endsWith`. It takes a Text's fields and not the Text, so that V8 need
 * not make one that is only compared. It is one function, too large to be inlined, so that it
 * leaves room in the user's loop for the getter that makes that Text.
 */
export function matches(
  region: Region,
  start: number,
  end: number,
  form: Form,
  other: unknown,
  part: Part,
  storedOf: (text: unknown) => StoredText,
): boolean {
  const bytes = region.open();
  const size = end - start;
  if (typeof other === 'string' && (form & (Form.Encoding | Form.Cut)) === Form.Utf8) {
    const { length } = other;
    // UTF-8 never has fewer bytes than units.
    if (size < length) return false;
    // Short ASCII operands are not even encoded.
    if (part !== Part.End) {
      let i = 0;
      for (let unit; i < length && i < Short.Max && (unit = other.charCodeAt(i)) < 0x80; i++) {
        if (unit !== bytes[start + i]) return false;
      }
      if (i === length) return part === Part.Start || size === length;
    } else {
      let i = 1;
      for (
        let unit;
        i <= length && i <= Short.Max && (unit = other.charCodeAt(length - i)) < 0x80;
        i++
      ) {
        if (unit !== bytes[end - i]) return false;
      }
      if (i > length) return true;
    }
  }
  const operand = typeof other === 'string' ? other : storedOf(other);
  const needle = needleIn(form, operand);
  if (needle === null) return false;
  if (needle !== undefined) {
    const spare = size - (needle.end - needle.start);
    if (part === Part.Whole ? spare !== 0 : spare < 0) return false;
    return matchesAt(bytes, part === Part.End ? start + spare : start, end, needle);
  }
  const known = isCanonical(bytes, start, end, form) ? Form.Canonical : 0;
  const text: StoredText = { bytes, start, end, form: form | known };
  if (part === Part.Whole) {
    const whole = canonicalOf(text);
    return equalBytes(whole.bytes, whole.start, whole.end, canonicalOf(operand));
  }
  const [string, wanted] = [stringOf(text), stringOf(operand)];
  return part === Part.Start ? string.startsWith(wanted) : string.endsWith(wanted);
}
