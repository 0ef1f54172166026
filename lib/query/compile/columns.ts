// From a path to the fields that it goes through, and to a column.
import { cached } from '../../util/cached.js';
import { ErrorPath, isPlain, MAX_DEPTH } from '../error-path.js';
import { keyOf } from '../map-paths.js';
import { Func, Op, pastLimit, type Program } from '../program.js';
import { type Column, type Field, Kind, type Shape, type ValueType } from '../shape.js';

export const MAX_PATHS = 32;
const MAX_KNOWN_PATHS = 1024;

/** The last field may be of any kind. */
export function fieldsAlong(
  shape: Shape,
  path: string,
  errorPath: ErrorPath,
  throughLists = false,
): Field[] {
  const fields: Field[] = [];
  let last: Field | undefined;
  while (!(last = shape.field(path))) {
    const outer = shape.firstOf(path);
    if (!outer?.inner || (outer.cardinality !== 'single' && !throughLists))
      throw errorPath.refuse(shape.whyNoField(path));
    if (fields.push(outer) === MAX_DEPTH) throw pastLimit(`${MAX_DEPTH} levels`);
    shape = outer.inner;
    path = path.slice(outer.name.length + 1);
  }
  return [...fields, last];
}

export const lastOf = (fields: readonly Field[]): Field => fields[fields.length - 1];
export const signatureOf = (fields: readonly Field[]): string =>
  fields.map((each) => each.signature).join('');

export const protoPathOf = (fields: readonly Field[]): string =>
  fields.map(({ name, protoName = name }) => protoName).join('.');

export function concat(...parts: readonly ArrayLike<number>[]): Int32Array {
  const words = new Int32Array(parts.reduce((size, part) => size + part.length, 0));
  parts.reduce((at: number, part) => (words.set(part, at), at + part.length), 0);
  return words;
}

export const stepsTo = (fields: readonly Field[]): Int32Array[] =>
  fields.slice(0, -1).map(({ enter }) => enter);

export function checkIsValue(
  { cardinality, type }: Field,
  errorPath: ErrorPath,
  mayBeList = false,
): void {
  if (cardinality === 'map' || (cardinality === 'list' && !mayBeList))
    throw errorPath.refuse(`it is a ${cardinality}, and no single value`);
  if (!type) throw errorPath.refuse('it is a message. Name one of its fields');
}

export function columnOf(fields: readonly Field[], errorPath: ErrorPath): Column {
  const last = lastOf(fields);
  checkIsValue(last, errorPath);
  return {
    type: last.type as Column['type'],
    words: concat(...stepsTo(fields), last.read),
    signature: signatureOf(fields),
  };
}

/** The number or the text that a JSON value is, if it is one. Any other column stays as it is. */
export function ofType(type: ValueType, column: Column): Column {
  if (column.type.kind !== Kind.Json) return column;
  const func = type.kind === Kind.Text ? Func.TextOf : Func.NumberOf;
  return {
    type,
    words: concat([Op.Call, func, 0, 0, 1], column.words),
    signature: `${func}(${column.signature})`,
  };
}

/** The step from a list or a map to each of its messages. */
export const stepInto = (list: Field): Int32Array =>
  list.cardinality === 'map'
    ? concat([Op.SomeEntry], list.asMessage, keyOf(list).asValue)
    : concat([Op.SomeMessage], list.asMessage);

/** The steps to the items of a list or a map. */
export function listWordsOf(fields: readonly Field[]): Int32Array {
  const list = lastOf(fields);
  if (list.json) return concat(...stepsTo(fields), list.json.outside, [Op.Items], list.asMessage);
  const items =
    list.cardinality === 'map'
      ? [[Op.Entries], list.asMessage, keyOf(list).asValue]
      : list.type
        ? [[Op.SomeValue], list.asValue]
        : [[Op.Items], list.asMessage];
  return concat(...stepsTo(fields), ...items);
}

const columnsOf = cached<Shape, Map<string, Column>>(() => new Map());

/** A path to one value. Those of the first queries are worked out once. */
export function columnAt(shape: Shape, option: string, path: string): Column {
  const columns = columnsOf(shape);
  const known = columns.get(path);
  if (known) return known;
  const errorPath = new ErrorPath(option);
  errorPath.enter(path);
  const column = columnOf(fieldsAlong(shape, path, errorPath), errorPath);
  if (columns.size < MAX_KNOWN_PATHS && path.length < 256) columns.set(path, column);
  return column;
}

export function readPaths(option: string, given: unknown, most = MAX_PATHS): string[] {
  if (!Array.isArray(given)) throw new ErrorPath(option).expected('an array of paths', given);
  const paths: string[] = [];
  for (const path of given as unknown[]) {
    if (typeof path !== 'string') throw new ErrorPath(option).expected('an array of paths', given);
    if (paths.push(path) > most) throw pastLimit(`${most} paths in ${option}`);
  }
  return paths;
}

/** Gives what it sorts by, as `Program.order` has it. The shape is asked for only if there is a path. */
export function putOrder(
  out: Program,
  shapeFor: (option: string) => Shape,
  orderBy: unknown,
  option = 'orderBy',
): string {
  const parts: unknown[] = Array.isArray(orderBy) ? orderBy : [orderBy];
  let count = 0;
  let order = '';
  if (parts.length > MAX_PATHS) throw pastLimit(`${MAX_PATHS} paths in ${option}`);
  for (const part of parts) {
    if (!isPlain(part)) throw new ErrorPath(option).expected("{ path: 'asc' or 'desc' }", part);
    for (const path in part) {
      const direction = part[path];
      if (++count > MAX_PATHS) throw pastLimit(`${MAX_PATHS} paths in ${option}`);
      const { words, signature } = columnAt(shapeFor(option), option, path);
      if (direction !== 'asc' && direction !== 'desc') {
        throw new ErrorPath(`${option}.${path}`).expected("'asc' or 'desc'", direction);
      }
      out.put(Op.Sort);
      out.put(direction === 'desc' ? 1 : 0);
      out.putAll(words);
      order += signature + direction;
    }
  }
  return order;
}
