// Reads exports with other people's libraries, and gives what a loop over the getters would, all in one
// form: a time is a bigint of nanoseconds, bytes are a Buffer, and a map is a Map.
import { ScalarType } from '@bufbuild/protobuf';
import { DuckDBInstance, DuckDBTypeId } from '@duckdb/node-api';
import { tableFromIPC, Type, Vector } from 'apache-arrow';
import { Bytes, Text } from 'lmview';
import { message } from 'lmview/protobuf';

export async function collect(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return Buffer.concat(chunks);
}

const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

/** apache-arrow's own getters round times, and drop a byte order mark. */
function arrowValue(data, row) {
  if (!data.getValid(row)) return null;
  const { type, children, values, valueOffsets } = data;
  const [start, end] = valueOffsets?.subarray(row) ?? [];
  const items = () => range(start, end).map((item) => arrowValue(children[0], item));
  switch (type.typeId) {
    case Type.Struct:
      return Object.fromEntries(
        type.children.map(({ name }, i) => [name, arrowValue(children[i], row)]),
      );
    case Type.List:
      return items();
    case Type.Map:
      return new Map(items().map(({ key, value }) => [key, value]));
    case Type.Timestamp:
      return values[row] * 1000n ** BigInt(3 - type.unit);
    case Type.Decimal:
      return BigInt(String(new Vector([data]).get(row)));
    case Type.Binary:
      return Buffer.from(values.subarray(start, end));
    case Type.Utf8:
      return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(
        values.subarray(start, end),
      );
    default:
      return new Vector([data]).get(row);
  }
}

export const rowsOfArrow = (bytes) =>
  tableFromIPC(bytes).batches.flatMap(({ data }) =>
    range(0, data.length).map((row) => arrowValue(data, row)),
  );

export const arrowRows = async (db, query) => rowsOfArrow(await collect(db.toArrow(query)));

export const typesOfArrow = (bytes) => tableFromIPC(bytes).schema.fields.map(String);

function duckValue(type, value) {
  if (value === null) return null;
  switch (type.typeId) {
    case DuckDBTypeId.STRUCT:
      return Object.fromEntries(
        type.entryNames.map((name, i) => [
          name,
          duckValue(type.entryTypes[i], value.entries[name]),
        ]),
      );
    case DuckDBTypeId.LIST:
      return value.items.map((item) => duckValue(type.valueType, item));
    case DuckDBTypeId.MAP:
      return new Map(
        value.entries.map((each) => [each.key, duckValue(type.valueType, each.value)]),
      );
    case DuckDBTypeId.TIMESTAMP_TZ:
      return value.micros * 1000n;
    case DuckDBTypeId.DECIMAL:
      return value.value;
    case DuckDBTypeId.BLOB:
      return Buffer.from(value.bytes);
    default:
      return value;
  }
}

export async function duckRows(sql) {
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    threads: '1',
  });
  try {
    const result = await (await instance.connect()).runAndReadAll(sql);
    const [names, types] = [result.columnNames(), result.columnTypes()];
    return result
      .getRows()
      .map((row) =>
        Object.fromEntries(names.map((name, i) => [name, duckValue(types[i], row[i])])),
      );
  } finally {
    instance.closeSync();
  }
}

/** Thrown for a Timestamp that the unit cannot hold. */
export const UNFIT = { code: 'ERR_OUT_OF_RANGE' };

function plainValue(field, value, open) {
  if (value === undefined) return null;
  if (value instanceof Text) return value.toString();
  if (value instanceof Bytes) return value.copy();
  if (field.enum)
    return field.enum.values.find((each) => each.number === value)?.name ?? `${value}`;
  const type = field.message;
  if (!type || typeof value !== 'object') return value;
  if (/^google.protobuf.\w+Value$/.test(type.typeName))
    return plainValue(type.fields[0], value.value, open);
  if (type.typeName === 'google.protobuf.Timestamp') {
    const { seconds, nanos } = value;
    const micros = seconds * 1_000_000n;
    if (nanos < 0 || nanos >= 1e9 || nanos % 1000 || micros !== BigInt.asIntN(64, micros))
      throw UNFIT;
    return micros * 1000n + BigInt(nanos);
  }
  return open.includes(type) ? message(type).encode(value) : plainRecord(type, value, open);
}

/** A getter gives a map's 64-bit and boolean keys as text. */
function keyOf({ mapKey }, key) {
  if (mapKey === ScalarType.BOOL) return String(key) === 'true';
  return ScalarType[mapKey].endsWith('64') ? BigInt(key) : plainValue({}, key);
}

/** @param type A protobuf-es schema, of which `view` is a view. */
export function plainRecord(type, view, outer = []) {
  const open = [...outer, type];
  const valueOf = (field) => {
    const value = view[field.localName];
    if (field.fieldKind === 'list') return Array.from(value, (it) => plainValue(field, it, open));
    if (field.fieldKind !== 'map') return plainValue(field, value, open);
    return new Map(
      Array.from(value, ([key, each]) => [keyOf(field, key), plainValue(field, each, open)]),
    );
  };
  return Object.fromEntries(type.fields.map((field) => [field.name, valueOf(field)]));
}
