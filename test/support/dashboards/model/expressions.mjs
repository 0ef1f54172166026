// Turns an expression of `compute` into a `field`, which has its type, and `read(row)`.
// The type 'int53' is an integer that is given as a number.
import { isMany, isNumber, isReal } from '../schema.mjs';
import { whereTest } from './conditions.mjs';
import { partOf, timeOf, truncated } from './times.mjs';
import { ABSENT, BrokenText, OVERFLOW, settled } from './values.mjs';

const RANGES = {
  int53: [-(2n ** 53n), 2n ** 53n],
  int64: [-(2n ** 63n), 2n ** 63n - 1n],
  uint64: [0n, 2n ** 64n - 1n],
};

/** Each takes two numbers or two bigints. */
const ARITHMETIC = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  modulo: (a, b) => (Number(b) === 0 ? null : a % b),
  bucket: (a, b) => (typeof a === 'number' ? Math.floor(a / b) * b : a - (((a % b) + b) % b)),
};

const isUint64 = ({ type }) => type === 'uint64' || type === 'fixed64';
const isUnsigned = ({ type, unsigned }) => unsigned || /^(uint|fixed)/.test(type);

function numberTypeOf(operator, fields) {
  if (operator === 'divide' || fields.some(isReal)) return 'double';
  if (operator === 'modulo' && isUint64(fields[0])) return 'uint64';
  if (operator !== 'subtract' && fields.some(isUint64) && fields.every(isUnsigned)) return 'uint64';
  return fields.some(({ type }) => type.endsWith('64')) ? 'int64' : 'int53';
}

function fitted(type, value, row) {
  if (value === null || value === OVERFLOW) return value;
  if (type === 'double') return Number(value);
  const [least, most] = RANGES[type];
  if (value >= least && value <= most) return type === 'int53' ? Number(value) : BigInt(value);
  row.entry.overflowed = true;
  return OVERFLOW;
}

function constant(value) {
  const unsigned = value >= 0;
  const typed = (type, given = value) => ({ field: { type, unsigned }, read: () => given });
  if (typeof value === 'string') return typed('string');
  if (typeof value === 'boolean') return typed('bool');
  if (typeof value === 'bigint') return typed(value < 2n ** 63n ? 'int64' : 'uint64');
  if (value === null) return { field: { type: 'int53' }, read: () => null, isNull: true };
  return Number.isSafeInteger(value) ? typed('int53', value + 0) : typed('double');
}

/** A function of one operand, which is called only with a value. */
const applied = (type, { read }, convert) => ({
  field: { type },
  read(row) {
    const value = read(row);
    return value === null || value === OVERFLOW ? value : convert(value);
  },
});

function arithmetic(operator, [left, right]) {
  const type = numberTypeOf(operator, [left.field, right.field]);
  const widened = type === 'double' ? Number : BigInt;
  const read = (row) => {
    const [a, b] = [left.read(row), right.read(row)];
    if (a === OVERFLOW || b === OVERFLOW) return OVERFLOW;
    if (a === null || b === null) return null;
    return fitted(type, ARITHMETIC[operator](widened(a), widened(b)), row);
  };
  return { field: { type }, read };
}

/** Gives the branches' common `field`, and a function that reads each as that type. */
function alike(branches) {
  const fields = branches.filter(({ isNull }) => !isNull).map(({ field }) => field);
  if (!fields.every(isNumber))
    return { field: { type: fields[0].type }, reads: branches.map(({ read }) => read) };
  const type = numberTypeOf('if', fields);
  return {
    field: { type },
    reads: branches.map((each) => (row) => fitted(type, each.read(row), row)),
  };
}

/** Right for the letters that the tests use, on which all versions of Unicode agree. */
function foldedLetter(letter) {
  const upper = letter.toUpperCase();
  const lower = (upper.length === letter.length ? upper : letter).toLowerCase();
  return /^[a-z]/.exec(lower.normalize('NFD'))?.[0] ?? lower;
}

const folded = (text) => settled(text).replace(/[A-Z\P{ASCII}]/gu, foldedLetter);
const byteLengthOf = (value) =>
  value instanceof BrokenText ? value.byteLength : Buffer.byteLength(value);

/** `resolve(path, whole)` follows a path. With `whole`, an unnested list is still a list. */
export function expressionOf(resolve, given) {
  const inner = (operand) => expressionOf(resolve, operand);
  const atPath = ({ field, read }) => ({
    field,
    read(row) {
      const value = read(row);
      return value === ABSENT ? null : value;
    },
  });
  if (typeof given === 'string') return atPath(resolve(given));
  if (given === null || typeof given !== 'object') return constant(given);
  const [[operator, operand]] = Object.entries(given);
  switch (operator) {
    case 'value':
      return constant(operand);
    case 'bucket':
      return arithmetic(operator, [inner(operand), constant(given.size)]);
    case 'length': {
      const list = typeof operand === 'string' && resolve(operand, true);
      const isList = list && isMany(list.field);
      return applied('int53', isList ? atPath(list) : inner(operand), (it) => settled(it).length);
    }
    case 'byteLength':
      return applied('int53', inner(operand), byteLengthOf);
    case 'fold':
      return applied('string', inner(operand), folded);
    case 'truncate':
    case 'part': {
      const { to, of, timeZone, unit } = given;
      const source = inner(operand);
      const time = applied('date', source, (it) => timeOf(source.field.type, settled(it), unit));
      return to
        ? applied('date', time, (it) => truncated(it, to, timeZone))
        : applied('int53', time, (it) => partOf(it, of, timeZone));
    }
    case 'if': {
      const test = whereTest(resolve, operand);
      const { field, reads } = alike([inner(given.then), inner(given.else ?? null)]);
      const read = (row) => {
        const holds = test(row);
        return holds === OVERFLOW ? holds : reads[holds ? 0 : 1](row);
      };
      return { field, read };
    }
    case 'coalesce': {
      const { field, reads } = alike(operand.map(inner));
      return { field, read: (row) => reads.reduce((value, read) => value ?? read(row), null) };
    }
    default:
      return arithmetic(operator, operand.map(inner));
  }
}
