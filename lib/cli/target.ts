// The input and the target of commands that store a file, all or nothing.
import { existsSync, promises as fs, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { type Env, open } from '../index.js';
import { makeFolder } from '../util/folders.js';
import { CliError, MAX_DBS, type Options } from './command.js';

export interface Input {
  readonly stream: Readable;
  /** For errors. */
  readonly name: string;
  /** Undefined for standard input. Destroying the stream closes it. */
  readonly handle?: fs.FileHandle;
}

export async function openInput(file: string, what: string): Promise<Input> {
  if (file !== '-') {
    const handle = await fs.open(file);
    return { stream: handle.createReadStream(), name: file, handle };
  }
  if (process.stdin.isTTY) throw new CliError(`Name a FILE, or pipe ${what} in.`);
  return { stream: process.stdin, name: 'Standard input' };
}

/** Makes the folders that the database needs, and gives what to remove if the load fails. */
function prepareTarget(path: string, singleFile: boolean): string[] {
  const files = singleFile
    ? [path, `${path}-lock`]
    : [join(path, 'data.mdb'), join(path, 'lock.mdb')];
  if (existsSync(path) && (singleFile || existsSync(files[0]) || !existsSync(`${path}/.`)))
    return [];
  const created = makeFolder(dirname(files[0]));
  return created === undefined ? files.filter((file) => !existsSync(file)) : [created];
}

export async function withTarget(
  path: string,
  options: Options,
  work: (env: Env) => Promise<void>,
): Promise<void> {
  const ours = prepareTarget(path, options['no-subdir'] ?? false);
  const env = open(path, { noSubdir: options['no-subdir'], maxDbs: MAX_DBS });
  try {
    await work(env);
  } catch (error) {
    // Remove a database that this command created, unless another process has written to it.
    const untouched = env.info().lastTxnId === 0;
    await env.close();
    if (untouched) for (const made of ours) rmSync(made, { recursive: true, force: true });
    throw error;
  }
  await env.close();
}
