// The results of --count, --group-by, --sum and their kin.
import { CliError, type Options } from '../command.js';
import { leafOf, localPath, parsePaths, type Path, protoPath } from '../schema/paths.js';
import { type DescField, type DescMessage, fromJson, toJson, wkt } from '../vendor/descriptors.js';
import { toCell } from './columns.js';
import { parseOrder } from './order.js';
import type { Cell } from './table.js';

const PARTS = [
  ['group-by', 'groupBy', 'group'],
  ['sum', 'sum', 'sum'],
  ['avg', 'avg', 'avg'],
  ['min', 'min', 'min'],
  ['max', 'max', 'max'],
] as const;

type Total = Record<string, Record<string, unknown>>;

interface Column {
  readonly name: string;
  /** What else --order-by may call it. */
  readonly aliases: readonly string[];
  readonly part: string;
  readonly path?: Path;
}

export const wantsTotals = (options: Options): boolean =>
  options.count === true || PARTS.some(([option]) => options[option]);

/** As ProtoJSON has it. */
function toJsonValue(value: unknown, field: DescField | undefined): unknown {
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

/** Unset comes first and NaN last, as in a query. */
function compare(a: unknown, b: unknown): number {
  const rank = (value: unknown): number => (value === null ? 0 : Number.isNaN(value) ? 2 : 1);
  if (rank(a) !== 1 || rank(b) !== 1) return rank(a) - rank(b);
  if (a instanceof Uint8Array) return Buffer.compare(a, b as Uint8Array);
  if (typeof a !== 'object' || a instanceof Date)
    return (a as number) < (b as number) ? -1 : Number((a as number) > (b as number));
  const [x, y] = [a, b] as { seconds: bigint; nanos: number }[];
  return compare(x.seconds, y.seconds) || x.nanos - y.nanos;
}

export class Totals {
  /** For `aggregate`. */
  readonly query: Record<string, string[]> = {};
  private readonly columns: Column[] = [];
  private readonly order: readonly { column: Column; sign: number }[];

  constructor(type: DescMessage, options: Options) {
    for (const [option, name, part] of PARTS) {
      const paths = parsePaths(type, options[option], option);
      if (paths.length > 0) this.query[name] = paths.map(localPath);
      for (const path of paths) {
        const names = [protoPath(path), localPath(path)];
        const own =
          part === 'group'
            ? names
            : names.flatMap((each) => [`${part}_${each}`, `${part}(${each})`]);
        this.columns.push({ name: own[0], aliases: [...own, ...names, part], part, path });
      }
      if (part === 'group') this.columns.push({ name: 'count', aliases: ['count'], part: 'count' });
    }
    this.order = parseOrder(options['order-by']).map(({ name, direction }) => {
      const exact = this.columns.filter((each) => each.name === name);
      const [column, ...others] =
        exact.length > 0
          ? exact.slice(0, 1)
          : this.columns.filter(({ aliases }) => aliases.includes(name));
      if (column && others.length === 0) return { column, sign: direction === 'desc' ? -1 : 1 };
      throw new CliError(
        `With totals, --order-by takes ${this.header.join(', ')}, not ${JSON.stringify(name)}.`,
      );
    });
  }

  get header(): string[] {
    return this.columns.map(({ name }) => name);
  }

  sort(totals: readonly Total[]): Total[] {
    return totals.toSorted((a, b) => {
      for (const { column, sign } of this.order) {
        const order = compare(valueOf(a, column), valueOf(b, column));
        if (order !== 0) return sign * order;
      }
      return 0;
    });
  }

  toCells(total: Total): Cell[] {
    return this.columns.map((column) => {
      const value = valueOf(total, column);
      return typeof value === 'bigint'
        ? { number: String(value) }
        : toCell(toJsonValue(value, fieldOf(column)), fieldOf(column));
    });
  }

  toJson(total: Total): unknown {
    const json: Record<string, unknown> = {};
    for (const column of this.columns) {
      const { part, path } = column;
      const value = toJsonValue(valueOf(total, column), fieldOf(column));
      json[part] = path
        ? { ...(json[part] as object), [path.map(({ jsonName }) => jsonName).join('.')]: value }
        : value;
    }
    return json;
  }
}

const valueOf = (total: Total, { part, path }: Column): unknown =>
  path ? total[part][localPath(path)] : total[part];

/** The field whose type its values have. */
const fieldOf = ({ part, path }: Column): DescField | undefined =>
  path && part !== 'sum' && part !== 'avg' ? leafOf(path) : undefined;
