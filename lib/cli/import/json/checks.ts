// Refuses JSON that protobuf-es's parser would silently read as a different value.
import {
  fieldNamed,
  isPlainMessage,
  isRealDay,
  kindOf,
  scalarOf,
  TIMESTAMP,
} from '../../schema/paths.js';
import type { DescField, DescMessage, JsonValue } from '../../../vendor/descriptors.js';

function faultOf(field: DescField, value: JsonValue): string | undefined {
  if (typeof value === 'number') {
    return Math.abs(value) > Number.MAX_SAFE_INTEGER && kindOf(scalarOf(field)) === 'long'
      ? 'may have lost digits. Write it as a whole number'
      : undefined;
  }
  if (typeof value !== 'string') return undefined;
  if (field.message?.typeName === TIMESTAMP)
    return isRealDay(value) ? undefined : 'is no date such as "2024-01-31T13:45:00Z"';
  if (field.message?.typeName === 'google.protobuf.Duration')
    return /^-?\d+(\.\d{1,9})?s$/.test(value) ? undefined : 'is no duration such as "1.5s"';
  return kindOf(scalarOf(field)) !== 'bytes' || /^[\w+/-]*={0,2}$/.test(value)
    ? undefined
    : 'is not base64';
}

/** With `dropsUnknown`, it also deletes properties that are no field. The parser's own option would drop an enum's unknown names too. */
export function checkJson(type: DescMessage, object: JsonValue, dropsUnknown: boolean): void {
  if (typeof object !== 'object' || object === null || Array.isArray(object)) return;
  for (const [name, value] of Object.entries(object)) {
    const field = fieldNamed(type, name);
    if (!field && dropsUnknown && !name.startsWith('[')) delete object[name];
    if (!field) continue;
    const isMany =
      (field.fieldKind === 'list' || field.fieldKind === 'map') && typeof value === 'object';
    for (const item of isMany ? Object.values<JsonValue>(value ?? {}) : [value]) {
      if (isPlainMessage(field.message)) checkJson(field.message, item, dropsUnknown);
      const fault = faultOf(field, item);
      if (fault) throw new Error(`${field.name}: ${JSON.stringify(item).slice(0, 60)} ${fault}`);
    }
  }
}
