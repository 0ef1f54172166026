// Finds the type of a column from the text of its cells.
import { notice, quote } from '../../output.js';
import type { Guess } from '../infer/guess.js';
import { Digits } from '../values/datum.js';
import { NOTHING, readBoolean } from './cells.js';
import { type ColumnHabits, splitItems } from './habits.js';
import { marksFor, notANumberOrInfinity } from './numbers.js';

/** As programs and spreadsheets write them. Words such as "yes" and "x" are often more than two answers. */
const BOOLEAN = /^(true|false|wahr|falsch|vrai|faux|verdadero|falso)$/i;

/** Codes that would lose their look as numbers: 00501, +43, 12E3, "1.", 555 123 456, and an IP address. */
const CODE = /^-?0\d|^\+|^\d+e\d+$|[.,]$|^[^.,]* [^.,]*$|^((1\d\d|2[0-4]\d|25[0-5])(\.|$)){4}$/i;

/** How many cells of a text column are checked for being numbers after all. */
const SAMPLED = 100;

/** One value's type, which is a cell's or that of an item in it. */
class ValueGuess {
  /** Cells such as 1.234, which are read once the whole column has been seen. */
  private doubtful: string | undefined;
  doubtfulLine = 0;
  private nothing: string | undefined;
  private grouped: string | undefined;
  private readonly sample: string[] = [];

  constructor(
    readonly guess: Guess,
    private readonly habits: ColumnHabits,
    private readonly delimiter: string,
  ) {}

  /** @param cell Without spaces around it. */
  add(cell: string): void {
    const { guess } = this;
    if (cell !== '' && this.sample.length < SAMPLED) this.sample.push(cell);
    if (guess.isText || cell === '') return;
    if (/^(0|-?[1-9]\d{0,14})$/.test(cell)) guess.add(Number(cell));
    else if (NOTHING.test(cell)) this.nothing ??= cell;
    else if (BOOLEAN.test(cell)) guess.add(readBoolean(cell));
    else if (!this.addNumber(cell)) guess.add(cell);
    if (guess.isText as boolean) this.habits.numbers.retract();
  }

  /** Throws if the numbers stay in doubt. */
  finish(): void {
    const { guess, doubtful, habits } = this;
    const hasOnlyNumbers = guess.isEmpty || guess.isNumber;
    if (doubtful !== undefined && !guess.isText) {
      // Between commas, a comma within a number can hardly be anything but thousands.
      const isWhole = this.delimiter === ',' && doubtful.includes(',');
      guess.add(hasOnlyNumbers ? new Digits(habits.numbers.spell(doubtful, isWhole)) : doubtful);
    }
    if (guess.isText) return this.explainText();
    if (guess.isEmpty) return;
    const keep = `To keep the column as it is written, name it in --text.`;
    if (this.nothing !== undefined)
      notice(`In the column ${quote(guess.path)}, ${quote(this.nothing)} counts as empty. ${keep}`);
    if (this.grouped !== undefined)
      notice(
        `In the column ${quote(guess.path)}, ${this.grouped} is read as ${habits.numbers.spell(this.grouped, false)}. ${keep}`,
      );
  }

  /** Where the first cells have made it text, nothing has yet said why. */
  private explainText(): void {
    const { sample } = this;
    const isNumber = (cell: string): boolean => marksFor(cell).length > 0;
    const bare = sample.map((cell) =>
      cell
        .normalize('NFKC')
        .replace(/[\p{Sc}%]/gu, '')
        .trim(),
    );
    const odd = sample.find((cell) => !isNumber(cell) && !NOTHING.test(cell));
    if (odd !== undefined && bare.filter(isNumber).length > sample.length / 2)
      this.guess.explainText(`${quote(odd)} is not a plain number.`);
  }

  private addNumber(cell: string): boolean {
    const { guess, habits } = this;
    // Most fractions need none of the tests below, which would take most of the time.
    if (habits.numbers.isSettled && /^-?(0|[1-9]\d*)\.\d+$/.test(cell)) {
      this.addSpelled(cell);
      return true;
    }
    const marks = marksFor(cell).length;
    if (marks === 0) {
      // JSON has no such numbers.
      const special = guess.isForJson ? undefined : notANumberOrInfinity(cell);
      if (special !== undefined) guess.add(Number(special));
      return special !== undefined;
    }
    if (CODE.test(cell)) guess.addOddText(`${quote(cell)} would lose its spelling as a number.`);
    else if (marks === 2 && /[.,]/.test(cell) && !habits.numbers.isSettled) {
      // One stands for all, as each has at most six digits. Only a sign would change the type.
      if (this.doubtful === undefined || (cell.startsWith('-') && !this.doubtful.startsWith('-')))
        [this.doubtful, this.doubtfulLine] = [cell, guess.line];
    } else this.addSpelled(cell);
    return true;
  }

  private addSpelled(cell: string): void {
    try {
      const text = this.habits.numbers.spell(cell, false);
      // A comma between commas may as well part the items of a list.
      const isSurprising =
        text.length < cell.length || (this.delimiter === ',' && cell.includes(','));
      if (isSurprising) this.grouped ??= cell;
      this.guess.add(new Digits(text));
    } catch (error) {
      this.guess.addOddText((error as Error).message);
    }
  }
}

export class ColumnGuess {
  private readonly values: ValueGuess;
  /** A column that --text names is not split. */
  private readonly mayBeList: boolean;
  /** Whether a cell has had the separator of lists. */
  isList = false;
  isBlank = true;

  constructor(
    readonly guess: Guess,
    private readonly habits: ColumnHabits,
    delimiter: string,
  ) {
    this.values = new ValueGuess(guess, habits, delimiter);
    this.mayBeList = !guess.isText && habits.separator !== undefined;
  }

  add(cell: string): void {
    const { separator } = this.habits;
    if (this.isBlank) this.isBlank = cell.trim() === '';
    if (!this.mayBeList || !cell.includes(separator as string)) return this.values.add(cell.trim());
    this.isList = true;
    for (const item of splitItems(cell, separator as string)) {
      // No item of a list can be unset.
      if (NOTHING.test(item)) this.guess.add(item);
      else this.values.add(item);
    }
  }

  /** Where the cell is for which `finish` throws. */
  get doubtfulLine(): number {
    return this.values.doubtfulLine;
  }

  finish(): void {
    this.values.finish();
  }
}
