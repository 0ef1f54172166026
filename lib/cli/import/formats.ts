// What an import does differently for Protobuf and for JSON.
import type { Options } from '../command.js';
import type { JsonSource } from '../json-source.js';
import type { KeyFormat } from '../keys.js';
import { jsonKeyFormat, jsonKeyOf } from '../schema/json-keys.js';
import { keyOf } from '../schema/key-fields.js';
import type { Path } from '../schema/paths.js';
import type { Schema } from '../schema/schema.js';
import { type Message, toBinary } from '../../vendor/descriptors.js';
import type { TableFormat } from './table/csv.js';
import { jsonRows } from './json/messages.js';
import { messageTable } from './table/message-columns.js';
import { plainTable } from './table/plain-columns.js';
import { plainJsonRows } from './json/plain.js';
import type { Row } from './input/row.js';

export interface ValueFormat<Value> {
  readonly table: TableFormat<Value>;
  jsonRows(text: AsyncIterable<string>): AsyncIterable<Iterable<Row<Value>>>;
  encode(value: Value): Uint8Array;
  keyOf(value: Value, paths: readonly Path[], format: KeyFormat, native: boolean): Buffer;
  /** Where the schema does not settle it. */
  keyFormatOf?(first: Value, paths: readonly Path[]): KeyFormat;
}

export const protobufFormat = (schema: Schema, options: Options): ValueFormat<Message> => ({
  table: messageTable(schema, options),
  jsonRows: (text) => jsonRows(text, schema, options),
  encode: (message) => toBinary(schema.type, message),
  keyOf,
});

export const jsonFormat = (schema: Schema, options: Options): ValueFormat<JsonSource> => ({
  table: plainTable(schema, options),
  jsonRows: (text) => plainJsonRows(text, schema, options),
  encode: ({ text }) => Buffer.from(text),
  keyOf: jsonKeyOf,
  keyFormatOf: jsonKeyFormat,
});
