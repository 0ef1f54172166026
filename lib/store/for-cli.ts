// The parts of the store that the command line needs. They are not public API.
import { native } from '../native/addon.js';
import { dbStateOf } from './database.js';
import { type ReadTxn, txnStateOf } from './read-txn.js';
import { enterWrite } from './write/put-delete.js';
import type { WriteTxn } from './write-txn.js';

/** Empty if it has none. */
export function getSchema(txn: ReadTxn, db: object): Buffer {
  txnStateOf(txn).enter(dbStateOf(db));
  return native.getSchema();
}

export function setSchema(txn: WriteTxn, db: object, schema: Uint8Array): void {
  enterWrite(txnStateOf(txn), dbStateOf(db));
  native.setSchema(schema);
}
