// Compiles lib/ into dist/. With --if-stale, it does nothing if neither has changed since it last ran.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const STAMP = '.cache/compiled';
const INPUTS = [
  'lib',
  'package.json',
  'package-lock.json',
  'scripts/bundle-cli.mjs',
  'scripts/compile.mjs',
  'scripts/link.mjs',
  'tsconfig.build.json',
  'tsconfig.json',
];
const STEPS = [
  [createRequire(import.meta.url).resolve('typescript/bin/tsc'), '-p', 'tsconfig.build.json'],
  ['scripts/link.mjs'],
  ['scripts/bundle-cli.mjs'],
];

const filesIn = (path) =>
  statSync(path).isDirectory()
    ? readdirSync(path).flatMap((name) => filesIn(join(path, name)))
    : [path];

function digestOf(paths) {
  const hash = createHash('sha256');
  for (const file of paths.filter(existsSync).flatMap(filesIn).sort())
    hash.update(`\0${file}\0`).update(readFileSync(file));
  return hash.digest('hex');
}

// Taken first, so that an edit made while it compiles leaves the result stale.
const inputs = digestOf(INPUTS);
const state = () => `${inputs} ${digestOf(['dist'])}\n`;
const isFresh = () => existsSync(STAMP) && readFileSync(STAMP, 'utf8') === state();

if (!process.argv.includes('--if-stale') || !isFresh()) {
  for (const step of STEPS) {
    if (spawnSync(process.execPath, step, { stdio: 'inherit' }).status !== 0) process.exit(1);
  }
  writeFileSync(STAMP, state());
}
