// From an index's fields to the program that the file holds for it.
import type { RegionCodec } from '../../codecs/codec.js';
import { ErrorPath } from '../error-path.js';
import { JSON_SHAPE, jsonField, type JsonField } from '../json/fields.js';
import { Op, type Program } from '../program.js';
import { type Field, isNumber, Kind, type Shape } from '../shape.js';
import { checkIsValue, columnAt, concat, fieldsAlong, lastOf } from './columns.js';
import { begin, shapeOf } from './records.js';

const MAX_FIELDS = 16;
const MAX_NAMES = 255;

export function readIndexPaths(given: unknown, most: number, errorPath: ErrorPath): string[] {
  const isList = Array.isArray(given) && given.length > 0 && given.length <= most;
  if (!isList) throw errorPath.expected(`an array of 1 to ${most} paths`, given ?? null);
  const paths = new Set<string>();
  for (const path of given as unknown[]) {
    if (typeof path !== 'string') throw errorPath.expected('an array of paths', given);
    if (paths.has(path)) throw errorPath.within(path, () => errorPath.refuse('it comes twice'));
    paths.add(path);
  }
  return [...paths];
}

interface ArrayOnPath {
  readonly array: JsonField;
  readonly length: Int32Array;
  /** To each of its items, and the rest of the path from there. */
  readonly step: Int32Array;
  readonly rest: JsonField;
}

/** A JSON path may meet an array at each of its names. */
export function arraysAlong({ json: { names } }: JsonField): ArrayOnPath[] {
  return names.map((_, i) => {
    const array = jsonField('', names.slice(0, i + 1));
    return {
      array,
      length: concat([Op.Length, Op.Items], array.asMessage),
      step: concat([Op.SomeMessage], array.asMessage),
      rest: jsonField('', names.slice(i + 1)),
    };
  });
}

/** src/index/tree/key_layout.h says what the stored columns and the words after the program are for. */
function putJsonKeys(out: Program, paths: readonly string[], errorPath: ErrorPath): void {
  const fields = paths.map((path) => JSON_SHAPE.field(path) as JsonField);
  const arrays = fields.flatMap((field, number) =>
    arraysAlong(field).map((array) => ({ ...array, number })),
  );
  if (arrays.length > MAX_NAMES)
    throw errorPath.refuse(`its paths have more than ${MAX_NAMES} names in all`);
  for (const { read } of fields) out.putAll(concat([Op.Key], read));
  for (const { length, step, rest } of arrays)
    out.putAll(concat([Op.Store], length, [Op.Store], step, rest.read));
  out.finish().putAll(arrays.map(({ number }) => number));
}

export interface TreeIndex {
  readonly words: Buffer;
  /** Whether a release that knows only version 1 of the catalog can keep it. */
  readonly suitsVersion1: boolean;
}

export function compileIndex(codec: RegionCodec, given: unknown, ignoresCase: boolean): TreeIndex {
  const shape = shapeOf(codec, 'fields');
  const errorPath = new ErrorPath('fields');
  const paths = readIndexPaths(given, MAX_FIELDS, errorPath);
  const out = begin(codec);
  if (ignoresCase) out.put(Op.Insensitive);
  const finish = (suitsVersion1: boolean): TreeIndex => ({
    words: Buffer.from(out.buffer, 0, 4 * out.size),
    suitsVersion1,
  });
  if (shape === JSON_SHAPE) return (putJsonKeys(out, paths, errorPath), finish(false));
  const fields = putKeys(out, shape, paths, errorPath);
  if (ignoresCase && !fields.some(({ type }) => type?.kind === Kind.Text))
    throw new ErrorPath('mode').refuse('none of the fields is a string');
  return finish(!ignoresCase && !fields.some(isInMap));
}

const isInMap = ({ enter }: Field): boolean => enter[0] === (Op.AtKey as number);

/** The words that follow those of an index whose records expire: the unit, and the lifetime. */
export function compileExpiry(
  codec: RegionCodec,
  paths: readonly string[],
  expireAfter: number,
  unit: unknown,
): Buffer {
  const refuse = (reason: string): Error => new ErrorPath('expireAfter').refuse(reason);
  if (paths.length > 1) throw refuse('it takes an index on one field');
  if (unit !== undefined && unit !== 's' && unit !== 'ms')
    throw new ErrorPath('unit').expected("'s' or 'ms'", unit);
  const shape = shapeOf(codec, 'fields');
  const { type } = columnAt(shape, 'fields', paths[0]);
  const isCount = isNumber(type) && !type.enumeration;
  if (!isCount && ![Kind.Timestamp, Kind.Text, Kind.Json].includes(type.kind))
    throw refuse('it takes a Timestamp, RFC 3339 text, or a number with a unit');
  if (isCount && unit === undefined) throw refuse("a number needs unit: 's' or 'ms'");
  if (!isCount && type.kind !== Kind.Json && unit !== undefined)
    throw refuse('only a number takes a unit');
  // An index cannot tell a default from a stored value, and would delete the records that have none.
  const { fallback } = lastOf(fieldsAlong(shape, paths[0], new ErrorPath('fields')));
  if (fallback)
    throw refuse('it takes no field with a custom default, which would make unset times expire');
  const words = Buffer.alloc(12);
  words.writeUInt32LE(unit === 's' ? 1000 : unit === 'ms' ? 1 : 0);
  words.writeBigUInt64LE(BigInt(expireAfter), 4);
  return words;
}

/** Gives all the fields along the paths. */
function putKeys(
  out: Program,
  shape: Shape,
  paths: readonly string[],
  errorPath: ErrorPath,
): Field[] {
  let lists = 0;
  const all = paths.flatMap((path) => {
    errorPath.enter(path);
    out.put(Op.Key);
    const fields = fieldsAlong(shape, path, errorPath, true);
    checkIsValue(lastOf(fields), errorPath, true);
    fields.forEach((field, step) => {
      const isLast = step === fields.length - 1;
      if (field.cardinality === 'single') return out.putAll(isLast ? field.read : field.enter);
      if (++lists > 1)
        throw errorPath.refuse('an index can go through only one repeated field, once');
      out.put(isLast ? Op.SomeValue : Op.SomeMessage);
      out.putAll(isLast ? field.asValue : field.asMessage);
    });
    errorPath.leave();
    return fields;
  });
  out.finish();
  return all;
}
