// A replica's own file. What a batch does there must follow from the log alone.
import { codeOf, LmviewError } from '../../errors.js';
import type { Env, ReadTxn, WriteTxn } from '../../index.js';
import {
  applying,
  becomeReplica,
  DATABASE_FLAGS,
  dbStateOf,
  dropIndexNow,
  fromBits,
  ReplicaMark,
  replicaMarkOf,
  SpanPutter,
  vouchForReplica,
} from '../../store/for-replicas.js';
import { mismatch } from '../log/refusals.js';
import { checkNoUnloggedData, hasData, notAReplica } from './folder.js';
import { Ledger, NO_ID, type Checkpoint, RAW, type RawDatabase, startOf } from './ledger.js';
import {
  everyStep,
  Kind,
  type Message,
  type Outcome,
  type Target,
  Verdict,
} from '../log/message.js';

export interface Delivery {
  readonly position: number;
  /** The server's, in milliseconds. */
  readonly time: number;
  readonly message: Message;
}

/** What a database's flags refuse, and so on every replica alike. */
const REFUSED_BY_FLAGS = [
  'ERR_INVALID_KEY',
  'ERR_INVALID_VALUE',
  'MDB_BAD_VALSIZE',
  'MDB_INCOMPATIBLE',
];
/** What only this replica's indexes refuse. */
const REFUSED_BY_INDEX = [
  'ERR_MALFORMED_MESSAGE',
  'ERR_MALFORMED_VALUE',
  'ERR_UNIQUE_VIOLATION',
  'ERR_INDEX_STALE',
];

export function changedByOthers(advice: string): LmviewError {
  return new LmviewError(
    'ERR_LOG_MISMATCH',
    `Another program has written to the replica's folder, so its data may differ from the log's. ${advice}`,
  );
}

/** For a replica that is running. In a rolling upgrade, an older release may follow the log beside it. */
export function checkIntact(txn: ReadTxn): void {
  if (replicaMarkOf(txn) === ReplicaMark.Intact || replicaMarkOf(txn) === ReplicaMark.Followed)
    return;
  throw changedByOthers('Open the replica again, and it restores itself.');
}

export class LogApplier {
  readonly ledger: Ledger;
  /** As of the last commit. */
  checkpoint: Checkpoint;
  /** Whether the folder had followed no log when it was opened. */
  readonly isNew: boolean;
  private readonly handles = new Map<string, RawDatabase>();

  constructor(
    readonly env: Env,
    stream: string,
  ) {
    this.ledger = new Ledger(env);
    const stored = env.read((txn) => this.ledger.checkpoint(txn));
    this.isNew = stored === undefined;
    this.checkpoint = stored ?? startOf(stream);
    if (this.checkpoint.stream !== stream)
      throw mismatch(`The folder is a replica of the stream "${this.checkpoint.stream}".`);
    becomeReplica(this.ledger.db);
  }

  /** Marks the folder as a replica's. False if another program has committed to it since it last was. */
  async claim(): Promise<boolean> {
    if (this.env.read(replicaMarkOf) === ReplicaMark.Intact) return true;
    return this.env.write((txn) => {
      const stored = this.ledger.checkpoint(txn);
      if (!stored && hasData(this.env, txn)) throw notAReplica();
      if (
        stored &&
        (replicaMarkOf(txn) === ReplicaMark.Changed || replicaMarkOf(txn) === ReplicaMark.Followed)
      )
        return false;
      vouchForReplica(txn, stored?.position ?? 0);
      return true;
    });
  }

  /** Claims the folder although an older release has followed the log in it. False if that is not its case. */
  claimFromOlder(): Promise<boolean> {
    return this.env.write((txn) => {
      if (replicaMarkOf(txn) !== ReplicaMark.Followed) return false;
      checkNoUnloggedData(this.env, txn, this.ledger.names(txn));
      vouchForReplica(txn, this.ledger.checkpoint(txn)?.position ?? 0);
      return true;
    });
  }

  /** Applies messages that follow one another, in one transaction. Gives each one's outcome. */
  async apply(deliveries: readonly Delivery[]): Promise<(Outcome | undefined)[]> {
    const { ledger } = this;
    const [checkpoint, outcomes] = await this.env.write((txn) =>
      applying(txn, () => {
        checkIntact(txn);
        // Another process may follow the log in this folder too.
        const stored = ledger.checkpoint(txn) ?? this.checkpoint;
        let { position, time, firstId } = stored;
        const known = new Map<string, number>();
        const results = deliveries.map((delivery) => {
          const { id } = delivery.message;
          if (delivery.position <= position) return ledger.outcome(txn, id);
          if (delivery.position !== ++position)
            throw mismatch('The folder has changed under its replica.');
          time = Math.max(time, delivery.time);
          if (delivery.message.isForeign) return undefined;
          if (firstId === NO_ID) firstId = id.toString('hex');
          // JetStream drops doubles, but forgets them when it is trimmed and restarted.
          const earlier = ledger.outcome(txn, id, time);
          const outcome = earlier ?? {
            position,
            verdict: this.applyOne(txn, delivery.message, known),
          };
          if (!earlier) ledger.setOutcome(txn, id, outcome);
          return outcome;
        });
        // Renew the stamp, or an older release's commit would hide all that come after it.
        if (replicaMarkOf(txn) === ReplicaMark.Followed) vouchForReplica(txn, position);
        if (position === stored.position) return [stored, results] as const;
        const next = {
          ...stored,
          position,
          time,
          firstId,
          lastId: deliveries[deliveries.length - 1].message.id.toString('hex'),
        };
        ledger.setCheckpoint(txn, next);
        return [next, results] as const;
      }),
    );
    this.checkpoint = checkpoint;
    return outcomes;
  }

