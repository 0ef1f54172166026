// Pulls from a consumer. The client's own `fetch` bounds either the messages or the bytes, and not both.
import { Buffer } from 'node:buffer';
import { LmviewError } from '../../errors.js';
import type { Connection, JetStream } from './peers.js';
import { isForbidden } from './refusals.js';
import { newInbox, type Subscription } from './requests.js';

const EXPIRES_MILLISECONDS = 1000;
/** A busy server may let a request expire without a word, so the next is made before then. */
const OVERLAP_MILLISECONDS = 250;
/** A server that has gone does not say that the time is up. */
const SILENCE_MILLISECONDS = 2500;
const MAX_MESSAGES = 8192;
/** Beyond the largest message. */
const MAX_BYTES = 4 << 20;
/** The reasons for ending a pull that no other pull would change. */
const LASTING_STATUS = /^(Exceeded MaxRequest|Bad Request|Consumer is push based)/;
const TOO_LARGE_STATUS = 'Message Size Exceeds MaxBytes';

export interface Pulled {
  readonly data: Buffer;
  readonly position: number;
  /** The server's, in milliseconds. */
  readonly time: number;
  /** How many come after it. */
  readonly pending: number;
}

interface Fetch {
  readonly take: (message: Pulled) => void;
  readonly end: (error?: Error | null) => void;
}

function toPulled(reply: string, { buffer, byteOffset, length }: Uint8Array): Pulled {
  // $JS.ACK.[domain.account.]stream.consumer.deliveries.position.sequence.nanoseconds.pending[.token]
  const parts = reply.split('.');
  const first = parts.length === 9 ? 5 : 7;
  return {
    data: Buffer.from(buffer, byteOffset, length),
    position: Number(parts[first]),
    time: Number(parts[first + 2].slice(0, -6)),
    pending: Number(parts[first + 3]),
  };
}

/** Reads a stream in order, a bounded amount at a time. Messages can go missing, and it can fall silent. */
export class Reader {
  private current: Fetch | undefined;
  /** Of the last two requests that have not said that they have ended. */
  private readonly subscriptions = new Set<Subscription>();
  /** What has come between two fetches. */
  private readonly early: Pulled[] = [];
  private closed = false;

  constructor(
    private readonly connection: Connection,
    private readonly apiPrefix: string,
    readonly consumer: JetStream.ConsumerInfo,
    private largestMessage: number,
  ) {}

  private subjectFor(verb: string): string {
    return `${this.apiPrefix}.CONSUMER.${verb}.${this.consumer.stream_name}.${this.consumer.name}`;
  }

  /** Resolves after about a second and what was sent in it, or at the bounds. Rejects if the server does not answer. */
  fetch(take: (message: Pulled) => void, most = MAX_MESSAGES): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.closed) return resolve();
      let [hasAny, isLate] = [false, false];
      // On a slow link much may still be on its way, and the answer to a flush comes behind it.
      const endSoon = (): void =>
        void this.connection.flush().then(
          () => fetch.end(),
          (error: unknown) => fetch.end(error as Error),
        );
      const fetch: Fetch = {
        take(message) {
          if (isLate && !hasAny) endSoon();
          hasAny = true;
          silence.refresh();
          take(message);
        },
        end: (error) => {
          if (this.current !== fetch) return;
          this.current = undefined;
          [renewal, silence].forEach(clearTimeout);
          if (error) reject(error);
          else resolve();
        },
      };
      const renewal = setTimeout(
        () => (hasAny ? endSoon() : (isLate = true)),
        EXPIRES_MILLISECONDS - OVERLAP_MILLISECONDS,
      );
      const silence = setTimeout(
        () => fetch.end(new Error('The log has fallen silent.')),
        SILENCE_MILLISECONDS,
      );
      this.current = fetch;
      try {
        this.request(fetch, most);
      } catch (error) {
        fetch.end(error as Error);
      }
      for (const message of this.early.splice(0)) this.deliver(message);
    });
  }

  private request(fetch: Fetch, most: number): void {
    const { connection, subscriptions } = this;
    const drop = (ended: Subscription): void => {
      ended.unsubscribe();
      subscriptions.delete(ended);
    };
    if (subscriptions.size === 2) drop([...subscriptions][0]);
    const reply = newInbox(connection);
    // The server's `max_request_batch` shows in the consumer.
    const batch = Math.min(most, this.consumer.config.max_batch || Infinity);
    let left = batch;
    const subscription = connection.subscribe(reply, {
      callback: (error, message) => {
        // One with no reply subject is the server's word that the request has ended.
        const ack = error ? undefined : message.reply;
        if (ack) this.deliver(toPulled(ack, message.data));
        if (ack && --left > 0) return;
        drop(subscription);
        const status = error || ack ? '' : (message.headers?.description ?? '');
        if (status === TOO_LARGE_STATUS && left === batch && this.current === fetch) {
          // It was stored under a higher limit than today's.
          this.largestMessage += MAX_BYTES;
          return this.request(fetch, most);
        }
        const refusal = isForbidden(error) ? error?.message : LASTING_STATUS.test(status) && status;
        fetch.end(
          refusal
            ? new LmviewError('ERR_LOG_REFUSED', `The server refuses to send the log: ${refusal}.`)
            : error,
        );
      },
    });
    const subject = this.subjectFor('MSG.NEXT');
    // By this, the client finds the subscription to tell of a publish that is not permitted.
    subscriptions.add(Object.assign(subscription, { requestSubject: subject }));
    const request = {
      batch,
      max_bytes: MAX_BYTES + this.largestMessage,
      expires: EXPIRES_MILLISECONDS * 1e6,
    };
    connection.publish(subject, JSON.stringify(request), { reply });
  }

  private deliver(message: Pulled): void {
    const { current } = this;
    if (this.closed) return;
    if (!current) return void this.early.push(message);
    try {
      current.take(message);
    } catch (fault) {
      current.end(fault as Error);
    }
  }

  /** @param deletes False if the caller will delete the consumer. */
  close(deletes = true): void {
    if (this.closed) return;
    this.closed = true;
    this.current?.end();
    for (const subscription of this.subscriptions) subscription.unsubscribe();
    // It would lapse by itself, so nothing waits for the answer.
    if (deletes && !this.connection.isClosed() && !this.connection.isDraining())
      this.connection.publish(this.subjectFor('DELETE'));
  }
}
