// Random searches and aggregates on the orders. A query is plain data, as lmview takes it, but for
// two things that compare.mjs fills in: a join's `from` is the name of a table, and `after` is the
// number of entries on the page whose token it stands for.
import { randomBounds } from '../plain-loop.mjs';
import { groupColumns } from './model/answers.mjs';
import { Scope } from './model/scope.mjs';
import { itemCondition, pathsFrom, randomWhere, several } from './random-conditions.mjs';
import { WORDS, ZONES } from './random-values.mjs';
import { isMany, isNumber, itemOf, TABLES } from './schema.mjs';

const ORDER_PATHS = pathsFrom('', TABLES.orders.value);
const isSingle = (field) => !field.message && !isMany(field);
const isString = (field) => field.type === 'string';

function kindOf(field, path) {
  if (isMany(field)) return field.label;
  if (ORDER_PATHS.some((each) => each.field.key && path.startsWith(`${each.path}.`)))
    return 'inMap';
  return field.message ? 'message' : 'value';
}

/**
 * Every path of an order that a query may read, as `{ path, type, kind }`. The kind is 'value',
 * 'message', 'list', 'map', 'inMap' for a path into a map, or 'item' for a path within the items of
 * a list or a map, which `unnest` and `some` read.
 */
export const PATHS = ORDER_PATHS.flatMap(({ path, field }) => [
  { path, type: field.type, kind: kindOf(field, path) },
  ...(isMany(field) ? pathsFrom(path, itemOf(field)).slice(1) : []).map((each) => ({
    path: each.path,
    type: each.field.type,
    kind: 'item',
  })),
]);

const CONSTANTS = [0, -0, 1, 2, -1, -3, 7, 100, 0n, 3n, -1n, 0.5, -2.25];
const EXTREMES = [2 ** 31, 2 ** 53 - 1, 2 ** 53, 2n ** 63n - 1n, -(2n ** 63n), 2n ** 64n - 1n];
const ODD_CONSTANTS = [...EXTREMES, NaN, Infinity, 1e308, null];
const SIZES = [1, 2, 5, 1000, 10n, 2n ** 62n, 0.25, 0.1];
const UNITS = ['minute', 'hour', 'hour', 'day', 'day', 'week', 'month', 'quarter', 'year'];
const PARTS = ['minute', 'hour', 'day', 'weekday', 'month', 'year'];

class QueryMaker {
  /** The paths that `where` sees, and those that the other options see. */
  recordPaths = [...ORDER_PATHS];
  itemPaths = [...ORDER_PATHS];
  /** Those that the query has added, which are picked more often than their number would give. */
  added = new Set();

  constructor(random, size) {
    Object.assign(this, { random, size });
    this.query = random(3) ? {} : randomBounds(random, size + 1);
  }

  pick(accepts, paths = this.itemPaths) {
    const { random } = this;
    const fitting = paths.filter(({ field }) => accepts(field));
    const added = fitting.filter((each) => this.added.has(each));
    const computed = added.filter(({ path }) => this.query.compute?.[path] !== undefined);
    const choices = [fitting, fitting, added, computed, computed];
    return random.pick(random.pick(choices.filter(({ length }) => length > 0)));
  }

  path(accepts = () => true) {
    return this.pick((field) => isSingle(field) && accepts(field)).path;
  }

  paths(most, accepts) {
    return [...new Set(several(this.random, most, () => this.path(accepts)))];
  }

  where(paths, depth) {
    return randomWhere(this.random, () => this.pick(() => true, paths), this.size, depth);
  }

  add(paths, lists = [this.recordPaths, this.itemPaths]) {
    for (const list of lists) list.push(...paths);
    for (const each of paths) this.added.add(each);
  }

  branches(make, depth) {
    const { random } = this;
    if (random(3) === 0) return { coalesce: several(random, 3, () => make(depth + 1)) };
    const choice = { if: this.where(this.itemPaths, 1), then: make(depth + 1) };
    return random(4) ? { ...choice, else: make(depth + 1) } : choice;
  }

