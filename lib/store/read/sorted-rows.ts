// A sorted query's rows. The addon lists where they lie: all at once, or a page at a time from an index.
// In a write transaction it lists all their keys, and looks each up again when its turn comes.
import { native, Reg, registers } from '../../native/addon.js';
import type { Program } from '../../query/program.js';
import type { ScanRange } from './bounds.js';
import { ROWS_PER_TABLE } from '../state/row-tables.js';
import { type TxnState } from '../state/txn-state.js';

/** A list starts with a next page's position, after its size. */
export function positionIn(list: Buffer): Buffer {
  return list.subarray(4, 4 + list.readUInt32LE(0));
}

/** The keys of a list that has those, for a database without duplicates. */
export function* keysIn(list: Buffer): Generator<Buffer, void> {
  for (let at = 4 + positionIn(list).length; at < list.length; at += 4) {
    const start = at + 4;
    yield list.subarray(start, (at = start + list.readUInt32LE(at)));
  }
}

const PAGE_GROWTH = 16;

/** Pages start small, for loops that leave early. Writes between two could move an entry to the next. */
export function firstPageSize(txn: TxnState): number {
  return txn.writing ? Number.MAX_SAFE_INTEGER : ROWS_PER_TABLE;
}

export class SortedRows {
  private at = 0;
  /** 0 until it has run the query itself. */
  private pageSize = 0;
  private after: Buffer | undefined = undefined;

  /** Without a list, the first fetch runs the query. */
  constructor(private list?: Buffer) {}

  /** As `native.scan`, for up to `most` of the `remaining` rows. */
  fetch(range: ScanRange, rows: Int32Array, most: number, remaining: number, flags: number): void {
    const { txn } = range;
    const { buffer } = range.program as Program;
    if (this.list === undefined) {
      this.pageSize = Math.min(this.pageSize * PAGE_GROWTH || firstPageSize(txn), remaining);
      range.stage();
      registers[Reg.Flags] |= flags;
      this.list = native.sort(buffer, rows, remaining, this.pageSize, this.after);
      this.at = 0;
      if (this.list === undefined) return;
    }
    const position = positionIn(this.list);
    txn.walker = 0;
    registers[Reg.Flags] = flags;
    // One at a time, since any step of the loop may change the next.
    registers[Reg.Count] = txn.writing ? 1 : most;
    this.at = native.fetchRows(buffer, rows, this.list, this.at || 4 + position.length);
    if (registers[Reg.Done] === 0 || position.length === 0 || this.pageSize === 0) return;
    registers[Reg.Done] = 0;
    this.after = position;
    this.list = undefined;
  }
}
