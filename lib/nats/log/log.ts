// The stream, as far as a replica needs it.
import { Buffer } from 'node:buffer';
import type { LmviewError } from '../../errors.js';
import { idOf, type Stored } from './message.js';
import { apiCodeOf, type Connection, type JetStream, nats } from './peers.js';
import { Reader } from './reader.js';
import { Requests } from './requests.js';
import { covers, SettingsCheck } from './settings.js';
import { TwinWatch } from './twins.js';

/** A server that has not answered by then is asked again, as it may no longer lead. */
export const REQUEST_MILLISECONDS = 2000;
/** Headers count towards a message's size. A batch's take this much, and the stream's name. */
const HEADER_BYTES = 'NATS/1.0\r\nNats-Msg-Id: \r\nNats-Expected-Stream: \r\n\r\n'.length + 32;
/**
 * A server takes a stored record of over 32 MiB for damage, and drops what it has. In a cluster,
 * one record can also hold 256 KiB of other messages.
 */
const MAX_STORED_BYTES = (32 << 20) - (512 << 10);
/** For the JSON and the headers around a message that is fetched in base64. */
const REPLY_BYTES = 4096;

export interface LogOptions {
  readonly connection: Connection;
  readonly stream: string;
  readonly domain?: string;
  readonly copies?: number;
}

export interface LogBounds {
  /** The first position that it holds, and the last that it has given out. */
  readonly first: number;
  readonly head: number;
  /** Whether messages between those have been deleted. */
  readonly hasHoles: boolean;
  /** Whether its settings alone show that it is meant for lmview. */
  readonly hasOurSubject: boolean;
}

interface Marked {
  readonly position: number;
  readonly lastId: string;
}

export class Log {
  readonly connection: Connection;
  readonly stream: string;
  readonly client: JetStream.JetStreamClient;
  readonly manager: Promise<JetStream.JetStreamManager>;
  readonly settings = new SettingsCheck();
  readonly twins: TwinWatch;
  /** Hears that a second stream takes the batches. */
  onTwin: ((error: LmviewError) => void) | undefined;
  /** The stream's own, once they are known. */
  subject: string;
  copies: number | undefined;
  private readonly requests: Requests;
  /** For batches. */
  private readonly publisher: JetStream.JetStreamClient;
  private info: JetStream.StreamInfo | undefined;
  private lastServer: Connection['info'];
  private lastRead = { position: 0, size: 0 };

  constructor(readonly options: LogOptions) {
    const { connection, stream, domain } = options;
    // The client changes its options, so each gets its own.
    const shared = { timeout: REQUEST_MILLISECONDS, checkAPI: false, domain };
    this.connection = connection;
    this.stream = stream;
    this.subject = `lmview.${stream}`;
    this.client = nats.jetstream(connection, { ...shared });
    this.manager = nats.jetstreamManager(connection, { ...shared });
    this.twins = new TwinWatch(connection, this, (error) => this.onTwin?.(error));
    this.requests = new Requests(connection, REQUEST_MILLISECONDS, stream, this.twins);
    this.publisher = nats.jetstream(this.requests.standIn(), { ...shared });
  }

  /** The connection forgets its server while it reconnects. */
  get server(): Connection['info'] {
    return this.connection.info ?? this.lastServer;
  }

  get maxPayload(): number {
    return Math.min(this.server?.max_payload ?? 1 << 20, MAX_STORED_BYTES);
  }

  /** The largest batch that the server takes. */
  get serverLimit(): number {
    return this.maxPayload - HEADER_BYTES - this.stream.length;
  }

  /** The largest that the stream took too, when it was last asked. */
  get limit(): number {
    const own = this.info?.config.max_msg_size ?? 0;
    return this.serverLimit - (own > 0 ? Math.max(0, this.maxPayload - own) : 0);
  }

  /** The stream's `max_bytes`, or 0. */
  get maxBytes(): number {
    return Math.max(0, this.info?.config.max_bytes ?? 0);
  }

  async infoOn(
    stream: string,
    options?: { subjects_filter: string },
  ): Promise<JetStream.StreamInfo> {
    const info = await (await this.manager).streams.info(stream, options);
    this.lastServer = this.server;
    // Without a leader, any server answers, with what it has.
    if (info.cluster?.replicas?.length && !info.cluster.leader)
      throw new Error('The stream has no leader.');
    return info;
  }

