// Tells JSON from Protobuf in a database that has no stored schema.
import { type Bytes, codec, type Env, type ReadTxn } from '../../index.js';
import type { Options, RawDatabase } from '../command.js';
import { isJsonType } from './json-type.js';
import { chosenSchema, jsonSchema, mixedFormats, type Schema, wantsJson } from './schema.js';

/** A value of `codec.compressed` that starts with this byte or a higher one is compressed. No JSON does. */
const FIRST_STATUS = 250;

/** The tag of a message's field 1, if that is text or a message. In JSON it is a newline. */
const FIELD_1_AS_BYTES = 0x0a;

/** It reads plain values too. */
const ANY_TEXT = codec.compressed(codec.string);

export const storedText = (value: Bytes): string => ANY_TEXT.decode(value);

/** Other JSON, such as `10`, may well be a Protobuf message. */
function startsAsJson(txn: ReadTxn, db: RawDatabase, takesScalars: boolean): boolean | undefined {
  const [first] = txn.values(db, { limit: 1 });
  if (!first) return undefined;
  try {
    const value: unknown = JSON.parse(storedText(first).replace(/^\ufeff/, ''));
    return takesScalars || (typeof value === 'object' && value !== null);
  } catch {
    return false;
  }
}

/** An index serves only the codec that it was made for, so the planner tells which that is. */
function schemaOfIndexes(env: Env, txn: ReadTxn, db: RawDatabase): Schema | undefined {
  const indexes = db.indexes();
  const serves = (compressed: boolean): boolean => {
    const value = compressed ? codec.compressed(codec.json) : codec.json;
    const records = env.database(db.name, { key: codec.bytes, value, create: false });
    return indexes.some(({ fields: [path], words }) => {
      if (/^(AND|OR|NOT)$/.test(path)) return false;
      // A value that no record is likely to have, so that a scan cannot seem cheaper.
      const where = { [path]: Number.MIN_VALUE };
      const query: object = words ? { search: { text: '', fields: words } } : { where };
      return txn.explain(records, query).index !== null;
    });
  };
  const compressed = indexes.length > 0 ? [false, true].find(serves) : undefined;
  return compressed === undefined ? undefined : jsonSchema({ compressed });
}

function hasCompressedValue(txn: ReadTxn, db: RawDatabase): boolean {
  for (const value of txn.values(db)) if ((value.at(0) ?? 0) >= FIRST_STATUS) return true;
  return false;
}

/**
 * The schema of a database of JSON values that has none stored. Undefined if nothing tells that it is one.
 *
 * @param use To read, it is enough to allow for compressed values. To write, every value is looked at.
 */
export function detectedSchema(
  env: Env,
  txn: ReadTxn,
  db: RawDatabase,
  options: Options,
  use: 'read' | 'write',
): Schema | undefined {
  const indexed = schemaOfIndexes(env, txn, db);
  if (indexed) return indexed;
  if (!wantsJson(options) && !startsAsJson(txn, db, false)) return undefined;
  return jsonSchema({ compressed: use === 'read' || hasCompressedValue(txn, db) });
}

/** As `chosenSchema`, but where nothing is stored or given, the database's content decides. */
export function schemaFor(
  env: Env,
  txn: ReadTxn,
  db: RawDatabase,
  stored: Schema | undefined,
  options: Options,
  use: 'read' | 'write',
): Schema {
  const isSettled = options.proto !== undefined || options.as === 'protobuf';
  return chosenSchema(
    stored ?? (isSettled ? undefined : detectedSchema(env, txn, db, options, use)),
    options,
  );
}

/** Refuses to mix JSON and Protobuf, going by the database's indexes and its first value. */
export function checkContent(env: Env, txn: ReadTxn, db: RawDatabase, { type }: Schema): void {
  const refuse = (has: string, wanted: string): Error =>
    mixedFormats(`The database has ${has}, so it takes no ${wanted}. Choose another --db.`);
  const hasJsonIndex = schemaOfIndexes(env, txn, db) !== undefined;
  if (!isJsonType(type)) {
    if (hasJsonIndex) throw refuse('indexes on JSON', 'Protobuf');
    // A message whose first field holds JSON can read as space and then JSON.
    const [first] = txn.values(db, { limit: 1 });
    if (first?.at(0) !== FIELD_1_AS_BYTES && startsAsJson(txn, db, false))
      throw refuse('JSON values', 'Protobuf');
    return;
  }
  const holdsJson = startsAsJson(txn, db, true);
  // The planner cannot vouch for an index that is not ready, but a record under it can.
  if (!hasJsonIndex && db.indexes().some(({ state }) => state === 'ready' || !holdsJson))
    throw refuse('indexes on Protobuf', 'JSON');
  if (holdsJson === false) throw refuse('values that are not JSON', 'JSON');
}
