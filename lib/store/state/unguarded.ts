// Reading on a read-only file system. LMDB may have no lock file there, so a writer elsewhere could
// overwrite any snapshot. The writer must commit at least once before it can do so, and every read
// checks for such a commit.
import type { RegionCodec } from '../../codecs/codec.js';
import { native } from '../../native/addon.js';
import type { HeldLoan, Region, Scope } from '../../views/memory/scope.js';

/** A transaction's scope, which also ends when the file changes. */
export class WatchedScope implements Scope {
  fault: Error | undefined = undefined;

  constructor(
    private readonly txn: Scope,
    private readonly handle: number,
  ) {}

  get live(): boolean {
    this.fault = undefined;
    try {
      if (this.txn.live) native.checkUnchanged(this.handle);
      return this.txn.live;
    } catch (error) {
      this.fault = error as Error;
      return false;
    }
  }

  lend(region: Region, start: number, end: number): Uint8Array {
    return this.txn.lend(region, start, end);
  }

  /** A send outlasts every check, so it gets a copy. */
  hold(): HeldLoan | undefined {
    return undefined;
  }

  pin(): string | undefined {
    return undefined;
  }
}

/** A codec that gives nothing which was decoded from a changed file. */
export function watched(codec: RegionCodec): RegionCodec {
  const watch =
    (read: RegionCodec['read']): RegionCodec['read'] =>
    (region, start, end) => {
      try {
        return read(region, start, end);
      } finally {
        region.open();
      }
    };
  return {
    ...codec,
    read: watch(codec.read),
    readOwned: codec.readOwned && watch(codec.readOwned),
  };
}
