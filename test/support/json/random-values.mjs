// Random records, and the many ways in which JSON can write one.
import { isObject } from './model.mjs';

export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

const LETTERS = [...'aaabbAB éÉ😀"\\/\n\0\x7f\uffff\ufffd1', '\ud83d', '\ude00'];
export const KINDS = ['tea', 'Tea', 'teapot', 'café', 'a/b', '', 'a kind of over sixteen bytes'];
const EDGES = [
  0,
  -0,
  0.1,
  100,
  2 ** 53,
  2 ** 53 + 2,
  2 ** 32,
  1e21,
  1e-7,
  5e-324,
  1.7e308,
  Infinity,
];
const ODD_DATES = [
  '0000-01-01T00:00:00.000Z',
  '9999-12-31T23:59:59.999Z',
  '2024-02-29T01:00:00+02:00',
];

export function randomText(random) {
  const text = times(random(random(8) ? 5 : 40), () => random.pick(LETTERS)).join('');
  // An entry of a tree index holds 511 bytes.
  return random(60) ? text : 'a'.repeat(500 + random(14)) + text;
}

export function randomDouble(random) {
  const size = random(8) ? (random(2 ** 30) / 7) * 10 ** (random(30) - 20) : random.pick(EDGES);
  return random(3) ? size : -size;
}

const randomDate = (random) =>
  random(50)
    ? new Date((random(9) ? 1.7e12 : -1e8) + random(40) * 18e6 + random(2) * 7).toJSON()
    : random.pick(ODD_DATES);

export function randomScalar(random) {
  return random.pick([
    () => random.pick([null, true, false]),
    () => random(6),
    () => random(6),
    () => `${random(6)}`,
    () => random.pick(KINDS),
    () => random.pick([randomDouble, randomDate, randomText])(random),
    () => randomText(random),
  ])();
}

/** An object with most of these properties. */
function someOf(random, makers, absentOneIn = 5) {
  const entries = Object.entries(makers).filter(() => random(absentOneIn) > 0);
  if (random(4) === 0) entries.reverse();
  return Object.fromEntries(entries.map(([name, make]) => [name, make(random)]));
}

const listOf = (make) => (random) => times(random(4), () => make(random));

function anyValue(random, depth = 0) {
  const inner = () => anyValue(random, depth + 1);
  const kind = depth > 2 ? 2 : random(5);
  if (kind === 0) return listOf(inner)(random);
  return kind === 1 ? someOf(random, { a: inner, b: inner, mode: inner }, 3) : randomScalar(random);
}

const LINE = { sku: (random) => random.pick(KINDS), qty: (random) => random(6), a: anyValue };

/** These keep one type, which a column index encodes in a way of its own. */
const STEADY = {
  int: (random) => random(2000) - 100,
  ref: (random) => random(8),
  price: (random) => (random(20000) - 500) / 100,
  real: randomDouble,
  at: randomDate,
  kind: (random) => random.pick(KINDS),
  name: randomText,
  flag: (random) => random(2) === 0,
  tags: listOf((random) => random.pick(KINDS)),
  lines: listOf((random) => someOf(random, LINE)),
};
const CHANGING = {
  mix: randomScalar,
  any: anyValue,
  o: (random) => someOf(random, { a: anyValue, b: randomScalar }),
};
const ODD_NAMES = ['o.a', '__proto__', 'constructor', 'é"\\/😀', '\ufffd', '\ud83d', '0'];
const ODD = Object.fromEntries(ODD_NAMES.map((name) => [name, (random) => anyValue(random, 2)]));

export const LIST_PATHS = ['tags', 'tags', 'lines', 'lines', 'any', 'o.a', 'any.a'];
export const PATHS = [
  ...Object.keys(STEADY),
  ...['mix', 'mix', 'any', 'any', 'o', 'o.a', 'o.b', 'o.a.b', 'any.a', 'any.b', 'any.mode'],
  ...['lines.sku', 'lines.qty', 'lines.a', 'tags.0', 'tags.length', 'missing', '__proto__.a'],
  ...ODD_NAMES.map((name) => name.replace('.', '\\.')),
];

/** Stands for arrays or objects that are nested 100,000 deep. */
const DEEP = Symbol('deep');

export function randomRecord(random) {
  if (random(25) === 0) return anyValue(random);
  return {
    ...someOf(random, STEADY, 12),
    ...someOf(random, CHANGING),
    ...(random(2) === 0 && someOf(random, ODD, 2)),
  };
}

export const deepRecord = (random) => ({ [random.pick(['any', 'o', 'other'])]: DEEP, int: 1 });

const BROKEN = ['\xff', '\xc3', '\xe2\x82', '\xf0\x9f\x98', '\x80', '\xed\xa0\xbd', '\xc0\xa2'];
const bytesOf = (text) => (/^[ -~]*$/.test(text) ? text : Buffer.from(text).toString('latin1'));

/** Writes a string with one character for each byte. */
class Speller {
  constructor(random) {
    this.random = random;
    // A record with a backslash always passes the prefilter, so some must have none.
    this.escapes = random(2) === 0;
  }

  space() {
    return this.random(4) ? '' : this.random.pick([' ', '\n', '\t', '\r\n  ', ' '.repeat(17)]);
  }

  character(character) {
    const { random } = this;
    if (character === '\ufffd' && random(2)) return random.pick(BROKEN);
    if (!this.escapes || random(3)) return bytesOf(JSON.stringify(character).slice(1, -1));
    if (character === '/') return '\\/';
    return character.replace(/[^]/g, (unit) => {
      const digits = unit.charCodeAt(0).toString(16).padStart(4, '0');
      return `\\u${random(2) ? digits : digits.toUpperCase()}`;
    });
  }

  text(text) {
    return `"${Array.from(text, (character) => this.character(character)).join('')}"`;
  }

  number(number) {
    const { random } = this;
    if (number < 0 || Object.is(number, -0)) return `-${this.number(-number)}`;
    if (number === Infinity) return random.pick(['1e999', '9'.repeat(400), '2E+308']);
    const kind = random(8);
    if (kind === 0) return number.toExponential().replace('e+', random.pick(['e', 'E', 'E+0']));
    if (kind === 1) return number.toPrecision(17 + random(2) * random(30));
    if (kind > 3 || !Number.isSafeInteger(number)) return `${number}`;
    return number === 0 ? '1e-999' : `${number}${random.pick(['.0', '.000', '00e-2', 'e0'])}`;
  }

  value(value) {
    return this.space() + this.bare(value) + this.space();
  }

  bare(value) {
    const { random } = this;
    if (value === DEEP) {
      const [open, close] = random(2) ? ['[', ']'] : ['{"a":', '}'];
      return `${open.repeat(100_000)}1${close.repeat(100_000)}`;
    }
    if (typeof value === 'string') return this.text(value);
    if (typeof value === 'number') return this.number(value);
    if (Array.isArray(value)) return `[${value.map((item) => this.value(item))}${this.space()}]`;
    if (!isObject(value)) return `${value}`;
    const entries = Object.entries(value);
    const losers = entries
      .filter(() => random(8) === 0)
      .map(([name]) => [name, anyValue(random, 1)]);
    const properties = [...losers, ...entries].map(
      ([name, inner]) => `${this.value(name)}:${this.value(inner)}`,
    );
    return `{${properties}${this.space()}}`;
  }
}

/** Text for a value, unlike that of JSON.stringify. Broken bytes may read as several U+FFFD. */
export function spell(random, value) {
  const mark = random(12) ? '' : '\xef\xbb\xbf';
  return Buffer.from(mark + new Speller(random).value(value), 'latin1');
}
