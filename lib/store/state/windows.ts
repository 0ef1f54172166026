import { LmviewError } from '../../errors.js';
import { Limit, native } from '../../native/addon.js';
import { Memory } from '../../views/memory/scope.js';

const MIB = 1 << 20;

/**
 * The buffers over one map of a file. They are valid only while a transaction keeps that map, so
 * each method takes the handle of one.
 */
export class Windows {
  /** How far into the file they reach. */
  reachMiB = 0;
  private reachBytes = 0;
  private made: (Memory | undefined)[] = [];

  constructor(readonly generation: number) {}

  /**
   * Lets them reach a larger snapshot. They double, because V8 answers each large new external
   * buffer with a full collection. Views keep the windows that they have, which stay valid.
   */
  extend(txn: number, snapshotMiB: number): void {
    const doubled = 2 ** Math.ceil(Math.log2(snapshotMiB)) * MIB;
    this.reachBytes = Math.min(doubled, native.mappedSize(txn));
    // Round down: a MiB that the map covers only in part does not count as reached.
    this.reachMiB = Math.floor(this.reachBytes / MIB);
    this.made = this.made.map((memory, index) => {
      const wanted = Math.min(this.reachBytes - index * Limit.WindowStride, 2 * Limit.WindowStride);
      return memory && memory.bytes.length >= wanted ? memory : undefined;
    });
  }

  at(txn: number, index: number): Memory {
    return this.made[index] ?? this.make(txn, index);
  }

  private make(txn: number, index: number): Memory {
    const buffer = native.window(txn, index, this.reachBytes);
    if (!buffer) {
      throw new LmviewError(
        'ENOMEM',
        'The runtime refused a window on the map. Set LMVIEW_COPY=1.',
      );
    }
    return (this.made[index] = new Memory(Buffer.from(buffer), index));
  }
}
