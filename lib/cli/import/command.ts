// Stores the rows of a data file, in one transaction.
import { codec, type Env, type WriteTxn } from '../../index.js';
import { setSchema } from '../../store/for-cli.js';
import {
  chosenName,
  CliError,
  type Command,
  Exit,
  oneOf,
  openRaw,
  type Options,
  type RawDatabase,
} from '../command.js';
import { fromJsonKey, type KeyFormat, toJsonKey, usualKeyFormat } from '../keys.js';
import { Progress } from '../output.js';
import { checkContent, schemaFor } from '../schema/detect.js';
import { looksLikeText } from '../schema/json-keys.js';
import { isJsonType } from '../schema/json-type.js';
import { keyPathsOf, withKeyFields } from '../schema/key-fields.js';
import type { Path } from '../schema/paths.js';
import { encodeSchema, type Schema, SCHEMA_OPTIONS, storedSchema } from '../schema/schema.js';
import { type Input, openInput, withTarget } from '../target.js';
import type { DescField, DescMessage } from '../../vendor/descriptors.js';
import { csvRows } from './table/csv.js';
import { OldKeys } from './duplicates.js';
import { InputFault } from './input/fault.js';
import { jsonFormat, protobufFormat, type ValueFormat } from './formats.js';
import type { Row } from './input/row.js';
import { peek, readText } from './input/text.js';

/** How much of a table is looked at for its habits. */
const SAMPLE_SIZE = 256 * 1024;

