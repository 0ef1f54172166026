// Runs a random query in every way that lmview offers, and as a plain loop over the getters.
import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { compareValues, messageCondition, randomPaths } from './random-queries.mjs';

export function randomBounds(random, keyCount) {
  const bounds = { reverse: random(3) === 0 };
  if (random(3) === 0) bounds[random.pick(['gt', 'gte'])] = random(keyCount);
  if (random(3) === 0) bounds[random.pick(['lt', 'lte'])] = random(keyCount);
  return bounds;
}

/** The sum of finite doubles as a multiple of the smallest, which is exact. */
function exactSum(numbers) {
  if (numbers.length <= 2) return numbers.reduce((a, b) => a + b, 0);
  const special = numbers.filter((number) => !Number.isFinite(number));
  if (special.length > 0) return special.reduce((a, b) => a + b);
  let sum = 0n;
  for (const number of numbers) {
    const [bits] = new BigUint64Array(Float64Array.of(Math.abs(number)).buffer);
    const [exponent, fraction] = [bits >> 52n, BigInt.asUintN(52, bits)];
    const size = exponent === 0n ? fraction : (fraction + 2n ** 52n) << (exponent - 1n);
    sum += number < 0 ? -size : size;
  }
  return Number(`${sum * 5n ** 1074n}e-1074`);
}

function sumOf(field, values) {
  if (field.type === 'float' || field.type === 'double') return exactSum(values);
  const sum = values.reduce((total, value) => total + BigInt(value), 0n);
  return field.type.endsWith('64') ? sum : Number(sum);
}

/** A result's value in the form that `plain` gives. */
function asPlain(value) {
  if (value instanceof Uint8Array) return Buffer.from(value);
  return value?.seconds === undefined ? value : (value.seconds << 32n) + BigInt(value.nanos);
}

const minusZeroFirst = (a, b) => compareValues(a, b) || Object.is(b, -0) - Object.is(a, -0);

function averageOf(field, values) {
  if (values.length === 0) return null;
  const sum = Number(sumOf(field, values));
  if (Number.isFinite(sum) || !values.every(Number.isFinite)) return sum / values.length;
  // The sum is too large for a double, but the average is not.
  const scale = 2 ** 64;
  return (exactSum(values.map((value) => value / scale)) / values.length) * scale;
}

export const MEASURES = {
  sum: sumOf,
  avg: averageOf,
  min: (_, values) => values.sort(minusZeroFirst).at(0) ?? null,
  max: (_, values) => values.sort(minusZeroFirst).at(-1) ?? null,
};

export const compareLists = (a, b) =>
  a.reduce((order, value, i) => order || compareValues(value, b[i]), 0);
export const mapValues = (object, convert) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, convert(value)]));

function expectedTotals(views, groupBy, measures) {
  const totalsOf = (members) => ({
    count: members.length,
    ...Object.fromEntries(
      Object.entries(measures).map(([name, paths]) => {
        const measure = ({ field, valueOf }) =>
          MEASURES[name](
            field,
            members.map(valueOf).filter((value) => value !== null),
          );
        return [name, Object.fromEntries(paths.map((each) => [each.path, measure(each)]))];
      }),
    ),
  });
  if (!groupBy) return totalsOf(views);
  const keyed = views.map((view) => [groupBy.map(({ valueOf }) => valueOf(view)), view]);
  const groups = [];
  for (const [values, view] of keyed.sort(([a], [b]) => compareLists(a, b))) {
    if (groups.length === 0 || compareLists(groups.at(-1)[0], values) !== 0)
      groups.push([values, []]);
    groups.at(-1)[1].push(view);
  }
  return groups.map(([values, members]) => ({
    group: Object.fromEntries(
      groupBy.map(({ path }, i) => [path, values[i] === 0 ? 0 : values[i]]),
    ),
    ...totalsOf(members),
  }));
}

function plainTotals(result) {
  if (Array.isArray(result)) return result.map(plainTotals);
  return mapValues(result, (part) => (typeof part === 'object' ? mapValues(part, asPlain) : part));
}

