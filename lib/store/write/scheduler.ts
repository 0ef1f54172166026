// Decides who writes when: queued jobs through the writer thread, or a caller that will wait.
import { LmviewError } from '../../errors.js';
import { afterTurn, listen, native, newToken, Reg, registers, WriterNews } from '../../native.js';
import { Batch, endNative, settle } from './batch.js';
import { Burst } from './burst.js';
import { EarlyErrand } from './early-errand.js';
import { type Errand, isPlain, stageErrand, startsErrand, takeResults } from './errand.js';
import { CallbackJob, type Job, PlainJob } from './jobs.js';
import { type EnvState, Stage } from '../state/env-state.js';
import { ENV_FLAGS } from '../state/flags.js';
import { type Rival, rivals } from './rivals.js';
import { inRead, TxnState } from '../state/txn-state.js';
import { checkStackRoom } from './stack-room.js';
import { Queue } from './queue.js';
import { type DbState } from '../state/db-state.js';
import { type Encoded } from '../../codecs/codec.js';

/** How long one batch may keep the event loop from turning, apart from one long callback. */
const BATCH_MILLISECONDS = 2;

export class WriteScheduler implements Rival {
  private readonly queue = new Queue();
  /** The batch whose jobs are running now. */
  private running: Batch | undefined = undefined;
  /** The jobs that the writer thread is committing. */
  private committing: readonly Job[] | undefined = undefined;
  /** The transaction for which this thread holds the lock itself. */
  private direct: TxnState | undefined = undefined;
  /** The first jobs of the queue, if the writer thread has been asked to apply them. */
  private errand: Errand | undefined = undefined;
  /** The same errand, if it was begun while its writes were being queued. */
  private early: EarlyErrand | undefined = undefined;
  /** From the start of that until the code that queues them has returned. */
  private isAhead = false;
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

  /** The same for one put or delete. */
  enqueuePlain(
    db: DbState,
    key: Encoded,
    value: Encoded | undefined,
    bits: number,
  ): Promise<boolean> {
    this.env.checkWritable();
    this.env.checkNotReplica();
    const { queue } = this;
    const { tail } = queue;
    const written = queue.addToBurst(db, key, value, bits);
    if (!written) return this.addPlain(db, key, value, bits);
    if (queue.tail === tail) return written;
    try {
      this.writeAhead();
    } catch {
      // The write has been accepted, and a later request takes it.
    }
    return written;
  }

  /** Lets the writer thread apply all but the last job, which is a burst that has just begun. */
  private writeAhead(): void {
    if (!this.isAhead && !this.requested && !this.committing && !this.direct && !this.running)
      this.beginEarly();
    if (this.isAhead) this.early?.extend(this.queue.tail);
  }

  private beginEarly(): void {
    const { head } = this.queue;
    const { handle } = this.env;
    if (!isPlain(head) || !startsErrand(head)) return;
    // Without locks, a read that the caller has yet to end would make it fail.
    if (native.flags(handle) & ENV_FLAGS.noLock) return;
    checkStackRoom();
    const early = new EarlyErrand(handle, head);
    registers[Reg.Handle] = handle;
    native.requestWrite(this.token, true, true);
    this.early = early;
    this.errand = early.jobs;
    this.isAhead = this.requested = this.listening = true;
    listen(this.token, this.wake);
    this.updateRivals();
    void Promise.resolve().then(() => {
      this.isAhead = false;
      if (this.early !== early) return;
      this.queue.seal();
      if (!early.close()) this.giveWay();
    });
  }

  /** A method of its own, so that the writes of a burst make no closure. */
  private addPlain(
    db: DbState,
    key: Encoded,
    value: Encoded | undefined,
    bits: number,
  ): Promise<boolean> {
    return new Promise((resolve, reject) =>
      this.add(new PlainJob(db, key, value, bits, resolve, reject)),
    );
  }

  private add(job: Job): void {
    this.env.checkWritable();
    this.queue.add(job);
    if (this.listening || this.running || this.gathering) return;
    if (!(job instanceof PlainJob)) return this.request();
    // Those that the caller adds next should share its commit.
    this.gathering = true;
    void Promise.resolve().then(() => {
      this.gathering = false;
      this.request();
    });
  }

  /** Resolves when every job accepted so far has settled. */
  flushed(): Promise<void> {
    const last = this.queue.tail ?? this.committing?.at(-1);
    return new Promise((resolve) => (last ? (last.waiters ??= []).push(resolve) : resolve()));
  }

  /**
   * Takes the write lock on this thread, waiting for it if need be.
   *
   * @param inOrder Whether the queued jobs must be written first.
   */
  begin(inOrder: boolean): TxnState {
    this.env.checkWritable();
    this.standBack();
    // Not the jobs that these add, which might never end.
    this.queue.seal();
    const last = inOrder ? this.queue.tail : undefined;
    while (last && !last.settled) {
      settle(this.runBatch(this.lock()));
      this.standBack();
    }
    this.direct = new TxnState(this.env, this.lock(), true);
    this.updateRivals();
    return this.direct;
  }

