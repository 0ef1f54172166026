// From a query's options to a program.
import type { RegionCodec } from '../codecs/codec.js';
import { LmviewError } from '../errors.js';
import type { MessageSchema } from '../schema/schema.js';
import { findField, Kind, type QueryField, splitPath, valueType, whyNoField } from './fields.js';
import { isPlain, MAX_DEPTH, Place } from './place.js';
import { Content, Measure, Op, pastLimit, Program } from './program.js';
import type { Column, TotalsShape } from './totals.js';
import { putWhere } from './where.js';

const MAX_PATHS = 32;
const TEXT = valueType(Kind.Text);
const BYTES = valueType(Kind.Bytes);
const CONTENTS = {
  utf8: Content.Utf8,
  latin1: Content.Latin1,
  utf16: Content.Utf16,
  bytes: Content.Bytes,
};
const MEASURES = { sum: Measure.Sum, avg: Measure.Sum, min: Measure.Min, max: Measure.Max };

function unsupported(option: string): LmviewError {
  return new LmviewError(
    'ERR_UNSUPPORTED',
    `${option} needs values that the addon can read: those of message(), codec.bytes or a text codec.`,
  );
}

function begin({ holds }: RegionCodec, where: unknown): Program {
  const out = Program.begin(typeof holds === 'string' ? CONTENTS[holds] : Content.Message);
  if (where === undefined) return out;
  if (holds === undefined) throw unsupported('where');
  putWhere(
    out,
    typeof holds === 'object' ? (holds as MessageSchema) : holds === 'bytes' ? BYTES : TEXT,
    where,
  );
  return out;
}

function schemaOf({ holds }: RegionCodec, option: string, place: Place): MessageSchema {
  if (holds === undefined) throw unsupported(option);
  if (typeof holds === 'string') throw place.refuse("this database's values have no fields");
  return holds as MessageSchema;
}

/** The fields that a path to one value goes through. */
export function resolvePath(schema: MessageSchema, path: string, place: Place): QueryField[] {
  const fields: QueryField[] = [];
  let last: QueryField | undefined;
  while (!(last = findField(schema, path))) {
    const split = splitPath(schema, path);
    if (!split) throw place.refuse(whyNoField(schema, path));
    if (fields.push(split[0]) === MAX_DEPTH) throw pastLimit(`${MAX_DEPTH} levels`);
    schema = split[0].message as MessageSchema;
    path = split[1];
  }
  if (last.schema.kind !== 'single')
    throw place.refuse(`it is a ${last.schema.kind}, and no single value`);
  if (!last.type) throw place.refuse('it is a message. Name one of its fields');
  fields.push(last);
  return fields;
}

function putPath(out: Program, fields: readonly QueryField[]): void {
  for (let i = 0; i < fields.length; i++) {
    const isLast = i === fields.length - 1;
    out.put(isLast ? Op.Read : Op.Within);
    out.putAll(isLast ? fields[i].asValue : fields[i].asMessage);
  }
}

function putOrder(out: Program, codec: RegionCodec, orderBy: unknown): void {
  const place = new Place('orderBy');
  const parts: unknown[] = Array.isArray(orderBy) ? orderBy : [orderBy];
  let count = 0;
  for (const part of parts) {
    place.countCondition();
    if (!isPlain(part)) throw place.expected("{ path: 'asc' or 'desc' }", part);
    for (const path in part) {
      const direction = part[path];
      place.enter(path);
      if (++count > MAX_PATHS) throw pastLimit(`${MAX_PATHS} paths in orderBy`);
      const fields = resolvePath(schemaOf(codec, 'orderBy', place), path, place);
      if (direction !== 'asc' && direction !== 'desc')
        throw place.expected("'asc' or 'desc'", direction);
      out.put(Op.Sort);
      out.put(direction === 'desc' ? 1 : 0);
      putPath(out, fields);
      for (const field of fields) out.order += field.signature;
      out.order += direction;
      place.leave();
    }
  }
}

export function compileSearch(codec: RegionCodec, where: unknown, orderBy: unknown): Program {
  const out = begin(codec, where);
  if (orderBy !== undefined) putOrder(out, codec, orderBy);
  return out.finish();
}

function columnsOf(codec: RegionCodec, option: string, given: unknown): [Column, QueryField[]][] {
  const place = new Place(option);
  if (!Array.isArray(given)) throw place.expected('an array of paths', given);
  if (given.length > MAX_PATHS) throw pastLimit(`${MAX_PATHS} paths in ${option}`);
  return Array.from(given, (path: unknown) => {
    if (typeof path !== 'string') throw place.expected('an array of paths', given);
    place.enter(path);
    const fields = resolvePath(schemaOf(codec, option, place), path, place);
    const field = fields[fields.length - 1];
    const adds = option === 'sum' || option === 'avg';
    if (adds && field.type?.kind !== Kind.Integer && field.type?.kind !== Kind.Real) {
      throw place.refuse('it is no number');
    }
    place.leave();
    return [{ path, field }, fields];
  });
}

/** Also gives what `readTotals` needs to read its result. */
export function compileAggregate(
  codec: RegionCodec,
  query: Record<string, unknown>,
): [Program, TotalsShape] {
  const out = begin(codec, query.where);
  const shape: TotalsShape = { groups: undefined, measures: [] };
  const { groupBy } = query;
  if (groupBy !== undefined) {
    shape.groups = columnsOf(codec, 'groupBy', groupBy).map(([column, fields]) => {
      out.put(Op.Group);
      putPath(out, fields);
      return column;
    });
  }
  for (const name of ['sum', 'avg', 'min', 'max'] as const) {
    const paths = query[name];
    if (paths === undefined) continue;
    const columns = columnsOf(codec, name, paths).map(([column, fields]) => {
      out.put(Op.Measure);
      out.put(MEASURES[name]);
      putPath(out, fields);
      return column;
    });
    shape.measures.push({ name, columns });
  }
  return [out.finish(), shape];
}
