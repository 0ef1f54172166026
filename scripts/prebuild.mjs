// Builds prebuilds/PLATFORM-ARCH with prebuildify, in a copy of the source that leaves the main
// build alone. CC and CXX choose the compiler.
// Usage: node scripts/prebuild.mjs [--arch ARCH] [--if-stale]
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const { values } = parseArgs({
  options: { arch: { type: 'string', default: process.arch }, 'if-stale': { type: 'boolean' } },
});
const root = fileURLToPath(new URL('..', import.meta.url));

function newest(path) {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(0, ...fs.readdirSync(path).map((name) => newest(join(path, name))));
}

const sources = ['binding.gyp', 'src', 'deps/lmdb.gyp', 'deps/patches'];
const changed = Math.max(...sources.map((name) => newest(join(root, name))));
const isStale = (platform) => newest(join(root, 'prebuilds', platform)) < changed;

if (!values['if-stale'] || isStale(`${process.platform}-${values.arch}`)) {
  const copy = join(root, '.cache/prebuild');
  fs.rmSync(copy, { recursive: true, force: true });
  for (const name of ['binding.gyp', 'package.json', 'deps', 'src']) {
    fs.cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  const args = [
    '--napi',
    '--strip',
    '--arch',
    values.arch,
    '--target',
    process.versions.node,
    '--cwd',
    copy,
    '--out',
    root,
  ];
  if (process.platform === 'linux') args.push('--tag-libc');
  execFileSync(process.execPath, [join(root, 'node_modules/prebuildify/bin.js'), ...args], {
    env: { JOBS: 'max', ...process.env },
    // `npm pack` prints its result on standard output.
    stdio: ['ignore', 2, 2],
  });
}

const stale = fs.readdirSync(join(root, 'prebuilds')).filter(isStale);
if (values['if-stale'] && stale.length > 0) {
  console.error(
    `These prebuilds are older than the source. Rebuild or delete them: ${stale.join(', ')}`,
  );
  process.exitCode = 1;
}
