// Ending write transactions.
import { LmviewError } from '../../errors.js';
import { native, Reg, registers } from '../../native/addon.js';
import { type Failure, JoinedWrites } from '../state/joined-writes.js';
import type { TxnState } from '../state/txn-state.js';

export function endNative(handle: number, commit: boolean): void {
  registers[Reg.Handle] = handle;
  if (commit) native.commit();
  else native.abort();
}

/** For a transaction that is aborted with no error. */
export const ABORTED: Failure = {
  get error(): LmviewError {
    return new LmviewError('ERR_TXN_ENDED', 'The transaction was aborted, and this write with it.');
  },
};

/** Rolls back a transaction of any depth, with its children. */
export function rollBack(txn: TxnState, failure: Failure): void {
  txn.expire();
  if (txn.child) rollBack(txn.child, failure);
  endNative(txn.handle, false);
  txn.joined?.settle(failure);
}

/** The transaction has ended even if this throws. */
export function commit(txn: TxnState, parent?: TxnState): void {
  txn.expire();
  try {
    endNative(txn.handle, true);
  } catch (error) {
    txn.joined?.settle({ error });
    throw error;
  }
  if (!txn.joined) return;
  if (parent) (parent.joined ??= new JoinedWrites()).adopt(txn.joined);
  else txn.joined.settle(undefined);
}
