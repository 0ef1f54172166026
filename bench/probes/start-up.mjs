import { execFileSync } from 'node:child_process';
import { median } from '../compare.mjs';
import { folder, report } from './common.mjs';
import { sized } from '../data.mjs';

const PROGRAMS = {
  lmview: `const db = lib.open(path).database('rows'); db.get('key')`,
  lmdb: `const db = lib.open(path).openDB('rows'); db.get('key')`,
};

function measure(name) {
  const source = `const path = process.argv[1], start = performance.now();
    const lib = require('${name}'), loaded = performance.now();
    ${PROGRAMS[name]};
    console.log(JSON.stringify([loaded - start, performance.now() - loaded]));`;
  const cwd = new URL('../..', import.meta.url);
  return JSON.parse(execFileSync(process.execPath, ['-e', source, `${folder}-${name}`], { cwd }));
}

// The first round creates the files.
const runs = Array.from({ length: 1 + sized(9) }, () => Object.keys(PROGRAMS).map(measure)).slice(
  1,
);
const time = (program, step) => `${median(runs.map((run) => run[program][step])).toFixed(1)} ms`;
report([
  ['Loading the package', `${time(0, 0)} (lmdb-js: ${time(1, 0)})`],
  ['Opening a database, and a first get', `${time(0, 1)} (lmdb-js: ${time(1, 1)})`],
]);
