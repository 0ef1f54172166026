// Puts a run's results into docs/performance.md, and draws the chart from that page.
// What a run has left out keeps its earlier figures, since each ratio stands by itself.
import { readFileSync, writeFileSync } from 'node:fs';
import { chart } from './chart.mjs';
import { geometricMean, table } from './report.mjs';
import { SUITES } from './suites.mjs';

export const PROBES_TITLE = 'Threads, memory and start-up';

const PAGE = new URL('../docs/performance.md', import.meta.url);
const RESULTS = /(?<=<!-- results -->\n)[^]*(?=<!-- end of results -->)/;

/** The text under each heading. */
function sectionsOf(results) {
  const sections = results.split(/^### /m).slice(1);
  return new Map(sections.map((section) => /(.*)\n\n([^]*)/.exec(section.trim()).slice(1)));
}

const rowsOf = (section = '') =>
  [...section.matchAll(/^\| (.*) \|$/gm)].slice(2).map(([, row]) => row.split(' | '));

const numberIn = (ratio) => Number(ratio.replace(/[*,x]/g, ''));

/** Each work's ratio to its fastest peer, or the suite's mean under its headline. */
function barsOf({ headline, contenders }, section) {
  const isPeer = (name) => contenders.some((other) => other.peer && other.name === name);
  const bars = rowsOf(section).map(([work, , , ratio, others]) => {
    const peers = others.split('; ').map((other) => other.split(': '));
    const ratios = [ratio, ...peers.filter(([name]) => isPeer(name)).map(([, other]) => other)];
    return { label: work.replace(/, per [^,]*$/, ''), ratio: Math.min(...ratios.map(numberIn)) };
  });
  if (!headline || bars.length === 0) return bars;
  return [{ label: headline, ratio: geometricMean(bars.map(({ ratio }) => ratio)) }];
}

/** `tables` has the text of each suite that has run whole, by its title. */
export function writeDocs({ machine, tables, probeRows, isWhole }) {
  const page = readFileSync(PAGE, 'utf8');
  const sections = new Map([...(isWhole ? [] : sectionsOf(RESULTS.exec(page)[0])), ...tables]);
  const probes = new Map(
    [...rowsOf(sections.get(PROBES_TITLE)), ...probeRows].map((row) => [row[0], row]),
  );
  sections.set(PROBES_TITLE, table(['What', 'Measured'], [...probes.values()]));
  const results = [...SUITES.map(({ title }) => title), PROBES_TITLE]
    .filter((title) => sections.has(title))
    .map((title) => `### ${title}\n\n${sections.get(title)}\n\n`);
  writeFileSync(
    PAGE,
    page.replace(RESULTS, () => `\n${machine}\n\n${results.join('')}`),
  );
  const bars = SUITES.flatMap((suite) => barsOf(suite, sections.get(suite.title)));
  writeFileSync(new URL('performance.svg', PAGE), chart(bars));
}
