import { LmviewError } from '../../errors.js';
import { native, Reg, registers } from '../../native/addon.js';
import { Windows } from './windows.js';

/** Whether reads copy: where the runtime refuses external buffers, or to try that out. */
export const ALWAYS_COPY: boolean =
  process.env.LMVIEW_COPY === '1' || !native.allowsExternalBuffers();

/** Closes an env that was dropped without `close()`. Every open view keeps its env reachable. */
const abandoned = new FinalizationRegistry<number>((handle) => native.close(handle));

export const enum Stage {
  Open,
  /** `close()` was called, and accepted work is finishing. */
  Closing,
  Closed,
}

/** An env's native handle, and its windows on the map. */
export class EnvState {
  stage = Stage.Open;
  /** A write accepted before `close()` is running, and may still use the env. */
  inWrite = false;
  /** Whether it follows a log. */
  isReplica = false;
  /** Work that `close()` calls off. */
  readonly closeListeners = new Set<() => void>();
  /** Work that `close()` waits for. */
  readonly tasks = new Set<Promise<unknown>>();
  /** Those on the newest map. */
  private windows = new Windows(-1);
  /** Snapshots that `send` holds, and the env with them. */
  private holds = 0;
  private keeper: object | undefined = undefined;

  constructor(
    readonly handle: number,
    readonly readOnly: boolean,
    /** False under `writeMap`. */
    readonly canNest: boolean,
    /** On a read-only file system, where no lock keeps writers off its snapshots. */
    readonly unguarded: boolean,
  ) {
    abandoned.register(this, handle, this);
  }

  checkOpen(): void {
    if (this.stage !== Stage.Open && !this.inWrite) throw envClosed();
  }

  /** For new work that `close()` would have to wait for. */
  checkNotClosing(): void {
    if (this.stage !== Stage.Open) throw envClosed();
  }

  checkWritable(): void {
    this.checkNotClosing();
    if (this.readOnly) {
      throw new LmviewError(
        'ERR_READ_ONLY',
        'The env was opened with readOnly, so it cannot write.',
      );
    }
  }

  track<T>(task: Promise<T>): Promise<T> {
    this.tasks.add(task);
    return task.finally(() => this.tasks.delete(task));
  }

  /** The windows for a read transaction that has just begun, from what the registers say of it. */
  windowsFor(txn: number): Windows {
    const generation = registers[Reg.MapGeneration];
    if (generation !== this.windows.generation) this.windows = new Windows(generation);
    const { windows } = this;
    if (registers[Reg.SnapshotMiB] > windows.reachMiB)
      windows.extend(txn, registers[Reg.SnapshotMiB]);
    return windows;
  }

  /** An object that keeps the memory of this env's loans mapped while it is reachable. */
  keepCopyOnWriteMap(): object {
    return (this.keeper ??= native.keepCopyOnWriteMap(this.handle));
  }

  addHold(): void {
    this.holds++;
  }

  removeHold(): void {
    if (--this.holds === 0 && this.stage === Stage.Closed) this.release();
  }

  /** Every transaction must have ended. */
  close(): void {
    this.stage = Stage.Closed;
    if (this.holds === 0) this.release();
  }

  private release(): void {
    abandoned.unregister(this);
    this.windows = new Windows(-1);
    this.keeper = undefined;
    native.close(this.handle);
  }
}

export function envClosed(): LmviewError {
  return new LmviewError('ERR_ENV_CLOSED', 'The env is closed. Open it again to use it.');
}

/** The database in which a replica keeps its checkpoint. */
export const REPLICA_DATABASE = 'lmview.replica';
