// Text and Bytes import each other: each is the other's view of the same range.
import { constants } from 'node:buffer';
import { inspect } from 'node:util';
import { invalidArgument, invalidThis } from '../errors.js';
import { Bytes } from './bytes.js';
import { type borrowed, type BorrowedIterator, borrowing } from './memory/lifetime.js';
import { needleFor } from './encoding/needle.js';
import { Positions } from './encoding/positions.js';
import type { Region, Span } from './memory/scope.js';
import {
  clamp,
  clampRelative,
  compareBytes,
  hashBytes,
  isAsciiRange,
  matchesAt,
  Short,
  spanOfArray,
  toPosition,
} from './memory/spans.js';
import { decodeText, Form } from './encoding/text-form.js';
import { findAligned, firstIndex, isWhitespace, lastIndex } from './encoding/text-search.js';
import { encodeCanonical, isUtf8Range } from './encoding/utf8.js';

/** Below this many bytes a copy costs less than a pinned string's bookkeeping. */
const MIN_PINNED_SIZE = 1024;

/** The part of a text that an operand must match. */
const enum Part {
  Whole,
  Start,
  End,
}

let regionOf: (text: Text) => Region;
let canonicalOf: (text: Text) => Span;
let isStoredAs: (text: Text, encoding: Form) => boolean;
let probeWith: typeof probeStored;
let hasTextFields: (value: object) => boolean;

/**
 * Stored text, read in place. Methods give the answers of the string that it decodes to, at that
 * string's positions. It borrows: once its transaction has ended, they throw `ERR_TXN_ENDED`.
 */
export class Text {
  declare readonly [borrowed]: true;
  readonly #region: Region;
  readonly #start: number;
  readonly #end: number;
  #form: Form;
  #positions: Positions | undefined;

