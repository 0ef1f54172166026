// Numbers as tables spell them. A column has one mark for decimals, and may group digits with the other.
import { notice, quote } from '../../output.js';

export type Mark = '.' | ',';

const NAMES = { '.': 'point', ',': 'comma' } as const;
const otherMark = (mark: Mark): Mark => (mark === '.' ? ',' : '.');
const SPELLINGS: Readonly<Record<Mark, RegExp>> = {
  '.': /^-?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?(e[+-]?\d+)?$/i,
  ',': /^-?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[+-]?\d+)?$/i,
};
/** No number is longer, and the patterns recurse for each group of digits. */
const MAX_LENGTH = 1000;

/** Without what changes no number: a plus, and spaces or apostrophes between thousands. */
const tidy = (cell: string): string =>
  cell
    .replace(/^\+/, '')
    .replace(/^\u2212/, '-')
    .replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, '');

/** The decimal marks under which the cell is a number. */
export function marksFor(cell: string): Mark[] {
  const text = cell.length > MAX_LENGTH ? '' : tidy(cell);
  if (!/^-?[.,]?\d/.test(text)) return [];
  return (['.', ','] as const).filter((mark) => SPELLINGS[mark].test(text));
}

/** As JSON spells it. */
export function notANumberOrInfinity(cell: string): string | undefined {
  const special = /^([+-]?)(?:(nan)|inf(?:inity)?|∞)$/i.exec(cell);
  return special ? (special[2] ? 'NaN' : `${special[1].replace('+', '')}Infinity`) : undefined;
}

/** What the columns of a file say together. */
export class FileMarks {
  /** Of the columns whose cells have shown one. */
  readonly shown = new Map<Numbers, Mark>();
  readonly likely: Mark;

  constructor(readonly delimiter: string) {
    this.likely = delimiter === ';' ? ',' : '.';
  }

  get agreed(): Mark | undefined {
    const marks = [...new Set(this.shown.values())];
    return marks.length === 1 ? marks[0] : undefined;
  }
}

/** Reads the numbers of one column. */
export class Numbers {
  /** As given, as a cell has shown, or as a cell has been read. It then stays. */
  private mark: Mark | undefined;

  constructor(
    private readonly file: FileMarks,
    private readonly heading: string,
    given: Mark | undefined,
  ) {
    this.mark = given;
  }

  /** Whether a cell such as 1.234 has one meaning. */
  get isSettled(): boolean {
    return this.mark !== undefined;
  }

  /** Takes a hint from a cell that is read later. */
  learn(cell: string): void {
    const marks = this.mark ? [] : marksFor(cell);
    if (marks.length === 1) this.file.shown.set(this, (this.mark = marks[0]));
  }

  /** For a column that has turned out to be text. */
  retract(): void {
    this.file.shown.delete(this);
  }

  /** In JSON's spelling, with every digit that it has. */
  spell(cell: string, isInteger: boolean): string {
    if (/^-?(0|[1-9]\d*)$/.test(cell)) return cell;
    if (this.mark === '.' && /^-?(0|[1-9]\d*)\.\d+$/.test(cell)) return cell;
    if (marksFor(cell).length === 0) throw new Error(`${quote(cell)} is not a number.`);
    const mark = /[.,]/.test(cell) ? this.markOf(cell, isInteger) : '.';
    return tidy(cell)
      .replaceAll(otherMark(mark), '')
      .replace(',', '.')
      .replace(/^(-?)0*(?=\d)|^(-?)(?=\.)/, (_, sign?: string, bare?: string) => sign ?? `${bare}0`)
      .replace(/\.(?!\d)/, '');
  }

  /** How to settle this column alone. */
  advice(mark: Mark): string {
    const name = /^[\w.-]+$/.test(this.heading)
      ? `${this.heading}=${NAMES[mark]}`
      : quote(`${this.heading}=${NAMES[mark]}`);
    return `--decimal ${name}`;
  }

  private markOf(cell: string, isInteger: boolean): Mark {
    this.learn(cell);
    this.mark ??= this.guess(cell, isInteger);
    if (marksFor(cell).includes(this.mark)) return this.mark;
    throw new Error(
      `${quote(cell)} has another mark for decimals than the rest of the column. Mend it, or pass ${this.advice(otherMark(this.mark))}.`,
    );
  }

  /** For a cell such as 1.234, in a column that has shown no mark. */
  private guess(cell: string, isInteger: boolean): Mark {
    const { agreed, likely } = this.file;
    const mark = agreed ?? likely;
    const groups = !cell.includes(mark);
    // With nothing but the delimiter to go by, an integer must come out whole, and a float with a fraction.
    if (!agreed && groups !== isInteger)
      throw new Error(
        `${quote(cell)} could have decimals or thousands. Name the decimal mark: ${this.advice('.')} or ${this.advice(',')}. Without the column's name, that holds for all.`,
      );
    if (groups)
      notice(
        `In the column ${quote(this.heading)}, ${cell} is read as ${tidy(cell).replace(/[.,]/, '')}. If it has decimals, pass ${this.advice(otherMark(mark))}.`,
      );
    return mark;
  }
}
