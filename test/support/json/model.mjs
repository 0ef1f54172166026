// What docs/json.md promises, as a plain loop over JSON.parse. A table is a Map of keys to values.

export const parse = (bytes) => JSON.parse(bytes.toString().replace(/^\ufeff/, ''));

export const isObject = (value) =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);

const knownNames = new Map();

export function namesOf(path) {
  if (!knownNames.has(path)) {
    const names = path.split(/(?<!\\)\./).map((name) => name.replaceAll('\\.', '.'));
    knownNames.set(path, names);
  }
  return knownNames.get(path);
}

const child = (value, name) => (isObject(value) && Object.hasOwn(value, name) ? value[name] : null);
export const valueAt = (value, path) => namesOf(path).reduce(child, value);
export const itemsOf = (value) => (Array.isArray(value) ? value : []);
export const scalarOf = (value) => (isObject(value) || Array.isArray(value) ? null : value);
const objectOf = (names, valueOf) => Object.fromEntries(names.map((name) => [name, valueOf(name)]));

function compareText(a, b) {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const [x, y] = [a.codePointAt(i), b.codePointAt(i)];
    if (x !== y) return x - y;
  }
  return a.length - b.length;
}

/** Only a computed value can be NaN or a Date. */
function rankOf(value) {
  if (value === null) return 0;
  if (typeof value === 'boolean') return 1;
  return typeof value === 'string' ? 4 : Number.isNaN(value) ? 3 : 2;
}

export function compare(a, b) {
  if (typeof a === 'string' && typeof b === 'string') return compareText(a, b);
  return rankOf(a) - rankOf(b) || (a < b ? -1 : a > b ? 1 : 0);
}

/** Equal for scalars that are one value. */
const identityOf = (value) =>
  value instanceof Date ? +value : typeof value === 'string' ? `"${value}` : `${value}`;
const identityOfAll = (values) => JSON.stringify(values.map(identityOf));

const ORDERS = { lt: (n) => n < 0, lte: (n) => n <= 0, gt: (n) => n > 0, gte: (n) => n >= 0 };
const SEARCHES = {
  equals: { before: '^', after: '$', test: (text, part) => text === part },
  startsWith: { before: '^', after: '', test: (text, part) => text.startsWith(part) },
  endsWith: { before: '', after: '$', test: (text, part) => text.endsWith(part) },
  contains: { before: '', after: '', test: (text, part) => text.includes(part) },
};
const patterns = new Map();

function relates(value, relation, given, insensitive) {
  if (given === null) return value === null;
  const operand = given instanceof Date ? given.toJSON() : given;
  if (typeof value !== typeof operand || Number.isNaN(value) || Number.isNaN(operand)) return false;
  if (ORDERS[relation]) return ORDERS[relation](compare(value, operand));
  const { before, after, test } = SEARCHES[relation];
  if (!insensitive || typeof value !== 'string') return test(value, operand);
  const source = before + operand.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&') + after;
  if (!patterns.has(source)) patterns.set(source, new RegExp(source, 'iu'));
  return patterns.get(source).test(value);
}

/** Whether all of an object's conditions hold. `other` decides those that are no connective. */
function allHold(conditions, recurse, other) {
  return Object.entries(conditions).every(([name, given]) => {
    if (name === 'AND') return given.every(recurse);
    if (name === 'OR') return given.some(recurse);
    return name === 'NOT' ? !recurse(given) : other(name, given);
  });
}

function holds(value, condition, insensitive = false) {
  if (!isObject(condition)) return relates(value, 'equals', condition, insensitive);
  if (condition.mode) insensitive = condition.mode === 'insensitive';
  const meets = (part) => holds(value, part, insensitive);
  const has = (operand) => itemsOf(value).some((item) => holds(item, operand));
  return allHold(condition, meets, (name, given) => {
    if (Object.hasOwn(ORDERS, name) || Object.hasOwn(SEARCHES, name))
      return relates(value, name, given, insensitive);
    switch (name) {
      case 'mode':
        return true;
      case 'not':
        return !meets(given);
      case 'in':
        return given.some(meets);
      case 'notIn':
        return !given.some(meets);
      case 'has':
      case 'some':
        return has(given);
      case 'none':
        return !has(given);
      case 'every':
        return itemsOf(value).every((item) => holds(item, given));
      case 'hasSome':
        return given.some(has);
      case 'hasEvery':
        return given.every(has);
      case 'isEmpty':
        return (itemsOf(value).length === 0) === given;
      default:
        return holds(valueAt(value, name), given);
    }
  });
}

const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

function timeOf(value, unit) {
  const isTime = unit
    ? typeof value === 'number'
    : typeof value === 'string' && RFC_3339.test(value);
  const date = new Date(!isTime ? NaN : unit ? Math.floor(value) : value);
  return Number.isNaN(+date) ? null : date;
}

