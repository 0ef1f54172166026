// A query as words for the addon. src/expr/program.h gives their grammar, and has the same numbers.
import { LmviewError } from '../errors.js';
import { writeShortUtf8 } from '../views/encoding/utf8.js';
import { Short } from '../views/memory/spans.js';
import type { Folder } from './case-fold.js';

export const enum Content {
  Message,
  Utf8,
  Latin1,
  Utf16,
  Bytes,
  Json,
}

export const enum Op {
  End,
  All,
  Any,
  Not,
  Read,
  Within,
  SomeValue,
  SomeMessage,
  SomeEntry,
  IsUnset,
  Number,
  InNumbers,
  Text,
  InTexts,
  Where,
  Sort,
  Group,
  Measure,
  Folds,
  Key,
  Compressed,
  AtKey,
  Items,
  Entries,
  Named,
  Joined,
  Item,
  Length,
  WholeValue,
  Constant,
  Call,
  JoinedRecord,
  ItemValue,
  Define,
  Join,
  Unnest,
  ItemWhere,
  Select,
  Groups,
  After,
  Offset,
  MaxMemory,
  Store,
  AsText,
  Insensitive,
  Words,
  Search,
  Score,
}

export const enum Relation {
  Equal,
  Less,
  AtMost,
  Greater,
  AtLeast,
  StartsWith,
  EndsWith,
  Contains,
}

export const enum TextForm {
  Stored,
  Canonical,
  SplitPairs,
  Folded,
}

export const enum Measure {
  Sum,
  WideSum,
  Average,
  Percentile,
  Min,
  Max,
  CountDistinct,
}

export const enum Domain {
  Signed,
  Unsigned,
  Double,
  Bytes,
  Utf8,
  Canonical,
}

export const enum KeyForm {
  Uint32,
  Uint64,
  Bytes,
  Latin1,
  Utf16,
  Tuple,
}

export const enum KeyPart {
  Number,
  Bigint,
  Bool,
  DecimalText,
  Text,
  Bytes,
  Json,
}

export const enum Func {
  Add,
  Subtract,
  Multiply,
  Modulo,
  Bucket,
  Divide,
  Convert,
  TextLength,
  ByteLength,
  Fold,
  NumberOf,
  TextOf,
  JsonOf,
  ToTime,
  Truncate,
  Part,
  If,
  Coalesce,
}

export const enum NumberType {
  SafeInteger,
  Int64,
  Uint64,
  Double,
}

export const enum TimeUnit {
  Minute,
  Hour,
  Day,
  Week,
  Month,
  Quarter,
  Year,
}

export const enum TimePart {
  Minute,
  Hour,
  Day,
  Weekday,
  Month,
  Year,
}

const MAX_WORDS = (16 << 20) / 4;
const FIRST_WORDS = 256;
const MAX_SPARE = 8;

const spare: Program[] = [];
const real = new Float64Array(1);
const realWords = new Int32Array(real.buffer);

export function pastLimit(limit: string): LmviewError {
  return new LmviewError('ERR_QUERY_LIMIT', `A query can have at most ${limit}.`);
}

/** They are pooled, since a new buffer costs as much as a short query. */
export class Program {
  words: Int32Array = new Int32Array(FIRST_WORDS);
  /** That of `words`. */
  buffer = this.words.buffer as ArrayBuffer;
  size = 0;
  /** Whether its `where` can turn an entry down. */
  filters = false;
  /** Whether it has a `search`, whose rows have scores. */
  searches = false;
  /** What it sorts by, in a form that stays the same when fields are renamed. Empty for key order. */
  order = '';
  /** It notes what its insensitive conditions need. */
  folder: Folder | undefined = undefined;
  private bytes = Buffer.from(this.words.buffer);

  constructor(private readonly maxWords = MAX_WORDS) {}

  static begin(content: Content): Program {
    const program = spare.pop() ?? new Program();
    program.words[1] = content;
    program.size = 2;
    program.filters = program.searches = false;
    program.order = '';
    program.folder = undefined;
    return program;
  }

  finish(): this {
    if (this.folder !== undefined) {
      const pairs = this.folder.pairs();
      this.folder = undefined;
      this.put(Op.Folds);
      this.put(pairs.length / 2);
      this.putAll(pairs);
    }
    this.words[0] = this.size;
    return this;
  }

  get isSmall(): boolean {
    return this.words.length === FIRST_WORDS;
  }

  /** One that is never released is simply collected. */
  release(): void {
    if (spare.length < MAX_SPARE && this.isSmall) spare.push(this);
  }

  put(word: number): void {
    this.reserve(1);
    this.words[this.size++] = word;
  }

  /** Gives the words that `write` puts, and leaves them out of the program. */
  apart(write: () => void): Int32Array {
    const { size, filters } = this;
    write();
    const words = this.words.slice(size, this.size);
    this.size = size;
    this.filters = filters;
    return words;
  }

  putAll(words: ArrayLike<number>): void {
    this.reserve(words.length);
    const target = this.words;
    let at = this.size;
    for (let i = 0; i < words.length; i++) target[at++] = words[i];
    this.size = at;
  }

  /** A condition that always holds, or never. */
  putConstant(holds: boolean): void {
    this.put(holds ? Op.All : Op.Any);
    this.put(Op.End);
  }

  /** As 64 bits, signed or not. */
  putInteger(value: number | bigint): void {
    if (typeof value === 'number') {
      this.put(value | 0);
      this.put(Math.floor(value / 2 ** 32) | 0);
    } else {
      this.put(Number(BigInt.asIntN(32, value)));
      this.put(Number(BigInt.asIntN(32, value >> 32n)));
    }
  }

  putReal(value: number): void {
    real[0] = value;
    this.put(realWords[0]);
    this.put(realWords[1]);
  }

  putRun(bytes: Uint8Array): void {
    this.put(bytes.length);
    this.reserve(Math.ceil(bytes.length / 4));
    // Files hold some runs, so the padding is zeros.
    if (bytes.length > 0) this.words[this.size + ((bytes.length - 1) >> 2)] = 0;
    this.bytes.set(bytes, 4 * this.size);
    this.size += Math.ceil(bytes.length / 4);
  }

  /** `putRun` for short text, which saves a buffer. False if it is long, or has a surrogate or U+FFFD. */
  putShortText(text: string): boolean {
    if (text.length > Short.Max) return false;
    this.reserve(1 + text.length);
    const start = 4 * (this.size + 1);
    const size = writeShortUtf8(text, this.bytes, start) - start;
    if (size < 0 || (size > text.length && text.includes('\ufffd'))) return false;
    // A page token holds a hash of some conditions, so the padding is zeros here too.
    for (let at = start + size; at % 4 > 0; at++) this.bytes[at] = 0;
    this.words[this.size] = size;
    this.size += 1 + ((size + 3) >> 2);
    return true;
  }

  /** Throws unless this many more words are within the limit. */
  checkRoom(words: number): void {
    if (this.size + words > this.maxWords)
      throw pastLimit(`${this.maxWords >> 18} MiB of operands`);
  }

  private reserve(words: number): void {
    if (this.size + words > this.words.length) this.enlarge(words);
  }

  private enlarge(words: number): void {
    this.checkRoom(words);
    const larger = new Int32Array(Math.min(2 * (this.size + words), this.maxWords));
    larger.set(this.words);
    this.words = larger;
    this.buffer = larger.buffer;
    this.bytes = Buffer.from(larger.buffer);
  }
}
