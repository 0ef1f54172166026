// Turns results into the tables of docs/performance.md.

export function formatTime(ns) {
  const [value, unit] = ns < 1e3 ? [ns, 'ns'] : ns < 1e6 ? [ns / 1e3, 'µs'] : [ns / 1e6, 'ms'];
  return `${Number(value.toPrecision(3))} ${unit}`;
}

export const formatRatio = (ratio) =>
  `${ratio.toLocaleString('en-US', { maximumSignificantDigits: ratio < 100 ? 2 : 3 })}x`;

/** A last column that is named 'Target' is for the benchmark's own output. */
export function table(header, rows, withTargets) {
  const width = header.length - (withTargets || header.at(-1) !== 'Target' ? 0 : 1);
  return [header, header.map(() => '---'), ...rows]
    .map((cells) => `| ${Array.from({ length: width }, (_, i) => cells[i] ?? '').join(' | ')} |`)
    .join('\n');
}

const verdict = (met) => (met ? 'met' : '**missed**');
export const atLeast = (value, target) => `${target}x, ${verdict(value >= target)}`;
export const atMost = (value, limit, unit = 'x') =>
  `at most ${limit}${unit}, ${verdict(value <= limit)}`;

const fastest = (results) => results.toSorted((a, b) => a.ms - b.ms)[0];

/** Each work with lmview's result, and the peer that it is judged against, if one has run. */
export function rate(suite, results) {
  return Object.entries(results).map(([name, [ours, ...others]]) => {
    const work = suite.works[name];
    const best = fastest(others.filter((other) => other.peer)) ?? fastest(others) ?? ours;
    const peer = others.find((other) => other.name === work.against) ?? best;
    return { ...work, name, ours, others, peer, ratio: peer.ms / ours.ms };
  });
}

function verdictsOn({ target, also = {}, floor, ours, others, peer, ratio }) {
  const verdicts = target && peer.peer ? [atLeast(ratio, target)] : [];
  for (const [name, wanted] of Object.entries(also)) {
    const rival = fastest(others.filter((other) => other.name.startsWith(name)));
    if (rival) verdicts.push(`${name}: ${atLeast(rival.ms / ours.ms, wanted)}`);
  }
  if (floor)
    verdicts.push(`C: ${atMost(ours.ms / others.find(({ name }) => name === 'C').ms, floor)}`);
  return verdicts.join('; ');
}

export function resultTable(rated, withTargets) {
  const rows = rated.map((work) => {
    const { ours, peer } = work;
    const time = ({ ms, spread }) =>
      `${formatTime((ms * 1e6) / work.per)} ±${Math.round(spread * 100)}%`;
    const others = work.others.filter((other) => other !== peer);
    return [
      `${work.label}, per ${work.unit}`,
      time(ours),
      `${time(peer)} (${peer.name})`,
      `**${formatRatio(work.ratio)}**`,
      others.map(({ name, ms }) => `${name}: ${formatRatio(ms / ours.ms)}`).join('; '),
      verdictsOn(work),
    ];
  });
  return table(
    ['Work', 'lmview', 'Peer', 'Ratio', 'Ratio to the others', 'Target'],
    rows,
    withTargets,
  );
}

export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** The geometric mean of the ratios to the peer, if the suite has a target for it and the peer has run. */
export function meanLines({ rated, meanTarget }, withTargets) {
  if (!meanTarget || !rated.every(({ peer }) => peer.peer)) return [];
  const mean = geometricMean(rated.map(({ ratio }) => ratio));
  const target = withTargets ? ` Target: ${atLeast(mean, meanTarget)}.` : '';
  return [`Geometric mean of the ratios: **${formatRatio(mean)}**.${target}`];
}

/** Rows like those of the probes, on what else the works have measured. */
export function sideResults(rated) {
  return rated.flatMap(({ name, ours, peer }) => {
    const both = (field, digits) =>
      `${ours[field].toFixed(digits)} ms (${peer.name}: ${peer[field].toFixed(digits)} ms)`;
    if (name === 'filter') return [['GC time in a filter scan by a JS loop', both('gcMs', 2)]];
    if (name !== 'durable') return [];
    return [
      [
        'Event loop delay under 64 writers, worst p99',
        both('delayMs', 1),
        atMost(ours.delayMs, 10, ' ms'),
      ],
    ];
  });
}
