import type { FieldSchema } from '../../schema/schema.js';
import { varint32 } from './wire.js';

/** A field, and where a record's index keeps its position. */
export interface Field {
  readonly schema: FieldSchema;
  /** The tag of one value. A packed run has the same number with `Wire.Length`. */
  readonly tag: number;
  /**
   * For a single scalar, this slot has the position of its last value. For any other field, this
   * and the next have the positions of its first and last tags, plus one. Zero means absent.
   */
  readonly slot: number;
  readonly spans: boolean;
  /** The slot that has the `slot` of the member of its oneof that is set, or 0. */
  readonly oneofSlot: number;
}

/** Whether a known field's value at `at` counts: a closed enum's unknown numbers do not. */
export function accepts(field: Field, bytes: Buffer, at: number): boolean {
  return field.schema.closedEnum?.has(varint32(bytes, at)) ?? true;
}
