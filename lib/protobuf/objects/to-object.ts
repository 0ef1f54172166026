// From views to the objects that their schema library works with.
import type { Fields, SchemaLibrary } from '../../schema/schema.js';
import { setOwn } from '../../util/set-own.js';
import { Bytes, isBytes } from '../../views/bytes.js';
import { isText } from '../../views/text.js';
import { findRecord, presentFields } from '../views/view-class.js';
import { accepts } from '../wire/field.js';
import { List } from '../views/list.js';
import { MapView } from '../views/map-view.js';
import type { WireRecord } from '../wire/record.js';
import { copyEntries, copyItems, noteItem } from '../../util/heap-guard.js';

/** A field that the schema does not know. */
export interface UnknownField {
  readonly number: number;
  readonly wireType: number;
  /** Borrows: all that follows the tag, with any length prefix or end-of-group tag. */
  readonly data: Bytes;
}

export function unknownFieldsOf(record: WireRecord): UnknownField[] {
  const { region, index } = record;
  const unknown: UnknownField[] = [];
  for (const walk = record.walkAll(); walk.step();) {
    const field = index.fieldFor(walk.tag);
    if (field && accepts(field, region.bytes, walk.valueAt)) continue;
    noteItem(unknown.length);
    const data = Bytes.over(region, walk.valueAt, walk.next);
    unknown.push({ number: walk.tag >>> 3, wireType: walk.tag & 7, data });
  }
  return unknown;
}

function copyBytes(bytes: Bytes, library: SchemaLibrary): Uint8Array {
  const array = library.newBytes(bytes.byteLength);
  bytes.copyInto(array);
  return array;
}

/** Copies whatever a getter gives. */
function toOwned(value: unknown, library: SchemaLibrary): unknown {
  if (typeof value !== 'object') return value;
  if (isText(value)) return value.toString();
  if (isBytes(value)) return copyBytes(value, library);
  if (value instanceof List) return copyItems(value, (item) => toOwned(item, library));
  if (value instanceof MapView) return copyEntries(value, (item) => toOwned(item, library));
  const record = findRecord(value);
  return record ? recordToObject(record) : value;
}

export function recordToObject(record: WireRecord): Fields {
  const { library, create } = record.index.schema;
  noteItem(0);
  const object = create?.() ?? {};
  for (const [{ name, oneof }, view] of presentFields(record)) {
    const value = toOwned(view, library);
    if (oneof !== undefined && library.hasCases) setOwn(object, oneof, { case: name, value });
    else setOwn(object, name, value);
  }
  // The walk leaves the position of an unknown field in slot 0.
  if (library.setUnknown && record.slot(0) !== 0) {
    const unknown = unknownFieldsOf(record);
    library.setUnknown(
      object,
      copyItems(unknown, (field) => ({ ...field, data: copyBytes(field.data, library) })),
    );
  }
  return object;
}
