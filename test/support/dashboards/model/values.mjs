// The values that the model works on. They are as `plain` in ../../random-queries.mjs gives them,
// with null for what is unset. A message is an object, a list an array, and a map an array of
// `{ key, value }`. A value of the type 'date' is a number of milliseconds.
import { Bytes, Text } from 'lmview';
import { isMany, itemOf } from '../schema.mjs';

/** The value of a path whose parent is unset. Unlike null, it matches no condition. */
export const ABSENT = Symbol('absent');
/** An integer that is out of range, or anything that depends on one. */
export const OVERFLOW = Symbol('overflow');

const DEFAULTS = { message: null, timestamp: null, string: '', bytes: '', bool: false };

/** Broken UTF-8, whose stored length does not follow from its text. */
export class BrokenText {
  constructor(text, byteLength) {
    Object.assign(this, { text, byteLength });
  }
}

/** A value as it is compared, sorted and shown. */
export const settled = (value) =>
  value === ABSENT ? null : value instanceof BrokenText ? value.text : value;

export const timestampOf = ({ seconds, nanos }) =>
  (BigInt(String(seconds ?? 0)) << 32n) + BigInt(nanos ?? 0);

/** Equal for the values that find the same record of a table with this form of key. */
export function keyText(form, key) {
  if (form === 'tuple') return key.map((part) => `${typeof part} ${part}`).join('\n');
  return String(form !== 'string' && Number.isInteger(key) ? BigInt(key) : key);
}

/** An owned value of protobufjs lacks the fields that have their defaults. */
function memberOf(owner, field) {
  const { name, label, type } = field;
  if (label === 'oneof' && owner.choice?.case === name) return owner.choice.value;
  if (isMany(field)) return owner[name] ?? [];
  return owner[name] ?? (label !== 'single' ? null : type in DEFAULTS ? DEFAULTS[type] : 0);
}

/** Copies what a getter has given, or an owned value of either library. */
export function plainValue(field, value) {
  if (value === undefined || value === null) return null;
  if (isMany(field)) {
    const item = itemOf(field);
    if (!field.key) return Array.from(value, (each) => plainValue(item, each));
    return Array.from(Symbol.iterator in value ? value : Object.entries(value), ([key, value]) =>
      plainValue(item, { key: field.key === 'string' ? key : Number(key), value }),
    ).sort((a, b) => (settled(a.key) < settled(b.key) ? -1 : 1));
  }
  if (field.message) {
    const members = field.message.fields.map((each) => [
      each.name,
      plainValue(each, memberOf(value, each)),
    ]);
    return Object.fromEntries(members);
  }
  if (field.type === 'timestamp') return timestampOf(value);
  if (value instanceof Text)
    return value.isWellFormed()
      ? String(value)
      : new BrokenText(String(value), value.bytes.byteLength);
  if (field.type === 'bytes') return Buffer.from(value instanceof Bytes ? value.copy() : value);
  return field.type.endsWith('64') ? BigInt(String(value)) : value;
}

/** Follows a path from a message, and gives its `field` and `read(message)`. */
export function pathIn({ fields }, path) {
  const [name, ...rest] = path.split('.');
  const field = fields.find((each) => each.name === name);
  const read = (message) => message[name];
  if (!field.key || rest.length === 0) return followed({ field, read }, rest.join('.'));
  const key = rest.splice(0, field.message ? 1 : Infinity).join('.');
  const valueAt = (message) =>
    message[name].find((entry) => String(settled(entry.key)) === key)?.value ?? null;
  return followed({ field: itemOf(field).message.fields[1], read: valueAt }, rest.join('.'));
}

/** Goes on from `start` along a path, which may be empty. */
export function followed(start, path) {
  if (path === '') return start;
  const { field, read } = pathIn(start.field.message, path);
  return {
    field,
    read(subject) {
      const parent = start.read(subject);
      return parent === OVERFLOW ? parent : settled(parent) === null ? ABSENT : read(parent);
    },
  };
}
