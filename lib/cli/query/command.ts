// Filters, sorts and totals a database's records.
import type { Bytes, Entry, Env, ReadTxn } from '../../index.js';
import { type AnyShape, toJsonString } from '../../protobuf/index.js';
import {
  chosenName,
  CliError,
  type Command,
  oneOf,
  openRaw,
  type Options,
  withReadOnly,
} from '../command.js';
import { doubtTextKeys, encodeKey, type KeyFormat, toJsonKey, usualKeyFormat } from '../keys.js';
import { asJsonLine, escapeControls, printAll, toJsonLine } from '../output.js';
import { BOUND_OPTIONS, boundsOf, hasKeyBounds, showEach } from '../records/entries.js';
import { detectedSchema, schemaFor } from '../schema/detect.js';
import { isJsonType } from '../schema/json-type.js';
import { keyKindsOf } from '../schema/key-fields.js';
import { isPlainMessage, itemsOf, localPath, type Path, protoPath } from '../schema/paths.js';
import {
  openRecords,
  type Records,
  type Schema,
  SCHEMA_OPTIONS,
  storedSchema,
  valueCodecOf,
} from '../schema/schema.js';
import type { DescField, JsonValue } from '../../vendor/descriptors.js';
import { whereOf } from './cel/conditions.js';
import { toCell, toJsonValue } from './columns.js';
import { jsonPresenter } from './json-presenter.js';
import { parseOrder } from './order.js';
import type { Presenter } from './presenter.js';
import { protobufPresenter } from './protobuf-presenter.js';
import { parseRowPath } from '../schema/row.js';
import { searchOf } from './search.js';
import { openJoins, Steps } from './steps.js';
import { asCsv, asTable } from './table.js';
import { type Total, Totals, wantsTotals } from './totals.js';

function offsetOf({ offset }: Options): number | undefined {
  if (offset === undefined) return undefined;
  if (!/^\d{1,15}$/.test(offset)) throw new CliError('--offset takes a whole number.');
  return Number(offset);
}

function maxMemoryOf({ 'max-memory': given }: Options): number | undefined {
  if (given === undefined) return undefined;
  const [, number, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([KMG])i?)?B?$/i.exec(given) ?? [];
  const bytes = Math.floor(
    Number(number) * 1024 ** ['', 'K', 'M', 'G'].indexOf(unit.toUpperCase()),
  );
  if (Number.isSafeInteger(bytes) && bytes > 0) return bytes;
  throw new CliError(`--max-memory takes a size such as 500M or 2G, not ${JSON.stringify(given)}.`);
}

class Run {
  private readonly txn: ReadTxn;
  private readonly schema: Schema;
  private readonly db: Records;
  private readonly keyFormat: KeyFormat;
  private readonly format: 'table' | 'csv' | 'json';
  private readonly steps: Steps;
  private readonly presenter: Presenter;
  private readonly common: Record<string, unknown>;

  constructor(
    env: Env,
    private readonly options: Options,
  ) {
    this.format = oneOf('format', options.format ?? (process.stdout.isTTY ? 'table' : 'json'), [
      'table',
      'csv',
      'json',
    ]);
    const raw = openRaw(env, chosenName(env, options));
    const joins = openJoins(env, options);
    // Closing the env ends it.
    const txn = (this.txn = env.beginRead());
    const stored = storedSchema(txn, raw);
    const mayLackName =
      !stored && options.proto === undefined && raw.name === null && env.databases().length > 0;
    if (mayLackName && !detectedSchema(env, txn, raw, {}, 'read')) {
      throw new CliError(`Name a database with --db: ${env.databases().slice(0, 20).join(', ')}.`);
    }
    const schema = (this.schema = schemaFor(env, txn, raw, stored, options, 'read'));
    this.db = openRecords(env, raw, schema);
    const [firstKey] = txn.keys(raw, { limit: 1 });
    const keyFormat = (this.keyFormat = schema.keyFormat ?? usualKeyFormat(raw, firstKey));
    const showsKeys = !wantsTotals(options) && !options.explain;
    if (!schema.keyFormat && keyFormat === 'text' && (showsKeys || hasKeyBounds(options)))
      doubtTextKeys(firstKey);
    const bounds = boundsOf(options, stored ? keyKindsOf(stored) : [], (key, kinds) =>
      encodeKey(key, keyFormat, raw.flags.integerKey, kinds),
    );
    const steps = (this.steps = new Steps(env, txn, schema.type, joins, options));
    this.presenter = isJsonType(schema.type)
      ? jsonPresenter(txn, raw, steps)
      : protobufPresenter(schema, steps);
    const search = searchOf(options, schema.type, () => raw.indexes());
    this.common = {
      ...bounds,
      ...steps.query,
      search,
      offset: offsetOf(options),
      maxMemory: maxMemoryOf(options),
    };
    try {
      if (search || Object.keys(steps.query).length > 0) this.check({ search });
    } catch (error) {
      throw new CliError((error as Error).message);
    }
    if (options.where !== undefined)
      this.common.where = whereOf(options.where, steps.whole, (where) => this.check({ where }));
  }

