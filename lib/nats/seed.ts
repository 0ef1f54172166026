// Makes a folder's data the first snapshot of a new log.
//
// 1. Once the log and a bucket with enough room exist, the folder records the seeding, under an id.
//    From then on, it refuses writes.
// 2. A marker with that id becomes the log's first message, unless another message has come first.
// 3. A copy of the folder, with its checkpoint at the marker, becomes the snapshot.
// 4. The folder gets that checkpoint too.
//
// Each step can be repeated, so an open that finds the record goes through the rest again.
import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { whenAborted } from '../util/abort.js';
import { LmviewError, show } from '../errors.js';
import { type Env, open, type ReadTxn } from '../index.js';
import {
  applying,
  dbStateOf,
  REPLICA_DATABASE,
  ReplicaMark,
  replicaMarkOf,
  vouchForReplica,
} from '../store/for-replicas.js';
import { hasData, hasEntries, namedDatabases, notAReplica } from './apply/folder.js';
import { type Checkpoint, Ledger, RAW, type Seed } from './apply/ledger.js';
import { MAX_DBS } from './apply/restore.js';
import { findOrCreateLog } from './join.js';
import type { Log } from './log/log.js';
import { encodeSeedMarker, idOf, isReplicated, MAX_KEY, newId } from './log/message.js';
import {
  Doubt,
  isFinal,
  isLasting,
  isWrongLastSequence,
  mismatch,
  refused,
  timedOut,
} from './log/refusals.js';
import { Snapshots } from './snapshot/snapshots.js';
import { withTransferFile } from './snapshot/transfers.js';

const RETRY_MILLISECONDS = 200;
/** Between turns of the event loop. */
const KEYS_PER_STEP = 50_000;
/** What the ledger, and the server's record of each chunk, add to a snapshot. */
const [EXTRA_BYTES, EXTRA_SHARE] = [64 * 1024, 0.01];

const unfit = (reason: string): LmviewError =>
  new LmviewError('ERR_UNSUPPORTED', `The folder cannot seed a log, and is unchanged. ${reason}`);

function checkNoUniqueIndex(env: Env): void {
  for (const db of namedDatabases(env)) {
    const unique = db.indexes().find((index) => index.unique || index.replacement?.unique);
    if (!unique) continue;
    throw unfit(
      `Its database ${show(db.name)} has the unique index ${show(unique.name)}, and a replica takes none. Drop it, and use expect().`,
    );
  }
}

function checkFit(env: Env, txn: ReadTxn): void {
  if (hasEntries(txn, env.database(null, RAW)))
    throw unfit('Its root has entries, and a replica takes only named databases.');
  for (const { name } of namedDatabases(env)) {
    if (!isReplicated(name))
      throw unfit(`The name of its database ${show(name)} is not text, or starts with "lmview.".`);
  }
  checkNoUniqueIndex(env);
}

/** Another build of LMDB can store longer keys than a restore could. */
async function checkKeys(env: Env, signal: AbortSignal): Promise<void> {
  const snapshot = env.beginRead();
  try {
    let count = 0;
    for (const db of namedDatabases(env)) {
      for (const key of snapshot.keys(db)) {
        if (key.byteLength > MAX_KEY)
          throw unfit(`Its database ${show(db.name)} has a key of over ${MAX_KEY} bytes.`);
        if (++count % KEYS_PER_STEP === 0) await setImmediate().then(() => signal.throwIfAborted());
      }
    }
  } finally {
    snapshot.end();
  }
}

/** The snapshot may lack a commit that came after step 1, and the folder is then its only copy. */
function checkUnchanged(txn: ReadTxn, { stream }: Seed): void {
  if (replicaMarkOf(txn) === ReplicaMark.Intact) return;
  throw new LmviewError(
    'ERR_LOG_MISMATCH',
    `Another program has written to the folder while it was seeding the stream "${stream}". The folder keeps all ` +
      `its data. To start over, stop that program, drop the folder's database '${REPLICA_DATABASE}', and seed a new stream.`,
  );
}

/** Step 4, for the folder and for its copy. Gives the checkpoint. */
function finish(env: Env): Promise<Checkpoint> {
  const ledger = new Ledger(env);
  return env.write((txn) =>
    applying(txn, () => {
      const seed = ledger.seed(txn);
      // Another process in this folder has finished first.
      if (!seed) return ledger.checkpoint(txn) as Checkpoint;
      checkUnchanged(txn, seed);
      for (const db of namedDatabases(env))
        ledger.setFlags(txn, db.name as string, dbStateOf(db).slot.bits);
      const id = seed.id.toString('hex');
      const checkpoint = { stream: seed.stream, position: 1, time: 0, firstId: id, lastId: id };
      ledger.setSeed(txn, undefined);
      ledger.setCheckpoint(txn, checkpoint);
      return checkpoint;
    }),
  );
}

class Seeding {
  private readonly snapshots: Snapshots;

  constructor(
    private readonly env: Env,
    private readonly log: Log,
    private readonly timeout: number,
    private readonly signal: AbortSignal,
  ) {
    this.snapshots = new Snapshots(log);
  }

