// The cores of a shared machine differ in speed from one minute to the next, and a process tends to
// stay on its core. So the contenders take their turns on the same one, where Linux's taskset allows.
import { spawnSync } from 'node:child_process';

const taskset = (...args) => spawnSync('taskset', ['-pc', ...args], { encoding: 'utf8' });

const allowed = /: (\S+)\n$/.exec(taskset(`${process.pid}`).stdout ?? '')?.[1];

/** Moves a process's main thread to one core, or lets it use all again. Its other threads stay free. */
export function pin(pid, toOne) {
  if (allowed) taskset(toOne ? /\d+$/.exec(allowed)[0] : allowed, `${pid}`);
}
