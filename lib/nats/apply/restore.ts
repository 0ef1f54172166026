// Puts a snapshot's data in place of a replica's. It is one transaction, so that handles and
// readers go on, and a kill leaves the replica as it was.
import { setImmediate } from 'node:timers/promises';
import { type Env, open, type WriteTxn } from '../../index.js';
import { applying, ReplicaMark, replicaMarkOf, vouchForReplica } from '../../store/for-replicas.js';
import type { LogApplier } from './applier.js';
import { Ledger, type Checkpoint, RAW, type RawDatabase } from './ledger.js';

export const MAX_DBS = 4096;
/** Between turns of the event loop. */
const ENTRIES_PER_STEP = 2000;

export async function withSnapshot<T>(
  file: string,
  work: (env: Env, ledger: Ledger, checkpoint: Checkpoint | undefined) => T | Promise<T>,
): Promise<T> {
  const env = open(file, { readOnly: true, noLock: true, noSubdir: true, maxDbs: MAX_DBS });
  try {
    const ledger = new Ledger(env);
    return await work(
      env,
      ledger,
      env.read((txn) => ledger.checkpoint(txn)),
    );
  } finally {
    await env.close();
  }
}

function* steps(applier: LogApplier, txn: WriteTxn, source: Env, ledger: Ledger): Generator<void> {
  // Closing its env ends it.
  const snapshot = source.beginRead();
  const pairs = ledger
    .names(snapshot)
    .map((name): RawDatabase[] => [
      source.database(name, RAW),
      applier.open(txn, { name, flags: ledger.flags(snapshot, name) ?? 0 }),
    ]);
  let count = 0;
  for (const [from, to] of [...pairs, [ledger.db, applier.ledger.db]]) {
    txn.clear(to);
    const flags = to.flags.dupSort ? undefined : { append: true };
    for (const { key, value } of snapshot.range(from)) {
      try {
        txn.put(to, key, value, flags);
      } catch (error) {
        applier.despiteIndexes(txn, to, error);
        txn.put(to, key, value, flags);
      }
      if (++count % ENTRIES_PER_STEP === 0) yield;
    }
  }
}

export function restore(applier: LogApplier, file: string, signal: AbortSignal): Promise<void> {
  return withSnapshot(file, async (source, ledger, checkpoint) => {
    const txn = applier.env.beginWrite();
    try {
      // Another process may have got further in this folder.
      const stored = applier.ledger.checkpoint(txn) ?? applier.checkpoint;
      const isIntact = replicaMarkOf(txn) === ReplicaMark.Intact;
      const next =
        checkpoint && (checkpoint.position > stored.position || !isIntact) ? checkpoint : stored;
      const work = next === stored ? [].values() : steps(applier, txn, source, ledger);
      while (!applying(txn, () => work.next()).done) await setImmediate(undefined, { signal });
      if (next !== stored) vouchForReplica(txn, next.position);
      txn.commit();
      applier.checkpoint = next;
    } finally {
      txn[Symbol.dispose]();
    }
  });
}
