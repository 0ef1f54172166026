// The results of --count, --group-by, --sum and their kin.
import { CliError, type Options } from '../command.js';
import {
  itemsOf,
  kindOf,
  leafOf,
  localPath,
  type Path,
  protoPath,
  scalarOf,
} from '../schema/paths.js';
import { type DescField, type DescMessage, ScalarType } from '../../vendor/descriptors.js';
import { isThis } from './cel/json.js';
import { dottedName, type Expr, literalOf, Unfit } from './cel/literals.js';
import { havingOf } from './cel/conditions.js';
import { toCell, toJsonValue } from './columns.js';
import { parseOrder } from './order.js';
import { parseRowPath, virtualField } from '../schema/row.js';
import type { Cell } from './table.js';

/** Each option, with its name in a query and in a result. */
const PARTS = [
  ['group-by', 'groupBy', 'group'],
  ['sum', 'sum', 'sum'],
  ['avg', 'avg', 'avg'],
  ['min', 'min', 'min'],
  ['max', 'max', 'max'],
  ['count-distinct', 'countDistinct', 'countDistinct'],
] as const;

export type Total = Record<string, Record<string, unknown>>;

interface Column {
  readonly name: string;
  /** What else --order-by and --having may call it. */
  readonly aliases: readonly string[];
  readonly part: string;
  readonly path?: Path;
  /** Its place among the percentiles of its path. */
  readonly index?: number;
}

export const wantsTotals = (options: Options): boolean =>
  options.count === true ||
  options.percentile !== undefined ||
  PARTS.some(([option]) => options[option]);

/** @param titles What the measure is called, such as `sum`. The first is shown. */
function columnOf(part: string, path: Path, titles: readonly string[]): Column {
  const names = [protoPath(path), localPath(path)];
  const own = titles.flatMap((title) =>
    names.flatMap((each) => [`${title}_${each}`, `${title}(${each})`]),
  );
  const aliases = [...own, ...names, ...titles, part];
  return { name: aliases[0], aliases, part, path };
}

/** `sum(lines.price)` and `percentile(total, 99.9)` as aliases of their columns. */
function aliasOf(expr: Expr): string | undefined {
  const { case: kind, value } = expr.exprKind;
  if (kind !== 'callExpr') return dottedName(expr);
  const [first, second] = value.args;
  if (value.args.length === 1) return `${value.function}(${aliasOf(first)})`;
  if (value.args.length !== 2) return undefined;
  const literal = literalOf(second) as string;
  if (value.function === '_[_]' && isThis(first)) return literal;
  if (value.function === '_[_]') return `${aliasOf(first)}.${literal}`;
  return value.function === 'percentile' ? `p${literal}(${aliasOf(first)})` : undefined;
}

export class Totals {
  /** For `aggregate`. */
  readonly query: Record<string, unknown> = {};
  private readonly columns: Column[] = [];

  constructor(
    private readonly row: DescMessage,
    private readonly options: Options,
  ) {
    for (const [option, name, part] of PARTS) {
      const paths = itemsOf(options[option]).map((item) => parseRowPath(row, item, option));
      if (paths.length > 0) this.query[name] = paths.map(localPath);
      const titles = part === 'group' ? [] : [option.replace('-', '_'), part];
      this.columns.push(...paths.map((path) => columnOf(part, path, titles)));
      if (part === 'group') this.columns.push({ name: 'count', aliases: ['count'], part: 'count' });
    }
    if (options.percentile) this.query.percentile = this.percentiles(options.percentile);
  }

  private percentiles(given: readonly string[]): Record<string, number[]> {
    const byPath = new Map<string, number[]>();
    for (const each of given) {
      const match = /^(.+):(\d+(?:\.\d+)?(?:\s*,\s*\d+(?:\.\d+)?)*)$/.exec(each);
      const ranks = match?.[2].split(',').map(Number) ?? [];
      if (!match || ranks.some((rank) => rank > 100))
        throw new CliError(
          `--percentile takes a field and numbers from 0 to 100, such as total:50,95, not ${JSON.stringify(each)}.`,
        );
      const path = parseRowPath(this.row, match[1].trim(), 'percentile');
      const all = byPath.get(localPath(path)) ?? [];
      byPath.set(localPath(path), all);
      for (const rank of ranks) {
        this.columns.push({ ...columnOf('percentile', path, [`p${rank}`]), index: all.length });
        all.push(rank);
      }
    }
    return Object.fromEntries(byPath);
  }

  get header(): string[] {
    return this.columns.map(({ name }) => name);
  }

  private columnNamed(name: string | undefined): Column | undefined {
    const exact = this.columns.find((column) => column.name === name);
    const fitting = this.columns.filter(({ aliases }) => aliases.includes(name as string));
    return exact ?? (fitting.length === 1 ? fitting[0] : undefined);
  }

  /** The `orderBy` of `groups`. --reverse turns the whole order round, and so that of ties too. */
  orderBy(): Record<string, string>[] | undefined {
    const { reverse = false, 'order-by': given } = this.options;
    const order = new Map<string, string>();
    const add = (column: Column, descending: boolean): void => {
      if (!order.has(groupsPathOf(column)))
        order.set(groupsPathOf(column), descending ? 'desc' : 'asc');
    };
    for (const { name, direction } of parseOrder(given, this.row)) {
      const column = this.columnNamed(name);
      if (!column)
        throw new CliError(
          `With totals, --order-by takes ${this.header.join(', ')}, not ${JSON.stringify(name)}.`,
        );
      add(column, (direction === 'desc') !== reverse);
    }
    for (const column of this.columns) if (reverse && column.part === 'group') add(column, true);
    return order.size > 0 ? Array.from(order, ([path, way]) => ({ [path]: way })) : undefined;
  }

  /** The `where` of `groups`. `check` throws if the store refuses a condition. */
  having(source: string, check: (where: object) => void): object {
    const findColumn = (expr: Expr): { path: string; field: DescField } => {
      const column = this.columnNamed(aliasOf(expr));
      if (!column) throw new Unfit(expr, `Expected one of ${this.header.join(', ')}.`);
      return { path: groupsPathOf(column), field: fieldOf(column) ?? measureFieldOf(column) };
    };
    return havingOf(source, this.row, { check, findColumn });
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
      const value =
        part === 'percentile'
          ? (total[part][localPath(path as Path)] as unknown[]).map((each) => toJsonValue(each))
          : toJsonValue(valueOf(total, column), fieldOf(column));
      json[part] = path
        ? { ...(json[part] as object), [path.map(({ jsonName }) => jsonName).join('.')]: value }
        : value;
    }
    return json;
  }
}

function valueOf(total: Total, { part, path, index }: Column): unknown {
  const value = path ? total[part][localPath(path)] : total[part];
  return index === undefined ? value : (value as unknown[])[index];
}

const groupsPathOf = ({ part, path, index }: Column): string =>
  [part, path && localPath(path), index].filter((each) => each !== undefined).join('.');

/** The field whose type its values have. */
const fieldOf = ({ part, path }: Column): DescField | undefined =>
  path && ['group', 'min', 'max'].includes(part) ? leafOf(path) : undefined;

/** Only the sum of 64-bit integers must be compared with more digits than a double has. */
function measureFieldOf({ name, part, path }: Column): DescField {
  const isLong = part === 'sum' && path && kindOf(scalarOf(leafOf(path))) === 'long';
  return virtualField(name, { scalar: isLong ? ScalarType.INT64 : ScalarType.DOUBLE });
}
