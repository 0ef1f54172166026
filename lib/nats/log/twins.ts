// Finds a second stream that takes the log's batches.
//
// A leaf link carries every subject, while each side has streams of its own. So two streams of one
// name can both store a batch, and put it in different orders. Both then answer it.
import { setTimeout as sleep } from 'node:timers/promises';
import { LmviewError } from '../../errors.js';
import { type Connection, nats } from './peers.js';
import { newInbox, NO_RESPONDERS, streamOf, withRequest } from './requests.js';

const LISTEN_MILLISECONDS = 1000;
/** While a cluster changes its leader, two of its servers can answer for one stream. */
const PROBES_IN_CLUSTER = 3;
/** A replica that only reads gets no second answer to a batch, so it asks this often. */
const PROBE_MILLISECONDS = 10_000;

/** Gives the names of the streams that listen on a subject, as soon as `isEnough` holds for them. */
export function listenersOn(
  connection: Connection,
  subject: string,
  isEnough: (streams: string[]) => boolean,
): Promise<string[]> {
  return new Promise((resolve, reject) => {
    const streams: string[] = [];
    const reply = newInbox(connection);
    const end = (): void => {
      clearTimeout(timer);
      subscription.unsubscribe();
      resolve(streams);
    };
    const subscription = connection.subscribe(reply, {
      callback(error, answer) {
        if (error || answer.headers?.code === NO_RESPONDERS) return end();
        const stream = streamOf(answer);
        if (stream !== undefined) streams.push(stream);
        if (isEnough(streams)) end();
      },
    });
    const timer = setTimeout(end, LISTEN_MILLISECONDS).unref();
    // Only the client can make headers. Its request is never answered, as we listen ourselves.
    const sender = withRequest(connection, (_subject, data, options) => {
      connection.publish(subject, data, { reply, headers: options?.headers });
      return new Promise(() => undefined);
    });
    // No stream can have this name, so each refuses the message, and says its own.
    nats
      .jetstream(sender)
      .publish(subject, '', { expect: { streamName: '*' } })
      .catch(reject);
  });
}

export class TwinWatch {
  private probing: Promise<void> | undefined;
  private probedAt = 0;
  private isSuspected = false;

  constructor(
    private readonly connection: Connection,
    private readonly log: { stream: string; subject: string; copies: number | undefined },
    private readonly onFound: (error: LmviewError) => void,
  ) {}

  /** Asks who listens, in the background. */
  probe(): void {
    this.probedAt = performance.now();
    this.probing ??= this.confirm()
      .catch(() => undefined)
      .finally(() => {
        this.probing = undefined;
        this.isSuspected = false;
      });
  }

  probeIfDue(): void {
    if (performance.now() - this.probedAt >= PROBE_MILLISECONDS) this.probe();
  }

  /** Follows a second answer to one batch. */
  answeredTwice(): void {
    if (this.log.copies === 1) this.report();
    else this.probe();
  }

  /** Gives a twin this long to answer a probe, and then waits until a suspicion is settled. */
  async settled(milliseconds: number): Promise<void> {
    if (milliseconds > 0) await Promise.race([this.probing, sleep(milliseconds)]);
    if (this.isSuspected) await this.probing;
  }

  /** Asks who listens now, and resolves once any twin has been reported. */
  async confirm(): Promise<void> {
    const { stream, subject, copies } = this.log;
    const isTwice = (streams: string[]): boolean =>
      streams.filter((each) => each === stream).length > 1;
    for (let left = copies === 1 ? 1 : PROBES_IN_CLUSTER; left > 0; left--) {
      if (!isTwice(await listenersOn(this.connection, subject, isTwice))) return;
      this.isSuspected = true;
      if (left > 1) await sleep(LISTEN_MILLISECONDS / 2);
    }
    this.report();
  }

  private report(): void {
    const { stream, subject } = this.log;
    this.onFound(
      new LmviewError(
        'ERR_LOG_MISMATCH',
        `Two streams named "${stream}" take the batches on ${subject}, as when a hub and a leaf each have one, and ` +
          'their replicas differ. Delete one, and give its replicas new folders and the `domain` of the other.',
      ),
    );
  }
}
