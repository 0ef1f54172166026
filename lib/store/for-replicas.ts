// What a replica needs of the store, and programs are not promised.
import { native } from '../native.js';
import { Bytes } from '../views/bytes.js';
import { ownedRegion } from '../views/memory/scope.js';
import { dbStateOf } from './database.js';
import { txnStateOf } from './read-txn.js';
import { enterCatalogWrite, put } from './write/put-delete.js';
import type { WriteTxn } from './write-txn.js';

export { dbStateOf };
export { spillEarly } from './for-cli.js';
export { REPLICA_DATABASE } from './state/env-state.js';
export { DATABASE_FLAGS, fromBits } from './state/flags.js';
export { checkNotAsync } from './state/txn-state.js';
export { asArray, duplicateToDelete } from './write/put-delete.js';

/** Lets `work` change a replica's data. */
export function applying<T>(txn: WriteTxn, work: () => T): T {
  const { env } = txnStateOf(txn);
  env.applying = true;
  try {
    return work();
  } finally {
    env.applying = false;
  }
}

/** Gives a `put` of two spans of these bytes, which saves making an array of each. */
export function putterOf(
  txn: WriteTxn,
  bytes: Buffer,
): (db: object, keyAt: number, valueAt: number, end: number) => void {
  const [state, region] = [txnStateOf(txn), ownedRegion(bytes)];
  return (db, keyAt, valueAt, end) =>
    void put(
      state,
      dbStateOf(db),
      Bytes.over(region, keyAt, valueAt),
      Bytes.over(region, valueAt, end),
      0,
    );
}

export function dropIndexNow(txn: WriteTxn, db: object, name: string): void {
  enterCatalogWrite(txnStateOf(txn), dbStateOf(db));
  native.dropIndex(Buffer.from(name));
}