const ARITHMETIC = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  modulo: (a, b) => (b === 0 ? null : a % b),
};
const ofType = (type, call) => (value, options) =>
  typeof value === type ? call(value, options) : null;
const FUNCTIONS = {
  bucket: ofType('number', (number, { size }) => Math.floor(number / size) * size),
  length: (value) => (typeof value === 'string' || Array.isArray(value) ? value.length : null),
  byteLength: ofType('string', (text) => Buffer.byteLength(text)),
  fold: ofType('string', (text) => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase()),
  part: (value, { unit }) => timeOf(value, unit)?.getUTCHours() ?? null,
  truncate(value, { unit }) {
    const date = timeOf(value, unit);
    date?.setUTCHours(0, 0, 0, 0);
    return date;
  },
};

/** A record, or one of its unnested items, with what the query joins to it and computes for it. */
class Row {
  constructor(query, tables, key, value, item) {
    Object.assign(this, { query, tables, key, value, item });
    this.unnested = query.unnest?.path ?? query.unnest;
  }

  /** Undefined if there is no such record. */
  joined(name) {
    const { from, on } = this.query.join[name];
    const parts = [on].flat().map((path) => scalarOf(this.at(path)));
    return parts.includes(null) ? undefined : this.tables[from].get(joinKeyOf(parts));
  }

  at(path, seesList = false) {
    const { compute = {}, join = {} } = this.query;
    const [first, ...rest] = namesOf(path);
    if (Object.hasOwn(compute, first)) return this.evaluate(compute[first]);
    if (Object.hasOwn(join, first)) return rest.reduce(child, this.joined(first) ?? null);
    const list = seesList ? undefined : this.unnested;
    if (list === undefined || !`${path}.`.startsWith(`${list}.`)) return valueAt(this.value, path);
    return path === list ? this.item : valueAt(this.item, path.slice(list.length + 1));
  }

  meets(where, seesList) {
    const recurse = (part) => this.meets(part, seesList);
    return allHold(where, recurse, (path, given) => {
      const [first] = namesOf(path);
      if (Object.hasOwn(this.query.join ?? {}, first)) {
        const isMissing = this.joined(first) === undefined;
        if (path === first && given === null) return isMissing;
        if (isMissing) return false;
      }
      return holds(this.at(path, seesList), given);
    });
  }

  evaluate(expression) {
    if (typeof expression === 'string') return this.at(expression);
    if (!isObject(expression)) return expression;
    const scalar = (part) => scalarOf(this.evaluate(part ?? null));
    const [[name, operand]] = Object.entries(expression);
    if (name === 'value') return operand;
    if (name === 'if') return scalar(this.meets(operand) ? expression.then : expression.else);
    if (name === 'coalesce') return operand.map(scalar).find((value) => value !== null) ?? null;
    if (name === 'length' && typeof this.at(operand) !== 'string' && operand === this.unnested)
      return this.at(operand, true).length;
    if (FUNCTIONS[name]) return FUNCTIONS[name](this.evaluate(operand), expression);
    const [a, b] = operand.map(scalar);
    return typeof a === 'number' && typeof b === 'number' ? ARITHMETIC[name](a, b) : null;
  }
}

/** What a joined table has for a key with these parts. */
export const joinKeyOf = identityOfAll;

function rowsOf(tables, query) {
  const { unnest, where = {}, gte = 0, lt = Infinity } = query;
  const itemsIn = (value) =>
    itemsOf(valueAt(value, unnest.path ?? unnest)).filter(
      (item) => unnest.where === undefined || holds(item, unnest.where),
    );
  return [...tables.main]
    .filter(([key]) => key >= gte && key < lt)
    .sort(([a], [b]) => a - b)
    .flatMap(([key, value]) =>
      (unnest ? itemsIn(value) : [null]).map((item) => new Row(query, tables, key, value, item)),
    )
    .filter((row) => row.meets(where, true));
}

/** A stable sort by an `orderBy`. */
function sorted(rows, orderBy, at) {
  const terms = [orderBy ?? []].flat().flatMap(Object.entries);
  return rows
    .map((row) => ({ row, values: terms.map(([path]) => scalarOf(at(row, path))) }))
    .sort((a, b) => {
      for (let i = 0; i < terms.length; i++) {
        const order = compare(a.values[i], b.values[i]);
        if (order !== 0) return terms[i][1] === 'asc' ? order : -order;
      }
      return 0;
    })
    .map(({ row }) => row);
}

export const pageOf = (rows, { offset = 0, limit = Infinity }) =>
  rows.slice(offset, offset + limit);

