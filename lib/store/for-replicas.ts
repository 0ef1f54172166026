// The parts of the store that a replica needs. They are not public API.
import { LogRole, native, Reg, registers, ReplicaMark } from '../native/addon.js';
import { dbStateOf } from './database.js';
import { namingKey } from './read/record-errors.js';
import type { DbState } from './state/db-state.js';
import { type ReadTxn, txnStateOf } from './read-txn.js';
import { enterWrite } from './write/put-delete.js';
import type { WriteTxn } from './write-txn.js';

export { dbStateOf, ReplicaMark };
export { REPLICA_DATABASE } from './state/env-state.js';
export { DATABASE_FLAGS, fromBits } from './state/flags.js';
export { decodeStored, getStored } from './read/lookups.js';
export { type DbState, type ReplicaHooks, replicaHooks } from './state/db-state.js';
export type { ChangesOrFunction } from './types/updates.js';
export { Update } from './write/update.js';
export { checkNotAsync, inRead, type TxnState } from './state/txn-state.js';
export { asArray, duplicateToDelete } from './write/put-delete.js';

/** From now on, the env of this database refuses writes but those within `applying`. */
export function becomeReplica(db: object): void {
  const { env } = dbStateOf(db);
  env.isReplica = true;
  native.setLogRole(env.handle, LogRole.Follows);
}

/** Lets `work` change a replica's data. */
export function applying<T>(txn: WriteTxn, work: () => T): T {
  const { env } = txnStateOf(txn);
  native.setLogRole(env.handle, LogRole.Applies);
  try {
    return work();
  } finally {
    native.setLogRole(env.handle, env.isReplica ? LogRole.Follows : LogRole.None);
  }
}

export function replicaMarkOf(txn: ReadTxn): ReplicaMark {
  txnStateOf(txn).select();
  return native.replicaMark();
}

/** Declares that the data are the log's, up to this position. Other Envs can then no longer write them. */
export function vouchForReplica(txn: WriteTxn, position: number): void {
  const state = txnStateOf(txn);
  state.select();
  state.version++;
  native.vouchForReplica(position);
}

const MAX_SPANS = 1024;
const offsets = new Int32Array(3 * MAX_SPANS);

/** Gathers puts whose keys and values lie in one buffer, for one native call. Only one may have any at a time. */
export class SpanPutter<Db extends object> {
  private db: Db | undefined = undefined;
  private state: DbState | undefined = undefined;
  private count = 0;

  /** @param mend Throws, or removes the cause of a put's error. That put is then tried again. */
  constructor(
    private readonly txn: WriteTxn,
    private readonly bytes: Buffer,
    private readonly mend: (db: Db, error: unknown) => void,
  ) {}

  add(db: Db, keyAt: number, valueAt: number, end: number): void {
    if (db !== this.db || this.count === MAX_SPANS) {
      this.flush();
      this.db = db;
      this.state = dbStateOf(db);
    }
    const { key, value } = this.state as DbState;
    key.checkSize(valueAt - keyAt);
    value.checkSize(end - valueAt);
    const at = 3 * this.count++;
    offsets[at] = keyAt;
    offsets[at + 1] = valueAt;
    offsets[at + 2] = end;
  }

  flush(): void {
    const { count, state } = this;
    this.count = 0;
    for (let from = 0; state && from < count;) {
      enterWrite(txnStateOf(this.txn), state);
      registers[Reg.Count] = from;
      try {
        return native.putSpans(this.bytes, offsets, count);
      } catch (error) {
        from = registers[Reg.Count];
        this.mend(this.db as Db, namingKey(error, state));
      }
    }
  }
}

export function dropIndexNow(txn: WriteTxn, db: object, name: string): void {
  enterWrite(txnStateOf(txn), dbStateOf(db));
  native.dropIndex(Buffer.from(name));
}
