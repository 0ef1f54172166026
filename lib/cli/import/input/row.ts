/** The most characters in one row, which bounds the memory that a wrong file takes. */
export const MAX_ROW = 64 * 2 ** 20;

export interface Row<Value> {
  readonly value: Value;
  /** Where it starts. In a file that is not text, its number. */
  readonly line: number;
  /** Where its key is. */
  readonly column?: string | number;
  /** As JSON, or a bigint, if the row has one beside its value. */
  readonly key?: unknown;
}

/** In batches, since a promise for each row would cost more than the row. */
export type Rows<Value> = AsyncIterable<Iterable<Row<Value>>>;

/** Makes each row only when it is asked for, so that errors come in the file's order. */
export async function* mapBatches<Item, Value>(
  batches: AsyncIterable<Iterable<Item>>,
  toRow: (item: Item) => Row<Value>,
): Rows<Value> {
  function* rowsOf(items: Iterable<Item>): Generator<Row<Value>> {
    for (const item of items) yield toRow(item);
  }
  for await (const items of batches) yield rowsOf(items);
}

/** Reads them all. */
export async function countRows(rows: Rows<unknown>): Promise<number> {
  let count = 0;
  for await (const batch of rows) {
    const each = batch[Symbol.iterator]();
    while (!each.next().done) count++;
  }
  return count;
}
