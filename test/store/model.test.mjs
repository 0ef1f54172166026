import assert from 'node:assert/strict';
import fc from 'fast-check';
import { codec, open } from 'lmview';
import t from 'tap';
import { seeded, tempEnv, tempFolder } from '../support/index.mjs';
import { Model, ModelCursor } from '../support/model.mjs';

const byte = fc.constantFrom(0x00, 0x01, 0x61, 0xfe, 0xff);
const bytesOf = (minLength, maxLength) =>
  fc.array(byte, { minLength, maxLength }).map((list) => Buffer.from(list));
/** Long keys and duplicates make deep trees out of few entries. */
const padded = fc
  .tuple(bytesOf(1, 2), fc.constantFrom(0, 0, 0, 3, 7, 14, 300, 507), bytesOf(0, 2))
  .map(([head, size, tail]) => Buffer.concat([head, Buffer.alloc(size, 0x61), tail]));
const anyValue = fc
  .tuple(fc.constantFrom(0, 1, 20, 700, 2100, 9000), byte)
  .map(([size, fill]) => Buffer.alloc(size, fill));
const sized = (size) =>
  bytesOf(3, 3).map((three) =>
    Buffer.concat([three.subarray(0, 2), Buffer.alloc(size - 3), three.subarray(2)]),
  );
const fewKeys = bytesOf(1, 2);

const KINDS = {
  plain: [{}, padded, anyValue],
  root: [{}, padded, anyValue],
  writeMap: [{}, padded, anyValue],
  reverseKey: [{ reverseKey: true }, padded, anyValue],
  'integerKey of 4': [{ integerKey: true }, sized(4), anyValue],
  'integerKey of 8': [{ integerKey: true }, sized(8), anyValue],
  dupSort: [{ dupSort: true }, fewKeys, padded],
  'dupSort with long keys': [{ dupSort: true }, padded, padded],
  reverseDup: [{ reverseKey: true, reverseDup: true }, fewKeys, padded],
  dupFixed: [{ dupFixed: true }, bytesOf(1, 1), sized(400)],
  integerDup: [{ integerDup: true }, fewKeys, sized(4)],
  'fixed integerDup': [{ integerKey: true, integerDup: true, dupFixed: true }, sized(4), sized(8)],
};

const MOVES = [
  'first',
  'last',
  'next',
  'next',
  'next',
  'prev',
  'prev',
  'nextKey',
  'prevKey',
  'seek',
  'find',
];
const PLACED_MOVES = ['nextDup', 'prevDup', 'firstDup', 'lastDup', 'current', 'count'];

function operations({ dupSort }, key, value) {
  const optional = (shape) => fc.record(shape, { requiredKeys: [] });
  const prefix = fc
    .tuple(key, fc.integer({ min: 1, max: 3 }))
    .map(([whole, size]) => whole.subarray(0, size));
  const bounds = fc.oneof(
    optional({
      gt: key,
      gte: key,
      lt: key,
      lte: key,
      prefix,
      reverse: fc.boolean(),
      limit: fc.nat(40),
    }),
    optional({ gt: key, lte: key, reverse: fc.boolean() }),
    optional({ gte: key, lt: key, reverse: fc.boolean() }),
    optional({ prefix, reverse: fc.boolean() }),
  );
  const flags = optional({
    noOverwrite: fc.boolean(),
    ...(dupSort && { noDupData: fc.boolean() }),
  });
  const moves = fc.constantFrom(
    ...MOVES,
    ...PLACED_MOVES,
    ...(dupSort ? ['seekDup', 'findDup'] : []),
  );
  const op = (name, shape, weight = 1) => ({
    weight,
    arbitrary: fc.record({ name: fc.constant(name), ...shape }),
  });
  const cursor = fc.nat(1);
  return fc.letrec((tie) => ({
    list: fc.array(tie('op'), { maxLength: 24, size: 'max' }),
    op: fc.oneof(
      { maxDepth: 2, withCrossShrink: true },
      op('read', { keys: fc.array(key, { maxLength: 20 }) }, 4),
      op('fill', { entries: fc.array(fc.tuple(key, value), { maxLength: 120, size: 'max' }) }, 4),
      op('put', { key, value, flags }, 4),
      op('delete', { key, value, byValue: fc.boolean() }, 4),
      op('range', { bounds }, 8),
      op('sweep', { bounds, key, value }, 2),
      op('move', { cursor, steps: fc.array(fc.tuple(moves, key, value), { maxLength: 12 }) }, 10),
      op('cursorPut', { cursor, key, value, flags }, 2),
      op('replace', { cursor, value }, 2),
      op('cursorDelete', { cursor, allDups: fc.boolean() }, 4),
      op('clear', {}),
      op('nested', { list: tie('list'), fail: fc.boolean() }, 2),
    ),
  })).list;
}

