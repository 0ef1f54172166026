// The one walk over a record, which notes where each of its fields lies.
import { cached } from '../../util/cached.js';
import { Wire, scalarType } from '../../schema/scalars.js';
import type { Region } from '../../views/memory/scope.js';
import { accepts, type Field } from './field.js';
import { createLocator, type Locator } from './locator.js';
import type { MessageSchema } from '../../schema/schema.js';
import { FieldWalk, type Source } from './wire.js';

/** Tags below this are looked up in an array: those of one or two bytes, up to field 511. */
const DIRECT_TAGS = 4096;

const FAULT = new Error('The record is malformed.');
const unnamed: Source = { malformed: () => FAULT, depth: () => 1 };

/**
 * A slot for each field of a schema, with its position in whichever record was walked last. Records
 * use it in turn, so that reading one allocates no index.
 */
export class FieldIndex {
  readonly fields: readonly Field[];
  readonly locate: Locator;
  readonly slots: Int32Array;
  /** The record that the slots describe. */
  region = 0;
  start = -1;
  end = 0;
  private readonly direct: (Field | undefined)[];
  private readonly far = new Map<number, Field>();

  constructor(readonly schema: MessageSchema) {
    // Slot 0 takes the positions of unknown fields.
    let slots = 1;
    const oneofSlots = new Map<string | undefined, number>([[undefined, 0]]);
    this.fields = schema.fields.map((field) => {
      if (!oneofSlots.has(field.oneof)) oneofSlots.set(field.oneof, slots++);
      const spans = field.kind !== 'single' || field.message !== undefined;
      const wire = field.message
        ? field.group
          ? Wire.StartGroup
          : Wire.Length
        : scalarType(field.scalar).wire;
      const slot = slots;
      slots += spans ? 2 : 1;
      const oneofSlot = oneofSlots.get(field.oneof) as number;
      return { schema: field, tag: field.number * 8 + wire, slot, spans, oneofSlot };
    });
    // With a buffer of its own it has a fixed address, which optimised code can hold.
    this.slots = new Int32Array(new ArrayBuffer(4 * slots));

    const highest = Math.max(0, ...schema.fields.map((field) => field.number * 8 + 8));
    this.direct = new Array<Field | undefined>(Math.min(highest, DIRECT_TAGS)).fill(undefined);
    for (const field of this.fields) {
      this.register(field.tag, field);
      const packable = field.schema.kind === 'list' && !field.schema.message;
      if (packable) this.register(field.schema.number * 8 + Wire.Length, field);
    }
    this.locate = createLocator(this);
  }

  /** A known number with the wrong wire type is an unknown field. */
  fieldFor(tag: number): Field | undefined {
    return tag < this.direct.length ? this.direct[tag] : this.far.get(tag);
  }

  /** A region's bytes never change, so the same place holds the same record. */
  describes(region: Region, start: number, end: number): boolean {
    return this.start === start && this.region === region.id && this.end === end;
  }

  /** Notes the fields from `at` on. False if they are malformed. */
  noteFields(bytes: Buffer, at: number, end: number): boolean {
    try {
      for (const walk = new FieldWalk(unnamed, bytes, at, end); walk.step();) {
        this.note(bytes, walk);
        if ((walk.tag & ~0x78) === Wire.Length && walk.skipRepeats()) this.note(bytes, walk);
      }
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

  private register(tag: number, field: Field): void {
    if (tag < this.direct.length) this.direct[tag] = field;
    else this.far.set(tag, field);
  }
}

export const fieldIndexOf: (schema: MessageSchema) => FieldIndex = cached(
  (schema) => new FieldIndex(schema),
);
