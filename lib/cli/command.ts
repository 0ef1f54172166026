// What the commands share.
import { codec, type Codecs, type Database, type DatabaseFlags, type Env, open } from '../index.js';
import type { OptionName, Options } from './options.js';
import { escapeName } from './output.js';

export type { Options };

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
    /** Lines to show under it. */
    readonly details: readonly string[] = [],
  ) {
    super(message);
  }
}

export interface Command {
  /** Its arguments. One in brackets may be left out. */
  readonly usage: string;
  readonly summary: string;
  readonly options: readonly OptionName[];
  /** For options that mean something else here. */
  readonly help?: Partial<Record<OptionName, string>>;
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

export async function withWritable(path: string, work: (env: Env) => Promise<void>): Promise<void> {
  // A writable open would create what is missing.
  await withReadOnly(path, {}, () => Promise.resolve());
  const env = open(path, { maxDbs: MAX_DBS });
  await work(env).finally(() => env.close());
}

export type RawDatabase = Database<Codecs['bytes'], Codecs['bytes']>;

export function openRaw(
  env: Env,
  name: string | null | undefined,
  options?: Partial<DatabaseFlags> & { create: boolean },
): RawDatabase {
  return env.database(name ?? null, { key: codec.bytes, value: codec.bytes, ...options });
}

/** The name that --db stands for: itself, or the one that `dbs` shows so. */
export function chosenName(env: Env, { db }: Options): string | undefined {
  if (!db?.includes('\\')) return db;
  const names = env.databases();
  const shown = names.find((name) => escapeName(name) === db);
  if (shown === undefined) return db;
  // A name with NUL or invalid UTF-8 can be typed only in its escaped form, so it wins over a
  // database whose name is literally that text.
  return !shown.isWellFormed() || shown.includes('\0') || !names.includes(db) ? shown : db;
}

export function oneOf<const T extends string>(
  option: OptionName,
  given: string,
  choices: readonly T[],
): T {
  if (choices.includes(given as T)) return given as T;
  throw new CliError(`--${option} takes ${choices.join(', ')}, not ${JSON.stringify(given)}.`);
}
