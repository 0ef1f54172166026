// Pulls from a consumer. The client's own `fetch` bounds either the messages or the bytes, and not both.
import { Buffer } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import type { Connection, JetStream } from './peers.js';

const EXPIRES_MILLISECONDS = 1000;
/** A server that has gone does not say that the time is up. */
const SILENCE_MILLISECONDS = 2500;
const MAX_MESSAGES = 8192;
/** Beyond the largest message. */
const MAX_BYTES = 4 << 20;

export interface Pulled {
  readonly data: Buffer;
  readonly position: number;
  /** The server's, in milliseconds. */
  readonly time: number;
  /** How many come after it. */
  readonly pending: number;
}

/** Reads a stream in order, a bounded amount at a time. Messages can go missing, and it can fall silent. */
export class Reader {
  private finish: (() => void) | undefined;
  private closed = false;

  constructor(
    private readonly connection: Connection,
    private readonly consumer: JetStream.ConsumerInfo,
    private readonly maxPayload: number,
  ) {}

  private subjectFor(verb: string): string {
    return `$JS.API.CONSUMER.${verb}.${this.consumer.stream_name}.${this.consumer.name}`;
  }

  /** Resolves after about a second, or at the bounds. Rejects if the server does not answer. */
  fetch(take: (message: Pulled) => void): Promise<void> {
    const { connection } = this;
    return new Promise((resolve, reject) => {
      if (this.closed) return resolve();
      let left = MAX_MESSAGES;
      let leftAtCheck = left;
      const end = (error?: Error | null): void => {
        this.finish = undefined;
        clearInterval(timer);
        subscription.unsubscribe();
        if (error) reject(error);
        else resolve();
      };
      // Under the connection's own prefix, which its permissions may insist on.
      const { inboxPrefix = '_INBOX' } =
        (connection as { options?: { inboxPrefix?: string } }).options ?? {};
      const reply = `${inboxPrefix}.${randomUUID()}`;
      const subscription = connection.subscribe(reply, {
        callback: (error, message) => {
          if (!this.finish) return;
          // One with no reply subject is the server's word that the request has ended.
          if (error || !message.reply) return end(error);
          // $JS.ACK.[domain.account.]stream.consumer.deliveries.position.sequence.nanoseconds.pending[.token]
          const parts = message.reply.split('.');
          const [position, , time, pending] = parts.slice(parts.length === 9 ? 5 : 7);
          const { buffer, byteOffset, length } = message.data;
          try {
            take({
              data: Buffer.from(buffer, byteOffset, length),
              position: Number(position),
              time: Number(time.slice(0, -6)),
              pending: Number(pending),
            });
            if (--left === 0) end();
          } catch (fault) {
            end(fault as Error);
          }
        },
      });
      const timer = setInterval(() => {
        if (left === leftAtCheck) end(new Error('The log has fallen silent.'));
        leftAtCheck = left;
      }, SILENCE_MILLISECONDS);
      this.finish = end;
      const request = {
        batch: MAX_MESSAGES,
        max_bytes: MAX_BYTES + this.maxPayload,
        expires: EXPIRES_MILLISECONDS * 1e6,
      };
      connection.publish(this.subjectFor('MSG.NEXT'), JSON.stringify(request), { reply });
    });
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.finish?.();
    // It would lapse by itself, so nothing waits for the answer.
    if (!this.connection.isClosed() && !this.connection.isDraining())
      this.connection.publish(this.subjectFor('DELETE'));
  }
}
