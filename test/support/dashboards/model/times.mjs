// Times in the model: milliseconds since 1970, with each zone's offsets from Intl.
const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
/** The calendar repeats after 400 years. */
const CYCLE = 146_097 * DAY;
const LATEST = 8.64e15;
const RFC_3339 =
  /^(\d{4}-\d\d-\d\d)[t ]((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)(?:\.(\d+))?(z|[+-]\d\d:\d\d)$/i;

const inRange = (time) => (Math.abs(time) <= LATEST ? time + 0 : null);
const remainder = (a, b) => ((a % b) + b) % b;

function parsed(text) {
  const [, date, clock, fraction = '', offset] = RFC_3339.exec(text) ?? [];
  // Date.parse takes the 30th of February.
  if (!date || new Date(date).getUTCDate() !== Number(date.slice(8))) return NaN;
  return Date.parse(`${date}T${clock}.${fraction.padEnd(3, '0').slice(0, 3)}${offset}`);
}

/** Null if the value is no time that a Date can hold. */
export function timeOf(type, value, unit) {
  if (type === 'string') return inRange(parsed(value));
  if (type !== 'timestamp') return inRange(Math.floor(Number(value) * (unit === 's' ? 1000 : 1)));
  return inRange(Number(value >> 32n) * 1000 + Math.floor(Number(value & 0xffffffffn) / 1e6));
}

const zones = new Map([['UTC', () => 0]]);

/** Gives a function from a time to the zone's offset at that time. */
function offsetsOf(timeZone) {
  if (zones.has(timeZone)) return zones.get(timeZone);
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  const known = new Map();
  const ask = (time) => {
    if (!known.has(time)) {
      const text = format.format(Math.max(-LATEST, Math.min(time, LATEST))).split('GMT')[1];
      const [hours = 0, minutes = 0, seconds = 0] = text.match(/\d+/g) ?? [];
      known.set(
        time,
        (text[0] === '+' ? 1 : -1) * (hours * HOUR + minutes * MINUTE + seconds * 1e3),
      );
    }
    return known.get(time);
  };
  // Intl is slow, and no zone changes and changes back within a day.
  const offsetAt = (time) => {
    const midnight = time - remainder(time, DAY);
    return ask(ask(midnight) === ask(midnight + DAY) ? midnight : time - remainder(time, 1000));
  };
  return zones.set(timeZone, offsetAt).get(timeZone);
}

/** The instant after `from`, and no later than `to`, at which the offset changes. */
function changeBetween(offsetAt, from, to) {
  while (to - from > 1) {
    const middle = from + Math.floor((to - from) / 2);
    if (offsetAt(middle) === offsetAt(from)) from = middle;
    else to = middle;
  }
  return to;
}

/** What the zone's clocks show, moved by whole cycles to where a Date can hold it. */
function clockOf(time, offsetAt) {
  const local = time + offsetAt(time);
  const cycles = Math.floor(local / CYCLE);
  return { cycles, clock: new Date(local - cycles * CYCLE) };
}

export function partOf(time, part, timeZone = 'UTC') {
  const { cycles, clock } = clockOf(time, offsetsOf(timeZone));
  return {
    minute: clock.getUTCMinutes(),
    hour: clock.getUTCHours(),
    day: clock.getUTCDate(),
    weekday: clock.getUTCDay() || 7,
    month: clock.getUTCMonth() + 1,
    year: clock.getUTCFullYear() + 400 * cycles,
  }[part];
}

export function truncated(time, to, timeZone = 'UTC') {
  const offsetAt = offsetsOf(timeZone);
  const { cycles, clock } = clockOf(time, offsetAt);
  if (to === 'minute' || to === 'hour') {
    const size = to === 'hour' ? HOUR : MINUTE;
    const start = time - (clock % size);
    if (offsetAt(start) === offsetAt(time)) return inRange(start);
    // The hour goes on if the clocks have stayed within it, and otherwise begins with their change.
    const before = changeBetween(offsetAt, start, time) - 1;
    const numberAt = (each) => Math.floor((each + offsetAt(each)) / size);
    return numberAt(before) === numberAt(time) ? truncated(before, to, timeZone) : before + 1;
  }
  const [year, month, day] = [clock.getUTCFullYear(), clock.getUTCMonth(), clock.getUTCDate()];
  const first = {
    day: [month, day],
    week: [month, day - ((clock.getUTCDay() + 6) % 7)],
    month: [month, 1],
    quarter: [month - (month % 3), 1],
    year: [0, 1],
  }[to];
  const midnight = Date.UTC(year, ...first) + cycles * CYCLE;
  const starts = [-DAY, DAY].map((shift) => midnight - offsetAt(midnight + shift));
  const shown = starts.filter((start) => start + offsetAt(start) === midnight);
  return inRange(shown.length ? Math.min(...shown) : changeBetween(offsetAt, starts[1], starts[0]));
}
