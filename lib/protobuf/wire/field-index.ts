// What the walk over a record does with each tag, worked out once for a schema.
import { cached } from '../../cached.js';
import { type Field, SharedIndex } from './field.js';
import { createLocator, type Locator } from './locator.js';
import { scalarType } from './scalars.js';
import type { MessageSpec } from '../../schema/schema.js';
import { Wire } from './wire.js';

/** Tags below this are looked up in an array: those of one or two bytes, up to field 511. */
const DIRECT_TAGS = 4096;

export class Layout {
  readonly fields: readonly Field[];
  readonly locate: Locator;
  /** Records use it in turn, so that reading one allocates no index. */
  readonly shared: SharedIndex;
  private readonly direct: (Field | undefined)[];
  private readonly far = new Map<number, Field>();

  constructor(readonly spec: MessageSpec) {
    // Slot 0 takes the positions of unknown fields.
    let slots = 1;
    const oneofSlots = new Map<string | undefined, number>([[undefined, 0]]);
    this.fields = spec.fields.map((field) => {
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
      return { spec: field, tag: field.number * 8 + wire, slot, spans, oneofSlot };
    });
    this.shared = new SharedIndex(slots, (tag) => this.fieldFor(tag));

    const highest = Math.max(0, ...spec.fields.map((field) => field.number * 8 + 8));
    this.direct = new Array<Field | undefined>(Math.min(highest, DIRECT_TAGS)).fill(undefined);
    for (const field of this.fields) {
      this.register(field.tag, field);
      const packable = field.spec.kind === 'list' && !field.spec.message;
      if (packable) this.register(field.spec.number * 8 + Wire.Length, field);
    }
    this.locate = createLocator(this.shared, this.fields);
  }

  /** A known number with the wrong wire type is an unknown field. */
  fieldFor(tag: number): Field | undefined {
    return tag < this.direct.length ? this.direct[tag] : this.far.get(tag);
  }

  private register(tag: number, field: Field): void {
    if (tag < this.direct.length) this.direct[tag] = field;
    else this.far.set(tag, field);
  }
}

export const layoutOf: (spec: MessageSpec) => Layout = cached((spec) => new Layout(spec));
