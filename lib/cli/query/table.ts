// Rows of cells as a table for people, or as CSV.
import { escapeControls } from '../output.js';

/** A number is told from text by its type, and may have more digits than a double. */
export type Cell = string | { readonly number: string };

/** Columns are as wide as in this many rows, so that a long result streams. */
const MEASURED_ROWS = 1000;
const MAX_PADDED_WIDTH = 60;

const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/gu;

const widthOf = (text: string): number =>
  text
    .replace(/[\p{Mn}\p{Cf}]/gu, '')
    .replace(WIDE, '..')
    .replace(/./gsu, '.').length;

const shown = (cell: Cell): string =>
  typeof cell === 'string' ? escapeControls(cell) : cell.number;

export function* asTable(
  header: readonly string[],
  rows: IterableIterator<readonly Cell[]>,
): Generator<string> {
  const first: (readonly Cell[])[] = [];
  for (let next; first.length < MEASURED_ROWS && !(next = rows.next()).done;)
    first.push(next.value);
  const columns = header.map((name, i) => ({
    width: Math.min(
      MAX_PADDED_WIDTH,
      Math.max(widthOf(name), ...first.map((row) => widthOf(shown(row[i])))),
    ),
    right: first.some((row) => typeof row[i] !== 'string'),
  }));
  const line = (row: readonly Cell[]): string => {
    const cells = row.map((cell, i) => {
      const text = shown(cell);
      const padding = ' '.repeat(Math.max(0, columns[i].width - widthOf(text)));
      return columns[i].right ? padding + text : i < row.length - 1 ? text + padding : text;
    });
    return `${cells.join('  ')}\n`;
  };
  yield* [header, ...first].map(line);
  for (const row of rows) yield line(row);
}

function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return cell.number;
  // A spreadsheet would run it as a formula. Text that looks guarded is guarded too, so that
  // `import --guarded` can take one apostrophe off.
  const guarded = /^'*(\s*[=+\-@＝＋－＠]|[\t\r])/.test(cell) ? `'${cell}` : cell;
  const text = process.stdout.isTTY ? escapeControls(guarded) : guarded;
  return /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function* asCsv(
  header: readonly string[],
  rows: Iterable<readonly Cell[]>,
): Generator<string> {
  // A row of one empty cell would pass for no row.
  const line = (row: readonly Cell[]): string => `${row.map(csvCell).join() || '""'}\n`;
  yield line(header);
  for (const row of rows) yield line(row);
}
