// Checks all of a record at once, as a full decoder would, values that later ones replace included.
import { isUtf8Range } from '../../views/encoding/utf8.js';
import { fieldIndexOf } from './field-index.js';
import { recordAt } from './nested.js';
import type { WireRecord } from './record.js';
import { Scalar } from '../../schema/schema.js';
import { pastVarint, skipValue } from './wire.js';
import { Wire } from '../../schema/scalars.js';

export function validateRecord(record: WireRecord): void {
  const { bytes } = record.region;
  for (const walk = record.walkAll(); walk.step();) {
    const field = record.index.fieldFor(walk.tag);
    if (field === undefined) continue;
    const { schema } = field;
    const end = walk.next;
    if (schema.message) {
      validateRecord(recordAt(record, field, fieldIndexOf(schema.message()), walk.valueAt));
    } else if (walk.tag !== field.tag) {
      // A packed run.
      let at = pastVarint(bytes, walk.valueAt);
      const width = (field.tag & 7) === Wire.Fixed32 ? 4 : (field.tag & 7) === Wire.Fixed64 ? 8 : 0;
      if (width > 0) at = end - ((end - at) % width);
      while (at < end) at = skipValue(record, bytes, at, end, field.tag);
    } else if (schema.scalar === Scalar.String && schema.checkUtf8) {
      const start = pastVarint(bytes, walk.valueAt);
      if (!isUtf8Range(bytes, start, end))
        throw record.malformed('it is not UTF-8', start, schema.number);
    }
  }
}
