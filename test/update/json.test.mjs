// Random changes to oddly written JSON, against the same changes to what JSON.parse gives.
import assert from 'node:assert/strict';
import { codec } from 'lmview';
import t from 'tap';
import { codeOf, randomSource, SCALE, tempEnv } from '../support/index.mjs';
import { isObject } from '../support/json/model.mjs';
import {
  PATHS,
  randomDouble,
  randomRecord,
  randomScalar,
  spell,
  times,
} from '../support/json/random-values.mjs';
import { damage } from '../support/random-records.mjs';

const parse = (bytes) => JSON.parse(new TextDecoder().decode(bytes));
const own = (object, name) => (Object.hasOwn(object, name) ? object[name] : undefined);
const define = (object, name, value) =>
  Object.defineProperty(object, name, {
    value,
    enumerable: true,
    writable: true,
    configurable: true,
  });

function check(fits) {
  if (!fits) throw new RangeError('unfit');
}

/** Throws a RangeError where the update must be refused. */
function apply(object, [name, ...rest], change) {
  const old = own(object, name) ?? undefined;
  if (change === null) {
    if (rest.length === 0) delete object[name];
    else if (isObject(old)) apply(old, rest, change);
    return object;
  }
  if (rest.length > 0) {
    check(old === undefined || isObject(old));
    return define(object, name, apply(old ?? {}, rest, change));
  }
  const [[operator, operand]] = isObject(change) ? Object.entries(change) : [['set', change]];
  const written = JSON.parse(JSON.stringify(operand));
  if (operator === 'set') return define(object, name, written);
  if (operator === 'push') {
    check(old === undefined || Array.isArray(old));
    return define(object, name, (old ?? []).concat(written));
  }
  const a = old ?? 0;
  check(typeof a === 'number');
  const result = { increment: a + operand, decrement: a - operand, multiply: a * operand }[
    operator
  ];
  check(Number.isFinite(result));
  return define(object, name, result + 0);
}

function randomChange(random) {
  const finite = (value) => (Math.abs(value) === Infinity ? 1 : value);
  const scalar = () => finite(randomScalar(random));
  return random.pick([
    () => null,
    scalar,
    () => ({ set: random.pick([null, { a: scalar() }, { push: 1 }, [scalar()]]) }),
    () => ({ push: random(2) ? scalar() : times(random(3), scalar) }),
    () => ({ [random.pick(['increment', 'decrement', 'multiply'])]: finite(randomDouble(random)) }),
  ])();
}

t.test('as the same changes to the parsed value', async (t) => {
  const [env, random] = [tempEnv(t, { noSync: true }), randomSource()];
  const [db, raw] = [env.database('db', { value: codec.json }), env.database('db')];
  const compress = (value) =>
    env.database('db', { value: codec.compressed(value, { threshold: 200 }) });
  const [packed, packedRaw] = [compress(codec.json), compress(codec.bytes)];
  const tally = { changed: 0, unfit: 0, malformed: 0 };
  env.writeSync((txn) => {
    for (let round = 0; round < 1500 * SCALE; round++) {
      const [typed, bytes] = random(4) ? [db, raw] : [packed, packedRaw];
      const bytesNow = () => txn.get(bytes, 'key').copy();
      const isCanonical = random(3) === 0;
      const value = randomRecord(random);
      const record = isCanonical ? Buffer.from(JSON.stringify(value)) : spell(random, value);
      const changes = Object.fromEntries(
        times(1 + random(3), () => [random.pick(PATHS), randomChange(random)]),
      );
      const label = JSON.stringify([record.toString(), changes]);
      const expected = parse(record);
      let code;
      try {
        check(isObject(expected));
        for (const [path, change] of Object.entries(changes))
          apply(
            expected,
            path.split(/(?<!\\)\./).map((name) => name.replaceAll('\\.', '.')),
            change,
          );
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        code = 'ERR_INVALID_VALUE';
      }
      txn.put(bytes, 'key', record);
      if (isObject(expected)) txn.update(typed, 'key', (old) => ({ ...old }));
      assert.deepEqual(bytesNow(), record, label);
      assert.deepEqual([label, codeOf(() => txn.update(typed, 'key', changes))], [label, code]);
      tally[code ? 'unfit' : 'changed']++;
      if (code) assert.deepEqual(bytesNow(), record, label);
      else assert.deepEqual([label, parse(bytesNow())], [label, expected]);
      // An object puts a name that is an array index first, and an update appends it.
      if (!code && isCanonical && !Object.keys(changes).some((path) => path.endsWith('0')))
        assert.equal(bytesNow().toString(), JSON.stringify(expected));

      const damaged = damage(record, random);
      txn.put(bytes, 'key', damaged);
      const refusal = codeOf(() => txn.update(typed, 'key', changes));
      assert.ok([undefined, 'ERR_MALFORMED_VALUE', 'ERR_INVALID_VALUE'].includes(refusal), refusal);
      if (refusal) assert.deepEqual(bytesNow(), damaged);
      if (refusal === 'ERR_MALFORMED_VALUE')
        assert.throws(() => (tally.malformed++, parse(damaged)));
    }
  });
  t.ok(
    Object.values(tally).every((count) => count > 200),
    JSON.stringify(tally),
  );
});

