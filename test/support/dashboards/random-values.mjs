// Draws a field's values, for records and for the operands of conditions alike.
//
// few       about ten distinct values
// many      thousands, in a narrow range
// wide      the whole range of the type, with its extremes
// spiky     as `few`, but one in some hundreds is as `wide`
// offset    as `many`, far from 0
// rising    follows the record's key
// constant  one value
// time      around changes of the clocks, before 1970, and past what a Date can hold
// key       a key of a map
import { integersOf, REALS, TEXTS } from '../odd-records.mjs';
import { isReal, MAP_KEYS } from './schema.mjs';

const HOUR = 3_600_000;
export const WORDS = ['', 'a', 'ab', 'AB', 'de', 'DE', 'Émile', 'emile', 'Ça 😀', 'a\ufffd'];

/** Each zone, with times at which its clocks changed. */
export const ZONES = {
  UTC: ['1970-01-01T00:00Z', '1900-03-01T00:00Z', '2024-02-29T12:00Z', '2025-01-01T00:00Z'],
  'Europe/Berlin': ['2024-03-31T01:00Z', '2024-10-27T01:00Z', '1893-03-31T23:06Z'],
  'Asia/Kolkata': ['1945-10-14T17:30Z'],
  'Asia/Kathmandu': ['1985-12-31T18:30Z'],
  // By half an hour.
  'Australia/Lord_Howe': ['2024-10-05T15:30Z', '2024-04-06T15:00Z'],
  // At a minute past midnight, and so back into the day before.
  'America/St_Johns': ['2006-04-02T03:31Z', '2006-10-29T02:31Z', '1969-10-26T04:30Z'],
  // Midnight is skipped, or comes twice.
  'America/Havana': ['2024-03-10T05:00Z', '2020-11-01T05:00Z'],
  // A whole day is skipped.
  'Pacific/Apia': ['2011-12-30T10:00Z'],
};
const CHANGES = Object.values(ZONES).flat().map(Date.parse);
const ODD_TIMES = [
  '',
  'soon',
  '2023-02-29T00:00:00Z',
  '2024-02-29T10:00:00',
  '2024-13-01T00:00:00Z',
  '2024-01-01T24:00:00Z',
  '0001-01-01T00:00:00+14:00',
  '9999-12-31T23:59:59.999999999-12:00',
];

/** In milliseconds. */
export function randomTime(random) {
  if (random(12) === 0) return Date.UTC(1800 + random(700), 0) + random(366 * 24) * HOUR;
  const distance = random.pick([2, HOUR, 2 * HOUR, 30 * HOUR, 240 * HOUR]);
  return random.pick(CHANGES) + random(2 * distance) - distance;
}

function timeAs(random, type, time) {
  if (type === 'date') return new Date(time);
  if (type === 'timestamp') {
    const seconds = Math.floor(time / 1000);
    const nanos = (time - seconds * 1000) * 1e6 + random.pick([0, 0, 999_999]);
    return { seconds: BigInt(seconds), nanos };
  }
  const odd = random(30) === 0;
  if (type === 'double') return odd ? random.pick([...REALS, 8.64e12, -0.0005]) : time / 1000;
  if (type === 'int64')
    return BigInt(odd ? random.pick([8.64e15, -8.64e15, 8.64e15 + 1, -(2 ** 63)]) : time);
  if (odd) return random.pick(ODD_TIMES);
  const [hours, suffix] = random.pick([
    [0, 'Z'],
    [5.5, '+05:30'],
    [-8, '-08:00'],
  ]);
  return new Date(time + hours * HOUR).toISOString().slice(0, random.pick([19, 21, 23])) + suffix;
}

function randomText(random, spread) {
  if (spread === 'many') return `${random.pick(WORDS)}${random(3000)}@example.org`;
  return random.pick(spread === 'wide' ? TEXTS : WORDS);
}

function randomReal(random, spread) {
  if (spread === 'many') return (random(200_000) - 20_000) / 100;
  if (spread === 'few') return random.pick([0, -0, 0.1, 0.5, 1, 2, 3, -2.25]);
  return random(3) ? random.pick(REALS) : (random(2001) - 1000) * 1.1 ** (random(800) - 400);
}

function randomInteger(random, type, spread, key) {
  const unsigned = /^(u|f)/.test(type);
  if (spread === 'constant') return 7;
  if (spread === 'rising') return key;
  if (spread === 'few') return random(10) - (unsigned ? 0 : 2);
  if (spread === 'many') return random(5000) - (unsigned ? 0 : 1000);
  if (spread === 'offset') return 2n ** 60n + BigInt(random(5000));
  if (random(2)) return random.pick(integersOf(type));
  const bits = (BigInt(random(2 ** 32)) << 32n) | BigInt(random(2 ** 32));
  const size = 1 + random(type.endsWith('64') ? 64 : 32);
  return unsigned ? BigInt.asUintN(size, bits) : BigInt.asIntN(size, bits);
}

/** Gives a value as a `where` takes it. `key` is that of the record. */
export function randomValue(random, field, key) {
  const { type } = field;
  let { spread = 'few' } = field;
  if (spread === 'spiky') spread = random(400) ? 'few' : 'wide';
  if (spread === 'key') return random.pick(MAP_KEYS[type]);
  if (type === 'timestamp' && spread === 'rising')
    return timeAs(random, type, Date.UTC(2024, 2, 25) + key * 2 * HOUR);
  if (spread === 'time' || type === 'timestamp' || type === 'date')
    return timeAs(random, type, randomTime(random));
  if (type === 'bool') return random(3) > 0;
  if (type === 'enum') return random.pick([0, 1, 1, 2, -1, 7]);
  if (type === 'string') return randomText(random, spread);
  if (type === 'bytes') return random(9) ? Buffer.from(randomText(random, spread)) : Buffer.of(255);
  if (isReal(field)) return (type === 'float' ? Math.fround : Number)(randomReal(random, spread));
  return (type.endsWith('64') ? BigInt : Number)(randomInteger(random, type, spread, key));
}
