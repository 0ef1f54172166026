// What the commands share.
import { codec, type Codecs, type Database, type DatabaseFlags, type Env, open } from '../index.js';
import { escapeName } from './output.js';

export const enum Exit {
  Done = 0,
  Failed = 1,
  Usage = 2,
  KeyNotFound = 3,
}

/** A failure that is the command line's own, with its exit code. */
export class CliError extends Error {
  constructor(
    message: string,
    readonly exitCode: Exit = Exit.Usage,
  ) {
    super(message);
  }
}

export const OPTIONS = {
  db: { type: 'string', value: 'NAME', help: 'a named database, and not the root' },
  json: { type: 'boolean', help: 'print JSON' },
  'key-format': {
    type: 'string',
    value: 'FORMAT',
    help: 'text, hex, uint32 or uint64, for the keys given and shown',
  },
  format: {
    type: 'string',
    value: 'FORMAT',
    help: 'text (the default), hex, or json for JSON Lines',
  },
  proto: {
    type: 'string',
    value: 'FILE',
    help: 'show values as messages of this .proto file (needs protobufjs)',
  },
  type: { type: 'string', value: 'NAME', help: 'the message type, with --proto' },
  gt: { type: 'string', value: 'KEY', help: 'only keys after this' },
  gte: { type: 'string', value: 'KEY', help: 'only keys from this on' },
  lt: { type: 'string', value: 'KEY', help: 'only keys before this' },
  lte: { type: 'string', value: 'KEY', help: 'only keys up to this' },
  prefix: { type: 'string', value: 'KEY', help: 'only keys that start with this' },
  reverse: { type: 'boolean', help: 'from the last key to the first' },
  limit: { type: 'string', value: 'N', help: 'at most this many entries' },
  keys: { type: 'boolean', help: 'leave the values out' },
  compact: { type: 'boolean', help: 'leave free pages out' },
  print: { type: 'boolean', help: 'write printable characters as they are, as mdb_dump -p does' },
  'no-overwrite': { type: 'boolean', help: 'keep the entries that exist' },
  'no-subdir': { type: 'boolean', help: 'create PATH as a single file, and not a folder' },
  'no-lock': { type: 'boolean', help: 'use no lock file; only safe while nothing writes' },
} as const;

export type OptionName = keyof typeof OPTIONS;

export type Options = {
  [Name in OptionName]?: (typeof OPTIONS)[Name]['type'] extends 'string' ? string : boolean;
};

export interface Command {
  /** Its arguments. One in brackets may be left out. */
  readonly usage: string;
  readonly summary: string;
  readonly options: readonly OptionName[];
  run(args: readonly string[], options: Options): Promise<void>;
}

/** A file may have any number of databases, and a handle costs little. */
export const MAX_DBS = 8192;

export async function withReadOnly(
  path: string,
  options: Options,
  work: (env: Env) => Promise<void>,
): Promise<void> {
  const env = open(path, { readOnly: true, noLock: options['no-lock'], maxDbs: MAX_DBS });
  try {
    await work(env);
  } finally {
    await env.close();
  }
}

export type RawDatabase = Database<Codecs['bytes'], Codecs['bytes']>;

export function openRaw(
  env: Env,
  name: string | null | undefined,
  options?: DatabaseFlags & { create: boolean },
): RawDatabase {
  return env.database(name ?? null, { key: codec.bytes, value: codec.bytes, ...options });
}

/** The name that --db stands for: itself, or the one that `dbs` shows so. */
export function chosenName(env: Env, { db }: Options): string | undefined {
  if (!db?.includes('\\')) return db;
  const names = env.databases();
  const shown = names.find((name) => escapeName(name) === db);
  if (shown === undefined) return db;
  // A name that no argument can hold has no other spelling, so it comes before a literal match.
  return !shown.isWellFormed() || shown.includes('\0') || !names.includes(db) ? shown : db;
}

export function oneOf<T extends string>(
  option: OptionName,
  given: string,
  choices: readonly T[],
): T {
  if (choices.includes(given as T)) return given as T;
  throw new CliError(`--${option} takes ${choices.join(', ')}, not ${JSON.stringify(given)}.`);
}
