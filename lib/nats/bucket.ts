// The stream behind an object store's bucket, and the removal of what no snapshot needs.
import { randomUUID } from 'node:crypto';
import type { Log } from './log.js';
import { isOldCluster } from './old-servers.js';
import { apiCodeOf, type JetStream, type Obj } from './peers.js';

export const UPLOAD_MILLISECONDS = 10_000;
/** An upload gives itself up after so long a pause. After twice that, others may remove it. */
export const PAUSE_MILLISECONDS = 30_000;

/** For `catch`, where any answer of a server will do. */
function ifAnswered(error: unknown): undefined {
  if (apiCodeOf(error) === undefined) throw error;
  return undefined;
}

export class Bucket {
  readonly name: string;
  /** As NATS lays a bucket out. */
  readonly stream: string;

  constructor(private readonly log: Log) {
    this.name = `${log.stream}-snapshots`;
    this.stream = `OBJ_${this.name}`;
  }

  chunksOf({ nuid }: { nuid: string }): string {
    return `$O.${this.name}.C.${nuid}`;
  }

  /** How many chunks each object has, of those that match. */
  async countChunks(nuid: string): Promise<Record<string, number | undefined>> {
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
  async discard(subject: string): Promise<void> {
    const { streams } = await this.log.manager;
    for (let seq = 1; ; seq++) {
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

  /**
   * Discards the chunks of uploads that can no longer become the snapshot, whose room the next may need.
   *
   * @param known The snapshot's description, which `read` gives anew.
   */
  async sweep(
    known: Obj.ObjectInfo | undefined,
    read: () => Promise<Obj.ObjectInfo | undefined>,
  ): Promise<void> {
    const others = Object.keys(await this.countChunks('*')).filter(
      (subject) => !known || subject !== this.chunksOf(known),
    );
    if (others.length === 0) return;
    // A full server takes no message.
    const now = (await this.catchUp().catch(ifAnswered)) ?? Date.now();
    for (const subject of others) {
      const last = await this.lastOn(subject);
      // In this order, or one that has just become the snapshot could go.
      const current = await read();
      if (!last || (current && subject === this.chunksOf(current))) continue;
      const isOvertaken = known !== undefined && last.seq < known.revision;
      if (isOvertaken || now - last.time.getTime() > 2 * PAUSE_MILLISECONDS)
        await this.discard(subject);
    }
  }
}