async function readRows<Value>(
  input: Input,
  schema: Schema,
  format: ValueFormat<Value>,
  options: Options,
): Promise<AsyncIterable<Iterable<Row<Value>>>> {
  const [head, text] = await peek(readText(input.stream, options.encoding), SAMPLE_SIZE);
  const sample = head.join('');
  if (sample.length < SAMPLE_SIZE && sample.trim() === '') throw new Error('It is empty.');
  // eslint-disable-next-line no-control-regex -- RFC 7464 starts each object with a record separator
  const usual = /^[\s\x1e]*(\{|\[\s*([{\]"\d[]|$))/.test(sample) ? 'json' : 'csv';
  if (oneOf('format', options.format ?? usual, ['json', 'jsonl', 'csv', 'tsv']).startsWith('json'))
    return format.jsonRows(text);
  if (!schema.keyFields) throw new CliError('Name the field that is the key, with --key.');
  const isCut = sample.length >= SAMPLE_SIZE;
  return csvRows(
    text,
    isCut ? sample.slice(0, sample.lastIndexOf('\n') + 1 || undefined) : sample,
    format.table,
    options,
  );
}

/** The first field of `old` that `type` does not have alike. */
function changedField(
  old: DescMessage,
  type: DescMessage,
  seen = new Set<DescMessage>(),
): DescField | undefined {
  const shapeOf = (field?: DescField): string =>
    [field?.name, field?.fieldKind, field?.scalar].join();
  seen.add(old);
  for (const field of old.fields) {
    const other = type.fields.find(({ number }) => number === field.number);
    if (shapeOf(field) !== shapeOf(other)) return field;
    const inner =
      field.message &&
      other?.message &&
      !seen.has(field.message) &&
      changedField(field.message, other.message, seen);
    if (inner) return inner;
  }
  return undefined;
}

/** Refuses what would make the records that are there read as something else. */
function checkFits(stored: Schema | undefined, schema: Schema): void {
  const changed =
    stored?.type.typeName === schema.type.typeName && changedField(stored.type, schema.type);
  if (changed)
    throw new CliError(
      `This schema changes or lacks the stored one's ${changed.toString()}. If that is meant, set it first with "lmview schema".`,
      Exit.Failed,
    );
  const show = ({ type, keyFormat = 'text', keyFields, compressed }: Schema): string =>
    `${compressed ? 'compressed ' : ''}${type.typeName} under ${keyFormat} keys${keyFields && stored?.keyFields ? ` from ${keyFields.join()}` : ''}`;
  if (!stored || show({ keyFormat: schema.keyFormat, ...stored }) === show(schema)) return;
  throw new CliError(
    `The database holds ${show(stored)}, and not ${show(schema)}. Choose another --db, or change that with "lmview schema".`,
    Exit.Failed,
  );
}

/** An option that would do nothing is refused. */
function checkOptions({ type }: Schema, options: Options): void {
  const isJson = isJsonType(type);
  const others = isJson ? (['zero-key', 'date-order'] as const) : (['text'] as const);
  const stray = others.find((name) => options[name] !== undefined);
  if (stray)
    throw new CliError(`--${stray} goes with ${isJson ? 'Protobuf, and not JSON' : '--as json'}.`);
}

class Importer<Value> {
  keyFormat: KeyFormat | undefined;
  private readonly keyPaths: readonly Path[];
  private readonly winner: 'first' | 'last' | undefined;
  private readonly compressor = codec.compressed(codec.bytes);

  constructor(
    private readonly txn: WriteTxn,
    private readonly db: RawDatabase,
    private readonly schema: Schema,
    private readonly format: ValueFormat<Value>,
    private readonly oldKeys: OldKeys,
    private readonly options: Options,
  ) {
    const given = options['on-duplicate'];
    this.winner =
      given === undefined
        ? undefined
        : oneOf<'first' | 'last'>('on-duplicate', given, ['first', 'last']);
    this.keyPaths = keyPathsOf(schema);
    this.keyFormat = schema.keyFormat;
  }

  store(row: Row<Value>): void {
    const { txn, db, schema, winner } = this;
    try {
      const key = this.keyOf(row);
      const plain = this.format.encode(row.message);
      const value = schema.compressed ? this.compressor.encode(plain) : plain;
      if (txn.put(db, key, value, { noOverwrite: true })) return;
      const isFirst = this.oldKeys.isFirstUse(key);
      if (!isFirst && !winner) {
        const shown = JSON.stringify(
          toJsonKey(codec.bytes.decode(key), this.keyFormat ?? 'text', db.flags.integerKey),
        );
        throw new Error(
          `The key ${shown} comes twice. To keep one of its rows, pass --on-duplicate first or last.`,
        );
      }
      if (this.options['no-overwrite'] && this.oldKeys.has(key)) return;
      if (isFirst || winner === 'last') txn.put(db, key, value);
    } catch (error) {
      const { message, code } = error as Error & { code?: string };
      throw Object.assign(new InputFault(message, row.line, row.column), { code });
    }
  }

  private keyOf({ message, key }: Row<Value>): Buffer {
    const native = this.db.flags.integerKey;
    if (key === undefined || this.options.key) {
      if (this.keyPaths.length === 0)
        throw new Error('Name the field that is the key, with --key.');
      this.keyFormat ??= this.format.keyFormatOf?.(message, this.keyPaths);
      return this.format.keyOf(message, this.keyPaths, this.keyFormat ?? 'text', native);
    }
    if (!this.keyFormat && typeof key === 'string' && /^(\d+|([\da-f]{2})+)$/.test(key)) {
      throw new Error(
        `The key "${key}" could be text, hex or a number. Pass --key-format, or --key with its field.`,
      );
    }
    this.keyFormat ??= typeof key === 'number' ? 'uint32' : Array.isArray(key) ? 'tuple' : 'text';
    const given = fromJsonKey(key, this.keyFormat, native);
    if (
      this.keyPaths.length === 0 ||
      given.equals(this.format.keyOf(message, this.keyPaths, this.keyFormat, native))
    )
      return given;
    throw new Error(
      `Its key differs from its ${this.schema.keyFields?.join()}. To take the key from there, pass --key.`,
    );
  }
}

async function importInto(
  env: Env,
  input: Input,
  options: Options,
  progress: Progress,
): Promise<void> {
  const name = chosenName(env, options);
  // Closing the env ends both.
  const txn = env.beginWrite();
  const before = env.beginRead();
  const db = openRaw(env, name);
  if (db.flags.dupSort) throw new CliError('A dupSort database takes no import.', Exit.Failed);
  const stored = storedSchema(txn, db);
  const [firstKey] = txn.keys(db, { limit: 1 });
  let schema = withKeyFields(schemaFor(env, txn, db, stored, options, 'write'), options);
  const isJson = isJsonType(schema.type);
  checkOptions(schema, options);
  checkContent(env, txn, db, schema);
  if (db.flags.integerKey && firstKey)
    schema = { ...schema, keyFormat: usualKeyFormat(db, firstKey) };
  if (isJson && firstKey && !schema.keyFormat) {
    if (!looksLikeText(firstKey))
      throw new CliError("The database's keys are not text. Name their format with --key-format.");
    schema = { ...schema, keyFormat: 'text' };
  }
  if (firstKey) checkFits(stored, schema);
  const oldKeys = new OldKeys(before, db);
  const storeAll = async <Value>(format: ValueFormat<Value>): Promise<KeyFormat | undefined> => {
    const importer = new Importer(txn, db, schema, format, oldKeys, options);
    for await (const rows of await readRows(input, schema, format, options)) {
      for (const row of rows) {
        importer.store(row);
        progress.add();
      }
    }
    return importer.keyFormat;
  };
  const storing = isJson
    ? storeAll(jsonFormat(schema, options))
    : storeAll(protobufFormat(schema, options));
  const keyFormat = await storing.finally(() => oldKeys.close());
  setSchema(txn, db, encodeSchema({ ...schema, keyFormat }));
  txn.commit();
}

export const importFile: Command = {
  usage: 'PATH [FILE]',
  summary: 'Store JSON, CSV or TSV, from FILE or standard input, all or nothing',
  options: [
    'db',
    ...SCHEMA_OPTIONS,
    'key',
    'key-format',
    'on-duplicate',
    'no-overwrite',
    'skip-unknown',
    'format',
    'encoding',
    'rows',
    'delimiter',
    'quote',
    'zero-key',
    'columns',
    'text',
    'short-rows',
    'decimal',
    'date-order',
    'no-subdir',
  ],
  help: {
    format: 'json, csv or tsv, if the content does not tell',
    as: 'json to store JSON values, with no --proto; or protobuf',
    compressed: 'store the values as codec.compressed does',
  },
  async run([path, file = '-'], options) {
    const input = await openInput(file, 'rows');
    const progress = new Progress('Imported');
    try {
      await withTarget(path, options, (env) =>
        progress.during(importInto(env, input, options, progress)),
      );
    } catch (error) {
      if (error instanceof CliError) throw error;
      const { message: cause, code } = error as Error & { code?: string };
      const message = code?.startsWith('Z_') ? `The gzip data is damaged: ${cause}` : cause;
      const place =
        error instanceof InputFault
          ? `, line ${error.line}${error.column === undefined ? '' : `, column ${error.column}`}`
          : '';
      throw Object.assign(
        new CliError(
          `${input.name}${place}: ${message.replace(/\.?$/, '.')} Nothing was imported.`,
          Exit.Failed,
        ),
        { code },
      );
    } finally {
      input.stream.destroy();
    }
  },
};