const pair = (entry) => entry && [entry.key.copy(), entry.value.copy()];
const ROLL_BACK = new Error('roll back');

const READS = {
  read({ txn, db, model }, { keys }) {
    const expected = keys.map((key) => model.at(key)[0]?.[1]);
    assert.deepEqual(
      keys.map((key) => txn.get(db, key)?.copy()),
      expected,
    );
    assert.deepEqual(
      txn.getMany(db, keys).map((value) => value?.copy()),
      expected,
    );
    assert.deepEqual(
      keys.map((key) => txn.has(db, key)),
      expected.map(Boolean),
    );
    if (keys.length > 1)
      assert.equal(txn.compareKeys(db, keys[0], keys[1]), model.keyOrder(keys[0], keys[1]));
  },
  range({ txn, db, model }, { bounds }) {
    const expected = model.range(bounds);
    assert.deepEqual([...txn.range(db, bounds)].map(pair), expected);
    assert.equal(txn.count(db, bounds), expected.length);
    // In step with each other, so that each has to find its place again.
    const values = txn.values(db, bounds);
    assert.deepEqual(
      Array.from(txn.keys(db, bounds), (key) => pair({ key, value: values.next().value })),
      expected,
    );
  },
  move({ cursors }, { cursor, steps }) {
    const [real, modelled] = cursors[cursor];
    for (const [move, key, value] of steps) {
      if (PLACED_MOVES.includes(move) && !modelled.place) {
        assert.throws(() => real[move](), { code: 'ERR_CURSOR_UNSET' });
      } else {
        const found = real[move](key, value);
        assert.deepEqual(move === 'count' ? found : pair(found), modelled[move](key, value), move);
      }
    }
  },
};

const WRITES = {
  fill({ txn, db, model }, { entries }) {
    for (const entry of entries) assert.equal(txn.put(db, ...entry), model.put(...entry));
  },
  put({ txn, db, model }, { key, value, flags }) {
    assert.equal(txn.put(db, key, value, flags), model.put(key, value, flags));
  },
  delete({ txn, db, model }, { key, value, byValue }) {
    const duplicate = byValue && db.flags.dupSort ? value : undefined;
    assert.equal(txn.delete(db, key, duplicate), model.delete(key, duplicate));
  },
  /** A loop that writes as it goes. */
  sweep({ txn, db, model }, { bounds, key, value }) {
    const range = txn.range(db, bounds);
    const direction = bounds.reverse ? -1 : 1;
    for (let step = 0, last; step < (bounds.limit ?? 30); step++) {
      const rest = model.range({ ...bounds, limit: undefined });
      last = rest.find((entry) => !last || model.order(entry, last) * direction > 0);
      assert.deepEqual(pair(range.next().value), last);
      if (!last) break;
      if (step % 3 === 0)
        WRITES.delete({ txn, db, model }, { key: last[0], value: last[1], byValue: true });
      if (step === 1) WRITES.put({ txn, db, model }, { key, value });
    }
  },
  cursorPut({ cursors }, { cursor, key, value, flags }) {
    assert.equal(...cursors[cursor].map((each) => each.put(key, value, flags)));
  },
  replace({ cursors }, { cursor, value }) {
    const [real, modelled] = cursors[cursor];
    if (modelled.place && modelled.current())
      for (const each of [real, modelled]) each.replace(value);
    else
      assert.throws(() => real.replace(value), {
        code: modelled.place ? 'MDB_NOTFOUND' : 'ERR_CURSOR_UNSET',
      });
  },
  cursorDelete({ cursors }, { cursor, allDups }) {
    if (cursors[cursor][1].place)
      assert.equal(...cursors[cursor].map((each) => each.delete({ allDups })));
  },
  clear({ txn, db, model }) {
    txn.clear(db);
    model.entries = [];
  },
  nested({ txn, db, model, canNest }, { list, fail }) {
    if (canNest)
      maybeRollingBack(
        model,
        fail,
        (fn) => txn.nested(fn),
        (child) => apply({ txn: child, db, model, canNest }, list, WRITES),
      );
  },
};