  static {
    regionOf = (text) => {
      try {
        return text.#region;
      } catch {
        throw invalidThis('Text');
      }
    };
    canonicalOf = (text) => text.#canonical();
    isStoredAs = (text, encoding) => (text.#form & (Form.Encoding | Form.Cut)) === encoding;
    probeWith = (text, table) => {
      if (!isText(text) || !text.#isPlainUtf8()) return -1;
      return table.entryOf(text.#region.open(), text.#start, text.#end);
    };
    hasTextFields = (value) => #region in value;
  }

  private constructor(region: Region, start: number, end: number, form: Form) {
    this.#region = region;
    this.#start = start;
    this.#end = end;
    this.#form = form;
  }

  /** @internal */
  static over(region: Region, start: number, end: number, form: Form): Text {
    // Like Buffer#toString, ignore an odd last byte of UTF-16.
    return new Text(region, start, form === Form.Utf16 ? end - ((end - start) & 1) : end, form);
  }

  /** The stored bytes, for byte positions. A slice that cuts a pair has the whole character's. */
  get bytes(): Bytes {
    regionOf(this).open();
    return Bytes.over(this.#region, this.#start, this.#end);
  }

  /** In UTF-16 units. On UTF-8 the first use reads the whole text. */
  get length(): number {
    checkThis(this);
    return this.#index().length;
  }

  charCodeAt(index?: number): number {
    checkThis(this);
    const position = toPosition(index, 0);
    return this.#index().unitAt(position);
  }

  codePointAt(index?: number): number | undefined {
    checkThis(this);
    const position = toPosition(index, 0);
    const unit = this.#index().unitAt(position);
    if (Number.isNaN(unit)) return undefined;
    const next = unit >> 10 === 0x36 ? this.#index().unitAt(position + 1) : 0;
    return next >> 10 === 0x37 ? 0x10000 + ((unit & 0x3ff) << 10) + (next & 0x3ff) : unit;
  }

  charAt(index?: number): string {
    checkThis(this);
    const unit = this.charCodeAt(index);
    return Number.isNaN(unit) ? '' : String.fromCharCode(unit);
  }

  at(index: number): string | undefined {
    checkThis(this);
    const position = toPosition(index, 0);
    return this.charAt(position < 0 ? position + this.length : position) || undefined;
  }

  /** Whether both are the same string, in whatever encodings. */
  equals(other: string | Text): boolean {
    return Text.#matches(regionOf(this), this.#start, this.#end, this.#form, other, Part.Whole);
  }

  /** -1, 0 or 1 by code points, the order in which LMDB sorts UTF-8. `<` on strings differs. */
  compare(other: string | Text): number {
    checkThis(this);
    const { bytes, start, end } = this.#canonical();
    return compareBytes(bytes, start, end, canonicalSpan(other));
  }

  /** An unsigned 32-bit hash, the same for equal texts. It may change between releases. */
  hash(): number {
    checkThis(this);
    const { bytes, start, end } = this.#canonical();
    return hashBytes(bytes, start, end) >>> 0;
  }

  startsWith(search: string | Text, position?: number): boolean {
    const region = regionOf(this);
    const text = position === undefined ? this : this.substring(position);
    return Text.#matches(region, text.#start, text.#end, text.#form, search, Part.Start);
  }

  endsWith(search: string | Text, endPosition?: number): boolean {
    const region = regionOf(this);
    const text = endPosition === undefined ? this : this.substring(0, endPosition);
    return Text.#matches(region, text.#start, text.#end, text.#form, search, Part.End);
  }

  includes(search: string | Text, position?: number): boolean {
    regionOf(this).open();
    const needle = position === undefined ? this.#bytesOf(search) : undefined;
    if (needle === undefined) return this.indexOf(search, position) >= 0;
    return needle !== null && findAligned(this.#span(), this.#start, needle, this.#isUtf16()) >= 0;
  }

  indexOf(search: string | Text, position?: number): number {
    checkThis(this);
    const wanted = toPosition(position, 0);
    const positions = this.#index();
    const from = wanted > 0 ? clamp(wanted, positions.length) : 0;
    const needle = this.#bytesOf(search);
    if (needle === undefined) return this.toString().indexOf(search.toString(), from);
    if (needle === null) return -1;
    return needle.start === needle.end ? from : firstIndex(this.#span(), positions, needle, from);
  }

  lastIndexOf(search: string | Text, position?: number): number {
    checkThis(this);
    const wanted = Math.trunc(position as number);
    const positions = this.#index();
    const from = Number.isNaN(wanted) ? positions.length : clamp(wanted, positions.length);
    const needle = this.#bytesOf(search);
    if (needle === undefined) return this.toString().lastIndexOf(search.toString(), from);
    if (needle === null) return -1;
    return needle.start === needle.end ? from : lastIndex(this.#span(), positions, needle, from);
  }

  /** Borrows. */
  slice(start?: number, end?: number): Text {
    checkThis(this);
    const from = toPosition(start, 0);
    const to = toPosition(end, Infinity);
    const { length } = this.#index();
    return this.#between(clampRelative(from, length), clampRelative(to, length));
  }

  /** Borrows. */
  substring(start?: number, end?: number): Text {
    checkThis(this);
    const a = toPosition(start, 0);
    const b = toPosition(end, Infinity);
    const { length } = this.#index();
    return this.#between(clamp(Math.min(a, b), length), clamp(Math.max(a, b), length));
  }

  /** Borrows. */
  trim(): Text {
    checkThis(this);
    return this.trimStart().trimEnd();
  }

  /** Borrows. */
  trimStart(): Text {
    checkThis(this);
    const positions = this.#index();
    let from = 0;
    while (from < positions.length && isWhitespace(positions.unitAt(from))) from++;
    return from === 0 ? this : this.#between(from, positions.length);
  }

  /** Borrows. */
  trimEnd(): Text {
    checkThis(this);
    const positions = this.#index();
    let to = positions.length;
    while (to > 0 && isWhitespace(positions.unitAt(to - 1))) to--;
    return to === positions.length ? this : this.#between(0, to);
  }

  /** The parts borrow. A RegExp needs a string: use `toString().split()`. */
  split(separator?: string | Text, limit?: number): Text[] {
    checkThis(this);
    const most = limit === undefined ? Infinity : limit >>> 0;
    const { length } = this.#index();
    if (separator === undefined) return most === 0 ? [] : [this];
    // Where bytes cannot answer, decode once and not for every part.
    const decoded = this.#bytesOf(separator) === undefined ? this.toString() : undefined;
    const step = separator.length;
    const parts: Text[] = [];
    for (let from = 0; from < length + (step > 0 ? 1 : 0) && parts.length < most;) {
      const found = decoded?.indexOf(separator.toString(), from) ?? this.indexOf(separator, from);
      const to = step === 0 ? from + 1 : found < 0 ? length : found;
      parts.push(this.#between(from, to));
      from = to + step;
    }
    return parts;
  }

  /** Gives each code point as a string, as String does. */
  [Symbol.iterator](): BorrowedIterator<string> {
    regionOf(this).open();
    return borrowing(this.#codePoints());
  }

  *#codePoints(): Generator<string> {
    for (
      let i = 0, point;
      (point = this.codePointAt(i)) !== undefined;
      i += point > 0xffff ? 2 : 1
    ) {
      yield String.fromCodePoint(point);
    }
  }

  isAscii(): boolean {
    const bytes = regionOf(this).open();
    if (this.#form & Form.Ascii) return true;
    if (this.#isUtf16()) {
      for (let at = this.#start; at < this.#end; at += 2) {
        if (bytes[at] >= 0x80 || bytes[at + 1] !== 0) return false;
      }
      return true;
    }
    if (!isAsciiRange(bytes, this.#start, this.#end)) return false;
    this.#form |= Form.Ascii | Form.Canonical;
    return true;
  }

  /** False for broken UTF-8, which reads as U+FFFD, and for half a surrogate pair. */
  isWellFormed(): boolean {
    regionOf(this).open();
    if (this.#isUtf16()) return this.toString().isWellFormed();
    return (this.#form & Form.Encoding) === Form.Latin1 || this.#isCanonical();
  }

  /** Copies. */
  toString(): string {
    return decodeText(regionOf(this).open(), this.#start, this.#end, this.#form);
  }

  /** Copies. */
  toJSON(): string {
    checkThis(this);
    return this.toString();
  }

  /**
   * A string that may outlive the transaction, with its characters left in the map where that is
   * possible: ASCII, Latin-1 or aligned UTF-16 of 1 KiB or more. It then holds its snapshot until
   * it is collected. Otherwise it copies.
   */
  pin(): string {
    const region = regionOf(this);
    region.open();
    const size = this.#end - this.#start;
    const fits =
      size >= MIN_PINNED_SIZE && size <= constants.MAX_STRING_LENGTH && this.#index().width !== 0;
    const pinned = fits
      ? region.scope.pin(region, this.#start, this.#end, this.#isUtf16())
      : undefined;
    return pinned ?? this.toString();
  }

  /** @internal */
  [inspect.custom](_depth: number, options: object): string {
    if (!isText(this) || !this.#region.scope.live) return 'Text <ended>';
    const shown = Math.min(this.length, 10_000);
    const more = shown < this.length ? ` … ${this.length - shown} more` : '';
    return `Text ${inspect(this.slice(0, shown).toString(), options)}${more}`;
  }

  /**
   * `equals`, `startsWith` and `endsWith`. It takes a Text's fields and not the Text, so that V8 need
   * not make one that is only compared. It is one function, too large to be inlined, so that it
   * leaves room in the user's loop for the getter that makes that Text.
   */
  static #matches(
    region: Region,
    start: number,
    end: number,
    form: Form,
    other: string | Text,
    part: Part,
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
    const text = new Text(region, start, end, form);
    const needle = text.#bytesOf(other);
    if (needle === null) return false;
    if (needle !== undefined) {
      const spare = size - (needle.end - needle.start);
      if (part === Part.Whole ? spare !== 0 : spare < 0) return false;
      return matchesAt(bytes, part === Part.End ? start + spare : start, end, needle);
    }
    if (part === Part.Whole) return text.compare(other) === 0;
    const [string, operand] = [text.toString(), other.toString()];
    return part === Part.Start ? string.startsWith(operand) : string.endsWith(operand);
  }

  #isPlainUtf8(): boolean {
    return (this.#form & (Form.Encoding | Form.Cut)) === Form.Utf8;
  }

  #isUtf16(): boolean {
    return (this.#form & Form.Encoding) === Form.Utf16;
  }

  #isCanonical(): boolean {
    if (this.#form & Form.Canonical) return true;
    if (!this.#isPlainUtf8()) return !this.#isUtf16() && this.isAscii();
    if (!isUtf8Range(this.#region.bytes, this.#start, this.#end)) return false;
    this.#form |= Form.Canonical;
    return true;
  }

  #span(): Span {
    return { bytes: this.#region.open(), start: this.#start, end: this.#end };
  }

  #canonical(): Span {
    const span = this.#span();
    return this.#isCanonical() ? span : spanOfArray(encodeCanonical(this.toString()));
  }

  #index(): Positions {
    const bytes = this.#region.open();
    return (this.#positions ??= new Positions(bytes, this.#start, this.#end, this.#form));
  }

  /** An operand as bytes to look for in this text. See `Needle#bytesIn` for null and undefined. */
  #bytesOf(operand: string | Text): Span | null | undefined {
    const encoding: Form = this.#form & Form.Encoding;
    if (typeof operand !== 'string') {
      checkIsText(operand);
      const span = operand.#span();
      const same = (operand.#form & Form.Encoding) === encoding;
      const literal = encoding !== Form.Utf8 || (operand.#isCanonical() && !hasReplacement(span));
      if (same && literal && !(this.#form & Form.Cut)) return span;
    }
    return this.#form & Form.Cut ? undefined : needleFor(operand.toString()).bytesIn(encoding);
  }

  #between(from: number, to: number): Text {
    const positions = this.#index();
    let form = this.#form & (Form.Encoding | Form.Ascii);
    if (from >= to) return new Text(this.#region, this.#start, this.#start, form);
    if (positions.width === 1 && form === Form.Utf8) form = Form.Ascii;
    const start = positions.byteOf(from);
    if (positions.splitsPair(from)) form |= Form.CutHead;
    if (to === positions.length) {
      return new Text(this.#region, start, this.#end, form | (this.#form & Form.CutTail));
    }
    const end = positions.byteOf(to);
    return positions.splitsPair(to)
      ? new Text(this.#region, start, end + 4, form | Form.CutTail)
      : new Text(this.#region, start, end, form);
  }
}

function checkThis(text: Text): void {
  regionOf(text);
}

const REPLACEMENT = spanOfArray(Buffer.from('\ufffd'));

function hasReplacement(span: Span): boolean {
  return findAligned(span, span.start, REPLACEMENT, false) >= 0;
}

function checkIsText(operand: unknown): void {
  if (!isText(operand)) throw invalidArgument('The text', 'a string or a Text', operand);
}

export function isText(value: unknown): value is Text {
  return typeof value === 'object' && value !== null && hasTextFields(value);
}

/** The one form that equal texts share. It is the stored bytes where those are sound UTF-8. */
export function canonicalSpan(text: string | Text): Span {
  if (typeof text === 'string') return needleFor(text).canonical;
  checkIsText(text);
  return canonicalOf(text);
}

/** The text's own bytes, if they are all of it in this encoding. */
export function storedBytes(text: Text, encoding: Form): Bytes | undefined {
  return isStoredAs(text, encoding) ? text.bytes : undefined;
}

/** Looks a Text's stored UTF-8 up in a table, unchecked. Gives -1 for anything else. */
export function probeStored(
  text: unknown,
  table: { entryOf(bytes: Buffer, start: number, end: number): number },
): number {
  return probeWith(text, table);
}
