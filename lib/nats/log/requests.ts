// Requests that cost little. The client's own makes three errors and a timer for each, which is more
// than all of a batch's other work.
import { randomUUID } from 'node:crypto';
import type { Connection } from './peers.js';

type Request = Connection['request'];
type Answer = Awaited<ReturnType<Request>>;
export type Subscription = ReturnType<Connection['subscribe']>;

export const NO_RESPONDERS = 503;
const CHECK_MILLISECONDS = 100;
const MAX_UNANSWERED = 65_536;

interface Waiting {
  readonly deadline: number;
  /** Undefined if there was no answer in time. */
  readonly settle: (answer: Answer | undefined) => void;
}

/** Under the connection's own prefix, which its permissions may insist on. */
export function newInbox(connection: Connection): string {
  const { inboxPrefix = '_INBOX' } =
    (connection as { options?: { inboxPrefix?: string } }).options ?? {};
  return `${inboxPrefix}.${randomUUID()}`;
}

/** The connection, with another way to make requests. */
export const withRequest = (connection: Connection, request: Request): Connection =>
  Object.assign(Object.create(connection) as Connection, { request });

/** The stream that has answered a message. Undefined if something else has. */
export const streamOf = (answer: Answer): string | undefined =>
  /"stream": ?"([^"]+)"/.exec(answer.string())?.[1];

export interface AnswerWatcher {
  answeredTwice(): void;
  /** A request has gone through the client, which drops a second answer unseen. */
  probe(): void;
}

/** For messages to one stream. */
export class Requests {
  private readonly inbox: string;
  private subscription: Subscription | undefined;
  /** By their reply subjects, and so in the order of their deadlines. */
  private readonly waiting = new Map<string, Waiting>();
  /** The reply subjects of the last requests that have had no answer in time. */
  private readonly unanswered = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private count = 0;
  /** Only the client can tell why a request has failed, so it makes them until one has succeeded. */
  private isGoingWell = false;
  private closed = false;

  constructor(
    private readonly connection: Connection,
    private readonly timeout: number,
    private readonly stream: string,
    private readonly watcher: AnswerWatcher,
  ) {
    this.inbox = newInbox(connection);
  }

  /** The connection, with these requests in place of its own. */
  standIn(): Connection {
    return withRequest(this.connection, (...args) =>
      this.isGoingWell && !this.closed ? this.ask(...args) : this.askThroughClient(...args),
    );
  }

  private async askThroughClient(...args: Parameters<Request>): Promise<Answer> {
    const answer = await this.connection.request(...args);
    this.isGoingWell = true;
    this.watcher.probe();
    return answer;
  }

  private async ask(...[subject, data, options]: Parameters<Request>): Promise<Answer> {
    this.subscription ??= this.connection.subscribe(`${this.inbox}.*`, {
      callback: (error, answer) => (error ? this.close() : this.take(answer)),
    });
    const reply = `${this.inbox}.${this.count++}`;
    this.connection.publish(subject, data, { reply, headers: options?.headers });
    const answer = await new Promise<Answer | undefined>((settle) => {
      this.waiting.set(reply, { deadline: performance.now() + this.timeout, settle });
      this.timer ??= setTimeout(() => this.expire(), CHECK_MILLISECONDS);
    });
    if (answer && answer.headers?.code !== NO_RESPONDERS) return answer;
    this.isGoingWell = false;
    if (answer) return this.askThroughClient(subject, data, options);
    throw new Error('The log has not answered.');
  }

  private take(answer: Answer): void {
    const stream = streamOf(answer);
    // Across a leaf link, another stream may listen on the subject too. It refuses our messages.
    if (stream !== undefined && stream !== this.stream) return;
    if (this.waiting.has(answer.subject)) this.end(answer.subject, answer);
    else if (stream && !this.unanswered.delete(answer.subject)) this.watcher.answeredTwice();
  }

  private end(reply: string, answer: Answer | undefined): void {
    this.waiting.get(reply)?.settle(answer);
    this.waiting.delete(reply);
  }

  private expire(): void {
    for (const [reply, { deadline }] of this.waiting) {
      if (deadline > performance.now()) break;
      this.end(reply, undefined);
      this.unanswered.add(reply);
    }
    for (const reply of this.unanswered) {
      if (this.unanswered.size <= MAX_UNANSWERED) break;
      this.unanswered.delete(reply);
    }
    this.timer = this.waiting.size > 0 ? this.timer?.refresh() : undefined;
  }

  /** Any later request goes through the client. */
  close(): void {
    this.closed = true;
    this.subscription?.unsubscribe();
    for (const reply of this.waiting.keys()) this.end(reply, undefined);
  }
}
