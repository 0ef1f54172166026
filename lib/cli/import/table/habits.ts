// How a table spells its cells: what the options say of each column, and what its cells have shown.
import { CliError, oneOf, type Options } from '../../command.js';
import type { Dates } from '../../dates.js';
import { quote } from '../../output.js';
import { loosely } from './header.js';
import { FileMarks, type Mark, Numbers } from './numbers.js';

export interface ColumnHabits {
  readonly numbers: Numbers;
  readonly dates: Dates;
  /** What lies between the items of a list, which is otherwise JSON. */
  readonly separator: string | undefined;
}

/** The value for each column of an option that is given as VALUE for all, or as COLUMN=VALUE. */
function perColumn(
  option: 'decimal' | 'list-separator',
  options: Options,
  headings: readonly string[],
): (string | undefined)[] {
  const values = new Array<string | undefined>(headings.length).fill(undefined);
  let general: string | undefined;
  for (const given of options[option] ?? []) {
    const [, name, value] = /^(.+)=(.+)$/s.exec(given) ?? [];
    if (given === '') throw new CliError(`--${option} is empty.`);
    if (!name) {
      general = given;
      continue;
    }
    const exact = headings.findIndex((heading) => heading.trim() === name);
    const index = exact >= 0 ? exact : headings.map(loosely).indexOf(loosely(name));
    if (index < 0) throw new CliError(`--${option}: there is no column ${quote(name)}.`);
    values[index] = value;
  }
  return values.map((value) => value ?? general);
}

function markNamed(name: string | undefined): Mark | undefined {
  if (name === undefined) return undefined;
  return ['point', '.'].includes(oneOf('decimal', name, ['point', 'comma', '.', ','])) ? '.' : ',';
}

export function habitsOf(
  headings: readonly string[],
  delimiter: string,
  dates: Dates,
  options: Options,
): ColumnHabits[] {
  const file = new FileMarks(delimiter);
  const marks = perColumn('decimal', options, headings);
  const separators = perColumn('list-separator', options, headings);
  return headings.map((heading, i) => ({
    numbers: new Numbers(file, heading.trim(), markNamed(marks[i])),
    dates,
    separator: separators[i],
  }));
}

export const splitItems = (cell: string, separator: string): string[] =>
  cell.split(separator).map((item) => item.trim());