function apply(context, list, writes = {}) {
  const cursors = [0, 1].map(() => [
    context.txn.cursor(context.db),
    new ModelCursor(context.model),
  ]);
  for (const op of list) (READS[op.name] ?? writes[op.name])?.({ ...context, cursors }, op);
  READS.range(context, { bounds: {} });
}

function maybeRollingBack(model, fail, transact, work) {
  const before = model.entries;
  try {
    transact((txn) => {
      work(txn);
      if (fail) throw ROLL_BACK;
    });
  } catch (error) {
    if (error !== ROLL_BACK) throw error;
    model.entries = before;
  }
}

for (const [kind, [options, key, value]] of Object.entries(KINDS)) {
  t.test(`${kind} behaves as a sorted array`, async (t) => {
    const canNest = kind !== 'writeMap';
    const env = tempEnv(t, { noSync: true, writeMap: !canNest });
    // In the root, these names lie among the keys.
    const neighbours = ['ab', 'a\u0002', 'zebra'].map((name) => env.database(name));
    await neighbours[0].put('kept', 'yes');
    const db = env.database(kind === 'root' ? null : 'db', { key: codec.bytes, ...options });
    const transactions = fc.array(fc.tuple(operations(db.flags, key, value), fc.nat(5)), {
      maxLength: 4,
    });

    const property = fc.property(transactions, (lists) => {
      const model = new Model(db.flags);
      env.writeSync((txn) => txn.clear(db));
      for (const [list, fate] of lists) {
        maybeRollingBack(
          model,
          fate === 0,
          (fn) => env.writeSync(fn),
          (txn) => apply({ txn, db, model, canNest }, list, WRITES),
        );
        env.read((txn) => apply({ txn, db, model }, list));
      }
    });
    t.doesNotThrow(() => fc.assert(property, seeded(25)));
    t.equal(String(neighbours[0].get('kept')), 'yes');
  });
}

for (const [kind, [options, key, value]] of Object.entries(KINDS)) {
  if (Object.keys(options).length === 0) continue;
  t.test(`a root that becomes ${kind} behaves as a sorted array`, async (t) => {
    const flags = { dupSort: false, ...options };
    flags.dupSort ||= Boolean(flags.dupFixed || flags.integerDup || flags.reverseDup);
    const ops = operations(flags, key, value);
    const property = fc.asyncProperty(ops, fc.boolean(), async (list, inChild) => {
      const env = open(tempFolder(), { noSync: true });
      const openRoot = (given) => env.database(null, { key: codec.bytes, ...given });
      const model = new Model(flags);
      const plain = { txn: env.beginRead(), db: openRoot({}), model: new Model({}) };
      const rollBack = (transact) =>
        maybeRollingBack(model, true, transact, () =>
          openRoot({ integerKey: true, reverseDup: true }),
        );
      rollBack((fn) => env.writeSync(fn));
      let db;
      env.writeSync((txn) => {
        rollBack((fn) => txn.nested(fn));
        if (inChild) txn.nested(() => void (db = openRoot(options)));
        else db = openRoot(options);
        for (const op of list) {
          apply({ txn, db, model, canNest: true }, [op], WRITES);
          // These read snapshots in which the root has no flags.
          env.stat();
          if (op.name === 'read') apply(plain, [op]);
        }
      });
      env.read((txn) => apply({ txn, db, model }, list));
      await env.close();
    });
    await t.resolves(fc.assert(property, seeded(6)));
  });
}
