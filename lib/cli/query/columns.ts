// Fields of ProtoJSON as the columns of a table.
import { isPlainMessage, kindOf, type Path, scalarOf } from '../schema/paths.js';
import {
  type DescField,
  type DescMessage,
  type JsonObject,
  type JsonValue,
  fromJson,
  ScalarType,
  toJson,
  wkt,
} from '../../vendor/descriptors.js';
import type { Cell } from './table.js';

/** Nested messages of a few levels are spread over columns, as `import` takes them. */
export function columnsOf(type: DescMessage, outer: readonly DescMessage[] = []): Path[] {
  return type.fields.flatMap((field): Path[] => {
    const inner =
      field.fieldKind === 'message' && isPlainMessage(field.message) ? field.message : undefined;
    if (
      !inner ||
      inner.fields.length === 0 ||
      outer.length === 2 ||
      [...outer, type].includes(inner)
    )
      return [[field]];
    return columnsOf(inner, [...outer, type]).map((rest) => [field, ...rest]);
  });
}

export function valueAt(object: JsonObject, path: Path): JsonValue | undefined {
  return path.reduce<JsonValue | undefined>(
    (owner, { jsonName }) =>
      typeof owner === 'object' && owner && !Array.isArray(owner) && Object.hasOwn(owner, jsonName)
        ? owner[jsonName]
        : undefined,
    object,
  );
}

/** The object with only these fields. */
export function pick(object: JsonObject, paths: readonly Path[]): JsonObject {
  const picked = Object.create(null) as JsonObject;
  for (const path of paths) {
    const value = valueAt(object, path);
    if (value === undefined) continue;
    const owner = path
      .slice(0, -1)
      .reduce(
        (outer, { jsonName }) =>
          (outer[jsonName] ??= Object.create(null) as JsonObject) as JsonObject,
        picked,
      );
    owner[path[path.length - 1].jsonName] = value;
  }
  return picked;
}

/** A total or a computed value, as ProtoJSON has it. */
export function toJsonValue(value: unknown, field?: DescField): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)))
    return String(value);
  if (typeof value === 'number') return field?.enum?.value[value]?.name ?? value;
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  return toJson(
    wkt.TimestampSchema,
    value instanceof Date
      ? fromJson(wkt.TimestampSchema, value.toISOString())
      : {
          $typeName: 'google.protobuf.Timestamp',
          ...(value as { seconds: bigint; nanos: number }),
        },
  );
}

/** The fewest digits that give this float. */
function floatText(value: number): string {
  for (let digits = 1; digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(value);
}

export function toCell(value: unknown, field?: DescField): Cell {
  const scalar = field && scalarOf(field);
  if (value === undefined || value === null) return '';
  if (Object.is(value, -0)) return { number: '-0' };
  if (typeof value === 'number')
    return { number: scalar === ScalarType.FLOAT ? floatText(value) : String(value) };
  if (typeof value !== 'string') return JSON.stringify(value);
  return kindOf(scalar) === 'long' || kindOf(scalar) === 'real' ? { number: value } : value;
}