export class RandomQuery {
  /** `condition` is a `where` and its test, in place of a random one. */
  constructor(random, description, keyCount, condition) {
    this.random = random;
    [this.where, this.test] =
      condition ?? (random(6) ? messageCondition(random, description) : [undefined, () => true]);
    this.bounds = randomBounds(random, keyCount);
    this.limit = random.pick([undefined, undefined, 0, 1, 3, 40, 300]);
    this.sorts = (random(2) ? randomPaths(random, description, 3) : []).map((each) => ({
      ...each,
      descending: random(2) === 0,
    }));
    this.groupBy = random(2) ? randomPaths(random, description, 3) : undefined;
    const asked = Object.keys(MEASURES).filter(() => random(2));
    this.measures = Object.fromEntries(
      asked.map((name) => [name, randomPaths(random, description, 2, name[0] !== 'm')]),
    );
  }

  get search() {
    const parts = this.sorts.map(({ path, descending }) => ({
      [path]: descending ? 'desc' : 'asc',
    }));
    const orderBy = parts.length === 1 ? parts[0] : parts;
    return { ...this.bounds, where: this.where, orderBy, limit: this.limit };
  }

  get aggregation() {
    const pathsOf = (paths) => paths?.map(({ path }) => path);
    const { bounds, where, limit } = this;
    return {
      ...bounds,
      where,
      limit,
      groupBy: pathsOf(this.groupBy),
      ...mapValues(this.measures, pathsOf),
    };
  }

  /** The plain loop: all the keys in order, whatever the limit, and the totals. */
  expect(txn, db) {
    const found = [...txn.range(db, this.bounds)].filter(({ value }) => this.test(value));
    const views = found.slice(0, this.limit).map(({ value }) => value);
    const direction = (descending) => (descending === this.bounds.reverse ? 1 : -1);
    const keyed = found.map(({ key, value }) => [
      key,
      this.sorts.map(({ valueOf }) => valueOf(value)),
    ]);
    keyed.sort(([, a], [, b]) =>
      this.sorts.reduce(
        (order, { descending }, i) => order || direction(descending) * compareValues(a[i], b[i]),
        0,
      ),
    );
    return {
      keys: keyed.map(([key]) => key),
      totals: expectedTotals(views, this.groupBy, this.measures),
    };
  }

  same(actual, expected, call) {
    try {
      assert.deepEqual(actual, expected);
    } catch (error) {
      const query = inspect(call.includes('aggregate') ? this.aggregation : this.search, {
        depth: null,
      });
      throw new Error(`${call} differs for ${query}\n${error.message.slice(0, 1500)}`);
    }
  }

  /** Gives what the plain loop has found. */
  check(txn, db) {
    const expected = this.expect(txn, db);
    const keys = expected.keys.slice(0, this.limit);
    this.same([...txn.keys(db, this.search)], keys, 'keys');
    this.same(txn.count(db, this.search), keys.length, 'count');
    this.same(plainTotals(txn.aggregate(db, this.aggregation)), expected.totals, 'aggregate');
    if (this.random(4) === 0) {
      // In step, so that each has to find its place again.
      const values = txn.values(db, this.search);
      const keysInStep = Array.from(txn.range(db, this.search), ({ key }) =>
        values.next().done ? -1 : key,
      );
      this.same([keysInStep, values.next().done], [keys, true], 'range');
    }
    return expected;
  }

  async checkInBackground(db, expected) {
    const threads = this.random.pick([1, 2, 4]);
    this.same(
      plainTotals(await db.aggregate({ ...this.aggregation, threads })),
      expected.totals,
      'db.aggregate',
    );
    const limit = this.limit === 0 ? undefined : this.limit;
    const found = [];
    let after;
    for (let pages = 0; pages < 4 && (pages === 0 || after); pages++) {
      const page = await db.find({ ...this.search, limit, after, threads }).catch(unlessUtf8);
      if (!page) return;
      found.push(...page.entries.map(({ key }) => key));
      after = page.after;
    }
    const keys = expected.keys.slice(0, limit && 4 * limit);
    this.same([found, after !== undefined], [keys, keys.length < expected.keys.length], 'find');
  }
}

/** An owned copy of a record is refused for broken UTF-8, as `db.get` refuses it. */
function unlessUtf8(error) {
  if (!/not UTF-8/.test(error.message)) throw error;
}
