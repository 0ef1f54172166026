// Finds the binary: in the package, beside a bundle, or where LMVIEW_PREBUILD says.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { LmviewError, messageOf } from './errors.js';

function folderToLoad(): string {
  // An ES module has no __dirname, unless its bundler has made one.
  if (process.env.LMVIEW_PREBUILD || typeof __dirname !== 'string')
    return process.env.LMVIEW_PREBUILD || process.cwd();
  return existsSync(join(__dirname, 'prebuilds')) ? __dirname : join(__dirname, '..');
}

export function loadAddon(): unknown {
  const folder = folderToLoad();
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- its failure is worded below
    const findAddon = require('node-gyp-build') as (root: string) => { instantiate(): unknown };
    // Tools that trace a program's files find the binary by this form of the call.
    const isPackage = typeof __dirname === 'string' && folder === join(__dirname, '..');
    return (isPackage ? findAddon(join(__dirname, '..')) : findAddon(folder)).instantiate();
  } catch (cause) {
    const platform = `${process.platform}-${process.arch}`;
    throw new LmviewError(
      'ERR_ADDON_LOAD',
      `lmview could not load its addon for ${platform}. It looked in build/Release and ` +
        `prebuilds/${platform} under ${folder}.\n` +
        '- To compile it, install Python, make and a C++17 compiler, and run "npm rebuild lmview".\n' +
        '- If you bundle your code, mark lmview as external, with its subpaths such as ' +
        'lmview/protobuf: in webpack, /^lmview(\\/|$)/. Or copy its prebuilds folder beside the ' +
        'bundle, or set LMVIEW_PREBUILD to a folder that has that.\n' +
        `The loader said: ${messageOf(cause).trim()}`,
      { cause },
    );
  }
}
