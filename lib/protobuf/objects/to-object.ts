// From views to the objects that their schema library works with.
import { Bytes, isBytes } from '../../views/bytes.js';
import { isText } from '../../views/text.js';
import { accepts } from '../wire/field.js';
import { List } from '../views/list.js';
import { MapView } from '../views/map-view.js';
import { findType, typeOf } from '../views/view-class.js';
import type { MessageRecord } from '../wire/record.js';
import { Library } from '../../schema/schema.js';

/** A field that the schema does not know. */
export interface UnknownField {
  readonly number: number;
  readonly wireType: number;
  /** Borrows: all that follows the tag, with any length prefix or end-of-group tag. */
  readonly data: Bytes;
}

export function unknownFieldsOf(record: MessageRecord): UnknownField[] {
  const { region, layout } = record;
  const unknown: UnknownField[] = [];
  for (const walk = record.walkAll(); walk.step();) {
    const field = layout.fieldFor(walk.tag);
    if (field && accepts(field, region.bytes, walk.valueAt)) continue;
    const data = Bytes.over(region, walk.valueAt, walk.next);
    unknown.push({ number: walk.tag >>> 3, wireType: walk.tag & 7, data });
  }
  return unknown;
}

/** Sets a property whose name comes from a user, and may be `__proto__`. */
export function setOwn(object: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') object[name] = value;
  else
    Object.defineProperty(object, name, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
}

function copyBytes(bytes: Bytes, library: Library): Uint8Array {
  if (library === Library.Protobufjs) return bytes.copy();
  const array = new Uint8Array(bytes.byteLength);
  bytes.copyInto(array);
  return array;
}

/** Copies whatever a getter gives. */
function toOwned(value: unknown, library: Library): unknown {
  if (typeof value !== 'object') return value;
  if (isText(value)) return value.toString();
  if (isBytes(value)) return copyBytes(value, library);
  if (value instanceof List) return value.toArray().map((item) => toOwned(item, library));
  if (value instanceof MapView) {
    const object: Record<string, unknown> = {};
    for (const [key, item] of value) setOwn(object, String(key), toOwned(item, library));
    return object;
  }
  const type = findType(value);
  return type ? recordToObject(type.shell.recordOf(value)) : value;
}

export function recordToObject(record: MessageRecord): Record<string, unknown> {
  const { spec } = record.layout;
  const { library } = spec;
  const object = spec.create?.() ?? {};
  for (const [field, view] of typeOf(spec).presentFields(record)) {
    const value = toOwned(view, library);
    if (field.oneof === undefined || library === Library.Protobufjs)
      setOwn(object, field.name, value);
    else setOwn(object, field.oneof, { case: field.name, value });
  }
  // The walk leaves the position of an unknown field in slot 0.
  if (library === Library.ProtobufEs && record.slot(0) !== 0) {
    object.$unknown = unknownFieldsOf(record).map(({ number, wireType, data }) => ({
      no: number,
      wireType,
      data: copyBytes(data, library),
    }));
  }
  return object;
}
