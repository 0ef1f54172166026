// The stream, as far as a replica needs it.
import { idOf } from './message.js';
import { apiCodeOf, type Connection, type JetStream, nats } from './peers.js';
import { Reader } from './reader.js';
import { Requests } from './requests.js';

/** A server that has not answered by then is asked again, as it may no longer lead. */
const REQUEST_MILLISECONDS = 2000;
const NANOSECONDS = 1e6;
/** For headers, which count towards a message's size. */
const HEADER_BYTES = 128;

export interface Extent {
  /** The first position that it holds, and the last that it has given out. */
  readonly first: number;
  readonly head: number;
}

export class Log {
  readonly client: JetStream.JetStreamClient;
  readonly manager: Promise<JetStream.JetStreamManager>;
  private readonly requests: Requests;
  /** For batches. */
  private readonly publisher: JetStream.JetStreamClient;
  private subject: string;
  private streamLimit = Infinity;
  private lastServer: Connection['info'];

  constructor(
    readonly connection: Connection,
    readonly stream: string,
    /** The stream's own, once that is known. */
    public copies: number | undefined,
  ) {
    const options = { timeout: REQUEST_MILLISECONDS, checkAPI: false };
    this.client = nats.jetstream(connection, options);
    this.manager = nats.jetstreamManager(connection, options);
    this.requests = new Requests(connection, REQUEST_MILLISECONDS);
    this.publisher = nats.jetstream(this.requests.standIn(), options);
    this.subject = `lmview.${stream}`;
  }

  /** The connection forgets its server while it reconnects. */
  get server(): Connection['info'] {
    return this.connection.info ?? this.lastServer;
  }

  get maxPayload(): number {
    return this.server?.max_payload ?? 1 << 20;
  }

  get maxMessageSize(): number {
    return Math.min(this.maxPayload, this.streamLimit) - HEADER_BYTES;
  }

  async infoOn(
    stream: string,
    options?: { subjects_filter: string },
  ): Promise<JetStream.StreamInfo> {
    const info = await (await this.manager).streams.info(stream, options);
    this.lastServer = this.connection.info ?? this.lastServer;
    // Without a leader, any server answers, with what it has.
    if (info.cluster?.replicas?.length && !info.cluster.leader)
      throw new Error('The stream has no leader.');
    return info;
  }

  /** Undefined if there is no such stream. */
  async extent(): Promise<Extent | undefined> {
    try {
      const { state, config } = await this.infoOn(this.stream);
      this.copies = config.num_replicas;
      if (config.max_msg_size > 0) this.streamLimit = config.max_msg_size;
      this.subject = config.subjects?.find((subject) => !/[*>]/.test(subject)) ?? this.subject;
      return {
        first: state.messages > 0 ? state.first_seq : state.last_seq + 1,
        head: state.last_seq,
      };
    } catch (error) {
      if (apiCodeOf(error) === nats.JetStreamApiCodes.StreamNotFound) return undefined;
      throw error;
    }
  }

  async create(): Promise<void> {
    const { server } = this;
    if (!server) throw new Error('The connection has no server.');
    await (
      await this.manager
    ).streams.add({
      name: this.stream,
      subjects: [this.subject],
      num_replicas: (this.copies ??= server.cluster ? 3 : 1),
      storage: nats.StorageType.File,
      // At a limit, refusing a write is better than dropping one.
      discard: nats.DiscardPolicy.New,
      duplicate_window: 120_000 * NANOSECONDS,
    });
  }

  /** Undefined if it does not hold one there. */
  async message(position: number): Promise<Uint8Array | undefined> {
    return (await (await this.manager).streams.getMessage(this.stream, { seq: position }))?.data;
  }

  /** False if it has another message at this place, or has not come so far. */
  async holds({ position, lastId }: { position: number; lastId: string }): Promise<boolean> {
    const message = await this.message(position);
    return message ? idOf(message) === lastId : position <= ((await this.extent())?.head ?? 0);
  }

  /** Whether it has that very message. */
  async shows({ position, lastId }: { position: number; lastId: string }): Promise<boolean> {
    const message = await this.message(position);
    return message !== undefined && idOf(message) === lastId;
  }

  async publish(message: Buffer, id: string): Promise<number> {
    return (
      await this.publisher.publish(this.subject, message, {
        msgID: id,
        expect: { streamName: this.stream },
        retries: 1,
      })
    ).seq;
  }

  async read(from: number, stream = this.stream, subject?: string): Promise<Reader> {
    const info = await (
      await this.manager
    ).consumers.add(stream, {
      deliver_policy: nats.DeliverPolicy.StartSequence,
      opt_start_seq: from,
      filter_subject: subject,
      ack_policy: nats.AckPolicy.None,
      mem_storage: true,
      num_replicas: 1,
      inactive_threshold: 30_000 * NANOSECONDS,
    });
    return new Reader(this.connection, info, this.maxPayload);
  }

  close(): void {
    this.requests.close();
  }

  /** The message at the position stays, by which a replica knows that a snapshot is of this log. */
  async trimBefore(position: number, stream = this.stream): Promise<void> {
    // To the server, 1 means all.
    if (position > 1) await (await this.manager).streams.purge(stream, { seq: position });
  }
}
