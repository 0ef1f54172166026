// Writes that have been accepted, and wait for their turn.
import type { Encoded } from '../../codecs/codec.js';
import { WriteFlag } from '../../native.js';
import type { DbState } from '../state/db-state.js';
import type { TxnState } from '../state/txn-state.js';
import { put, remove } from './put-delete.js';

type Settle = (outcome: never) => void;

export abstract class Job {
  next: Job | undefined = undefined;
  failed = false;
  settled = false;
  /** Whether it is a burst, or part of one. */
  lags = false;
  /** Called once it has settled. */
  waiters: (() => void)[] | undefined = undefined;
  /** Its result, or its error. */
  outcome: unknown = undefined;
  readonly resolve: (result: unknown) => void;

  constructor(
    resolve: Settle,
    readonly reject: (error: unknown) => void,
  ) {
    this.resolve = resolve as Job['resolve'];
  }

  abstract run(txn: TxnState): unknown;

  fail(error: unknown): void {
    this.failed = true;
    this.outcome = error;
  }
}

export class CallbackJob extends Job {
  constructor(
    readonly run: (txn: TxnState) => unknown,
    resolve: Settle,
    reject: (error: unknown) => void,
  ) {
    super(resolve, reject);
  }
}

/** One put or delete of bytes that cannot change. It needs no rollback, and may be run again. */
export class PlainJob extends Job {
  /** Whether the writer thread has tried it, and left it to this one. */
  declined = false;

  constructor(
    readonly db: DbState,
    readonly key: Encoded,
    readonly value: Encoded | undefined,
    /** A put's flags, or `WriteFlag.Delete`. */
    readonly bits: number,
    resolve: Settle,
    reject: (error: unknown) => void,
  ) {
    super(resolve, reject);
  }

  run(txn: TxnState): boolean {
    const { db, key, value, bits } = this;
    return bits === WriteFlag.Delete
      ? remove(txn, db, key, value)
      : put(txn, db, key, value as Encoded, bits);
  }
}
