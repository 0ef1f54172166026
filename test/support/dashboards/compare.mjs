// Runs a query through lmview and through the model, and throws where they differ.
import { inspect } from 'node:util';
import { mapValues } from '../plain-loop.mjs';
import { aggregateAnswer, Near, searchAnswers } from './model/answers.mjs';
import { plainValue, timestampOf } from './model/values.mjs';
import { isMany, TABLES } from './schema.mjs';

const show = (value, depth = 3) => inspect(value, { depth, breakLength: 140 });

function isSame(actual, expected) {
  if (expected instanceof Near) {
    const { value, tolerance } = expected;
    if (typeof actual !== 'number') return false;
    if (!Number.isFinite(value)) return Object.is(actual, value);
    return Math.abs(actual - value) <= tolerance;
  }
  if (expected instanceof Date) return actual instanceof Date && +actual === +expected;
  if (Buffer.isBuffer(expected)) return actual instanceof Uint8Array && expected.equals(actual);
  return Object.is(actual?.nanos === undefined ? actual : timestampOf(actual), expected);
}

/** Says where two results first differ, or gives undefined. */
function differenceOf(actual, expected) {
  const hasParts = Array.isArray(expected) || expected?.constructor === Object;
  if (!hasParts || typeof actual !== 'object' || actual === null)
    return isSame(actual, expected) ? undefined : ` is ${show(actual)}, not ${show(expected)}`;
  const names = Object.keys(expected);
  for (const name of names) {
    const difference = differenceOf(actual[name], expected[name]);
    if (difference) return `.${name}${difference}`;
  }
  const extra = Object.keys(actual).slice(names.length);
  return extra.length > 0
    ? ` has ${extra.length} too many, such as ${show(actual[extra[0]])}`
    : undefined;
}

/** `outcome` has the `result` of a call, or its `error`. */
function faultOf({ result, error }, answer) {
  if (!error)
    return answer.mustThrow
      ? ` has no ERR_OUT_OF_RANGE for any of the keys ${show([...answer.mayThrow].slice(0, 5))}`
      : differenceOf(result, answer.result);
  if (error.code === 'ERR_OUT_OF_RANGE' && answer.mayThrow.has(error.key)) return undefined;
  if (/not UTF-8/.test(error.message) && answer.mayRefuse?.(error.key)) return undefined;
  return ` is ${error.code} at key ${error.key}: ${error.stack}`;
}

function attempt(call) {
  try {
    return { result: call() };
  } catch (error) {
    return { error };
  }
}

/** One query of `randomQuery`, with the model's answers on one copy of the tables. */
export class Comparison {
  /** `position` is the `{ token, key }` that the query's `after` stands for. */
  constructor({ kind, query }, data, position) {
    Object.assign(this, { kind, query, position });
    this.answers =
      kind === 'search'
        ? searchAnswers(data, query, position?.key)
        : { aggregate: aggregateAnswer(data, query, position?.key) };
  }

  /** The query as lmview takes it, for these handles. Only `db.find` takes `total`. */
  optionsFor(dbs) {
    const options = { ...bound(this.query, dbs), after: this.position?.token };
    delete options.total;
    return options;
  }

  check(call, outcome, answer) {
    const fault = faultOf(outcome, answer);
    if (fault) throw new Error(`${call}${fault}\nfor ${show(this.query, null)}`);
  }

  /** An entry, with its whole messages, lists and maps as the model has them. */
  plainEntry({ key, value, joined }) {
    const plainParts = (object) =>
      Object.fromEntries(
        Object.entries(object).map(([path, part]) => {
          const field = this.answers.fields[path];
          const isWhole = field.message || isMany(field);
          return [path, isWhole && part ? plainValue(field, part) : joined ? (part ?? null) : part];
        }),
      );
    return {
      key,
      value: this.query.select ? plainParts(value) : plainValue(TABLES.orders.value, value),
      ...(joined && { joined: plainParts(joined) }),
    };
  }

  /** Checks `txn.aggregate`, or `txn.range` and `txn.count`. */
  checkIn(txn, dbs) {
    const { select, ...options } = this.optionsFor(dbs);
    const entryOf = (entry) => (select ? this.plainEntry(entry) : { key: entry.key });
    const calls = {
      aggregate: () => txn.aggregate(dbs.orders, options),
      range: () => Array.from(txn.range(dbs.orders, { ...options, select }), entryOf),
      count: () => txn.count(dbs.orders, options),
    };
    for (const [name, call] of Object.entries(calls))
      if (this.answers[name]) this.check(`txn.${name}`, attempt(call), this.answers[name]);
  }

  /** Checks `db.aggregate` or `db.find`. */
  async checkInBackground(dbs, threads) {
    const options = { ...this.optionsFor(dbs), threads };
    const name = this.kind === 'search' ? 'find' : 'aggregate';
    const find = async () => {
      const page = await dbs.orders.find({ ...options, total: this.query.total });
      const entries = page.entries.map((entry) => this.plainEntry(entry));
      return { entries, hasMore: page.after !== undefined, total: page.total };
    };
    const outcome = await (name === 'find' ? find() : dbs.orders.aggregate(options)).then(
      (result) => ({ result }),
      (error) => ({ error }),
    );
    this.check(`db.${name}(threads: ${threads})`, outcome, this.answers[name]);
  }
}

function bound(query, dbs) {
  const join = query.join && mapValues(query.join, ({ from, on }) => ({ from: dbs[from], on }));
  return { ...query, join, after: undefined };
}

/** Reads the page before the query's own. Undefined if there is none, or if it is the last. */
async function positionOf({ kind, query }, dbs) {
  if (query.after === undefined) return undefined;
  const { join, compute, where, orderBy, gt, gte, lt, lte, reverse } = bound(query, dbs);
  const { entries, after } = await dbs.orders
    .find({
      ...(kind === 'search' && { join, compute, where, orderBy }),
      ...{ gt, gte, lt, lte, reverse, select: ['id'], limit: query.after },
    })
    .catch((error) => (error.code === 'ERR_OUT_OF_RANGE' ? {} : Promise.reject(error)));
  return after && { token: after, key: entries.at(-1).key };
}

/**
 * Checks a query in a read and in a write transaction, and on one thread and on several.
 * `data` is `tables.copy(txn)`, and `dbs` one of `tables.libraries`. Gives the `Comparison`.
 */
export async function compareEveryWay({ env }, dbs, data, drawn) {
  const comparison = new Comparison(drawn, data, await positionOf(drawn, dbs));
  env.read((txn) => comparison.checkIn(txn, dbs));
  env.writeSync((txn) => comparison.checkIn(txn, dbs));
  await Promise.all([1, 4].map((threads) => comparison.checkInBackground(dbs, threads)));
  return comparison;
}
