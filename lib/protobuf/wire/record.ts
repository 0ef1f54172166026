import { LmviewError } from '../../errors.js';
import type { Region } from '../../views/memory/scope.js';
import type { Field } from './field.js';
import type { FieldIndex } from './field-index.js';
import { FieldWalk, type Source } from './wire.js';

/** An `ERR_MALFORMED_MESSAGE`. */
export interface MalformedMessageError extends LmviewError {
  /** The message type, and the field if the fault lies in one: `geo.City.name`. */
  readonly field: string;
  /** Where the fault lies, from the start of the stored value. */
  readonly offset: number;
}

/** What a record lies within. */
export interface Outer {
  depth(): number;
  /** A position in the inner record's region, as an offset in the stored value. */
  offsetOf(at: number): number;
}

/**
 * One message's bytes, and the index of its fields.
 *
 * The first field read walks the record once and notes where each field lies, in an index that all
 * records of its type share. If another record has taken that over by the next read, this one gets
 * an index of its own. So a scan allocates none, and no record is walked more than twice.
 */
export class WireRecord implements Source, Outer {
  private own: number[] | undefined = undefined;
  private made: unknown[] | undefined = undefined;

  constructor(
    readonly index: FieldIndex,
    readonly region: Region,
    readonly start: number,
    readonly end: number,
    private readonly outer: Outer | undefined,
    private walked = false,
  ) {}

  /** A slot of the index. Checks the scope. */
  slot(slot: number): number {
    this.region.open();
    return (this.own ?? this.positions())[slot];
  }

  /** Where to keep the lists, maps and messages made for its fields, by slot. Checks the scope. */
  children(): unknown[] {
    this.slot(0);
    return (this.made ??= new Array<unknown>((this.own ?? this.keepIndex()).length));
  }

  /** Steps over the part of the record that has this field's values, and maybe others. */
  walkSpanOf(field: Field): FieldWalk {
    const first = this.slot(field.slot);
    const last = first === 0 ? 0 : this.slot(field.slot + 1);
    return new FieldWalk(this, this.region.bytes, Math.max(first - 1, 0), this.end, last);
  }

  walkAll(): FieldWalk {
    return new FieldWalk(this, this.region.open(), this.start, this.end);
  }

  /** The same bytes, in the same place, under another schema. */
  readAs(index: FieldIndex): WireRecord {
    return new WireRecord(index, this.region, this.start, this.end, this.outer);
  }

  depth(): number {
    return (this.outer?.depth() ?? 0) + (this.index.schema.isEntry ? 0 : 1);
  }

  offsetOf(at: number): number {
    return this.outer ? this.outer.offsetOf(at) : at - this.start;
  }

  malformed(reason: string, at: number, fieldNumber: number): MalformedMessageError {
    const { typeName, fields } = this.index.schema;
    const name = fields.find((field) => field.number === fieldNumber)?.name ?? fieldNumber;
    const field = fieldNumber === 0 ? typeName : `${typeName}.${name}`;
    const offset = this.offsetOf(at);
    const error = new LmviewError(
      'ERR_MALFORMED_MESSAGE',
      `Malformed ${field} at offset ${offset}: ${reason}. The value is damaged, or of another type.`,
    );
    return Object.assign(error, { field, offset });
  }

  private positions(): ArrayLike<number> {
    const { index, region, start, end } = this;
    if (index.describes(region, start, end)) return index.slots;
    if (index.locate(region, start, end, 0, true) < 0) {
      // This walk meets the same fault, and can say where it is.
      for (const walk = this.walkAll(); walk.step(););
    }
    if (this.walked) return this.keepIndex();
    this.walked = true;
    return index.slots;
  }

  /** The shared index must describe this record. */
  private keepIndex(): number[] {
    const { slots } = this.index;
    const own = new Array<number>(slots.length);
    for (let i = 0; i < slots.length; i++) own[i] = slots[i];
    return (this.own = own);
  }
}
