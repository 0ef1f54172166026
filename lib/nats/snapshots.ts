// The latest snapshot, in JetStream's object store.
import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, promises as fs } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { LmviewError } from '../errors.js';
import type { Place } from './ledger.js';
import type { Log } from './log.js';
import { apiCodeOf, nats, type Obj } from './peers.js';

const NAME = 'snapshot';
const VERSION = 1;
const WRONG_LAST_SEQUENCE = 10071;
const TRANSFER = /^transfer-(\d+)-/;

export interface Snapshot extends Pick<Place, 'position' | 'firstId' | 'lastId'> {
  readonly info: Obj.ObjectInfo;
}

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

  private chunksOf({ nuid }: Obj.ObjectInfo): string {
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

  /** Never in place of a later one, before which the log may have been trimmed. */
  async upload(file: string, { position, firstId, lastId }: Place): Promise<void> {
    const store = await new nats.Objm(this.log.client).create(this.bucket, {
      replicas: this.log.copies,
      storage: nats.StorageType.File,
    });
    for (;;) {
      const info = await this.info();
      const old = info && (await this.latest(info));
      if (old?.firstId === firstId && old.position >= position) return;
      const source = createReadStream(file);
      try {
        const meta = { name: NAME, description: [VERSION, position, firstId, lastId].join(' ') };
        await store.put(meta, Readable.toWeb(source) as ReadableStream<Uint8Array>, {
          previousRevision: info?.revision ?? 0,
          timeout: 10_000,
        });
        return;
      } catch (error) {
        if (apiCodeOf(error) !== WRONG_LAST_SEQUENCE) throw error;
      } finally {
        source.destroy();
      }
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
