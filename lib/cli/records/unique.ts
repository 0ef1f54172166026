// Words a unique index's refusal. The store knows keys only as bytes, and does not report the value.
import { type Bytes, codec, type ReadTxn } from '../../index.js';
import { type MessageView, toJsonString } from '../../protobuf/index.js';
import { CliError, Exit, type RawDatabase } from '../command.js';
import { type KeyFormat, looksLikeText, toJsonKey, usualKeyFormat } from '../keys.js';
import { isJsonType } from '../schema/json-type.js';
import { jsonNames, protoPath } from '../schema/paths.js';
import { parseRowPath } from '../schema/row.js';
import { recordCodecOf, type Schema } from '../schema/schema.js';

interface Violation extends Error {
  readonly code: string;
  readonly index: string;
  readonly key: Buffer;
  readonly refusedKey: Buffer;
}

export interface UniqueContext {
  /** It must still see the record that holds the value. */
  readonly txn: ReadTxn;
  readonly db: RawDatabase;
  readonly schema: Schema;
  /** By default, the schema's. */
  readonly keyFormat?: KeyFormat;
  /** The index's definition, if the database does not have the index. */
  readonly index?: { readonly fields: readonly string[]; readonly mode?: 'insensitive' };
  /** The bytes that a put was refused. They tell which item of a list is the duplicate. */
  readonly refused?: Uint8Array;
}

function showKey(
  bytes: Buffer,
  { db, schema, keyFormat = schema.keyFormat }: UniqueContext,
): string {
  const key = codec.bytes.decode(bytes);
  const format = keyFormat ?? usualKeyFormat(db, key, looksLikeText(key) ? 'text' : 'hex');
  try {
    const shown = toJsonKey(key, format, db.flags.integerKey);
    if (format === 'hex') return `${shown as string} (hex)`;
    return format === 'uint64' ? (shown as string) : JSON.stringify(shown);
  } catch {
    // It is no key of that format.
    return `${bytes.toString('hex')} (hex)`;
  }
}

function toJson(bytes: Bytes | Uint8Array | undefined, schema: Schema): unknown {
  if (!bytes) return undefined;
  const record: unknown = recordCodecOf(schema).decode(bytes);
  if (isJsonType(schema.type)) return record;
  const options = { defaults: true, registry: schema.registry };
  return JSON.parse(toJsonString(record as MessageView, options));
}

/** As JSON text. There are several if the path meets a list. */
function valuesAt(value: unknown, names: readonly string[]): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => valuesAt(item, names));
  if (value === undefined || value === null) return [];
  if (names.length === 0) return [JSON.stringify(value)];
  return valuesAt((value as Record<string, unknown>)[names[0]], names.slice(1));
}

/** Such as `country "AT", zip 1010`. */
function showValues({ index: name, key, refusedKey }: Violation, context: UniqueContext): string {
  const { txn, db, schema } = context;
  const index = context.index ?? db.indexes().find((each) => each.name === name);
  const held = toJson(txn.get(db, key), schema);
  const refused = toJson(context.refused ?? txn.get(db, refusedKey), schema);
  const fold = (text: string): string => (index?.mode ? text.toLowerCase() : text);
  const parts = (index?.fields ?? []).flatMap((field) => {
    const path = parseRowPath(schema.type, field, 'fields');
    const all = valuesAt(held, jsonNames(path));
    const others = new Set(valuesAt(refused, jsonNames(path)).map(fold));
    const common = all.filter((value) => others.has(fold(value)));
    const values = [...new Set(common.length > 0 ? common : all)];
    const shown = values.slice(0, 5).join(' or ') + (values.length > 5 ? ' or another' : '');
    return values.length > 0 ? `${protoPath(path)} ${shown}` : [];
  });
  return parts.join(', ');
}

/** For a handle whose keys are bytes. Any error but `ERR_UNIQUE_VIOLATION` stays as it is. */
export function explainUnique(error: unknown, context: UniqueContext): unknown {
  const violation = error as Violation;
  if (violation.code !== 'ERR_UNIQUE_VIOLATION') return error;
  let values = '';
  try {
    values = showValues(violation, context);
  } catch {
    // The index may have been made under another schema. The keys still lead to the records.
  }
  const message =
    `The unique index ${JSON.stringify(violation.index)} refuses key ${showKey(violation.refusedKey, context)}: ` +
    `key ${showKey(violation.key, context)} already has ${values || 'the same value'}.`;
  return Object.assign(new CliError(message, Exit.Failed), { code: violation.code });
}
