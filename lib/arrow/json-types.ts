// The Arrow types of JSON values. They follow from a survey of just the values to export, and a place
// whose values have no type in common keeps their JSON text.
import { listWordsOf } from '../query/compile/columns.js';
import { JSON_ITEM, jsonField, readSourceAt } from '../query/json/fields.js';
import { Content } from '../query/program.js';
import {
  type Builder,
  Conversion,
  converting,
  listBuilder,
  type Member,
  plainBuilder,
  structBuilder,
} from './builders.js';

/** src/format/json/outline.h has the same numbers. */
const enum JsonKind {
  Boolean = 1,
  SafeInteger = 2,
  LongInteger = 4,
  Real = 8,
  String = 16,
  Array = 32,
  Object = 64,
}

/** What the values have at one place. */
export interface Outline {
  readonly kinds: number;
  readonly members: readonly (readonly [name: string, outline: Outline])[];
  readonly item?: Outline;
}

const isAll = ({ kinds }: Outline, among: number): boolean => kinds !== 0 && (kinds & ~among) === 0;

export const isStruct = (outline: Outline): boolean =>
  isAll(outline, JsonKind.Object) && outline.members.length > 0;

export const jsonMembers = ({ members }: Outline): Member[] =>
  members.map(([name, outline]) => ({
    name,
    column: readSourceAt(jsonField(name, [name]).json),
    builder: jsonBuilder(outline),
  }));

/** It takes values as they are written. */
export function jsonBuilder(outline: Outline): Builder {
  if (isAll(outline, JsonKind.Boolean))
    return converting(Conversion.JsonBoolean, plainBuilder('bool'));
  if (isAll(outline, JsonKind.SafeInteger | JsonKind.LongInteger))
    return converting(Conversion.JsonInteger, plainBuilder('int64'));
  if (isAll(outline, JsonKind.SafeInteger | JsonKind.Real))
    return converting(Conversion.JsonReal, plainBuilder('float64'));
  if (isAll(outline, JsonKind.String))
    return converting(Conversion.JsonString, plainBuilder('utf8'));
  if (isStruct(outline)) return structBuilder(Content.Json, jsonMembers(outline));
  if (!isAll(outline, JsonKind.Array)) return plainBuilder('json');
  const item = converting(Conversion.JsonNullToUnset, jsonBuilder(outline.item as Outline));
  return listBuilder('list', Content.Json, listWordsOf([JSON_ITEM]), item);
}
