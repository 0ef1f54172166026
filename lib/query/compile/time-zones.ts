// A time zone's offsets from UTC, as Intl has them. src/expr/compute/time_zone.h describes the table.

const SECOND = 1000;
const DAY = 86_400 * SECOND;
/** No zone changed before this. */
const START = Date.UTC(1840, 0);
const END = Date.UTC(2130, 0);
/** Before this, no zone changed twice within months. */
const FIRST_SUMMER_TIME = Date.UTC(1912, 0);
/** No zone has changed and changed back within less time. */
const SHORTEST_PERIOD = 6 * DAY;
/** A zone has many spellings, which users choose. */
const MAX_KNOWN = 1024;

export const UTC = Buffer.alloc(12);

const known = new Map<string, Buffer>([['UTC', UTC]]);

function tableOf(format: Intl.DateTimeFormat): Buffer {
  const zoneAt = (time: number): string => {
    const text = format.format(time);
    return text.slice(text.indexOf('GMT') + 3);
  };
  const periods: [start: number, zone: string][] = [[START, zoneAt(START)]];
  for (let [time, zone] = periods[0]; time < END;) {
    let next = time + (time < FIRST_SUMMER_TIME ? 15 : 1) * SHORTEST_PERIOD;
    if (zoneAt(next) !== zone) {
      while (next - time > SECOND) {
        const middle = time + Math.floor((next - time) / SECOND / 2) * SECOND;
        if (zoneAt(middle) === zone) time = middle;
        else next = middle;
      }
      periods.push([next, (zone = zoneAt(next))]);
    }
    time = next;
  }
  const table = Buffer.alloc(12 * periods.length);
  periods.forEach(([start, zone], i) => {
    // It is empty, or like +05:30 or -00:43:08.
    const [hours = 0, minutes = 0, seconds = 0] = (zone.match(/\d+/g) ?? []).map(Number);
    const size = ((hours * 60 + minutes) * 60 + seconds) * SECOND;
    table.writeBigInt64LE(BigInt(start), 12 * i);
    table.writeInt32LE(zone.startsWith('+') ? size : -size, 12 * i + 8);
  });
  return table;
}

/** Undefined if there is no such zone. */
export function timeZoneOf(timeZone: string): Buffer | undefined {
  let table = known.get(timeZone);
  if (table) return table;
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', {
      timeZone,
      timeZoneName: 'longOffset',
      second: 'numeric',
    });
  } catch {
    return undefined;
  }
  const name = format.resolvedOptions().timeZone;
  table = known.get(name) ?? tableOf(format);
  if (known.size < MAX_KNOWN) known.set(name, table).set(timeZone, table);
  return table;
}
