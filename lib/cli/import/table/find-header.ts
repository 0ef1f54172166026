// Tells a table's header from a title above it.
import type { DescMessage } from '../../../vendor/descriptors.js';
import { filledCells, type FindHeader, MAX_TITLE_ROWS } from './dialect.js';
import { pathsFor } from './header.js';
import { marksFor } from './numbers.js';

/** With a schema, the header is the row that names most fields. */
export function headerNaming(type: DescMessage): FindHeader {
  const scoreOf = (cells: readonly string[]): number => {
    const named = cells.flatMap((cell) =>
      cell.trim() === ''
        ? []
        : pathsFor(type, cell).map((path) => path.map(({ number }) => number).join()),
    );
    return new Set(named).size + (cells.length > 1 ? 0.5 : 0);
  };
  return (rows) => {
    const scores: number[] = [];
    // Matching is slow in a wide table, so stop at a row that names as many fields as there are.
    for (const cells of rows.slice(0, MAX_TITLE_ROWS)) {
      scores.push(scoreOf(cells));
      if (scores[scores.length - 1] >= Math.max(type.fields.length, 2)) break;
    }
    const score = Math.max(...scores);
    const width = filledCells(rows[scores.indexOf(score)]);
    // An earlier row that could be the header is not a title, or the rows between would be lost.
    const isHeader = (each: number, i: number): boolean =>
      each >= 1 && (filledCells(rows[i]) >= width || (each >= 2 && each >= filledCells(rows[i])));
    return { score, index: score < 1 ? 0 : scores.findIndex(isHeader) };
  };
}

export const isNumeric = (cell: string): boolean => marksFor(cell.trim()).length > 0;

function commonestWidth(rows: readonly string[][]): [width: number, count: number] {
  const counts = new Map<number, number>();
  for (const { length } of rows) counts.set(length, (counts.get(length) ?? 0) + 1);
  return [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a)[0];
}

/** With no names to look for, the delimiter is the one that gives most rows the same width. */
export const headerByWidth: FindHeader = (rows) => {
  const [width, count] = commonestWidth(rows);
  const fullest = rows.reduce(
    (most, cells) => (cells.length === width ? Math.max(most, filledCells(cells)) : most),
    0,
  );
  // A spreadsheet pads a title with empty cells, to the table's width.
  const isTitle = (cells: readonly string[]): boolean =>
    fullest > 1 && cells[0].trim() !== '' && filledCells(cells) <= Math.max(1, fullest / 2);
  const first = rows.slice(0, MAX_TITLE_ROWS).findIndex((cells) => !isTitle(cells));
  const index = first < 0 || rows[first].every(isNumeric) ? 0 : first;
  const headerWidth = rows[index].length;
  // A delimiter that splits the rows but not the header lies within cells, as a decimal comma does.
  const share = width > 1 && headerWidth > 1 ? count / (rows.length - index) : 0;
  const tieBreak = Math.min(headerWidth, 1000) / 1e5;
  return { index, score: (headerWidth === width ? share : share / 2) + tieBreak };
};
