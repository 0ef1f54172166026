// String operands as bytes, kept so that a query's constants are encoded once and not per row.
import type { Span } from '../memory/scope.js';
import { spanOfArray } from '../memory/spans.js';
import { encodeLatin1, Form } from './text-form.js';
import { encodeCanonical } from './utf8.js';

const MAX_NEEDLES = 256;
const MAX_CHARACTERS = 1 << 20;

export class Needle {
  #canonical: Span | undefined;
  #latin1: Span | null | undefined;
  #utf16: Span | undefined;
  /** Half a pair, or the U+FFFD that broken bytes read as, can match UTF-8 with other bytes. */
  readonly #literalInUtf8: boolean;

  constructor(readonly text: string) {
    this.#literalInUtf8 = text.isWellFormed() && !text.includes('\ufffd');
  }

  get canonical(): Span {
    return (this.#canonical ??= spanOfArray(encodeCanonical(this.text)));
  }

  /**
   * The bytes that lie in text of this encoding exactly where the string does. Null if it cannot
   * occur there, and undefined if only decoding can tell.
   */
  bytesIn(encoding: Form): Span | null | undefined {
    if (encoding === Form.Utf8) return this.#literalInUtf8 ? this.canonical : undefined;
    if (encoding === Form.Utf16) {
      return (this.#utf16 ??= spanOfArray(Buffer.from(this.text, 'utf16le')));
    }
    if (this.#latin1 === undefined) {
      const bytes = encodeLatin1(this.text);
      this.#latin1 = bytes ? spanOfArray(bytes) : null;
    }
    return this.#latin1;
  }
}

const needles = new Map<string, Needle>();
let characters = 0;
let last = new Needle('');

export function needleFor(text: string): Needle {
  if (last.text === text) return last;
  let needle = needles.get(text);
  if (needle === undefined) {
    if (needles.size >= MAX_NEEDLES || characters > MAX_CHARACTERS) {
      needles.clear();
      characters = 0;
    }
    needles.set(text, (needle = new Needle(text)));
    characters += text.length;
  }
  return (last = needle);
}
