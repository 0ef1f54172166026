// Runs queued writes in one transaction, so that one sync serves them all.
import { native, Reg, registers } from '../../native/addon.js';
import type { EnvState } from '../state/env-state.js';
import { TxnState } from '../state/txn-state.js';
import { endNative } from './end-write.js';
import { EntryJob, type Job, PlainJob } from './jobs.js';
import { isLoad } from './native-batch.js';

/** The clock is read after this many puts and deletes, which saves its cost on each. */
const JOBS_PER_CLOCK = 32;

/** The error that a transaction must now fail with, if LMDB cannot go on in it. */
function spoilage(handle: number): Error | undefined {
  registers[Reg.Handle] = handle;
  try {
    native.checkNotFailed();
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

/**
 * Jobs run in units: one callback, or a run of plain jobs. The first unit runs in the top
 * transaction, and each later one in a child, so that it can be rolled back alone.
 */
export class Batch {
  /** The jobs that have an outcome, in order. */
  readonly jobs: Job[] = [];
  /** The transaction that a job is running in. */
  active: TxnState | undefined = undefined;

  constructor(
    private readonly env: EnvState,
    private readonly top: number,
    /** The first job that has not run. */
    public pending: Job | undefined,
  ) {}

  /** Runs jobs until the deadline, and ends the top transaction. */
  run(deadline: number): void {
    const keep = this.pending !== undefined && this.runUnit(this.top, deadline);
    while (keep && this.pending && this.env.canNest && native.now() < deadline) {
      if (isLoad(this.pending)) break;
      registers[Reg.Handle] = this.top;
      try {
        native.beginChild();
      } catch {
        break; // The remaining jobs run in a new transaction, which reports any error.
      }
      const child = registers[Reg.Handle];
      const first = this.jobs.length;
      this.end(child, this.runUnit(child, deadline), first);
    }
    this.end(this.top, keep, 0);
  }

  /** Ends a transaction in which the jobs from `first` on have run. */
  private end(handle: number, commit: boolean, first: number): void {
    try {
      endNative(handle, commit);
    } catch (error) {
      for (const job of this.jobs.slice(first)) if (!job.failed) job.fail(error);
    }
  }

  /** Tells whether to keep what the unit wrote. */
  private runUnit(handle: number, deadline: number): boolean {
    const txn = (this.active = new TxnState(this.env, handle, true));
    try {
      const job = this.pending as Job;
      return job instanceof PlainJob ? this.runPlain(txn, deadline) : this.runCallback(txn, job);
    } finally {
      txn.expire();
      this.active = undefined;
    }
  }

  private runCallback(txn: TxnState, job: Job): boolean {
    try {
      job.outcome = job.run(txn);
      // The callback may have caught an error that LMDB cannot go on from.
      const spoilt = spoilage(txn.handle);
      if (spoilt) job.fail(spoilt);
    } catch (error) {
      job.fail(error);
    }
    this.take(job);
    return !job.failed;
  }

  private runPlain(txn: TxnState, deadline: number): boolean {
    const first = this.jobs.length;
    for (let job = this.pending; job instanceof PlainJob; job = this.pending) {
      if (job.failed) {
        // This job made an earlier attempt roll back. End the unit here, so that a later failure
        // cannot make the jobs before it run a third time.
        this.take(job);
        break;
      }
      try {
        job.outcome = job.run(txn);
      } catch (error) {
        job.fail(error);
        if (spoilage(txn.handle)) {
          // The unit is rolled back, and the jobs before this one run again.
          if (this.jobs.length === first) this.take(job);
          else this.pending = this.jobs.splice(first)[0];
          return false;
        }
      }
      this.take(job);
      const readsClock = !(job instanceof EntryJob) || this.jobs.length % JOBS_PER_CLOCK === 0;
      if (isLoad(this.pending) || (readsClock && native.now() >= deadline)) break;
    }
    return true;
  }

  private take(job: Job): void {
    this.jobs.push(job);
    this.pending = job.next;
  }
}
