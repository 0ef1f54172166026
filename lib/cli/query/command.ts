// Filters, sorts and totals a database's messages.
import type { Bytes, Entry, Env, ReadTxn } from '../../index.js';
import { type MessageView, toJsonString } from '../../protobuf/index.js';
import {
  chosenName,
  CliError,
  type Command,
  oneOf,
  openRaw,
  type Options,
  withReadOnly,
} from '../command.js';
import { encodeKey, type KeyFormat, toJsonKey, usualKeyFormat } from '../keys.js';
import { asJsonLine, escapeControls, printAll, toJsonLine } from '../output.js';
import { BOUND_OPTIONS, boundsOf, showEach } from '../records/entries.js';
import { longsOf } from '../schema/key-fields.js';
import {
  fieldNamed,
  isPlainMessage,
  itemsOf,
  leafOf,
  localPath,
  parsePath,
  type Path,
  protoPath,
} from '../schema/paths.js';
import {
  chosenSchema,
  openRecords,
  type Records,
  type Schema,
  SCHEMA_OPTIONS,
  storedSchema,
} from '../schema/schema.js';
import type { JsonObject } from '../vendor/descriptors.js';
import { whereOf } from './cel.js';
import { columnsOf, pick, toCell, valueAt } from './columns.js';
import { parseOrder } from './order.js';
import { asCsv, asTable } from './table.js';
import { Totals, wantsTotals } from './totals.js';

class Run {
  private readonly txn: ReadTxn;
  private readonly schema: Schema;
  private readonly db: Records;
  private readonly keyFormat: KeyFormat;
  private readonly format: 'table' | 'csv' | 'json';
  private readonly search: { limit?: number; reverse?: boolean; where?: never };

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
    // Closing the env ends it.
    const txn = (this.txn = env.beginRead());
    const stored = storedSchema(txn, raw);
    if (!stored && options.proto === undefined && raw.name === null && env.databases().length > 0) {
      throw new CliError(`Name a database with --db: ${env.databases().slice(0, 20).join(', ')}.`);
    }
    const schema = (this.schema = chosenSchema(stored, options));
    const db = (this.db = openRecords(env, raw, schema));
    const [firstKey] = txn.keys(raw, { limit: 1 });
    const keyFormat = (this.keyFormat = schema.keyFormat ?? usualKeyFormat(raw, firstKey));
    this.search = boundsOf(options, (key) =>
      encodeKey(key, keyFormat, raw.flags.integerKey, stored && longsOf(stored)),
    );
    if (options.where !== undefined)
      this.search.where = whereOf(options.where, schema.type, (where) =>
        txn.count(db, { where, limit: 0 }),
      ) as never;
  }

  lines(): Iterable<string> {
    return wantsTotals(this.options) ? this.totals() : this.records();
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
    const { options, schema, format } = this;
    const orderBy = parseOrder(options['order-by']).map(({ name, direction }) => ({
      [localPath(parsePath(schema.type, name, 'order-by'))]: direction,
    }));
    const query = orderBy.length > 0 ? { ...this.search, orderBy } : this.search;
    const columns = this.columns();
    if (options.explain) return this.explain(query);
    const entries: Iterable<Entry<Bytes, MessageView>> = this.txn.range(this.db, query);
    const jsonOf = (view: MessageView): string =>
      toJsonString(view, { defaults: true, registry: schema.registry });
    const keyOf = (key: Bytes): unknown => toJsonKey(key, this.keyFormat, this.db.flags.integerKey);
    if (format === 'json') {
      const paths = options.select && columns.filter((path) => path !== undefined);
      return showEach(entries, ({ key, value }) => {
        const text = paths
          ? JSON.stringify(pick(JSON.parse(jsonOf(value)) as JsonObject, paths))
          : jsonOf(value);
        return asJsonLine(`{"key":${JSON.stringify(keyOf(key))},"value":${text}}`);
      });
    }
    const rows = showEach(entries, ({ key, value }) => {
      const object = JSON.parse(jsonOf(value)) as JsonObject;
      return columns.map((path) =>
        path ? toCell(valueAt(object, path), leafOf(path)) : toCell(keyOf(key)),
      );
    });
    return (format === 'csv' ? asCsv : asTable)(
      columns.map((path) => (path ? protoPath(path) : 'key')),
      rows,
    );
  }

  /** Undefined stands for the key. */
  private columns(): (Path | undefined)[] {
    const { type, keyFields } = this.schema;
    if (!this.options.select) return [...(keyFields ? [] : [undefined]), ...columnsOf(type)];
    return itemsOf(this.options.select).map((name) => {
      if (name === 'key' && !fieldNamed(type, name)) return undefined;
      const path = parsePath(type, name, 'select');
      if (columnsFit(path)) return path;
      throw new CliError(
        `--select: ${name} lies within a list, a map or a well-known type. Select that whole.`,
      );
    });
  }

  private totals(): Iterable<string> {
    const { options, format } = this;
    if (options.select) throw new CliError('--select does not go with totals.');
    if (options['order-by'] && !options['group-by'])
      throw new CliError('With totals, --order-by sorts groups, and so needs --group-by.');
    const totals = new Totals(this.schema.type, options);
    const { limit, reverse, ...unlimited } = this.search;
    // With groups, the limit and the order apply to the groups and not to the records.
    const search = options['group-by'] ? unlimited : this.search;
    if (options.explain) return this.explain(search);
    const isCount = Object.keys(totals.query).length === 0;
    const result: unknown = isCount
      ? { count: this.txn.count(this.db, search) }
      : this.txn.aggregate(this.db, { ...search, ...totals.query });
    if (isCount && options.format === undefined)
      return [`${(result as { count: number }).count}\n`];
    const sorted = totals.sort([result].flat() as never);
    const shown = options['group-by']
      ? (reverse ? sorted.reverse() : sorted).slice(0, limit)
      : sorted;
    if (format === 'json') return shown.map((total) => toJsonLine(totals.toJson(total)));
    return (format === 'csv' ? asCsv : asTable)(
      totals.header,
      shown.map((total) => totals.toCells(total)).values(),
    );
  }
}

const columnsFit = (path: Path): boolean =>
  path
    .slice(0, -1)
    .every((field) => field.fieldKind === 'message' && isPlainMessage(field.message));

export const query: Command = {
  usage: 'PATH',
  summary: 'Filter, sort and total the messages of a database',
  options: [
    'db',
    'where',
    'order-by',
    'select',
    'count',
    'group-by',
    'sum',
    'avg',
    'min',
    'max',
    'explain',
    'format',
    ...BOUND_OPTIONS,
    'key-format',
    ...SCHEMA_OPTIONS,
    'no-lock',
  ],
  help: { format: 'table (the default on a terminal), csv, or json for JSON Lines' },
  run: ([path], options) =>
    withReadOnly(path, options, (env) => printAll(new Run(env, options).lines())),
};
