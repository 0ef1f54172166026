// A table's rows as messages, whose fields give the columns their types.
import { oneOf, type Options } from '../../command.js';
import { keyPathsOf } from '../../schema/key-fields.js';
import { leafOf, type Path } from '../../schema/paths.js';
import type { Schema } from '../../schema/schema.js';
import type { JsonObject, JsonValue, Message } from '../../../vendor/descriptors.js';
import { cellReader } from './cells.js';
import { keyColumnsOf, type RowReader, type TableFormat } from './csv.js';
import { type DateOrder, Dates } from './dates.js';
import type { Dialect } from './dialect.js';
import { InputFault } from '../input/fault.js';
import { columnName, pathsFor, readHeader } from './header.js';
import { JsonReader } from '../json/messages.js';
import { givenMark, Numbers } from './numbers.js';

function put(object: JsonObject, [{ name }, ...rest]: Path, value: JsonValue): JsonObject {
  const inner = Object.hasOwn(object, name)
    ? (object[name] as JsonObject)
    : (Object.create(null) as JsonObject);
  object[name] = rest.length > 0 ? put(inner, rest, value) : value;
  return object;
}

function messageReader(
  schema: Schema,
  options: Options,
  { csv, rows }: Dialect,
  headings: readonly string[],
  headerLine: number,
): RowReader<Message> {
  const { 'date-order': order, 'skip-unknown': skipsUnknown = false } = options;
  const habits = {
    numbers: new Numbers(csv.delimiter === ';' ? ',' : '.', givenMark(options)),
    dates: new Dates(
      order === undefined ? undefined : oneOf<DateOrder>('date-order', order, ['dmy', 'mdy']),
    ),
  };
  const columns = readHeader(schema.type, headings, headerLine, skipsUnknown).flatMap(
    (path, index) =>
      path
        ? {
            index,
            path,
            name: columnName(index, headings[index]),
            reader: cellReader(leafOf(path), habits),
          }
        : [],
  );
  const keyColumns = keyColumnsOf(keyPathsOf(schema), columns, headerLine);
  for (const cells of rows)
    for (const { index, reader } of columns) reader.learn?.(cells[index] ?? '');
  const json = new JsonReader(schema, options);
  return {
    columns,
    read(cells, line) {
      const object = Object.create(null) as JsonObject;
      const values = columns.map((column) => {
        try {
          const value = column.reader.read(cells[column.index] ?? '');
          if (value !== undefined) put(object, column.path, value);
          else if (keyColumns.includes(column)) throw new Error('The key is empty.');
          return value;
        } catch (error) {
          throw new InputFault((error as Error).message, line, column.name);
        }
      });
      const message = json.toMessage(
        object,
        () => columns.map(({ name, path }, i) => [name, put({}, path, values[i] ?? null)]),
        (name, cause) => new InputFault(cause, line, name),
      );
      return { message, line, column: keyColumns[0]?.name ?? 1 };
    },
  };
}

export function messageTable(schema: Schema, options: Options): TableFormat<Message> {
  return {
    // The header is the row that names most fields.
    scoreHeader(cells) {
      const named = new Set(
        cells.flatMap((cell) =>
          pathsFor(schema.type, cell).map((path) => path.map(({ number }) => number).join()),
        ),
      );
      return named.size + (cells.length > 1 ? 0.5 : 0);
    },
    open: (dialect, headings, line) => messageReader(schema, options, dialect, headings, line),
  };
}
