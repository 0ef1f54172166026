// Checks all of a record at once, as a full decoder would, values that later ones replace included.
import { isUtf8Range } from '../../views/encoding/utf8.js';
import { layoutOf } from './field-index.js';
import { recordAt } from './nested.js';
import type { MessageRecord } from './record.js';
import { Scalar } from '../../schema/schema.js';
import { pastVarint, skipValue } from './wire.js';

export function validateRecord(record: MessageRecord): void {
  const { bytes } = record.region;
  for (const walk = record.walkAll(); walk.step();) {
    const field = record.layout.fieldFor(walk.tag);
    if (field === undefined) continue;
    const { spec } = field;
    const end = walk.next;
    if (spec.message) {
      validateRecord(recordAt(record, field, layoutOf(spec.message()), walk.valueAt));
    } else if (walk.tag !== field.tag) {
      // A packed run.
      let at = pastVarint(bytes, walk.valueAt);
      while (at < end) at = skipValue(record, bytes, at, end, field.tag);
    } else if (spec.scalar === Scalar.String && spec.checkUtf8) {
      const start = pastVarint(bytes, walk.valueAt);
      if (!isUtf8Range(bytes, start, end))
        throw record.malformed('it is not UTF-8', start, spec.number);
    }
  }
}
