// Rows of ProtoJSON, or of the entries that `query` writes.
import { oneOf, type Options } from '../../command.js';
import { fieldNamed, isPlainMessage, kindOf, scalarOf, protoPath } from '../../schema/paths.js';
import type { Schema } from '../../schema/schema.js';
import {
  type DescField,
  type DescMessage,
  fromJson,
  type JsonObject,
  type JsonValue,
  type Message,
} from '../../../vendor/descriptors.js';
import { countLines, InputFault } from '../input/fault.js';
import { jsonObjects, type JsonText } from './objects.js';
import type { Row } from '../input/row.js';
import { checkJson } from './checks.js';
import { keyPathsOf } from '../../schema/key-fields.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const memberOf = (
  owner: JsonValue | undefined,
  { name, jsonName }: DescField,
): JsonValue | undefined => (isObject(owner) ? (owner[name] ?? owner[jsonName]) : undefined);

function faultAt({ text, line, column }: JsonText, offset: number, message: string): InputFault {
  const lineStart = text.lastIndexOf('\n', offset - 1) + 1;
  return new InputFault(
    message,
    line + countLines(text, offset),
    lineStart > 0 ? offset - lineStart + 1 : column + offset,
  );
}

/** The same, with every number as a string of its digits, if some number has too many for a double. */
export function withDigits(text: string): JsonValue | undefined {
  if (!/[:,[]\s*-?\d{16}/.test(text)) return undefined;
  return JSON.parse(
    text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : `"${token}"`)),
  ) as JsonValue;
}

/** Gives 64-bit fields their digits. */
export function exactValue(
  field: DescField,
  value: JsonValue,
  digits: JsonValue,
  isItem = false,
): JsonValue {
  if (typeof value !== 'object' || value === null) {
    const isLong =
      typeof value === 'number' &&
      kindOf(scalarOf(field)) === 'long' &&
      /^-?\d+$/.test(digits as string);
    return isLong ? digits : value;
  }
  if (!isItem && (field.fieldKind === 'list' || field.fieldKind === 'map')) {
    const items = value as JsonObject;
    for (const key of Object.keys(items))
      items[key] = exactValue(field, items[key], (digits as JsonObject)[key], true);
  } else if (isPlainMessage(field.message) && isObject(value)) {
    restoreDigits(field.message, value, digits as JsonObject);
  }
  return value;
}

function restoreDigits(type: DescMessage, object: JsonObject, digits: JsonObject): void {
  for (const name of Object.keys(object)) {
    const field = fieldNamed(type, name);
    if (field) object[name] = exactValue(field, object[name], digits[name]);
  }
}

export class JsonReader {
  constructor(
    private readonly schema: Schema,
    private readonly options: Options,
  ) {}

  /** On a fault, calls `refuse` with the first of `parts` that is refused alone. */
  toMessage<Part>(
    object: JsonObject,
    parts: () => [Part, JsonObject][],
    refuse: (part: Part | undefined, cause: string) => Error,
  ): Message {
    try {
      return this.parse(object);
    } catch (error) {
      const fails = ([, alone]: [Part, JsonObject]): boolean => {
        try {
          return !this.parse(alone);
        } catch {
          return true;
        }
      };
      const cause = (error as Error).message.replace(
        /^cannot decode (field |message )?(\S+) from JSON/,
        '$2',
      );
      throw refuse(
        parts().find(fails)?.[0],
        `${cause}.${cause.endsWith('is unknown') ? ' To leave it out, pass --skip-unknown.' : ''}`,
      );
    }
  }

  private parse(object: JsonObject): Message {
    const { type, registry } = this.schema;
    checkJson(type, object, this.options['skip-unknown'] ?? false);
    return fromJson(type, object, { registry });
  }
}

export function parseRow(source: JsonText): JsonObject {
  try {
    return JSON.parse(source.text) as JsonObject;
  } catch (error) {
    const { message } = error as Error;
    const near = /^Unexpected token '(.)', (?:\.\.\.)?"(.*)"(?:\.\.\.)? is not/s.exec(message);
    const offset = near
      ? source.text.indexOf(near[2]) + (message.includes('..."') ? 10 : near[2].indexOf(near[1]))
      : Number(/at position (\d+)/.exec(message)?.[1] ?? 0);
    throw faultAt(
      source,
      Math.max(offset, 0),
      `This is not JSON: ${message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, '')}.`,
    );
  }
}

/** Whether it has the properties of a line that `query` prints, and no others. A score may be data. */
export function hasEntryNames(row: object, { rows }: Options): boolean {
  const names = Object.keys(row).filter((name) => name !== 'score' || rows !== 'entries');
  return names.length === 2 && 'key' in row && 'value' in row;
}

function isEntry(row: JsonObject, { type }: Schema, options: Options, source: JsonText): boolean {
  const fits = hasEntryNames(row, options) && isObject(row.value);
  if (options.rows !== undefined) {
    if (oneOf('rows', options.rows, ['messages', 'entries']) === 'messages') return false;
    if (fits) return true;
    throw faultAt(source, 0, 'With --rows entries, each row must be {"key": …, "value": {…}}.');
  }
  const value = fits && fieldNamed(type, 'key') && fieldNamed(type, 'value');
  if (!value || (value.fieldKind !== 'map' && value.fieldKind !== 'message')) return fits;
  throw faultAt(
    source,
    0,
    `This could be a ${type.typeName}, or an entry that holds one. Pass --rows messages or --rows entries.`,
  );
}

export async function* jsonRows(
  text: AsyncIterable<string>,
  schema: Schema,
  options: Options,
): AsyncGenerator<Iterable<Row>> {
  const reader = new JsonReader(schema, options);
  const keyPaths = options['zero-key'] ? [] : keyPathsOf(schema);
  function* rowsOf(sources: readonly JsonText[]): Generator<Row> {
    for (const source of sources) {
      const row = parseRow(source);
      const entry = isEntry(row, schema, options, source);
      const object = entry ? (row.value as JsonObject) : row;
      const digits = withDigits(source.text) as JsonObject | undefined;
      if (digits) restoreDigits(schema.type, object, entry ? (digits.value as JsonObject) : digits);
      const message = reader.toMessage(
        object,
        () => Object.keys(object).map((name) => [name, { [name]: object[name] }]),
        (name, cause) =>
          faultAt(
            source,
            Math.max(name === undefined ? 0 : source.text.indexOf(`${JSON.stringify(name)}:`), 0),
            cause,
          ),
      );
      const absent = keyPaths.find(
        (path) => (path.reduce<JsonValue | undefined>(memberOf, object) ?? null) === null,
      );
      if (absent)
        throw faultAt(
          source,
          0,
          `It has no ${protoPath(absent)}, which is its key. If that stands for 0, pass --zero-key.`,
        );
      const key =
        digits && typeof row.key === 'number' && !Number.isSafeInteger(row.key)
          ? digits.key
          : row.key;
      yield { message, line: source.line, column: source.column, key: entry ? key : undefined };
    }
  }
  for await (const sources of jsonObjects(text)) yield rowsOf(sources);
}
