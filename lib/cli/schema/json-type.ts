// JSON described as a message that has every field, so that options name its paths as they do any other.
import type { DescField, DescMessage } from '../../vendor/descriptors.js';

const openType = (typeName: string): DescMessage =>
  ({ kind: 'message', typeName, fields: [] as DescField[] }) as DescMessage;

// No .proto file can give a message these names.
/** A whole record, stored or joined. Its `fields` are only those that a query adds. */
export const JSON_RECORD = openType('JSON values');
/** What lies at a path: a single value, an array, an object or nothing. */
const JSON_VALUE = openType('JSON value');

export const isJsonType = (type: DescMessage | undefined): boolean =>
  type?.typeName === JSON_RECORD.typeName || type === JSON_VALUE;

export const isJsonValue = (field: { readonly message?: DescMessage } | undefined): boolean =>
  field?.message === JSON_VALUE;

export function jsonProperty(jsonName: string): DescField {
  const name = jsonName.replaceAll('.', '\\.');
  return {
    name,
    localName: name,
    jsonName,
    fieldKind: 'message',
    message: JSON_VALUE,
    proto: { proto3Optional: true },
  } as DescField;
}

/** `\.` is a dot within a name. */
export const namesIn = (path: string): string[] =>
  path.split(/(?<!\\)\./).map((name) => name.replaceAll('\\.', '.'));
