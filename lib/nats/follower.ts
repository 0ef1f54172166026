// Keeps a replica's file up with the log. Whatever goes wrong with a consumer, it makes a new one.
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { LmviewError } from '../errors.js';
import { checkIntact, type Delivery, type LogApplier } from './apply/applier.js';
import { Joiner } from './join.js';
import type { Log } from './log/log.js';
import { idOf, isSeedMarker, type Outcome, parseMessage } from './log/message.js';
import type { Reader } from './log/reader.js';
import { Doubt, isFinal, isLasting, refused, warn } from './log/refusals.js';
import type { Snapshots } from './snapshot/snapshots.js';

export type Link = 'connected' | 'restoring' | 'disconnected';

export interface Listener {
  /** After each commit. Without outcomes, it was a restore. */
  applied(deliveries: readonly Delivery[], outcomes?: readonly (Outcome | undefined)[]): void;
  /** The head is known. */
  connected(): void;
  /** How many of this replica's own batches have yet to be applied. */
  awaited(): number;
}

const RETRY_MILLISECONDS = 200;
/** A refusal may be for a limit on consumers, and a dead replica's take some seconds to lapse. */
const REFUSAL_MILLISECONDS = 10_000;
/** A busy replica reads the stream's settings this often, and an idle one each second. */
const SETTINGS_MILLISECONDS = 10_000;
/** For one transaction, unless one message has more. It keeps the event loop turning. */
const COMMIT_BYTES = 4 << 20;
/** The longest that a commit waits for more of this replica's own batches. */
const GATHER_MILLISECONDS = 4;
/** No more is asked for while this much waits. */
const QUEUE_BYTES = 8 << 20;
/** What a message costs beyond its bytes. */
const OVERHEAD_BYTES = 256;

const costOf = ({ message }: Delivery): number => message.bytes.length + OVERHEAD_BYTES;

export class Follower {
  link: Link = 'disconnected';
  /** The last position that the log is known to have. */
  head = 0;
  /** Why it is disconnected. */
  trouble: unknown;
  /** Since when no try has got anywhere. */
  failingSince: number | undefined;
  private queue: Delivery[] = [];
  private queuedBytes = 0;
  private applying: Promise<void> | undefined;
  private onGathered: (() => void) | undefined;
  private onCommit: (() => void) | undefined;
  private reader: Reader | undefined;
  private doubtSince: number | undefined;
  private failure: { error: unknown } | undefined;
  private foreignMessages = 0;
  private readonly joiner: Joiner;

  constructor(
    private readonly log: Log,
    private readonly applier: LogApplier,
    snapshots: Snapshots,
    private readonly listener: Listener,
    private readonly signal: AbortSignal,
  ) {
    const progress = {
      restoring: () => void (this.link = 'restoring'),
      restored: () => {
        this.failingSince = undefined;
        listener.applied([]);
      },
      uploadGoesOn: () => void (this.failingSince = performance.now()),
    };
    this.joiner = new Joiner(log, applier, snapshots, progress, signal);
    signal.addEventListener('abort', () => this.reader?.close());
  }

  /** Resolves once it is aborted, and rejects if it cannot go on. It has then no write under way. */
  async run(): Promise<void> {
    while (!this.signal.aborted) {
      const [startedAt, { position }] = [performance.now(), this.applier.checkpoint];
      try {
        await this.follow();
      } catch (error) {
        if (this.signal.aborted) break;
        this.judge(error);
        this.link = 'disconnected';
        if (this.applier.checkpoint.position === position) this.failingSince ??= startedAt;
      }
      this.reader?.close();
      this.reader = undefined;
      await this.applying;
      if (this.failure) throw this.failure.error;
      if (this.link === 'disconnected')
        await sleep(RETRY_MILLISECONDS, undefined, { signal: this.signal }).catch(() => undefined);
    }
    this.reader?.close();
    await this.applying;
  }

  /** A consumer ends with its stream. So while this one lasts, the log is the one that has been read. */
  async hasConsumer(): Promise<boolean> {
    const name = this.reader?.consumer.name;
    if (name === undefined) return false;
    const { consumers } = await this.log.manager;
    return consumers.info(this.log.stream, name).then(
      () => true,
      () => false,
    );
  }

