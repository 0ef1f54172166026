// Stores the rows of a data file, in one transaction.
import type { Bytes, Env } from '../../index.js';
import { setSchema } from '../../store/for-cli.js';
import { chosenName, CliError, type Command, Exit, openRaw, type Options } from '../command.js';
import { Dates } from '../dates.js';
import type { KeyFormat } from '../keys.js';
import { print, Progress } from '../output.js';
import { isJsonType } from '../schema/json-type.js';
import { protoText } from '../schema/proto-text.js';
import { encodeSchema, SCHEMA_OPTIONS } from '../schema/schema.js';
import { openInput, withTarget } from '../target.js';
import { inferenceFor, inferredSchema, knownSchema } from './destination.js';
import { OldKeys } from './duplicates.js';
import { jsonFormat, protobufFormat, type ValueFormat } from './formats.js';
import { Importer } from './importer.js';
import type { Source } from './infer/source.js';
import { InputFault } from './input/fault.js';
import { InputFile } from './input/file.js';
import type { Rows } from './input/row.js';
import { openSource } from './open-source.js';
import { RowKeys } from './row-keys.js';

class Import {
  /** The text of its .proto file, once a schema has been inferred. */
  inferred: string | undefined;
  private source: Source | undefined;

  constructor(
    private readonly name: string,
    private readonly options: Options,
    readonly progress = new Progress('Imported'),
  ) {}

  async run(env: Env, file: InputFile): Promise<void> {
    const { options } = this;
    const name = chosenName(env, options);
    // Closing the env ends both.
    const txn = env.beginWrite();
    const before = env.beginRead();
    const db = openRaw(env, name);
    const known = knownSchema(env, txn, db, options);
    const isJson = isJsonType(known?.type);
    const dates = new Dates(options);
    const source = (this.source = await openSource(
      file,
      isJson ? undefined : known?.type,
      dates,
      options,
    ));
    const schema = known ?? (await inferredSchema(source, db, dates, options));
    const [lastKey] = txn.keys(db, { limit: 1, reverse: true });
    const storeAll = async <Value>(
      format: ValueFormat<Value>,
      rows: Rows<Value>,
    ): Promise<KeyFormat | undefined> => {
      const keys = new RowKeys(
        schema,
        format,
        db.flags,
        (lastKey as Bytes | undefined)?.copy(),
        options,
      );
      const oldKeys = new OldKeys(before, db);
      await new Importer(format, keys, oldKeys, { txn, db, schema }, options)
        .storeAll(rows, this.progress)
        .finally(() => oldKeys.close());
      return keys.format;
    };
    const keyFormat = await (isJson
      ? storeAll(jsonFormat(txn, db, schema), source.json(schema, inferenceFor(options, undefined)))
      : storeAll(protobufFormat(env, txn, db, schema), source.messages(schema)));
    setSchema(txn, db, encodeSchema({ ...schema, keyFormat }));
    txn.commit();
    if (!known) this.inferred = protoText(schema.type);
  }

  /** Says where the fault is, and that nothing has changed. */
  failure(error: Error & { code?: string }): Error {
    if (error instanceof CliError) return error;
    const { message: cause, code } = error;
    const message = code?.startsWith('Z_') ? `The gzip data is damaged: ${cause}` : cause;
    const { line, column } = error instanceof InputFault ? error : { line: 0, column: undefined };
    const place = [
      this.name,
      ...(line > 0 ? [`${this.source?.unit ?? 'line'} ${line}`] : []),
      ...(column === undefined ? [] : [`column ${column}`]),
    ];
    const whole = `${place.join(', ')}: ${message.replace(/\.?$/, '.')} Nothing was imported.`;
    return Object.assign(new CliError(whole, Exit.Failed), { code });
  }
}

export const importFile: Command = {
  usage: 'PATH [FILE]',
  summary: 'Store a CSV, JSON, Parquet, Arrow or Protobuf file, all or nothing',
  options: [
    'db',
    ...SCHEMA_OPTIONS,
    'key',
    'key-format',
    'on-duplicate',
    'no-overwrite',
    'merge',
    'skip-unknown',
    'format',
    'encoding',
    'rows',
    'delimiter',
    'quote',
    'zero-key',
    'columns',
    'first-line',
    'text',
    'short-rows',
    'decimal',
    'date-order',
    'list-separator',
    'guarded',
    'no-subdir',
  ],
  help: {
    format: 'json, csv, tsv, parquet, arrow or protobuf, if the content does not tell',
    as: 'json to store JSON values, with no --proto; or protobuf',
    proto: "the values' schema, if it is not to be inferred: a .proto file, or a descriptor set",
    type: 'the message type in --proto, or the name for an inferred one',
    key: 'the field that is the key, or several for a tuple; without one, rows are numbered',
    compressed: 'store the values as codec.compressed does',
  },
  async run([path, name = '-'], options) {
    if (options.merge && options['no-overwrite'])
      throw new CliError('--merge does not go with --no-overwrite.');
    const input = await openInput(name, 'rows');
    const job = new Import(input.name, options);
    let file: InputFile | undefined;
    try {
      const opened = (file = await InputFile.of(input));
      await withTarget(path, options, (env) => job.progress.during(job.run(env, opened)));
    } catch (error) {
      throw job.failure(error as Error);
    } finally {
      input.stream.destroy();
      await file?.close();
    }
    if (job.inferred !== undefined) await print(job.inferred);
  },
};
