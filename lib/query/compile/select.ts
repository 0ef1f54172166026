// What `select`, or a `find` with joins, gives of each record.
import { ErrorPath } from '../error-path.js';
import { Op, type Program } from '../program.js';
import { BYTES, type Field, type Shape, type ValueType } from '../shape.js';
import { columnOf, fieldsAlong, lastOf, readPaths } from './columns.js';
import type { Join } from './rows.js';

export const MAX_SELECTED = 256;

export interface Selected {
  readonly path: string;
  /** Where it lies among the columns that the addon gives. Undefined for a part of the record itself. */
  readonly column: number | undefined;
  /** If it is no single value: the way to it from the record, or from the joined record. */
  readonly fields?: readonly Field[];
}

export interface Projection {
  /** One that has a `join` is that join's record, as it is stored. */
  readonly columns: readonly { readonly type: ValueType; readonly join?: Join }[];
  /** Undefined without `select`. The columns are then the records of all joins. */
  readonly selected: readonly Selected[] | undefined;
}

export function compileProjection(
  out: Program,
  shape: Shape,
  joins: readonly Join[],
  select: unknown,
): Projection {
  const columns: Projection['columns'][number][] = [];
  const putRecordOf = (number: number): number => {
    const known = columns.findIndex(({ join }) => join === joins[number]);
    if (known >= 0) return known;
    out.putAll([Op.Select, Op.JoinedRecord, number]);
    return columns.push({ type: BYTES, join: joins[number] }) - 1;
  };
  if (select === undefined) {
    for (const number of joins.keys()) putRecordOf(number);
    return { columns, selected: undefined };
  }
  const selected = readPaths('select', select, MAX_SELECTED).map((path): Selected => {
    const errorPath = new ErrorPath('select');
    errorPath.enter(path);
    const fields = fieldsAlong(shape, path, errorPath);
    const last = lastOf(fields);
    if (last.type && last.cardinality === 'single' && !last.json) {
      out.put(Op.Select);
      out.putAll(columnOf(fields, errorPath).words);
      return { path, column: columns.push({ type: last.type }) - 1 };
    }
    const struct = fields.slice(0, -1).find(({ isOwnedAsJson }) => isOwnedAsJson);
    if (struct)
      throw errorPath.refuse(
        `protobuf-es gives ${struct.name} as JSON. Select all of it, or a single value within it`,
      );
    const number = joins.findIndex(({ name }) => name === fields[0].name);
    return number < 0
      ? { path, column: undefined, fields }
      : { path, column: putRecordOf(number), fields: fields.slice(1) };
  });
  return { columns, selected };
}
