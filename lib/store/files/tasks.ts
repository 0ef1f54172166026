// Syncs and backups, which run on threads of their own.
import { existsSync, promises as fs } from 'node:fs';
import { dirname, join } from 'node:path';
import { LmviewError, show } from '../../errors.js';
import { makeFolder, syncName } from '../../util/folders.js';
import { listen, native, newToken } from '../../native/addon.js';
import type { EnvState } from '../state/env-state.js';
import { DATA_FILE } from './location.js';

/** `stoppers` has the way to call it off, for as long as it runs. */
export async function runTask(
  start: (token: number) => number,
  stoppers?: Set<() => void>,
): Promise<number[]> {
  const token = newToken();
  const task = start(token);
  const cancel = (): void => native.cancelTask(task);
  stoppers?.add(cancel);
  await new Promise<void>((resolve) => listen(token, resolve));
  listen(token, undefined);
  stoppers?.delete(cancel);
  return native.finishTask(task);
}

export async function sync(env: EnvState): Promise<void> {
  await runTask((token) => native.startSync(env.handle, token));
}

export async function backUpToDescriptor(
  env: EnvState,
  fd: number,
  compact: boolean,
): Promise<void> {
  await runTask((token) => native.startBackup(env.handle, token, fd, compact));
}

function checkAbsent(file: string): void {
  if (!existsSync(file)) return;
  throw new LmviewError(
    'EEXIST',
    `${show(file)} exists. A backup never overwrites: name a new path.`,
  );
}

/** The copy gets its name only when it is whole and synced, so no crash leaves half a backup. */
export async function backUpToPath(
  env: EnvState,
  path: string,
  options: { compact: boolean; singleFile: boolean; mode: number },
): Promise<void> {
  const file = options.singleFile ? path : join(path, DATA_FILE);
  checkAbsent(file);
  makeFolder(dirname(file));
  const partial = `${file}.${Math.random().toString(36).slice(2)}.partial`;
  const target = await fs.open(partial, 'wx', options.mode);
  try {
    await backUpToDescriptor(env, target.fd, options.compact)
      .then(() => target.sync())
      .finally(() => target.close());
    // A link fails if the name was taken meanwhile. Some file systems have none.
    await fs.link(partial, file).catch(() => {
      checkAbsent(file);
      return fs.rename(partial, file);
    });
  } finally {
    await fs.rm(partial, { force: true });
  }
  syncName(file);
}
