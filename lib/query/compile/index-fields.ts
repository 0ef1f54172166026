// From an index's fields to the program that the file holds for it.
import type { RegionCodec } from '../../codecs/codec.js';
import { ErrorPath } from '../error-path.js';
import { Op } from '../program.js';
import { checkIsValue, fieldsAlong, lastOf } from './columns.js';
import { begin, shapeOf } from './records.js';

const MAX_FIELDS = 16;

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

export function compileIndex(codec: RegionCodec, paths: unknown): Buffer {
  const shape = shapeOf(codec, 'fields');
  const errorPath = new ErrorPath('fields');
  const out = begin(codec);
  let lists = 0;
  for (const path of readIndexPaths(paths, MAX_FIELDS, errorPath)) {
    errorPath.enter(path);
    out.put(Op.Key);
    const fields = fieldsAlong(shape, path, errorPath, true);
    if (fields.some(({ enter }) => enter[0] === (Op.AtKey as number)))
      throw errorPath.refuse('an index takes no path into a map');
    checkIsValue(lastOf(fields), errorPath, true);
    fields.forEach((field, step) => {
      const repeats = field.cardinality === 'list';
      if (repeats && ++lists > 1)
        throw errorPath.refuse('an index can go through only one repeated field, once');
      if (step < fields.length - 1) {
        out.put(repeats ? Op.SomeMessage : Op.Within);
        out.putAll(field.asMessage);
      } else {
        out.put(repeats ? Op.SomeValue : Op.Read);
        out.putAll(field.asValue);
      }
    });
    errorPath.leave();
  }
  return Buffer.from(out.buffer, 0, 4 * out.finish().size);
}
