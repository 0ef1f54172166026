// Turns results into the tables and the chart of docs/performance.md.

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
    return { ...work, name, ours, others, best, peer, ratio: peer.ms / ours.ms };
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

const meanRatio = (rated) => geometricMean(rated.map(({ ratio }) => ratio));

/** The geometric mean of the ratios to the peer, if the suite has a target for it and the peer has run. */
export function meanLines({ rated, meanTarget }, withTargets) {
  if (!meanTarget || !rated.every(({ peer }) => peer.peer)) return [];
  const mean = meanRatio(rated);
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

const barsOf = ({ headline, rated }) =>
  headline
    ? [{ label: headline, ratio: meanRatio(rated) }]
    : rated.map(({ label, best, ours }) => ({ label, ratio: best.ms / ours.ms }));

/** Bars on a log scale, from 1x to each work's ratio to its fastest peer, or to a headline's mean. */
export function chart(sections) {
  const rows = sections.flatMap(barsOf);
  const [left, width, rowHeight, top] = [290, 460, 26, 50];
  const ticks = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];
  const x = (ratio) =>
    Math.round(left + ((Math.log2(Math.min(Math.max(ratio, 0.25), 64)) + 2) / 8) * width);
  const bottom = top + rows.length * rowHeight;
  const text = (atX, atY, anchor, words) =>
    `<text x="${atX}" y="${atY}" text-anchor="${anchor}">${words}</text>`;
  const grid = ticks.flatMap((tick) => [
    `<path d="M${x(tick)} ${top - 6}V${bottom}" stroke="${tick === 1 ? '#333' : '#ddd'}"/>`,
    text(x(tick), bottom + 16, 'middle', `${tick}x`),
  ]);
  const bars = rows.flatMap(({ label, ratio }, row) => {
    const y = top + row * rowHeight;
    const [from, to] = [x(1), x(ratio)].sort((a, b) => a - b);
    return [
      text(left - 10, y + 13, 'end', label.replaceAll('`', '')),
      `<rect x="${from}" y="${y}" width="${to - from}" height="17" fill="${ratio < 1 ? '#c0503c' : '#2b7a9e'}"/>`,
      text(to + 6, y + 13, 'start', formatRatio(ratio)),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="800" height="${bottom + 30}" font-family="sans-serif" font-size="13" fill="#222">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(
      400,
      24,
      'middle',
      'Speed of lmview relative to DuckDB for columns, SQLite for other queries, and else the fastest LMDB binding (log scale)',
    ),
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
