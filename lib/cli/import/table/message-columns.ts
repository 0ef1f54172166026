// A table's rows as messages, whose fields give the columns their types.
import { type Fields, setPath } from '../../schema/fields.js';
import { keyPathsOf } from '../../schema/key-fields.js';
import { leafOf } from '../../schema/paths.js';
import type { Schema } from '../../schema/schema.js';
import { InputFault } from '../input/fault.js';
import type { Converter } from '../values/messages.js';
import { cellReader } from './cells.js';
import type { ColumnHabits } from './habits.js';
import { columnName, type Header, keyColumnsOf, keyInCell } from './header.js';
import type { RowReader } from './table.js';

/** @param sample Rows from which to learn how the columns are spelled. */
export function messageReader(
  schema: Schema,
  header: Header,
  headerLine: number,
  habits: readonly ColumnHabits[],
  converter: Converter,
  sample: readonly string[][],
): RowReader<Fields> {
  const keyColumns = keyColumnsOf(keyPathsOf(schema), header.columns, headerLine);
  const columns = header.columns.map((column) => ({
    ...column,
    isKey: keyColumns.includes(column),
    reader: cellReader(leafOf(column.path), habits[column.index]),
    convert: converter.field(leafOf(column.path)),
  }));
  for (const cells of sample)
    for (const { index, reader } of columns) reader.learn?.(cells[index] ?? '');
  const { key } = header;
  const keyColumn = key === undefined ? keyColumns.at(0)?.name : columnName(key, 'key');
  return {
    columns: columns.map(({ index }) => index),
    read(cells, line) {
      const value: Fields = {};
      for (const column of columns) {
        try {
          const datum = column.reader.read(cells[column.index] ?? '');
          if (datum !== undefined) setPath(value, column.path, column.convert(datum));
          else if (column.isKey) throw new Error('The key is empty.');
        } catch (error) {
          throw new InputFault((error as Error).message, line, column.name);
        }
      }
      const given = key === undefined ? undefined : keyInCell(cells[key], schema);
      return { value, line, column: keyColumn, key: given };
    },
  };
}
