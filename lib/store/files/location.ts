// From the path that a user gives to the files that LMDB opens.
import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalidArgument, LmviewError, show } from '../../errors.js';

export const DATA_FILE = 'data.mdb';

export interface Location {
  /** The folder, or with `noSubdir` the data file. */
  path: string;
  noSubdir: boolean;
  dataPath: string;
  lockPath: string;
}

function fromUrl(href: string): string | undefined {
  try {
    return fileURLToPath(href);
  } catch {
    return undefined;
  }
}

export function toAbsolutePath(name: string, path: unknown): string {
  // By its shape, so that the URL of another realm serves too.
  const { href, protocol } = Object(path) as Partial<URL>;
  const text = protocol === 'file:' && typeof href === 'string' ? fromUrl(href) : path;
  if (typeof text !== 'string' || text === '' || text.includes('\0')) {
    throw invalidArgument(name, 'a path or a file: URL', path);
  }
  return resolve(text);
}

function inFolder(path: string): Location {
  return {
    path,
    noSubdir: false,
    dataPath: join(path, DATA_FILE),
    lockPath: join(path, 'lock.mdb'),
  };
}

function asFile(path: string): Location {
  return { path, noSubdir: true, dataPath: path, lockPath: `${path}-lock` };
}

/** Every program must come to the same lock file, or two could write at once. */
export function locate(path: string, noSubdir: boolean | undefined): Location {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return noSubdir ? asFile(path) : inFolder(path);
  if (stats.isDirectory()) {
    if (!noSubdir) return inFolder(path);
    throw new LmviewError('EISDIR', `${show(path)} is a folder. Open it without noSubdir.`);
  }
  if (noSubdir === false || !stats.isFile()) {
    throw new LmviewError(
      'ENOTDIR',
      `${show(path)} is no folder. A single file needs noSubdir: true.`,
    );
  }
  const file = realpathSync(path);
  // Even a look into a lock file would drop the locks that this process holds on it.
  const owner = file.replace(/lock\.mdb$/, DATA_FILE).replace(/-lock$/, '');
  if (owner !== file && statSync(owner, { throwIfNoEntry: false })?.isFile()) {
    throw new LmviewError('MDB_INVALID', `It is a lock file. Open ${show(owner)}.`);
  }
  if (basename(file) !== DATA_FILE) return asFile(file);
  const [folder, single] = [inFolder(dirname(file)), asFile(file)];
  const exists = (lock: string): boolean => statSync(lock, { throwIfNoEntry: false }) !== undefined;
  if (exists(folder.lockPath)) return folder;
  return noSubdir || exists(single.lockPath) ? single : folder;
}

/** The same for every name of the data file. */
export function fileIdOf({ dataPath }: Location): string {
  const stats = statSync(dataPath, { bigint: true, throwIfNoEntry: false });
  return stats ? `${stats.dev}:${stats.ino}` : dataPath;
}
