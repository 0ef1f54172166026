// Rows of JSON that are stored as they are written, but for the space between tokens.
import { oneOf, type Options } from '../../command.js';
import { isBeyondDouble, JsonSource } from '../../json-source.js';
import { escapeControls } from '../../output.js';
import { keyPathsOf } from '../../schema/key-fields.js';
import type { Schema } from '../../schema/schema.js';
import { InputFault } from '../input/fault.js';
import { jsonObjects, type JsonText } from './objects.js';
import { hasEntryNames, parseRow } from './messages.js';
import type { Row } from '../input/row.js';

export async function* plainJsonRows(
  text: AsyncIterable<string>,
  schema: Schema,
  options: Options,
): AsyncGenerator<Iterable<Row<JsonSource>>> {
  const kind =
    options.rows === undefined ? undefined : oneOf('rows', options.rows, ['messages', 'entries']);
  const namesEntryPart = keyPathsOf(schema).some(([{ name }]) => /^(key|value)$/.test(name));
  const takesEntries = kind ? kind === 'entries' : !namesEntryPart;
  let hasWarned = false;

  function rowOf(source: JsonText): Row<JsonSource> {
    const { line, column } = source;
    const parsed = parseRow(source);
    const row = JsonSource.compacted(source.text);
    const [key, value] =
      takesEntries && 'key' in parsed ? [row.at(['key']), row.at(['value'])] : [];
    const isEntry = key && value && hasEntryNames(parsed, options) && (value.isObject || kind);
    if (!isEntry && kind === 'entries')
      throw new InputFault(
        'With --rows entries, each row must be {"key": …, "value": …}.',
        line,
        column,
      );
    const message = isEntry ? value : row;
    const long = hasWarned ? undefined : message.findNumberBeyondDouble();
    if (long !== undefined) {
      hasWarned = true;
      process.stderr.write(
        `lmview: Line ${line} has the number ${escapeControls(long.slice(0, 60))}. Such numbers are stored with all their digits, but conditions, totals and codec.json round them to doubles.\n`,
      );
    }
    if (!isEntry) return { message, line, column };
    const isLong = key.isNumber && isBeyondDouble(key.text);
    return { message, line, column, key: isLong ? key.text : parsed.key };
  }

  function* rowsOf(sources: readonly JsonText[]): Generator<Row<JsonSource>> {
    for (const source of sources) yield rowOf(source);
  }
  for await (const sources of jsonObjects(text)) yield rowsOf(sources);
}
