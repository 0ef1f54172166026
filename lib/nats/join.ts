// Before each new consumer: checks that the log is the one followed so far, and restores a snapshot
// if the folder cannot go on from where it is.
import { LmviewError } from '../errors.js';
import { changedByOthers, checkIntact, type LogApplier } from './apply/applier.js';
import { NO_ID } from './apply/ledger.js';
import { rebuild } from './apply/rebuild.js';
import { restore, withSnapshot } from './apply/restore.js';
import { createLog } from './log/create.js';
import type { Log, LogBounds } from './log/log.js';
import { idOf, isOurs, isSeedMarker } from './log/message.js';
import { Doubt, mismatch, warn } from './log/refusals.js';
import type { Snapshot, Snapshots } from './snapshot/snapshots.js';
import { withTransferFile } from './snapshot/transfers.js';

export interface JoinListener {
  restoring(): void;
  restored(): void;
  /** The upload that it waits for has got further. */
  uploadGoesOn(): void;
}

/** For a folder that has followed no log. A stream with another subject must show batches of ours. */
export async function findOrCreateLog(log: Log, snapshots: Snapshots): Promise<LogBounds> {
  const bounds = await log.bounds();
  if (!bounds) return createLog(log);
  if (bounds.hasOurSubject) return bounds;
  const first = await log.message(bounds.first);
  if (first ? isOurs(first.data) : bounds.head > 0 && (await snapshots.latest())) return bounds;
  throw new LmviewError(
    'ERR_LOG_REFUSED',
    `The stream "${log.stream}" seems to be another program's: its subjects lack lmview.${log.stream}. ` +
      'Use another name, or add that subject.',
  );
}

export class Joiner {
  private hasFoundLog = false;
  private isClaimed = false;
  private hasTriedSnapshot = false;
  private bucketHead = 0;

  constructor(
    private readonly log: Log,
    private readonly applier: LogApplier,
    private readonly snapshots: Snapshots,
    private readonly listener: JoinListener,
    private readonly signal: AbortSignal,
  ) {}

  /** Gives the log's head. */
  async join(): Promise<number> {
    const { applier } = this;
    const bounds = await this.findLog();
    this.log.twins.probe();
    await this.checkSameLog(bounds);
    if (this.isClaimed) applier.env.read(checkIntact);
    else if (!(await applier.claim())) await this.replaceData(bounds);
    this.isClaimed = true;
    await this.skipAhead(bounds);
    return bounds.head;
  }

  private async findLog(): Promise<LogBounds> {
    const { log } = this;
    const mayCreate = this.applier.isNew && !this.hasFoundLog;
    const bounds = await (mayCreate ? findOrCreateLog(log, this.snapshots) : log.bounds());
    if (!bounds) throw new Doubt(mismatch(`The stream "${log.stream}" is gone.`));
    this.hasFoundLog = true;
    return bounds;
  }

  private anotherLog(): LmviewError {
    return mismatch(
      `The stream "${this.log.stream}" is not the one that this folder followed up to ` +
        `${this.applier.checkpoint.position}: it was made anew, or has lost messages.`,
    );
  }

  private async checkSameLog({ head }: LogBounds): Promise<void> {
    const { checkpoint } = this.applier;
    if (head < checkpoint.position) throw new Doubt(this.anotherLog());
    if (checkpoint.position === 0 || (await this.log.holds(checkpoint))) return;
    // Only another message in its place is proof.
    const message = await this.log.message(checkpoint.position);
    const isProved = message && idOf(message) !== checkpoint.lastId;
    throw isProved ? this.anotherLog() : new Doubt(this.anotherLog());
  }

