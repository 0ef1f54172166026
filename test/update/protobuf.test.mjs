// Random changes to odd records, against the same changes to the decoded message.
import assert from 'node:assert/strict';
import { fromBinary, ScalarType, toBinary } from '@bufbuild/protobuf';
import { reflect } from '@bufbuild/protobuf/reflect';
import { isWrapperDesc } from '@bufbuild/protobuf/wkt';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { TestAllTypesEdition2023Schema } from '../../gen/google/protobuf/test_messages_edition2023_pb.js';
import { TestAllTypesProto2Schema } from '../../gen/google/protobuf/test_messages_proto2_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { codeOf, hex, randomSource, SCALE, tempEnv } from '../support/index.mjs';
import { damage, randomRecord, SCALARS } from '../support/random-records.mjs';
import { randomSchemas } from '../support/random-schemas.mjs';

const INTEGERS = ['int', 'uint', 'sint', 'fixed', 'sfixed'].flatMap((name) =>
  [32, 64].map((bits) => name + bits),
);

function rangeOf(type) {
  const size = 2n ** BigInt(type.slice(-2));
  return /^(uint|fixed)/.test(type) ? [0n, size - 1n] : [-size / 2n, size / 2n - 1n];
}

const decode = (value, bytes) => value.toOwned(value.decode(bytes));
const withoutUnknown = (desc, bytes) => fromBinary(desc, bytes, { readUnknownFields: false });
const isTime = (desc) => desc.typeName === 'google.protobuf.Timestamp';
const isBox = (desc) => isWrapperDesc(desc) || isTime(desc);
const typeOf = (field) => SCALARS[field.scalar]?.[1];
const isNumber = (field) => /\d|float|double/.test(typeOf(field) ?? '');

/** A closed enum's unknown numbers go with their field when it is set. Other unknown fields stay. */
function comparable(value) {
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value)) return Buffer.from(value);
  if (Array.isArray(value)) return value.map(comparable);
  const unknown = value.$unknown?.filter(({ no }) => no >= 100_000) ?? [];
  const entries = Object.entries({ ...value, $unknown: unknown });
  return Object.fromEntries(
    entries.flatMap(([name, each]) => (each === undefined ? [] : [[name, comparable(each)]])),
  );
}

/** Throws a RangeError where the update must be refused. */
function compute(field, old, operator, operand) {
  const type = typeOf(field);
  const [a, b] = /\d/.test(type) ? [BigInt(old), BigInt(operand)] : [old, operand];
  const result = { increment: a + b, decrement: a - b, multiply: a * b }[operator];
  if (typeof result === 'number') return type === 'float' ? Math.fround(result) : result;
  const [least, most] = rangeOf(type);
  if (result < least || result > most) throw new RangeError('out of range');
  return type.endsWith('32') ? Number(result) : result;
}

/**
 * A change's `path`, the `change` itself, and `apply`, which makes it on a reflected message.
 * `schema` is the type of `desc` in the library under test.
 */
function randomChange(random, desc, schema, present) {
  // The objects have a Struct as JSON, which cannot hold all that the wire can.
  const fields = desc.fields.filter(
    (each) => !/\.(Struct|Value|ListValue)$/.test(each.message?.typeName),
  );
  const set = fields.filter((each) => present?.isSet(each));
  const field = random.pick(set.length > 0 && random(3) ? set : fields);
  if (!field) return undefined;
  const name = field.localName;
  const inner = schema === desc ? field.message : schema.fields[name].resolve().resolvedType;
  const canEnter = field.message && !isBox(field.message) && field.fieldKind !== 'list';
  const donor = withoutUnknown(desc, randomRecord({ fields: [field] }, random, 2));
  const theirs = decode(message(schema), toBinary(desc, donor));
  const given = field.oneof && schema === desc ? theirs[field.oneof.localName].value : theirs[name];
  const source = reflect(desc, donor, false);
  const operator = random.pick(['increment', 'decrement', 'multiply']);
  const operand = random.pick([1, 2, -3, 200]);

  if (field.fieldKind === 'map' && random(4)) {
    const keys = [...source.get(field).keys(), ...(present?.get(field).keys() ?? [])];
    const key = random.pick([...keys, undefined]) ?? random.pick(SCALARS[field.mapKey][2]);
    if (key === '__proto__') return undefined;
    const path = `${name}.${key}`;
    // A put writes the keys that are array indexes in their order, and an update appends.
    const reorders = field.mapKey !== ScalarType.STRING;
    const old = (owner) => owner.get(field).get(key);
    if (canEnter && random(2)) {
      const next = randomChange(random, field.message, inner, present && old(present));
      const apply = (owner) => {
        const value =
          old(owner) ??
          (next.change === null ? undefined : reflect(field.message, undefined, false));
        if (value) owner.get(field).set(key, (next.apply(value), value));
      };
      return (
        next && {
          path: `${path}.${next.path}`,
          change: next.change,
          apply,
          reorders: reorders || next.reorders,
        }
      );
    }
    if (isNumber(field) && random(2)) {
      const apply = (owner) =>
        owner.get(field).set(key, compute(field, old(owner) ?? 0, operator, operand));
      return { path, change: { [operator]: operand }, apply, reorders };
    }
    if (given?.[key] === undefined)
      return { path, change: null, apply: (owner) => owner.get(field).delete(key) };
    const apply = (owner) => owner.get(field).set(key, old(source));
    return { path, change: { set: given[key] }, apply, reorders };
  }
  if (field.fieldKind === 'message' && canEnter && random(3)) {
    const next = randomChange(random, field.message, inner, present?.get(field));
    const apply = (owner) => {
      const value = owner.get(field);
      next.apply(value);
      if (next.change !== null || owner.isSet(field)) owner.set(field, value);
    };
    return next && { ...next, path: `${name}.${next.path}`, apply };
  }
  if (field.fieldKind === 'list' && random(3)) {
    const apply = (owner) => [...source.get(field)].forEach((item) => owner.get(field).add(item));
    return { path: name, change: { push: given ?? [] }, apply };
  }
  if (field.fieldKind === 'scalar' && isNumber(field) && random(2)) {
    const apply = (owner) => owner.set(field, compute(field, owner.get(field), operator, operand));
    return { path: name, change: { [operator]: operand }, apply };
  }
  if (!source.isSet(field))
    return { path: name, change: null, apply: (owner) => owner.isSet(field) && owner.clear(field) };
  const apply = (owner) => owner.set(field, source.get(field));
  return { path: name, change: random(2) ? given : { set: given }, apply };
}

