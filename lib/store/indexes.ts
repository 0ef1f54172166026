// Creating, dropping, listing and checking a database's indexes. The addon keeps them.
import { whenAborted } from '../util/abort.js';
import { invalidArgument } from '../errors.js';
import { encodeName } from '../util/names.js';
import { IndexTag, native } from '../native/addon.js';
import {
  anything,
  boolean,
  callback,
  integer,
  invalidOption,
  readOptions,
} from '../util/options.js';
import { compileColumns } from '../query/compile/index-columns.js';
import { compileExpiry, compileIndex } from '../query/compile/index-fields.js';
import { compileWordIndex } from '../query/compile/words.js';
import { runTask } from './files/tasks.js';
import type { IndexDifferences, IndexInfo } from './types/query.js';
import { namingKey } from './read/record-errors.js';
import type { DbState } from './state/db-state.js';
import { inRead, type TxnState } from './state/txn-state.js';
import { enterWrite } from './write/put-delete.js';
import type { WriteScheduler } from './write/scheduler.js';

const MAX_NAME_BYTES = 255;

/** Tests make segments tiny with this option, which is no public API. */
const segmentRows: unique symbol = Symbol.for('lmview.segmentRows');

interface Options {
  fields?: unknown;
  columns?: unknown;
  words?: unknown;
  mode?: unknown;
  unique?: boolean;
  expireAfter?: number;
  unit?: unknown;
  onProgress?: (progress: { done: number; total: number }) => void;
  signal?: unknown;
}

const RULES = {
  fields: anything,
  columns: anything,
  words: anything,
  mode: (value: unknown) =>
    value === 'insensitive' || value === 'default' ? undefined : "'insensitive' or 'default'",
  unique: boolean,
  expireAfter: integer(0, Number.MAX_SAFE_INTEGER),
  unit: anything,
  onProgress: callback,
  signal: anything,
};

function checkName(name: unknown): Buffer {
  const size = typeof name === 'string' && name.isWellFormed() ? Buffer.byteLength(name) : 0;
  if (size > 0 && size <= MAX_NAME_BYTES) return Buffer.from(name as string);
  throw invalidArgument("The index's name", `text of 1 to ${MAX_NAME_BYTES} bytes`, name);
}

/** One step after another, each a short transaction on another thread. */
async function build(
  db: DbState,
  definition: Buffer,
  { onProgress }: Options,
  goesOn: () => boolean,
): Promise<void> {
  const { env } = db;
  for (let reached = 0; goesOn();) {
    env.checkNotClosing();
    const step = runTask(
      (token) => native.startBuildStep(env.handle, token, definition),
      env.closeListeners,
    );
    const [ready, fraction, total] = await env.track(step).catch((error: unknown) => {
      env.checkNotClosing();
      throw namingKey(error, db);
    });
    reached = ready ? 1 : Math.max(reached, fraction);
    if (goesOn()) onProgress?.({ done: Math.floor(reached * total), total });
    if (ready) return;
  }
}

/** The options that each kind of index takes, apart from those of its build. */
const OPTIONS_OF = {
  columns: ['columns'],
  words: ['words'],
  fields: ['fields', 'unique', 'mode', 'expireAfter', 'unit'],
} as const;

function compileDefinition(
  { value: { codec } }: DbState,
  options: Options,
  rows?: number,
): { kind: IndexTag; paths: unknown; words: Buffer } {
  const own =
    options.columns !== undefined ? 'columns' : options.words !== undefined ? 'words' : 'fields';
  for (const name of Object.values(OPTIONS_OF).flat()) {
    const isOwn = (OPTIONS_OF[own] as readonly string[]).includes(name);
    if (!isOwn && options[name] !== undefined && options[name] !== false)
      throw invalidOption(name, `left out, since there are ${own}`, options[name]);
  }
  const given = options[own];
  const paths = Array.isArray(given) ? Array.from<unknown>(given) : given;
  if (own === 'columns')
    return { kind: IndexTag.Columns, paths, words: compileColumns(codec, paths, rows) };
  if (own === 'words')
    return { kind: IndexTag.Words, paths, words: compileWordIndex(codec, paths) };
  const { mode, expireAfter, unit } = options;
  const { words, suitsVersion1 } = compileIndex(codec, paths, mode === 'insensitive');
  if (expireAfter !== undefined) {
    const expiry = compileExpiry(codec, paths as string[], expireAfter, unit);
    return { kind: IndexTag.ExpiringTree, paths, words: Buffer.concat([words, expiry]) };
  }
  if (unit !== undefined)
    throw invalidOption('unit', 'left out, since there is no expireAfter', unit);
  return { kind: suitsVersion1 ? IndexTag.Tree : IndexTag.LaterTree, paths, words };
}

export function createIndex(
  db: DbState,
  scheduler: WriteScheduler,
  name: unknown,
  given: (Options & { [segmentRows]?: number }) | undefined,
): Promise<void> {
  const { env } = db;
  const nameBytes = checkName(name);
  const options = readOptions<Options>(given, RULES);
  db.refuseDuplicates('index');
  const { kind, paths, words } = compileDefinition(db, options, given?.[segmentRows]);
  const labels = Buffer.from(JSON.stringify(paths));
  const define = (txn: TxnState): Buffer | undefined => {
    enterWrite(txn, db);
    return native.defineIndex(nameBytes, labels, options.unique ?? false, words, kind);
  };
  return new Promise((resolve, reject) => {
    let aborted = false;
    const stopWatching = whenAborted(options.signal, (error) => {
      aborted = true;
      reject(error);
    });
    const work = async (): Promise<void> => {
      if (env.readOnly && inRead(env, define) === undefined) return;
      const definition = await scheduler.enqueue(define);
      if (definition) await build(db, definition, options, () => !aborted);
    };
    work().finally(stopWatching).then(resolve, reject);
  });
}

export function dropIndex(db: DbState, scheduler: WriteScheduler, name: unknown): Promise<boolean> {
  const nameBytes = checkName(name);
  return scheduler.enqueue((txn) => {
    enterWrite(txn, db);
    return native.dropIndex(nameBytes);
  });
}

export function listIndexes(txn: TxnState, db: DbState): IndexInfo[] {
  txn.enter(db);
  const indexes: IndexInfo[] = [];
  for (const index of native.listIndexes()) {
    const { name, kind, labels, unique, state, entries, ignoresCase, expireAfter, unit } = index;
    const info: IndexInfo = {
      name,
      fields: JSON.parse(labels) as string[],
      unique,
      state,
      entries,
    };
    if (kind === IndexTag.Columns) info.columns = [...info.fields];
    if (kind === IndexTag.Words) info.words = [...info.fields];
    if (ignoresCase) info.mode = 'insensitive';
    if (expireAfter !== undefined) info.expireAfter = expireAfter;
    if (unit) info.unit = unit === 1 ? 'ms' : 's';
    const last = indexes.at(-1);
    if (last?.name === name) last.replacement = info;
    else indexes.push(info);
  }
  return indexes;
}

export async function verifyIndex(db: DbState, name: unknown): Promise<IndexDifferences> {
  const { env } = db;
  const nameBytes = checkName(name);
  env.checkNotClosing();
  // Throws if the database has been dropped.
  inRead(env, (txn) => listIndexes(txn, db));
  const database = encodeName(db.slot.name ?? '');
  const task = runTask(
    (token) => native.startVerify(env.handle, token, database, nameBytes),
    env.closeListeners,
  );
  const [missing, extra] = await env.track(task);
  env.checkNotClosing();
  return { missing, extra };
}
