// Random queries on JSON values. Most operands come from the records, so that conditions hold.
import { isObject, itemsOf, namesOf, scalarOf, valueAt } from './model.mjs';
import { randomScalar, times } from './random-values.mjs';

const ORDERS = ['lt', 'lte', 'gt', 'gte'];
const NUMBER_MEASURES = ['sum', 'avg'];
const VALUE_MEASURES = ['min', 'max', 'countDistinct'];

/**
 * Makes one query. `joins` has, for each table to join, the paths that often hold its keys, and
 * `trees` the fields of each tree index.
 */
export class QueryMaker {
  /** The type of each computed name: number, integer, text, date or json. */
  computed = new Map();
  joined = [];
  itemPaths = [];

  constructor(random, { records, paths, listPaths, joins = {}, trees = [] }) {
    Object.assign(this, { random, records, paths, listPaths, joins, trees });
  }

  maybe(oneIn, make) {
    return this.random(oneIn) === 0 ? make() : {};
  }

  several(most, make) {
    return [...new Set(times(1 + this.random(most), make))];
  }

  sample(path) {
    return valueAt(this.random.pick(this.records) ?? null, path);
  }

  operand(sample) {
    const { random } = this;
    const value = random(6) ? (scalarOf(sample()) ?? scalarOf(sample())) : randomScalar(random);
    if (random(60) === 0) return random.pick([NaN, -0, Infinity, -Infinity]);
    const isDate = typeof value === 'string' && /^\d{4}-.*Z$/.test(value);
    return isDate && random(2) ? new Date(value) : value;
  }

  partOfText(sample, operator) {
    const value = sample();
    const text = typeof value === 'string' ? value : this.random.pick(['a', 'tea', '', '1', '"']);
    const cut = () => this.random(text.length + 1);
    if (operator === 'startsWith') return text.slice(0, cut());
    return operator === 'endsWith' ? text.slice(cut()) : text.substring(cut(), cut());
  }

  /** `sample` gives a value that some record has at the place that the condition is on. */
  condition(sample, depth = 0) {
    const { random } = this;
    const operand = () => this.operand(sample);
    const bound = () => ({ [random.pick(ORDERS)]: operand() ?? 1 });
    const inner = (of = sample) => this.condition(of, depth + 1);
    const example = sample();
    if (depth < 3 && random(Array.isArray(example) ? 4 : 20) < (Array.isArray(example) ? 3 : 1))
      return this.listCondition(
        () => random.pick(itemsOf(random(2) ? example : sample())) ?? null,
        inner,
      );
    if (depth < 3 && isObject(example) && random(4)) {
      const names = Object.keys(example).filter((name) => name !== 'mode');
      const paths = this.several(2, () => random.pick(names)?.replaceAll('.', '\\.') ?? 'a.mode');
      return Object.fromEntries(
        paths.map((path) => [path, inner(() => valueAt(random(2) ? example : sample(), path))]),
      );
    }
    const search = (operator = random.pick(['contains', 'startsWith', 'endsWith'])) => ({
      [operator]: this.partOfText(sample, operator),
    });
    const equality = () =>
      random(2)
        ? { [random.pick(['equals', 'not'])]: operand() }
        : { [random.pick(['in', 'in', 'notIn'])]: times(random(5), operand) };
    const simple = [
      ...[operand, operand, operand, equality, equality, bound, search],
      () => random.pick([null, { not: null }]),
      () => ({ ...bound(), ...bound() }),
      () => ({
        ...random.pick([search, equality, bound])(),
        mode: random(8) ? 'insensitive' : 'default',
      }),
    ];
    if (depth > 2 || random(6)) return random.pick(simple)();
    return random(2)
      ? { [random.pick(['not', 'NOT'])]: inner() }
      : { [random.pick(['AND', 'OR'])]: times(random(3), () => inner()) };
  }

  listCondition(item, inner) {
    const { random } = this;
    const operator = random.pick([
      'has',
      'has',
      'hasSome',
      'hasEvery',
      'some',
      'some',
      'every',
      'none',
      'isEmpty',
    ]);
    if (operator === 'isEmpty') return { isEmpty: random(2) === 0 };
    if (operator === 'has') return { has: this.operand(item) };
    const takesList = operator.startsWith('has');
    return { [operator]: takesList ? times(random(3), () => this.operand(item)) : inner(item) };
  }

