// A table's rows as JSON, with the types that inference has found for its columns.
import { JsonBuilder, JsonSource } from '../../json-source.js';
import { jsonProperty, namesIn } from '../../schema/json-type.js';
import { keyPathsOf } from '../../schema/key-fields.js';
import { jsonNames, type Path } from '../../schema/paths.js';
import type { Schema } from '../../schema/schema.js';
import { ScalarType } from '../../../vendor/descriptors.js';
import { InputFault } from '../input/fault.js';
import { NOTHING, readBoolean } from './cells.js';
import type { ColumnGuess } from './column-guess.js';
import { type ColumnHabits, splitItems } from './habits.js';
import { checkApart, columnName, keyColumnsOf } from './header.js';
import type { RowReader } from './table.js';

/** Gives JSON text, or undefined if the property is left out. */
type ReadCell = (cell: string) => string | undefined;

/** A dot nests, unless it leaves a name empty, as in `No.`. */
function pathOf(heading: string): Path {
  const names = namesIn(heading);
  return (names.includes('') ? [heading] : names).map(jsonProperty);
}

function valueReader({ guess }: ColumnGuess, { numbers }: ColumnHabits): ReadCell {
  const shape = guess.shape();
  if (shape === ScalarType.STRING)
    return (cell) => (cell === '' ? undefined : JSON.stringify(cell));
  return (cell) => {
    const bare = cell.trim();
    if (NOTHING.test(bare)) return undefined;
    return shape === ScalarType.BOOL ? String(readBoolean(bare)) : numbers.spell(bare, false);
  };
}

function cellReader(column: ColumnGuess, habits: ColumnHabits): ReadCell {
  const read = valueReader(column, habits);
  if (!column.isList) return read;
  return (cell) => {
    const items = splitItems(cell, habits.separator as string).map(read);
    if (items.length === 1 && items[0] === undefined) return undefined;
    return `[${items.map((item) => item ?? '""').join()}]`;
  };
}

/** @param guesses By the indexes of the columns that are stored. */
export function plainReader(
  schema: Schema,
  guesses: ReadonlyMap<number, ColumnGuess>,
  habits: readonly ColumnHabits[],
  headerLine: number,
): RowReader<JsonSource> {
  const columns = Array.from(guesses, ([index, column]) => {
    const path = pathOf(column.guess.path);
    const read = cellReader(column, habits[index]);
    return {
      index,
      name: columnName(index, column.guess.path),
      path,
      names: jsonNames(path),
      read,
    };
  });
  checkApart(columns, headerLine);
  const keyColumns = keyColumnsOf(keyPathsOf(schema), columns, headerLine);
  return {
    columns: [...guesses.keys()],
    read(cells, line) {
      const object = new JsonBuilder();
      for (const column of columns) {
        try {
          const text = column.read(cells[column.index] ?? '');
          if (text !== undefined) object.set(column.names, text);
          else if (keyColumns.includes(column)) throw new Error('The key is empty.');
        } catch (error) {
          throw new InputFault((error as Error).message, line, column.name);
        }
      }
      return { value: new JsonSource(object.text), line, column: keyColumns.at(0)?.name };
    },
  };
}