  number = (depth) => {
    const { random } = this;
    const inner = () => this.number(depth + 1);
    if (depth > 0 && random(4) >= 2 - depth) {
      if (random(3)) return this.path(isNumber);
      return random.pick(random(5) ? CONSTANTS : ODD_CONSTANTS);
    }
    const name = random.pick([
      ...['add', 'subtract', 'multiply', 'modulo', 'divide', 'bucket'],
      ...['length', 'byteLength', 'part', 'branches', 'branches'],
    ]);
    if (name === 'branches') return this.branches(this.number, depth);
    if (name === 'bucket') return { bucket: inner(), size: random.pick(SIZES) };
    if (name === 'part') return this.ofTime('part', { of: random.pick(PARTS) });
    if (name === 'length' && random(2)) return { length: this.pick(isMany).path };
    if (name === 'length' || name === 'byteLength')
      return { [name]: random(4) ? this.text(depth + 1) : this.path((it) => it.type === 'bytes') };
    return { [name]: [inner(), inner()] };
  };

  /** Overflows in a few rows, often within a branch. */
  risky = (depth) => {
    const { random } = this;
    if (depth < 2 && random(3) === 0) return this.branches(this.risky, depth);
    const path = this.path((it) => /\d$/.test(it.type) && /spiky|wide/.test(it.spread));
    const operands = [path, random(2) ? random.pick([1, -1, 2, 2 ** 23]) : this.number(2)];
    return { [random.pick(['add', 'subtract', 'multiply'])]: operands };
  };

  text = (depth) => {
    const { random } = this;
    if (depth > 1 || (depth > 0 && random(3)))
      return random(5) ? this.path(isString) : { value: random.pick(WORDS) };
    return random(2) ? { fold: this.text(depth + 1) } : this.branches(this.text, depth);
  };

  ofTime(operator, options) {
    const { random } = this;
    const { path, field } = this.pick(
      (it) => isSingle(it) && (it.spread === 'time' || /timestamp|date/.test(it.type)),
    );
    if (random(5)) options.timeZone = random.pick(Object.keys(ZONES));
    if (random(10) === 0)
      return { [operator]: this.path(isNumber), ...options, unit: random.pick(['s', 'ms']) };
    if (isNumber(field)) options.unit = field.type === 'double' ? 's' : 'ms';
    return { [operator]: path, ...options };
  }

  compute() {
    const { random, query } = this;
    const date = () => this.ofTime('truncate', { to: random.pick(UNITS) });
    const ofType = (type) => () => this.branches(() => this.path((it) => it.type === type), 0);
    const expression = random.pick([
      ...[this.number, this.number, this.number, this.risky, this.text, date, date],
      () => this.branches(date, 0),
      ofType(random.pick(['bool', 'bytes', 'timestamp'])),
    ])(0);
    const name = `c${Object.keys((query.compute ??= {})).length}`;
    query.compute[name] = expression;
    const { type } = new Scope(query).ofItem(name).field;
    this.add([{ path: name, field: { type } }]);
  }

  join(from = this.random.pick(Object.keys(TABLES)), on = this.keyOf(TABLES[from].key)) {
    const name = `j${Object.keys((this.query.join ??= {})).length}`;
    this.query.join[name] = { from, on };
    this.add(pathsFrom(name, TABLES[from].value));
  }

  keyOf(form) {
    const likely = this.random(4) > 0;
    const fitting = (accepts) =>
      this.path((it) => accepts(it) && (!likely || (it.spread ?? 'few') === 'few'));
    if (form === 'string') return fitting(isString);
    if (form !== 'tuple') return fitting(isNumber);
    return [fitting((it) => /\d$/.test(it.type)), fitting(isString)];
  }

