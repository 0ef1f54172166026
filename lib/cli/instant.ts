// A point in time, to the nanosecond.

/** The seconds since 1970 that a Timestamp holds: the years 1 to 9999. */
const [FIRST_SECOND, LAST_SECOND] = [-62_135_596_800, 253_402_300_799];

export class Instant {
  constructor(
    readonly seconds: number,
    readonly nanos: number,
  ) {}

  /** From a count of units since 1970. */
  static of(count: bigint, perSecond: number): Instant {
    const approximate = Number(count);
    const signedRest = Number.isSafeInteger(approximate)
      ? approximate % perSecond
      : Number(count % BigInt(perSecond));
    const rest = signedRest < 0 ? signedRest + perSecond : signedRest + 0;
    return new Instant(Math.round((approximate - rest) / perSecond), rest * (1e9 / perSecond));
  }

  get fitsTimestamp(): boolean {
    return this.seconds >= FIRST_SECOND && this.seconds <= LAST_SECOND;
  }

  /** RFC 3339 with all nine decimals, so that the texts sort as the times do. */
  toKey(): string {
    if (!this.fitsTimestamp) throw new Error('The time is not within the years 1 to 9999.');
    const whole = new Date(this.seconds * 1000).toISOString().slice(0, -5);
    return `${whole}.${String(this.nanos).padStart(9, '0')}Z`;
  }

  /** As ProtoJSON spells it. */
  toString(): string {
    return this.toKey().replace(/(\.0{9}|(000){1,2})Z$/, 'Z');
  }
}
