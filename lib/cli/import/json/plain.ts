// Rows of JSON that are stored as they are written, but for the space between tokens.
import type { Options } from '../../command.js';
import { isBeyondDouble, JsonSource } from '../../json-source.js';
import { notice } from '../../output.js';
import { keyPathsOf } from '../../schema/key-fields.js';
import type { Schema } from '../../schema/schema.js';
import { InputFault } from '../input/fault.js';
import type { Row } from '../input/row.js';
import type { JsonText } from './objects.js';
import { hasEntryNames, parseRow, rowKind } from './row.js';

export function noteLongNumber(value: JsonSource, place: string): void {
  const long = value.findNumberBeyondDouble();
  if (long !== undefined)
    notice(
      `${place} has the number ${long.slice(0, 60)}. Such numbers are stored with all their digits, but conditions, totals and codec.json round them to doubles.`,
      'long number',
    );
}

export function plainRow(schema: Schema, options: Options): (source: JsonText) => Row<JsonSource> {
  const kind = rowKind(options);
  const namesEntryPart = keyPathsOf(schema).some(([{ name }]) => /^(key|value)$/.test(name));
  const takesEntries = kind ? kind === 'entries' : !namesEntryPart;
  return (source) => {
    const { line, column } = source;
    const parsed = parseRow(source);
    const row = JsonSource.compacted(source.text);
    const [key, inner] =
      takesEntries && 'key' in parsed ? [row.at(['key']), row.at(['value'])] : [];
    const isEntry = key && inner && hasEntryNames(parsed, options) && (inner.isObject || kind);
    if (!isEntry && kind === 'entries')
      throw new InputFault(
        'With --rows entries, each row must be {"key": …, "value": …}.',
        line,
        column,
      );
    const value = isEntry ? inner : row;
    noteLongNumber(value, `Line ${line}`);
    if (!isEntry) return { value, line, column };
    const isLong = key.isNumber && isBeyondDouble(key.text);
    return { value, line, column, key: isLong ? key.text : parsed.key };
  };
}
