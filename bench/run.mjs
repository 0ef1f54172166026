// npm run bench -- [--only SUITE,WORK,PROBE,…] [--rounds N] [--tiny] [--against CHECKOUT]… [--write-docs]
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { PROBES, runProbes } from './probes.mjs';
import { meanLines, rate, resultTable, sideResults, table } from './report.mjs';

const { values } = parseArgs({
  options: {
    only: { type: 'string' },
    rounds: { type: 'string', default: '5' },
    against: { type: 'string', multiple: true, default: [] },
    tiny: { type: 'boolean' },
    'write-docs': { type: 'boolean' },
  },
});
if (values.tiny) process.env.LMVIEW_BENCH_TINY = '1';
// These take their sizes from that when they are loaded.
const { compare, hasPackages } = await import('./compare.mjs');
const { SUITES } = await import('./suites.mjs');
const { PROBES_TITLE, writeDocs } = await import('./write-docs.mjs');

const namesOf = ({ folder, name, works }) => [folder, name, ...Object.keys(works)];
const all = [...new Set(SUITES.flatMap(namesOf)), ...PROBES];
const names = values.only?.split(',') ?? all;
const rounds = Number(values.rounds);
const checkouts = values.against.map((checkout) => resolve(checkout));
if (!names.every((name) => all.includes(name)) || !(Number.isInteger(rounds) && rounds > 0)) {
  console.error(`--rounds takes a positive integer, and --only any of: ${all.join(',')}`);
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), 'lmview-bench-'));
try {
  const sections = [];
  for (const suite of SUITES) {
    const wanted = (name) => [name, suite.name, suite.folder].some((one) => names.includes(one));
    const works = Object.keys(suite.works).filter(wanted);
    if (works.length === 0 || !hasPackages(suite.title, suite.packages)) continue;
    sections.push({
      title: suite.title,
      isWhole: works.length === Object.keys(suite.works).length,
      meanTarget: suite.meanTarget,
      rated: rate(suite, await compare(suite, works, { rounds, checkouts }, folder)),
    });
  }
  const rated = sections.flatMap((section) => section.rated);
  const rest = [
    ...runProbes(
      PROBES.filter((name) => names.includes(name)),
      folder,
    ),
    ...sideResults(rated),
  ];
  const machine =
    `Measured on ${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ` +
    `${process.platform}-${process.arch}, Node ${process.versions.node}.`;
  const textOf = (section, withTargets) =>
    [resultTable(section.rated, withTargets), ...meanLines(section, withTargets)].join('\n\n');
  console.log(machine);
  for (const section of sections) console.log(`\n### ${section.title}\n\n${textOf(section, true)}`);
  if (rest.length > 0)
    console.log(`\n### ${PROBES_TITLE}\n\n${table(['What', 'Measured', 'Target'], rest, true)}`);

  if (values['write-docs']) {
    const tables = sections
      .filter(({ isWhole }) => isWhole)
      .map((section) => [section.title, textOf(section, false)]);
    writeDocs({ machine, tables, probeRows: rest, isWhole: !values.only });
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
