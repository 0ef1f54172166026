// Decides who writes when: queued jobs through the writer thread, or a caller that will wait.
import { LmviewError } from '../../errors.js';
import {
  afterTurn,
  listen,
  native,
  newToken,
  Reg,
  registers,
  WriterNews,
} from '../../native/addon.js';
import { type EnvState, Stage } from '../state/env-state.js';
import type { Failure } from '../state/joined-writes.js';
import { inRead, TxnState } from '../state/txn-state.js';
import { Batch } from './batch.js';
import { ABORTED, commit, rollBack } from './end-write.js';
import { CallbackJob, type Job, PlainJob, settle } from './jobs.js';
import { type LockClaimant, lockClaimants } from './lock-claimants.js';
import { NativeBatch } from './native-batch.js';
import { checkStackRoom } from './stack-room.js';

/** How long one batch may keep the event loop from turning, apart from one long callback. */
export const STEP_MILLISECONDS = 2;

export class WriteScheduler implements LockClaimant {
  /** The jobs that wait for their turn, as a linked list. */
  private head: Job | undefined = undefined;
  private tail: Job | undefined = undefined;
  /** The batch whose jobs are running now. */
  private running: Batch | undefined = undefined;
  /** The jobs that the writer thread is committing. */
  private committing: readonly Job[] | undefined = undefined;
  /** The transaction for which this thread holds the lock itself. */
  private direct: TxnState | undefined = undefined;
  /** Called as that transaction ends. */
  private readonly afterDirect: (() => void)[] = [];
  /** The first jobs of the queue, if the writer thread has been asked to apply them. */
  private nativeBatch: NativeBatch | undefined = undefined;
  /** Whether the writer thread has a request of ours. */
  private requested = false;
  private gathering = false;
  private listening = false;
  /** Between two batches, while the event loop turns. */
  private resting = false;
  private readonly token = newToken();

  constructor(
    private readonly env: EnvState,
    readonly file: string,
  ) {}

  /** The innermost write transaction that this thread has open. */
  get active(): TxnState | undefined {
    let txn = this.direct ?? this.running?.active;
    while (txn?.child) txn = txn.child;
    return txn;
  }

  /** Runs `work` in that transaction, or else in a snapshot of its own. */
  inCurrentTxn<T>(work: (txn: TxnState) => T): T {
    this.env.checkOpen();
    const { active } = this;
    return active ? work(active) : inRead(this.env, work);
  }

  /** Resolves when the job's writes are committed. */
  enqueue<T>(run: (txn: TxnState) => T): Promise<T> {
    return new Promise<T>((resolve, reject) => this.add(new CallbackJob(run, resolve, reject)));
  }

  add(job: Job): void {
    this.env.checkWritable();
    if (this.tail) this.tail.next = job;
    this.head ??= job;
    this.tail = job;
    if (this.listening || this.running || this.gathering) return;
    if (!(job instanceof PlainJob)) return this.request();
    // Wait for a microtask, so that the jobs which the caller adds next share this one's commit.
    this.gathering = true;
    void Promise.resolve().then(() => {
      this.gathering = false;
      this.request();
    });
  }

  /** Resolves when every job accepted so far has settled. */
  flushed(): Promise<void> {
    const last = this.tail ?? this.committing?.at(-1);
    return new Promise((resolve) => (last ? (last.waiters ??= []).push(resolve) : resolve()));
  }

  /**
   * Takes the write lock on this thread, waiting for it if need be.
   *
   * @param inOrder Whether the queued jobs must be written first.
   */
  begin(inOrder: boolean): TxnState {
    this.env.checkWritable();
    this.withdrawRequests();
    // Run only the jobs that are queued now. They may queue more jobs, without end.
    const last = inOrder ? this.tail : undefined;
    while (last && !last.settled) {
      settle(this.runBatch(this.lock()));
      this.withdrawRequests();
    }
    this.direct = new TxnState(this.env, this.lock(), true);
    this.updateClaim();
    return this.direct;
  }

  /** Ends the transaction that `begin` gave, with a commit unless it has failed. It has ended even if this throws. */
  end(failure?: Failure): void {
    const txn = this.direct as TxnState;
    this.direct = undefined;
    this.updateClaim();
    try {
      if (failure) rollBack(txn, failure);
      else commit(txn);
    } finally {
      for (const start of this.afterDirect.splice(0)) start();
    }
  }

  /**
   * Starts `work` now, or as the open `beginWrite()` ends, so that what it queues comes before the
   * next one. Unlike a queued job, it keeps no process alive while it waits.
   */
  betweenWrites<T>(work: () => Promise<T>): Promise<T> {
    if (!this.direct) return work();
    return new Promise((resolve) => this.afterDirect.push(() => resolve(work())));
  }

  /** Runs `work` in a transaction of its own, and commits unless it throws. */
  runHere<T>(inOrder: boolean, work: (txn: TxnState) => T): T {
    const txn = this.begin(inOrder);
    let result: T;
    try {
      result = work(txn);
    } catch (error) {
      this.end({ error });
      throw error;
    }
    this.end();
    return result;
  }

