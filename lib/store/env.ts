import { AsyncResource } from 'node:async_hooks';
import type { AnyCodec } from '../codecs/codec.js';
import { codec, type Codecs } from '../codecs/index.js';
import { invalidThis } from '../errors.js';
import { native, Reg, registers } from '../native/addon.js';
import {
  boolean,
  checkArgument,
  checkFunction,
  integer,
  readOptions,
  type Rule,
} from '../util/options.js';
import { rejecting } from '../util/rejecting.js';
import type { lasting, TxnResult, UnlessKnownToBorrow } from '../views/memory/lifetime.js';
import { Catalog, type DatabaseOptions } from './catalog.js';
import { startSweeper } from './changes/sweeper.js';
import { Database } from './database.js';
import { type EnvState, Stage } from './state/env-state.js';
import {
  ENV_FLAGS,
  type EnvFlags,
  fromBits,
  rulesFor,
  RUNTIME_FLAGS,
  type RuntimeFlags,
  toBits,
} from './state/flags.js';
import { fileIdOf, type Location, toAbsolutePath } from './files/location.js';
import { ManualReadTxn, ManualWriteTxn } from './manual-txn.js';
import { ReadTxn, type Stat } from './read-txn.js';
import { type Reader, Readers } from './files/readers.js';
import { backUpToDescriptor, backUpToPath, sync } from './files/tasks.js';
import { checkNotAsync, inRead, TxnState } from './state/txn-state.js';
import { WriteTxn } from './write-txn.js';
import { runCallback } from './write/callbacks.js';
import { WriteScheduler } from './write/scheduler.js';

export interface EnvInfo {
  /** How far the data can grow before the map must. */
  mapSize: number;
  /** The bytes of the file that are in use, free pages included. */
  usedSize: number;
  lastPage: number;
  lastTxnId: number;
  maxReaders: number;
  /** The most slots of the reader table that have been in use at once. */
  readerSlots: number;
  maxDbs: number;
  maxKeySize: number;
}

/** @internal */
export const MAP_SIZE: Rule = integer(16 * 1024, Number.MAX_SAFE_INTEGER);

const ROOT_DBI = 1;

/** An open LMDB environment. After `close()`, its methods throw `ERR_ENV_CLOSED`. */
export class Env implements AsyncDisposable {
  declare readonly [lasting]: Record<never, never>;
  readonly #state: EnvState;
  readonly #location: Location;
  readonly #mode: number;
  readonly #scheduler: WriteScheduler;
  readonly #readers: Readers;
  readonly #catalog: Catalog;
  #closing: Promise<void> | undefined;

  /** @internal */
  constructor(state: EnvState, location: Location, mode: number) {
    this.#state = state;
    this.#location = location;
    this.#mode = mode;
    this.#scheduler = new WriteScheduler(state, fileIdOf(location));
    this.#readers = new Readers(state);
    const catalog = (this.#catalog = new Catalog(state, this.#scheduler));
    // Without a lock, only the program knows when it may write.
    if (state.readOnly || this.flags().noLock) return;
    startSweeper(state, this.#scheduler, (name) =>
      catalog.open(name, { key: codec.bytes, create: false }),
    );
  }

  static #stateOf(env: Env): EnvState {
    try {
      return env.#state;
    } catch {
      throw invalidThis('Env');
    }
  }

