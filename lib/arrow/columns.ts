// An export's columns, and their names and builders once any JSON among them has been surveyed.
import { concat } from '../query/compile/columns.js';
import { Content } from '../query/program.js';
import { Kind, type ValueType } from '../query/shape.js';
import {
  type Builder,
  BuilderKind,
  type Builders,
  Conversion,
  conversionWords,
  memberBuilders,
} from './builders.js';
import type { FieldTypes } from './field-types.js';
import { isStruct, jsonBuilder, jsonMembers, type Outline } from './json-types.js';

/** Of two columns with one name, the one with the later origin gets a `_` in front. */
export const enum Origin {
  /** The schema or the query. */
  Declared,
  /** A property of the JSON records. */
  Found,
  /** lmview, as with `key` and `count`. */
  Generated,
}

/** JSON values, whose type is yet to be found. */
export interface Untyped {
  /** The words that turn them into their JSON text, if they are not that. */
  readonly toSource?: Int32Array;
  /** For whole records: if all are objects, each name that this takes gets a column instead. */
  readonly spreads?: (name: string) => boolean;
}

export interface Column {
  readonly name: string;
  readonly origin: Origin;
  /** Its number among the values that the addon has for each row. */
  readonly input: number;
  readonly values: Builder | Untyped;
}

/** What one column comes to. */
type Part = Builders & { readonly origin: Origin };

const isUntyped = (values: Column['values']): values is Untyped => !('type' in values);

export const valuesOfType = (
  types: FieldTypes,
  type: ValueType,
  label: string,
): Column['values'] =>
  type.kind === Kind.Json
    ? { toSource: conversionWords(Conversion.JsonSource) }
    : types.ofValue(type, label);

/** For each column that needs a survey, the words of its builder. */
export const surveysOf = (columns: readonly Column[]): Int32Array[] =>
  columns.flatMap(({ input, values }) =>
    isUntyped(values) ? [concat([input], values.toSource ?? [], [BuilderKind.Survey])] : [],
  );

function buildersOf({ name, origin, values }: Column, nextOutline: () => Outline): Part {
  const only = ({ type, words }: Builder, before: ArrayLike<number> = []): Part => ({
    origin,
    fields: [{ name, type }],
    words: concat(before, words),
  });
  if (!isUntyped(values)) return only(values);
  const { toSource, spreads } = values;
  const outline = nextOutline();
  if (!spreads || !isStruct(outline)) return only(jsonBuilder(outline), toSource);
  const members = jsonMembers(outline).filter((member) => spreads(member.name));
  return { origin: Origin.Found, ...memberBuilders(Content.Json, members) };
}

/** @param outlines What the surveys have found, in their order. */
export function layOut(columns: readonly Column[], outlines: readonly Outline[]): Builders {
  let surveyed = 0;
  const parts = columns.map((column) => buildersOf(column, () => outlines[surveyed++]));
  const named = parts.flatMap(({ origin, fields }) => fields.map((each) => ({ ...each, origin })));
  const wanted = new Set(named.map(({ name }) => name));
  const taken = new Set<string>();
  for (const field of named.toSorted((a, b) => a.origin - b.origin)) {
    if (taken.has(field.name))
      while (wanted.has(field.name) || taken.has(field.name)) field.name = `_${field.name}`;
    taken.add(field.name);
  }
  return {
    fields: named.map(({ name, type }) => ({ name, type })),
    words: concat(...parts.flatMap(({ words }, i) => [[columns[i].input], words])),
  };
}
