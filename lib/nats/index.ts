/// <reference types="node" preserve="true" />
import { invalidThis } from '../errors.js';
import {
  type AnyCodec,
  type Codecs,
  type Database,
  type DatabaseOptions,
  type Env,
  type LmviewError,
  open,
  type OpenOptions,
} from '../index.js';
import {
  anything,
  boolean,
  checkArgument,
  checkFunction,
  integer,
  invalidOption,
  readOptions,
  type Rule,
} from '../util/options.js';
import { checkSignal } from '../util/abort.js';
import { rejecting } from '../util/rejecting.js';
import { type Batch, notReplicated } from './batch.js';
import { ReplicaState } from './replica-state.js';
import { Log } from './log/log.js';
import type { Connection } from './log/peers.js';
import { isReplicated } from './log/message.js';
import { MAX_DBS } from './apply/restore.js';
import { seedIfDue } from './seed.js';
import { cleanTransfers } from './snapshot/transfers.js';
import type { ReplicaTxn } from './transact.js';

export type { Batch, ReplicaTxn };

export interface ReplicaOptions {
  /** From `connect()` of `@nats-io/transport-node`, with its credentials and TLS. It stays yours to close. */
  connection: Connection;
  /** The log's name: letters, digits, `-` and `_`. It is created if it is missing. */
  stream: string;
  /** The JetStream domain that has the log, if that is not the connected server's. So a leaf follows its hub's. */
  domain?: string;
  /** Lets a folder that has data, and is no replica's yet, start a new log with them. Otherwise it does nothing. */
  seed?: boolean;
  /** How many servers keep a log that is created. By default 3 in a cluster, and otherwise 1. */
  copies?: number;
  /** Milliseconds for which a write, or the open, waits for the log. By default 30,000. */
  timeout?: number;
  /** Calls off the open. */
  signal?: AbortSignal;
  /** For lmview's `open`. */
  env?: Omit<OpenOptions, 'readOnly' | 'noSubdir' | 'writeMap' | 'noLock'>;
}

export interface ReplicaStatus {
  state: 'following' | 'restoring' | 'disconnected' | 'stopped' | 'closed';
  /** Of the last batch applied. */
  position: number;
  /** The last position that the log is known to have. */
  head: number;
  lag: number;
  /** Why it has stopped. */
  error?: LmviewError;
}

const connection: Rule = (value) =>
  ['request', 'subscribe', 'isClosed'].every(
    (name) => typeof (Object(value) as Record<string, unknown>)[name] === 'function',
  )
    ? undefined
    : 'a NATS connection';
const streamName: Rule = (value) =>
  typeof value === 'string' && /^[\w-]{1,200}$/.test(value)
    ? undefined
    : 'a name of letters, digits, - and _';
const domainName: Rule = (value) =>
  typeof value === 'string' && /^[^\s.*>]{1,200}$/.test(value)
    ? undefined
    : 'a name without spaces, dots, * and >';
const envOptions: Rule = (value) => {
  const { readOnly, noSubdir, writeMap, noLock } = Object(value) as OpenOptions;
  return typeof value !== 'object' || readOnly || noSubdir || writeMap || noLock
    ? 'options without readOnly, noSubdir, writeMap and noLock'
    : undefined;
};
/** A write is not tried for longer than the log remembers its id. */
const RULES = {
  connection,
  stream: streamName,
  domain: domainName,
  seed: boolean,
  copies: integer(1, 5),
  timeout: integer(1, 100_000),
  signal: anything,
  env: envOptions,
};

/** A file that follows a log. */
export class Replica implements AsyncDisposable {
  readonly #state: ReplicaState;

  /** @internal */
  constructor(state: ReplicaState) {
    this.#state = state;
  }

