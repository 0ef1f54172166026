// As much of Arrow's metadata as tells where things lie. flechette takes every size in it on trust,
// and would fill the heap for a damaged one, so they are checked here first.

/** No schema has more fields, or nests them deeper. A damaged one could have itself as a field. */
const [MAX_FIELDS, MAX_DEPTH] = [100_000, 64];
const UNION = 14;

/** The places of fields in the tables of Message.fbs, Schema.fbs and File.fbs. */
const SLOTS = {
  message: { type: 1, header: 2, bodyLength: 3, metadata: 4 },
  schema: { fields: 1, metadata: 2 },
  field: { typeId: 2, type: 3, children: 5, metadata: 6 },
  union: { typeIds: 1 },
  batch: { length: 0, nodes: 1, buffers: 2, variadic: 4 },
  dictionary: { id: 0, batch: 1, isDelta: 2 },
  footer: { schema: 1, dictionaries: 2, batches: 3, metadata: 4 },
} as const;

/** An entry of the footer: a message's offset, the size of its metadata, and that of its body. */
export const BLOCK_SIZE = 24;

export const enum Header {
  Schema = 1,
  Dictionary = 2,
  Batch = 3,
}

const wrongSize = (): Error => new Error('its metadata has a wrong size');

/** A table of FlatBuffers. A field that it lacks reads as zero, or as empty. */
class Table {
  private readonly at: number;

  /** @param reference Where the offset to the table is. */
  constructor(
    readonly bytes: Buffer,
    reference = 0,
  ) {
    this.at = reference + bytes.readUInt32LE(reference);
  }

  byte(slot: number): number {
    const at = this.place(slot);
    return at === undefined ? 0 : this.bytes.readUInt8(at);
  }

  long(slot: number): number {
    const at = this.place(slot);
    return at === undefined ? 0 : Number(this.bytes.readBigInt64LE(at));
  }

  table(slot: number): Table {
    const at = this.place(slot);
    if (at === undefined) throw new Error('its metadata lacks a part');
    return new Table(this.bytes, at);
  }

  /** Where each item of a vector is. The vector's length lies before the first. */
  items(slot: number, size: number): number[] {
    const at = this.place(slot);
    if (at === undefined) return [];
    const start = at + this.bytes.readUInt32LE(at) + 4;
    const length = this.bytes.readUInt32LE(start - 4);
    if (start + length * size > this.bytes.length) throw wrongSize();
    return Array.from({ length }, (_, i) => start + i * size);
  }

  private place(slot: number): number | undefined {
    const vtable = this.at - this.bytes.readInt32LE(this.at);
    const entry = 4 + 2 * slot;
    const offset =
      entry < this.bytes.readUInt16LE(vtable) && this.bytes.readUInt16LE(vtable + entry);
    return offset ? this.at + offset : undefined;
  }
}

function checkSchema(schema: Table): void {
  let count = 0;
  const checkFields = (owner: Table, slot: number, depth: number): void => {
    for (const at of owner.items(slot, 4)) {
      if (++count > MAX_FIELDS || depth > MAX_DEPTH) throw wrongSize();
      const field = new Table(schema.bytes, at);
      field.items(SLOTS.field.metadata, 4);
      if (field.byte(SLOTS.field.typeId) === UNION)
        field.table(SLOTS.field.type).items(SLOTS.union.typeIds, 4);
      checkFields(field, SLOTS.field.children, depth + 1);
    }
  };
  schema.items(SLOTS.schema.metadata, 4);
  checkFields(schema, SLOTS.schema.fields, 0);
}

function checkBatch(batch: Table, bodySize: number): void {
  const longAt = (at: number): number => Number(batch.bytes.readBigUInt64LE(at));
  const first = batch.items(SLOTS.batch.nodes, 16).at(0);
  const buffers = batch.items(SLOTS.batch.buffers, 16);
  const fits =
    (first === undefined || longAt(first) === batch.long(SLOTS.batch.length)) &&
    buffers.every((at) => longAt(at + 8) === 0 || longAt(at) + longAt(at + 8) <= bodySize) &&
    batch.items(SLOTS.batch.variadic, 8).every((at) => longAt(at) <= buffers.length);
  if (!fits) throw wrongSize();
}

export interface MessageInfo {
  readonly type: Header;
  readonly bodySize: number;
  readonly dictionary?: { readonly id: number; readonly isDelta: boolean };
}

export function readMessage(metadata: Buffer): MessageInfo {
  const message = new Table(metadata);
  const type: Header = message.byte(SLOTS.message.type);
  const header = message.table(SLOTS.message.header);
  const bodySize = message.long(SLOTS.message.bodyLength);
  message.items(SLOTS.message.metadata, 4);
  if (type === Header.Schema) checkSchema(header);
  else if (type === Header.Batch) checkBatch(header, bodySize);
  if (type !== Header.Dictionary) return { type, bodySize };
  const { id, batch, isDelta } = SLOTS.dictionary;
  checkBatch(header.table(batch), bodySize);
  return {
    type,
    bodySize,
    dictionary: { id: header.long(id), isDelta: header.byte(isDelta) !== 0 },
  };
}

/** Where the footer's entries are. */
export function readFooter(bytes: Buffer): [dictionaries: number[], batches: number[]] {
  const footer = new Table(bytes);
  const { schema, dictionaries, batches, metadata } = SLOTS.footer;
  checkSchema(footer.table(schema));
  footer.items(metadata, 4);
  return [footer.items(dictionaries, BLOCK_SIZE), footer.items(batches, BLOCK_SIZE)];
}
