import { txnEnded } from '../../errors.js';

/** A range of bytes that is safe to read until user code next runs. */
export interface Span {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
}

/** Bytes that stay right, whatever becomes of the scope that lent them, until they are released. */
export interface HeldLoan {
  readonly array: Uint8Array;
  release(): void;
}

/** How long views live, and what their owner can do for them without copying. */
export interface Scope {
  readonly live: boolean;
  /** Why it is not live, if that is not the end of a transaction. */
  readonly fault?: Error;
  /** An array that user code may have. It is detached when the scope ends. */
  lend(region: Region, start: number, end: number): Uint8Array;
  hold(region: Region, start: number, end: number): HeldLoan | undefined;
  /** A string whose characters stay where they are. */
  pin(region: Region, start: number, end: number, twoByte: boolean): string | undefined;
}

/** A block of memory that user code never reaches. */
export class Memory {
  readonly data: DataView;

  /** @param window Which part of the mapped file this is, or -1 for a copy. */
  constructor(
    readonly bytes: Buffer,
    readonly window = -1,
  ) {
    this.data = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
}

let lastRegion = 0;

/** Memory as one scope sees it. Every view is a region and two offsets. */
export class Region {
  /** Tells it from all others, for caches that must not keep it alive. */
  readonly id: number = ++lastRegion;
  readonly bytes: Buffer;

  constructor(
    readonly scope: Scope,
    readonly memory: Memory,
  ) {
    this.bytes = memory.bytes;
  }

  /** Every access starts here, after any conversion of arguments that could run user code. */
  open(): Buffer {
    // Comparing saves the ten instructions of a test for truth.
    if (this.scope.live === false) throw whyEnded(this);
    return this.bytes;
  }
}

function whyEnded(region: Region): Error {
  return region.scope.fault ?? txnEnded();
}

/** A copy that shares its ArrayBuffer with nothing. */
export function copyOf(bytes: Buffer, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafeSlow(end - start);
  bytes.copy(copy, 0, start, end);
  return copy;
}

const forever: Scope = {
  live: true,
  lend: (region, start, end) => new Uint8Array(copyOf(region.bytes, start, end).buffer),
  hold: () => undefined,
  pin: () => undefined,
};

export function isOwned(region: Region): boolean {
  return region.scope === forever;
}

/** A region that never ends, over bytes that nobody else has. */
export function ownedRegion(bytes: Buffer): Region {
  return new Region(forever, new Memory(bytes));
}

const passing: Scope = { ...forever };

/** A region over bytes that will change, for a value that is copied before they do. */
export function passingRegion(memory: Memory): Region {
  return new Region(passing, memory);
}
