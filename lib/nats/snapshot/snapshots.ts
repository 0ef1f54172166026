// The latest snapshot, in JetStream's object store.
import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, promises as fs } from 'node:fs';
import { LmviewError } from '../../errors.js';
import { Bucket, toBase64Url } from './bucket.js';
import type { Checkpoint } from '../apply/ledger.js';
import type { Log } from '../log/log.js';
import { isOldCluster } from '../log/old-servers.js';
import { apiCodeOf, type Obj } from '../log/peers.js';

const VERSION = 1;
const MAX_UPLOADS = 10;
const CHUNK_BYTES = 256 * 1024;

export interface Snapshot extends Pick<Checkpoint, 'position' | 'firstId' | 'lastId'> {
  readonly info: Obj.ObjectInfo;
}

interface Content extends Pick<Obj.ObjectInfo, 'nuid' | 'size' | 'chunks' | 'options' | 'digest'> {
  /** Where its chunks start in the bucket. */
  readonly first: number;
}

export class Snapshots {
  readonly bucket: Bucket;

  constructor(private readonly log: Log) {
    this.bucket = new Bucket(log);
  }

  /** Undefined unless there is one, with all of its chunks. */
  async latest(given?: Obj.ObjectInfo): Promise<Snapshot | undefined> {
    const info = given ?? (await this.bucket.info());
    if (!info || info.deleted) return undefined;
    const [version, position, firstId, lastId] = (info.description ?? '').split(' ');
    if (Number(version) !== VERSION)
      throw new LmviewError(
        'ERR_LOG_FORMAT',
        "The log's snapshot is of a later release of lmview, or not one of lmview's.",
      );
    if (await this.bucket.isWhole(info))
      return { position: Number(position), firstId, lastId, info };
    // A newer one may just have taken its place.
    const again = await this.bucket.info();
    return again && again.nuid !== info.nuid ? this.latest(again) : undefined;
  }

  /** Whether the snapshot is surely of this log, and the log not the one that began with this batch. */
  async provesOtherLog(snapshot: Snapshot | undefined, firstId: string): Promise<boolean> {
    return (
      snapshot !== undefined && snapshot.firstId !== firstId && (await this.log.shows(snapshot))
    );
  }

  /** Never in place of a later one, before which the log may have been trimmed. */
  async upload(
    file: string,
    { position, firstId, lastId }: Checkpoint,
    signal?: AbortSignal,
  ): Promise<void> {
    await this.bucket.prepare((await fs.stat(file)).size);
    for (let tries = 0; tries < MAX_UPLOADS; tries++) {
      const info = await this.bucket.info();
      if (!(await this.bucket.sweep(info))) continue;
      let old = info && (await this.latest(info));
      // A server that is behind would miss chunks too.
      if (info && !old) old = await this.bucket.catchUp().then(() => this.latest(info));
      if (old?.firstId === firstId && old.position >= position) return;
      if (await this.provesOtherLog(old, firstId))
        throw new LmviewError(
          'ERR_LOG_MISMATCH',
          'The log is not the one that this replica has followed.',
        );
      const description = [VERSION, position, firstId, lastId].join(' ');
      if (await this.put(file, description, info?.revision ?? 0, signal)) return;
    }
    throw new Error('Its uploads keep being replaced or lost.');
  }

  /**
   * False if another has come first. The client's own `put` deletes the new chunks if the last answer
   * is lost, by when the old object is gone.
   */
  private async put(
    file: string,
    description: string,
    revision: number,
    signal?: AbortSignal,
  ): Promise<boolean> {
    const { bucket, log } = this;
    const nuid = randomUUID();
    let mayBeStored = false;
    try {
      const { first, ...content } = await this.putChunks(file, nuid, signal);
      if (await bucket.isWhole(content)) {
        mayBeStored = true;
        mayBeStored = await bucket
          .describe({ ...content, description, deleted: false }, revision)
          .catch((error: unknown) => {
            // A lone server's refusal is final. In a cluster, the others may have stored it.
            if (log.copies === 1 && apiCodeOf(error) !== undefined) mayBeStored = false;
            throw error;
          });
      }
      if (!mayBeStored) return false;
      // An old cluster takes two descriptions that come together, and then the later one counts.
      if (isOldCluster(log)) await bucket.catchUp();
      if ((await this.latest())?.info.nuid !== nuid) return false;
      // All before it is of older snapshots, or of uploads that can no longer take its place.
      await bucket.discardBefore(first);
      return true;
    } finally {
      // What stays is swept later.
      if (!mayBeStored) await bucket.discard(bucket.chunksOf({ nuid })).catch(() => undefined);
    }
  }

  private async putChunks(file: string, nuid: string, signal?: AbortSignal): Promise<Content> {
    // Discarding a chunk fetches it in base64, which must fit a message too.
    const options = { max_chunk_size: Math.min(CHUNK_BYTES, this.log.maxPayload >> 1) };
    const hash = createHash('sha256');
    let [first, size, chunks] = [0, 0, 0];
    for await (const chunk of createReadStream(file, {
      highWaterMark: options.max_chunk_size,
    }) as AsyncIterable<Buffer>) {
      signal?.throwIfAborted();
      const seq = await this.bucket.putChunk(nuid, chunk);
      first ||= seq;
      hash.update(chunk);
      size += chunk.length;
      chunks++;
    }
    return { first, nuid, size, chunks, options, digest: `SHA-256=${toBase64Url(hash.digest())}` };
  }

  /** The client's own `get` would hold in memory all that the disk has yet to take, and wait for ever on a lost server. */
  async download({ info }: Snapshot, file: string, signal: AbortSignal): Promise<void> {
    const hash = createHash('sha256');
    const target = await fs.open(file, 'wx');
    try {
      const reader = await this.log.read(1, this.bucket.stream, this.bucket.chunksOf(info));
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
