// From a column index's paths to the words that the file holds for it. src/index/columns/stored_columns.h
// says why each path becomes several columns.
import type { RegionCodec } from '../../codecs/codec.js';
import { ErrorPath } from '../error-path.js';
import type { JsonField } from '../json/fields.js';
import { Op } from '../program.js';
import type { Field, Shape } from '../shape.js';
import { concat, fieldsAlong, lastOf, listWordsOf, stepInto } from './columns.js';
import { arraysAlong, readIndexPaths } from './index-fields.js';
import { begin, shapeOf } from './records.js';

const MAX_COLUMNS = 256;
/** The most rows of a segment, in a small database and in a large one. */
const SEGMENT_ROWS = [2048, 16_384];

/** The fields of a message that are single values. */
function valuesIn(shape: Shape | undefined): Field[] {
  const fields = shape?.names?.().map((name) => shape.field(name) as Field) ?? [];
  return fields.filter(({ cardinality, type }) => cardinality === 'single' && type);
}

/** The paths that one stands for. A list of messages, or a map, stands for its items' own values. */
function expand(fields: readonly Field[], errorPath: ErrorPath): (readonly Field[])[] {
  if (fields.filter(({ cardinality }) => cardinality !== 'single').length > 1)
    throw errorPath.refuse('a column can go through only one list or map');
  const { cardinality, type, inner } = lastOf(fields);
  if (type) return [fields];
  if (cardinality === 'single') throw errorPath.refuse('it is a message. Name one of its fields');
  const value = cardinality === 'map' ? (inner?.field('value') as Field) : undefined;
  const withinValue =
    value && !value.type ? valuesIn(value.inner).map((field) => [value, field]) : [];
  return [[], ...valuesIn(inner).map((field) => [field]), ...withinValue].map((rest) => [
    ...fields,
    ...rest,
  ]);
}

/** The words of each stored column that a path needs, those that others depend on first. */
function storedFor(fields: readonly Field[]): Int32Array[] {
  const stored: Int32Array[] = [];
  let steps: Int32Array = new Int32Array(0);
  fields.forEach((field, i) => {
    const isSingle = field.cardinality === 'single';
    if (!isSingle) stored.push(concat([Op.Length], listWordsOf(fields.slice(0, i + 1))));
    if (i < fields.length - 1) {
      steps = concat(steps, isSingle ? field.enter : stepInto(field));
      if (isSingle) stored.push(concat(steps, [Op.End]));
    } else if (field.type) {
      stored.push(concat(steps, isSingle ? field.read : concat([Op.SomeValue], field.asValue)));
    }
  });
  return stored;
}

/** The same for JSON, where the path may end at a container, or meet an array at any of its names. */
function storedForJson(field: JsonField): Int32Array[] {
  const readsOf = ({ read, json }: JsonField): Int32Array[] => [read, json.readIsContainer];
  return arraysAlong(field).flatMap(({ array, length, step, rest }) => [
    ...readsOf(array),
    length,
    ...readsOf(rest).map((read) => concat(step, read)),
  ]);
}

export function compileColumns(codec: RegionCodec, paths: unknown, segmentRows?: number): Buffer {
  const shape = shapeOf(codec, 'columns');
  const errorPath = new ErrorPath('columns');
  const stored = new Map<string, Int32Array>();
  for (const path of readIndexPaths(paths, MAX_COLUMNS, errorPath)) {
    errorPath.within(path, () => {
      const fields = fieldsAlong(shape, path, errorPath, true);
      const needed = fields[0].json
        ? storedForJson(fields[0] as JsonField)
        : expand(fields, errorPath).flatMap(storedFor);
      for (const words of needed) stored.set(words.join(), words);
    });
  }
  const out = begin(codec);
  for (const words of stored.values()) out.putAll(concat([Op.Store], words));
  out.finish().putAll(segmentRows ? [segmentRows, segmentRows] : SEGMENT_ROWS);
  return Buffer.from(out.buffer, 0, 4 * out.size);
}
