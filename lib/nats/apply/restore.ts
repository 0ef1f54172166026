// Puts a snapshot's data in place of a replica's. It is one transaction, so that handles and
// readers go on, and a kill leaves the replica as it was.
import { setImmediate } from 'node:timers/promises';
import { type Env, open, type WriteTxn } from '../../index.js';
import { applying, ReplicaMark, replicaMarkOf, vouchForReplica } from '../../store/for-replicas.js';
import type { LogApplier } from './applier.js';
import { checkNoUnloggedData } from './folder.js';
import { Ledger, RAW, type RawDatabase } from './ledger.js';

export const MAX_DBS = 4096;
/** Between turns of the event loop. */
const ENTRIES_PER_STEP = 2000;

export async function withSnapshot<T>(
  file: string,
  work: (env: Env) => T | Promise<T>,
): Promise<T> {
  const env = open(file, { readOnly: true, noLock: true, noSubdir: true, maxDbs: MAX_DBS });
  try {
    return await work(env);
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

/** @param catchUp Brings the source to the folder's position, which no other process can move meanwhile. */
export async function restore(
  applier: LogApplier,
  source: Env,
  signal: AbortSignal,
  catchUp?: (position: number) => Promise<void>,
): Promise<void> {
  const ledger = new Ledger(source);
  const txn = applier.env.beginWrite();
  try {
    // Another process may have got further in this folder.
    const stored = applier.ledger.checkpoint(txn) ?? applier.checkpoint;
    await catchUp?.(stored.position);
    const next = source.read((from) => ledger.checkpoint(from));
    const isIntact = replicaMarkOf(txn) === ReplicaMark.Intact;
    if (!next || next.position < stored.position + (isIntact ? 1 : 0)) {
      applier.checkpoint = stored;
      return;
    }
    if (!isIntact)
      checkNoUnloggedData(
        applier.env,
        txn,
        source.read((from) => ledger.names(from)),
      );
    const work = steps(applier, txn, source, ledger);
    while (!applying(txn, () => work.next()).done) await setImmediate(undefined, { signal });
    vouchForReplica(txn, next.position);
    txn.commit();
    applier.checkpoint = next;
  } finally {
    txn[Symbol.dispose]();
  }
}
