// The latest snapshot, in JetStream's object store.
import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, promises as fs } from 'node:fs';
import { join } from 'node:path';
import { LmviewError } from '../errors.js';
import type { Place } from './ledger.js';
import type { Log } from './log.js';
import { isOldCluster } from './old-servers.js';
import { apiCodeOf, nats, type Obj } from './peers.js';

const NAME = 'snapshot';
const VERSION = 1;
const WRONG_LAST_SEQUENCE = 10071;
const CHUNK_BYTES = 256 * 1024;
const UPLOAD_MILLISECONDS = 10_000;
const TRANSFER = /^transfer-(\d+)-/;

export interface Snapshot extends Pick<Place, 'position' | 'firstId' | 'lastId'> {
  readonly info: Obj.ObjectInfo;
}

/** With padding, as the object store has it. */
const toBase64Url = (bytes: Buffer): string =>
  bytes.toString('base64').replaceAll('+', '-').replaceAll('/', '_');

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as { code?: string }).code === 'EPERM';
  }
}

export class Snapshots {
  private readonly bucket: string;
  /** As NATS lays a bucket out. */
  private readonly stream: string;

  constructor(
    private readonly log: Log,
    private readonly folder: string,
  ) {
    this.bucket = `${log.stream}-snapshots`;
    this.stream = `OBJ_${this.bucket}`;
  }

  /** Removes the files of processes that were killed. In a container, one may have had our own id. */
  async clean(): Promise<void> {
    for (const name of await fs.readdir(this.folder)) {
      const pid = Number(TRANSFER.exec(name)?.[1]);
      if (!pid) continue;
      const path = join(this.folder, name);
      const isOlder = async (): Promise<boolean> =>
        ((await fs.stat(path).catch(() => undefined))?.mtimeMs ?? 0) <
        Date.now() - 1000 * process.uptime();
      if (pid === process.pid ? await isOlder() : !isAlive(pid))
        await fs.rm(path, { force: true, recursive: true });
    }
  }

  /** Runs `work` with a path in the replica's folder, and then removes what is there. */
  async withFile<T>(work: (file: string) => Promise<T>): Promise<T> {
    const folder = join(this.folder, `transfer-${process.pid}-${randomUUID()}`);
    await fs.mkdir(folder);
    return work(join(folder, 'data.mdb')).finally(() =>
      fs.rm(folder, { recursive: true, force: true }),
    );
  }

  private chunksOf({ nuid }: { nuid: string }): string {
    return `$O.${this.bucket}.C.${nuid}`;
  }

  private async info(): Promise<Obj.ObjectInfo | undefined> {
    try {
      return (
        (await (await new nats.Objm(this.log.client).open(this.bucket, false)).info(NAME)) ??
        undefined
      );
    } catch (error) {
      if (apiCodeOf(error) === nats.JetStreamApiCodes.StreamNotFound) return undefined;
      throw error;
    }
  }

  /** Undefined unless there is one, with all of its chunks. */
  async latest(given?: Obj.ObjectInfo): Promise<Snapshot | undefined> {
    const info = given ?? (await this.info());
    if (!info || info.deleted) return undefined;
    const [version, position, firstId, lastId] = (info.description ?? '').split(' ');
    if (Number(version) !== VERSION)
      throw new LmviewError(
        'ERR_LOG_FORMAT',
        "The log's snapshot is of a later release of lmview, or not one of lmview's.",
      );
    const { state } = await (
      await this.log.manager
    ).streams.info(this.stream, { subjects_filter: this.chunksOf(info) });
    if (state.subjects?.[this.chunksOf(info)] === info.chunks)
      return { position: Number(position), firstId, lastId, info };
    // A newer one may just have taken its place.
    const again = await this.info();
    return again && again.nuid !== info.nuid ? this.latest(again) : undefined;
  }

  /** Whether the snapshot is surely of this log, and the log not the one that began with this batch. */
  async provesOtherLog(snapshot: Snapshot | undefined, firstId: string): Promise<boolean> {
    return (
      snapshot !== undefined && snapshot.firstId !== firstId && (await this.log.shows(snapshot))
    );
  }

