import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT, tempFolder } from './index.mjs';

/** Installs the package again, addon and all, and loads that copy. */
export function loadSecondCopy() {
  const folder = tempFolder();
  const addon = 'build/Release/lmview.node';
  const prebuild = process.env.LMVIEW_PREBUILD;
  mkdirSync(join(folder, 'build/Release'), { recursive: true });
  cpSync(join(prebuild ?? ROOT, addon), join(folder, addon));
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  delete process.env.LMVIEW_PREBUILD;
  try {
    return createRequire(import.meta.url)(folder);
  } finally {
    if (prebuild) process.env.LMVIEW_PREBUILD = prebuild;
  }
}
