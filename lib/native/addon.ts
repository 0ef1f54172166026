// The only file that loads the addon. Its numbers mirror the C++ headers, as
// scripts/check-native.mjs checks.
import { nativeError } from '../errors.js';
import { loadAddon } from './load-addon.js';

/** Indexes into `registers`. */
export const enum Reg {
  Handle,
  Db,
  Flags,
  KeySize,
  ValueSize,
  EndSize,
  Count,
  Done,
  CopySize,
  SnapshotMiB,
  PrefixSize,
  LostPosition,
  MapGeneration,
  StaleIndex,
  /** The first of the numbers of one `Row`. */
  Row,
}

/** The numbers that say where a row lies. */
export const enum Row {
  KeyWindow,
  KeyStart,
  KeyEnd,
  ValueWindow,
  ValueStart,
  ValueEnd,
  Size,
}

/** Offsets into `scratch`. */
export const enum Area {
  Key = (Reg.Row + Row.Size) * 4,
  End = Key + 16384,
  Prefix = End + 16384,
  Value = Prefix + 512,
}

export const enum Limit {
  Key = 511,
  StagedValue = 65536,
  Value = 1 << 30,
  WindowStride = Value,
}

export const enum ReadFlag {
  Copy = 1 << 0,
  Backward = 1 << 1,
  Continue = 1 << 2,
  FromKey = 1 << 3,
  FromValue = 1 << 4,
  FromExclusive = 1 << 5,
  ToKey = 1 << 6,
  ToExclusive = 1 << 7,
  NoValues = 1 << 8,
  Page = 1 << 9,
  Databases = 1 << 10,
  Prefix = 1 << 11,
}

/** Set on the handle of a named database. */
export const enum HandleFlag {
  NeverCreates = 1 << 16,
}

export const enum WriterNews {
  NothingYet,
  Idle,
  Claimed,
  Finished,
  Applied,
  Declined,
}

/** Whether a file is a replica's, and whether another program has committed to it. */
export const enum ReplicaMark {
  None,
  Unstamped,
  Intact,
  Changed,
  Followed,
}

export const enum Outcome {
  Entries,
  Totals,
  Count,
  Keys,
}

export const enum LogRole {
  None,
  Follows,
  Applies,
}

export const enum IndexTag {
  Tree,
  Columns,
  LaterTree,
  ExpiringTree,
  ChangeLog,
  Words,
}

/** What a change log or an expiring index needs now. */
export const enum Chore {
  Wait,
  Expire,
  Trim,
  WarnOfStale,
  WarnOfUnit,
}

/** Beside LMDB's flags for a put. */
export const enum WriteFlag {
  Delete = 1,
}

export interface NativeOpenOptions {
  path: string;
  dataPath: string;
  lockPath: string;
  flags: number;
  mode: number;
  reserve: number;
  mapSize: number;
  maxDbs: number;
  maxReaders: number;
}

interface NativeIndex {
  name: string;
  kind: IndexTag;
  labels: string;
  unique: boolean;
  state: 'building' | 'ready' | 'stale';
  entries: number;
  ignoresCase: boolean;
  expireAfter?: number;
  /** In milliseconds, or 0. */
  unit?: number;
}

export interface NativeChore {
  /** Empty for the root. */
  database: Buffer;
  index: string;
  chore: Chore;
  isOfReplica: boolean;
}

export interface NativePlan {
  /** The branches of an OR may have several, and one twice. */
  indexes: string[];
  /** Whether the index gives the rows in the query's order. */
  hasOrder: boolean;
  /** These three are of a column index. The first says that it has all that the query reads. */
  covers?: boolean;
  total?: number;
  skipped?: number;
}