  pathCondition() {
    const { random } = this;
    const [name, type] = random.pick([...this.computed]) ?? [];
    if (name && type !== 'date' && random(3) === 0) {
      if (type === 'json') return { [name]: this.condition(() => randomScalar(random), 3) };
      const operand = type === 'text' ? random.pick(['tea', 'a', 'cafe']) : random(6);
      return { [name]: random(5) ? { [random.pick([...ORDERS, 'not'])]: operand } : null };
    }
    const path = random.pick(this.paths);
    const condition = this.condition(() => this.sample(path));
    if (this.joined.length > 0 && random(2)) {
      const join = random.pick(this.joined);
      return random(5) ? { [`${join}.${path}`]: condition } : { [join]: null };
    }
    // A path into the items of a list serves its index only as a condition on that list.
    const [first, second, third] = namesOf(path);
    if (second === undefined || second === 'mode' || third || random(2))
      return { [path]: condition };
    const inItem = () => valueAt(random.pick(itemsOf(this.sample(first))) ?? null, second);
    const meetsList = Array.isArray(this.sample(first));
    return {
      [first]: meetsList
        ? { some: { [second]: this.condition(inItem, 2) } }
        : { [second]: condition },
    };
  }

  where(depth = 0) {
    const { random } = this;
    const kind = depth > 1 ? 9 : random(12);
    if (kind === 0) return { NOT: this.where(depth + 1) };
    if (kind < 3)
      return { [kind === 1 ? 'AND' : 'OR']: times(1 + random(3), () => this.where(depth + 1)) };
    return { ...this.pathCondition(), ...this.maybe(3, () => this.pathCondition()) };
  }

  isWithinItem(path) {
    return this.itemPaths.length > 0 && path.startsWith(`${this.itemPaths[0]}.`);
  }

  storedPath() {
    const { random } = this;
    if (this.itemPaths.length > 0 && random(2)) return random.pick(this.itemPaths);
    const path = random.pick(this.paths);
    return this.joined.length > 0 && random(3) === 0 ? `${random.pick(this.joined)}.${path}` : path;
  }

  /** A stored path, or a computed name of one of these types. */
  path(types = ['number', 'integer', 'text', 'date', 'json']) {
    const names = [...this.computed.keys()].filter((name) =>
      types.includes(this.computed.get(name)),
    );
    return names.length > 0 && this.random(2) ? this.random.pick(names) : this.storedPath();
  }

  expression() {
    const { random } = this;
    const number = () => this.path(['number', 'json']);
    const text = () => this.path(['text', 'json']);
    const branch = () =>
      random(3)
        ? this.path(['json', 'number', 'integer', 'text'])
        : random.pick([7, 0.5, true, { value: 'tea' }]);
    const time = (name) =>
      random(4)
        ? { [name]: random(2) && this.paths.includes('at') ? 'at' : this.storedPath() }
        : { [name]: this.storedPath(), unit: 'ms' };
    const operator = random.pick(['add', 'subtract', 'multiply', 'divide', 'modulo']);
    return random.pick([
      () => ['number', { [operator]: [number(), random(2) ? number() : random(4)] }],
      () => ['number', { bucket: number(), size: random.pick([1, 0.5, 64]) }],
      () => ['integer', { length: random(2) ? text() : random.pick(this.listPaths) }],
      () => ['integer', { byteLength: text() }],
      () => ['text', { fold: text() }],
      () => ['date', { ...time('truncate'), to: 'day' }],
      () => ['integer', { ...time('part'), of: 'hour' }],
      () => ['json', { coalesce: [this.storedPath(), branch()] }],
      () => [
        'json',
        {
          if: this.where(1),
          then: this.storedPath(),
          ...this.maybe(2, () => ({ else: branch() })),
        },
      ],
    ])();
  }

  /** A condition on one path, which goes into the items of an array that `record` has on the way. */
  conditionAlong(record, path, isEquality) {
    const { random } = this;
    const names = path.split(/(?<!\\)\./);
    const last = names.findIndex((_, i) =>
      Array.isArray(valueAt(record, names.slice(0, i + 1).join('.'))),
    );
    const test = (value) =>
      isEquality && random(5) ? scalarOf(value) : this.condition(() => scalarOf(value), 3);
    if (last < 0) return { [path]: test(valueAt(record, path)) };
    const [list, rest] = [names.slice(0, last + 1).join('.'), names.slice(last + 1).join('.')];
    const item = random.pick(valueAt(record, list)) ?? null;
    if (rest === 'mode') return { [list]: { isEmpty: false } };
    return { [list]: { some: rest ? { [rest]: test(valueAt(item, rest)) } : test(item) } };
  }