  /** The latest snapshot, if the log goes on from it. Throws if it shows that the log is another. */
  private async usableSnapshot({ first }: LogBounds, after: number): Promise<Snapshot | undefined> {
    const { firstId } = this.applier.checkpoint;
    const snapshot = await this.snapshots.latest();
    const knowsLog = firstId !== NO_ID;
    if (knowsLog && (await this.snapshots.provesOtherLog(snapshot, firstId)))
      throw this.anotherLog();
    if (!snapshot || snapshot.position <= after || snapshot.position + 1 < first) return undefined;
    if (!(await this.log.holds(snapshot))) return undefined;
    if (knowsLog && snapshot.firstId !== firstId) throw this.anotherLog();
    return snapshot;
  }

  private async startsWithSeed({ first }: LogBounds): Promise<boolean> {
    const message = first === 1 ? await this.log.message(1) : undefined;
    return message !== undefined && isSeedMarker(message.data);
  }

  /** For a folder that another program has committed to. */
  private async replaceData(bounds: LogBounds): Promise<void> {
    const { applier, log, signal } = this;
    const snapshot = await this.usableSnapshot(bounds, 0);
    const hasStart = snapshot || (bounds.first === 1 && !(await this.startsWithSeed(bounds)));
    if (!hasStart || bounds.hasHoles) return this.keepData();
    this.listener.restoring();
    await withTransferFile(applier.env.path, async (file) => {
      if (snapshot) await this.snapshots.download(snapshot, file, signal);
      await rebuild(applier, log, bounds.head, file, signal);
    });
    this.listener.restored();
    warn('ERR_LOG_MISMATCH', changedByOthers("The log's data take their place.").message);
  }

  /** Where the log cannot replace them, only an upgrade goes on: the folder may be the last copy. */
  private async keepData(): Promise<void> {
    const reason = 'The log lacks messages, so it cannot restore them.';
    if (!(await this.applier.claimFromOlder()))
      throw new Doubt(changedByOthers(`${reason} Use a new folder.`));
    warn(
      'ERR_LOG_MISMATCH',
      `An older release has followed the log in the replica's folder, and its data are taken on trust. ${reason}`,
    );
  }

  /** Restores a snapshot if the log lacks what comes next, or if that is quicker. */
  private async skipAhead(bounds: LogBounds): Promise<void> {
    const { first, head, hasHoles } = bounds;
    const { position } = this.applier.checkpoint;
    const hasGap =
      position < head &&
      (position + 1 < first || (hasHoles && !(await this.log.message(position + 1))));
    const needsSeed = position === 0 && (await this.startsWithSeed(bounds));
    // A trimmed log shows only by its snapshot whether it is still the same.
    const isTrimmed = position > 0 && position < first;
    // Without a gap a snapshot only saves time, so it gets one try.
    const isQuicker = position === 0 && head > 0 && !this.hasTriedSnapshot;
    if (!hasGap && !needsSeed && !isTrimmed && !isQuicker) return;
    const snapshot = await this.usableSnapshot(bounds, position);
    if (snapshot) return this.restore(snapshot);
    if (needsSeed) return this.waitForSeed();
    if (!hasGap) return;
    throw new Doubt(
      new LmviewError(
        'ERR_LOG_GAP',
        `The log lacks message ${position + 1}, and no snapshot covers it. Call snapshot() on a replica that is past it.`,
      ),
    );
  }

  private async waitForSeed(): Promise<never> {
    const head = await this.snapshots.bucket.head();
    if (head > this.bucketHead) this.listener.uploadGoesOn();
    this.bucketHead = head;
    throw new Error(
      'The log is being seeded, and its first snapshot has not come. If the seeding was cut short, open that folder again.',
    );
  }

  private async restore(snapshot: Snapshot): Promise<void> {
    const { applier, signal } = this;
    this.listener.restoring();
    this.hasTriedSnapshot = true;
    await withTransferFile(applier.env.path, async (file) => {
      await this.snapshots.download(snapshot, file, signal);
      await withSnapshot(file, (source) => restore(applier, source, signal));
    });
    if (applier.checkpoint.position < snapshot.position)
      throw new LmviewError(
        'ERR_LOG_FORMAT',
        "The log's snapshot is not what its description says.",
      );
    this.listener.restored();
  }
}
