// A replica's own writes, from their call until it has applied them.
import { setTimeout as sleep } from 'node:timers/promises';
import { LmviewError, messageOf } from '../../errors.js';
import type { Log } from './log.js';
import { type Outcome, Verdict } from './message.js';
import { ApiCode, hasApiCode, isForbidden, refused, tooLarge } from './refusals.js';

const MAX_WRITES = 100_000;
const MAX_BYTES = 64 << 20;
/** Sent, and not yet acknowledged. */
const MAX_IN_FLIGHT = 256;
const MAX_BYTES_IN_FLIGHT = 8 << 20;
const RETRY_MILLISECONDS = 200;
const CHECK_MILLISECONDS = 100;
const REFUSALS = [ApiCode.AccountFull, ApiCode.StorageFull, ApiCode.StoreFailed, ApiCode.Sealed];

interface Write {
  readonly id: string;
  readonly message: Buffer;
  readonly deadline: number;
  /** Whether the log may have it. */
  sent: boolean;
  position?: number;
  trouble?: unknown;
  resolve(position: number): void;
  reject(error: Error): void;
}

export class Outbox {
  /** In the order of their calls, and so of their deadlines. */
  private readonly writes = new Map<string, Write>();
  private readonly unsent = new Set<Write>();
  private bytes = 0;
  private inFlight = 0;
  private bytesInFlight = 0;
  private timer: NodeJS.Timeout | undefined;
  private probing: Promise<void> | undefined;
  private onEmpty: (() => void) | undefined;

  /** @param acknowledged Hears of each position that the log gives out. */
  constructor(
    private readonly log: Log,
    private readonly timeout: number,
    private readonly acknowledged: (position: number, id: string) => void,
  ) {}

  get size(): number {
    return this.writes.size;
  }

  get ids(): Iterable<string> {
    return this.writes.keys();
  }

  has(id: string): boolean {
    return this.writes.has(id);
  }

  add(id: string, message: Buffer): Promise<number> {
    if (this.writes.size >= MAX_WRITES || this.bytes + message.length > MAX_BYTES) {
      throw new LmviewError(
        'ERR_QUEUE_FULL',
        'The replica has 100,000 writes or 64 MiB under way. Wait for some of them. Nothing was sent.',
      );
    }
    return new Promise((resolve, reject) => {
      const write = {
        id,
        message,
        deadline: performance.now() + this.timeout,
        sent: false,
        resolve,
        reject,
      };
      this.writes.set(id, write);
      this.unsent.add(write);
      this.bytes += message.length;
      this.timer ??= setTimeout(() => this.expire(), CHECK_MILLISECONDS);
      this.pump();
    });
  }

  /** For any batch that has been applied. */
  settle(id: string, { position, verdict }: Outcome): void {
    const write = this.writes.get(id);
    if (!write) return;
    this.remove(write);
    if (verdict === Verdict.Applied) return write.resolve(position);
    const error =
      verdict === Verdict.Conflict
        ? new LmviewError(
            'ERR_CONFLICT',
            'A key did not have the expected value, so the batch is void. Read it again.',
          )
        : new LmviewError(
            'MDB_INCOMPATIBLE',
            'The batch does not fit the flags that the log has for a database, so it is void.',
          );
    write.reject(Object.assign(error, { position }));
  }

  /** Resolves once every write has settled. */
  drained(): Promise<void> {
    return new Promise((resolve) =>
      this.writes.size === 0 ? resolve() : (this.onEmpty = resolve),
    );
  }

  /** No more will be applied. */
  abandon(cause: Error): void {
    for (const write of this.writes.values()) this.giveUp(write, cause, cause);
  }

  private remove(write: Write): void {
    this.writes.delete(write.id);
    this.unsent.delete(write);
    this.bytes -= write.message.length;
    if (this.writes.size === 0) this.onEmpty?.();
  }

  private giveUp(write: Write, ifUnsent: Error, cause: unknown): void {
    this.remove(write);
    if (!write.sent) return write.reject(ifUnsent);
    const { position } = write;
    const fate =
      position === undefined
        ? 'The log may or may not have the batch'
        : `The log has the batch at ${position}, and this replica has not applied it`;
    write.reject(
      Object.assign(
        new LmviewError('ERR_WRITE_UNKNOWN', `${fate}. ${messageOf(cause ?? ifUnsent)}`, { cause }),
        { position },
      ),
    );
  }

  private expire(): void {
    for (const write of this.writes.values()) {
      if (write.deadline > performance.now()) break;
      this.giveUp(
        write,
        new LmviewError('ERR_LOG_UNAVAILABLE', `The log has not taken it in ${this.timeout} ms.`, {
          cause: write.trouble,
        }),
        write.trouble,
      );
    }
    this.timer = this.writes.size > 0 ? this.timer?.refresh() : undefined;
  }

  private pump(): void {
    for (const write of this.unsent) {
      if (this.inFlight >= MAX_IN_FLIGHT || this.bytesInFlight >= MAX_BYTES_IN_FLIGHT) return;
      this.unsent.delete(write);
      void this.send(write);
    }
  }

  /** Resolves once the log answers. Sending batches until then would only fill the socket's buffer. */
  private async probe(): Promise<void> {
    do await sleep(RETRY_MILLISECONDS);
    while (this.writes.size > 0 && !(await this.log.bounds().catch(() => undefined)));
    this.probing = undefined;
  }

  private async send(write: Write): Promise<void> {
    this.inFlight++;
    this.bytesInFlight += write.message.length;
    while (this.writes.has(write.id) && write.position === undefined) {
      if (this.probing) await this.probing;
      // The stream's limit may have been raised since it was last asked.
      if (write.message.length > this.log.limit) await this.log.bounds().catch(() => undefined);
      if (!this.writes.has(write.id)) break;
      if (write.message.length > this.log.limit) {
        this.giveUp(write, tooLarge(this.log.limit), undefined);
        break;
      }
      const wasSent = write.sent;
      write.sent = true;
      try {
        write.position = await this.log.publish(write.message, write.id);
        this.acknowledged(write.position, write.id);
      } catch (cause) {
        write.trouble = cause;
        const isTooLarge = hasApiCode(cause, ApiCode.MessageTooLarge);
        // In a cluster, the other servers may have taken what a full one has refused.
        const isRefused =
          isTooLarge ||
          hasApiCode(cause, ...REFUSALS) ||
          (hasApiCode(cause, ApiCode.NoResources) && this.log.copies === 1) ||
          isForbidden(cause);
        // Nobody was listening.
        if (isRefused || (cause as Error).name === 'JetStreamNotEnabled') write.sent = wasSent;
        if (isTooLarge) await this.log.bounds().catch(() => undefined);
        const refusal = (): LmviewError =>
          isTooLarge ? tooLarge(this.log.limit) : refused('The log has refused the batch', cause);
        if (isRefused && this.writes.has(write.id)) this.giveUp(write, refusal(), cause);
        else this.probing ??= this.probe();
      }
    }
    this.inFlight--;
    this.bytesInFlight -= write.message.length;
    this.pump();
  }
}