t.test('numbers are written as JSON.stringify writes them', async (t) => {
  const [env, random] = [tempEnv(t, { noSync: true }), randomSource()];
  const [db, text] = [codec.json, codec.string].map((value) => env.database('db', { value }));
  const anyBits = () =>
    new Float64Array(Uint32Array.of(random(2 ** 32), random(2 ** 32)).buffer)[0];
  const numbers = [
    ...times(2098, (i) => 2 ** (i - 1074)),
    ...times(632, (i) => Number(`1e${i - 323}`)),
    ...times(2000 * SCALE, () => (random(2) ? anyBits() : randomDouble(random))),
    Number.MAX_VALUE,
  ];
  const differs = (txn, n) => {
    txn.update(db, 'key', { n });
    txn.update(db, 'key', { n: { multiply: 1 } });
    return txn.get(text, 'key') !== JSON.stringify({ n });
  };
  await db.put('key', {});
  t.strictSame(
    env.writeSync((txn) => numbers.filter((n) => Number.isFinite(n) && differs(txn, n))),
    [],
  );
});

t.test('a function may spread the record, or change it', async (t) => {
  const db = tempEnv(t, { noSync: true }).database('db', { value: codec.json });
  const wide = Object.fromEntries(times(1200, (i) => [`p${i}`, i]));
  const record = { none: null, 'a.b': 1, step: { increment: 1 }, tags: [], n: 1, ...wide };
  await db.put('a', record);
  await db.update('a', (old) => ({ ...old, n: 2 }));
  t.strictSame(db.get('a'), { ...record, n: 2 });
  await db.update('a', (old) => (old.tags.push('x'), old.n++, old));
  t.strictSame(db.get('a'), { ...record, n: 3, tags: ['x'] });
  await db.update('a', () => ({ none: null }));
  t.notOk('none' in db.get('a'));
});

t.test('what JSON cannot hold is refused', async (t) => {
  const db = tempEnv(t, { noSync: true }).database('db', { value: codec.json });
  await db.put('a', {});
  for (const a of [
    NaN,
    1n,
    new Date(NaN),
    Symbol(),
    () => 1,
    { push: [undefined] },
    { increment: '1' },
  ])
    await t.rejects(db.update('a', { b: 1, a }), { code: 'ERR_INVALID_VALUE' });
  await db.update('a', JSON.parse('{ "__proto__.polluted": 1 }'));
  t.equal(JSON.stringify(db.get('a')), '{"__proto__":{"polluted":1}}');
});
