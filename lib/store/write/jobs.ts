// Writes that have been accepted, and wait for their turn.
import type { Encoded } from '../../codecs/codec.js';
import { WriteFlag } from '../../native/addon.js';
import type { DbState } from '../state/db-state.js';
import type { Failure, JoinedWrites } from '../state/joined-writes.js';
import type { TxnState } from '../state/txn-state.js';
import { put, remove } from './put-delete.js';
import { putStaged, type StagedWrites } from './staged-writes.js';

type Resolve = (outcome: never) => void;
type Reject = (error: unknown) => void;

export abstract class Job {
  next: Job | undefined = undefined;
  failed = false;
  settled = false;
  /** Called once it has settled. */
  waiters: (() => void)[] | undefined = undefined;
  /** Its result, or its error. */
  outcome: unknown = undefined;

  constructor(
    private readonly resolve: Resolve,
    private readonly reject: Reject,
  ) {}

  abstract run(txn: TxnState): unknown;

  fail(error: unknown): void {
    this.failed = true;
    this.outcome = error;
  }

  /** Tells its caller how it went, once its transaction has committed or failed to. */
  settle(commitFailure: Failure | undefined): void {
    this.settled = true;
    this.next = undefined;
    const failure = this.failed ? { error: this.outcome } : commitFailure;
    this.tell(failure);
    this.waiters?.forEach((wake) => wake());
  }

  protected tell(failure: Failure | undefined): void {
    if (failure) this.reject(failure.error);
    else this.resolve(this.outcome as never);
  }
}

export class CallbackJob extends Job {
  private joined: JoinedWrites | undefined = undefined;

  constructor(
    private readonly callback: (txn: TxnState) => unknown,
    resolve: Resolve,
    reject: Reject,
  ) {
    super(resolve, reject);
  }

  run(txn: TxnState): unknown {
    try {
      return this.callback(txn);
    } finally {
      this.joined = txn.joined;
    }
  }

  protected override tell(failure: Failure | undefined): void {
    this.joined?.settle(failure);
    super.tell(failure);
  }
}

/** Writes of bytes that cannot change. A failed one leaves nothing, and any may be run again. */
export abstract class PlainJob extends Job {
  /** Whether the writer thread has tried it, and left it to this one. */
  declined = false;

  constructor(
    readonly db: DbState,
    resolve: Resolve,
    reject: Reject,
  ) {
    super(resolve, reject);
  }
}

/** One put or delete. */
export class EntryJob extends PlainJob {
  constructor(
    db: DbState,
    readonly key: Encoded,
    readonly value: Encoded | undefined,
    /** A put's flags, or `WriteFlag.Delete`. */
    readonly bits: number,
    resolve: Resolve,
    reject: Reject,
  ) {
    super(db, resolve, reject);
  }

  run(txn: TxnState): boolean {
    const { db, key, value, bits } = this;
    return bits === WriteFlag.Delete
      ? remove(txn, db, key, value)
      : put(txn, db, key, value as Encoded, bits);
  }
}

export class PutManyJob extends PlainJob {
  constructor(
    db: DbState,
    readonly staged: StagedWrites,
    resolve: Resolve,
    reject: Reject,
  ) {
    super(db, resolve, reject);
  }

  run(txn: TxnState): number {
    return putStaged(txn, this.db, this.staged);
  }
}

export function settle(jobs: readonly Job[], commitFailure?: Failure): void {
  for (const job of jobs) job.settle(commitFailure);
}
