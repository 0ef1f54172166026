// Which values a record has for a field.
import { scalarType, Wire } from '../../schema/scalars.js';
import type { Field } from './field.js';
import type { WireRecord } from './record.js';
import { scalarReader } from './scalar-readers.js';
import { pastVarint, skipValue, varint32 } from './wire.js';

/** Where each of a repeated field's values starts, over packed and unpacked runs alike. */
export function itemPositions(record: WireRecord, field: Field): number[] {
  const { bytes } = record.region;
  const { tag } = field;
  const packedTag = field.schema.message ? tag : tag - (tag & 7) + Wire.Length;
  const positions: number[] = [];
  for (const walk = record.walkSpanOf(field); walk.step();) {
    if (walk.tag === tag) positions.push(walk.valueAt);
    else if (walk.tag === packedTag) {
      const end = walk.next;
      const varints = (tag & 7) === Wire.Varint;
      for (let at = pastVarint(bytes, walk.valueAt); at < end;) {
        positions.push(at);
        at = varints && bytes[at] < 0x80 ? at + 1 : skipValue(record, bytes, at, end, tag);
      }
    }
  }
  return positions;
}

/** Whether a field has a value that an encoder would write. */
export function isPresent(record: WireRecord, field: Field): boolean {
  const at = record.slot(field.slot);
  const { schema } = field;
  if (at === 0) return false;
  if (schema.kind === 'list' && !schema.message) return itemPositions(record, field).length > 0;
  if (!schema.implicit || field.spans) return true;
  const { wire, zero } = scalarType(schema.scalar);
  if (wire === Wire.Length) return varint32(record.region.bytes, at) !== 0;
  return !Object.is(scalarReader(schema.scalar)(record.region, at), zero);
}
