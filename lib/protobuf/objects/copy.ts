// Copies a record into an object, by the fastest way that takes it, and within the heap's room.
import { cached } from '../../util/cached.js';
import { guarded, needsGuard } from '../../util/heap-guard.js';
import type { MessageSchema } from '../../schema/schema.js';
import type { Region } from '../../views/memory/scope.js';
import { fieldIndexOf } from '../wire/field-index.js';
import { WireRecord } from '../wire/record.js';
import { validateRecord } from '../wire/validate.js';
import { lazyDecoder } from './decoder.js';
import { recordToObject } from './to-object.js';

/** Up to this many bytes need no guard, whatever their schema. */
const ALWAYS_SMALL = 1024;
const FIELDS_OF_SMALL_ITEM = 4;

const decoderFor = cached((schema: MessageSchema) => lazyDecoder(() => schema));

/** Two stored bytes can stand for an object with a default in each field of the widest type. */
const weightOf = cached((schema: MessageSchema) => {
  let widest = 1;
  const reached = new Set([schema]);
  for (const { fields } of reached) {
    widest = Math.max(widest, fields.length);
    for (const { message } of fields) if (message) reached.add(message());
  }
  return Math.ceil(widest / FIELDS_OF_SMALL_ITEM);
});

export function copyRecord(record: WireRecord): object {
  const { region, start, end, index } = record;
  const copy = (): object => {
    const object = decoderFor(index.schema).decode(region, start, end, record.depth());
    if (object) return object;
    validateRecord(record);
    return recordToObject(record);
  };
  return end - start <= ALWAYS_SMALL ? copy() : guarded(end - start, copy, weightOf(index.schema));
}

/** The same for a stored value, with no view between. */
export function copierOf(
  schema: MessageSchema,
): (region: Region, start: number, end: number) => object {
  const decoder = decoderFor(schema);
  return (region, start, end) =>
    ((end - start <= ALWAYS_SMALL || !needsGuard(end - start, weightOf(schema))) &&
      decoder.decode(region, start, end, 1)) ||
    copyRecord(new WireRecord(fieldIndexOf(schema), region, start, end, undefined));
}
