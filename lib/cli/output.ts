// Writing to standard output and to a terminal.
import { isUtf8 } from 'node:buffer';
import { encodeName } from '../util/names.js';

/** Control characters, and those that reorder or break a line, which a terminal would obey. */
const UNSAFE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const FLUSH_SIZE = 64 * 1024;

function hex(number: number, digits: number): string {
  return number.toString(16).padStart(digits, '0');
}

export function escapeControls(text: string): string {
  return text.replace(UNSAFE, (char) => {
    const unit = char.charCodeAt(0);
    return SHORT_ESCAPES[char] ?? (unit < 0x80 ? `\\x${hex(unit, 2)}` : `\\u${hex(unit, 4)}`);
  });
}

/** Stored bytes as one line of text from which they can be told again. */
export function escapeBytes(bytes: Buffer): string {
  const utf8 = isUtf8(bytes);
  const text = bytes.toString(utf8 ? 'utf8' : 'latin1').replaceAll('\\', '\\\\');
  return escapeControls(
    utf8 ? text : text.replace(/[\x80-\xff]/g, (char) => `\\x${hex(char.charCodeAt(0), 2)}`),
  );
}

/** A database's name, shown like no other. A column's padding would hide a space at its end. */
export function escapeName(name: string): string {
  return escapeBytes(encodeName(name)).replace(/ $/, '\\x20');
}

/** JSON text as one line that is safe to show. */
export function asJsonLine(json: string): string {
  return `${json.replace(UNSAFE, (char) => `\\u${hex(char.charCodeAt(0), 4)}`)}\n`;
}

export function toJsonLine(value: unknown): string {
  return asJsonLine(JSON.stringify(value));
}

/** A user's text within a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

const noticed = new Set<string>();

/** Tells, on standard error, of a guess that may be wrong. Each topic comes up once. */
export function notice(message: string, topic = message): void {
  if (noticed.has(topic)) return;
  noticed.add(topic);
  const clearLine = process.stderr.isTTY ? '\r\x1b[K' : '';
  process.stderr.write(`${clearLine}lmview: ${escapeControls(message)}\n`);
}

/** Resolves once the reader has taken it. Rejects with EPIPE if the reader has gone. */
export function print(
  chunk: string | Uint8Array,
  encoding: BufferEncoding = 'utf8',
): Promise<void> {
  // Each write reports its own error, which the stream would otherwise throw as well.
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', () => undefined);
  return new Promise((resolve, reject) => {
    process.stdout.write(chunk, encoding, (error) => (error ? reject(error) : resolve()));
  });
}

/** Prints many pieces in large writes, no faster than they are read. */
export async function printAll(pieces: Iterable<string>, encoding?: BufferEncoding): Promise<void> {
  let pending = '';
  try {
    for (const piece of pieces) {
      pending += piece;
      if (pending.length < FLUSH_SIZE) continue;
      const chunk = pending;
      pending = '';
      await print(chunk, encoding);
    }
  } finally {
    // What came before a failure is still right.
    if (pending !== '') await print(pending, encoding);
  }
}

/** A count of records on standard error, if that is a terminal. */
export class Progress {
  private records = 0;
  private shownAt = -Infinity;

  /** @param visible False where it would mix with the output. */
  constructor(
    private readonly verb: string,
    private readonly visible = true,
  ) {}

  add(): void {
    if (this.records++ % 1024 === 0) this.reach(this.records);
  }

  reach(records: number): void {
    this.records = records;
    if (performance.now() - this.shownAt < 100) return;
    this.shownAt = performance.now();
    this.show(`${this.verb} ${this.records.toLocaleString('en-US')} records…`);
  }

  /** Leaves the total if the work succeeds, and otherwise a clean line for its error. */
  async during(work: Promise<void>): Promise<void> {
    await work.finally(() => this.show(''));
    this.show(`${this.verb} ${this.records.toLocaleString('en-US')} records.\n`);
  }

  private show(text: string): void {
    if (this.visible && process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
  }
}