function compare(env, random, desc, schema, rounds) {
  const [value, model] = [message(schema), message(desc)];
  const wrap = (inner, isCompressed) =>
    isCompressed ? codec.compressed(inner, { threshold: 40 }) : inner;
  for (let round = 0; round < rounds; round++) {
    const stored = wrap(value, random(4) === 0);
    const db = env.database('db', { value: stored });
    const raw = env.database('db');
    const isCanonical = random(3) === 0;
    let record = Buffer.from(randomRecord(desc, random));
    if (isCanonical)
      record = value.encode(decode(value, toBinary(desc, withoutUnknown(desc, record))));
    const expected = reflect(desc, decode(model, record), false);
    const [changes, made] = [{}, []];
    for (let count = 1 + random(3); count > 0; count--) {
      const next = randomChange(random, desc, schema, expected);
      if (!next || next.path in changes) continue;
      changes[next.path] = next.change;
      made.push(next);
    }
    let code;
    try {
      for (const { apply } of made) apply(expected);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      code = 'ERR_INVALID_VALUE';
    }
    env.writeSync((txn) => {
      const label = {
        record: record.toString('hex'),
        changes: made.map(({ path, change }) => [path, change]),
      };
      const bytesNow = () => txn.get(raw, 'key').copy();
      try {
        txn.put(db, 'key', record);
        const before = bytesNow();
        txn.update(db, 'key', (old) => ({ ...old }));
        assert.deepEqual(bytesNow(), before);
        assert.equal(
          codeOf(() => txn.update(db, 'key', changes)),
          code,
        );
        const after = bytesNow();
        if (code) return void assert.deepEqual(after, before);
        assert.deepEqual(
          comparable(decode(wrap(model, stored !== value), after)),
          comparable(expected.message),
        );
        if (isCanonical && !made.some(({ reorders }) => reorders))
          assert.deepEqual(after, stored.encode(decode(stored, after)));

        const damaged = damage(after, random);
        txn.put(raw, 'key', damaged);
        const refusal = codeOf(() => txn.update(db, 'key', changes));
        if (refusal) assert.match(refusal, /^ERR_(MALFORMED_(MESSAGE|VALUE)|INVALID_VALUE)$/);
        if (refusal) assert.deepEqual(bytesNow(), damaged);
      } catch (error) {
        console.dir({ type: desc.typeName, isProtobufjs: schema !== desc, ...label }, { depth: 6 });
        throw error;
      }
    });
  }
}

for (const desc of [
  NodeSchema,
  TestAllTypesProto2Schema,
  TestAllTypesProto3Schema,
  TestAllTypesEdition2023Schema,
]) {
  t.test(`${desc.typeName}: as the same changes to the object`, async (t) => {
    compare(tempEnv(t, { noSync: true }), randomSource(), desc, desc, 150 * SCALE);
    t.pass();
  });
}

t.test('random schemas, in both libraries', async (t) => {
  const [env, random] = [tempEnv(t, { noSync: true }), randomSource()];
  for (const { libraries } of randomSchemas(random, 8 * SCALE))
    for (const schema of libraries) compare(env, random, libraries[0], schema, 50);
  t.pass();
});

const typeIn = (text) => protobuf.parse(text).root.lookupType('M');

