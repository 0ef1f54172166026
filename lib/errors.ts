import { constants } from 'node:os';
import { getSystemErrorMap, inspect } from 'node:util';
import { isNativeError } from 'node:util/types';

/** What every failure of lmview throws. Branch on `code`; messages may be reworded. */
export class LmviewError extends Error {
  /** LMDB's name (`MDB_MAP_FULL`), an errno name (`ENOENT`), or ours (`ERR_TXN_ENDED`). */
  readonly code: string;

  constructor(code: string, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}
LmviewError.prototype.name = 'LmviewError';

const FIRST_LMDB_STATUS = -30799;
const RESTORE = 'The file is damaged: restore a backup.';
const REPORT = 'This is a fault in LMDB or lmview: please report it.';

/** In the order of lmdb.h's status numbers. */
const LMDB_ERRORS: readonly (readonly [code: string, advice: string])[] = [
  ['MDB_KEYEXIST', 'Sort the input, or put it without append.'],
  ['MDB_NOTFOUND', 'No such record.'],
  ['MDB_PAGE_NOTFOUND', RESTORE],
  ['MDB_CORRUPTED', RESTORE],
  ['MDB_PANIC', 'A commit failed at its last step. Close every Env on this file and reopen it.'],
  ['MDB_VERSION_MISMATCH', 'The lock file is in use by another build of LMDB. Stop that program.'],
  ['MDB_INVALID', 'The data file or its lock file was not written by LMDB.'],
  [
    'MDB_MAP_FULL',
    'The map is full. With mapSize, call resize() or open without it. Otherwise the process is out of address space: see ulimit -v.',
  ],
  ['MDB_DBS_FULL', 'Too many databases are open. Raise maxDbs.'],
  ['MDB_READERS_FULL', 'The reader table is full. End transactions, or raise maxReaders.'],
  ['MDB_TLS_FULL', REPORT],
  ['MDB_TXN_FULL', 'The transaction has changed too many pages. Split it into several.'],
  ['MDB_CURSOR_FULL', REPORT],
  ['MDB_PAGE_FULL', REPORT],
  ['MDB_MAP_RESIZED', 'Another process has grown the map. Try again.'],
  ['MDB_INCOMPATIBLE', 'Use the database with the flags and names that it was created with.'],
  ['MDB_BAD_RSLOT', 'The lock file was changed while in use. Close the env and reopen it.'],
  ['MDB_BAD_TXN', 'An earlier error has spoilt this transaction. Let it roll back.'],
  ['MDB_BAD_VALSIZE', 'A key or duplicate has a size that this database does not take.'],
  ['MDB_BAD_DBI', 'The database handle is no longer valid. Open the database again.'],
];

const SYSTEM_ADVICE: Readonly<Record<string, string>> = {
  ENOSPC: 'Free some space and write again: earlier commits are intact.',
  ENOMEM: 'Ask for a smaller map, or raise the limit on address space.',
};

function sentence(text: string): string {
  return text === '' ? '' : `${text[0].toUpperCase()}${text.slice(1)}. `;
}

/** Words a failure of the addon: one of our codes, an LMDB status or a negative errno. */
export function nativeError(status: string | number, detail: string): LmviewError {
  if (typeof status === 'string') return new LmviewError(status, detail);
  const known = LMDB_ERRORS[status - FIRST_LMDB_STATUS] as (typeof LMDB_ERRORS)[0] | undefined;
  if (known) return new LmviewError(known[0], sentence(detail) + known[1]);
  const [code, text] = getSystemErrorMap().get(status) ?? [
    Object.entries(constants.errno).find(([, number]) => number === -status)?.[0] ?? 'UNKNOWN',
    `system error ${-status}`,
  ];
  const message = sentence(detail) + sentence(text) + (SYSTEM_ADVICE[code] ?? '');
  return new LmviewError(code, message.trimEnd());
}

/** A short, escaped picture of a user's value, for a message. */
export function show(value: unknown): string {
  return inspect(value, {
    depth: 0,
    maxStringLength: 60,
    maxArrayLength: 6,
    breakLength: Infinity,
  });
}

export function messageOf(error: unknown): string {
  return isNativeError(error) || error instanceof Error ? error.message : show(error);
}

/** The `code` of one of our errors or Node's. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function invalidArgument(name: string, expected: string, value: unknown): LmviewError {
  return new LmviewError(
    'ERR_INVALID_ARGUMENT',
    `${name} must be ${expected}, not ${show(value)}.`,
  );
}

/** For codecs. The store turns it into ERR_INVALID_KEY where the value was a key. */
export function invalidValue(expected: string, value: unknown): LmviewError {
  return new LmviewError('ERR_INVALID_VALUE', `Expected ${expected}, not ${show(value)}.`);
}

/**
 * For a method that was called on the wrong object. Methods detect that by reading a private field
 * inside `try`, which costs nothing when `this` is right.
 */
export function invalidThis(type: string): LmviewError {
  return new LmviewError(
    'ERR_INVALID_THIS',
    `This method belongs to a ${type}, but was called on something else. Call it as object.method().`,
  );
}

export function txnEnded(): LmviewError {
  return new LmviewError(
    'ERR_TXN_ENDED',
    'The transaction has ended, and its views with it. Take what you need while it is open, ' +
      'with copy(), toString() or toObject().',
  );
}

export function missingPeer(user: string, packages: string, cause: unknown): LmviewError {
  return new LmviewError('ERR_MISSING_PEER', `${user} needs "npm install ${packages}".`, { cause });
}