  /** Decides whether an error stops the replica. */
  private judge(error: unknown): void {
    const trouble = (this.trouble = isLasting(error)
      ? new Doubt(refused('The server refuses to send the log', error), REFUSAL_MILLISECONDS)
      : error);
    if (this.log.connection.isClosed())
      this.failure ??= {
        error: new LmviewError('ERR_LOG_UNAVAILABLE', 'The connection to NATS is closed.'),
      };
    if (isFinal(trouble)) this.failure ??= { error };
    // A doubt counts only while the log keeps confirming it.
    if (!(trouble instanceof Doubt)) return void (this.doubtSince = undefined);
    this.doubtSince ??= performance.now();
    if (performance.now() - this.doubtSince >= trouble.milliseconds)
      this.failure ??= { error: trouble.verdict };
  }

  /** Returns when its consumer has lost a message, or come to one that only a restore passes. */
  private async follow(): Promise<void> {
    const { log, applier } = this;
    this.head = await this.joiner.join();
    const { lastId, position: start } = applier.checkpoint;
    // From the last message applied, which shows that the log is still the same.
    const reader = (this.reader = await log.read(Math.max(start, 1)));
    let [received, isFirst, isLost, checkedAt] = [start, true, false, performance.now()];
    this.doubtSince = undefined;
    this.link = 'connected';
    this.listener.connected();
    while (!this.signal.aborted && !this.failure && !isLost) {
      const [before, headBefore, askedAt] = [received, this.head, performance.now()];
      let isIdle = true;
      await reader.fetch((pulled) => {
        const { data, position, time, pending } = pulled;
        const isKnown = isFirst && position === received && idOf(pulled) === lastId;
        isFirst = isIdle = false;
        isLost ||=
          !isKnown && (position !== received + 1 || (position === 1 && isSeedMarker(data)));
        if (isLost) return reader.close();
        log.noteRead(position, data.length);
        if (isKnown) return;
        this.failingSince = undefined;
        this.head = Math.max(this.head, position + pending);
        this.add({ position, time, message: parseMessage(pulled, position) });
        received = position;
      });
      while (this.queuedBytes > QUEUE_BYTES && this.applying)
        await new Promise<void>((resolve) => (this.onCommit = resolve));
      if (isLost || this.signal.aborted) continue;
      if (isIdle && headBefore > received)
        throw new Error(`The log sends nothing past ${received}.`);
      // A consumer that is gone answers at once.
      if (isIdle && performance.now() - askedAt < RETRY_MILLISECONDS)
        throw new Error('The consumer is gone.');
      if (!isIdle && performance.now() - checkedAt < SETTINGS_MILLISECONDS) continue;
      checkedAt = performance.now();
      applier.env.read(checkIntact);
      log.twins.probeIfDue();
      const bounds = await log.bounds();
      if (!bounds || bounds.head < before) return;
      this.head = Math.max(this.head, bounds.head);
    }
  }

  /** Of the first, the second, the fourth and so on, so that a stream of them floods no log. */
  private warnOfForeign(position: number): void {
    const count = ++this.foreignMessages;
    if ((count & (count - 1)) !== 0) return;
    warn(
      'ERR_LOG_FOREIGN_MESSAGE',
      `Message ${position} of the stream "${this.log.stream}" is not one of lmview's, and every replica skips it. ` +
        `That makes ${count} here. Find what publishes to the stream, and do not delete the message.`,
    );
  }

  private add(delivery: Delivery): void {
    if (this.failure) return;
    if (delivery.message.isForeign) this.warnOfForeign(delivery.position);
    this.queue.push(delivery);
    this.queuedBytes += costOf(delivery);
    this.applying ??= this.applyAll();
    if (this.onGathered && this.hasGathered()) this.onGathered();
  }

  private hasGathered(): boolean {
    return this.queue.length >= this.listener.awaited() || this.queuedBytes >= COMMIT_BYTES;
  }

  /** Batches that were sent together come back together, and then need only one commit. */
  private async gather(): Promise<void> {
    if (this.hasGathered()) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, GATHER_MILLISECONDS);
      this.onGathered = () => (clearTimeout(timer), resolve());
    });
    this.onGathered = undefined;
  }

  private async applyAll(): Promise<void> {
    try {
      // Those that have come together share a commit.
      await setImmediate();
      while (this.queue.length > 0 && !this.signal.aborted) {
        await this.gather();
        let [count, bytes] = [0, 0];
        while (count < this.queue.length && bytes < COMMIT_BYTES)
          bytes += costOf(this.queue[count++]);
        const deliveries = this.queue.splice(0, count);
        this.listener.applied(deliveries, await this.applier.apply(deliveries));
        this.queuedBytes -= bytes;
        this.onCommit?.();
      }
    } catch (error) {
      this.failure ??= { error };
      this.reader?.close();
    }
    this.queue = [];
    this.queuedBytes = 0;
    this.applying = undefined;
    this.onCommit?.();
  }
}
