// Draws docs/performance.svg.
import { formatRatio } from './report.mjs';

/** Each row has a `label` and a `ratio`. Its bar goes from 1x to that, on a log scale. */
export function chart(rows) {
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
      'Speed against DuckDB for columns, SQLite for other queries, and else the fastest binding (log scale)',
    ),
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
