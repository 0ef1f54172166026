// Keys that are made of a record's fields.
import { codec, type TupleInput } from '../../index.js';
import { CliError, type Options } from '../command.js';
import { encodeKey, type KeyFormat, type Longs } from '../keys.js';
import { type DescField, type Message, ScalarType } from '../../vendor/descriptors.js';
import { isJsonType } from './json-type.js';
import { kindOf, leafOf, parsePaths, type Path, protoPath } from './paths.js';
import type { Schema } from './schema.js';

const FORMATS: Partial<Record<ScalarType, KeyFormat>> = {
  [ScalarType.STRING]: 'text',
  [ScalarType.BYTES]: 'hex',
  [ScalarType.UINT32]: 'uint32',
  [ScalarType.FIXED32]: 'uint32',
  [ScalarType.UINT64]: 'uint64',
  [ScalarType.FIXED64]: 'uint64',
};

export function keyPathsOf({ type, keyFields }: Schema): Path[] {
  const paths = parsePaths(type, keyFields, 'key');
  if (isJsonType(type)) return paths;
  for (const path of paths) {
    const isSingle = path.every(({ fieldKind }) => fieldKind !== 'list' && fieldKind !== 'map');
    if (!isSingle || leafOf(path).message)
      throw new CliError(
        `--key: ${protoPath(path)} is not one number or text, so it cannot be a key.`,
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
  const format = paths.length === 1 ? FORMATS[leafOf(paths[0]).scalar as ScalarType] : undefined;
  return { ...schema, keyFields, keyFormat: format ?? 'tuple' };
}

function valueOf(message: unknown, field: DescField): unknown {
  const fields = message as Record<string, unknown> | undefined;
  if (!fields || !field.oneof)
    return fields && Object.hasOwn(fields, field.localName) ? fields[field.localName] : undefined;
  const chosen = fields[field.oneof.localName] as { case?: string; value: unknown };
  return chosen.case === field.localName ? chosen.value : undefined;
}

export function keyOf(
  message: Message,
  paths: readonly Path[],
  format: KeyFormat,
  native: boolean,
): Buffer {
  const items = paths.map((path) => {
    const value = path.reduce<unknown>(valueOf, message) as TupleInput[number] | undefined;
    if (value === undefined) throw new Error(`It has no ${protoPath(path)}, which is its key.`);
    return kindOf(leafOf(path).scalar) === 'long' ? BigInt(value as string) : value;
  });
  if (format === 'tuple') return codec.tuple.encode(items);
  const [item] = items;
  if (items.length > 1) throw new Error('A key of several fields needs --key-format tuple.');
  return item instanceof Uint8Array
    ? Buffer.from(item)
    : encodeKey((item as number).toString(), format, native);
}

export function longsOf(schema: Schema): Longs {
  return keyPathsOf(schema).map((path) => kindOf(leafOf(path).scalar) === 'long');
}
