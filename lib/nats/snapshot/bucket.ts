// The stream behind an object store's bucket, and the removal of what no snapshot needs.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LmviewError } from '../../errors.js';
import { allowedMaxBytes, freeBytes } from '../log/account.js';
import type { Log } from '../log/log.js';
import { isOldCluster } from '../log/old-servers.js';
import { apiCodeOf, type JetStream, nats, type Obj } from '../log/peers.js';
import { ApiCode, hasApiCode, isWrongLastSequence } from '../log/refusals.js';

export const UPLOAD_MILLISECONDS = 10_000;
/** An upload that has sent nothing for so long is taken for dead. */
const ABANDONED_MILLISECONDS = 60_000;
const NAME = 'snapshot';

/** With padding, as the object store has it. */
export const toBase64Url = (bytes: Buffer): string =>
  bytes.toString('base64').replaceAll('+', '-').replaceAll('/', '_');

/** For `catch`, where any answer of a server will do. */
function ifAnswered(error: unknown): undefined {
  if (apiCodeOf(error) === undefined) throw error;
  return undefined;
}

export class Bucket {
  readonly name: string;
  /** As NATS lays a bucket out. */
  readonly stream: string;
  private domain: string | undefined;

  constructor(private readonly log: Log) {
    this.name = `${log.stream}-snapshots`;
    this.stream = `OBJ_${this.name}`;
  }

  chunksOf({ nuid }: { nuid: string }): string {
    return `$O.${this.name}.C.${nuid}`;
  }

  /** Creates it if it is missing, and checks its settings. A cluster that has just started may lack a leader or a peer. */
  async prepare(snapshotSize: number): Promise<void> {
    for (const deadline = performance.now() + UPLOAD_MILLISECONDS; ; await sleep(200)) {
      try {
        await this.create(snapshotSize);
        const info = await this.log.infoOn(this.stream);
        this.domain = (info as { domain?: string }).domain;
        return this.log.settings.check(info.config);
      } catch (error) {
        const isAnswer = apiCodeOf(error) !== undefined || error instanceof LmviewError;
        const isPassing = !isAnswer || hasApiCode(error, ApiCode.NoPeers, ApiCode.NoLeader);
        if (!isPassing || performance.now() > deadline) throw error;
      }
    }
  }

  /** Throws unless the account and the bucket have room for so many bytes. A server's own limit does not show. */
  async checkRoom(size: number): Promise<void> {
    const { config, state } = await this.log.infoOn(this.stream);
    const rooms = {
      "The account's storage limit": await freeBytes(this.log, config.num_replicas),
      [`The max_bytes of the stream "${this.stream}"`]:
        config.max_bytes > 0 ? config.max_bytes - state.bytes : Infinity,
    };
    for (const [limit, room] of Object.entries(rooms)) {
      if (room < size)
        throw new LmviewError(
          'ERR_LOG_REFUSED',
          `${limit} leaves ${room} bytes, and the snapshot needs ${size}.`,
        );
    }
  }

  private async create(snapshotSize: number): Promise<void> {
    const { log } = this;
    const add = (limits?: { max_bytes: number }): Promise<unknown> =>
      new nats.Objm(log.client).create(this.name, {
        replicas: log.copies,
        storage: nats.StorageType.File,
        ...limits,
      });
    await add().catch(async (error: unknown) => {
      if (!hasApiCode(error, ApiCode.MaxBytesRequired)) throw error;
      // The old snapshot stays until the new one is whole, and both grow.
      const wanted = Math.max(log.maxBytes, 4 * snapshotSize);
      const most = await allowedMaxBytes(log, log.copies ?? 1, 1);
      return add({ max_bytes: Math.min(wanted, most) });
    });
  }

  /** Gives its position in the bucket. */
  async putChunk(nuid: string, chunk: Buffer): Promise<number> {
    const options = { timeout: UPLOAD_MILLISECONDS };
    const { seq, domain } = await this.log.client.publish(this.chunksOf({ nuid }), chunk, options);
    if ((domain || undefined) === this.domain) return seq;
    throw new LmviewError(
      'ERR_LOG_MISMATCH',
      `A second stream "${this.stream}", in the domain "${domain ?? ''}", takes the snapshots too. Delete it.`,
    );
  }

  /** It grows while an upload goes on. */
  async head(): Promise<number> {
    return (await this.log.infoOn(this.stream).catch(ifAnswered))?.state.last_seq ?? 0;
  }

