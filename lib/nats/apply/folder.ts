// What a folder holds that has not come from a log.
import { LmviewError, show } from '../../errors.js';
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

/** Entries outside the log's databases have no other copy, so they are neither kept in a replica nor deleted. */
export function checkNoUnloggedData(env: Env, txn: ReadTxn, logged: readonly string[]): void {
  const places = [env.database(null, RAW), ...namedDatabases(env)]
    .filter((db) => !logged.includes(db.name as string) && hasEntries(txn, db))
    .map(({ name }) => (name === null ? 'the root' : show(name)));
  if (places.length === 0) return;
  throw new LmviewError(
    'ERR_LOG_MISMATCH',
    `The replica's folder has data that are not the log's, in ${places.join(', ')}. It is unchanged. ` +
      'Copy out what you need, and use a new folder.',
  );
}

export function notAReplica(): LmviewError {
  return new LmviewError(
    'ERR_LOG_MISMATCH',
    "The folder has data, and is not a replica's. Use a new one, or pass `seed: true` to start a new log from these data.",
  );
}
