// Numbers as tables spell them. A file has one mark for decimals, and may group digits with the other.
import { oneOf, type Options } from '../../command.js';
import { quote } from '../input/fault.js';

export type Mark = '.' | ',';

export function givenMark({ decimal }: Options): Mark | undefined {
  if (decimal === undefined) return undefined;
  return ['point', '.'].includes(oneOf('decimal', decimal, ['point', 'comma', '.', ',']))
    ? '.'
    : ',';
}

const otherMark = (mark: Mark): Mark => (mark === '.' ? ',' : '.');
const SPELLINGS: Readonly<Record<Mark, RegExp>> = {
  '.': /^-?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?(e[+-]?\d+)?$/i,
  ',': /^-?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[+-]?\d+)?$/i,
};

/** Without what changes no number: a plus, and spaces or apostrophes between thousands. */
const tidy = (cell: string): string =>
  cell
    .replace(/^\+/, '')
    .replace(/^\u2212/, '-')
    .replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, '');

const marksFor = (text: string): Mark[] =>
  /^-?[.,]?\d/.test(text) ? (['.', ','] as const).filter((mark) => SPELLINGS[mark].test(text)) : [];

export class Numbers {
  /** Whether a number such as 1.234 has been read by the likely mark. */
  private guessed = false;

  /** @param likely Goes by the file's delimiter. */
  constructor(
    private readonly likely: Mark,
    private known: Mark | undefined,
  ) {}

  /** Takes a hint from a cell that comes later. */
  learn(cell: string): void {
    const marks = marksFor(tidy(cell));
    if (marks.length === 1) this.known ??= marks[0];
  }

  /** As JSON spells it. */
  read(cell: string, isInteger: boolean): string {
    if (/^-?\d+$/.test(cell)) return cell.replace(/(?<=^-?)0+(?=\d)/, '');
    const special = /^([+-]?)(?:(nan)|inf(?:inity)?|∞)$/i.exec(cell);
    if (special && !isInteger) return special[2] ? 'NaN' : `${special[1].replace('+', '')}Infinity`;
    const text = tidy(cell);
    const mark = this.markOf(text, cell, isInteger);
    const plain = text.replaceAll(otherMark(mark), '').replace(',', '.');
    if (!isInteger && Number.isFinite(Number(plain)))
      return Object.is(Number(plain), -0) ? '-0' : String(Number(plain));
    if (/^-?\d+(\.0*)?$/.test(plain)) return BigInt(plain.split('.')[0]).toString();
    if (/e/i.test(plain))
      throw new Error(
        `${quote(cell)} ${isInteger ? 'may have lost digits. Save the column as whole numbers' : 'is too large'}.`,
      );
    throw new Error(
      `${quote(cell)} is not a whole number${/[.,]\d{3}$/.test(cell) ? '. If that groups thousands, name the other mark with --decimal' : ''}.`,
    );
  }

  private markOf(text: string, cell: string, isInteger: boolean): Mark {
    const marks = marksFor(text);
    if (marks.length === 0) throw new Error(`${quote(cell)} is not a number.`);
    if (!/[.,]/.test(text)) return '.';
    const advice = 'Pass --decimal point or --decimal comma.';
    if (marks.length === 1) {
      const before = this.known ?? (this.guessed ? this.likely : marks[0]);
      if (before !== marks[0])
        throw new Error(
          `${quote(cell)} has another mark for decimals than the rest of the file. Mend it, or ${advice.toLowerCase()}`,
        );
      return (this.known = before);
    }
    if (this.known) return this.known;
    // Accept the guess only if it gives an integer field a whole number, or a float field a fraction.
    if (text.includes(this.likely) === isInteger)
      throw new Error(`${quote(cell)} could have decimals or thousands. ${advice}`);
    this.guessed = true;
    return this.likely;
  }
}
