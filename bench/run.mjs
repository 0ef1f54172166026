// npm run bench -- [--only filter,get,…] [--rounds N] [--write-docs]
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { compare } from './compare.mjs';
import { PROBES, runProbes } from './probes.mjs';
import { chart, rate, resultTables } from './report.mjs';
import { WORKS } from './works.mjs';

const { values } = parseArgs({
  options: {
    only: { type: 'string' },
    rounds: { type: 'string', default: '5' },
    'write-docs': { type: 'boolean' },
  },
});
const all = [...Object.keys(WORKS), ...PROBES];
const names = values.only?.split(',') ?? all;
const rounds = Number(values.rounds);
if (!names.every((name) => all.includes(name)) || !(Number.isInteger(rounds) && rounds > 0)) {
  console.error(`--rounds takes a positive integer, and --only any of: ${all.join(',')}`);
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), 'lmview-bench-'));
try {
  const works = names.filter((name) => name in WORKS);
  const probes = names.filter((name) => PROBES.includes(name));
  const rated = works.length > 0 ? rate(await compare(works, rounds, folder)) : [];
  const report = [
    `Measured on ${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ` +
      `${process.platform}-${process.arch}, Node ${process.versions.node}, ${rounds} rounds.`,
    ...(works.length > 0 ? [resultTables(rated)] : []),
    ...(probes.length > 0 ? [runProbes(probes, folder)] : []),
  ].join('\n\n');
  console.log(report);

  if (values['write-docs']) {
    const page = new URL('../docs/performance.md', import.meta.url);
    const results = /(?<=<!-- results -->\n)[^]*(?=<!-- end of results -->)/;
    writeFileSync(
      page,
      readFileSync(page, 'utf8').replace(results, () => `\n${report}\n\n`),
    );
    writeFileSync(new URL('../docs/performance.svg', import.meta.url), chart(rated));
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