  /** Ends the transaction that `begin` gave. It has ended even if this throws. */
  end(commit: boolean): void {
    const txn = this.direct as TxnState;
    this.direct = undefined;
    this.updateRivals();
    endWrite(txn, commit);
  }

  /** Runs `work` in a transaction of its own, and commits unless it throws. */
  runHere<T>(inOrder: boolean, work: (txn: TxnState) => T): T {
    const txn = this.begin(inOrder);
    let commit = false;
    try {
      const result = work(txn);
      commit = true;
      return result;
    } finally {
      this.end(commit);
    }
  }

  /** Aborts a transaction of `beginWrite` that is still open. */
  abortDirect(): void {
    if (this.direct) this.end(false);
  }

  /** Gets the file's writer threads out of the way of this thread, which is about to take the lock. */
  standBack(): void {
    checkStackRoom();
    if (rivals.size === 0) return;
    const onFile = [...rivals].filter((rival) => rival.file === this.file);
    if (onFile.some((rival) => rival.isWriting())) {
      throw new LmviewError(
        'ERR_WRITE_IN_PROGRESS',
        this.isWriting()
          ? 'This thread already has a write transaction open, and would wait for itself. Use ' +
              'that transaction or its nested(), or queue the write with env.write().'
          : 'This thread is already writing to this file, through another Env. End that first.',
      );
    }
    for (const rival of onFile) rival.giveWay();
  }

  isWriting(): boolean {
    return this.active !== undefined;
  }

  giveWay(): void {
    if (!this.listening || (this.resting && !this.requested)) return;
    registers[Reg.Handle] = this.env.handle;
    native.standBack();
    this.poll();
    this.requested = false;
    this.errand = this.early = undefined;
    // Not before this thread has the lock: the writer thread would offer what we cannot claim.
    void Promise.resolve().then(() => this.request());
  }

  private updateRivals(): void {
    if (this.listening || this.direct) rivals.add(this);
    else rivals.delete(this);
  }

  private lock(): number {
    registers[Reg.Handle] = this.env.handle;
    native.beginWrite();
    return registers[Reg.Handle];
  }

  /** Asks the writer thread for a transaction if there is work for one, and stops listening if not. */
  private request(): void {
    if (this.committing || this.resting || this.requested) return;
    this.listening = this.queue.head !== undefined;
    listen(this.token, this.listening ? this.wake : undefined);
    this.updateRivals();
    if (!this.listening) return;
    try {
      this.queue.seal();
      this.errand = stageErrand(this.queue.head);
      registers[Reg.Handle] = this.env.handle;
      native.requestWrite(this.token, this.errand !== undefined, false);
      this.requested = true;
    } catch (error) {
      this.errand = undefined;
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
    // An errand needs nothing of this thread, so it can run while the last one's promises settle.
    if (this.queue.head instanceof Burst && isPlain(this.queue.head)) this.request();
    this.resting = true;
    afterTurn(() => {
      this.resting = false;
      if (this.requested) this.wake();
      else this.request();
    });
  };

  /** Acts on what the writer thread has done. */
  private poll(): WriterNews {
    let news = WriterNews.Finished;
    let failure: { error: unknown } | undefined;
    registers[Reg.Handle] = this.env.handle;
    try {
      news = native.pollWriter();
    } catch (error) {
      failure = { error };
    }
    if (news === WriterNews.NothingYet) return news;
    const { errand, early } = this;
    this.errand = this.early = undefined;
    this.requested = false;
    // One that was begun early may only have been withdrawn, so its jobs get another errand.
    if (early && (news === WriterNews.Declined || early.jobs.length === 0)) return news;
    if (errand && news >= WriterNews.Finished) {
      this.endErrand(errand, news, failure);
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

  private endErrand(jobs: Errand, news: WriterNews, failure: { error: unknown } | undefined): void {
    if (news === WriterNews.Declined) return jobs.forEach((job) => (job.declined = true));
    if (!failure) takeResults(jobs, this.env.handle);
    this.queue.resumeAt(jobs[jobs.length - 1].next);
    settle(jobs, failure);
  }

  /** Runs jobs in a top transaction and ends it, or hands it back to be ended. Gives those jobs. */
  private runBatch(top: number): Job[] {
    this.queue.splitHead();
    const batch = (this.running = new Batch(this.env, top, this.queue.head));
    this.env.inWrite = true;
    batch.run(native.now() + BATCH_MILLISECONDS);
    this.env.inWrite = false;
    this.running = undefined;
    this.queue.resumeAt(batch.pending);
    return batch.jobs;
  }

  /** No transaction could be had. */
  private failPending(error: unknown): void {
    const jobs: Job[] = [];
    for (let job = this.queue.head; job; job = job.next) jobs.push(job);
    this.queue.resumeAt(undefined);
    settle(jobs, { error });
  }
}

/** Ends a write transaction of any depth. It has ended even if this throws. */
export function endWrite(txn: TxnState, commit: boolean): void {
  txn.expire();
  const children: TxnState[] = [];
  for (let child = txn.child; child; child = child.child) children.unshift(child);
  for (const { handle } of children) endNative(handle, false);
  endNative(txn.handle, commit);
}
