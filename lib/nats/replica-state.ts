// What stands behind a `Replica`.
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { whenAborted } from '../util/abort.js';
import { codeOf, LmviewError, messageOf } from '../errors.js';
import type { Env } from '../index.js';
import {
  checkNotAsync,
  type DbState,
  dbStateOf,
  inRead,
  type ReplicaHooks,
  replicaHooks,
} from '../store/for-replicas.js';
import { Batch, Draft } from './batch.js';
import { checkIntact, LogApplier, type Delivery } from './apply/applier.js';
import { Ledger } from './apply/ledger.js';
import { Follower, type Listener } from './follower.js';
import type { Outcome } from './log/message.js';
import type { Log } from './log/log.js';
import { encodeHead, Kind, newId, Step } from './log/message.js';
import { isOldCluster, warnOfOldCluster } from './log/old-servers.js';
import { Outbox } from './log/outbox.js';
import { ApiCode, hasApiCode, isLasting, refused, timedOut, tooLarge } from './log/refusals.js';
import { withSnapshot } from './apply/restore.js';
import { Snapshots } from './snapshot/snapshots.js';
import { withTransferFile } from './snapshot/transfers.js';
import { Attempt, ReplicaTxn, retryConflicts } from './transact.js';

interface Waiter {
  isDone(): boolean;
  settle(error?: Error): void;
}

/** Where servers have domains, the open gives a second stream across a leaf link this long to answer. */
const TWIN_MILLISECONDS = 250;

/** The most that one batch of expired records has. */
const EXPIRY_BYTES = 256 * 1024;

const closed = (): LmviewError => new LmviewError('ERR_ENV_CLOSED', 'The replica is closed.');

export class ReplicaState implements Listener {
  readonly applier: LogApplier;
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
  private readonly env: DbState['env'];
  private readonly hooks: ReplicaHooks = {
    get: undefined,
    expire: (db, entries) => this.expire(db, entries),
  };

  constructor(
    env: Env,
    private readonly log: Log,
    private readonly timeout: number,
  ) {
    this.applier = new LogApplier(env, log.stream);
    this.env = dbStateOf(this.applier.ledger.db).env;
    replicaHooks.set(this.env, this.hooks);
    log.onTwin = (error) => this.stop(error);
    this.snapshots = new Snapshots(log);
    this.follower = new Follower(log, this.applier, this.snapshots, this, this.stopping.signal);
    this.outbox = new Outbox(log, timeout, (position, id) => {
      this.follower.head = Math.max(this.follower.head, position);
      if (position <= this.applier.checkpoint.position) this.lookUp([id]);
    });
  }

