// Random queries on a random schema. Each comes with the plain test or value that it stands for,
// which goes by the getters alone.
import { Bytes, Text } from 'lmview';
import { integersOf, REALS, TEXTS, TIMES } from './odd-records.mjs';
import { ENUM } from './random-schemas.mjs';

const NEEDLES = [...TEXTS, '\ud83d', '\ude00', '\ude00b', 'S', 'σ', `${'ab'.repeat(40)}c`];
const isReal = (type) => type === 'float' || type === 'double';
const isNumber = (type) => isReal(type) || /\d$/.test(type);

/** What a getter has given, as null, a number, a bigint, a boolean, a string or a Buffer. */
export function plain(field, value) {
  if (value === undefined) return null;
  if (field.type === 'timestamp') return (value.seconds << 32n) + BigInt(value.nanos);
  if (field.wrapped && value.$typeName) return plain(field, value.value);
  return value instanceof Text ? value.toString() : value instanceof Bytes ? value.copy() : value;
}

/** Strings go by code points. */
function compareSet(a, b) {
  if (Buffer.isBuffer(a)) return Buffer.compare(a, b);
  if (typeof a !== 'string') return a < b ? -1 : a > b ? 1 : a >= b ? 0 : NaN;
  const [x, y] = [a, b].map((text) => Array.from(text, (char) => char.codePointAt(0)));
  const at = x.findIndex((point, i) => point !== y[i]);
  return at < 0 ? x.length - y.length : x[at] - (y[at] ?? -1);
}

export function compareValues(a, b) {
  const rank = (value) => (value === null ? -1 : Number.isNaN(value) ? 1 : 0);
  return rank(a) !== 0 || rank(b) !== 0 ? rank(a) - rank(b) : compareSet(a, b);
}

/** Gives an operand, and the plain value that it stands for. */
export function operand(random, type) {
  const both = (value) => [value, value];
  if (type === 'string') return both(random.pick(random(3) ? NEEDLES.slice(0, 8) : NEEDLES));
  if (type === 'bool') return both(random(2) === 0);
  if (type === 'enum') return random.pick([...Object.entries(ENUM), ...[0, 1, 7].map(both)]);
  if (type === 'bytes') {
    const text = random.pick(TEXTS);
    return random.pick([[text, Buffer.from(text)], both(Buffer.from(text)), both(Buffer.of(255))]);
  }
  if (type === 'timestamp') {
    const [seconds, nanos] = random.pick(TIMES);
    const asDate = nanos % 1e6 === 0 && random(2);
    return [
      asDate ? new Date(Number(seconds) * 1000 + nanos / 1e6) : { seconds, nanos },
      (seconds << 32n) + BigInt(nanos),
    ];
  }
  if (isReal(type) || random(5) === 0)
    return both(random.pick([...REALS, Math.fround(0.1), 2 ** 32, -1]));
  const integer = random.pick(integersOf(type));
  const small = integer < 2n ** 40n && integer > -(2n ** 40n);
  if (type.endsWith('64') && random(9) === 0)
    return both(random.pick([2n ** 64n, -(2n ** 63n) - 1n]));
  return both(type.endsWith('32') || (small && random(2)) ? Number(integer) : integer);
}

function matchesInAnyCase(operator, value, text) {
  const escaped = Array.from(text, (char) => `\\u{${char.codePointAt(0).toString(16)}}`).join('');
  const [start, end] = {
    equals: ['^', '$'],
    startsWith: ['^', ''],
    endsWith: ['', '$'],
    contains: ['', ''],
  }[operator];
  return new RegExp(start + escaped + end, 'iu').test(value);
}

export function relates(operator, value, other, insensitive) {
  if (value === null || other === null) return operator === 'equals' && value === other;
  const order = { lt: (n) => n < 0, lte: (n) => n <= 0, gt: (n) => n > 0, gte: (n) => n >= 0 }[
    operator
  ];
  if (order) return order(compareSet(value, other));
  if (insensitive) return matchesInAnyCase(operator, value, other);
  if (operator === 'equals') return compareSet(value, other) === 0;
  const [text, needle] = [value, other].map((each) =>
    Buffer.isBuffer(each) ? each.toString('latin1') : each,
  );
  return text[operator === 'contains' ? 'includes' : operator](needle);
}

/** Joins [name, option, test] triples into an object of conditions, and its test. */
function allOf(parts) {
  const byName = [...new Map(parts.map((part) => [part[0], part])).values()];
  return [Object.fromEntries(byName), (subject) => byName.every(([, , test]) => test(subject))];
}

function logic(random, make) {
  const name = random.pick(['AND', 'OR', 'OR', 'NOT']);
  const parts = Array.from({ length: name === 'NOT' ? 1 : random(4) }, make);
  if (name === 'NOT') return [name, parts[0][0], (subject) => !parts[0][1](subject)];
  const method = name === 'OR' ? 'some' : 'every';
  return [
    name,
    parts.map(([where]) => where),
    (subject) => parts[method](([, test]) => test(subject)),
  ];
}