t.test('every integer type at its limits', async (t) => {
  const env = tempEnv(t, { noSync: true });
  for (const type of INTEGERS) {
    const db = env.database('db', {
      value: message(typeIn(`syntax = "proto2"; message M { optional ${type} n = 1; }`)),
    });
    const [least, most] = rangeOf(type);
    const edges = [least, least + 1n, 0n, 1n, most / 2n + 1n, most - 1n, most];
    const operands = [0n, 1n, -1n, 2n, most, least, most - least, least - most];
    env.writeSync((txn) => {
      for (const old of edges)
        for (const operand of operands)
          for (const [operator, result] of Object.entries({
            increment: old + operand,
            decrement: old - operand,
            multiply: old * operand,
          })) {
            txn.put(db, 'key', { n: type.endsWith('32') ? Number(old) : old });
            const code = codeOf(() => txn.update(db, 'key', { n: { [operator]: operand } }));
            const fits = result >= least && result <= most;
            assert.deepEqual(
              [type, old, operator, operand, code, BigInt(txn.get(db, 'key').n)],
              [
                type,
                old,
                operator,
                operand,
                ...(fits ? [undefined, result] : ['ERR_INVALID_VALUE', old]),
              ],
            );
          }
    });
    t.pass(type);
  }
});

t.test('fractions, wrappers, times, oneofs and odd keys', async (t) => {
  const db = tempEnv(t, { noSync: true }).database('db', {
    value: message(TestAllTypesProto3Schema),
  });
  await db.put('a', { optionalInt32: 6, optionalFloat: 3e38 });
  await db.update('a', {
    optionalInt32: { multiply: 0.5 },
    optionalInt64Wrapper: { decrement: 2 },
    optionalTimestamp: new Date(1500),
    oneofField: { case: 'oneofString', value: 'a' },
    repeatedBytes: { push: Uint8Array.of(1, 2) },
    'mapStringString.a.\ufffd😀': 'b',
    'mapStringString.__proto__': 'c',
    optionalString: undefined,
  });
  const got = db.get('a');
  t.match(got, {
    optionalInt32: 3,
    optionalInt64Wrapper: -2n,
    optionalTimestamp: { seconds: 1n, nanos: 5e8 },
    oneofField: { value: 'a' },
  });
  t.equal(got.repeatedBytes.length, 1);
  t.strictSame(Object.keys(got.mapStringString), ['a.\ufffd😀', '__proto__']);
  for (const changes of [
    { optionalInt32: { multiply: 0.5 } },
    { optionalInt32: { increment: NaN } },
    { optionalInt32: { increment: 1, set: 1 } },
    { optionalInt32: { increment: undefined } },
    { optionalInt32: { push: 1 } },
    { optionalInt32: 'a' },
    { optionalFloat: { multiply: 2 } },
    { optionalString: { increment: 1 } },
    { optionalBool: { increment: 1 } },
    { optionalNestedEnum: { increment: 1 } },
    { repeatedInt32: { increment: 1 } },
    { repeatedInt32: { push: null } },
    { oneofField: { case: 'oneofString' } },
    { oneofField: { case: undefined, value: 'a' } },
    { oneofField: { case: 'oneofBool', value: true, other: 1 } },
    { oneofField: { case: 'optionalInt32', value: 1 } },
    { 'repeatedNestedMessage.a': 1 },
    { 'mapInt32Int32.a': 1 },
    { 'mapStringString.\ud800': 'a' },
    { misspelt: 1 },
    { '': 1 },
  ])
    await t.rejects(
      db.update('a', { optionalUint32: 1, ...changes }),
      { code: 'ERR_INVALID_VALUE' },
      JSON.stringify(changes),
    );
  t.strictSame(db.get('a'), got);
  await db.update('a', { oneofField: null });
  t.equal(db.get('a').oneofField.case, undefined);
});

t.test('required fields stay set', async (t) => {
  const value = message(
    typeIn(
      'syntax = "proto2"; message M { required int32 a = 1; optional int32 b = 2; optional M m = 3; }',
    ),
  );
  const db = tempEnv(t, { noSync: true }).database('db', { value });
  await db.put('a', { a: 1 });
  for (const changes of [{ a: null }, { 'm.b': 1 }, { m: {} }])
    await t.rejects(db.update('a', changes), { code: 'ERR_INVALID_VALUE' });
  await db.update('a', { 'm.a': 2, 'm.b': 3 });
  t.same(db.get('a'), { a: 1, m: { a: 2, b: 3 } });
});

t.test('a spread record keeps its unknown fields, and sets no defaults', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const type = typeIn(
    'syntax = "proto2"; message M { optional int32 a = 1; optional int32 b = 2; optional M m = 3; }',
  );
  const [db, raw] = [
    env.database('db', { value: message(type, { defaults: true }) }),
    env.database('db'),
  ];
  await raw.put('a', hex('1a 02 7801'));
  await db.update('a', (old) => ({ ...old, a: 5 }));
  t.strictSame(Buffer.from(raw.get('a')), hex('0805 1a 02 7801'));
});
