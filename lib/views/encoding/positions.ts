import { isAsciiRange } from '../memory/spans.js';
import { Form } from './text-form.js';
import { Char, countUnits, decodeAt } from './utf8.js';

/** The units between two marks, and so the longest walk that an index costs. */
const STRIDE = 32;

/** Converts between String's positions, in UTF-16 units, and the byte offsets of one text. */
export class Positions {
  /** Bytes per unit, or 0 for UTF-8 in which that varies. */
  readonly width: number;
  /** 1 if the first character's first unit is not part of the text. */
  private readonly head: number;
  private units = -1;
  /** The last character visited, so that a loop over the text never starts again. */
  private unit = 0;
  private byte: number;
  /** The unit and byte of the character at every STRIDE-th unit, as far as any walk has come. */
  private marks: number[] | undefined = undefined;

  constructor(
    private readonly bytes: Buffer,
    private readonly start: number,
    private readonly end: number,
    private readonly form: Form,
  ) {
    const encoding: Form = form & Form.Encoding;
    if (encoding === Form.Utf16) this.width = 2;
    else if (encoding === Form.Latin1 || form & Form.Ascii) this.width = 1;
    else this.width = isAsciiRange(bytes, start, end) ? 1 : 0;
    this.head = form & Form.CutHead ? 1 : 0;
    this.byte = start;
  }

  get length(): number {
    if (this.units < 0) {
      this.units =
        this.count(this.start, this.end) - this.head - (this.form & Form.CutTail ? 1 : 0);
    }
    return this.units;
  }

  /** The units between two offsets that lie between characters. */
  count(from: number, to: number): number {
    return this.width === 0 ? countUnits(this.bytes, from, to) : (to - from) >> (this.width - 1);
  }

  /** NaN outside the text. */
  unitAt(index: number): number {
    if (index < 0 || index >= this.length) return NaN;
    const at = this.byteOf(index);
    if (this.width === 1) return this.bytes[at];
    if (this.width === 2) return this.bytes[at] | (this.bytes[at + 1] << 8);
    const codePoint = decodeAt(this.bytes, at, this.end) >> Char.Shift;
    if (codePoint <= 0xffff) return codePoint;
    return this.splitsPair(index) ? 0xdc00 | (codePoint & 0x3ff) : 0xd7c0 + (codePoint >> 10);
  }

  /** The offset of the character that has this unit. `index` is from 0 to the length. */
  byteOf(index: number): number {
    if (this.width !== 0) return this.start + index * this.width;
    const target = index + this.head;
    const marks = (this.marks ??= [0, this.start]);
    const nearest = 2 * Math.min(Math.floor(target / STRIDE), marks.length / 2 - 1);
    let { unit, byte } = this;
    if (target < unit || marks[nearest] > unit) {
      unit = marks[nearest];
      byte = marks[nearest + 1];
    }
    while (byte < this.end) {
      const size = decodeAt(this.bytes, byte, this.end) & Char.SizeMask;
      const next = unit + (size === 4 ? 2 : 1);
      if (next > (marks.length / 2) * STRIDE) marks.push(unit, byte);
      if (next > target) break;
      unit = next;
      byte += size;
    }
    this.unit = unit;
    return (this.byte = byte);
  }

  /** After `byteOf(index)`: whether the unit is the second half of a four-byte character. */
  splitsPair(index: number): boolean {
    return this.width === 0 && this.unit !== index + this.head;
  }
}