/** Gives a condition on a value of this type, and its test. */
export function valueCondition(random, type, depth = 0, inherited = false) {
  const nullable = () => (random(8) === 0 ? [null, null] : operand(random, type));
  if (random(3) === 0) {
    const [given, other] = nullable();
    return [given, (value) => relates('equals', value, other, inherited)];
  }
  const mode = type === 'string' && random(4) === 0;
  const insensitive = mode || inherited;
  const inner = () => valueCondition(random, type, depth + 1, insensitive);
  const affixes =
    type === 'string' || type === 'bytes' ? ['contains', 'startsWith', 'endsWith'] : [];
  const operator = () => {
    const name = random.pick([
      'equals',
      'in',
      'notIn',
      'lt',
      'lte',
      'gt',
      'gte',
      ...affixes,
      ...affixes,
      ...(depth < 2 ? ['not', 'logic'] : []),
    ]);
    if (name === 'logic') return logic(random, inner);
    if (name === 'not')
      return ((where, test) => [name, where, (value) => !test(value)])(...inner());
    if (name === 'in' || name === 'notIn') {
      const items = Array.from({ length: random(6) }, nullable);
      const has = (value) =>
        items.some(([, other]) => relates('equals', value, other, insensitive));
      return [name, items.map(([given]) => given), (value) => has(value) === (name === 'in')];
    }
    const [given, other] = name === 'equals' ? nullable() : operand(random, type);
    return [name, given, (value) => relates(name, value, other, insensitive)];
  };
  const parts = Array.from({ length: 1 + (random(4) === 0) }, operator);
  return allOf(mode ? [...parts, ['mode', 'insensitive', () => true]] : parts);
}

function itemCondition(random, field, depth) {
  if (field.message) return messageCondition(random, field.message, depth + 1);
  const [where, test] = valueCondition(random, field.type);
  return [where, (item) => test(plain(field, item))];
}

function plainKey({ key }, value) {
  if (!(value instanceof Text)) return value;
  return key === 'string'
    ? String(value)
    : key === 'bool'
      ? String(value) === 'true'
      : BigInt(String(value));
}

function entryCondition(random, field, depth) {
  const [key, keyTest] = valueCondition(random, field.key);
  const [value, valueTest] = itemCondition(random, field, depth);
  const parts = [
    ['key', key, (entry) => keyTest(plainKey(field, entry[0]))],
    ['value', value, (entry) => valueTest(entry[1])],
  ];
  return allOf(parts.filter(() => random(3) > 0));
}

function listCondition(random, field, depth) {
  const members = field.key ? ['has'] : field.message ? [] : ['has', 'hasSome', 'hasEvery'];
  const name = random.pick(['isEmpty', 'some', 'some', 'every', 'none', ...members]);
  if (name === 'isEmpty') {
    const empty = random(2) === 0;
    return [{ isEmpty: empty }, (list) => ((list.length ?? list.size) === 0) === empty];
  }
  if (members.includes(name)) {
    const items = Array.from({ length: name === 'has' ? 1 : random(3) }, () =>
      operand(random, field.key ?? field.type),
    );
    const valuesOf = (list) =>
      field.key
        ? Array.from(list.keys(), (key) => plainKey(field, key))
        : Array.from(list, (item) => plain(field, item));
    const has =
      (list) =>
      ([, other]) =>
        valuesOf(list).some((value) => relates('equals', value, other));
    const given = items.map(([each]) => each);
    return [
      { [name]: name === 'has' ? given[0] : given },
      (list) => items[name === 'hasSome' ? 'some' : 'every'](has(list)),
    ];
  }
  const [where, test] = (field.key ? entryCondition : itemCondition)(random, field, depth);
  return [
    { [name]: where },
    (list) =>
      name === 'every' ? [...list].every(test) : [...list].some(test) === (name === 'some'),
  ];
}

function fieldCondition(random, { fields }, depth) {
  const field = random.pick(fields);
  const { name } = field;
  if (field.label === 'list' || field.label === 'map' || !field.message) {
    const [where, test] = (field.label === 'list' || field.key ? listCondition : itemCondition)(
      random,
      field,
      depth,
    );
    return [name, where, (view) => test(view[name])];
  }
  if (depth > 2 || random(4) === 0) {
    const unset = random(2) === 0;
    return [
      name,
      unset ? random.pick([null, { equals: null }]) : { not: null },
      (view) => !view[name] === unset,
    ];
  }
  const [rest, where, test] = random(2)
    ? fieldCondition(random, field.message, depth + 1)
    : ['', ...messageCondition(random, field.message, depth + 1)];
  return [
    rest ? `${name}.${rest}` : name,
    where,
    (view) => view[name] !== undefined && test(view[name]),
  ];
}

/** Gives a `where`, and its test of a view. */
export function messageCondition(random, description, depth = 0) {
  const part = () =>
    depth < 3 && random(5) === 0
      ? logic(random, () => messageCondition(random, description, depth + 1))
      : fieldCondition(random, description, depth);
  return allOf(Array.from({ length: depth > 3 ? 0 : random.pick([1, 1, 1, 2, 2, 3]) }, part));
}

/** Up to `most` paths to one value each, as { path, field, valueOf }. */
export function randomPaths(random, description, most, numbersOnly = false) {
  const paths = new Map();
  for (let tries = 0, wanted = 1 + random(most); tries < 20 && paths.size < wanted; tries++) {
    const fields = [random.pick(description.fields)];
    while (fields.at(-1).message && fields.length < 3)
      fields.push(random.pick(fields.at(-1).message.fields));
    const field = fields.at(-1);
    if (field.message || fields.some(({ label }) => label === 'list' || label === 'map')) continue;
    if (numbersOnly && !isNumber(field.type)) continue;
    const path = fields.map(({ name }) => name).join('.');
    const valueOf = (view) =>
      plain(
        field,
        fields.reduce((outer, { name }) => outer?.[name], view),
      );
    paths.set(path, { path, field, valueOf });
  }
  return [...paths.values()];
}
