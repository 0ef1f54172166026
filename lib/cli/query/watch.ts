// Prints a database's changes as they are committed.
import { codeOf } from '../../errors.js';
import {
  type Bytes,
  type Change,
  codec,
  type Codecs,
  type Env,
  type ReadTxn,
} from '../../index.js';
import { toJsonString } from '../../protobuf/index.js';
import { watchStored } from '../../store/for-cli.js';
import {
  chosenName,
  CliError,
  type Command,
  Exit,
  oneOf,
  openRaw,
  type Options,
  type RawDatabase,
  withReadOnly,
} from '../command.js';
import { KEY_FORMATS, nativeFormat, toJsonKey, usualKeyFormat } from '../keys.js';
import { asJsonLine, escapeBytes, print } from '../output.js';
import { jsonOf } from '../records/display.js';
import { limitOf } from '../records/entries.js';
import { detectedSchema, schemaFor } from '../schema/detect.js';
import { isJsonType } from '../schema/json-type.js';
import {
  openRecords,
  type Schema,
  SCHEMA_OPTIONS,
  storedSchema,
  valueCodecOf,
} from '../schema/schema.js';
import { whereOf } from './cel/conditions.js';

type StoredChange = Change<Codecs['bytes'], Codecs['bytes']>;

/** For how long after a signal a reader that has stalled may still take the last line. */
const GRACE_MILLISECONDS = 1000;

/** Undefined if nothing tells what the values are, and nothing needs to know. */
function schemaOf(env: Env, txn: ReadTxn, db: RawDatabase, options: Options): Schema | undefined {
  const stored = storedSchema(txn, db);
  const isNeeded = [...SCHEMA_OPTIONS, 'where' as const].some(
    (name) => options[name] !== undefined,
  );
  return stored || isNeeded
    ? schemaFor(env, txn, db, stored, options, 'read')
    : detectedSchema(env, txn, db, options, 'read');
}

/** Gives a value as JSON text: as `query` shows it, or without a schema as `scan` does. */
function valueWriter(db: RawDatabase, schema: Schema | undefined): (value: Bytes) => string {
  if (!schema)
    return (value) =>
      JSON.stringify(toJsonKey(value, db.flags.integerDup ? nativeFormat(value) : 'text', true));
  if (isJsonType(schema.type)) return (value) => jsonOf(value).text;
  const [messages, { registry }] = [valueCodecOf(schema), schema];
  return (value) => toJsonString(messages.decode(value), { defaults: true, registry });
}

function lineWriter(
  db: RawDatabase,
  schema: Schema | undefined,
  options: Options,
): (change: StoredChange) => string {
  const given = options['key-format'];
  const format = given === undefined ? schema?.keyFormat : oneOf('key-format', given, KEY_FORMATS);
  const keyText = (key: Bytes): string =>
    JSON.stringify(toJsonKey(key, format ?? usualKeyFormat(db, key), db.flags.integerKey));
  const valueText = valueWriter(db, schema);
  // What a change lacks is left out, since null is a value that JSON records can have.
  const part = (name: string, bytes: Buffer | undefined, text: (view: Bytes) => string): string =>
    bytes ? `"${name}":${text(codec.bytes.decode(bytes))},` : '';
  return ({ type, key, value, previous, position }) => {
    try {
      const parts =
        part('key', key, keyText) +
        part('value', value, valueText) +
        part('previous', previous, valueText);
      return asJsonLine(`{"type":"${type}",${parts}"position":"${position}"}`);
    } catch (error) {
      throw new CliError(
        `At key ${escapeBytes(key as Buffer)}: ${(error as Error).message}`,
        Exit.Failed,
        [`To go on after this change, pass --after ${position}.`],
      );
    }
  };
}

/** The library's advice is for programs. */
function forCommandLine(error: unknown, { after }: Options): unknown {
  const code = codeOf(error);
  if (code === 'ERR_INVALID_OPTION' && after !== undefined)
    return new CliError(`--after takes the position of a change, not ${JSON.stringify(after)}.`);
  if (code !== 'ERR_CHANGES_GAP' && code !== 'ERR_NO_CHANGE_LOG') return error;
  const fact = (error as Error).message.replace(/ (Read the records again|Await its).*/s, '');
  const advice =
    code === 'ERR_CHANGES_GAP'
      ? 'Start again without --after, and then read the records with "lmview query" or "lmview scan".'
      : 'A program that writes to it must call keepChanges() first.';
  return Object.assign(new CliError(fact, Exit.Failed, [advice]), { code });
}

async function printChanges(env: Env, options: Options, signal: AbortSignal): Promise<void> {
  let left = limitOf(options) ?? Infinity;
  const raw = openRaw(env, chosenName(env, options));
  // The snapshot ends before the wait begins: it would keep writers from reusing pages.
  const { changes, lineOf } = env.read((txn) => {
    const now = txn.changePosition(raw);
    const schema = schemaOf(env, txn, raw, options);
    const db = schema && openRecords(env, raw, schema);
    const where =
      db && options.where !== undefined
        ? whereOf(options.where, schema.type, (part) => void txn.explain(db, { where: part }))
        : undefined;
    return {
      lineOf: lineWriter(raw, schema, options),
      changes: watchStored(db ?? raw, { after: options.after ?? now, where, signal }),
    };
  });
  if (left === 0) return;
  for await (const change of changes) {
    await print(lineOf(change));
    if (--left === 0) return;
  }
}

export const watch: Command = {
  usage: 'PATH',
  summary: "Print a database's changes as JSON Lines, until you stop it",
  options: ['db', 'after', 'where', 'limit', 'key-format', ...SCHEMA_OPTIONS],
  help: {
    where: 'only changes whose value met this, before or after; and every clear',
    limit: 'end after this many changes',
  },
  async run([path], options) {
    const stopped = new AbortController();
    const stop = (): void => {
      stopped.abort();
      setTimeout(() => process.exit(), GRACE_MILLISECONDS).unref();
    };
    process.once('SIGINT', stop).once('SIGTERM', stop);
    try {
      await withReadOnly(path, options, (env) => printChanges(env, options, stopped.signal));
    } catch (error) {
      throw forCommandLine(error, options);
    }
  },
};