/** Calls with no `env` argument take their handle and keys from the scratch buffer. */
interface Native {
  connect(scratch: ArrayBuffer, makeError: typeof nativeError, wake: (token: number) => void): void;
  keepAlive(keep: boolean): void;
  /** Posts a token that arrives without a timer, and lets the event loop turn. */
  defer(token: number): void;
  /** Posts a token as another thread would. */
  notify(token: number): void;
  /** Milliseconds on a clock that no test library can stop. */
  now(): number;
  isAtProbedDepth(): void;
  version(): string;

  open(options: NativeOpenOptions): number;
  close(env: number): void;
  /** These two give objects of the realm that loaded the addon, which may not be the caller's. */
  stat(): object;
  info(env: number): object;
  isUnguarded(env: number): boolean;
  checkUnchanged(txn: number): void;
  flags(env: number): number;
  setFlags(env: number, on: number, off: number): void;
  resize(env: number, bytes: number): void;
  readerList(env: number): string;
  pinnedIds(env: number): number[];
  clearStaleReaders(env: number): number;
  storedFlags(name: Uint8Array | null): number | undefined;
  openDatabase(name: Uint8Array | null, flags: number): number;

  beginRead(): void;
  beginManualRead(): void;
  beginInBackground(): void;
  endRead(): void;
  beginWrite(): void;
  beginChild(): void;
  commit(): void;
  abort(): void;
  checkNotFailed(): void;
  txnId(): number;
  requestWrite(token: number, batch: readonly Buffer[] | undefined): void;
  batchResults(): Buffer;
  pollWriter(): WriterNews;
  withdrawRequest(): void;

  get(): void;
  getOnce(): void;
  getMany(rows: Int32Array): void;
  step(): void;
  scan(rows: Int32Array): void;
  count(limit: number): number;
  compare(values: boolean): number;
  copyRows(target: Uint8Array, at: number): void;

  filter(
    program: ArrayBuffer,
    rows: Int32Array,
    expected: number,
    hasBegun: boolean,
  ): Buffer | undefined;
  filterListed(program: ArrayBuffer, rows: Int32Array, keys: Buffer): number;
  sort(
    program: ArrayBuffer,
    rows: Int32Array,
    limit: number,
    pageSize: number,
    after: Buffer | undefined,
  ): Buffer | undefined;
  explain(program: ArrayBuffer, limit: number, expected: number, totals: boolean): NativePlan;
  fetchRows(program: ArrayBuffer, rows: Int32Array, list: Buffer, at: number): number;
  countMatches(this: void, program: ArrayBuffer, limit: number): number;
  aggregate(this: void, program: ArrayBuffer, limit: number): Buffer | undefined;
  project(program: ArrayBuffer, bytes: Buffer, start: number, end: number): Buffer | undefined;
  listMatches(this: void, program: ArrayBuffer, limit: number): Buffer;
  deleteMatches(this: void, program: ArrayBuffer, limit: number): number;
  startQuery(
    this: void,
    program: ArrayBuffer,
    limit: number,
    threads: number,
    poolThreads: number,
    token: number,
    /** To prefetch, a list of keys. */
    outcome: Outcome | Buffer,
  ): void;
  startPrefetch: Native['startQuery'];
  finishQuery(): Buffer;
  /** `result` has the rows that a sort has listed, or the groups of an aggregate. */
  startExport(
    program: ArrayBuffer,
    limit: number,
    builders: ArrayBuffer,
    result: Buffer | undefined,
    isAggregate: boolean,
  ): void;
  startBatch(poolThreads: number, token: number): void;
  takeBatch(): Buffer;
  highlights(text: Buffer, typed: Buffer, endsInPrefix: boolean): number[];

  update(program: ArrayBuffer, patch: ArrayBuffer): void;
  updateListed(program: ArrayBuffer, patches: ArrayBuffer, keys: Buffer, oneEach: boolean): number;
  valueMatches(program: ArrayBuffer, value: Buffer): boolean;
  patchValue(program: ArrayBuffer, value: Buffer, patch: ArrayBuffer): Buffer | undefined;

