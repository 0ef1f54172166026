// Cuts the text of a table into rows of cells, as RFC 4180 has them and as people write them.
import { InputFault } from '../input/fault.js';
import { MAX_ROW } from '../input/row.js';

const enum Char {
  Tab = 0x09,
  Newline = 0x0a,
  Return = 0x0d,
  Space = 0x20,
  Quote = 0x22,
  Backslash = 0x5c,
}

export type Quoting = 'double' | 'backslash' | 'none';

export interface Syntax {
  readonly delimiter: string;
  /** Undefined for double quotes that the user has not vouched for, so that doubtful ones are refused. */
  readonly quoting: Quoting | undefined;
  /** Whether spaces around a cell mean nothing. */
  readonly trims: boolean;
}

export interface Cells {
  readonly cells: string[];
  /** Where the row starts. */
  readonly line: number;
  /** The number of a cell that starts with a quote but is not quoted as a whole, and so keeps it. */
  readonly looseQuote: number | undefined;
}

const isBreak = (char: Char): boolean => char === Char.Newline || char === Char.Return;
const breaksIn = (text: string): number => text.match(/\r\n?|\n/g)?.length ?? 0;

export class TableParser {
  private text = '';
  private at = 0;
  private isLast = false;
  /** A row that has not ended is tried again only at twice the length, which keeps the work linear. */
  private wanted = 0;
  private line = 1;
  /** Of the row that is being read. */
  private cells: string[] = [];
  private looseQuote: number | undefined;
  private breaks = 0;

  constructor(private readonly syntax: Syntax) {}

  /** The rows that end in this chunk. Use them up before the next call. */
  *rows(chunk: string, isLast: boolean): Generator<Cells> {
    this.text = this.text.slice(this.at) + chunk;
    this.at = 0;
    this.isLast = isLast;
    if (!isLast && this.text.length < this.wanted) return;
    while (this.at < this.text.length) {
      const start = this.at;
      const isWhole = this.readRow();
      if ((isWhole ? this.at : this.text.length) - start > MAX_ROW)
        throw this.fault('A quote is not closed, or the row has more than 64 MiB.');
      if (!isWhole) {
        this.at = start;
        break;
      }
      yield { cells: this.cells, line: this.line, looseQuote: this.looseQuote };
      this.line += this.breaks + 1;
    }
    this.wanted = Math.min(2 * (this.text.length - this.at), MAX_ROW + 1);
  }

  /** False if the text ends before the row surely does. */
  private readRow(): boolean {
    const { text } = this;
    const { delimiter, quoting, trims } = this.syntax;
    this.cells = [];
    this.looseQuote = undefined;
    this.breaks = 0;
    for (;;) {
      if (trims) this.at = this.pastSpaces(this.at);
      const isQuoted = text.charCodeAt(this.at) === Char.Quote && quoting !== 'none';
      const cell = isQuoted ? this.readQuoted() : this.readPlain(this.at);
      if (cell === undefined || (this.at >= text.length - 1 && !this.isLast)) return false;
      this.cells.push(cell);
      if (this.at === text.length) return true;
      if (isBreak(text.charCodeAt(this.at))) {
        this.at += text.startsWith('\r\n', this.at) ? 2 : 1;
        return true;
      }
      this.at += delimiter.length;
    }
  }

  /** The cell as it is written. It does not end before `from`. */
  private readPlain(from: number): string {
    const { text, at: start } = this;
    const { delimiter, trims } = this.syntax;
    const first = delimiter.charCodeAt(0);
    let at = from;
    for (; at < text.length; at++) {
      const char = text.charCodeAt(at);
      if (char === first ? delimiter.length === 1 || text.startsWith(delimiter, at) : isBreak(char))
        break;
    }
    this.at = at;
    const cell = text.slice(start, at);
    return trims ? cell.trimEnd() : cell;
  }

  private readQuoted(): string | undefined {
    const { text, at: start } = this;
    const { delimiter, quoting } = this.syntax;
    const close = this.closingQuote(start + 1);
    if (close < 0 && this.isLast) {
      const mayEscape = !quoting && text.includes('\\"', start);
      throw this.fault(`A quote is not closed.${mayEscape ? ' See --quote backslash.' : ''}`);
    }
    const end = this.pastSpaces(close + 1);
    if (close < 0 || (end + delimiter.length > text.length && !this.isLast)) return undefined;
    const inner = text.slice(start + 1, close);
    const endsCell =
      end === text.length || isBreak(text.charCodeAt(end)) || text.startsWith(delimiter, end);
    const breaks = breaksIn(inner);
    this.breaks += breaks;
    if (!quoting) this.checkQuoted(inner, breaks, endsCell);
    if (!endsCell) {
      this.looseQuote ??= this.cells.length + 1;
      return this.readPlain(end);
    }
    this.at = end;
    if (quoting === 'backslash') return inner.replace(/\\(["\\])|"(")/g, '$1$2');
    return inner.includes('"') ? inner.replaceAll('""', '"') : inner;
  }

  private checkQuoted(inner: string, breaks: number, endsCell: boolean): void {
    if (!endsCell && /\\"*$/.test(inner.slice(-3)))
      throw this.fault('A backslash seems to escape a quote here. Pass --quote backslash.');
    if (breaks > 0 && (!endsCell || (this.syntax.delimiter === '\t' && inner.includes('\t'))))
      throw this.fault(
        'This quote may be a stray one, which takes the next rows into its cell. Mend it, or pass --quote none or --quote double.',
      );
  }

  /** -1 if the text has none. */
  private closingQuote(from: number): number {
    const { text } = this;
    const hasEscapes = this.syntax.quoting === 'backslash';
    for (let at = from; at < text.length; at++) {
      const char: Char = text.charCodeAt(at);
      if (char === Char.Backslash && hasEscapes) at++;
      else if (char === Char.Quote && text.charCodeAt(++at) !== Char.Quote) return at - 1;
    }
    return -1;
  }

  private pastSpaces(from: number): number {
    const first = this.syntax.delimiter.charCodeAt(0);
    for (let at = from; ; at++) {
      const char: Char = this.text.charCodeAt(at);
      if ((char !== Char.Space && char !== Char.Tab) || char === first) return at;
    }
  }

  private fault(message: string): InputFault {
    return new InputFault(message, this.line, this.cells.length + 1);
  }
}