  /** Undefined if there is no such stream. Throws if its settings cannot work. */
  async bounds(): Promise<LogBounds | undefined> {
    try {
      this.info = await this.infoOn(this.stream);
    } catch (error) {
      if (apiCodeOf(error) === nats.JetStreamApiCodes.StreamNotFound) return undefined;
      throw error;
    }
    const { state, config } = this.info;
    this.settings.check(config, this.options.copies);
    this.copies = config.num_replicas;
    const [own, subjects] = [`lmview.${this.stream}`, config.subjects ?? []];
    const hasOurSubject =
      subjects.some((subject) => covers(subject, own)) || config.mirror?.name === this.stream;
    this.subject = (!hasOurSubject && subjects.find((subject) => !/[*>]/.test(subject))) || own;
    const first = state.messages > 0 ? state.first_seq : state.last_seq + 1;
    return {
      first,
      head: state.last_seq,
      hasHoles: state.messages < state.last_seq + 1 - first,
      hasOurSubject,
    };
  }

  /** Tells the size of the message that has last been read, which a new consumer starts from. */
  noteRead(position: number, size: number): void {
    this.lastRead.position = position;
    this.lastRead.size = size;
  }

  /** Undefined if it does not hold one there. */
  async message(position: number): Promise<Stored | undefined> {
    if (position > (this.info?.state.last_seq ?? 0)) await this.bounds();
    const { last_seq = 0, bytes = 0 } = this.info?.state ?? {};
    if (position > last_seq) return undefined;
    // The plain way needs no consumer, but answers in base64. Past max_payload, that cuts a leaf link.
    const size = position === this.lastRead.position ? this.lastRead.size : bytes;
    const fits = (size * 4) / 3 + REPLY_BYTES <= this.maxPayload;
    return fits ? this.getMessage(position) : this.pullMessage(position);
  }

  private async getMessage(seq: number): Promise<Stored | undefined> {
    const found = await (await this.manager).streams.getMessage(this.stream, { seq });
    return found ? { data: Buffer.from(found.data), time: found.time.getTime() } : undefined;
  }

  private async pullMessage(position: number): Promise<Stored | undefined> {
    const reader = await this.read(position);
    try {
      if (reader.consumer.num_pending === 0) return undefined;
      const pulled: (Stored & { position: number })[] = [];
      await reader.fetch((message) => pulled.push(message), 1);
      if (pulled.length === 0) throw new Error(`The log has not sent message ${position}.`);
      return pulled[0].position === position ? pulled[0] : undefined;
    } finally {
      reader.close(false);
      // Under max_consumers, the next consumer needs its place.
      const { consumers } = await this.manager;
      await consumers.delete(this.stream, reader.consumer.name).catch(() => undefined);
    }
  }

  /** False if it has another message at this position, or has not come so far. */
  async holds({ position, lastId }: Marked): Promise<boolean> {
    const message = await this.message(position);
    return message ? idOf(message) === lastId : position <= ((await this.bounds())?.head ?? 0);
  }

  /** Whether it has that very message. */
  async shows({ position, lastId }: Marked): Promise<boolean> {
    const message = await this.message(position);
    return message !== undefined && idOf(message) === lastId;
  }

  /** @param lastSequence Makes the log refuse it unless that is its head. */
  async publish(message: Buffer, id: string, lastSequence?: number): Promise<number> {
    const expect = { streamName: this.stream, lastSequence };
    return (await this.publisher.publish(this.subject, message, { msgID: id, expect, retries: 1 }))
      .seq;
  }

  /** The consumer lapses a few seconds after its last pull. */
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
    });
    return new Reader(this.connection, this.client.apiPrefix, info, this.maxPayload);
  }

  close(): void {
    this.onTwin = undefined;
    this.requests.close();
  }

  /** The message at the position stays, by which a replica knows that a snapshot is of this log. */
  async trimBefore(position: number, stream = this.stream): Promise<void> {
    // To the server, 1 means all.
    if (position > 1) await (await this.manager).streams.purge(stream, { seq: position });
  }
}
