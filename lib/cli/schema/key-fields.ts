// Keys that are made of a record's fields.
import { codec, type TupleInput } from '../../index.js';
import { CliError, type Options } from '../command.js';
import { encodeKey, type KeyFormat, type KeyKinds } from '../keys.js';
import { Instant } from '../instant.js';
import { create, type DescField, ScalarType } from '../../vendor/descriptors.js';
import { type Fields, getField } from './fields.js';
import { isJsonType } from './json-type.js';
import { kindOf, leafOf, parsePaths, type Path, protoPath, TIMESTAMP } from './paths.js';
import type { Schema } from './schema.js';

const FORMATS: Partial<Record<ScalarType, KeyFormat>> = {
  [ScalarType.STRING]: 'text',
  [ScalarType.BYTES]: 'hex',
  [ScalarType.UINT32]: 'uint32',
  [ScalarType.FIXED32]: 'uint32',
  [ScalarType.UINT64]: 'uint64',
  [ScalarType.FIXED64]: 'uint64',
};

const isTime = (path: Path): boolean => leafOf(path).message?.typeName === TIMESTAMP;

export function keyPathsOf({ type, keyFields }: Schema): Path[] {
  const paths = parsePaths(type, keyFields, 'key');
  if (isJsonType(type)) return paths;
  for (const path of paths) {
    const isSingle = path.every(({ fieldKind }) => fieldKind !== 'list' && fieldKind !== 'map');
    if (!isSingle || (leafOf(path).message && !isTime(path)))
      throw new CliError(
        `--key: ${protoPath(path)} is not one number, text or time, so it cannot be a key.`,
      );
  }
  return paths;
}

/** Takes --key. Only a tuple keeps the order of signed numbers, or holds several fields. */
export function withKeyFields(schema: Schema, options: Options): Schema {
  if (!options.key) return schema;
  const paths = keyPathsOf({ ...schema, keyFields: options.key });
  const keyFields = paths.map(protoPath);
  if (options['key-format'] !== undefined || keyFields.join() === schema.keyFields?.join())
    return { ...schema, keyFields };
  // The first row settles the format.
  if (isJsonType(schema.type)) return { ...schema, keyFields };
  const scalar = isTime(paths[0]) ? ScalarType.STRING : leafOf(paths[0]).scalar;
  const format = paths.length === 1 ? FORMATS[scalar as ScalarType] : undefined;
  return { ...schema, keyFields, keyFormat: format ?? 'tuple' };
}

/** A field without presence has its zero. */
function valueOf(message: unknown, field: DescField): unknown {
  return message
    ? (getField(message as Fields, field) ?? getField(create(field.parent), field))
    : undefined;
}

export function keyOf(
  message: Fields,
  paths: readonly Path[],
  format: KeyFormat,
  native: boolean,
): Buffer {
  const items = paths.map((path) => {
    const value = path.reduce<unknown>(valueOf, message) as TupleInput[number] | undefined;
    if (value === undefined) throw new Error(`It has no ${protoPath(path)}, which is its key.`);
    if (!isTime(path))
      return kindOf(leafOf(path).scalar) === 'long' ? BigInt(value as string) : value;
    const { seconds, nanos } = value as unknown as { seconds: bigint | number; nanos: number };
    return new Instant(Number(seconds), nanos).toKey();
  });
  if (format === 'tuple') return codec.tuple.encode(items);
  const [item] = items;
  if (items.length > 1) throw new Error('A key of several fields needs --key-format tuple.');
  if (format === 'uint32' && !native && item === Number(item) >>> 0)
    return codec.uint32.encode(item);
  return item instanceof Uint8Array
    ? Buffer.from(item)
    : encodeKey((item as number).toString(), format, native);
}

export function keyKindsOf(schema: Schema): KeyKinds {
  return keyPathsOf(schema).map((path) => {
    if (isTime(path)) return 'time';
    return kindOf(leafOf(path).scalar) === 'long' ? 'long' : undefined;
  });
}
