// Dates as tables spell them. One without a zone is in UTC.
import { quote } from '../input/fault.js';

export type DateOrder = 'dmy' | 'mdy';

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );
const TIME =
  /(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*(?:([ap])\.?m\.?)?\s*(?:Z|UTC|GMT)?\s*(?:([+-])(0\d|1[0-4]):?([0-5]\d)?)?$/i;
const YEAR_FIRST = /^(\d{4})(?:([-/.])(\d\d?)\2(\d\d?)|(\d\d)(\d\d))$/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/;
const NAMED =
  /^(?:[a-z]{3,9},? )??(?:(\d\d?)(?:st|nd|rd|th|\.)?[- ]([a-z]{3,9})\.?|([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?),?[- ](\d{4}|\d\d)$/i;

export class Dates {
  private order: DateOrder | undefined;

  constructor(private readonly given: DateOrder | undefined) {
    this.order = given;
  }

  /** Takes a hint from a cell that comes later. */
  learn(cell: string): void {
    const [, first, separator, second] = YEAR_LAST.exec(cell.replace(TIME, '')) ?? [];
    if (separator !== '.' && (Number(first) > 12 || Number(second) > 12))
      this.order ??= Number(first) > 12 ? 'dmy' : 'mdy';
  }

  /** As ProtoJSON spells it. */
  read(cell: string): string {
    const [
      ,
      hours = '0',
      minutes = '0',
      seconds = '0',
      fraction = '',
      half,
      sign,
      zoneHours = '0',
      zoneMinutes = '0',
    ] = (TIME.exec(cell) ?? []) as (string | undefined)[];
    const [year, month, day] = this.dayOf(cell);
    if (year.length < 4)
      throw new Error(`${quote(cell)} has no century. Save the column with years of four digits.`);
    const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : hours;
    const [mm, dd, ...time] = [month, day, hour, minutes, seconds].map((part) =>
      String(part).padStart(2, '0'),
    );
    const written = `${year}-${mm}-${dd}T${time.join(':')}`;
    const date = new Date(`${written}Z`);
    if (
      Number.isNaN(date.getTime()) ||
      !date.toISOString().startsWith(written) ||
      (half && Number(hours) > 12)
    ) {
      throw new Error(
        `There is no date ${quote(cell)}${this.order ? ` in the order ${this.order}. See --date-order` : ''}.`,
      );
    }
    const offset = (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
    return `${new Date(date.getTime() - offset * 60_000).toISOString().slice(0, -5)}.${fraction.padEnd(9, '0')}Z`;
  }

  private dayOf(cell: string): [year: string, month: string | number, day: string] {
    const text = cell.replace(TIME, '');
    let parts: (string | undefined)[] | null;
    if ((parts = YEAR_FIRST.exec(text)))
      return [parts[1], parts[3] ?? parts[5], parts[4] ?? parts[6]] as [string, string, string];
    if ((parts = NAMED.exec(text))) {
      const name = (parts[2] ?? parts[3] ?? '').toLowerCase();
      return [
        parts[5],
        MONTHS.findIndex((month) => month.startsWith(name)) + 1,
        parts[1] ?? parts[4],
      ] as [string, number, string];
    }
    if (!(parts = YEAR_LAST.exec(text)))
      throw new Error(
        `${quote(cell)} is not a date. Save the column in a form such as 2024-01-31 13:45.`,
      );
    const [, first, separator, second, year] = parts as string[];
    this.learn(cell);
    // No country that writes dots puts the month first.
    const order =
      separator === '.' || Number(first) === Number(second) ? (this.given ?? 'dmy') : this.order;
    if (!order)
      throw new Error(
        `${quote(cell)} could have the day or the month first. Pass --date-order dmy or --date-order mdy.`,
      );
    return order === 'dmy' ? [year, second, first] : [year, first, second];
  }
}
