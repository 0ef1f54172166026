// Turns a `where` into a test. A test gives true, false, or OVERFLOW if the answer depends on one.
import { relates } from '../../random-queries.mjs';
import { ENUM } from '../../random-schemas.mjs';
import { isMany, itemOf } from '../schema.mjs';
import { ABSENT, OVERFLOW, pathIn, settled, timestampOf } from './values.mjs';

const not = (test) => (subject) => {
  const result = test(subject);
  return result === OVERFLOW ? result : !result;
};

/** Runs every test, since lmview may take them in any order. */
export const all = (tests) => (subject) => {
  let result = true;
  for (const test of tests) {
    const each = test(subject);
    if (each !== true && result !== false) result = each;
  }
  return result;
};

const any = (tests) => not(all(tests.map(not)));

function operandOf({ type }, given) {
  if (given === null) return null;
  if (type === 'enum') return ENUM[given] ?? given;
  if (type === 'date') return given.getTime();
  return type === 'timestamp' ? timestampOf(given) : given;
}

const isOperand = (given) =>
  given === null || Object.getPrototypeOf(given) !== Object.prototype || 'seconds' in given;

function valueTest(field, condition) {
  if (isOperand(condition)) return valueTest(field, { equals: condition });
  const { mode, ...operators } = condition;
  const relation = (name, given) => {
    const operand = operandOf(field, given);
    return (value) => relates(name, value, operand, mode === 'insensitive');
  };
  const operatorTest = ([name, given]) => {
    if (name === 'not') return not(relation('equals', given));
    if (name !== 'in' && name !== 'notIn') return relation(name, given);
    const isIn = any(given.map((each) => relation('equals', each)));
    return name === 'in' ? isIn : not(isIn);
  };
  const test = all(Object.entries(operators).map(operatorTest));
  return (value) => test(settled(value));
}

function listTest(field, condition) {
  const [[name, given]] = Object.entries(condition);
  if (name === 'isEmpty') return (list) => (list.length === 0) === given;
  if (name === 'has') return listTest(field, { some: field.key ? { key: given } : given });
  if (name === 'hasSome') return any(given.map((has) => listTest(field, { has })));
  if (name === 'hasEvery') return all(given.map((has) => listTest(field, { has })));
  const test = fieldTest(itemOf(field), given);
  return (list) => (name === 'every' ? list.every(test) : list.some(test) === (name === 'some'));
}

/** Gives a test of a field's value. */
export function fieldTest(field, condition) {
  if (isMany(field)) return listTest(field, condition);
  if (!field.message) return valueTest(field, condition);
  if (condition === null) return (message) => message === null;
  if (condition.not === null) return (message) => message !== null;
  const test = whereTest((path) => pathIn(field.message, path), condition);
  return (message) => message !== null && test(message);
}

/** `resolve(path)` gives a path's `field`, and `read(subject)`. */
export function whereTest(resolve, where) {
  const inner = (part) => whereTest(resolve, part);
  const conditionTest = ([name, given]) => {
    if (name === 'AND') return all(given.map(inner));
    if (name === 'OR') return any(given.map(inner));
    if (name === 'NOT') return not(inner(given));
    const { field, read } = resolve(name);
    const test = fieldTest(field, given);
    return (subject) => {
      const value = read(subject);
      return value === OVERFLOW ? value : value !== ABSENT && test(value);
    };
  };
  return all(Object.entries(where).map(conditionTest));
}
