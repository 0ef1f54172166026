// What stands behind a `Replica`.
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { whenAborted } from '../abort.js';
import { codeOf, LmviewError, messageOf } from '../errors.js';
import type { Env } from '../index.js';
import { checkNotAsync, dbStateOf } from '../store/for-replicas.js';
import { Batch, Draft, tooLarge } from './batch.js';
import { Copy, type Delivery } from './copy.js';
import { Follower, type Listener } from './follower.js';
import type { Outcome } from './ledger.js';
import type { Log } from './log.js';
import { newId } from './message.js';
import { isOldCluster, warnOfOldCluster } from './old-servers.js';
import { Outbox } from './outbox.js';
import { withSnapshot } from './restore.js';
import { Snapshots } from './snapshots.js';
import { cleanTransfers, withTransferFile } from './transfers.js';

interface Waiter {
  isDone(): boolean;
  settle(error?: Error): void;
}

const closed = (): LmviewError => new LmviewError('ERR_ENV_CLOSED', 'The replica is closed.');

export class Engine implements Listener {
  readonly copy: Copy;
  readonly follower: Follower;
  /** Why it has stopped. */
  failure: LmviewError | undefined;
  closing: Promise<void> | undefined;
  private readonly snapshots: Snapshots;
  private readonly outbox: Outbox;
  private readonly waiters = new Set<Waiter>();
  private readonly stopping = new AbortController();
  private running: Promise<unknown> = Promise.resolve();
  private snapshotting: Promise<unknown> = Promise.resolve();
  private isOpen = false;

  constructor(
    env: Env,
    private readonly log: Log,
    private readonly timeout: number,
  ) {
    this.copy = new Copy(env, log.stream);
    this.snapshots = new Snapshots(log);
    this.follower = new Follower(log, this.copy, this.snapshots, this, this.stopping.signal);
    this.outbox = new Outbox(log, timeout, (position, id) => {
      this.follower.head = Math.max(this.follower.head, position);
      if (position <= this.copy.place.position) this.lookUp([id]);
    });
  }

  /** Resolves once it has all that the log had when it connected. */
  async start(signal: unknown): Promise<void> {
    const { follower, copy } = this;
    await cleanTransfers(copy.env.path);
    this.running = follower.run().catch((error: LmviewError) => this.stop(error));
    const timer = setInterval(() => {
      // A doubt ends by itself, with a better error.
      const isInDoubt = (follower.trouble as Error | undefined)?.cause instanceof LmviewError;
      const hasFailed =
        follower.link === 'disconnected' &&
        performance.now() - (follower.failingSince ?? Infinity) >= this.timeout;
      if (!hasFailed || isInDoubt) return;
      this.stop(
        new LmviewError(
          'ERR_LOG_UNAVAILABLE',
          `The log has not answered in ${this.timeout} ms. ${messageOf(follower.trouble ?? '')}`,
          { cause: follower.trouble },
        ),
      );
    }, 100);
    try {
      await this.until(() => follower.link === 'connected', signal);
      const { head } = follower;
      await this.until(() => copy.place.position >= head, signal);
    } catch (error) {
      // What comes before such a message can still be read.
      if (codeOf(error) !== 'ERR_LOG_FORMAT') throw error;
      this.warn();
    } finally {
      clearInterval(timer);
    }
    this.isOpen = true;
    warnOfOldCluster(this.log);
  }

  until(isDone: () => boolean, signal: unknown): Promise<void> {
    return new Promise((resolve, reject) => {
      const waiter = {
        isDone,
        settle: (error?: Error): void => {
          this.waiters.delete(waiter);
          stopWatching?.();
          if (error) reject(error);
          else resolve();
        },
      };
      const stopWatching = whenAborted(signal, waiter.settle);
      if (this.closing) waiter.settle(closed());
      else if (isDone()) waiter.settle();
      else if (this.failure) waiter.settle(this.failure);
      else this.waiters.add(waiter);
    });
  }

  connected(): void {
    for (const waiter of this.waiters) if (waiter.isDone()) waiter.settle();
  }

  awaited(): number {
    return this.outbox.size;
  }

  applied(deliveries: readonly Delivery[], outcomes?: readonly (Outcome | undefined)[]): void {
    if (!outcomes) this.lookUp([...this.outbox.ids]);
    outcomes?.forEach(
      (outcome, i) =>
        outcome && this.outbox.settle(deliveries[i].message.id.toString('hex'), outcome),
    );
    this.connected();
  }

