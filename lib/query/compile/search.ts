// From the options of a search, and those that all queries share, to a program.
import type { RegionCodec } from '../../codecs/codec.js';
import { ErrorPath } from '../error-path.js';
import { Op, type Program } from '../program.js';
import { putWhere } from '../where.js';
import { putOrder } from './columns.js';
import { begin, shapeOf, subjectOf } from './records.js';
import { type DatabaseOf, type RowOptions, Rows } from './rows.js';
import { compileProjection, type Projection } from './select.js';
import { putSearch } from './words.js';

/** As a user has given them. */
export interface QueryOptions extends RowOptions {
  where?: unknown;
  search?: unknown;
  orderBy?: unknown;
  select?: unknown;
  offset?: unknown;
  maxMemory?: unknown;
}

export interface Compiled {
  /** It is not finished yet. */
  readonly program: Program;
  /** Only with `unnest`, `join` or `compute`. */
  readonly rows: Rows | undefined;
  /** Only with `search`: the order of its scores, as `Program.order` has it. */
  readonly ranking?: string;
  readonly projection?: Projection;
}

export function compileRows(
  codec: RegionCodec,
  query: QueryOptions,
  databaseOf: DatabaseOf,
): Compiled {
  const { where, search, unnest, join, compute, offset, maxMemory } = query;
  const out = begin(codec);
  let rows: Rows | undefined;
  if (unnest !== undefined || join !== undefined || compute !== undefined) {
    const option = compute !== undefined ? 'compute' : join !== undefined ? 'join' : 'unnest';
    rows = new Rows(out, shapeOf(codec, option), { unnest, join, compute }, databaseOf);
    rows.putWhere(where);
  } else if (where !== undefined) {
    putWhere(out, subjectOf(codec, 'where'), where);
  }
  const ranking = search === undefined ? undefined : putSearch(out, codec, search, rows);
  if (offset !== undefined) {
    out.put(Op.Offset);
    out.putInteger(new ErrorPath('offset').readInteger(offset));
  }
  if (maxMemory !== undefined) {
    out.put(Op.MaxMemory);
    out.putInteger(new ErrorPath('maxMemory').readInteger(maxMemory, 1));
  }
  return { program: out, rows, ranking };
}

/** Which rows a query gives, and in what order. */
export function compileOrderedRows(
  codec: RegionCodec,
  query: QueryOptions,
  databaseOf: DatabaseOf,
): Compiled {
  const compiled = compileRows(codec, query, databaseOf);
  const { program, rows, ranking } = compiled;
  const { orderBy } = query;
  if (orderBy !== undefined)
    program.order =
      rows?.putOrder(orderBy) ?? putOrder(program, (option) => shapeOf(codec, option), orderBy);
  if (ranking !== undefined && program.order === '') {
    program.putAll([Op.Sort, 1, Op.Score]);
    program.order = ranking;
  }
  return compiled;
}

/** With `givesJoined`, a query with joins and no `select` gives their records too. */
export function compileSearch(
  codec: RegionCodec,
  query: QueryOptions,
  databaseOf: DatabaseOf,
  givesJoined = false,
): Compiled {
  const compiled = compileOrderedRows(codec, query, databaseOf);
  const { program, rows } = compiled;
  const { select } = query;
  if (select === undefined && !(givesJoined && rows?.joins.length)) return compiled;
  return {
    program,
    rows,
    projection: compileProjection(
      program,
      rows?.records ?? shapeOf(codec, 'select'),
      rows?.joins ?? [],
      select,
    ),
  };
}