/** The entries of all pages. */
export function search(tables, query) {
  const rows = sorted(rowsOf(tables, query), query.orderBy, (row, path) => row.at(path));
  if (query.reverse) rows.reverse();
  return rows.map((row) => ({
    key: row.key,
    value: query.select ? objectOf(query.select, (path) => row.at(path)) : row.value,
  }));
}

/** A number that depends on the order of rounding. With an infinite tolerance, it may be any. */
export class Near {
  constructor(value, tolerance) {
    Object.assign(this, { value, tolerance });
  }
}

const add = (numbers) => numbers.reduce((sum, number) => sum + number, 0);
const numbersIn = (values) => values.filter((value) => typeof value === 'number');

function sumOf(numbers, divisor) {
  const endless = numbers.filter((number) => !Number.isFinite(number));
  const size = add(numbers.filter(Number.isFinite).map(Math.abs));
  if (endless.length > 0 && size < Infinity) return add(endless);
  return new Near(add(numbers) / divisor, (size / divisor) * 1e-13);
}

function percentileOf(numbers, percent) {
  if (numbers.length === 0) return null;
  const rank = ((numbers.length - 1) * percent) / 100;
  const [low, high] = [numbers[Math.floor(rank)], numbers[Math.ceil(rank)]];
  const size = Math.abs(low) + Math.abs(high);
  return new Near(low + (high - low) * (rank % 1), size < Infinity ? size * 1e-12 : Infinity);
}

const MEASURES = {
  sum: (values) => sumOf(numbersIn(values), 1),
  avg: (values, numbers = numbersIn(values)) =>
    numbers.length > 0 ? sumOf(numbers, numbers.length) : null,
  min: (values) => values.sort(compare)[0] ?? null,
  max: (values) => values.sort(compare).at(-1) ?? null,
  countDistinct: (values) => new Set(values.map(identityOf)).size,
};

function totalsOf(rows, query) {
  const valuesAt = (path) =>
    rows.map((row) => scalarOf(row.at(path))).filter((value) => value !== null);
  const totals = { count: rows.length };
  for (const [name, measure] of Object.entries(MEASURES))
    if (query[name]) totals[name] = objectOf(query[name], (path) => measure(valuesAt(path)));
  if (query.percentile) {
    totals.percentile = objectOf(Object.keys(query.percentile), (path) => {
      const numbers = numbersIn(valuesAt(path)).sort(compare);
      return query.percentile[path].map((percent) => percentileOf(numbers, percent));
    });
  }
  return totals;
}

function resultAt(result, path) {
  const [measure] = path.split('.');
  return path === 'count' ? result.count : result[measure][path.slice(measure.length + 1)];
}

export function aggregate(tables, query) {
  const { groupBy, groups = {} } = query;
  const rows = pageOf(rowsOf(tables, query), query);
  if (!groupBy) return totalsOf(rows, query);
  const found = new Map();
  for (const row of rows) {
    const group = objectOf(groupBy, (path) => scalarOf(row.at(path)));
    const identity = identityOfAll(Object.values(group));
    if (!found.has(identity)) found.set(identity, { group, members: [] });
    found.get(identity).members.push(row);
  }
  const meets = (result, where) =>
    Object.entries(where).every(([path, given]) => holds(resultAt(result, path), given));
  const results = [...found.values()]
    .map(({ group, members }) => ({ group, ...totalsOf(members, query) }))
    .filter((result) => meets(result, groups.where ?? {}));
  const byGroup = groupBy.map((path) => ({ [`group.${path}`]: 'asc' }));
  return pageOf(sorted(results, [groups.orderBy ?? [], byGroup].flat(), resultAt), groups);
}

/** The first array on a path, with how many names lead to it and the rest of the path. */
function arrayOn(value, path) {
  const names = namesOf(path);
  for (const [depth, name] of names.entries()) {
    value = child(value, name);
    if (Array.isArray(value)) return { items: value, depth, rest: names.slice(depth + 1) };
  }
  return undefined;
}

export const hasTwoArrays = (value, fields) =>
  fields.filter((path) => arrayOn(value, path)).length > 1;

/** What no other record may share with this one under a unique index. */
export function uniqueEntriesOf(value, fields) {
  const values = fields.map((path) => scalarOf(valueAt(value, path)));
  const field = fields.findIndex((path) => arrayOn(value, path));
  const { items, depth, rest } = field < 0 ? {} : arrayOn(value, fields[field]);
  const entries = items?.map((item) => values.with(field, scalarOf(rest.reduce(child, item))));
  return new Set(
    (entries ?? [values])
      .filter((entry) => !entry.includes(null))
      .map((entry) => `${field} ${depth} ${identityOfAll(entry)}`),
  );
}
