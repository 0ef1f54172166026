// From a query's options to a program.
import { cached } from '../util/cached.js';
import type { RegionCodec } from '../codecs/codec.js';
import { LmviewError } from '../errors.js';
import type { MessageSchema } from '../schema/schema.js';
import { isPlain, MAX_DEPTH, ErrorPath } from './error-path.js';
import { Content, Measure, Op, pastLimit, Program } from './program.js';
import { shapeOfMessage } from './protobuf-fields.js';
import { type Field, Kind, type Shape, valueType, type ValueType } from './shape.js';
import type { Column, TotalsShape } from './totals.js';
import { putWhere } from './where.js';

const MAX_PATHS = 32;
const TEXT = valueType(Kind.Text);
const BYTES = valueType(Kind.Bytes);
const REAL = valueType(Kind.Real);
const WIDE_INTEGER = valueType(Kind.WideInteger);
const CONTENTS = {
  utf8: Content.Utf8,
  latin1: Content.Latin1,
  utf16: Content.Utf16,
  bytes: Content.Bytes,
};

function unsupported(option: string): LmviewError {
  return new LmviewError(
    'ERR_UNSUPPORTED',
    `${option} needs values that the addon can read: those of message(), codec.bytes or a text codec. ` +
      'The codec must come from the same copy of lmview as the env, which a bundle can undo.',
  );
}

export function begin({ holds, compression }: RegionCodec, where: unknown): Program {
  const out = Program.begin(typeof holds === 'string' ? CONTENTS[holds] : Content.Message);
  if (compression) {
    out.put(Op.Compressed);
    out.put(compression.dictionary ? 1 : 0);
    if (compression.dictionary) out.putRun(compression.dictionary);
  }
  if (where === undefined) return out;
  if (holds === undefined) throw unsupported('where');
  putWhere(
    out,
    typeof holds === 'object'
      ? shapeOfMessage(holds as MessageSchema)
      : holds === 'bytes'
        ? BYTES
        : TEXT,
    where,
  );
  return out;
}

export function shapeOf({ holds }: RegionCodec, option: string): Shape {
  if (holds === undefined) throw unsupported(option);
  if (typeof holds === 'string')
    throw new ErrorPath(option).refuse("this database's values have no fields");
  return shapeOfMessage(holds as MessageSchema);
}

/** The fields that a path to a value goes through. */
export function resolvePath(
  shape: Shape,
  path: string,
  errorPath: ErrorPath,
  throughLists = false,
): Field[] {
  const fields: Field[] = [];
  const isAllowed = ({ cardinality }: Field): boolean =>
    cardinality === 'single' || (throughLists && cardinality === 'list');
  let last: Field | undefined;
  while (!(last = shape.field(path))) {
    const outer = shape.firstOf(path);
    if (!outer?.inner || !isAllowed(outer)) throw errorPath.refuse(shape.whyNoField(path));
    if (fields.push(outer) === MAX_DEPTH) throw pastLimit(`${MAX_DEPTH} levels`);
    shape = outer.inner;
    path = path.slice(outer.name.length + 1);
  }
  if (!isAllowed(last)) throw errorPath.refuse(`it is a ${last.cardinality}, and no single value`);
  if (!last.type) throw errorPath.refuse('it is a message. Name one of its fields');
  fields.push(last);
  return fields;
}

const MAX_KNOWN_PATHS = 1024;
const columnsOf = cached<Shape, Map<string, Column>>(() => new Map());

/** A path to one value. Those of the first queries are worked out once. */
function columnAt(codec: RegionCodec, option: string, path: string): Column {
  const shape = shapeOf(codec, option);
  const columns = columnsOf(shape);
  const known = columns.get(path);
  if (known) return known;
  const errorPath = new ErrorPath(option);
  errorPath.enter(path);
  const fields = resolvePath(shape, path, errorPath);
  const field = fields[fields.length - 1];
  const steps = fields.slice(0, -1).flatMap(({ asMessage }) => [Op.Within, ...asMessage]);
  const words = Int32Array.from([...steps, Op.Read, ...field.asValue]);
  const column = {
    path,
    type: field.type as ValueType,
    words,
    signature: fields.map((each) => each.signature).join(''),
  };
  if (columns.size < MAX_KNOWN_PATHS) columns.set(path, column);
  return column;
}

function putOrder(out: Program, codec: RegionCodec, orderBy: unknown): void {
  const parts: unknown[] = Array.isArray(orderBy) ? orderBy : [orderBy];
  let count = 0;
  if (parts.length > MAX_PATHS) throw pastLimit(`${MAX_PATHS} paths in orderBy`);
  for (const part of parts) {
    if (!isPlain(part)) throw new ErrorPath('orderBy').expected("{ path: 'asc' or 'desc' }", part);
    for (const path in part) {
      const direction = part[path];
      if (++count > MAX_PATHS) throw pastLimit(`${MAX_PATHS} paths in orderBy`);
      const { words, signature } = columnAt(codec, 'orderBy', path);
      if (direction !== 'asc' && direction !== 'desc') {
        throw new ErrorPath(`orderBy.${path}`).expected("'asc' or 'desc'", direction);
      }
      out.put(Op.Sort);
      out.put(direction === 'desc' ? 1 : 0);
      out.putAll(words);
      out.order += signature + direction;
    }
  }
}

export function compileSearch(codec: RegionCodec, where: unknown, orderBy: unknown): Program {
  const out = begin(codec, where);
  if (orderBy !== undefined) putOrder(out, codec, orderBy);
  return out.finish();
}

/** The measure that the addon takes of a column, and the type of its result. */
function measureOf(measure: Measure, { path, type }: Column, option: string): [Measure, ValueType] {
  if (measure >= Measure.Min) return [measure, type];
  if (type.kind > Kind.Real) throw new ErrorPath(`${option}.${path}`).refuse('it is no number');
  const isWide = measure === Measure.Sum && typeof type.most === 'bigint';
  return isWide ? [Measure.WideSum, WIDE_INTEGER] : [measure, REAL];
}

/** Writes the columns of one option, if it is given. Without a measure, they are to group by. */
function putColumns(
  out: Program,
  codec: RegionCodec,
  option: string,
  given: unknown,
  measure?: Measure,
): Column[] | undefined {
  if (given === undefined) return undefined;
  if (!Array.isArray(given)) throw new ErrorPath(option).expected('an array of paths', given);
  const columns: Column[] = [];
  for (const path of given as unknown[]) {
    if (typeof path !== 'string') throw new ErrorPath(option).expected('an array of paths', given);
    const column = columnAt(codec, option, path);
    const [measured, type] =
      measure === undefined ? [undefined, column.type] : measureOf(measure, column, option);
    if (columns.push({ ...column, type }) > MAX_PATHS)
      throw pastLimit(`${MAX_PATHS} paths in ${option}`);
    out.put(measured === undefined ? Op.Group : Op.Measure);
    if (measured !== undefined) out.put(measured);
    out.putAll(column.words);
  }
  return columns;
}

/** Also gives what a `TotalsReader` needs to read its result. */
export function compileAggregate(
  codec: RegionCodec,
  query: Record<string, unknown>,
): TotalsShape & { program: Program } {
  const out = begin(codec, query.where);
  return {
    groupBy: putColumns(out, codec, 'groupBy', query.groupBy),
    sum: putColumns(out, codec, 'sum', query.sum, Measure.Sum),
    avg: putColumns(out, codec, 'avg', query.avg, Measure.Average),
    min: putColumns(out, codec, 'min', query.min, Measure.Min),
    max: putColumns(out, codec, 'max', query.max, Measure.Max),
    program: out.finish(),
  };
}