  async print(): Promise<void> {
    try {
      await printAll(this.lines());
    } catch (error) {
      throw this.withKeyAsTyped(error as Error);
    }
  }

  /** The store knows a record's key only as bytes. */
  private withKeyAsTyped(error: Error & { key?: Buffer | Bytes }): Error {
    const { key } = error;
    if (key === undefined) return error;
    try {
      const view = Buffer.isBuffer(key) ? { copy: () => Buffer.from(key) } : key;
      const typed = JSON.stringify(toJsonKey(view, this.keyFormat, this.db.flags.integerKey));
      error.message = error.message.replace(
        /(?<= key ).*?(?= of (?:database|the root))/s,
        () => typed,
      );
    } catch {
      // It is no key of that format, so its bytes say most.
    }
    return error;
  }

  private lines(): Iterable<string> {
    const { options } = this;
    if (options.having !== undefined && !options['group-by'])
      throw new CliError('--having filters groups, and so needs --group-by.');
    if (wantsTotals(options)) return this.totals();
    if (options.unnest !== undefined)
      throw new CliError('--unnest goes with totals, such as --count or --group-by.');
    return this.records();
  }

  /** Throws if the store refuses these options after the steps. It reads no record. */
  private check(query: object): void {
    this.txn.explain(this.db, { ...this.steps.query, ...query } as object);
  }

  private explain(query: object): string[] {
    const explanation = this.txn.explain(this.db, query);
    return [
      this.options.format === 'json'
        ? toJsonLine(explanation)
        : `${escapeControls(explanation.text)}\n`,
    ];
  }

  private records(): Iterable<string> {
    const { options, format, steps, presenter } = this;
    const orderBy = parseOrder(options['order-by'], steps.row).map(({ name, direction }) => ({
      [localPath(parseRowPath(steps.row, name, 'order-by'))]: direction,
    }));
    const selected = this.selected();
    const added = steps.added.filter(
      (field) => selected?.some((path) => path?.[0] === field) ?? true,
    );
    const whole: object = { ...this.common, ...(orderBy.length > 0 && { orderBy }) };
    const query = added.length > 0 ? { ...whole, select: added.map(({ name }) => name) } : whole;
    if (options.explain) return this.explain(query);
    const show = <Shown>(
      as: (text: string, key: Bytes, score?: number) => Shown,
    ): Generator<Shown> => {
      const entries: Iterable<Entry<Bytes, unknown> & { score?: number }> = this.txn.range(
        this.db,
        query,
      );
      // With a `select`, a value is only what the steps have added. A key finds the record, except
      // among duplicates, for which the same query runs alongside.
      const records =
        added.length > 0 && this.db.flags.dupSort
          ? this.txn.values(this.db, whole)[Symbol.iterator]()
          : undefined;
      const recordAt = (key: Bytes): unknown =>
        records ? records.next().value : this.txn.get(this.db, key);
      return showEach(entries, ({ key, value, score }) => {
        const record = added.length > 0 ? recordAt(key) : value;
        const more = added.map(
          (field) =>
            [
              field.name,
              this.toJson(field, (value as Record<string, unknown>)[field.name]),
            ] as const,
        );
        return as(presenter.textOf(key, record, more), key, score);
      });
    };
    const keyOf = (key: Bytes): unknown => toJsonKey(key, this.keyFormat, this.db.flags.integerKey);
    if (format === 'json') {
      const paths = selected?.filter((path) => path !== undefined);
      return show((text, key, score) =>
        asJsonLine(
          `{"key":${JSON.stringify(keyOf(key))},${score === undefined ? '' : `"score":${score},`}"value":${paths ? presenter.pick(text, paths) : text}}`,
        ),
      );
    }
    const columns = selected ?? [
      ...(this.schema.keyFields ? [] : [undefined]),
      ...presenter.columns(() => show((text) => text)),
    ];
    const paths = columns.filter((path) => path !== undefined);
    const rows = show((text, key) => {
      const cells = presenter.cells(text, paths);
      let next = 0;
      return columns.map((path) => (path ? cells[next++] : toCell(keyOf(key))));
    });
    return (format === 'csv' ? asCsv : asTable)(columns.map(headingOf), rows);
  }