  /** Aborts a transaction of `beginWrite` that is still open. */
  abortDirect(): void {
    if (this.direct) this.end(ABORTED);
  }

  /** Gets the file's writer threads out of the way of this thread, which is about to take the lock. */
  withdrawRequests(): void {
    checkStackRoom();
    if (lockClaimants.size === 0) return;
    const onFile = [...lockClaimants].filter((claimant) => claimant.file === this.file);
    if (onFile.some((claimant) => claimant.isWriting())) {
      throw new LmviewError(
        'ERR_WRITE_IN_PROGRESS',
        this.isWriting()
          ? 'This thread already has a write transaction open, and would wait for itself. Use ' +
              'that transaction or its nested(), or queue the write with env.write().'
          : 'This thread is already writing to this file, through another Env. End that first.',
      );
    }
    for (const claimant of onFile) claimant.giveWay();
  }

  isWriting(): boolean {
    return this.active !== undefined;
  }

  giveWay(): void {
    if (!this.listening || this.resting) return;
    registers[Reg.Handle] = this.env.handle;
    native.withdrawRequest();
    this.poll();
    this.requested = false;
    this.nativeBatch = undefined;
    // Not before this thread has the lock: the writer thread would offer what we cannot claim.
    void Promise.resolve().then(() => this.request());
  }

  private updateClaim(): void {
    if (this.listening || this.direct || this.running) lockClaimants.add(this);
    else lockClaimants.delete(this);
  }

  private lock(): number {
    registers[Reg.Handle] = this.env.handle;
    native.beginWrite();
    return registers[Reg.Handle];
  }

  /** Asks the writer thread for a transaction if there is work for one, and stops listening if not. */
  private request(): void {
    if (this.committing || this.resting || this.requested) return;
    this.listening = this.head !== undefined;
    listen(this.token, this.listening ? this.wake : undefined);
    this.updateClaim();
    if (!this.head) return;
    try {
      this.nativeBatch = NativeBatch.startingAt(this.head);
      registers[Reg.Handle] = this.env.handle;
      native.requestWrite(this.token, this.nativeBatch?.chunks);
      this.requested = true;
    } catch (error) {
      this.nativeBatch = undefined;
      this.failPending(error);
      this.request();
    }
  }

  private readonly wake = (): void => {
    // A late token must not reach the env that has been given this one's handle.
    if (this.env.stage === Stage.Closed || this.resting) return;
    let news = this.poll();
    if (news === WriterNews.Idle) {
      this.request();
      // After a lapse the request waits for an offer, which a busy loop must claim at once.
      if (this.listening) news = this.poll();
    }
    // Node would deliver a quick next offer in this same turn, and starve the rest of the loop.
    if (news < WriterNews.Finished) return;
    this.resting = true;
    afterTurn(() => {
      this.resting = false;
      this.request();
    });
  };

  /** Acts on what the writer thread has done. */
  private poll(): WriterNews {
    let news = WriterNews.Finished;
    let failure: Failure | undefined;
    registers[Reg.Handle] = this.env.handle;
    try {
      news = native.pollWriter();
    } catch (error) {
      failure = { error };
    }
    if (news === WriterNews.NothingYet) return news;
    const { nativeBatch } = this;
    this.nativeBatch = undefined;
    this.requested = false;
    if (nativeBatch && news >= WriterNews.Finished) {
      this.endNativeBatch(nativeBatch, news, failure);
    } else if (news === WriterNews.Claimed) {
      this.committing = this.runBatch(registers[Reg.Handle]);
    } else if (news === WriterNews.Finished) {
      const jobs = this.committing;
      this.committing = undefined;
      if (jobs) settle(jobs, failure);
      else if (failure) this.failPending(failure.error);
    }
    return news;
  }

  private endNativeBatch(batch: NativeBatch, news: WriterNews, failure: Failure | undefined): void {
    if (news === WriterNews.Declined) return batch.decline();
    if (!failure) batch.takeResults(this.env.handle);
    const { jobs } = batch;
    this.resumeAt(jobs[jobs.length - 1].next);
    settle(jobs, failure);
  }

  /** Runs jobs in a top transaction and ends it, or hands it back to be ended. Gives those jobs. */
  private runBatch(top: number): Job[] {
    const batch = (this.running = new Batch(this.env, top, this.head));
    this.updateClaim();
    this.env.inWrite = true;
    batch.run(native.now() + STEP_MILLISECONDS);
    this.env.inWrite = false;
    this.running = undefined;
    this.updateClaim();
    this.resumeAt(batch.pending);
    return batch.jobs;
  }

  /** Drops the jobs before this one, or all. */
  private resumeAt(job: Job | undefined): void {
    this.head = job;
    if (!job) this.tail = undefined;
  }

  /** Called when no transaction could be begun. */
  private failPending(error: unknown): void {
    const jobs: Job[] = [];
    for (let job = this.head; job; job = job.next) jobs.push(job);
    this.resumeAt(undefined);
    settle(jobs, { error });
  }
}
