// The write callbacks that are running now. Within one, `db.get`, `db.put` and their kin use its
// transaction.
import type { TxnResult } from '../../views/memory/lifetime.js';
import type { EnvState } from '../state/env-state.js';
import { JoinedWrites } from '../state/joined-writes.js';
import { checkNotAsync, type TxnState } from '../state/txn-state.js';

interface Frame {
  readonly txn: TxnState;
  readonly outer: Frame | undefined;
}

let innermost: Frame | undefined;

export function runCallback<T>(txn: TxnState, callback: () => TxnResult<T>): T {
  const outer = innermost;
  innermost = { txn, outer };
  try {
    return checkNotAsync<T>(callback());
  } finally {
    innermost = outer;
  }
}

/** The transaction of the innermost callback on this env. */
export function callbackTxnOf(env: EnvState): TxnState | undefined {
  let frame = innermost;
  while (frame !== undefined && frame.txn.env !== env) frame = frame.outer;
  return frame?.txn;
}

/** Resolves once the outermost commit is durable, and rejects if any level rolls back. */
export function afterCommit<T>(txn: TxnState, result: T): Promise<T> {
  return (txn.joined ??= new JoinedWrites()).add(result);
}
