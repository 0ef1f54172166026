// Runs a query through lmview and through the model, and throws where they differ.
import { inspect } from 'node:util';
import { mapValues } from '../plain-loop.mjs';
import { aggregate, Near, pageOf, search } from './model.mjs';
import { QueryMaker } from './random-queries.mjs';

const show = (value, depth = 3) => inspect(value, { depth, breakLength: 140 });
/** Some records are nested deeper than the stack allows. */
const MAX_DEPTH = 20;

/** -0 counts as 0. */
function isSame(actual, expected) {
  if (expected instanceof Date) return actual instanceof Date && +actual === +expected;
  if (!(expected instanceof Near)) return actual === expected || Object.is(actual, expected);
  const { value, tolerance } = expected;
  return (
    typeof actual === 'number' && (tolerance === Infinity || Math.abs(actual - value) <= tolerance)
  );
}

/** Says where two results first differ, or gives undefined. */
function differenceOf(actual, expected, depth = 0) {
  const hasParts = (value) =>
    typeof value === 'object' &&
    value !== null &&
    !(value instanceof Date || value instanceof Near);
  if (!hasParts(actual) || !hasParts(expected) || Array.isArray(actual) !== Array.isArray(expected))
    return isSame(actual, expected) ? undefined : ` is ${show(actual)}, not ${show(expected)}`;
  if (depth > MAX_DEPTH) return undefined;
  for (const name of Object.keys(expected)) {
    if (!Object.hasOwn(actual, name)) return ` lacks ${name}: ${show(expected[name])}`;
    const difference = differenceOf(actual[name], expected[name], depth + 1);
    if (difference) return `.${name}${difference}`;
  }
  const extra = Object.keys(actual).find((name) => !Object.hasOwn(expected, name));
  return extra && ` also has ${extra}: ${show(actual[extra])}`;
}

const plainEntry = ({ key, value }) => ({ key, value });

/** A query, and the model's answer. `dbs` and `tables` have the same names, such as `main`. */
export class Comparison {
  static draw(random, dbs, tables, vocabulary) {
    const maker = new QueryMaker(random, { records: [...tables.main.values()], ...vocabulary });
    const isSearch = random(2) === 0;
    return new Comparison(dbs, tables, isSearch ? maker.search() : maker.aggregate(), isSearch);
  }

  constructor(dbs, tables, query, isSearch) {
    Object.assign(this, { query, isSearch });
    this.answer = (this.isSearch ? search : aggregate)(tables, this.query);
    this.db = dbs.main;
    const { join } = this.query;
    this.options = {
      ...this.query,
      join: join && mapValues(join, ({ from, on }) => ({ from: dbs[from], on })),
    };
  }

  failure(message, cause) {
    return new Error(`${message}\nfor ${show(this.query, null)}`, { cause });
  }

  check(call, actual, expected) {
    const difference = differenceOf(actual, expected);
    if (difference) throw this.failure(call + difference);
  }

  /** Gives the plan in words. */
  checkIn(txn) {
    const { db, options, answer } = this;
    const check = (name, call, expected) => {
      let actual;
      try {
        actual = call();
      } catch (error) {
        throw this.failure(`${name} threw ${error.message}`, error);
      }
      this.check(name, actual, expected);
    };
    if (this.isSearch) {
      const page = pageOf(answer, options);
      check('txn.range', () => Array.from(txn.range(db, options), plainEntry), page);
      const counted = { ...options };
      delete counted.select;
      check('txn.count', () => txn.count(db, counted), page.length);
    } else {
      check('txn.aggregate', () => txn.aggregate(db, options), answer);
    }
    return txn.explain(db, options);
  }

  /** A search is followed for up to three pages. */
  async checkInBackground(threads) {
    const { db, answer } = this;
    let options = { ...this.options, threads };
    if (!this.isSearch) return this.check('db.aggregate', await db.aggregate(options), answer);
    for (let page = 0, offset = options.offset ?? 0; page < 3; page++) {
      const { entries, after, total } = await db.find({ ...options, total: page === 1 });
      const expected = pageOf(answer, { offset, limit: options.limit });
      offset += expected.length;
      this.check(`page ${page} of db.find`, entries.map(plainEntry), expected);
      this.check('whether more pages follow', after !== undefined, offset < answer.length);
      if (page === 1) this.check('total', total, answer.length);
      if (after === undefined) break;
      options = { ...options, after, offset: 0 };
    }
  }
}