  static #open(env: Env): EnvState {
    const state = Env.#stateOf(env);
    state.checkOpen();
    return state;
  }

  /** The absolute path of the folder, or with `noSubdir` of the file. */
  get path(): string {
    Env.#stateOf(this);
    return this.#location.path;
  }

  /**
   * Opens a database; `null` names the root. Creating one is a write that blocks, so do it at
   * start-up. Within a write transaction, it is part of that transaction.
   */
  database<K extends AnyCodec = Codecs['string'], V extends AnyCodec = Codecs['bytes']>(
    name: string | null,
    options?: DatabaseOptions<K, V>,
  ): Database<K, V> {
    Env.#open(this);
    return new Database(this.#catalog.open(name, options), this.#scheduler);
  }

  /** The names of the named databases, in the root's order. Those that hold indexes are left out. */
  databases(): string[] {
    Env.#open(this);
    return this.#catalog.names();
  }

  /** Runs `fn` on the latest snapshot, and gives its result. Its views end when it returns. */
  read<T>(this: UnlessKnownToBorrow<T>, fn: (txn: ReadTxn) => T | TxnResult<T>): T;
  read<T>(fn: (txn: ReadTxn) => TxnResult<T>): T;
  read<T>(fn: (txn: ReadTxn) => TxnResult<T>): T {
    const state = Env.#stateOf(this);
    checkFunction('The callback', fn);
    const txn = TxnState.beginRead(state);
    try {
      return checkNotAsync<T>(fn(new ReadTxn(txn)));
    } finally {
      txn.endRead();
    }
  }

  /** A read transaction that lasts until you end it. */
  beginRead(): ManualReadTxn {
    Env.#open(this);
    return new ManualReadTxn(this.#readers);
  }

  /**
   * Queues `fn`, and resolves with its result once its writes are durable. Callbacks run in order,
   * once each. If one throws, only its writes roll back. The event loop waits for no lock or disk.
   * While `fn` runs, `db.get`, `put`, `putMany`, `update` and `delete` use its transaction.
   */
  write<T>(this: UnlessKnownToBorrow<T>, fn: (txn: WriteTxn) => T | TxnResult<T>): Promise<T>;
  write<T>(fn: (txn: WriteTxn) => TxnResult<T>): Promise<T>;
  write<T>(fn: (txn: WriteTxn) => TxnResult<T>): Promise<T> {
    return rejecting(() => {
      Env.#stateOf(this);
      checkFunction('The callback', fn);
      const caller = new AsyncResource('lmview.write');
      const run = (txn: TxnState): T =>
        runCallback<T>(txn, () => caller.runInAsyncScope(fn, undefined, new WriteTxn(txn)));
      return this.#scheduler.enqueue(run);
    });
  }

  /** As `write`, but blocks for the lock and the disk. Writes queued earlier are made first. */
  writeSync<T>(this: UnlessKnownToBorrow<T>, fn: (txn: WriteTxn) => T | TxnResult<T>): T;
  writeSync<T>(fn: (txn: WriteTxn) => TxnResult<T>): T;
  writeSync<T>(fn: (txn: WriteTxn) => TxnResult<T>): T {
    Env.#stateOf(this);
    checkFunction('The callback', fn);
    return this.#scheduler.runHere(true, (txn) => runCallback<T>(txn, () => fn(new WriteTxn(txn))));
  }

  /** A write transaction that lasts until you commit or abort it. It blocks as `writeSync` does. */
  beginWrite(): ManualWriteTxn {
    Env.#stateOf(this);
    return new ManualWriteTxn(this.#scheduler);
  }

  /** The shape of the root database. */
  stat(): Stat {
    return inRead(Env.#open(this), (txn) => {
      txn.select();
      registers[Reg.Db] = ROOT_DBI;
      return { ...native.stat() } as Stat;
    });
  }

  info(): EnvInfo {
    return { ...native.info(Env.#open(this).handle) } as EnvInfo;
  }

  flags(): EnvFlags {
    const { handle, readOnly } = Env.#open(this);
    return { ...fromBits(ENV_FLAGS, native.flags(handle)), readOnly };
  }

  /** Changes flags for every Env of this process on the file. Blocks while one of them writes. */
  setFlags(flags: Partial<RuntimeFlags>): void {
    const state = Env.#stateOf(this);
    const checked = readOptions(flags, rulesFor(RUNTIME_FLAGS));
    state.checkWritable();
    this.#scheduler.withdrawRequests();
    native.setFlags(
      state.handle,
      toBits(RUNTIME_FLAGS, checked),
      toBits(RUNTIME_FLAGS, checked, false),
    );
  }

  /**
   * Sets the map's size, which with `mapSize` is the new cap. Readers go on undisturbed. Blocks
   * while this process writes. If it throws, nothing has changed.
   */
  resize(bytes: number): void {
    const state = Env.#stateOf(this);
    checkArgument('The size', MAP_SIZE, bytes);
    state.checkWritable();
    this.#scheduler.withdrawRequests();
    native.resize(state.handle, bytes);
  }

  /** Makes every write accepted so far durable. Needed only with `noSync` and its kin. */
  sync(): Promise<void> {
    return rejecting(() => {
      Env.#stateOf(this).checkWritable();
      return this.#afterWrites(() => sync(this.#state));
    });
  }

  /**
   * Copies a snapshot that has every write accepted so far, while reads and writes go on.
   *
   * @param target A new folder (a new file, for a `noSubdir` env), or a file descriptor.
   * @param options `compact` leaves free pages out.
   */
  backup(target: string | URL | number, options?: { compact?: boolean }): Promise<void> {
    return rejecting(() => {
      const state = Env.#stateOf(this);
      const { compact = false } = readOptions(options, { compact: boolean });
      if (typeof target === 'number') {
        checkArgument('A file descriptor', integer(0, 2 ** 31 - 1), target);
        return this.#afterWrites(() => backUpToDescriptor(state, target, compact));
      }
      const path = toAbsolutePath('The target', target);
      const layout = { compact, singleFile: this.#location.noSubdir, mode: this.#mode };
      return this.#afterWrites(() => backUpToPath(state, path, layout));
    });
  }

  /** The open snapshots of every process. */
  readers(): Reader[] {
    Env.#open(this);
    return this.#readers.list();
  }

  /** Frees the reader slots of dead processes, and gives their number. */
  clearStaleReaders(): number {
    return native.clearStaleReaders(Env.#open(this).handle);
  }

  /**
   * Refuses new work, finishes the writes, syncs and backups already accepted, aborts an open
   * `beginWrite()`, and ends open reads and queries. It can be called twice, or from within a callback.
   */
  close(): Promise<void> {
    return rejecting(() => {
      Env.#stateOf(this);
      return (this.#closing ??= this.#shutDown());
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Env.prototype.close.call(this);
  }

  #afterWrites(work: () => Promise<void>): Promise<void> {
    this.#state.checkNotClosing();
    return this.#state.track(this.#scheduler.flushed().then(work));
  }

  async #shutDown(): Promise<void> {
    this.#state.stage = Stage.Closing;
    // Any callback that is on the stack finishes first, so no code sees the map go from under it.
    await Promise.resolve();
    for (const callOff of this.#state.closeListeners) callOff();
    this.#scheduler.abortDirect();
    this.#readers.endAll();
    await this.#scheduler.flushed();
    await Promise.allSettled(this.#state.tasks);
    this.#readers.endAll();
    this.#state.close();
  }
}
