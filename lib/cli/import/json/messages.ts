// Rows of ProtoJSON, or of the entries that `query` writes.
import type { Options } from '../../command.js';
import { type Fields, getField } from '../../schema/fields.js';
import { keyPathsOf } from '../../schema/key-fields.js';
import { fieldNamed, type Path, protoPath } from '../../schema/paths.js';
import type { Schema } from '../../schema/schema.js';
import type { DescMessage } from '../../../vendor/descriptors.js';
import type { Row } from '../input/row.js';
import { type Datum, Digits } from '../values/datum.js';
import { type Converter, MemberFault } from '../values/messages.js';
import { datumOfJson } from '../values/parse-json.js';
import type { JsonText } from './objects.js';
import { faultAt, hasEntryNames, parseRow, rowKind } from './row.js';

type Members = Map<string, Datum>;

/**
 * The object that a row holds, and its key if it is an entry.
 *
 * @param type Undefined while it is inferred.
 */
export function unpackRow(
  source: JsonText,
  options: Options,
  type: DescMessage | undefined,
): { object: Members; key?: unknown } {
  const parsed = parseRow(source);
  let row: Members;
  try {
    row = datumOfJson(source.text) as Members;
  } catch (error) {
    throw faultAt(source, 0, (error as Error).message);
  }
  const [key, value, kind] = [row.get('key'), row.get('value'), rowKind(options)];
  if (kind === 'messages') return { object: row };
  if (!(value instanceof Map && hasEntryNames(parsed, options))) {
    if (!kind) return { object: row };
    throw faultAt(source, 0, 'With --rows entries, each row must be {"key": …, "value": {…}}.');
  }
  const field = !kind && type && fieldNamed(type, 'key') && fieldNamed(type, 'value');
  if (field && (field.fieldKind === 'map' || field.fieldKind === 'message'))
    throw faultAt(
      source,
      0,
      `This could be a ${type.typeName}, or an entry that holds one. Pass --rows messages or --rows entries.`,
    );
  const isLong = key instanceof Digits && !Number.isSafeInteger(parsed.key);
  return { object: value, key: isLong ? key.text : parsed.key };
}

const isGiven = (message: Fields, path: Path): boolean =>
  path.reduce<unknown>(
    (owner, field) => (owner ? (getField(owner as Fields, field) ?? null) : null),
    message,
  ) !== null;

export function messageRow(
  schema: Schema,
  converter: Converter,
  options: Options,
): (source: JsonText) => Row<Fields> {
  const keyPaths = options['zero-key'] ? [] : keyPathsOf(schema);
  return (source) => {
    const { object, key } = unpackRow(source, options, schema.type);
    let value: Fields;
    try {
      value = converter.message(schema.type, object);
    } catch (error) {
      const member = error instanceof MemberFault && `${JSON.stringify(error.names[0])}:`;
      const offset = member ? Math.max(source.text.indexOf(member), 0) : 0;
      throw faultAt(source, offset, (error as Error).message);
    }
    const absent = keyPaths.find((path) => !isGiven(value, path));
    if (absent)
      throw faultAt(
        source,
        0,
        `It has no ${protoPath(absent)}, which is its key. If that stands for 0, pass --zero-key.`,
      );
    return { value, line: source.line, column: source.column, key };
  };
}