  /** The snapshot's description. */
  async info(): Promise<Obj.ObjectInfo | undefined> {
    try {
      return (
        (await (await new nats.Objm(this.log.client).open(this.name, false)).info(NAME)) ??
        undefined
      );
    } catch (error) {
      if (apiCodeOf(error) === nats.JetStreamApiCodes.StreamNotFound) return undefined;
      throw error;
    }
  }

  private get descriptions(): string {
    return `$O.${this.name}.M.${toBase64Url(Buffer.from(NAME))}`;
  }

  /** Stores a description in place of the one of this revision. False if that is no longer the last. */
  async describe(fields: Partial<Obj.ObjectInfo>, revision: number): Promise<boolean> {
    const info = { bucket: this.name, name: NAME, mtime: new Date().toISOString(), ...fields };
    try {
      await this.log.client.publish(this.descriptions, JSON.stringify(info), {
        expect: { lastSubjectSequence: revision },
        timeout: UPLOAD_MILLISECONDS,
      });
      return true;
    } catch (error) {
      if (isWrongLastSequence(error)) return false;
      throw error;
    }
  }

  async isWhole(object: { nuid: string; chunks: number }): Promise<boolean> {
    const counts = await this.countChunks(object.nuid);
    return counts[this.chunksOf(object)] === object.chunks;
  }

  /** How many chunks each object has, of those that match. */
  private async countChunks(nuid: string): Promise<Record<string, number | undefined>> {
    const options = { subjects_filter: this.chunksOf({ nuid }) };
    return (await this.log.infoOn(this.stream, options)).state.subjects ?? {};
  }

  private async lastOn(subject: string): Promise<JetStream.StoredMsg | null> {
    return (await this.log.manager).streams.getMessage(this.stream, { last_by_subj: subject });
  }

  private async remove(position: number): Promise<void> {
    const { streams } = await this.log.manager;
    await streams.deleteMessage(this.stream, position, false).catch(ifAnswered);
  }

  /** Passes a message through the stream, so that later reads see all that came before it. Gives the servers' time. */
  async catchUp(): Promise<number | undefined> {
    const subject = this.chunksOf({ nuid: randomUUID() });
    const { seq } = await this.log.client.publish(subject, '', { timeout: UPLOAD_MILLISECONDS });
    const mark = await this.lastOn(subject);
    await this.remove(seq);
    return mark?.time.getTime();
  }

  /**
   * One by one, since after a purge by subject NATS 2.9 still counts their room as taken. And from the
   * first, since it loses track of a subject whose last message is deleted.
   */
  async discard(subject: string, isEnough?: () => Promise<boolean>): Promise<void> {
    const { streams } = await this.log.manager;
    for (let seq = 1; !(await isEnough?.()); seq++) {
      const query = { seq, next_by_subj: subject };
      const chunk = await streams.getMessage(this.stream, query);
      if (chunk?.subject !== subject) return;
      await this.remove((seq = chunk.seq));
    }
  }

  /** What is left over goes with the next snapshot. */
  async discardBefore(end: number): Promise<void> {
    if (!isOldCluster(this.log)) return this.log.trimBefore(end, this.stream);
    const { state } = await this.log.infoOn(this.stream);
    for (let at = state.first_seq; at < end; at++) await this.remove(at);
  }

  /** Stores the description again, so that no upload under way can take its place. False if there is no room. */
  private async fence(): Promise<boolean> {
    const last = await this.lastOn(this.descriptions);
    const fields = last?.json<Obj.ObjectInfo>() ?? { deleted: true, nuid: '', size: 0, chunks: 0 };
    return (await this.describe(fields, last?.seq ?? 0).catch(ifAnswered)) !== undefined;
  }

  /**
   * Discards the chunks of uploads that can no longer become the snapshot, whose room the next may need.
   * False if the description that is known has been replaced meanwhile.
   */
  async sweep(known: Obj.ObjectInfo | undefined): Promise<boolean> {
    const others = Object.keys(await this.countChunks('*')).filter(
      (subject) => !known || subject !== this.chunksOf(known),
    );
    if (others.length === 0) return true;
    // A full server takes no message.
    const now = (await this.catchUp().catch(ifAnswered)) ?? Date.now();
    if ((await this.info())?.revision !== known?.revision) return false;
    for (const subject of others) {
      const last = await this.lastOn(subject);
      if (!last) continue;
      if (last.seq < (known?.revision ?? 0)) await this.discard(subject);
      else if (now - last.time.getTime() > ABANDONED_MILLISECONDS) {
        // It may only be slow, so no more of it goes than the fence needs of its room.
        await this.discard(subject, () => this.fence());
        return false;
      }
    }
    return true;
  }
}
