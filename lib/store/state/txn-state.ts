import { LmviewError, txnEnded } from '../../errors.js';
import { Limit, native, ReadFlag, Reg, registers, Row } from '../../native/addon.js';
import type { TxnResult } from '../../views/memory/lifetime.js';
import { copyOf, type HeldLoan, Memory, Region, type Scope } from '../../views/memory/scope.js';
import { type DbState, describeDatabase } from './db-state.js';
import { ALWAYS_COPY, type EnvState } from './env-state.js';
import type { JoinedWrites } from './joined-writes.js';
import { WatchedScope } from './unguarded.js';
import type { Windows } from './windows.js';

/** Copies are cut from slabs, which are never reused: a slab goes when its last view does. */
const SLAB_SIZE = 64 * 1024;
let slab: Memory | undefined;
let slabUsed = 0;

/** Code that reads a loan in the background holds its buffer, and through this its mapping. */
const keepers = new WeakMap<ArrayBuffer, object>();

/** Detaching alone would free the memory under such code. */
function takeBackCopy(buffer: ArrayBuffer): void {
  try {
    keepers.set(buffer, structuredClone(buffer, { transfer: [buffer] }));
  } catch {
    // User code has detached it already.
  }
}

/** What stands behind a transaction, and the scope of its views. */
export class TxnState implements Scope {
  live = true;
  /** Changes whenever rows fetched earlier may be out of date. */
  version = 0;
  child: TxnState | undefined = undefined;
  /** The promises of the `db.put`s and their kin that have used it. */
  joined: JoinedWrites | undefined = undefined;
  /** The range or cursor that last moved the native cursor. */
  walker = 0;
  /** `ReadFlag.Copy` if reads copy, or 0. */
  readonly copyFlag: number;
  /** The region last asked for. Most files have one window. */
  private region: Region | undefined = undefined;
  /** Of a read transaction. */
  private windows: Windows | undefined = undefined;
  private loans: ArrayBufferLike[] | undefined = undefined;
  private holds = 0;

  constructor(
    readonly env: EnvState,
    readonly handle: number,
    readonly writing: boolean,
    /** How many of the user's transactions it is nested in. */
    readonly depth = 0,
  ) {
    this.copyFlag = writing || ALWAYS_COPY ? ReadFlag.Copy : 0;
  }

  static beginRead(env: EnvState): TxnState {
    env.checkOpen();
    registers[Reg.Handle] = env.handle;
    native.beginRead();
    return TxnState.begun(env);
  }

  /** One that lasts until the user ends it. */
  static beginManualRead(env: EnvState): TxnState {
    env.checkOpen();
    registers[Reg.Handle] = env.handle;
    native.beginManualRead();
    return TxnState.begun(env);
  }

  /** A snapshot for other threads to read. Ending it calls their work off. */
  static beginInBackground(env: EnvState): TxnState {
    env.checkNotClosing();
    registers[Reg.Handle] = env.handle;
    native.beginInBackground();
    return TxnState.begun(env);
  }

  private static begun(env: EnvState): TxnState {
    const txn = new TxnState(env, registers[Reg.Handle], false);
    txn.windows = env.windowsFor(txn.handle);
    return txn;
  }

  get id(): number {
    if (!this.live) throw txnEnded();
    registers[Reg.Handle] = this.handle;
    return native.txnId();
  }

  checkUsable(): void {
    if (!this.live) throw txnEnded();
    if (this.child !== undefined) {
      throw new LmviewError(
        'ERR_TXN_HAS_CHILD',
        'A nested transaction is open. Use the transaction that nested() passed to its callback.',
      );
    }
  }

  /** Names this transaction for the next native call. No user code may run until that is made. */
  select(): void {
    this.checkUsable();
    registers[Reg.Handle] = this.handle;
  }

  /** As `select`, with a database. */
  enter(db: DbState): void {
    this.select();
    if (db.env !== this.env || db.slot.retired) throw this.wrongDatabase(db);
    registers[Reg.Db] = db.handle;
  }

  private wrongDatabase(db: DbState): LmviewError {
    const name = describeDatabase(db.slot.name);
    return db.env === this.env
      ? new LmviewError('ERR_DB_DROPPED', `This handle on ${name} is stale. Open it again.`)
      : new LmviewError('ERR_WRONG_ENV', `The handle on ${name} belongs to another Env.`);
  }

  /** The region of a window. */
  private regionAt(window: number): Region {
    const { region } = this;
    if (region !== undefined && region.memory.window === window) return region;
    const scope = this.env.unguarded ? new WatchedScope(this, this.handle) : this;
    return (this.region = new Region(scope, (this.windows as Windows).at(this.handle, window)));
  }

  /** The region of the whole file, if that lies in one window. */
  onlyRegion(): Region | undefined {
    const small = this.windows !== undefined && this.windows.reachMiB < Limit.WindowStride >> 20;
    return small && this.copyFlag === 0 ? this.regionAt(0) : undefined;
  }

