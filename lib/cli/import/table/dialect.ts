// Finds a table's delimiter and its header, from the start of its text.
import { CliError, oneOf, type Options } from '../../command.js';
import { itemsOf } from '../../schema/paths.js';
import { InputFault } from '../input/fault.js';
import type { Sample } from '../input/text.js';
import { type Cells, type Syntax, TableParser } from './parser.js';

const DELIMITERS = [',', ';', '\t', '|'];
/** A title and notes may take this many rows above the header. */
export const MAX_TITLE_ROWS = 50;

export interface Dialect {
  readonly syntax: Syntax;
  /** The line of the header, or with --columns of the first row. */
  readonly firstLine: number;
  /** The rows of the sample, below the header. */
  readonly rows: readonly string[][];
}

/** The index of the header among rows that are not blank, and how well their delimiter serves. */
export type FindHeader = (rows: readonly string[][]) => { index: number; score: number };

export const isBlank = (cells: readonly string[]): boolean =>
  cells.every((cell) => cell.trim() === '' || cell === '\x1a');

export const filledCells = (cells: readonly string[]): number =>
  cells.filter((cell) => cell.trim() !== '').length;

/** Excel reads a first line such as `sep=;` as the name of the delimiter. */
export const namesDelimiter = (cells: readonly string[], { delimiter }: Syntax): boolean =>
  /^sep=.?$/.test(cells.join(delimiter));

/** Those before the first fault, or the cut at the sample's end. */
function sampleRows({ text, isWhole }: Sample, syntax: Syntax, firstLine: number): Cells[] {
  const rows: Cells[] = [];
  // A doubtful quote is reported when the rows are read, and should not sway the choice.
  const parser = new TableParser({ ...syntax, quoting: syntax.quoting ?? 'double' });
  try {
    for (const row of parser.rows(text, isWhole)) rows.push(row);
  } catch (error) {
    if (!(error instanceof InputFault)) throw error;
  }
  return rows.filter(
    ({ cells, line }) => line >= firstLine && !isBlank(cells) && !namesDelimiter(cells, syntax),
  );
}

function delimitersFor({ delimiter, format }: Options): string[] {
  if (delimiter === undefined) return format === 'tsv' ? ['\t'] : DELIMITERS;
  if (/^(tab|\\t)$/.test(delimiter)) return ['\t'];
  if (/^[^"\r\n]+$/.test(delimiter)) return [delimiter];
  throw new CliError(
    `--delimiter takes a character such as ; or "tab", not ${JSON.stringify(delimiter)}.`,
  );
}

function givenLine({ 'first-line': line }: Options): number | undefined {
  if (line === undefined || /^[1-9]\d{0,8}$/.test(line))
    return line === undefined ? line : Number(line);
  throw new CliError('--first-line takes the number of a line, from 1 on.');
}

/** With --columns there is no header, and the delimiter is the one whose rows fit those. */
export function findDialect(sample: Sample, findHeader: FindHeader, options: Options): Dialect {
  const quoting =
    options.quote === undefined
      ? undefined
      : oneOf('quote', options.quote, ['double', 'backslash', 'none']);
  const columns = itemsOf(options.columns).length;
  const line = givenLine(options);
  const [best] = delimitersFor(options)
    .map((delimiter) => {
      const syntax = { delimiter, quoting, trims: false };
      const rows = sampleRows(sample, syntax, line ?? 1);
      if (rows.length === 0) return { syntax, score: -Infinity, first: undefined };
      const { index, score } =
        columns > 0
          ? { index: 0, score: -Math.abs(rows[0].cells.length - columns) }
          : findHeader(rows.map(({ cells }) => cells));
      return { syntax, score, first: rows[line === undefined ? index : 0] };
    })
    .sort((a, b) => (a.score === b.score ? 0 : b.score - a.score));
  const header = columns > 0 ? [] : (best.first?.cells ?? []);
  // A header with spaces around its names tells that those around values mean nothing.
  const trims = header.length > 1 && header.slice(1).every((cell) => cell.startsWith(' '));
  const syntax = { ...best.syntax, trims };
  const firstLine = best.first?.line ?? line ?? 1;
  const rows = sampleRows(sample, syntax, firstLine).map(({ cells }) => cells);
  return { syntax, firstLine, rows: columns > 0 ? rows : rows.slice(1) };
}