  /** One that this replica's program has opened with other flags is still empty, and gives way. */
  open(txn: WriteTxn, { name, flags }: Target): RawDatabase {
    let db = this.handles.get(name);
    if (db && !dbStateOf(db).slot.retired && dbStateOf(db).slot.bits === flags) return db;
    const options = { ...RAW, ...fromBits(DATABASE_FLAGS, flags) };
    try {
      db = this.env.database(name, options);
    } catch (error) {
      if (codeOf(error) !== 'MDB_INCOMPATIBLE') throw error;
      txn.drop(this.env.database(name));
      db = this.env.database(name, options);
    }
    this.handles.set(name, db);
    return db;
  }

  /** A write must not depend on this replica's indexes, so those that refuse one go. */
  despiteIndexes(txn: WriteTxn, db: RawDatabase, error: unknown): void {
    const indexes = REFUSED_BY_INDEX.includes(codeOf(error) ?? '') ? db.indexes() : [];
    if (indexes.length === 0) throw error;
    for (const { name } of indexes) dropIndexNow(txn, db, name);
    process.emitWarning(
      `The replica has dropped the indexes of "${db.name}", which refused a record of the log: ${(error as Error).message}`,
      { code: 'ERR_INDEX_NOT_FOUND' },
    );
  }

  /** @param known The log's flags for databases, as far as they have been read in this transaction. */
  private applyOne(txn: WriteTxn, message: Message, known: Map<string, number>): Verdict {
    for (const { name, flags } of message.targets) {
      if (!known.has(name)) {
        const logged = this.ledger.flags(txn, name);
        if (logged === undefined) {
          this.ledger.setFlags(txn, name, flags);
          // Whatever it holds is not the log's.
          txn.clear(this.open(txn, { name, flags }));
        }
        known.set(name, logged ?? flags);
      }
      if (known.get(name) !== flags) return Verdict.Unfit;
    }
    const dbs = message.targets.map((target) => this.open(txn, target));
    if (message.targets.every(({ flags }) => flags === 0)) return this.run(txn, message, dbs);
    try {
      return txn.nested((child) => this.run(child, message, dbs));
    } catch (error) {
      if (REFUSED_BY_FLAGS.includes(codeOf(error) ?? '')) return Verdict.Unfit;
      throw error;
    }
  }

  private run(txn: WriteTxn, message: Message, dbs: readonly RawDatabase[]): Verdict {
    const { bytes } = message;
    const holds = (
      kind: Kind,
      target: number,
      keyAt: number,
      valueAt: number,
      end: number,
    ): boolean => {
      if (kind < Kind.ExpectValue) return true;
      const [db, key, value] = [
        dbs[target],
        bytes.subarray(keyAt, valueAt),
        bytes.subarray(valueAt, end),
      ];
      if (kind === Kind.ExpectNone) return !txn.has(db, key);
      return db.flags.dupSort
        ? txn.cursor(db).findDup(key, value) !== undefined
        : txn.get(db, key)?.equals(value) === true;
    };
    if (message.hasExpectations && !everyStep(message, holds)) return Verdict.Conflict;
    const mend = (db: RawDatabase, error: unknown): void => this.despiteIndexes(txn, db, error);
    const puts = new SpanPutter(txn, bytes, mend);
    const remove = (db: RawDatabase, key: Buffer, value: Buffer | undefined): void => {
      try {
        txn.delete(db, key, value);
      } catch (error) {
        mend(db, error);
        remove(db, key, value);
      }
    };
    everyStep(message, (kind, target, keyAt, valueAt, end) => {
      if (kind === Kind.Put) puts.add(dbs[target], keyAt, valueAt, end);
      else if (kind < Kind.ExpectValue) {
        puts.flush();
        const value = kind === Kind.Delete ? undefined : bytes.subarray(valueAt, end);
        remove(dbs[target], bytes.subarray(keyAt, valueAt), value);
      }
      return true;
    });
    puts.flush();
    return Verdict.Applied;
  }
}
