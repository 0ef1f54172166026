// Rows of CSV and TSV.
import { pipeline } from 'node:stream';
import { oneOf, type Options } from '../command.js';
import { keyPathsOf } from '../schema/key-fields.js';
import { itemsOf, type Path, protoPath } from '../schema/paths.js';
import type { Schema } from '../schema/schema.js';
import { CsvError, parse } from '../vendor/csv.js';
import type { JsonObject, JsonValue } from '../vendor/descriptors.js';
import { type CellReader, cellReader, loosely } from './cells.js';
import { type DateOrder, Dates } from './dates.js';
import { type Cells, type Dialect, findDialect, isBlank } from './dialect.js';
import { InputFault, quote } from './fault.js';
import { columnName, readHeader } from './header.js';
import { JsonReader } from './json.js';
import { Numbers } from './numbers.js';
import type { Row } from './row.js';

interface Column {
  readonly index: number;
  readonly name: string;
  readonly path: Path;
  readonly reader: CellReader;
}

function put(object: JsonObject, [{ name }, ...rest]: Path, value: JsonValue): JsonObject {
  const inner = Object.hasOwn(object, name)
    ? (object[name] as JsonObject)
    : (Object.create(null) as JsonObject);
  object[name] = rest.length > 0 ? put(inner, rest, value) : value;
  return object;
}

class Table {
  private readonly columns: readonly Column[];
  private readonly keyColumns: readonly Column[];
  private readonly json: JsonReader;
  private readonly hasTabs: boolean;

  constructor(
    schema: Schema,
    private readonly options: Options,
    { csv, rows }: Dialect,
    private readonly headings: readonly string[],
    line: number,
  ) {
    const { decimal, 'date-order': order } = options;
    const mark =
      decimal === undefined ? undefined : oneOf('decimal', decimal, ['point', 'comma', '.', ',']);
    const habits = {
      numbers: new Numbers(
        csv.delimiter === ';' ? ',' : '.',
        mark && (mark === 'point' || mark === '.' ? '.' : ','),
      ),
      dates: new Dates(
        order === undefined ? undefined : oneOf<DateOrder>('date-order', order, ['dmy', 'mdy']),
      ),
    };
    this.columns = readHeader(
      schema.type,
      headings,
      line,
      options['skip-unknown'] ?? false,
    ).flatMap((path, index) =>
      path
        ? {
            index,
            path,
            name: columnName(index, headings[index]),
            reader: cellReader(path[path.length - 1], habits),
          }
        : [],
    );
    this.keyColumns = keyPathsOf(schema).map((key) => {
      const column = this.columns.find(({ path }) =>
        `${protoPath(key)}.`.startsWith(`${protoPath(path)}.`),
      );
      if (column) return column;
      throw new InputFault(
        `No column holds ${protoPath(key)}, which is the key. If there is no header, pass --columns.`,
        line,
      );
    });
    for (const cells of rows)
      for (const { index, reader } of this.columns) reader.learn?.(cells[index] ?? '');
    this.hasTabs = csv.delimiter === '\t';
    this.json = new JsonReader(schema, options);
  }

  /** As where files were joined. */
  isHeader(cells: readonly string[]): boolean {
    return (
      !this.options.columns &&
      cells.length > 1 &&
      cells.every((cell, i) => loosely(cell) === loosely(this.headings[i] ?? ''))
    );
  }

  read(cells: readonly string[], line: number): Row {
    this.checkQuotes(cells, line);
    this.checkWidth(cells, line);
    const object = Object.create(null) as JsonObject;
    const values = this.columns.map((column) => {
      try {
        const value = column.reader.read(cells[column.index] ?? '');
        if (value !== undefined) put(object, column.path, value);
        else if (this.keyColumns.includes(column)) throw new Error('The key is empty.');
        return value;
      } catch (error) {
        throw new InputFault((error as Error).message, line, column.name);
      }
    });
    const message = this.json.toMessage(
      object,
      () => this.columns.map(({ name, path }, i) => [name, put({}, path, values[i] ?? null)]),
      (name, cause) => new InputFault(cause, line, name),
    );
    return { message, line, column: this.keyColumns[0]?.name ?? 1 };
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
    const missing = this.columns.find(({ index }) => index >= cells.length);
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

export async function* csvRows(
  text: AsyncIterable<string>,
  sample: string,
  schema: Schema,
  options: Options,
): AsyncGenerator<Iterable<Row>> {
  const given = options.columns && itemsOf(options.columns);
  const dialect = await findDialect(sample, schema.type, options, given?.length ?? 0);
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
  let table: Table | undefined;
  try {
    for await (const row of parser as AsyncIterable<{ cells: string[]; line: number }>) {
      const isFirst = !table;
      table ??= new Table(schema, options, dialect, given ?? row.cells, row.line);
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
