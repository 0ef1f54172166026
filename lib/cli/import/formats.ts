// What an import does differently for Protobuf and for JSON.
import { codec, type Env, type PutFlags, type WriteTxn } from '../../index.js';
import { fromBinary } from '../../vendor/descriptors.js';
import type { RawDatabase } from '../command.js';
import { JsonSource } from '../json-source.js';
import type { KeyFormat } from '../keys.js';
import { storedText } from '../schema/detect.js';
import type { Fields } from '../schema/fields.js';
import { jsonKeyFormat, jsonKeyOf } from '../schema/json-keys.js';
import { keyOf } from '../schema/key-fields.js';
import type { Path } from '../schema/paths.js';
import { openRecords, type Schema, valueCodecOf } from '../schema/schema.js';
import type { MessageInput } from './infer/source.js';
import { mergedJson, updatesOf } from './merge.js';

export interface ValueFormat<Value> {
  put(key: Buffer, value: Value, flags?: PutFlags): boolean;
  /** The bytes that `put` stores. */
  encode(value: Value): Uint8Array;
  /** Into a record that exists. */
  merge(key: Buffer, value: Value): void;
  keyOf(value: Value, paths: readonly Path[], format: KeyFormat, native: boolean): Buffer;
  /** Where the schema does not settle it. */
  keyFormatOf?(first: Value, paths: readonly Path[]): KeyFormat;
}

export function protobufFormat(
  env: Env,
  txn: WriteTxn,
  raw: RawDatabase,
  schema: Schema,
): ValueFormat<MessageInput> {
  const db = openRecords(env, raw, schema);
  const fieldsOf = (value: MessageInput): Fields =>
    value instanceof Uint8Array ? fromBinary(schema.type, value) : value;
  return {
    put: (key, value, flags) => txn.put(db, key, value, flags),
    encode: (value) => valueCodecOf(schema).encode(value),
    merge(key, value) {
      for (const { changes, where } of updatesOf(schema.type, fieldsOf(value)))
        txn.update(db, key, changes as never, { where });
    },
    keyOf: (value, ...rest) => keyOf(fieldsOf(value), ...rest),
  };
}

export function jsonFormat(
  txn: WriteTxn,
  db: RawDatabase,
  { compressed }: Schema,
): ValueFormat<JsonSource> {
  const compressor = codec.compressed(codec.bytes);
  const encode = ({ text }: JsonSource): Buffer =>
    compressed ? compressor.encode(Buffer.from(text)) : Buffer.from(text);
  return {
    put: (key, value, flags) => txn.put(db, key, encode(value), flags),
    encode,
    merge(key, value) {
      const old = storedText(txn.get(db, key) as never).replace(/^\ufeff/, '');
      try {
        JSON.parse(old);
      } catch {
        throw new Error('The record that it would change is not JSON.');
      }
      txn.put(db, key, encode(mergedJson(JsonSource.compacted(old), value)));
    },
    keyOf: jsonKeyOf,
    keyFormatOf: jsonKeyFormat,
  };
}