  /** Never in place of a later one, before which the log may have been trimmed. */
  async upload(file: string, { position, firstId, lastId }: Place): Promise<void> {
    await new nats.Objm(this.log.client).create(this.bucket, {
      replicas: this.log.copies,
      storage: nats.StorageType.File,
    });
    for (;;) {
      const info = await this.info();
      const old = info && (await this.latest(info));
      if (old?.firstId === firstId && old.position >= position) return;
      if (await this.provesOtherLog(old, firstId))
        throw new LmviewError(
          'ERR_LOG_MISMATCH',
          'The log is not the one that this replica has followed.',
        );
      try {
        return await this.put(
          file,
          [VERSION, position, firstId, lastId].join(' '),
          info?.revision ?? 0,
        );
      } catch (error) {
        if (apiCodeOf(error) !== WRONG_LAST_SEQUENCE) throw error;
      }
    }
  }

  /** The client's own `put` deletes the new chunks if the last answer is lost, by when the old object is gone. */
  private async put(file: string, description: string, revision: number): Promise<void> {
    const { client, maxPayload } = this.log;
    const chunkSize = Math.min(CHUNK_BYTES, maxPayload);
    const info = {
      bucket: this.bucket,
      name: NAME,
      description,
      nuid: randomUUID(),
      size: 0,
      chunks: 0,
      deleted: false,
      options: { max_chunk_size: chunkSize },
    };
    const hash = createHash('sha256');
    let first: number | undefined;
    for await (const chunk of createReadStream(file, {
      highWaterMark: chunkSize,
    }) as AsyncIterable<Buffer>) {
      const { seq } = await client.publish(this.chunksOf(info), chunk, {
        timeout: UPLOAD_MILLISECONDS,
      });
      first ??= seq;
      hash.update(chunk);
      info.size += chunk.length;
      info.chunks++;
    }
    const subject = `$O.${this.bucket}.M.${toBase64Url(Buffer.from(NAME))}`;
    const whole = {
      ...info,
      digest: `SHA-256=${toBase64Url(hash.digest())}`,
      mtime: new Date().toISOString(),
    };
    await client.publish(subject, JSON.stringify(whole), {
      expect: { lastSubjectSequence: revision },
      timeout: UPLOAD_MILLISECONDS,
    });
    // All before it is of older snapshots, or of uploads that can no longer take its place.
    if (isOldCluster(this.log)) await this.deleteBefore(first as number);
    else await this.log.trimBefore(first as number, this.stream);
  }

  /** One by one. What is left over goes with the next snapshot. */
  private async deleteBefore(end: number): Promise<void> {
    const { streams } = await this.log.manager;
    const { state } = await streams.info(this.stream);
    for (let at = state.first_seq; at < end; at++) {
      await streams.deleteMessage(this.stream, at, false).catch((error: unknown) => {
        // A server has answered, as it does for a message that is gone.
        if (apiCodeOf(error) === undefined) throw error;
      });
    }
  }

  /** The client's own `get` would hold in memory all that the disk has yet to take, and wait for ever on a lost server. */
  async download({ info }: Snapshot, file: string, signal: AbortSignal): Promise<void> {
    const hash = createHash('sha256');
    const target = await fs.open(file, 'wx');
    try {
      const reader = await this.log.read(1, this.stream, this.chunksOf(info));
      try {
        for (let left = info.chunks; left > 0;) {
          signal.throwIfAborted();
          const chunks: Uint8Array[] = [];
          await reader.fetch(({ data }) => chunks.push(data) === left && reader.close());
          if (chunks.length === 0) throw new Error('The snapshot has stopped coming.');
          for (const chunk of chunks) hash.update(chunk);
          await target.writeFile(Buffer.concat(chunks));
          left -= chunks.length;
        }
      } finally {
        reader.close();
      }
    } finally {
      await target.close();
    }
    if (!hash.digest().equals(Buffer.from(info.digest.replace('SHA-256=', ''), 'base64url')))
      throw new Error('The snapshot does not match its digest.');
  }
}