  /** Step 1. Undefined if another process in this folder has done it all meanwhile. */
  async begin(): Promise<Seed | undefined> {
    const { env, log } = this;
    env.read((txn) => checkFit(env, txn));
    await checkKeys(env, this.signal);
    const { head } = await this.retrying(() => findOrCreateLog(log, this.snapshots));
    if (head === 0) await this.prepareBucket();
    return env.write((txn) => {
      const ledger = new Ledger(env);
      if (ledger.seed(txn) ?? ledger.checkpoint(txn)) return ledger.seed(txn);
      if (head > 0) throw this.logIsTaken();
      checkFit(env, txn);
      const seed = { id: newId(), stream: log.stream };
      applying(txn, () => ledger.setSeed(txn, seed));
      vouchForReplica(txn, 0);
      return seed;
    });
  }

  /** After the marker, a refusal would block both the folder and the stream. */
  private async prepareBucket(): Promise<void> {
    const { env, snapshots } = this;
    // Only a copy shows how much compaction leaves.
    const { size } = await withTransferFile(env.path, async (file) => {
      await env.backup(dirname(file), { compact: true });
      return stat(file);
    });
    const needed = Math.ceil(size * (1 + EXTRA_SHARE)) + EXTRA_BYTES;
    await this.retrying(async () => {
      await snapshots.bucket.prepare(needed);
      await snapshots.bucket.checkRoom(needed);
    });
  }

  async complete(seed: Seed): Promise<void> {
    const { env, log } = this;
    if (seed.stream !== log.stream)
      throw mismatch(`The folder has begun to seed the stream "${seed.stream}".`);
    // A power cut must not undo the record once the log has the marker.
    await env.sync();
    await withTransferFile(env.path, async (file) => {
      // Before the marker, so that replicas which wait for the snapshot soon see it grow.
      await env.backup(dirname(file), { compact: true });
      const copy = open(file, { noSubdir: true, noLock: true, noSync: true, maxDbs: MAX_DBS });
      const checkpoint = await finish(copy).finally(() => copy.close());
      if (!(await this.retrying(() => this.claimLog(seed)))) {
        await env.write((txn) => txn.drop(new Ledger(env).db));
        throw this.logIsTaken();
      }
      await this.retrying(() => this.snapshots.upload(file, checkpoint, this.signal));
    });
    await finish(env);
  }

  /** Step 2. False if the log starts with something else. */
  private async claimLog({ id }: Seed): Promise<boolean> {
    const { log } = this;
    const ownId = id.toString('hex');
    if ((await findOrCreateLog(log, this.snapshots)).head === 0) {
      await log.publish(encodeSeedMarker(id), ownId, 0).catch((error: unknown) => {
        if (!isWrongLastSequence(error)) throw error;
      });
    }
    const first = await log.message(1);
    const firstId = first ? idOf(first) : (await this.snapshots.latest())?.firstId;
    if (firstId === undefined) throw new Error('The log does not show its first message.');
    return firstId === ownId;
  }

  private logIsTaken(): LmviewError {
    return new LmviewError(
      'ERR_LOG_MISMATCH',
      `The stream "${this.log.stream}" already has other data, so this folder cannot seed it. The folder's ` +
        'data are unchanged. Seed a new stream, or follow this one from a new folder.',
    );
  }

  private async retrying<T>(work: () => Promise<T>): Promise<T> {
    for (let since: number | undefined; ; await sleep(RETRY_MILLISECONDS)) {
      this.signal.throwIfAborted();
      try {
        return await work();
      } catch (error) {
        if (isFinal(error)) throw error;
        if (isLasting(error)) throw refused('The server refuses the seeding', error);
        since ??= performance.now();
        const limit = Math.min(
          this.timeout,
          error instanceof Doubt ? error.milliseconds : Infinity,
        );
        if (performance.now() - since >= limit)
          throw timedOut(this.log.options.domain, this.timeout, error);
      }
    }
  }
}

/** Seeds the log if that is wanted and due, or has begun. Throws for other data that are no replica's. */
export async function seedIfDue(
  env: Env,
  log: Log,
  options: { seed?: boolean; timeout: number; signal?: unknown },
): Promise<void> {
  const ledger = env.databases().includes(REPLICA_DATABASE) ? new Ledger(env) : undefined;
  const [begun, isDue] = env.read(
    (txn) => [ledger?.seed(txn), !ledger?.checkpoint(txn) && hasData(env, txn)] as const,
  );
  // A folder without records has nothing to seed, but its program would still count on the index.
  if (options.seed && !ledger && !isDue) checkNoUniqueIndex(env);
  if (!begun && !isDue) return;
  if (!begun && !options.seed) throw notAReplica();
  const controller = new AbortController();
  const stopWatching = whenAborted(options.signal, (error) => controller.abort(error));
  try {
    const seeding = new Seeding(env, log, options.timeout, controller.signal);
    const seed = begun ?? (await seeding.begin());
    if (seed) await seeding.complete(seed);
  } finally {
    stopWatching?.();
  }
}
