// Filters, sorts and totals a database's records.
import type { Bytes, Entry, Env, ReadTxn } from '../../index.js';
import { type AnyShape, toJsonString } from '../../protobuf/index.js';
import { exportRows } from '../../store/for-cli.js';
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
import {
  checkNotTerminal,
  EXPORT_FORMATS,
  type ExportFormat,
  isExportFormat,
  printMessages,
  printRows,
} from './export/formats.js';
import { jsonPresenter } from './json-presenter.js';
import { namingUndecodable, withKeyAsTyped } from './key-errors.js';
import { maxMemoryOf, offsetOf } from './limits.js';
import { parseOrder } from './order.js';
import type { Presenter } from './presenter.js';
import { protobufPresenter } from './protobuf-presenter.js';
import { parseRowPath } from '../schema/row.js';
import { searchOf } from './search.js';
import { KEY_CODECS, openJoins, Steps } from './steps.js';
import { asCsv, asTable } from './table.js';
import { type Total, Totals, wantsTotals } from './totals.js';

const FORMATS = ['table', 'csv', 'json', ...EXPORT_FORMATS] as const;

class Run {
  private readonly txn: ReadTxn;
  private readonly schema: Schema;
  private readonly db: Records;
  private readonly keyFormat: KeyFormat;
  private readonly format: (typeof FORMATS)[number];
  private readonly steps: Steps;
  private readonly presenter: Presenter;
  private readonly common: Record<string, unknown>;

  constructor(
    env: Env,
    private readonly options: Options,
  ) {
    this.format = oneOf(
      'format',
      options.format ?? (process.stdout.isTTY ? 'table' : 'json'),
      FORMATS,
    );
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
    const { format, options } = this;
    if (options.having !== undefined && !options['group-by'])
      throw new CliError('--having filters groups, and so needs --group-by.');
    try {
      await (isExportFormat(format) && !options.explain
        ? this.export(format)
        : printAll(this.lines()));
    } catch (error) {
      throw withKeyAsTyped(error as Error, (key) => this.keyAsJson(key));
    }
  }

  private keyAsJson(key: { copy(): Buffer }): unknown {
    return toJsonKey(key, this.keyFormat, this.db.flags.integerKey);
  }

  private export(format: ExportFormat): Promise<void> {
    const { options, schema } = this;
    checkNotTerminal(format);
    const isTotals = wantsTotals(options);
    const selected = isTotals ? undefined : this.selected();
    const isWhole = !isTotals && !selected && Object.keys(this.steps.query).length === 0;
    if (isWhole && !isJsonType(schema.type)) {
      if (format === 'protobuf') return printMessages(this.storedMessages());
      if (format === 'proto')
        throw new CliError(
          `Whole records are written as they are stored, as ${schema.type.typeName}. "lmview schema --format proto" gives that type.`,
        );
    }
    const select = selected?.filter((path) => path !== undefined).map(localPath);
    const query = isTotals ? this.aggregation().query : { ...this.ordered(), select };
    const key = { codec: KEY_CODECS[this.keyFormat], place: selected?.indexOf(undefined) ?? 0 };
    return printRows(format, (timeUnit) => exportRows(this.db, { ...query, timeUnit }, key));
  }

  private *storedMessages(): Generator<Uint8Array> {
    const plain = valueCodecOf({ ...this.schema, compressed: false });
    for (const { value } of this.entries(this.ordered())) yield plain.encode(value as AnyShape);
  }

  private entries(query: object): Iterable<Entry<Bytes, unknown> & { score?: number }> {
    const keysQuery = Object.entries(query).filter(([name]) => name !== 'select');
    return namingUndecodable(this.txn.range(this.db, query), () =>
      this.txn.keys(this.db, Object.fromEntries(keysQuery)),
    );
  }

  /** The query for whole records. */
  private ordered(): object {
    const { row } = this.steps;
    const orderBy = parseOrder(this.options['order-by'], row).map(({ name, direction }) => ({
      [localPath(parseRowPath(row, name, 'order-by'))]: direction,
    }));
    return { ...this.common, ...(orderBy.length > 0 && { orderBy }) };
  }

  private lines(): Iterable<string> {
    const { options } = this;
    if (wantsTotals(options)) return this.totals();
    if (options.unnest !== undefined)
      throw new CliError(
        '--unnest goes with totals, such as --count or --group-by, or with --format arrow, parquet or protobuf.',
      );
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
    const whole = this.ordered();
    const selected = this.selected();
    const added = steps.added.filter(
      (field) => selected?.some((path) => path?.[0] === field) ?? true,
    );
    const query = added.length > 0 ? { ...whole, select: added.map(({ name }) => name) } : whole;
    if (options.explain) return this.explain(query);
    const show = <Shown>(
      as: (text: string, key: Bytes, score?: number) => Shown,
    ): Generator<Shown> => {
      const entries = this.entries(query);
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
    if (format === 'json') {
      const paths = selected?.filter((path) => path !== undefined);
      return show((text, key, score) =>
        asJsonLine(
          `{"key":${JSON.stringify(this.keyAsJson(key))},${score === undefined ? '' : `"score":${score},`}"value":${paths ? presenter.pick(text, paths) : text}}`,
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
      return columns.map((path) => (path ? cells[next++] : toCell(this.keyAsJson(key))));
    });
    return (format === 'csv' ? asCsv : asTable)(headingsOf(columns), rows);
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
      if (/^_*key$/.test(name) && name === keyNameBeside((each) => this.presenter.has(each)))
        return undefined;
      const path = parseRowPath(this.steps.row, name, 'select');
      if (isExportFormat(this.format) || columnsFit(path)) return path;
      throw new CliError(
        `--select: ${name} lies within a list or a well-known type. Select that whole.`,
      );
    });
  }

  private aggregation(): { totals: Totals; query: object } {
    const { options } = this;
    if (options.select) throw new CliError('--select does not go with totals.');
    if (options['order-by'] && !options['group-by'])
      throw new CliError('With totals, --order-by sorts groups, and so needs --group-by.');
    const totals = new Totals(this.steps.row, options);
    const rows = options['group-by'] ? this.grouped(totals) : this.common;
    // With no option of an aggregate, a count would be taken for a query for records.
    return { totals, query: { sum: [], ...rows, ...totals.query } };
  }

  private totals(): Iterable<string> {
    const { options, format } = this;
    const { totals, query } = this.aggregation();
    if (options.explain) return this.explain(query);
    const isCount = Object.keys(totals.query).length === 0;
    const result: unknown =
      isCount && options.unnest === undefined
        ? { count: this.txn.count(this.db, this.common as object) }
        : this.txn.aggregate(this.db, query);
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

/** `key`, with as many `_` in front as make it no name of the records. */
function keyNameBeside(isTaken: (name: string) => boolean): string {
  let name = 'key';
  while (isTaken(name)) name = `_${name}`;
  return name;
}

function headingsOf(columns: readonly (Path | undefined)[]): string[] {
  const keyName = keyNameBeside((name) => columns.some((path) => path?.[0]?.name === name));
  return columns.map((path) => (!path ? keyName : path.length > 0 ? protoPath(path) : 'value'));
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
  help: {
    format:
      'table (the default on a terminal), csv, json for JSON Lines, parquet, arrow, protobuf, or proto for its .proto file',
    unnest: 'make a row of each item of this list or map',
  },
  run: ([path], options) => withReadOnly(path, options, (env) => new Run(env, options).print()),
};