  /** For writes that a snapshot or another process has applied. */
  private lookUp(ids: readonly string[]): void {
    const pending = ids.filter((id) => this.outbox.has(id));
    if (pending.length === 0 || this.failure) return;
    const outcomes = this.copy.env.read((txn) =>
      pending.map((id) => this.copy.ledger.outcome(txn, Buffer.from(id, 'hex'))),
    );
    outcomes.forEach((outcome, i) => outcome && this.outbox.settle(pending[i], outcome));
  }

  private checkRunning(): void {
    if (this.closing) throw closed();
    if (this.failure) throw this.failure;
  }

  write(fill: (batch: Batch) => unknown): Promise<number> {
    this.checkRunning();
    const limit = this.log.maxMessageSize;
    const draft = new Draft(dbStateOf(this.copy.ledger.db).env, limit);
    const id = newId();
    let message;
    try {
      checkNotAsync(fill(new Batch(draft)));
    } finally {
      message = draft.end(id);
    }
    if (!message) return Promise.resolve(this.copy.place.position);
    if (message.length > limit) throw tooLarge(limit);
    this.checkRunning();
    return this.outbox.add(id.toString('hex'), message);
  }

  private async takeSnapshot(file: string, trim: boolean): Promise<number> {
    await this.copy.env.backup(dirname(file), { compact: true });
    const place = await withSnapshot(file, (_env, _ledger, found) => found);
    if (!place) return 0;
    if (!(await this.log.holds(place)))
      throw new LmviewError(
        'ERR_LOG_MISMATCH',
        'The log is not the one that this replica has followed.',
      );
    await this.snapshots.upload(file, place);
    // The upload is read back first, as the log will be the poorer.
    const stored = trim ? await this.snapshots.latest() : undefined;
    if (trim && !(stored?.firstId === place.firstId && stored.position >= place.position))
      throw new Error('It cannot be read back.');
    if (trim) await this.log.trimBefore(place.position);
    return place.position;
  }

  /** An old cluster may yet purge all that it had at the trim, so a second snapshot covers that too. */
  private async takeSnapshots(trim: boolean): Promise<number> {
    const position = await withTransferFile(this.copy.env.path, (file) =>
      this.takeSnapshot(file, trim),
    );
    if (!trim || !isOldCluster(this.log)) return position;
    const deadline = performance.now() + this.timeout;
    // Not `until`, which a close would cut short.
    const pause = (milliseconds: number, fault: string): Promise<void> => {
      if (this.failure) throw this.failure;
      if (performance.now() > deadline) throw new Error(fault);
      return sleep(milliseconds);
    };
    let extent;
    // A server that has just started may not know the stream yet, or all of it.
    while (!(extent = await this.log.extent().catch(() => undefined)) || extent.head < position)
      await pause(200, 'The log does not say how far it reaches.');
    if (extent.head === position) return position;
    while (this.copy.place.position < extent.head)
      await pause(10, 'This replica is not catching up.');
    return this.takeSnapshots(false);
  }

  /** One at a time. */
  snapshot(trim: boolean): Promise<number> {
    this.checkRunning();
    const taken = this.snapshotting
      .then(() => this.takeSnapshots(trim))
      .catch((cause: unknown) => {
        throw cause instanceof LmviewError
          ? cause
          : new LmviewError('ERR_LOG_UNAVAILABLE', `The snapshot has failed. ${messageOf(cause)}`, {
              cause,
            });
      });
    this.snapshotting = taken.catch(() => undefined);
    return taken;
  }

  private warn(): void {
    process.emitWarning(
      `The replica of "${this.log.stream}" has stopped. ${this.failure?.message}`,
      { code: this.failure?.code },
    );
  }

  private stop(error: LmviewError): void {
    if (this.failure) return;
    this.failure = error;
    this.stopping.abort();
    this.outbox.abandon(error);
    this.log.close();
    for (const waiter of this.waiters) waiter.settle(error);
    if (this.isOpen && !this.closing) this.warn();
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      await Promise.all([this.outbox.drained(), this.snapshotting]);
      this.stop(closed());
      await this.running;
      await this.copy.env.close();
    })());
  }
}