  /** A joined or a computed value. */
  private toJson(field: DescField, value: unknown): unknown {
    const schema = this.steps.joined.get(field.name);
    if (!schema || value === null) return toJsonValue(value, field);
    if (isJsonType(schema.type)) return value;
    const options = { defaults: true, registry: schema.registry };
    return JSON.parse(toJsonString(value as AnyShape, valueCodecOf(schema), options)) as JsonValue;
  }

  /** The paths of --select, in which undefined stands for the key. */
  private selected(): (Path | undefined)[] | undefined {
    if (!this.options.select) return undefined;
    return itemsOf(this.options.select).map((name) => {
      if (name === 'key' && !this.presenter.has(name)) return undefined;
      const path = parseRowPath(this.steps.row, name, 'select');
      if (columnsFit(path)) return path;
      throw new CliError(
        `--select: ${name} lies within a list or a well-known type. Select that whole.`,
      );
    });
  }

  private totals(): Iterable<string> {
    const { options, format } = this;
    if (options.select) throw new CliError('--select does not go with totals.');
    if (options['order-by'] && !options['group-by'])
      throw new CliError('With totals, --order-by sorts groups, and so needs --group-by.');
    const totals = new Totals(this.steps.row, options);
    const query = {
      ...(options['group-by'] ? this.grouped(totals) : this.common),
      ...totals.query,
    };
    // With no option of an aggregate, a count would be explained as a range.
    if (options.explain) return this.explain({ sum: [], ...query });
    const isCount = Object.keys(totals.query).length === 0;
    const result: unknown =
      isCount && options.unnest === undefined
        ? { count: this.txn.count(this.db, query as object) }
        : this.txn.aggregate(this.db, query as object);
    if (isCount && options.format === undefined)
      return [`${(result as { count: number }).count}\n`];
    const shown = [result].flat() as Total[];
    if (format === 'json') return shown.map((total) => toJsonLine(totals.toJson(total)));
    return (format === 'csv' ? asCsv : asTable)(
      totals.header,
      shown.map((total) => totals.toCells(total)).values(),
    );
  }

  /** With groups, the order, the offset and the limit apply to them and not to the records. */
  private grouped(totals: Totals): object {
    const { limit, offset, ...common } = this.common;
    const { having } = this.options;
    const where =
      having === undefined
        ? undefined
        : totals.having(having, (part) => this.check({ ...totals.query, groups: { where: part } }));
    return {
      ...common,
      reverse: undefined,
      groups: { where, orderBy: totals.orderBy(), offset, limit },
    };
  }
}

function headingOf(path: Path | undefined): string {
  if (!path) return 'key';
  return path.length > 0 ? protoPath(path) : 'value';
}

const columnsFit = (path: Path): boolean =>
  path
    .slice(0, -1)
    .every(
      ({ fieldKind, message }) =>
        fieldKind === 'map' || (fieldKind === 'message' && isPlainMessage(message)),
    );

export const query: Command = {
  usage: 'PATH',
  summary: 'Filter, search, sort and total the Protobuf or JSON records of a database',
  options: [
    'db',
    'join',
    'unnest',
    'compute',
    'where',
    'search',
    'words',
    'match',
    'word-prefix',
    'order-by',
    'select',
    'count',
    'group-by',
    'sum',
    'avg',
    'min',
    'max',
    'count-distinct',
    'percentile',
    'having',
    'explain',
    'format',
    ...BOUND_OPTIONS,
    'offset',
    'max-memory',
    'key-format',
    ...SCHEMA_OPTIONS,
    'no-lock',
  ],
  help: { format: 'table (the default on a terminal), csv, or json for JSON Lines' },
  run: ([path], options) => withReadOnly(path, options, (env) => new Run(env, options).print()),
};