  /**
   * Follows a native read of `count` rows. Where reads copy, it makes the copy, points the rows at
   * it and gives its region. Otherwise each row names its window.
   */
  collect(rows: Int32Array, first: number, count: number): Region | undefined {
    return this.copyFlag === 0 || count === 0 ? undefined : this.copyRows(rows, first, count);
  }

  /** The region of a key or a value of the rows for which `collect` gave `copy`. */
  regionOf(copy: Region | undefined, window: number): Region {
    return copy ?? this.regionAt(window);
  }

  /** `collect` for the one row in the registers. Gives the region of its value. */
  collectValue(): Region {
    return this.regionOf(this.collect(registers, Reg.Row, 1), registers[Reg.Row + Row.ValueWindow]);
  }

  private copyRows(rows: Int32Array, first: number, count: number): Region {
    const size = registers[Reg.CopySize];
    if (size > SLAB_SIZE / 4) {
      const memory = new Memory(Buffer.allocUnsafeSlow(size));
      native.copyRows(memory.bytes, 0);
      return new Region(this, memory);
    }
    if (slab === undefined || slabUsed + size > SLAB_SIZE) {
      slab = new Memory(Buffer.allocUnsafeSlow(SLAB_SIZE));
      slabUsed = 0;
    }
    native.copyRows(slab.bytes, slabUsed);
    for (let row = first; row < first + count * Row.Size; row += Row.Size) {
      rows[row + Row.KeyStart] += slabUsed;
      rows[row + Row.KeyEnd] += slabUsed;
      rows[row + Row.ValueStart] += slabUsed;
      rows[row + Row.ValueEnd] += slabUsed;
    }
    slabUsed += size;
    return this.region?.memory === slab ? this.region : (this.region = new Region(this, slab));
  }

  lend(region: Region, start: number, end: number): Uint8Array {
    const buffer = this.lendFromMap(region, start, end) ?? copyOf(region.bytes, start, end).buffer;
    (this.loans ??= []).push(buffer);
    return new Uint8Array(buffer);
  }

  hold(region: Region, start: number, end: number): HeldLoan | undefined {
    let buffer = this.lendFromMap(region, start, end);
    if (!buffer) return undefined;
    this.holds++;
    this.env.addHold();
    const release = (): void => {
      if (!buffer) return;
      native.takeBack(this.env.handle, buffer);
      buffer = undefined;
      if (--this.holds === 0 && !this.live) this.releaseReader();
      this.env.removeHold();
    };
    return { array: Buffer.from(buffer), release };
  }

  pin(region: Region, start: number, end: number, twoByte: boolean): string | undefined {
    if (region.memory.window < 0) return undefined;
    this.select();
    return native.pinString(fileOffset(region, start), end - start, twoByte);
  }

  private lendFromMap(region: Region, start: number, end: number): ArrayBuffer | undefined {
    if (region.memory.window < 0 || start === end) return undefined;
    const keeper = this.env.keepCopyOnWriteMap();
    this.select();
    const buffer = native.lend(fileOffset(region, start), end - start);
    if (buffer) keepers.set(buffer, keeper);
    return buffer;
  }

  /** Ends the views and loans, and those of any children, but leaves the native transaction. */
  expire(): void {
    this.live = false;
    this.version++;
    this.child?.expire();
    if (this.loans === undefined) return;
    for (const buffer of this.loans) {
      if (keepers.has(buffer as ArrayBuffer)) native.takeBack(this.env.handle, buffer);
      else takeBackCopy(buffer as ArrayBuffer);
    }
    this.loans = undefined;
  }

  endRead(): void {
    if (!this.live) return;
    this.expire();
    if (this.holds === 0) this.releaseReader();
  }

  private releaseReader(): void {
    registers[Reg.Handle] = this.handle;
    native.endRead();
  }
}

function fileOffset(region: Region, at: number): number {
  return region.memory.window * Limit.WindowStride + at;
}

/** Gives a callback's result, unless it is a promise: the rest of that would run too late. */
export function checkNotAsync<T>(result: TxnResult<T>): T {
  if (
    typeof result !== 'object' ||
    typeof (result as { then?: unknown } | null)?.then !== 'function'
  ) {
    return result as T;
  }
  // It will fail on the ended transaction, which this error has already reported.
  Promise.resolve(result).catch(() => undefined);
  throw new LmviewError(
    'ERR_ASYNC_CALLBACK',
    'A transaction ends when its callback returns, so the callback cannot be async or return a ' +
      'promise. Nothing was written. Write `() => { db.put(…); }`, and not `() => db.put(…)`. ' +
      'To await within a transaction, use beginRead() or beginWrite().',
  );
}

/** Runs `work` in a read transaction of its own. */
export function inRead<T>(env: EnvState, work: (txn: TxnState) => T): T {
  const txn = TxnState.beginRead(env);
  try {
    return work(txn);
  } finally {
    txn.endRead();
  }
}
