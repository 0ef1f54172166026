// Finds the arrays in a batch that the addon has built, as src/exec/arrow/batch_builder.h describes it.
import type { Outline } from './json-types.js';
import type { ArrowArray, ArrowField, ArrowType, RecordBatch } from './types.js';

const NO_BYTES = Buffer.alloc(0);
const WITH_OFFSETS = new Set<ArrowType['kind']>(['binary', 'utf8', 'json', 'list', 'map']);

export class BatchReader {
  /** How many of its texts were no UTF-8. */
  readonly repairedTexts: number;
  readonly isLast: boolean;
  private readonly length: number;
  private at = 0;

  constructor(private readonly bytes: Buffer) {
    this.length = this.takeNumber();
    this.repairedTexts = this.takeNumber();
    this.isLast = bytes[bytes.length - 1] === 1;
  }

  takeBatch(fields: readonly ArrowField[]): RecordBatch {
    const { length, isLast } = this;
    return { fields, length, isLast, columns: fields.map(({ type }) => this.takeArray(type)) };
  }

  takeOutline(): Outline {
    return JSON.parse(this.takeBuffer().toString()) as Outline;
  }

  private takeArray(type: ArrowType): ArrowArray {
    return {
      length: this.takeNumber(),
      nullCount: this.takeNumber(),
      validity: this.takeBuffer(),
      offsets: WITH_OFFSETS.has(type.kind) ? this.takeBuffer() : NO_BYTES,
      values: 'fields' in type ? NO_BYTES : this.takeBuffer(),
      children: 'fields' in type ? type.fields.map((field) => this.takeArray(field.type)) : [],
    };
  }

  private takeNumber(): number {
    return this.bytes.readDoubleLE((this.at += 8) - 8);
  }

  private takeBuffer(): Buffer {
    const size = this.takeNumber();
    const start = this.at;
    this.at += 8 * Math.ceil(size / 8);
    return this.bytes.subarray(start, start + size);
  }
}
