import { toBuffer } from '../../codecs/codec.js';
import { LmviewError } from '../../errors.js';
import { Area, native, ReadFlag, Reg, registers, Row, scratch } from '../../native/addon.js';
import { Bytes, type RegionSpan } from '../../views/bytes.js';
import type { Span } from '../../views/memory/scope.js';
import { copyBytes, equalBytes, spanOfArray } from '../../views/memory/spans.js';
import type { DbState, Kept } from '../state/db-state.js';
import { newWalker, stageFromKey, stageFromValue } from './position.js';
import type { Entry } from './range.js';
import type { TxnState } from '../state/txn-state.js';

/** How a cursor moves from its place. The bits that `ReadFlag` also has mean the same. */
export const enum Move {
  FromEdge = 0,
  Backward = ReadFlag.Backward,
  FromKey = ReadFlag.FromKey,
  FromEntry = ReadFlag.FromKey | ReadFlag.FromValue,
  Past = ReadFlag.FromExclusive,
  WithinKey = ReadFlag.ToKey,
  Page = ReadFlag.Page,
  /** Only to the entry that is at the place itself. */
  Exact = 1 << 20,
  Step = FromEntry | Past,
}

/** A cursor's place: a key and, among duplicates, a value. No entry need be there. */
export class CursorState {
  key: Span | undefined = undefined;
  value: Span | undefined = undefined;
  private readonly walker = newWalker();

  constructor(
    readonly txn: TxnState,
    readonly db: DbState,
  ) {
    txn.enter(db);
  }

  /** The place's key. Throws if the cursor has none yet. */
  requireKey(): Span {
    this.txn.enter(this.db);
    if (this.key) return this.key;
    throw new LmviewError(
      'ERR_CURSOR_UNSET',
      'The cursor is on no entry yet. Call first() or seek().',
    );
  }

  placeAt(key: Kept, value: Kept | undefined): void {
    const keyBytes = toBuffer(key);
    const valueBytes = value !== undefined && this.db.flags.dupSort ? toBuffer(value) : undefined;
    this.db.key.checkSize(keyBytes.length);
    if (valueBytes) this.db.value.checkSize(valueBytes.length);
    this.key = spanOfArray(keyBytes);
    this.value = valueBytes && spanOfArray(valueBytes);
    this.txn.walker = 0;
  }

  /** Seeks from a new place. If that throws, the cursor keeps its old one. */
  seek(key: Kept, value: Kept | undefined, move: Move): Entry<unknown, unknown> | undefined {
    const before = [this.key, this.value];
    this.placeAt(key, value);
    let found: boolean;
    try {
      found = this.step(move);
    } catch (error) {
      [this.key, this.value] = before;
      throw error;
    }
    return found ? this.takeEntry(move) : undefined;
  }

  /** Moves, and gives the entry. If there is none, the cursor stays where it was. */
  move(move: Move): Entry<unknown, unknown> | undefined {
    return this.step(move) ? this.takeEntry(move) : undefined;
  }

  /** Moves to a fixed-size duplicate, and on through its page, which it gives. */
  movePage(move: Move): Bytes | undefined {
    this.db.require('dupFixed', 'Reading pages');
    if (!this.step(move | Move.Page | Move.WithinKey)) return undefined;
    const size = registers[Reg.ValueSize];
    const { region, start, end } = this.takeValue();
    const last = move & Move.Backward ? start : end - size;
    this.value = { bytes: region.bytes, start: last, end: last + size };
    return Bytes.over(region, start, end);
  }

  /** Whether an entry is at the cursor's place, without decoding it. */
  isOnEntry(): boolean {
    if (!this.step(Move.FromEntry | Move.WithinKey)) return false;
    if (!this.db.flags.dupSort) return true;
    return this.isAtValue(this.takeValue());
  }

  count(): number {
    registers[Reg.Flags] = this.stage(Move.FromKey | Move.WithinKey);
    this.txn.walker = 0;
    return native.count(Number.MAX_SAFE_INTEGER);
  }

  /** The value that the last step found. */
  private takeValue(): RegionSpan {
    const region = this.txn.collectValue();
    const start = registers[Reg.Row + Row.ValueStart];
    return { region, bytes: region.bytes, start, end: registers[Reg.Row + Row.ValueEnd] };
  }

  private isAtValue({ bytes, start, end }: Span): boolean {
    return this.value !== undefined && equalBytes(bytes, start, end, this.value);
  }

  /** Puts what a move needs of the place in the scratch buffer, and gives the read's flags. */
  private stage(move: Move, continuing = false): number {
    const key = move & Move.WithinKey ? this.requireKey() : this.key;
    this.txn.enter(this.db);
    let flags =
      (move & (Move.Backward | Move.Past | Move.WithinKey | Move.Page)) | this.txn.copyFlag;
    if (key === undefined) return flags;
    if (move & Move.WithinKey) {
      copyBytes(key.bytes, key.start, key.end, scratch, Area.End);
      registers[Reg.EndSize] = key.end - key.start;
    }
    if (continuing) return flags | ReadFlag.Continue;
    if (move & Move.FromKey) flags |= stageFromKey(key.bytes, key.start, key.end);
    const { value } = this;
    if (value && move & ReadFlag.FromValue)
      flags |= stageFromValue(value.bytes, value.start, value.end);
    return flags;
  }

  private step(move: Move): boolean {
    const continuing = this.txn.walker === this.walker && (move & Move.Step) === Move.Step;
    registers[Reg.Flags] = this.stage(move, continuing);
    this.txn.walker = 0;
    native.step();
    return registers[Reg.LostPosition] === 0 ? registers[Reg.Count] !== 0 : this.step(move);
  }

  private takeEntry(move: Move): Entry<unknown, unknown> | undefined {
    const { txn, db } = this;
    const value = this.takeValue();
    const { region: values, start, end } = value;
    const copy = txn.copyFlag === 0 ? undefined : values;
    const keys = txn.regionOf(copy, registers[Reg.Row + Row.KeyWindow]);
    const keyStart = registers[Reg.Row + Row.KeyStart];
    const keyEnd = registers[Reg.Row + Row.KeyEnd];
    if (db.flags.dupSort) {
      if (move & Move.Exact && !this.isAtValue(value)) return undefined;
      this.value = value;
    }
    this.key = { bytes: keys.bytes, start: keyStart, end: keyEnd };
    txn.walker = this.walker;
    const key = db.key.codec.read(keys, keyStart, keyEnd);
    values.open();
    return { key, value: db.value.codec.read(values, start, end) };
  }
}
