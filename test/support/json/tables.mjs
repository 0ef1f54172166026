// Databases of JSON values, with the model's copy of each.
import assert from 'node:assert/strict';
import { codec } from 'lmview';
import { codeOf, tempEnv } from '../index.mjs';
import { hasTwoArrays, joinKeyOf, parse, uniqueEntriesOf } from './model.mjs';
import { KINDS, randomRecord, spell, times } from './random-values.mjs';

const PARTS = [0, 1, 2, 3, '1', 'tea', '', true, false];
const JOINED = {
  byNumber: { key: codec.uint32, keys: [0, 1, 2, 3, 5, 100], on: ['ref'] },
  byText: {
    key: codec.string,
    keys: [...KINDS.filter(Boolean), '1', 'true', 'a', '\ufffd'],
    on: ['kind'],
  },
  byTuple: {
    key: codec.tuple,
    keys: PARTS.flatMap((a) => PARTS.map((b) => [a, b])),
    on: ['ref', 'mix'],
  },
};

/** For each table that can be joined, the paths that often hold its keys. */
export const JOINS = Object.fromEntries(Object.entries(JOINED).map(([name, { on }]) => [name, on]));

export class Tables {
  dbs = {};
  model = {};
  /** The options of the tree indexes of `main`, by name. */
  trees = new Map();

  constructor(t, random, { size, isCompressed }) {
    Object.assign(this, { random, size, env: tempEnv(t, { noSync: true }) });
    const wrap = (inner) => (isCompressed ? codec.compressed(inner, { threshold: 150 }) : inner);
    const open = (name, key) => {
      this.dbs[name] = this.env.database(name, { key, value: wrap(codec.json) });
      this.model[name] = new Map();
      return this.env.database(name, { key, value: wrap(codec.bytes) });
    };
    this.raw = open('main', codec.uint32);
    for (const [name, { key, keys }] of Object.entries(JOINED)) {
      const raw = open(name, key);
      this.env.writeSync((txn) => {
        for (const each of keys) {
          const bytes = spell(random, randomRecord(random) ?? 0);
          txn.put(raw, each, bytes);
          this.model[name].set(joinKeyOf([each].flat()), parse(bytes));
        }
      });
    }
    this.env.writeSync((txn) => times(size, (key) => this.put(txn, key)));
  }

  /** The codes that a put may throw. If there are any, it must throw one. */
  refusalsOf(key, value, trees = this.trees.values()) {
    return [...trees].flatMap(({ fields, unique }) => {
      if (hasTwoArrays(value, fields)) return ['ERR_INVALID_VALUE'];
      if (!unique) return [];
      const own = uniqueEntriesOf(value, fields);
      const clashes = ([other, record]) =>
        other !== key &&
        !hasTwoArrays(record, fields) &&
        [...uniqueEntriesOf(record, fields)].some((entry) => own.has(entry));
      return [...this.model.main].some(clashes) ? ['ERR_UNIQUE_VIOLATION'] : [];
    });
  }

  put(txn, key, record) {
    const { random } = this;
    const isPlain = record === undefined && random(2) === 0;
    record ??= randomRecord(random);
    const bytes = isPlain ? Buffer.from(JSON.stringify(record)) : spell(random, record);
    const value = parse(bytes);
    const expected = this.refusalsOf(key, value);
    const code = codeOf(() =>
      txn.put(isPlain ? this.dbs.main : this.raw, key, isPlain ? record : bytes),
    );
    assert.ok(
      code ? expected.includes(code) : expected.length === 0,
      `A put gave ${code} and not [${expected}], under ${JSON.stringify([...this.trees])}: ${bytes.subarray(0, 2000)}`,
    );
    if (!code) this.model.main.set(key, value);
  }

  remove(txn, key) {
    txn.delete(this.dbs.main, key);
    this.model.main.delete(key);
  }

  writeRandomly(txn) {
    const { random } = this;
    const first = random(this.size + 1);
    const kind = random(5);
    for (let i = 0, count = 2 + random(14); i < count; i++) {
      if (kind === 0) this.remove(txn, first + (i >> 1));
      else this.put(txn, kind === 1 ? this.size++ : kind === 2 ? first + i : random(this.size + 1));
    }
  }

  /** The build must fail while records break the index's rules. It is run again without them. */
  async createTree(name, options) {
    const refusalsOf = (key) => this.refusalsOf(key, this.model.main.get(key), [options]);
    const keys = [...this.model.main.keys()];
    const codes = keys.flatMap(refusalsOf);
    if (codes.length > 0) {
      await assert.rejects(
        this.dbs.main.createIndex(name, options),
        ({ code }) => codes.includes(code),
        JSON.stringify(options),
      );
      this.env.writeSync((txn) => {
        for (const key of keys) if (refusalsOf(key).length > 0) this.remove(txn, key);
      });
    }
    await this.dbs.main.createIndex(name, options);
    this.trees.set(name, options);
  }
}
