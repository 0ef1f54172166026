import { constants } from 'node:buffer';
import { inspect } from 'node:util';
import { invalidArgument, invalidThis } from '../errors.js';
import { takeInsides } from '../util/insides.js';
import { Bytes, provideText } from './bytes.js';
import {
  canonicalOf,
  isCanonical,
  matches,
  needleIn,
  Part,
  type StoredText,
} from './encoding/text-match.js';
import { type borrowed, type BorrowedIterator, borrowing } from './memory/lifetime.js';
import { Positions } from './encoding/positions.js';
import type { Region, Span } from './memory/scope.js';
import {
  clamp,
  clampRelative,
  compareBytes,
  hashBytes,
  isAsciiRange,
  toPosition,
} from './memory/spans.js';
import { decodeText, Form } from './encoding/text-form.js';
import { findAligned, firstIndex, isWhitespace, lastIndex } from './encoding/text-search.js';
import { guarded, noteItem } from '../util/heap-guard.js';

/** Below this many bytes a copy costs less than a pinned string's bookkeeping. */
const MIN_PINNED_SIZE = 1024;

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

  /** @internal */
  static insides = {
    regionOf(this: void, text: Text): Region {
      try {
        return text.#region;
      } catch {
        throw invalidThis('Text');
      }
    },
    /** Throws for anything but a live Text. */
    storedOf(this: void, text: unknown): StoredText {
      if (!isText(text)) throw invalidArgument('The text', 'a string or a Text', text);
      const bytes = text.#region.open();
      // The form remembers the answer, so that an operand is checked once and not for every row.
      text.#form |= isCanonical(bytes, text.#start, text.#end, text.#form) ? Form.Canonical : 0;
      return { bytes, start: text.#start, end: text.#end, form: text.#form };
    },
    isStoredAs: (text: Text, encoding: Form): boolean =>
      (text.#form & (Form.Encoding | Form.Cut)) === encoding,
    probe(this: void, text: unknown, table: BytesTable): number {
      if (!isText(text) || (text.#form & (Form.Encoding | Form.Cut)) !== Form.Utf8) return -1;
      return table.entryOf(text.#region.open(), text.#start, text.#end);
    },
    hasFields: (value: object): boolean => #region in value,
  };

  private constructor(region: Region, start: number, end: number, form: Form) {
    this.#region = region;
    this.#start = start;
    this.#end = end;
    this.#form = form;
  }

  /** @internal */
  static over(this: void, region: Region, start: number, end: number, form: Form): Text {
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
    return matches(regionOf(this), this.#start, this.#end, this.#form, other, Part.Whole, storedOf);
  }

  /** -1, 0 or 1 by code points, the order in which LMDB sorts UTF-8. `<` on strings differs. */
  compare(other: string | Text): number {
    checkThis(this);
    const { bytes, start, end } = canonicalSpan(this);
    return compareBytes(bytes, start, end, canonicalSpan(other));
  }

  /** An unsigned 32-bit hash, the same for equal texts. It may change between releases. */
  hash(): number {
    checkThis(this);
    const { bytes, start, end } = canonicalSpan(this);
    return hashBytes(bytes, start, end) >>> 0;
  }

  startsWith(search: string | Text, position?: number): boolean {
    const region = regionOf(this);
    const text = position === undefined ? this : this.substring(position);
    return matches(region, text.#start, text.#end, text.#form, search, Part.Start, storedOf);
  }

  endsWith(search: string | Text, endPosition?: number): boolean {
    const region = regionOf(this);
    const text = endPosition === undefined ? this : this.substring(0, endPosition);
    return matches(region, text.#start, text.#end, text.#form, search, Part.End, storedOf);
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
    guarded(length, () => {
      for (let from = 0; from < length + (step > 0 ? 1 : 0) && parts.length < most;) {
        const found = decoded?.indexOf(separator.toString(), from) ?? this.indexOf(separator, from);
        const to = step === 0 ? from + 1 : found < 0 ? length : found;
        noteItem(parts.length);
        parts.push(this.#between(from, to));
        from = to + step;
      }
    });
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
    return (
      (this.#form & Form.Encoding) === Form.Latin1 || (storedOf(this).form & Form.Canonical) !== 0
    );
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

  #isUtf16(): boolean {
    return (this.#form & Form.Encoding) === Form.Utf16;
  }

  #span(): Span {
    return { bytes: this.#region.open(), start: this.#start, end: this.#end };
  }

  #index(): Positions {
    const bytes = this.#region.open();
    return (this.#positions ??= new Positions(bytes, this.#start, this.#end, this.#form));
  }

  /** An operand as bytes to look for in this text. See `Needle#bytesIn` for null and undefined. */
  #bytesOf(operand: string | Text): Span | null | undefined {
    return needleIn(this.#form, typeof operand === 'string' ? operand : storedOf(operand));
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

const { regionOf, storedOf, isStoredAs, probe, hasFields } = takeInsides(Text);

provideText(Text.over);

function checkThis(text: Text): void {
  regionOf(text);
}

export function isText(value: unknown): value is Text {
  return typeof value === 'object' && value !== null && hasFields(value);
}

/** The one form that equal texts share. It is the stored bytes where those are sound UTF-8. */
export function canonicalSpan(text: string | Text): Span {
  return canonicalOf(typeof text === 'string' ? text : storedOf(text));
}

/** The text's own bytes, if they are all of it in this encoding. */
export function storedBytes(text: Text, encoding: Form): Bytes | undefined {
  return isStoredAs(text, encoding) ? text.bytes : undefined;
}

/** Finds the number of an entry by its bytes, or gives -1. */
export interface BytesTable {
  entryOf(bytes: Buffer, start: number, end: number): number;
}

/** Looks a Text's stored UTF-8 up in a table, unchecked. Gives -1 for anything else. */
export function probeStored(text: unknown, table: BytesTable): number {
  return probe(text, table);
}
