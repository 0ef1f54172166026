// Mounts, namespaces and failing system calls, for tests that run in a child.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { LINUX, ROOT, run, tempFolder } from './index.mjs';

const canUnshare =
  !LINUX.skip &&
  run('unshare', ['-rmpf', 'mount', '-t', 'tmpfs', 'none', tempFolder()]).status === 0;

export const NAMESPACES = { skip: !canUnshare && 'cannot make mount and PID namespaces here' };
export const UNSANITIZED = {
  skip: LINUX.skip || (process.env.LD_PRELOAD && 'a sanitizer takes its own address space'),
};

/** A `via` for a child that first runs a shell command, with `$0` set to `argument`. */
export const afterShell = (command, argument = 'sh') => [
  'sh',
  '-c',
  `${command} && exec "$@"`,
  argument,
];

/** The environment of a child that has a C file of this folder preloaded. */
export function withShim(name) {
  const shim = join(tempFolder(), `${name}.so`);
  const source = join(ROOT, `test/support/${name}.c`);
  const built = run('cc', ['-Wall', '-Werror', '-shared', '-fPIC', '-o', shim, source, '-ldl'], {
    env: { ...process.env, LD_PRELOAD: '' },
  });
  assert.equal(built.status, 0, built.stderr);
  return { LD_PRELOAD: [process.env.LD_PRELOAD, shim].filter(Boolean).join(':') };
}

export const withFaults = () => withShim('faults');
