// Rows of CSV and TSV.
import { pipeline } from 'node:stream';
import type { Options } from '../../command.js';
import { itemsOf, type Path, protoPath } from '../../schema/paths.js';
import { CsvError, parse } from '../../../vendor/csv.js';
import { loosely } from './cells.js';
import { type Cells, type Dialect, findDialect, isBlank, type ScoreHeader } from './dialect.js';
import { InputFault, quote } from '../input/fault.js';
import type { Row } from '../input/row.js';

/** How many columns an error lists. */
const MAX_NAMED = 8;

export interface Column {
  readonly index: number;
  readonly name: string;
  readonly path: Path;
}

export interface RowReader<Value> {
  readonly columns: readonly Column[];
  read(cells: readonly string[], line: number): Row<Value>;
}

/** How a table's cells become values. */
export interface TableFormat<Value> {
  readonly scoreHeader: ScoreHeader;
  open(dialect: Dialect, headings: readonly string[], line: number): RowReader<Value>;
}

export function keyColumnsOf(
  keys: readonly Path[],
  columns: readonly Column[],
  line: number,
): Column[] {
  return keys.map((key) => {
    const column = columns.find(({ path }) =>
      `${protoPath(key)}.`.startsWith(`${protoPath(path)}.`),
    );
    if (column) return column;
    const found = columns.slice(0, MAX_NAMED).map(({ path }) => quote(protoPath(path)));
    if (columns.length > MAX_NAMED) found.push('…');
    throw new InputFault(
      `No column holds ${protoPath(key)}, which is the key. If there is no header, pass --columns. This line was read as the header, with ${found.join(', ') || 'no known column'}.`,
      line,
    );
  });
}

class Table<Value> {
  private readonly reader: RowReader<Value>;
  private readonly hasTabs: boolean;

  constructor(
    format: TableFormat<Value>,
    private readonly options: Options,
    dialect: Dialect,
    private readonly headings: readonly string[],
    line: number,
  ) {
    this.reader = format.open(dialect, headings, line);
    this.hasTabs = dialect.csv.delimiter === '\t';
  }

  /** As where files were joined. */
  isHeader(cells: readonly string[]): boolean {
    return (
      !this.options.columns &&
      cells.length > 1 &&
      cells.every((cell, i) => loosely(cell) === loosely(this.headings[i] ?? ''))
    );
  }

  read(cells: readonly string[], line: number): Row<Value> {
    this.checkQuotes(cells, line);
    this.checkWidth(cells, line);
    return this.reader.read(cells, line);
  }

  /** The parser lets a quote be where it should not, and leaves it in a cell that it has misclosed. */
  private checkQuotes(cells: readonly string[], line: number): void {
    const at = this.options.quote
      ? -1
      : cells.findIndex(
          (cell) =>
            /[\r\n]/.test(cell) && (cell.startsWith('"') || (this.hasTabs && cell.includes('\t'))),
        );
    if (at < 0) return;
    throw new InputFault(
      'This quote may be a stray one, which takes the next rows into its cell. Mend it, or pass --quote none or --quote double.',
      line,
      at + 1,
    );
  }

  private checkWidth(cells: readonly string[], line: number): void {
    const { headings, options } = this;
    const missing = this.reader.columns.find(({ index }) => index >= cells.length);
    if (missing && !options['short-rows']) {
      throw new InputFault(
        `The row ends after ${cells.length} of ${headings.length} cells. If the rest are empty, pass --short-rows.`,
        line,
        missing.name,
      );
    }
    const skipsUnnamed = options['skip-unknown'] ?? options.columns;
    const stray = cells.findIndex(
      (cell, i) =>
        (i >= headings.length || (!skipsUnnamed && headings[i].trim() === '')) &&
        cell.trim() !== '',
    );
    if (stray < 0) return;
    const advice =
      stray < headings.length
        ? 'To leave the column out, pass --skip-unknown.'
        : 'A cell that holds the delimiter needs quotes; see also --delimiter.';
    throw new InputFault(`${quote(cells[stray])} has no heading. ${advice}`, line, stray + 1);
  }
}

export async function* csvRows<Value>(
  text: AsyncIterable<string>,
  sample: string,
  format: TableFormat<Value>,
  options: Options,
): AsyncGenerator<Iterable<Row<Value>>> {
  const given = options.columns && itemsOf(options.columns);
  const dialect = await findDialect(sample, format.scoreHeader, options, given?.length ?? 0);
  // The parser counts a CRLF within quotes as two lines, and may be ahead of the rows that it has given.
  let line = 1;
  let index = 0;
  const place = ({ record }: Cells): { cells: string[]; line: number } | null => {
    const row = { cells: record, line };
    line += record.reduce((count, cell) => count + (cell.match(/\r\n?|\n/g)?.length ?? 0), 1);
    return ++index < Number(dialect.csv.from) || isBlank(record) ? null : row;
  };
  const parser = pipeline(
    text,
    parse({ ...dialect.csv, from: 1, on_record: place as never }),
    () => undefined,
  );
  let table: Table<Value> | undefined;
  try {
    for await (const row of parser as AsyncIterable<{ cells: string[]; line: number }>) {
      const isFirst = !table;
      table ??= new Table(format, options, dialect, given ?? row.cells, row.line);
      if (!(isFirst && !given) && !table.isHeader(row.cells))
        yield [table.read(row.cells, row.line)];
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const isUnclosed =
      error.code === 'CSV_QUOTE_NOT_CLOSED' || error.code === 'CSV_MAX_RECORD_SIZE';
    throw new InputFault(
      isUnclosed ? 'A quote is not closed, or the row has more than 64 MiB.' : `${error.message}.`,
      line,
      Number(error.index) + 1,
    );
  }
}