  unnest() {
    const { random, query } = this;
    if (random(4) === 0) this.join('customers', 'customerId');
    const { path, field } = this.pick(isMany);
    query.unnest = random(3) ? path : { path, where: itemCondition(random, field, this.size) };
    this.itemPaths = this.itemPaths.filter((each) => !`${each.path}.`.startsWith(`${path}.`));
    const item = itemOf(field);
    this.add(pathsFrom(path, item).slice(item.message ? 1 : 0), [this.itemPaths]);
  }

  /** The options that searches and aggregates share. */
  rows() {
    const { random, query, size } = this;
    for (let steps = random(5); steps > 0; steps--) {
      if (random(3)) this.compute();
      else this.join();
    }
    if (random(3)) query.where = this.where(this.recordPaths, 0);
    if (random(4) === 0) query.offset = random.pick([0, 1, 7, random(size + 1)]);
    if (random(5) === 0) query.after = 1 + random(random.pick([5, size + 1]));
  }

  orderBy(pathOf) {
    const paths = [...new Set(several(this.random, 3, pathOf))];
    const parts = paths.map((path) => ({ [path]: this.random.pick(['asc', 'desc']) }));
    return parts.length === 1 ? parts[0] : parts;
  }

  search() {
    const { random, query } = this;
    this.rows();
    if (random(3)) query.orderBy = this.orderBy(() => this.path());
    if (random(5)) query.select = this.paths(5);
    const whole = query.select && random(5) === 0;
    if (whole) query.select.push(this.pick((field) => !isSingle(field)).path);
    // Whole records are slow to decode and to compare.
    const large = whole || !query.select ? [] : [300, 2100, undefined, undefined];
    query.limit = random.pick([0, 1, 3, 20, 20, ...large]);
    if (random(3) === 0) query.total = true;
    return query;
  }

  groups() {
    const { random } = this;
    const columns = Object.entries(groupColumns(this.query));
    const pick = () => {
      const [path, { field }] = random.pick(columns);
      return { path, field };
    };
    return {
      ...(random(2) && { where: randomWhere(random, pick, this.size, 1) }),
      ...(random(4) && { orderBy: this.orderBy(() => pick().path) }),
      ...(random(3) === 0 && { offset: random(4) }),
      ...(random(2) && { limit: random.pick([0, 1, 3, 10, 300]) }),
    };
  }

  aggregate() {
    const { random, query } = this;
    if (random(5) < 2) this.unnest();
    this.rows();
    if (random(5) === 0) query.limit = random.pick([0, 1, 40, 300, 2100]);
    if (random(3)) query.groupBy = this.paths(random.pick([1, 1, 3]));
    for (const name of ['sum', 'avg']) if (random(3) === 0) query[name] = this.paths(2, isNumber);
    for (const name of ['min', 'max', 'countDistinct'])
      if (random(3) === 0) query[name] = this.paths(2);
    if (random(3) === 0) {
      const percents = () => several(random, 3, () => random.pick([0, 25, 50, 95, 99.9, 100]));
      query.percentile = Object.fromEntries(this.paths(2, isNumber).map((it) => [it, percents()]));
    }
    if (query.groupBy && random(2)) query.groups = this.groups();
    return query;
  }
}

/** Gives `{ kind, query }`, where the kind is 'search' or 'aggregate'. There are `size` orders. */
export function randomQuery(random, size, kind = random.pick(['search', 'aggregate'])) {
  return { kind, query: new QueryMaker(random, size)[kind]() };
}

/** A search for each unit and each part of a time in one zone, which chance seldom pairs up. */
export function calendarQuery(path, timeZone) {
  const starts = UNITS.map((to) => [`to_${to}`, { truncate: path, to, timeZone }]);
  const parts = PARTS.map((of) => [`of_${of}`, { part: path, of, timeZone }]);
  const compute = Object.fromEntries([...starts, ...parts]);
  return { kind: 'search', query: { compute, select: Object.keys(compute) } };
}
