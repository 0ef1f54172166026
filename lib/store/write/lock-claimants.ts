// The Envs of this thread that hold a file's write lock, or have asked for it. A thread that waited
// for the lock while one of them does would wait for itself.

/** Every installed copy of lmview shares the list, so its key and these members must never change. */
export interface LockClaimant {
  /** The data file's device and inode. */
  readonly file: string;
  /** Whether it has a write transaction open on this thread. */
  isWriting(): boolean;
  /** Withdraws its request for the lock until the current task ends, and waits out its commit. */
  giveWay(): void;
}

const KEY = Symbol.for('lmview.rivals');

if (!(KEY in globalThis)) Reflect.defineProperty(globalThis, KEY, { value: new Set() });

export const lockClaimants: Set<LockClaimant> =
  (Reflect.get(globalThis, KEY) as Set<LockClaimant> | undefined) ?? new Set();
