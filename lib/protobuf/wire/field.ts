// The one walk over a record, which notes where each of its fields lies.
import type { Region } from '../../views/memory/scope.js';
import type { FieldSpec } from '../../schema/schema.js';
import { FieldWalk, type Source, varint32 } from './wire.js';

/** A field, and where a record's index keeps its position. */
export interface Field {
  readonly spec: FieldSpec;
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
  return field.spec.closedEnum?.has(varint32(bytes, at)) ?? true;
}

const FAULT = new Error('The record is malformed.');
const unnamed: Source = { malformed: () => FAULT, depth: () => 1 };

/** The positions of the fields of whichever record was walked last. */
export class SharedIndex {
  readonly slots: Int32Array;
  region = 0;
  start = -1;
  end = 0;

  constructor(
    size: number,
    private readonly fieldFor: (tag: number) => Field | undefined,
  ) {
    // With a buffer of its own it has a fixed address, which optimised code can hold.
    this.slots = new Int32Array(new ArrayBuffer(4 * size));
  }

  /** A region's bytes never change, so the same place holds the same record. */
  describes(region: Region, start: number, end: number): boolean {
    return this.start === start && this.region === region.id && this.end === end;
  }

  /** Notes the fields from `at` on. False if they are malformed. */
  noteFields(bytes: Buffer, at: number, end: number): boolean {
    try {
      for (const walk = new FieldWalk(unnamed, bytes, at, end); walk.step();)
        this.note(bytes, walk);
      return true;
    } catch (error) {
      if (error === FAULT) return false;
      throw error;
    }
  }

  private note(bytes: Buffer, { tag, tagAt, valueAt }: FieldWalk): void {
    const { slots } = this;
    const field = this.fieldFor(tag);
    if (field === undefined || !accepts(field, bytes, valueAt)) {
      slots[0] = valueAt;
      return;
    }
    const { slot, oneofSlot } = field;
    if (oneofSlot !== 0 && slots[oneofSlot] !== slot) {
      if (slots[oneofSlot] !== 0) slots[slots[oneofSlot]] = 0;
      slots[oneofSlot] = slot;
    }
    if (field.spans) {
      if (slots[slot] === 0) slots[slot] = tagAt + 1;
      slots[slot + 1] = tagAt + 1;
    } else {
      slots[slot] = valueAt;
    }
  }
}
