// What a folder holds before it is a replica's.
import { LmviewError } from '../../errors.js';
import type { Env, ReadTxn } from '../../index.js';
import { REPLICA_DATABASE } from '../../store/for-replicas.js';
import { RAW, type RawDatabase } from './ledger.js';

export const namedDatabases = (env: Env): RawDatabase[] =>
  env
    .databases()
    .filter((name) => name !== REPLICA_DATABASE)
    .map((name) => env.database(name, RAW));

export const hasEntries = (txn: ReadTxn, db: RawDatabase): boolean =>
  txn.cursor(db).first() !== undefined;

export function hasData(env: Env, txn: ReadTxn): boolean {
  return [env.database(null, RAW), ...namedDatabases(env)].some((db) => hasEntries(txn, db));
}

export function notAReplica(): LmviewError {
  return new LmviewError(
    'ERR_LOG_MISMATCH',
    "The folder has data, and is not a replica's. Use a new one, or pass `seed: true` to start a new log from these data.",
  );
}
