// The header and the rows of CSV or TSV.
import type { Options } from '../../command.js';
import { notice, quote } from '../../output.js';
import { itemsOf } from '../../schema/paths.js';
import { InputFault } from '../input/fault.js';
import type { Row, Rows } from '../input/row.js';
import { type Dialect, isBlank, namesDelimiter } from './dialect.js';
import { columnName, loosely } from './header.js';
import { type Cells, TableParser } from './parser.js';

/** What `query --format csv` puts before text that a spreadsheet would run. */
const GUARDED = /^'+(\s*[=+\-@＝＋－＠]|[\t\r])/;

export interface RowReader<Value> {
  /** The indexes of the columns that it reads, in order. */
  readonly columns: readonly number[];
  read(cells: readonly string[], line: number): Row<Value>;
}

export type OpenReader<Value> = (headings: readonly string[], line: number) => RowReader<Value>;

class Body<Value> {
  private readonly looseHeadings: readonly string[];
  private readonly width: number;
  /** The columns that have no heading, and that nothing reads. */
  private readonly unnamed: readonly number[];

  constructor(
    private readonly headings: readonly string[],
    private readonly reader: RowReader<Value>,
    private readonly options: Options,
  ) {
    this.looseHeadings = headings.map(loosely);
    // A row may end before the empty headings that a spreadsheet leaves at the right.
    this.width = (reader.columns.findLast((i) => headings[i].trim() !== '') ?? -1) + 1;
    const read = new Set(reader.columns);
    const skipsUnnamed = options['skip-unknown'] ?? options.columns;
    this.unnamed = skipsUnnamed
      ? []
      : headings.flatMap((heading, i) => (heading.trim() === '' && !read.has(i) ? i : []));
  }

  /** Undefined for the header, which comes again where files were joined. */
  read({ cells, line, looseQuote }: Cells): Row<Value> | undefined {
    const { headings } = this;
    const mayBeHeader = !this.options.columns && cells.length > 1;
    const isSame = (cell: string, i: number): boolean =>
      cell === headings[i] || (i === 0 && cell === `\ufeff${headings[i]}`);
    if (mayBeHeader && cells.length === headings.length && cells.every(isSame))
      return this.skipHeader(line);
    if (looseQuote !== undefined)
      notice(
        `Line ${line}, column ${looseQuote}: the quotes do not enclose the whole cell, so they are stored as text. See --quote.`,
        'loose quote',
      );
    try {
      this.checkWidth(cells, line);
      return this.reader.read(cells, line);
    } catch (error) {
      // A row that only resembles the header is data, if it can be.
      if (mayBeHeader && cells.every((cell, i) => loosely(cell) === (this.looseHeadings[i] ?? '')))
        return this.skipHeader(line);
      throw error;
    }
  }

  private skipHeader(line: number): undefined {
    notice(`Line ${line} repeats the header, and is skipped, as are others like it.`, 'header');
  }

  private checkWidth(cells: readonly string[], line: number): void {
    const { headings } = this;
    if (cells.length < this.width && !this.options['short-rows']) {
      const missing = this.reader.columns.find((index) => index >= cells.length) as number;
      throw new InputFault(
        `The row ends after ${cells.length} of ${headings.length} cells. If the rest are empty, pass --short-rows.`,
        line,
        columnName(missing, headings[missing]),
      );
    }
    const refuse = (index: number, advice: string): void => {
      if ((cells.at(index) ?? '').trim() !== '')
        throw new InputFault(`${quote(cells[index])} has no heading. ${advice}`, line, index + 1);
    };
    for (const index of this.unnamed)
      refuse(index, 'To leave the column out, pass --skip-unknown.');
    if (cells.length <= headings.length) return;
    const mayBeTitle = headings.length === 1 && !this.options.columns;
    const title = mayBeTitle
      ? ` A line was read as the header, with ${quote(headings[0])}. If that is a title, see --first-line and --columns.`
      : '';
    for (let index = headings.length; index < cells.length; index++)
      refuse(index, `A cell that holds the delimiter needs quotes; see also --delimiter.${title}`);
  }
}

function unguard({ cells, line }: Cells, { guarded }: Options): void {
  for (let i = 0; i < cells.length; i++) {
    if (!cells[i].startsWith("'") || !GUARDED.test(cells[i])) continue;
    if (guarded) cells[i] = cells[i].slice(1);
    else
      notice(
        `Line ${line} has ${quote(cells[i])}, which keeps its apostrophe. If that is only there to stop a formula, as in the CSV of "lmview query", pass --guarded.`,
        'guard',
      );
  }
}

export async function* tableRows<Value>(
  text: AsyncIterable<string>,
  { syntax, firstLine }: Dialect,
  options: Options,
  open: OpenReader<Value>,
): Rows<Value> {
  const parser = new TableParser(syntax);
  let body: Body<Value> | undefined;
  function* rowsOf(chunk: string, isLast: boolean): Generator<Row<Value>> {
    for (const record of parser.rows(chunk, isLast)) {
      const { cells, line } = record;
      if (isBlank(cells) || (!body && namesDelimiter(cells, syntax))) continue;
      if (line < firstLine) {
        if (options['first-line'] === undefined)
          notice(
            `The header is in line ${firstLine}, and the text above it is skipped. See --first-line.`,
          );
        continue;
      }
      unguard(record, options);
      if (!body) {
        const headings = options.columns ? itemsOf(options.columns) : cells;
        body = new Body(headings, open(headings, line), options);
        if (!options.columns) continue;
      }
      const row = body.read(record);
      if (row) yield row;
    }
  }
  for await (const chunk of text) yield rowsOf(chunk, false);
  yield rowsOf('', true);
  if (!body && options['first-line'] !== undefined)
    throw new Error(`It has no row from line ${firstLine} on.`);
}
