// A sorted query's rows. The addon finds them all at once, and lists where they lie. In a write
// transaction it lists their keys, and looks each up again when its turn comes.
import { native, Reg, registers } from '../../native.js';
import type { Program } from '../../query/program.js';
import type { Extent } from './bounds.js';

/** A list starts with a next page's position, after its size. */
export function positionIn(list: Buffer): Buffer {
  return list.subarray(4, 4 + list.readUInt32LE(0));
}

export class SortedRows {
  private at = 0;

  /** Without a list, the first fetch runs the query. */
  constructor(private list?: Buffer) {}

  /** As `native.scan`, for up to `most` rows. */
  fetch(extent: Extent, rows: Int32Array, most: number, flags: number): void {
    const { txn } = extent;
    const { buffer } = extent.program as Program;
    if (this.list === undefined) {
      extent.stage();
      registers[Reg.Flags] |= flags;
      this.list = native.sort(buffer, rows, extent.limit);
      if (this.list === undefined) return;
    }
    txn.walker = 0;
    registers[Reg.Flags] = flags;
    // One at a time, since any step of the loop may change the next.
    registers[Reg.Count] = txn.writing ? 1 : most;
    this.at = native.fetchRows(
      buffer,
      rows,
      this.list,
      this.at || 4 + positionIn(this.list).length,
    );
  }
}
