// Makes names durable. Syncing a file saves its bytes, but not the folder's record of it.
import { closeSync, fsyncSync, mkdirSync, openSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { codeOf } from '../errors.js';

/** From a folder that we may not read, or a system that cannot sync one. */
const CANNOT_SYNC = ['EACCES', 'EPERM', 'EISDIR', 'EINVAL', 'ENOTSUP', 'EROFS'];

export function syncFolder(path: string): void {
  if (process.platform === 'win32') return; // Windows cannot open a folder.
  try {
    const fd = openSync(path, 'r');
    try {
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    if (!CANNOT_SYNC.includes(codeOf(error) ?? '')) throw error;
  }
}

/** Makes a folder and those above it. Gives the outermost that was missing, if any was. */
export function makeFolder(path: string): string | undefined {
  const outermost = mkdirSync(path, { recursive: true });
  if (outermost === undefined) return undefined;
  for (let made = resolve(path); made.length >= resolve(outermost).length; made = dirname(made)) {
    syncFolder(dirname(made));
  }
  return outermost;
}

/** Saves a new file's name, and its folder's, which the caller may have just made. */
export function syncName(file: string): void {
  const folder = dirname(realpathSync(file));
  syncFolder(folder);
  syncFolder(dirname(folder));
}
