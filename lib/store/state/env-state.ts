import { LmviewError } from '../../errors.js';
import { Limit, native } from '../../native.js';
import { Memory } from '../../views/memory/scope.js';

const MIB = 1 << 20;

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
  /** The windows reach this far into the file. */
  windowedMiB = 0;
  /** Which map the windows show. An older one may be gone. */
  mapGeneration = 0;
  private windowedBytes = 0;
  private windows: (Memory | undefined)[] = [];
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

  /**
   * Lets windows reach a larger snapshot. They double, because V8 answers each large new external
   * buffer with a full collection. Views keep the windows that they have, which stay valid.
   */
  extendWindows(snapshotMiB: number): void {
    const doubled = 2 ** Math.ceil(Math.log2(snapshotMiB)) * MIB;
    this.windowedBytes = Math.min(doubled, native.mappedSize(this.handle));
    // A map that ends within a MiB counts as covering it only once a larger one has come.
    this.windowedMiB = Math.floor(this.windowedBytes / MIB);
    this.windows = this.windows.map((memory, index) => {
      const wanted = Math.min(
        this.windowedBytes - index * Limit.WindowStride,
        2 * Limit.WindowStride,
      );
      return memory && memory.bytes.length >= wanted ? memory : undefined;
    });
  }

  /** An open transaction keeps the maps of the windows that it has. A new one must not get those. */
  dropWindows(mapGeneration: number): void {
    this.mapGeneration = mapGeneration;
    this.windows = [];
  }

  window(index: number): Memory {
    return this.windows[index] ?? this.makeWindow(index);
  }

  private makeWindow(index: number): Memory {
    const buffer = native.window(this.handle, index, this.windowedBytes);
    if (!buffer) {
      throw new LmviewError(
        'ENOMEM',
        'The runtime refused a window on the map. Set LMVIEW_COPY=1.',
      );
    }
    return (this.windows[index] = new Memory(Buffer.from(buffer), index));
  }

  /** An object that keeps the memory of this env's loans mapped while it is reachable. */
  lenderKeeper(): object {
    return (this.keeper ??= native.lenderKeeper(this.handle));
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
    this.windows = [];
    this.keeper = undefined;
    native.close(this.handle);
  }
}

function envClosed(): LmviewError {
  return new LmviewError('ERR_ENV_CLOSED', 'The env is closed. Open it again to use it.');
}
