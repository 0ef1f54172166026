// What the walk over a record does with each tag, worked out once for a schema.
import { scalarType } from './scalars.js';
import { cached, type FieldSpec, type MessageSpec } from './schema.js';
import { Wire } from './wire.js';

/** Tags below this are looked up in an array: those of one or two bytes, up to field 511. */
const DIRECT_TAGS = 4096;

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

/** The positions of one record's fields. */
export class FieldIndex {
  /** Which record of those that share this index it describes now. */
  stamp = 0;
  /** Lists, maps and messages already made, by slot, so that none is walked twice. */
  children: unknown[] | undefined = undefined;

  constructor(
    readonly layout: Layout,
    readonly slots: number[],
  ) {}
}

export class Layout {
  readonly fields: readonly Field[];
  readonly slotCount: number;
  /** By tag: the slot of a plain scalar, -1 for any other known field, and 0 for an unknown one. */
  readonly actions: Int32Array;
  /** The index that records use in turn, so that reading one allocates none. */
  shared: FieldIndex;
  private readonly direct: (Field | undefined)[];
  private readonly far = new Map<number, Field>();

  constructor(readonly spec: MessageSpec) {
    // Slot 0 takes the positions of unknown fields.
    let slots = 1;
    const oneofSlots = new Map<string | undefined, number>([[undefined, 0]]);
    this.fields = spec.fields.map((field) => {
      if (!oneofSlots.has(field.oneof)) oneofSlots.set(field.oneof, slots++);
      const spans = field.kind !== 'single' || field.message !== undefined;
      const wire = field.message ? (field.group ? Wire.StartGroup : Wire.Length) : scalarType(field.scalar).wire;
      const slot = slots;
      slots += spans ? 2 : 1;
      const oneofSlot = oneofSlots.get(field.oneof) as number;
      return { spec: field, tag: field.number * 8 + wire, slot, spans, oneofSlot };
    });
    this.slotCount = slots;

    const highest = Math.max(0, ...spec.fields.map((field) => field.number * 8 + 8));
    this.actions = new Int32Array(Math.max(0x80, Math.min(highest, DIRECT_TAGS)));
    this.direct = new Array<Field | undefined>(this.actions.length).fill(undefined);
    for (const field of this.fields) {
      this.register(field.tag, field);
      const packable = field.spec.kind === 'list' && !field.spec.message;
      if (packable) this.register(field.spec.number * 8 + Wire.Length, field);
    }
    this.shared = this.newIndex();
  }

  /** A known number with the wrong wire type is an unknown field. */
  fieldFor(tag: number): Field | undefined {
    return tag < this.direct.length ? this.direct[tag] : this.far.get(tag);
  }

  newIndex(): FieldIndex {
    return new FieldIndex(this, new Array<number>(this.slotCount).fill(0));
  }

  private register(tag: number, field: Field): void {
    if (tag >= this.actions.length) {
      this.far.set(tag, field);
      return;
    }
    const plain = !field.spans && field.oneofSlot === 0 && !field.spec.closedEnum;
    this.actions[tag] = plain ? field.slot : -1;
    this.direct[tag] = field;
  }
}

export const layoutOf: (spec: MessageSpec) => Layout = cached((spec) => new Layout(spec));
