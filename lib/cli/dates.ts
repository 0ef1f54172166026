// Dates as people and programs spell them. One without a zone is in UTC.
import { oneOf, type Options } from './command.js';
import { Instant } from './instant.js';
import { quote } from './output.js';

type DateOrder = 'dmy' | 'mdy';
type Day = [year: string, month: number, day: number];
type Match = (string | undefined)[] | null;

/** No date is longer, and the patterns are slow on long runs of spaces. */
const MAX_LENGTH = 80;
const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );
const TIME =
  /(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*(?:([ap])\.?m\.?)?\s*(?:Z|UTC|GMT)?\s*(?:([+-])([01]\d|2[0-3]):?([0-5]\d)?)?$/i;
const YEAR_FIRST = /^(\d{4})(?:([-/.])(\d\d?)\2(\d\d?)|(\d\d)(\d\d))$/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/;
const NAMED =
  /^(?:[a-z]{3,9},? )??(?:(\d\d?)(?:st|nd|rd|th|\.)?[- ]([a-z]{3,9})\.?|([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?),?[- ](\d{4}|\d\d)$/i;

/** The calendar repeats after 400 years. `Date.UTC` would take a year below 100 for one of the 1900s. */
const [CYCLE_YEARS, CYCLE_SECONDS] = [400, 146_097 * 86_400];

/** NaN if there is no such day. */
function secondsOfDay([year, month, day]: Day): number {
  const shifted = Number(year) + CYCLE_YEARS;
  const start = Date.UTC(shifted, month - 1, day);
  const isReal =
    month >= 1 && month <= 12 && day >= 1 && (day <= 28 || start < Date.UTC(shifted, month));
  return isReal ? start / 1000 - CYCLE_SECONDS : NaN;
}

/** From midnight in UTC, or NaN if there is no such time. */
function secondsOfTime(time: NonNullable<Match>): number {
  const [, written, minutes, seconds = 0, , half, sign, zoneHours = 0, zoneMinutes = 0] = time;
  const hours = half
    ? (Number(written) % 12) + (half.toLowerCase() === 'p' ? 12 : 0)
    : Number(written);
  if (Number(written) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59)
    return NaN;
  const offset = (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  return (hours * 60 + Number(minutes) - offset) * 60 + Number(seconds);
}

/** Reads the dates of one file, which has one order of day and month. */
export class Dates {
  private readonly given: DateOrder | undefined;
  private order: DateOrder | undefined;

  constructor({ 'date-order': order }: Options) {
    if (order !== undefined) this.order = this.given = oneOf('date-order', order, ['dmy', 'mdy']);
  }

  /**
   * Takes a hint from a text that is read later.
   *
   * @returns Whether it is a date, or why it is none though it looks like one.
   */
  learn(text: string): boolean | string {
    try {
      // Either order serves to check a date that leaves it open.
      return this.parse(text, 'dmy') !== undefined;
    } catch (error) {
      return (error as Error).message;
    }
  }

  read(text: string): Instant {
    const instant = this.parse(text);
    if (instant) return instant;
    throw new Error(`${quote(text)} is not a date. Save it in a form such as 2024-01-31 13:45.`);
  }

  private parse(text: string, otherwise?: DateOrder): Instant | undefined {
    if (text.length > MAX_LENGTH) return undefined;
    const time = TIME.exec(text);
    const day = this.dayOf(time ? text.slice(0, time.index) : text, otherwise);
    if (!day) return undefined;
    if (day[0].length < 4)
      throw new Error(`${quote(text)} has no century. Save it with a year of four digits.`);
    const instant = new Instant(
      secondsOfDay(day) + (time ? secondsOfTime(time) : 0),
      time?.[4] ? Number(time[4].padEnd(9, '0')) : 0,
    );
    if (instant.fitsTimestamp) return instant;
    throw new Error(
      `${quote(text)} is no date that exists${this.order ? ` in the order ${this.order}. See --date-order` : ''}.`,
    );
  }

  private dayOf(text: string, otherwise: DateOrder | undefined): Day | undefined {
    let parts: Match;
    if ((parts = YEAR_FIRST.exec(text)))
      return [parts[1] as string, Number(parts[3] ?? parts[5]), Number(parts[4] ?? parts[6])];
    if ((parts = NAMED.exec(text))) {
      const name = (parts[2] ?? parts[3] ?? '').toLowerCase();
      const month = MONTHS.findIndex((each) => each.startsWith(name)) + 1;
      return month > 0 ? [parts[5] as string, month, Number(parts[1] ?? parts[4])] : undefined;
    }
    if (!(parts = YEAR_LAST.exec(text))) return undefined;
    const [first, second, year] = [Number(parts[1]), Number(parts[3]), parts[4] as string];
    // No country that writes dots puts the month first.
    const hasDots = parts[2] === '.';
    if (!hasDots && year.length === 4 && first > 12 !== second > 12)
      this.order ??= first > 12 ? 'dmy' : 'mdy';
    const isMoot = first === second || year.length < 4 || (first > 12 && second > 12);
    const order = hasDots || isMoot ? (this.given ?? 'dmy') : (this.order ?? otherwise);
    if (!order)
      throw new Error(
        `${quote(text)} could have the day or the month first. Pass --date-order dmy or --date-order mdy.`,
      );
    return order === 'dmy' ? [year, second, first] : [year, first, second];
  }
}
