// The places in JSON values, as queries see them. src/format/json/layout.h reads their descriptions.
import { encodeCanonical } from '../../views/encoding/utf8.js';
import { MAX_DEPTH } from '../error-path.js';
import { Content, Op, pastLimit, Program } from '../program.js';
import { type Field, JSON_VALUE, type JsonPlace, type Shape } from '../shape.js';

const enum Reading {
  Value,
  IsContainer,
  Items,
  Source,
}

const MAX_KNOWN_PATHS = 1024;
const WITHIN_ROW = new Int32Array(0);

/** `\.` is a dot within a name. Any other backslash stands for itself. */
export const namesIn = (path: string): string[] =>
  path.split(/(?<!\\)\./, MAX_DEPTH + 1).map((name) => name.replaceAll('\\.', '.'));

function describe(
  before: ArrayLike<number>,
  reading: Reading,
  names: readonly string[],
): Int32Array {
  const out = Program.begin(Content.Json);
  const words = out.apart(() => {
    out.putAll(before);
    out.putAll([reading, names.length]);
    for (const name of names) {
      out.checkRoom(name.length / 4);
      out.putRun(encodeCanonical(name));
    }
  });
  out.release();
  return words;
}

function valueAt(value: unknown, name: string): unknown {
  const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isObject && Object.hasOwn(value, name)
    ? (value as Record<string, unknown>)[name]
    : undefined;
}

export type JsonField = Field & { readonly json: JsonPlace };

export function jsonField(
  name: string,
  names: readonly string[],
  outside: Int32Array = WITHIN_ROW,
): JsonField {
  if (names.length > MAX_DEPTH) throw pastLimit(`${MAX_DEPTH} levels`);
  const reading = [...outside, Op.Read];
  return {
    name,
    cardinality: 'single',
    type: JSON_VALUE,
    inner: undefined,
    asValue: describe([], Reading.Value, names),
    asMessage: describe([], Reading.Items, names),
    read: describe(reading, Reading.Value, names),
    enter: outside,
    signature: JSON.stringify(names),
    json: { outside, names, readIsContainer: describe(reading, Reading.IsContainer, names) },
    ownedIn: (owner) => names.reduce(valueAt, owner),
  };
}

/** The step that reads what lies at a place as it is written. */
export const readSourceAt = ({ outside, names }: JsonPlace): Int32Array =>
  describe([...outside, Op.Read], Reading.Source, names);

/** The place at a path from another. */
export const fieldWithin = ({ json }: JsonField, path: string): JsonField =>
  jsonField(path, [...json.names, ...namesIn(path)], json.outside);

const known = new Map<string, JsonField>();

/** Every path is a field. Those of the first queries are worked out once. */
export const JSON_SHAPE: Shape = {
  field(path) {
    let field = known.get(path);
    if (field) return field;
    field = jsonField(path, namesIn(path));
    if (known.size < MAX_KNOWN_PATHS && path.length < 256) known.set(path, field);
    return field;
  },
  firstOf: () => undefined,
  whyNoField: () => '',
};

/** An item of an array, within a condition on that array. */
export const JSON_ITEM = jsonField('', []);
