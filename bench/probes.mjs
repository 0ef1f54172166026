// Measurements of lmview alone. Each runs in a fresh process, and gives rows for one table:
// what it has measured, the result, and perhaps a verdict.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const PROBES = [
  'column-threads',
  'column-writes',
  'column-build',
  'column-churn',
  'query-costs',
  'dashboard-costs',
  'index-costs',
  'index-regret',
  'search-costs',
  'change-costs',
  'import',
  'to-arrow',
  'cold-reads',
  'replicas',
  'scale',
  'workers',
  'start-up',
  'windows',
  'borrow',
  'text-set',
  'flat-memory',
  'view-class',
];

export function runProbes(names, folder) {
  return names.flatMap((name) => {
    console.error(`Measuring ${name}`);
    const script = fileURLToPath(new URL(`probes/${name}.mjs`, import.meta.url));
    const options = { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] };
    return JSON.parse(
      execFileSync(process.execPath, ['--expose-gc', script, join(folder, name)], options),
    );
  });
}
