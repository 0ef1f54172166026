// A table's rows as JSON. With no schema, each column's cells decide its type.
import { CliError, type Options } from '../../command.js';
import { isBeyondDouble, JsonBuilder, JsonSource } from '../../json-source.js';
import { jsonProperty, namesIn } from '../../schema/json-type.js';
import { keyPathsOf } from '../../schema/key-fields.js';
import { itemsOf, jsonNames, type Path, protoPath } from '../../schema/paths.js';
import type { Schema } from '../../schema/schema.js';
import { NOTHING } from './cells.js';
import { type Column, keyColumnsOf, type TableFormat } from './csv.js';
import type { Dialect } from './dialect.js';
import { InputFault, quote } from '../input/fault.js';
import { columnName } from './header.js';
import { givenMark, type Mark } from './numbers.js';

type Kind = 'number' | 'boolean' | 'text';

/** As JSON has them, so 01234 and +43 are none. Nor is 12E3, which is more often a code. */
const NUMBERS: Readonly<Record<Mark, RegExp>> = {
  '.': /^-?(0|[1-9]\d*)(\.\d+(e[+-]?\d+)?|e[+-]\d+)?$/i,
  ',': /^-?(0|[1-9]\d*)(,\d+(e[+-]?\d+)?|e[+-]\d+)?$/i,
};

/** Between semicolons, 1.234 may well be a thousand, unless another number has a point too. */
function likelyMark({ csv, rows }: Dialect): Mark {
  const has = (pattern: RegExp): boolean =>
    rows.some((row) => row.some((c) => pattern.test(c.trim())));
  if (csv.delimiter !== ';') return '.';
  return !has(/^-?\d+,\d+$/) && has(/^-?\d+\.(\d{1,2}|\d{4,})$/) ? '.' : ',';
}

function kindOf(cell: string, mark: Mark): Kind {
  if (/^(true|false)$/i.test(cell)) return 'boolean';
  return NUMBERS[mark].test(cell) && !isBeyondDouble(cell.replace(',', '.')) ? 'number' : 'text';
}

class Cells {
  /** @param kind Undefined until a cell tells. */
  constructor(
    private kind: Kind | undefined,
    private readonly mark: Mark,
  ) {}

  learn(cell: string): void {
    if (this.kind === 'text' || NOTHING.test(cell.trim())) return;
    const kind = kindOf(cell.trim(), this.mark);
    this.kind = (this.kind ?? kind) === kind ? kind : 'text';
  }

  /** As JSON text, or undefined if it is unset. */
  read(cell: string): string | undefined {
    if (cell === '') return undefined;
    const bare = cell.trim();
    this.kind ??= kindOf(bare, this.mark);
    if (this.kind === 'text') return JSON.stringify(cell);
    if (NOTHING.test(bare)) return undefined;
    if (kindOf(bare, this.mark) === this.kind) return bare.toLowerCase().replace(',', '.');
    throw new Error(
      `${quote(cell)} is no ${this.kind}, as the cells above it are. To store the column as text, name it in --text.`,
    );
  }
}

/** A dot nests, unless it leaves a name empty, as in `No.`. */
function pathOf(heading: string): Path {
  const names = namesIn(heading.trim());
  return (names.includes('') ? [heading.trim()] : names).map(jsonProperty);
}

function readHeader(headings: readonly string[], line: number): Column[] {
  const taken: string[] = [];
  return headings.flatMap((heading, index) => {
    if (heading.trim() === '') return [];
    const column = { index, name: columnName(index, heading), path: pathOf(heading) };
    const name = `${protoPath(column.path)}.`;
    if (taken.some((other) => other.startsWith(name) || name.startsWith(other)))
      throw new InputFault(
        `Another column holds ${protoPath(column.path)} too. Rename or remove one.`,
        line,
        column.name,
      );
    taken.push(name);
    return column;
  });
}

export function plainTable(schema: Schema, options: Options): TableFormat<JsonSource> {
  return {
    // With no names to look for, the header is the first row, and the delimiter what splits it most.
    scoreHeader: (cells, index, rows) =>
      index > 0
        ? -Infinity
        : cells.length + rows.filter((row) => row.length > 1).length / (rows.length + 1),
    open(dialect, headings, headerLine) {
      const columns = readHeader(headings, headerLine);
      const keyColumns = keyColumnsOf(keyPathsOf(schema), columns, headerLine);
      const texts = itemsOf(options.text).map((name) => protoPath(pathOf(name)));
      const stray = texts.find((name) => !columns.some(({ path }) => protoPath(path) === name));
      if (stray !== undefined) throw new CliError(`--text: there is no column ${quote(stray)}.`);
      const mark = givenMark(options) ?? likelyMark(dialect);
      const readers = columns.map(
        ({ path }) => new Cells(texts.includes(protoPath(path)) ? 'text' : undefined, mark),
      );
      // The header may come again, where files were joined.
      const header = dialect.rows.at(0)?.join();
      for (const cells of dialect.rows)
        if (options.columns || cells.join() !== header)
          columns.forEach(({ index }, i) => readers[i].learn(cells[index] ?? ''));
      const names = columns.map(({ path }) => jsonNames(path));
      return {
        columns,
        read(cells, line) {
          const object = new JsonBuilder();
          columns.forEach((column, i) => {
            try {
              const text = readers[i].read(cells[column.index] ?? '');
              if (text !== undefined) object.set(names[i], text);
              else if (keyColumns.includes(column)) throw new Error('The key is empty.');
            } catch (error) {
              throw new InputFault((error as Error).message, line, column.name);
            }
          });
          return { message: new JsonSource(object.text), line, column: keyColumns[0]?.name ?? 1 };
        },
      };
    },
  };
}