  /** Equalities on the first fields of a tree index, and then a condition or an order on the rest. */
  servedByTree() {
    const { random } = this;
    const [fields, record] = [random.pick(this.trees), random.pick(this.records) ?? null];
    const fixed = random(fields.length + 1);
    const asked = fields.slice(0, fixed + random(2));
    const direction = random.pick(['asc', 'desc']);
    return {
      where: { AND: asked.map((path, i) => this.conditionAlong(record, path, i < fixed)) },
      ...(fixed < fields.length &&
        random(3) > 0 && { orderBy: fields.slice(fixed).map((path) => ({ [path]: direction })) }),
    };
  }

  /** The options that a search and an aggregate share. */
  rows() {
    const { random } = this;
    const query = {};
    const tables = Object.keys(this.joins);
    for (let i = 0; i < 2 && tables.length > 0 && random(4) === 0; i++) {
      const from = random.pick(tables);
      const on = this.joins[from].map((usual) => (random(2) ? usual : this.path(['json'])));
      (query.join ??= {})[`j${i}`] = { from, on: on.length > 1 ? on : on[0] };
      this.joined.push(`j${i}`);
    }
    for (let i = 0; i < 3 && random(3) === 0; i++) {
      const [type, expression] = this.expression();
      (query.compute ??= {})[`c${i}`] = expression;
      this.computed.set(`c${i}`, type);
    }
    // A query's own where sees an unnested array whole, and so refuses a path into its items.
    const { paths } = this;
    this.paths = paths.map((path) => (this.isWithinItem(path) ? this.itemPaths[0] : path));
    if (random(5)) query.where = this.where();
    this.paths = paths;
    if (random(10) === 0) query.gte = random(this.records.length + 1);
    if (random(10) === 0) query.lt = random(2 * this.records.length + 1);
    return query;
  }

  page() {
    return {
      ...this.maybe(2, () => ({ limit: 1 + this.random(12) })),
      ...this.maybe(5, () => ({ offset: this.random(5) })),
    };
  }

  orderBy(path) {
    return this.several(2, path).map((each) => ({ [each]: this.random.pick(['asc', 'desc']) }));
  }

  search() {
    return {
      ...this.rows(),
      ...this.page(),
      ...this.maybe(2, () => ({ orderBy: this.orderBy(() => this.path()) })),
      ...this.maybe(2, () => ({ select: this.several(3, () => this.path()) })),
      ...this.maybe(5, () => ({ reverse: true })),
      ...(this.trees.length > 0 && this.random(3) > 0 && this.servedByTree()),
    };
  }

  unnest() {
    const { random } = this;
    const path = random.pick(this.listPaths);
    this.itemPaths = [path, ...this.paths.filter((each) => each.startsWith(`${path}.`))];
    const item = () => random.pick(itemsOf(this.sample(path))) ?? null;
    return { unnest: random(2) ? path : { path, where: this.condition(item, 1) } };
  }

  groups(query) {
    const { random } = this;
    const exact = ['group', ...VALUE_MEASURES].flatMap((name) =>
      (query[name === 'group' ? 'groupBy' : name] ?? []).map((path) => [name, path]),
    );
    const [name, path] = random.pick(exact);
    const isJson = name !== 'countDistinct' && !this.computed.has(path);
    const condition = this.condition(() => scalarOf(this.sample(path)), 3);
    return {
      ...this.page(),
      ...this.maybe(2, () => ({
        where: isJson ? { [`${name}.${path}`]: condition } : { count: { gt: 1 } },
      })),
      ...this.maybe(2, () => ({
        orderBy: this.orderBy(() => (random(3) ? random.pick(exact).join('.') : 'count')),
      })),
    };
  }

  aggregate() {
    const { random } = this;
    const query = { ...this.maybe(4, () => this.unnest()), ...this.rows() };
    this.trees = this.trees.filter((fields) => !fields.some((path) => this.isWithinItem(path)));
    if (this.trees.length > 0 && random(3) === 0) query.where = this.servedByTree().where;
    const number = () => this.path(['number', 'integer', 'json']);
    for (const name of NUMBER_MEASURES) if (random(3) === 0) query[name] = this.several(2, number);
    for (const name of VALUE_MEASURES)
      if (random(3) === 0) query[name] = this.several(2, () => this.path());
    if (random(5) === 0) query.percentile = { [number()]: [0, 50, 90] };
    if (random(3)) query.groupBy = this.several(2, () => this.path());
    if (query.groupBy && random(3) === 0) query.groups = this.groups(query);
    return query.unnest || random(8) ? query : { ...query, ...this.page() };
  }
}
