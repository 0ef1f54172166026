// From the options of an aggregate to a program, and to the layout of its result.
import type { RegionCodec } from '../../codecs/codec.js';
import { ErrorPath, isPlain } from '../error-path.js';
import { Measure, Op, pastLimit, type Program } from '../program.js';
import {
  derivedField,
  type Field,
  isBigint,
  isNumber,
  Kind,
  REAL,
  type Shape,
  valueType,
  type ValueType,
} from '../shape.js';
import type { ResultColumn, TotalsLayout } from '../totals.js';
import { putCondition } from '../where.js';
import { columnAt, MAX_PATHS, ofType, putOrder, readPaths } from './columns.js';
import { shapeOf } from './records.js';
import type { DatabaseOf } from './rows.js';
import { type Compiled, compileRows, type QueryOptions } from './search.js';

export type AggregateOptions = QueryOptions &
  Partial<Record<keyof TotalsLayout | 'groups', unknown>>;

const MAX_PERCENTILES = 128;
const WIDE_INTEGER = valueType(Kind.WideInteger, { least: -(2n ** 127n), most: 2n ** 127n - 1n });

class MeasureWriter {
  constructor(
    private readonly out: Program,
    private readonly shapeFor: (option: string) => Shape,
  ) {}

  groupBy(given: unknown): ResultColumn[] | undefined {
    if (given === undefined) return undefined;
    return readPaths('groupBy', given).map((path) => {
      const { type, words } = columnAt(this.shapeFor('groupBy'), 'groupBy', path);
      this.out.put(Op.Group);
      this.out.putAll(words);
      return { path, type };
    });
  }

  measures(option: string, given: unknown, measure: Measure): ResultColumn[] | undefined {
    if (given === undefined) return undefined;
    return readPaths(option, given).map((path) => ({
      path,
      type: this.put(option, path, measure),
    }));
  }

  percentiles(given: unknown): TotalsLayout['percentile'] {
    if (given === undefined) return undefined;
    if (!isPlain(given))
      throw new ErrorPath('percentile').expected('an object such as { price: [50, 95] }', given);
    let count = 0;
    return Object.entries(given).map(([path, percents], i) => {
      if (i === MAX_PATHS) throw pastLimit(`${MAX_PATHS} paths in percentile`);
      const refusal = (): Error =>
        new ErrorPath(`percentile.${path}`).expected('an array of numbers from 0 to 100', percents);
      if (!Array.isArray(percents)) throw refusal();
      if ((count += percents.length) > MAX_PERCENTILES)
        throw pastLimit(`${MAX_PERCENTILES} percentiles`);
      columnAt(this.shapeFor('percentile'), 'percentile', path);
      const all = Array.from(percents as unknown[]);
      for (const percent of all) {
        if (typeof percent !== 'number' || !(percent >= 0 && percent <= 100)) throw refusal();
        this.put('percentile', path, Measure.Percentile, percent / 100);
      }
      return { path, percents: all as number[] };
    });
  }

  /** Gives the type of the result. */
  private put(option: string, path: string, measure: Measure, fraction?: number): ValueType {
    const { out } = this;
    const column = columnAt(this.shapeFor(option), option, path);
    const { type, words } = measure < Measure.Min ? ofType(REAL, column) : column;
    if (measure < Measure.Min && !isNumber(type))
      throw new ErrorPath(`${option}.${path}`).refuse('it is no number');
    const isWide = measure === Measure.Sum && isBigint(type);
    out.put(Op.Measure);
    out.put(isWide ? Measure.WideSum : measure);
    if (fraction !== undefined) out.putReal(fraction);
    out.putAll(words);
    return measure === Measure.Min || measure === Measure.Max ? type : isWide ? WIDE_INTEGER : REAL;
  }
}

/** A group's columns, each under its path in the result. */
function shapeOfGroups(layout: TotalsLayout): Shape {
  const { groupBy, percentile, ...measures } = layout;
  const named = (part: string, columns: readonly ResultColumn[] = []): ResultColumn[] =>
    columns.map(({ path, type }) => ({ path: `${part}.${path}`, type }));
  const columns = [
    ...named('group', groupBy),
    { path: 'count', type: REAL },
    ...Object.entries(measures).flatMap(([part, each]) => named(part, each)),
    ...(percentile ?? []).flatMap(({ path, percents }) =>
      percents.map((_, i) => ({ path: `percentile.${path}.${i}`, type: REAL })),
    ),
  ];
  const shapeUnder = (start: string): Shape => ({
    field(name): Field | undefined {
      const number = columns.findIndex(({ path }) => path === start + name);
      if (number >= 0)
        return derivedField(name, {
          type: columns[number].type,
          read: Int32Array.of(Op.Named, number),
        });
      const within = `${start}${name}.`;
      return columns.some(({ path }) => path.startsWith(within))
        ? derivedField(name, { inner: shapeUnder(within) })
        : undefined;
    },
    firstOf: () => undefined,
    whyNoField: () =>
      `a group has only ${columns
        .slice(0, 40)
        .map(({ path }) => path)
        .join(', ')}`,
  });
  return shapeUnder('');
}

function putGroupQuery(out: Program, layout: TotalsLayout, given: unknown): void {
  const errorPath = new ErrorPath('groups');
  const {
    where,
    orderBy,
    offset = 0,
    limit = Infinity,
  } = errorPath.readObject(given, ['where', 'orderBy', 'offset', 'limit']);
  if (!layout.groupBy?.length) throw errorPath.refuse('it needs a path in groupBy');
  const shape = shapeOfGroups(layout);
  const words = out.apart(() => {
    out.put(Op.Groups);
    out.putInteger(errorPath.within('offset', () => errorPath.readInteger(offset)));
    out.putInteger(
      limit === Infinity
        ? Number.MAX_SAFE_INTEGER
        : errorPath.within('limit', () => errorPath.readInteger(limit)),
    );
    if (where !== undefined) {
      out.put(Op.Where);
      errorPath.within('where', () => putCondition(out, shape, where, errorPath));
    }
    if (orderBy !== undefined) putOrder(out, () => shape, orderBy, 'groups.orderBy');
    out.put(Op.End);
  });
  out.putAll(words);
}

export function compileAggregate(
  codec: RegionCodec,
  query: AggregateOptions,
  databaseOf: DatabaseOf,
): Compiled & { readonly layout: TotalsLayout } {
  const { program, rows } = compileRows(codec, query, databaseOf);
  const writer = new MeasureWriter(program, (option) => rows?.items ?? shapeOf(codec, option));
  const layout = {
    groupBy: writer.groupBy(query.groupBy),
    sum: writer.measures('sum', query.sum, Measure.Sum),
    avg: writer.measures('avg', query.avg, Measure.Average),
    min: writer.measures('min', query.min, Measure.Min),
    max: writer.measures('max', query.max, Measure.Max),
    countDistinct: writer.measures('countDistinct', query.countDistinct, Measure.CountDistinct),
    percentile: writer.percentiles(query.percentile),
  };
  const { groups } = query;
  if (groups !== undefined) putGroupQuery(program, layout, groups);
  return { program, rows, layout };
}
