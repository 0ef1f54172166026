// Random conditions, whose operands are drawn as the fields' values are, so that some rows match.
import { ENUM } from '../random-schemas.mjs';
import { randomValue } from './random-values.mjs';
import { isMany, itemOf, MAP_KEYS } from './schema.mjs';

export const several = (random, most, make) => Array.from({ length: 1 + random(most) }, make);

/** `{ path, field }` for each path that goes on from this one, and for itself unless it is empty. */
export function pathsFrom(path, field) {
  const within = (name, inner) => pathsFrom(path ? `${path}.${name}` : name, inner);
  const own = path ? [{ path, field }] : [];
  if (field.key) {
    const [, value] = itemOf(field).message.fields;
    return [...own, ...MAP_KEYS[field.key].flatMap((key) => within(key, value))];
  }
  if (isMany(field) || !field.message) return own;
  return [...own, ...field.message.fields.flatMap((inner) => within(inner.name, inner))];
}

function valueCondition(random, field, size) {
  const operand = () =>
    field.type === 'enum' && random(2)
      ? random.pick(Object.keys(ENUM))
      : randomValue(random, field, random(size + 1));
  const nullable = () => (random(6) ? operand() : null);
  const isText = field.type === 'string' || field.type === 'bytes';
  const name = random.pick([
    ...['value', 'not', 'not', 'in', 'notIn', 'lt', 'lte', 'gt', 'gte', 'between'],
    ...(isText ? ['contains', 'startsWith', 'endsWith'] : []),
  ]);
  if (name === 'value') return nullable();
  if (name === 'not') return { not: nullable() };
  if (name === 'in' || name === 'notIn') return { [name]: several(random, 5, nullable) };
  if (name === 'between') return { gte: operand(), lt: operand() };
  const insensitive = field.type === 'string' && name.length > 3 && random(3) === 0;
  return { [name]: operand(), ...(insensitive && { mode: 'insensitive' }) };
}

/** A condition on one item of a list or a map. */
export function itemCondition(random, list, size) {
  const item = itemOf(list);
  return item.message
    ? randomWhere(random, () => random.pick(pathsFrom('', item)), size, 2)
    : valueCondition(random, item, size);
}

function fieldCondition(random, field, size) {
  if (isMany(field)) {
    const members = field.key ? ['has'] : field.message ? [] : ['has', 'hasSome', 'hasEvery'];
    const name = random.pick(['isEmpty', 'some', 'every', 'none', ...members]);
    const member = () =>
      field.key ? random.pick(MAP_KEYS[field.key]) : randomValue(random, field, 0);
    if (name === 'isEmpty') return { isEmpty: random(2) === 0 };
    if (name === 'has') return { has: member() };
    if (members.includes(name)) return { [name]: several(random, 2, member) };
    return { [name]: itemCondition(random, field, size) };
  }
  if (!field.message) return valueCondition(random, field, size);
  if (random(2)) return random.pick([null, { not: null }]);
  return randomWhere(random, () => random.pick(pathsFrom('', field)), size, 2);
}

/** `pick()` gives a `{ path, field }`, and `size` is the number of orders. */
export function randomWhere(random, pick, size, depth = 0) {
  const inner = () => randomWhere(random, pick, size, depth + 1);
  const condition = () => {
    if (depth < 2 && random(4) === 0) {
      const name = random.pick(['AND', 'OR', 'OR', 'NOT']);
      return [name, name === 'NOT' ? inner() : several(random, 3, inner)];
    }
    const { path, field } = pick();
    return [path, fieldCondition(random, field, size)];
  };
  return Object.fromEntries(Array.from({ length: random.pick([1, 1, 1, 2]) }, condition));
}
