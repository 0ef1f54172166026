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
  unique?: boolean;
  expireAfter?: number;
  unit?: unknown;
  onProgress?: (progress: { done: number; total: number }) => void;
  signal?: unknown;
}

const RULES = {
  fields: anything,
  columns: anything,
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

function compileDefinition(
  { value: { codec } }: DbState,
  { fields, columns, unique, expireAfter, unit }: Options,
  rows?: number,
): { kind: IndexTag; paths: unknown; words: Buffer } {
  const given = columns === undefined ? fields : columns;
  const paths = Array.isArray(given) ? Array.from<unknown>(given) : given;
  if (expireAfter === undefined && unit !== undefined)
    throw invalidOption('unit', 'left out, since there is no expireAfter', unit);
  if (columns === undefined && expireAfter !== undefined) {
    const words = Buffer.concat([
      compileIndex(codec, paths),
      compileExpiry(codec, paths as string[], expireAfter, unit),
    ]);
    return { kind: IndexTag.ExpiringTree, paths, words };
  }
  if (columns === undefined)
    return {
      kind: codec.holds === 'json' ? IndexTag.JsonTree : IndexTag.Tree,
      paths,
      words: compileIndex(codec, paths),
    };
  if (expireAfter !== undefined)
    throw invalidOption(
      'expireAfter',
      'left out, since only an index on fields expires',
      expireAfter,
    );
  if (fields !== undefined)
    throw invalidOption('fields', 'left out, since there are columns', fields);
  if (unique)
    throw invalidOption('unique', 'left out, since only an index on fields can be unique', unique);
  return { kind: IndexTag.Columns, paths, words: compileColumns(codec, paths, rows) };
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
  for (const {
    name,
    kind,
    labels,
    unique,
    state,
    entries,
    expireAfter,
    unit,
  } of native.listIndexes()) {
    const info: IndexInfo = {
      name,
      fields: JSON.parse(labels) as string[],
      unique,
      state,
      entries,
    };
    if (kind === IndexTag.Columns) info.columns = [...info.fields];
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
