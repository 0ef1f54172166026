import { dirname } from 'node:path';
import { codeOf, LmviewError, messageOf, show } from '../errors.js';
import { makeFolder, syncName } from '../util/folders.js';
import { native } from '../native/addon.js';
import { integer, invalidOption, readOptions } from '../util/options.js';
import { Env, type EnvInfo, MAP_SIZE } from './env.js';
import { EnvState } from './state/env-state.js';
import { checkDataFile } from './files/file-check.js';
import { ENV_FLAGS, type EnvFlags, rulesFor, toBits } from './state/flags.js';
import { locate, type Location, toAbsolutePath } from './files/location.js';
import { keepShapes } from './keep-shapes.js';

export interface OpenOptions extends Partial<EnvFlags> {
  /** The most bytes that the data may take. Without it, the map grows by itself. */
  mapSize?: number;
  /** How many named databases can be open at once. By default 128. */
  maxDbs?: number;
  /** How many snapshots all processes can have open at once. By default 1,024. */
  maxReaders?: number;
  /** The permissions of new files, before the umask. By default 0o664. */
  mode?: number;
}

const RULES = {
  ...rulesFor(ENV_FLAGS),
  mapSize: MAP_SIZE,
  maxDbs: integer(1, 32_000),
  maxReaders: integer(1, 1_000_000),
  mode: integer(0, 0o777),
};

/** 0 leaves the choice to the addon. */
function reserve(): number {
  const given = process.env.LMVIEW_MAP_RESERVE;
  if (!given) return 0;
  const expected = MAP_SIZE(Number(given));
  if (expected !== undefined) throw invalidOption('LMVIEW_MAP_RESERVE', expected, given);
  return Number(given);
}

function openNative(location: Location, options: OpenOptions, mode: number): number {
  checkDataFile(location.dataPath, options.readOnly ?? false);
  if (!options.readOnly) makeFolder(dirname(location.dataPath));
  const handle = native.open({
    ...location,
    flags: toBits(ENV_FLAGS, { ...options, noSubdir: location.noSubdir }),
    mode,
    reserve: reserve(),
    mapSize: options.mapSize ?? 0,
    maxDbs: options.maxDbs ?? 0,
    maxReaders: options.maxReaders ?? 0,
  });
  try {
    // The process that created the file may have died before syncing its name. So sync the name of
    // any file that has no commit yet.
    const { lastTxnId } = native.info(handle) as EnvInfo;
    if (!options.readOnly && lastTxnId === 0) syncName(location.dataPath);
    return handle;
  } catch (error) {
    native.close(handle);
    throw error;
  }
}

function explain(error: unknown, path: string): LmviewError {
  const code = codeOf(error) ?? 'UNKNOWN';
  const advice = ['EACCES', 'EPERM', 'EROFS'].includes(code)
    ? ' Even a reader writes to the lock file. If nothing else writes to this database, open it ' +
      'with readOnly and noLock.'
    : '';
  const message = `Cannot open ${show(path)}. ${messageOf(error)}${advice}`;
  return new LmviewError(
    code,
    message,
    error instanceof LmviewError ? undefined : { cause: error },
  );
}

/**
 * Opens an LMDB environment, and creates it unless `readOnly`. By default every commit is durable.
 * Any number of threads and processes may open the same one.
 */
export function open(path: string | URL, options?: OpenOptions): Env {
  const absolute = toAbsolutePath('The path', path);
  const checked = readOptions(options, RULES);
  const { readOnly = false, writeMap = false, mode = 0o664 } = checked;
  keepShapes();
  try {
    const location = locate(absolute, checked.noSubdir);
    const handle = openNative(location, checked, mode);
    const state = new EnvState(handle, readOnly, !writeMap, native.isUnguarded(handle));
    return new Env(state, location, mode);
  } catch (error) {
    throw explain(error, absolute);
  }
}

/** The version of the LMDB library inside the addon. */
export function lmdbVersion(): { major: number; minor: number; patch: number; text: string } {
  const text = native.version();
  const [major, minor, patch] = (text.match(/\d+/g) ?? []).map(Number);
  return { major, minor, patch, text };
}
