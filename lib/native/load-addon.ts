// Finds the binary: in the package, beside a bundle, or where LMVIEW_PREBUILD says.
import { existsSync } from 'node:fs';
import { basename, join, resolve, toNamespacedPath } from 'node:path';
import { LmviewError, messageOf } from '../errors.js';

interface Addon {
  instantiate(): unknown;
}

const PLATFORM = `${process.platform}-${process.arch}`;

function loadFromPackage(): Addon {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- its failure is worded below
  const findAddon = require('node-gyp-build') as (root: string) => Addon;
  // Tools that trace a program's files find the binary by this form of the call.
  return findAddon(join(__dirname, '..'));
}

/** By name, since other addons may lie there too, and node-gyp-build would take any. */
function loadFromFolders(folders: readonly string[]): Addon {
  const tags = ['.glibc', '.musl', ''];
  if (existsSync('/etc/alpine-release')) tags.reverse();
  const files = [
    ...['Release', 'Debug'].map((build) => `build/${build}/lmview.node`),
    ...tags.map((tag) => `prebuilds/${PLATFORM}/lmview${tag}.node`),
  ];
  let failure: Error | undefined;
  for (const path of folders.flatMap((folder) => files.map((file) => resolve(folder, file)))) {
    if (!existsSync(path)) continue;
    try {
      const loaded = { exports: {} };
      process.dlopen(loaded, toNamespacedPath(path));
      return loaded.exports as Addon;
    } catch (error) {
      // It may be another system's build.
      failure ??= error as Error;
    }
  }
  throw failure ?? new Error('No binary of lmview is there.');
}

function cannotLoad(folders: readonly string[], cause: unknown): LmviewError {
  const copying =
    typeof __dirname === 'string' ? 'copy its prebuilds folder beside the bundle, or ' : '';
  return new LmviewError(
    'ERR_ADDON_LOAD',
    `lmview could not load its addon for ${PLATFORM}. It looked in build/Release and ` +
      `prebuilds/${PLATFORM} under ${folders.join(' and ')}.\n` +
      '- To compile it, install Python and a C++17 compiler (with make, or Visual Studio), and run ' +
      '"npm rebuild lmview", or with pnpm "pnpm approve-builds".\n' +
      '- If you bundle your code, mark lmview as external, with its subpaths such as ' +
      `lmview/protobuf: in webpack, /^lmview(\\/|$)/. Or ${copying}set LMVIEW_PREBUILD to a ` +
      'folder that has its prebuilds folder.\n' +
      `The loader said: ${messageOf(cause).trim()}`,
    { cause },
  );
}

export function loadAddon(): unknown {
  // An ES module has no __dirname, unless its bundler has made one.
  const only = process.env.LMVIEW_PREBUILD || (typeof __dirname !== 'string' && process.cwd());
  const isPackage =
    !only && typeof __filename === 'string' && basename(__filename) === 'load-addon.js';
  const folders = only ? [only] : [...(isPackage ? [] : [__dirname]), join(__dirname, '..')];
  try {
    return (isPackage ? loadFromPackage() : loadFromFolders(folders)).instantiate();
  } catch (cause) {
    throw cannotLoad(folders, cause);
  }
}
