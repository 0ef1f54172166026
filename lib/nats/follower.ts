// Keeps a replica's file up with the log. Whatever goes wrong with a consumer, it makes a new one.
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { codeOf, LmviewError } from '../errors.js';
import { type Copy, type Delivery, mismatch } from './copy.js';
import type { Outcome } from './ledger.js';
import type { Extent, Log } from './log.js';
import type { Reader } from './reader.js';
import { idOf, parseMessage } from './message.js';
import { apiCodeOf } from './peers.js';
import { restore } from './restore.js';
import type { Snapshots } from './snapshots.js';
import { withTransferFile } from './transfers.js';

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
/** A server that has just started may not know a stream yet, or all of it. */
const DOUBT_MILLISECONDS = 5000;
/** For one transaction, unless one message has more. It keeps the event loop turning. */
const COMMIT_BYTES = 4 << 20;
/** The longest that a commit waits for more of this replica's own batches. */
const GATHER_MILLISECONDS = 4;
/** No more is asked for while this much waits. */
const QUEUE_BYTES = 8 << 20;
/** What a message costs beyond its bytes. */
const OVERHEAD_BYTES = 256;
/** Ask again, and another may answer: no peers yet, or no leader. */
const PASSING_API_CODES = [10005, 10008, 10023, 10058];

/** Ours, and those of the disk. The network's are worth another try. */
const isFinal = (error: unknown): boolean =>
  error instanceof LmviewError ||
  ['ENOSPC', 'EACCES', 'EROFS', 'EDQUOT'].includes(codeOf(error) ?? '');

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
  private mayCreate: boolean;
  private hasTriedSnapshot = false;

  constructor(
    private readonly log: Log,
    private readonly copy: Copy,
    private readonly snapshots: Snapshots,
    private readonly listener: Listener,
    private readonly signal: AbortSignal,
  ) {
    this.mayCreate = copy.place.position === 0;
    signal.addEventListener('abort', () => this.reader?.close());
  }

  /** Resolves once it is aborted, and rejects if it cannot go on. It has then no write under way. */
  async run(): Promise<void> {
    while (!this.signal.aborted) {
      const [startedAt, { position }] = [performance.now(), this.copy.place];
      try {
        await this.follow();
      } catch (error) {
        if (this.signal.aborted) break;
        if (this.log.connection.isClosed())
          this.failure ??= {
            error: new LmviewError('ERR_LOG_UNAVAILABLE', 'The connection to NATS is closed.'),
          };
        if (isFinal(error)) this.failure ??= { error };
        // A doubt counts only while the log keeps confirming it.
        if (!((error as Error).cause instanceof LmviewError)) this.doubtSince = undefined;
        this.link = 'disconnected';
        this.trouble = error;
        if (this.copy.place.position === position) this.failingSince ??= startedAt;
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

  /** Returns when its consumer has lost a message, or fallen silent. */
  private async follow(): Promise<void> {
    await this.join();
    let received = this.copy.place.position;
    // From the last message applied, which shows that the log is still the same.
    const reader = (this.reader = await this.log.read(Math.max(received, 1)));
    const { lastId } = this.copy.place;
    let [isFirst, isLost] = [true, false];
    this.link = 'connected';
    this.listener.connected();
    while (!this.signal.aborted && !this.failure && !isLost) {
      const [before, headBefore, askedAt] = [received, this.head, performance.now()];
      await reader.fetch(({ data, position, time, pending }) => {
        const isKnown = isFirst && position === received;
        isFirst = false;
        if (isKnown && idOf(data) === lastId) return;
        if ((isLost ||= position !== received + 1)) return reader.close();
        this.head = Math.max(this.head, position + pending);
        this.add({ position, time, message: parseMessage(data, position) });
        received = position;
        this.failingSince = undefined;
      });
      while (this.queuedBytes > QUEUE_BYTES && this.applying)
        await new Promise<void>((resolve) => (this.onCommit = resolve));
      if (received > before || isLost || this.signal.aborted) continue;
      if (headBefore > received) return;
      // A consumer that is gone answers at once.
      if (performance.now() - askedAt < RETRY_MILLISECONDS)
        throw new Error('The consumer is gone.');
      const extent = await this.log.extent();
      if (!extent || extent.head < received) return;
      this.head = Math.max(this.head, extent.head);
    }
  }

  /** Throws what is given, once it has been so for a while. */
  private doubt(error: LmviewError): never {
    this.doubtSince ??= performance.now();
    throw performance.now() - this.doubtSince < DOUBT_MILLISECONDS
      ? new Error(error.message, { cause: error })
      : error;
  }

  private async findLog(): Promise<Extent> {
    const { log } = this;
    const extent = await log.extent();
    if (extent) return extent;
    if (!this.mayCreate) this.doubt(mismatch(`The stream "${log.stream}" is gone.`));
    await log.create().catch((cause: Error) => {
      const code = apiCodeOf(cause);
      throw code === undefined || PASSING_API_CODES.includes(code)
        ? cause
        : new LmviewError(
            'ERR_LOG_REFUSED',
            `The stream "${log.stream}" cannot be created: ${cause.message}.`,
            { cause },
          );
    });
    return { first: 1, head: 0 };
  }

  /** Checks that the log is the one followed so far, and restores a snapshot if it has to. */
  private async join(): Promise<void> {
    const { log, copy } = this;
    const { first, head } = await this.findLog();
    this.mayCreate = false;
    const { position, firstId, lastId } = copy.place;
    const anew = mismatch(
      `The stream "${log.stream}" is not the one that this folder followed up to ${position}: it was made anew, or has lost messages.`,
    );
    if (head < position) this.doubt(anew);
    if (position > 0 && !(await log.holds(copy.place))) {
      // Only another message in its place is proof.
      const message = await log.message(position);
      if (message && idOf(message) !== lastId) throw anew;
      this.doubt(anew);
    }
    this.head = head;
    const hasGap = position < head && (position + 1 < first || !(await log.message(position + 1)));
    const isTrimmed = position > 0 && position < first;
    // Without a gap a snapshot only saves time, so it gets one try.
    const isQuicker = position === 0 && head > 0 && !this.hasTriedSnapshot;
    const snapshot = hasGap || isTrimmed || isQuicker ? await this.snapshots.latest() : undefined;
    if (isTrimmed && (await this.snapshots.provesOtherLog(snapshot, firstId))) throw anew;
    const fits =
      snapshot &&
      snapshot.position > position &&
      snapshot.position + 1 >= first &&
      (await log.holds(snapshot));
    if (hasGap && !fits) {
      this.doubt(
        new LmviewError(
          'ERR_LOG_GAP',
          `The log lacks message ${position + 1}, and no snapshot covers it. Call snapshot() on a replica that is past it.`,
        ),
      );
    }
    this.doubtSince = undefined;
    if (!fits) return;
    if (position > 0 && snapshot.firstId !== firstId) throw anew;
    this.link = 'restoring';
    this.hasTriedSnapshot = true;
    await withTransferFile(copy.env.path, async (file) => {
      await this.snapshots.download(snapshot, file, this.signal);
      await restore(copy, file, this.signal);
    });
    if (copy.place.position < snapshot.position)
      throw new LmviewError(
        'ERR_LOG_FORMAT',
        "The log's snapshot is not what its description says.",
      );
    this.listener.applied([]);
  }

  private add(delivery: Delivery): void {
    if (this.failure) return;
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
        this.listener.applied(deliveries, await this.copy.apply(deliveries));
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