  keepChanges(words: Buffer): boolean;
  changePosition(): Buffer | undefined;
  readChanges(program: ArrayBuffer, after: Buffer): Buffer;
  trimChanges(): void;
  awaitCommit(env: number, token: number, seenId: number): void;
  lastCommitId(env: number): number;
  dueKeys(index: Buffer, now: number, most: number): Buffer;
  listChores(env: number, now: number): NativeChore[];

  defineIndex(
    name: Buffer,
    labels: Buffer,
    unique: boolean,
    words: Buffer,
    kind: IndexTag,
  ): Buffer | undefined;
  dropIndex(name: Buffer): boolean;
  listIndexes(): NativeIndex[];
  getSchema(): Buffer;
  setSchema(schema: Uint8Array): void;
  holdsIndexes(database: Uint8Array): boolean;
  replicaMark(): ReplicaMark;
  vouchForReplica(position: number): void;
  setLogRole(env: number, role: LogRole): void;

  put(): void;
  putLarge(value: Uint8Array): void;
  putSpans(bytes: Uint8Array, offsets: Int32Array, count: number): void;
  putMultiple(items: Uint8Array): number;
  applyStaged(chunks: readonly Buffer[]): number;
  remove(): void;
  clear(): void;
  drop(): void;

  compress(
    bytes: Buffer,
    start: number,
    end: number,
    dictionary: Buffer | undefined,
  ): Buffer | undefined;
  decompress(
    bytes: Buffer,
    start: number,
    end: number,
    dictionary: Buffer | undefined,
    target: Buffer,
  ): number;

  allowsExternalBuffers(): boolean;
  mappedSize(txn: number): number;
  window(txn: number, index: number, fileEnd: number): ArrayBuffer | undefined;
  lend(offset: number, size: number): ArrayBuffer | undefined;
  takeBack(env: number, buffer: ArrayBufferLike): void;
  keepCopyOnWriteMap(env: number): object;
  pinString(offset: number, size: number, twoByte: boolean): string | undefined;
  countUnits(bytes: Uint8Array, start: number, end: number): number;

  startSync(env: number, token: number): number;
  startBackup(env: number, token: number, fd: number, compact: boolean): number;
  startBuildStep(env: number, token: number, definition: Buffer): number;
  startVerify(env: number, token: number, database: Buffer, index: Buffer): number;
  cancelTask(task: number): void;
  finishTask(task: number): number[];
}

export const native = loadAddon() as Native;

const memory = new ArrayBuffer(Area.Value + Limit.StagedValue);
/** Never hand these to user code, and run none between filling them and reading the result. */
export const scratch: Buffer = Buffer.from(memory);
export const registers: Int32Array = new Int32Array(memory, 0, Reg.Row + Row.Size);

const listeners = new Map<number, () => void>();
let lastToken = 0;

/** Whether the last token to arrive was one of `defer`. */
let wasDeferred = false;

native.connect(memory, nativeError, (token) => {
  wasDeferred = false;
  listeners.get(token)?.();
});

/** A number that another thread can post to wake its listener. */
export function newToken(): number {
  return (lastToken = (lastToken + 1) | 0);
}

/** While any token has a listener, the event loop stays alive. */
export function listen(token: number, listener: (() => void) | undefined): void {
  const waited = listeners.size > 0;
  if (listener) listeners.set(token, listener);
  else listeners.delete(token);
  if (waited !== listeners.size > 0) native.keepAlive(!waited);
}

/** As setImmediate, which a test library may have replaced. */
export function afterTurn(callback: () => void): void {
  const token = newToken();
  const arrive = (): void => {
    wasDeferred = true;
    // Stop listening only after the callback. If it adds a listener, the event loop then stays
    // referenced throughout.
    callback();
    listen(token, undefined);
  };
  const defer = (): void => {
    listen(token, arrive);
    native.defer(token);
  };
  if (!wasDeferred) return defer();
  // Node delivers a token that is deferred while it delivers another in that same turn. So this one
  // first goes through the other queue.
  listen(token, defer);
  native.notify(token);
}
