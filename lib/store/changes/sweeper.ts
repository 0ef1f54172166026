// Deletes the records that have expired, and trims the change logs that no write has trimmed. Every
// writable env has one, since any process may have made an index that expires.
import { codeOf, messageOf, show } from '../../errors.js';
import { Chore, native, type NativeChore } from '../../native/addon.js';
import { decodeName } from '../../util/names.js';
import { setTimer } from '../../util/timers.js';
import { getStored } from '../read/lookups.js';
import { type DbState, describeDatabase, replicaHooks } from '../state/db-state.js';
import { type EnvState, Stage } from '../state/env-state.js';
import { inRead, type TxnState } from '../state/txn-state.js';
import { enterWrite, remove } from '../write/put-delete.js';
import { STEP_MILLISECONDS, type WriteScheduler } from '../write/scheduler.js';

const REST_MILLISECONDS = 500;
const KEYS_PER_CALL = 256;

/** Keeps a sweeper for as long as its env. The timer does not, or no dropped env would be closed. */
const sweepers = new WeakMap<EnvState, Sweeper>();

function dueKeys(txn: TxnState, db: DbState, index: string, now: number): Buffer[] {
  txn.enter(db);
  const list = native.dueKeys(Buffer.from(index), now, KEYS_PER_CALL);
  const keys: Buffer[] = [];
  for (let at = 0; at < list.length;) {
    const start = at + 4;
    keys.push(list.subarray(start, (at = start + list.readUInt32LE(at))));
  }
  return keys;
}

/**
 * It finds and deletes in one transaction, so no record can be renewed in between. True if its time
 * has run out first.
 */
function deleteDue(txn: TxnState, db: DbState, index: string): boolean {
  const [now, deadline] = [Date.now(), native.now() + STEP_MILLISECONDS];
  for (let keys; (keys = dueKeys(txn, db, index, now)).length > 0;) {
    for (const key of keys) {
      remove(txn, db, key, undefined);
      if (native.now() >= deadline) return true;
    }
  }
  return false;
}

/** Sends one batch of deletes to a replica's log. True if that has left some which were due. */
async function sendDue(db: DbState, index: string): Promise<boolean> {
  const hooks = replicaHooks.get(db.env);
  if (!hooks) return false;
  const now = Date.now();
  function* entriesIn(txn: TxnState): Generator<[Buffer, Buffer]> {
    for (const key of dueKeys(txn, db, index, now)) yield [key, getStored(txn, db, key) as Buffer];
  }
  const hasSent = await inRead(db.env, (txn) => hooks.expire(db, entriesIn(txn)));
  return hasSent && inRead(db.env, (txn) => dueKeys(txn, db, index, now)).length > 0;
}

class Sweeper {
  /** The id of a commit that has left nothing in the file to sweep. */
  private idleAt: number | undefined = undefined;
  private readonly warnings = new Set<string>();

  constructor(
    readonly env: EnvState,
    private readonly scheduler: WriteScheduler,
    private readonly open: (name: string | null) => DbState,
  ) {}

  /**
   * Takes one step of each chore, and tells whether records are still overdue. What has fallen due
   * meanwhile waits for the rest to end, or a steady stream would keep it committing without a pause.
   */
  async sweep(): Promise<boolean> {
    let isBehind = false;
    for (const chore of this.chores()) {
      const name = chore.database.length > 0 ? decodeName(chore.database) : null;
      try {
        isBehind =
          (await this.scheduler.betweenWrites(() => this.perform(chore, name))) || isBehind;
      } catch (error) {
        if (this.env.stage !== Stage.Open) break;
        // The database was dropped after the chores were listed.
        if (codeOf(error) === 'MDB_NOTFOUND') continue;
        this.warn(chore, name, codeOf(error), `has failed. ${messageOf(error)}`);
      }
    }
    return isBehind;
  }

  private chores(): NativeChore[] {
    try {
      const id = native.lastCommitId(this.env.handle);
      const chores = id === this.idleAt ? [] : native.listChores(this.env.handle, Date.now());
      if (chores.length === 0) this.idleAt = id;
      return chores;
    } catch {
      // What keeps it from reading, such as a full reader table, also meets the program's own calls.
      return [];
    }
  }

  private async perform(item: NativeChore, name: string | null): Promise<boolean> {
    const { chore, index, isOfReplica } = item;
    this.env.checkNotClosing();
    if (chore === Chore.WarnOfStale)
      this.warn(
        item,
        name,
        'ERR_INDEX_STALE',
        'has stopped, since that is stale. createIndex() rebuilds it.',
      );
    if (chore === Chore.WarnOfUnit)
      this.warn(
        item,
        name,
        'ERR_INVALID_OPTION',
        "passes over numbers. Give it unit: 's' or 'ms'.",
      );
    if (chore !== Chore.Expire && chore !== Chore.Trim) return false;
    const db = this.open(name);
    if (chore === Chore.Expire)
      return isOfReplica
        ? sendDue(db, index)
        : this.scheduler.enqueue((txn) => deleteDue(txn, db, index));
    await this.scheduler.enqueue((txn) => {
      enterWrite(txn, db);
      native.trimChanges();
    });
    return false;
  }

  /** Once for each cause. */
  private warn(
    { index }: NativeChore,
    name: string | null,
    code: string | undefined,
    fate: string,
  ): void {
    const work = index === '' ? 'Trimming the change log' : `Expiry by the index ${show(index)}`;
    const subject = `${work} of ${describeDatabase(name)}`;
    if (this.warnings.has(subject + code)) return;
    this.warnings.add(subject + code);
    process.emitWarning(`${subject} ${fate}`, { type: 'LmviewWarning', code });
  }
}

/** A timer comes before each step, so that even a long sweep keeps no process alive. */
function schedule(reference: WeakRef<Sweeper>, delay: number): void {
  setTimer(() => {
    const sweeper = reference.deref();
    if (sweeper?.env.stage !== Stage.Open) return;
    void sweeper.sweep().then((goesOn) => schedule(reference, goesOn ? 0 : REST_MILLISECONDS));
  }, delay).unref();
}

/** @param open Gives a database with its keys and values as bytes. */
export function startSweeper(
  env: EnvState,
  scheduler: WriteScheduler,
  open: (name: string | null) => DbState,
): void {
  const sweeper = new Sweeper(env, scheduler, open);
  sweepers.set(env, sweeper);
  schedule(new WeakRef(sweeper), REST_MILLISECONDS);
}
