// An env with the tables of the fixed schema, and random writes to them.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import { tempEnv } from '../index.mjs';
import { keyText, plainValue } from './model/values.mjs';
import { randomRecord } from './random-records.mjs';
import { WORDS } from './random-values.mjs';
import { ORDER, ORDER_SCHEMAS, PARTY_SCHEMAS, TABLES } from './schema.mjs';

const SMALL = [0, 1, 2, 3, 4, 5, 6, 7];
const NAMES = WORDS.filter((word) => word !== '');

/** The keys that a joined table may have. Orders name others too. */
const TARGET_KEYS = {
  customers: [...SMALL, 300, 2 ** 32 - 1],
  products: [...SMALL.map(BigInt), 2n ** 53n + 1n, 2n ** 64n - 1n],
  branches: WORDS.flatMap((word) => [-1, 0, 1, 1n, 2n].map((number) => [number, word])),
  labels: NAMES,
};

function handlesOf(env, library) {
  const open = ([name, { key, value }]) => {
    const schemas = value.message === ORDER ? ORDER_SCHEMAS : PARTY_SCHEMAS;
    const values = value.message ? message(schemas[library]) : codec.string;
    return [name, env.database(name, { key: codec[key], value: values })];
  };
  return Object.fromEntries(Object.entries(TABLES).map(open));
}

export class Tables {
  /** Orders get the keys below `size`. `odd` is as for `randomRecord`. */
  constructor(t, random, { size, odd = false }) {
    Object.assign(this, { random, size, odd, env: tempEnv(t, { noSync: true }) });
    /** The handles of all tables by name, for protobuf-es and for protobufjs. */
    this.libraries = [0, 1].map((library) => handlesOf(this.env, library));
    this.env.writeSync((txn) => {
      for (let key = 0; key < size; key++) this.put(txn, 'orders', key);
      for (const [name, keys] of Object.entries(TARGET_KEYS))
        for (const key of keys) if (random(5) > 0) this.put(txn, name, key);
    });
  }

  put(txn, name, key) {
    const { random, odd } = this;
    const { message } = TABLES[name].value;
    const value = message
      ? randomRecord(random, message, name === 'orders' ? key : 0, odd)
      : random.pick(WORDS);
    txn.put(this.libraries[0][name], key, value);
  }

  /** Puts or deletes `count` records, most of them orders. */
  writeRandomly(txn, count) {
    const { random } = this;
    for (let i = 0; i < count; i++) {
      const name = random(5) ? 'orders' : random.pick(Object.keys(TARGET_KEYS));
      const key = name === 'orders' ? random(this.size + 2) : random.pick(TARGET_KEYS[name]);
      if (random(4)) this.put(txn, name, key);
      else txn.delete(this.libraries[0][name], key);
    }
  }

  /** Copies all records through their getters, for the model. Take a new copy after a write. */
  copy(txn) {
    const copyOf = (name, db) =>
      new Map(
        Array.from(txn.range(db), ({ key, value }) => [
          keyText(TABLES[name].key, key),
          { key, record: plainValue(TABLES[name].value, value) },
        ]),
      );
    const copies = Object.entries(this.libraries[0]).map(([name, db]) => [name, copyOf(name, db)]);
    return { ...Object.fromEntries(copies), odd: this.odd };
  }
}
