// What a replica records beside its data, in the same transactions.
// docs/internals/replicas.md describes its bytes.
import { Buffer } from 'node:buffer';
import { LmviewError } from '../../errors.js';
import {
  codec,
  type Codecs,
  type Database,
  type Env,
  type ReadTxn,
  type WriteTxn,
} from '../../index.js';
import { REPLICA_DATABASE, vouchForReplica } from '../../store/for-replicas.js';
import { ID_SIZE, type Outcome, timeOfId } from '../log/message.js';

export type RawDatabase = Database<Codecs['bytes'], Codecs['bytes']>;

export const RAW = { key: codec.bytes, value: codec.bytes };

const VERSION = 1;
const CHECKPOINT_KEY = 'place';
const SEED_KEY = 'seed';
const [FLAGS_PREFIX, OUTCOME_PREFIX] = ['d', 'i'];
/** Longer than a write is tried for. */
export const MEMORY_MILLISECONDS = 5 * 60_000;

export interface Checkpoint {
  readonly stream: string;
  /** The sequence number of the last message applied. */
  readonly position: number;
  /** The latest of the servers' times so far. */
  readonly time: number;
  /** The ids of the log's first batch, which tell it from any other, and of the last applied. In hex. */
  readonly firstId: string;
  readonly lastId: string;
}

/** The first and the last id of a log that has had no batch. */
export const NO_ID = '00'.repeat(ID_SIZE);

/** A seeding that has begun. */
export interface Seed {
  readonly id: Buffer;
  readonly stream: string;
}

export function startOf(stream: string): Checkpoint {
  return { stream, position: 0, time: 0, firstId: NO_ID, lastId: NO_ID };
}

function outcomeKey(id: Buffer): Buffer {
  const key = Buffer.allocUnsafe(1 + id.length);
  key[0] = OUTCOME_PREFIX.charCodeAt(0);
  key.set(id, 1);
  return key;
}

export class Ledger {
  readonly db: RawDatabase;

  constructor(env: Env) {
    this.db = env.database(REPLICA_DATABASE, RAW);
  }

  checkpoint(txn: ReadTxn): Checkpoint | undefined {
    const bytes = txn.get(this.db, CHECKPOINT_KEY)?.copy();
    if (!bytes) return undefined;
    if (bytes[0] !== VERSION)
      throw new LmviewError(
        'ERR_LOG_FORMAT',
        `The replica's position has format ${bytes[0]}, which needs a later release of lmview.`,
      );
    const [position, time] = [1, 9].map((at) => Number(bytes.readBigUInt64LE(at)));
    return {
      position,
      time,
      firstId: bytes.toString('hex', 17, 33),
      lastId: bytes.toString('hex', 33, 49),
      stream: bytes.toString('utf8', 49),
    };
  }

  /** It vouches for the data, and forgets the outcomes that are then too old to count. */
  setCheckpoint(txn: WriteTxn, { stream, position, time, firstId, lastId }: Checkpoint): void {
    const head = Buffer.alloc(17, VERSION);
    head.writeBigUInt64LE(BigInt(time), head.writeBigUInt64LE(BigInt(position), 1));
    txn.put(
      this.db,
      CHECKPOINT_KEY,
      Buffer.concat([head, Buffer.from(firstId + lastId, 'hex'), Buffer.from(stream)]),
    );
    const horizon = Buffer.alloc(6);
    horizon.writeUIntBE(Math.max(0, time - MEMORY_MILLISECONDS), 0, 6);
    txn.deleteMany(this.db, { gte: OUTCOME_PREFIX, lt: outcomeKey(horizon) });
    vouchForReplica(txn, position);
  }

  seed(txn: ReadTxn): Seed | undefined {
    const bytes = txn.get(this.db, SEED_KEY)?.copy();
    return bytes && { id: bytes.subarray(0, ID_SIZE), stream: bytes.toString('utf8', ID_SIZE) };
  }

  setSeed(txn: WriteTxn, seed: Seed | undefined): void {
    if (seed) txn.put(this.db, SEED_KEY, Buffer.concat([seed.id, Buffer.from(seed.stream)]));
    else txn.delete(this.db, SEED_KEY);
  }

  /** Those with which the log first named a database. */
  flags(txn: ReadTxn, name: string): number | undefined {
    return txn.get(this.db, FLAGS_PREFIX + name)?.getUint8(0);
  }

  setFlags(txn: WriteTxn, name: string, flags: number): void {
    txn.put(this.db, FLAGS_PREFIX + name, Buffer.of(flags));
  }

  /** The databases that the log has named. */
  names(txn: ReadTxn): string[] {
    return Array.from(txn.keys(this.db, { prefix: FLAGS_PREFIX }), (key) =>
      key.subarray(1).toString(),
    );
  }

  /** @param time Old ones do not count, whether or not this replica has forgotten them yet. */
  outcome(txn: ReadTxn, id: Buffer, time = 0): Outcome | undefined {
    const bytes =
      timeOfId(id) < time - MEMORY_MILLISECONDS
        ? undefined
        : txn.get(this.db, outcomeKey(id))?.copy();
    return bytes && { position: Number(bytes.readBigUInt64LE()), verdict: bytes[8] };
  }

  setOutcome(txn: WriteTxn, id: Buffer, { position, verdict }: Outcome): void {
    const bytes = Buffer.allocUnsafe(9);
    bytes[bytes.writeBigUInt64LE(BigInt(position))] = verdict;
    txn.put(this.db, outcomeKey(id), bytes);
  }
}
