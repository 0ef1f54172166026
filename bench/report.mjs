// Turns results into the tables and the chart of docs/performance.md.
import { WORKS } from './works.mjs';

export function formatTime(ns) {
  const [value, unit] = ns < 1e3 ? [ns, 'ns'] : ns < 1e6 ? [ns / 1e3, 'µs'] : [ns / 1e6, 'ms'];
  return `${Number(value.toPrecision(3))} ${unit}`;
}

export const formatRatio = (ratio) =>
  `${ratio.toLocaleString('en-US', { maximumSignificantDigits: ratio < 100 ? 2 : 3 })}x`;

export function table(header, rows) {
  return [header, header.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

const verdict = (met) => (met ? 'met' : '**missed**');
const fastest = (results) => results.reduce((a, b) => (b.ms < a.ms ? b : a));

/** Each work with lmview's result, the peer that it is judged against, and their ratio. */
export function rate(results) {
  return Object.entries(results).map(([name, [ours, ...others]]) => {
    const work = WORKS[name];
    const best = fastest(others.filter((other) => other.peer));
    const peer = others.find((other) => other.name === work.against) ?? best;
    return { ...work, name, ours, others, best, peer, ratio: peer.ms / ours.ms };
  });
}

export function resultTables(rated) {
  const time = (work, result) =>
    `${formatTime((result.ms * 1e6) / work.per)} ±${Math.round(result.spread * 100)}%`;
  const main = rated.map((work) => [
    `${work.label}, per ${work.unit}`,
    time(work, work.ours),
    `${time(work, work.peer)} (${work.peer.name})`,
    `**${formatRatio(work.ratio)}**`,
    `${work.target}x, ${verdict(work.ratio >= work.target)}`,
  ]);

  const checks = [];
  for (const { label, name, floor, ours, others, peer } of rated) {
    if (floor) {
      const ratio = ours.ms / others.find((other) => other.name === 'C').ms;
      checks.push([
        `${label}: time relative to C`,
        formatRatio(ratio),
        `${floor}x, ${verdict(ratio <= floor)}`,
      ]);
    }
    if (name === 'filter') {
      const share = ours.gcMs / peer.gcMs;
      const measured = `${ours.gcMs.toFixed(2)} ms against ${peer.gcMs.toFixed(2)} ms, ${formatRatio(share)}`;
      checks.push([
        'GC time per filter scan, relative to that peer',
        measured,
        `0.1x, ${verdict(share <= 0.1)}`,
      ]);
    }
    if (name === 'durable') {
      const measured = `${ours.delayMs.toFixed(1)} ms (lmdb-js: ${peer.delayMs.toFixed(1)} ms)`;
      checks.push([
        'Event loop delay under 64 writers, worst p99',
        measured,
        `10 ms, ${verdict(ours.delayMs < 10)}`,
      ]);
    }
  }

  const rest = rated
    .map((work) => [
      work.label,
      work.others
        .filter((other) => other !== work.peer)
        .map(
          (other) =>
            `${other.name}: ${time(work, other)} (${formatRatio(other.ms / work.ours.ms)})`,
        )
        .join('; '),
    ])
    .filter(([, text]) => text !== '');

  return [
    table(['Work', 'lmview', 'Best LMDB peer', 'Ratio', 'Target'], main),
    table(['Also', 'Measured', 'At most'], checks),
    table(['Work', 'The other contenders, with their time relative to lmview'], rest),
  ].join('\n\n');
}

/** Bars on a log scale, from 1x to each work's ratio to its fastest LMDB peer. */
export function chart(rated) {
  const [left, width, rowHeight, top] = [290, 460, 26, 50];
  const ticks = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];
  const x = (ratio) =>
    Math.round(left + ((Math.log2(Math.min(Math.max(ratio, 0.25), 64)) + 2) / 8) * width);
  const bottom = top + rated.length * rowHeight;
  const text = (atX, atY, anchor, words) =>
    `<text x="${atX}" y="${atY}" text-anchor="${anchor}">${words}</text>`;
  const grid = ticks.flatMap((tick) => [
    `<path d="M${x(tick)} ${top - 6}V${bottom}" stroke="${tick === 1 ? '#333' : '#ddd'}"/>`,
    text(x(tick), bottom + 16, 'middle', `${tick}x`),
  ]);
  const bars = rated.flatMap(({ label, best, ours }, row) => {
    const ratio = best.ms / ours.ms;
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
      'Speed of lmview relative to the fastest other LMDB binding (log scale)',
    ),
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
