// Finds a table's delimiter and its header, from the start of its text.
import { CliError, oneOf, type Options } from '../../command.js';
import { type Info, type Options as CsvOptions, parse } from '../../../vendor/csv.js';
import { MAX_ROW } from '../input/row.js';

const DELIMITERS = [',', ';', '\t', '|'];
/** A title and notes may take this many rows above the header. */
const MAX_TITLE_ROWS = 50;

export interface Cells {
  readonly record: string[];
  readonly info: Info;
}

export interface Dialect {
  readonly csv: CsvOptions & { delimiter: string };
  /** The rows of the sample, from the header on. */
  readonly rows: readonly string[][];
}

/** How well the row at `index` of `rows` would do as the header. Below 1 it is none. */
export type ScoreHeader = (
  cells: readonly string[],
  index: number,
  rows: readonly string[][],
) => number;

export const isBlank = (cells: readonly string[]): boolean =>
  cells.every((cell) => cell.trim() === '' || cell === '\x1a');

/** Those before the first fault, or the cut at its end. */
function sampleRows(sample: string, csv: CsvOptions): Promise<Cells[]> {
  const rows: Cells[] = [];
  const keep = (row: unknown): null => (rows.push(row as Cells), null);
  return new Promise((resolve) => parse(sample, { ...csv, on_record: keep }, () => resolve(rows)));
}

function delimitersFor({ delimiter, format }: Options): string[] {
  if (delimiter === undefined) return format === 'tsv' ? ['\t'] : DELIMITERS;
  if (/^(tab|\\t)$/.test(delimiter)) return ['\t'];
  if (/^[^"\r\n]+$/.test(delimiter)) return [delimiter];
  throw new CliError(
    `--delimiter takes a character such as ; or "tab", not ${JSON.stringify(delimiter)}.`,
  );
}

/** The header is the row with the best score. With --columns there is none, and the rows must fit those. */
export async function findDialect(
  sample: string,
  scoreHeader: ScoreHeader,
  options: Options,
  columns: number,
): Promise<Dialect> {
  let best: (Dialect & { score: number }) | undefined;
  for (const delimiter of delimitersFor(options)) {
    const base = {
      delimiter,
      info: true,
      quote:
        options.quote === undefined ||
        oneOf('quote', options.quote, ['double', 'none']) === 'double'
          ? '"'
          : null,
      relax_quotes: true,
      relax_column_count: true,
      record_delimiter: ['\r\n', '\n', '\r'],
      max_record_size: MAX_ROW,
    };
    const all = await sampleRows(sample, base);
    const rows = all.filter(
      ({ record }) => !isBlank(record) && !/^sep=.?$/.test(record.join(delimiter)),
    );
    const records = rows.map(({ record }) => record);
    const scores = rows.slice(0, MAX_TITLE_ROWS).map(({ record }, i) => {
      if (columns > 0) return i > 0 ? -Infinity : -Math.abs(record.length - columns);
      return scoreHeader(record, i, records);
    });
    const score = Math.max(-Infinity, ...scores);
    if (best && score <= best.score) continue;
    // An earlier row that could be the header is not a title, or the rows between would be lost.
    const widthOf = (i: number): number =>
      rows[i].record.filter((cell) => cell.trim() !== '').length;
    const isHeader = (each: number, i: number): boolean =>
      each >= 1 &&
      (widthOf(i) >= widthOf(scores.indexOf(score)) || (each >= 2 && each >= widthOf(i)));
    const first = rows[score < 1 ? 0 : scores.findIndex(isHeader)] as Cells | undefined;
    const from = first ? all.indexOf(first) : 0;
    // A header with spaces around its names tells that those around values mean nothing.
    const trim =
      columns === 0 &&
      first !== undefined &&
      first.record.length > 1 &&
      first.record.slice(1).every((cell) => /^ /.test(cell));
    const csv = { ...base, trim };
    best = {
      score,
      csv: { ...csv, from: from + 1 },
      rows: (trim ? await sampleRows(sample, csv) : all).slice(from).map(({ record }) => record),
    };
  }
  return best as Dialect;
}