  static #stateOf(replica: Replica): ReplicaState {
    try {
      return replica.#state;
    } catch {
      throw invalidThis('Replica');
    }
  }

  /** For reads, queries and backups. It refuses writes to the data. */
  get env(): Env {
    return Replica.#stateOf(this).applier.env;
  }

  database<K extends AnyCodec = Codecs['string'], V extends AnyCodec = Codecs['bytes']>(
    name: string,
    options?: DatabaseOptions<K, V>,
  ): Database<K, V> {
    if (typeof name !== 'string' || !isReplicated(name)) throw notReplicated();
    return this.env.database(name, options);
  }

  /** Calls `fill` at once. Resolves with the batch's position, once the log has it and this replica has applied it. */
  write(fill: (batch: Batch) => void): Promise<number> {
    return rejecting(() => {
      checkFunction('The callback', fill);
      return Replica.#stateOf(this).write(fill);
    });
  }

  /**
   * Runs `fn` on a local snapshot, and sends its writes as one batch. If a key that it has read has
   * changed by then, the batch is void, and `fn` runs again. Its writes never take effect twice.
   *
   * @param options After `timeout`, by default the replica's, a conflict rejects with `ERR_CONFLICT`.
   * `signal` stops it from running again.
   */
  transact<T>(
    fn: (txn: ReplicaTxn) => T,
    options?: { timeout?: number; signal?: AbortSignal },
  ): Promise<{ result: T; position: number }> {
    return rejecting(() => {
      const state = Replica.#stateOf(this);
      checkFunction('The callback', fn);
      const { timeout, signal } = readOptions(options, {
        timeout: RULES.timeout,
        signal: anything,
      });
      return state.transact(fn, timeout, checkSignal(signal));
    });
  }

  /** Resolves once this replica has applied the log up to a position. */
  reached(position: number, options?: { signal?: AbortSignal }): Promise<void> {
    return rejecting(() => {
      const state = Replica.#stateOf(this);
      checkArgument('The position', integer(0, Number.MAX_SAFE_INTEGER), position);
      return state.until(
        () => state.applier.checkpoint.position >= position,
        readOptions(options, { signal: anything }).signal,
      );
    });
  }

  status(): ReplicaStatus {
    const { applier, follower, failure, closing } = Replica.#stateOf(this);
    const { position } = applier.checkpoint;
    const head = Math.max(follower.head, position);
    const progress = { position, head, lag: head - position };
    if (closing) return { state: 'closed', ...progress };
    if (failure) return { state: 'stopped', ...progress, error: failure };
    return { state: follower.link === 'connected' ? 'following' : follower.link, ...progress };
  }

  /** Puts a copy of the data in the object store, and with `trim` then purges the log before it. Gives its position. */
  snapshot(options?: { trim?: boolean }): Promise<number> {
    return rejecting(() =>
      Replica.#stateOf(this).snapshot(readOptions(options, { trim: boolean }).trim ?? false),
    );
  }

  /** Lets writes and snapshots that are under way end, and closes the env. */
  close(): Promise<void> {
    return rejecting(() => Replica.#stateOf(this).close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** Opens or creates a replica's folder. Resolves once it has caught up with the log. */
export async function openReplica(path: string | URL, options: ReplicaOptions): Promise<Replica> {
  const checked = readOptions<Partial<ReplicaOptions>>(options, RULES);
  for (const name of ['connection', 'stream'] as const) {
    if (checked[name] === undefined)
      throw invalidOption(name, RULES[name](undefined) as string, undefined);
  }
  const given = checked as ReplicaOptions;
  const log = new Log(given);
  const { timeout = 30_000 } = given;
  // A power cut can then undo the last commit, which the log has too.
  const env = open(path, { noMetaSync: true, maxDbs: MAX_DBS, ...given.env, noSubdir: false });
  let state;
  try {
    await cleanTransfers(env.path);
    await seedIfDue(env, log, { ...given, timeout });
    state = new ReplicaState(env, log, timeout);
    await state.start(given.signal);
    return new Replica(state);
  } catch (error) {
    log.close();
    await (state ?? env).close();
    throw error;
  }
}