  /** Resolves once it has all that the log had when it connected. */
  async start(signal: unknown): Promise<void> {
    const { follower, applier, log } = this;
    this.running = follower.run().catch((error: LmviewError) => this.stop(error));
    const timer = setInterval(() => {
      const failingFor = performance.now() - (follower.failingSince ?? Infinity);
      if (follower.link !== 'restoring' && failingFor >= this.timeout)
        this.stop(timedOut(log.options.domain, this.timeout, follower.trouble));
    }, 100);
    try {
      await this.until(() => follower.link === 'connected', signal);
      const { head } = follower;
      await this.until(() => applier.checkpoint.position >= head, signal);
      clearInterval(timer);
      const hasDomains =
        log.options.domain ?? (log.server as { domain?: string } | undefined)?.domain;
      await log.twins.settled(hasDomains ? TWIN_MILLISECONDS : 0);
      if (this.failure) throw this.failure;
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
    const outcomes = this.applier.env.read((txn) =>
      pending.map((id) => this.applier.ledger.outcome(txn, Buffer.from(id, 'hex'))),
    );
    outcomes.forEach((outcome, i) => outcome && this.outbox.settle(pending[i], outcome));
  }

  private checkRunning(): void {
    if (this.closing) throw closed();
    if (this.failure) throw this.failure;
  }

  write(fill: (batch: Batch) => unknown): Promise<number> {
    return this.send((draft) => checkNotAsync(fill(new Batch(draft))));
  }

  transact<T>(
    callback: (txn: ReplicaTxn) => T,
    timeout = this.timeout,
    signal?: AbortSignal,
  ): Promise<{ result: T; position: number }> {
    const run = (draft: Draft): T =>
      inRead(this.env, (snapshot) => {
        const attempt = new Attempt(snapshot, draft);
        const outer = this.hooks.get;
        this.hooks.get = (db, key) => attempt.get(db, key);
        try {
          return checkNotAsync<T>(callback(new ReplicaTxn(attempt)) as never);
        } finally {
          this.hooks.get = outer;
        }
      });
    return retryConflicts(
      () => {
        let result!: T;
        const written = this.send((draft) => (result = run(draft)));
        return [result, written];
      },
      timeout,
      signal,
    );
  }

  /** Each delete expects the value that has expired, so a record that was renewed voids the batch. */
  private async expire(
    db: DbState,
    entries: Iterable<readonly [Buffer, Buffer]>,
  ): Promise<boolean> {
    if (!this.isOpen || this.closing || this.failure || this.follower.link !== 'connected')
      return false;
    const { limit } = this.log;
    const room = limit - encodeHead(newId(), [{ name: db.slot.name ?? '', flags: 0 }], 0).length;
    try {
      await this.send((draft) => {
        let hasPassedOver = false;
        for (const [key, value] of entries) {
          const size = 2 * (Step.Size + key.length) + value.length;
          // One that no batch can expect must not hold up those that fall due after it.
          if (size > room) {
            hasPassedOver = true;
            continue;
          }
          if (draft.size > 0 && draft.size + size > Math.min(room, EXPIRY_BYTES)) break;
          draft.add(Kind.ExpectValue, db, key, value);
          draft.add(Kind.Delete, db, key, undefined);
        }
        if (hasPassedOver && draft.size === 0) throw tooLarge(limit);
      });
    } catch (error) {
      if (codeOf(error) !== 'ERR_CONFLICT') throw error;
    }
    return true;
  }

  private send(fill: (draft: Draft) => unknown): Promise<number> {
    this.checkRunning();
    const limit = this.log.serverLimit;
    const draft = new Draft(this.env, limit);
    const id = newId();
    let message;
    try {
      fill(draft);
    } finally {
      message = draft.end(id);
    }
    if (!message) return Promise.resolve(this.applier.checkpoint.position);
    if (message.length > limit) throw tooLarge(limit);
    this.checkRunning();
    return this.outbox.add(id.toString('hex'), message);
  }

  private async takeSnapshot(file: string, trim: boolean): Promise<number> {
    const probed = this.log.twins.confirm().catch(() => undefined);
    await this.applier.env.backup(dirname(file), { compact: true });
    await probed;
    if (this.failure) throw this.failure;
    const checkpoint = await withSnapshot(file, (env) => {
      const ledger = new Ledger(env);
      env.read(checkIntact);
      return env.read((txn) => ledger.checkpoint(txn));
    });
    if (!checkpoint?.position) return 0;
    const isSameLog = await this.log.holds(checkpoint).catch(async (error: unknown) => {
      // Reading a large message takes a consumer, and the follower may have the last.
      if (hasApiCode(error, ApiCode.TooManyConsumers) && (await this.follower.hasConsumer()))
        return true;
      throw error;
    });
    if (!isSameLog)
      throw new LmviewError(
        'ERR_LOG_MISMATCH',
        'The log is not the one that this replica has followed.',
      );
    await this.snapshots.upload(file, checkpoint);
    // Check the upload before trimming: afterwards it is the only copy of those batches.
    const stored = trim ? await this.snapshots.latest() : undefined;
    if (trim && !(stored?.firstId === checkpoint.firstId && stored.position >= checkpoint.position))
      throw new Error('It cannot be read back.');
    if (trim) {
      await this.log.trimBefore(checkpoint.position).catch((cause: unknown) => {
        throw isLasting(cause)
          ? refused('The snapshot is stored, but the server refuses to trim the log', cause)
          : cause;
      });
    }
    return checkpoint.position;
  }

  /** An old cluster may yet purge all that it had at the trim, so a second snapshot covers that too. */
  private async takeSnapshots(trim: boolean): Promise<number> {
    const position = await withTransferFile(this.applier.env.path, (file) =>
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
    let bounds;
    // A server that has just started may not know the stream yet, or all of it.
    while (!(bounds = await this.log.bounds().catch(() => undefined)) || bounds.head < position)
      await pause(200, 'The log does not say how far it reaches.');
    if (bounds.head === position) return position;
    while (this.applier.checkpoint.position < bounds.head)
      await pause(10, 'This replica is not catching up.');
    return this.takeSnapshots(false);
  }

  /** One at a time. */
  snapshot(trim: boolean): Promise<number> {
    this.checkRunning();
    const taken = this.snapshotting
      .then(() => this.takeSnapshots(trim))
      .catch((cause: unknown) => {
        if (isLasting(cause)) throw refused('The server refuses the snapshot', cause);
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
      await this.applier.env.close();
    })());
  }
}
