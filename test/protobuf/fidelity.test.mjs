// What is put reads back equal, or is refused with the path to the fault.
import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { create, fromBinary, fromJson, toBinary, toJson } from '@bufbuild/protobuf';
import { StructSchema, ValueSchema } from '@bufbuild/protobuf/wkt';
import { message, toObject } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import t from 'tap';
import { TestAllTypesProto2Schema } from '../../gen/google/protobuf/test_messages_proto2_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { codeOf, hex, randomSource, SCALE } from '../support/index.mjs';
import { oddRecord } from '../support/odd-records.mjs';
import { randomSchemas } from '../support/random-schemas.mjs';

const parse = (source, name = 'M') => protobuf.parse(source).root.lookupType(name);
const copyOf = (codec, value) => toObject(codec.decode(codec.encode(value)));

const ODD_VALUES = [
  ...[
    0,
    -0,
    1,
    7,
    -1,
    1.5,
    2 ** 31,
    2 ** 32,
    2 ** 53,
    1e300,
    NaN,
    -Infinity,
    5n,
    -(2n ** 63n),
    2n ** 64n,
  ],
  ...[
    '',
    'text',
    '12',
    '\ud800',
    true,
    Symbol.iterator,
    () => 1,
    Buffer.of(1),
    new Date(-1500),
    new Date(NaN),
  ],
  ...[
    [],
    [1],
    [null],
    [[]],
    {},
    { other: 1 },
    { 1: 1 },
    new Map([
      [1, 1],
      ['1', 2],
    ]),
    new Set([1]),
    /a/,
    { low: 1, high: 2 ** 40 },
  ],
];

/** Whether `read` says what `given` did. A float is rounded, and a default may be left out. */
function says(read, given) {
  if (given instanceof Date)
    return Number(read.seconds ?? 0) * 1000 + (read.nanos ?? 0) / 1e6 === given.getTime();
  if (given instanceof Uint8Array)
    return Array.from(read ?? []).join() === given.join() || read?.length === given.length;
  if (typeof given === 'object') {
    const entries = given instanceof Map ? [...given] : Object.entries(given);
    const isPlain = Array.isArray(given) || given instanceof Map || given.constructor === Object;
    return (
      isPlain &&
      entries.every(
        ([name, value]) => name === '$typeName' || value === undefined || says(read?.[name], value),
      )
    );
  }
  if (read === undefined) return Number(given) === 0;
  if (typeof read === 'number')
    return (
      Object.is(read, given) ||
      read === given ||
      Object.is(read, Math.abs(given) < 1e39 ? Math.fround(given) : given)
    );
  return typeof read === 'bigint' ? read === BigInt(given) : read === given;
}

/** Puts an odd value somewhere in an object, and gives the names on the way to it. */
function spoil(object, random) {
  const names = Object.keys(object).filter((name) => name[0] !== '$' && name !== 'case');
  if (names.length === 0) return undefined;
  const name = random.pick(names);
  const value = object[name];
  const inner =
    value?.constructor !== Uint8Array &&
    !Buffer.isBuffer(value) &&
    typeof value === 'object' &&
    random(4) > 0 &&
    spoil(value, random);
  if (!inner) object[name] = random.pick(ODD_VALUES);
  return [name === 'value' && object.case ? object.case : name, ...(inner || [])];
}

for (const [index, { description, libraries, text }] of randomSchemas(
  randomSource(),
  8 * SCALE,
).entries()) {
  t.test(`schema ${index}`, async (t) => {
    const random = randomSource(index);
    const tally = { stored: 0, refused: 0 };
    for (let round = 0; round < 600; round++) {
      const schema = libraries[round % 2];
      const codec = message(schema);
      const bytes = oddRecord(description, random, 0);
      if (codeOf(() => toObject(codec.decode(bytes)))) continue;
      const object = toObject(codec.decode(bytes));
      assert.deepEqual(copyOf(codec, object), object, text);
      // The bytes are those of the library's own encoder.
      if (round % 2 === 0)
        assert.deepEqual(codec.encode(object), Buffer.from(toBinary(schema, object)), text);
      else {
        const own = schema.decode(codec.encode(object));
        assert.deepEqual(codec.encode(own), Buffer.from(schema.encode(own).finish()), text);
      }

      const path = spoil(object, random);
      if (!path) continue;
      try {
        const read = copyOf(codec, object);
        assert.ok(says(read, object), `${inspect([path, object, read], { depth: 9 })}\n${text}`);
        tally.stored++;
      } catch (error) {
        if (error.code !== 'ERR_INVALID_VALUE') throw error;
        const fields = path.filter((name) => /^f\d+$/.test(name));
        assert.match(error.message, new RegExp(`^p\\d+\\.M0.*${fields.join('\\b.*')}`, 's'), text);
        tally.refused++;
      }
    }
    t.ok(tally.stored > 5 && tally.refused > 50, JSON.stringify(tally));
  });
}

const refusal = (pattern) => ({ code: 'ERR_INVALID_VALUE', message: pattern });

t.test('a Struct holds JSON and nothing else', async (t) => {
  const codec = message(NodeSchema);
  const view = codec.decode(codec.encode({ label: 'a', deltas: [1] }));
  const nested = (depth) => (depth === 0 ? 1 : { a: nested(depth - 1) });
  for (const at of [
    new Date(0),
    view,
    view.deltas,
    view.blob,
    view.named,
    1n,
    [undefined],
    new Map(),
    () => 1,
    Buffer.of(1),
    '\ud800',
    new URL('file:'),
  ]) {
    t.throws(
      () => codec.encode({ left: { extra: { list: [{ at }] } } }),
      refusal(/Node\.left\.extra\.list\[0\]\.at/),
    );
  }
  const extra = { a: [null, -0, NaN, '', false, {}, []], ['__proto__']: 1, ...nested(49) };
  t.strictSame(copyOf(codec, { extra }).extra, extra);
  t.strictSame(
    codec.encode({ extra: { a: [1, { b: null }] } }),
    Buffer.from(toBinary(NodeSchema, create(NodeSchema, { extra: { a: [1, { b: null }] } }))),
  );
  t.strictSame(copyOf(codec, { extra: { a: view.label, b: undefined } }).extra, { a: 'a' });
  t.throws(() => codec.encode({ extra: nested(50) }), refusal(/100 deep/));
});

t.test('floats, closed enums, dates, oneofs and unknown fields', async (t) => {
  const [proto2, proto3] = [TestAllTypesProto2Schema, TestAllTypesProto3Schema].map((schema) =>
    message(schema),
  );
  t.throws(
    () => proto3.encode({ mapInt32Float: { 5: 1e300 } }),
    refusal(/mapInt32Float\['5'\] must be within/),
  );
  t.throws(
    () => proto2.encode({ recursiveMessage: { optionalNestedEnum: 9 } }),
    refusal(/recursiveMessage\.optionalNestedEnum .*closed/),
  );
  t.match(copyOf(proto3, { repeatedTimestamp: [new Date(-1)] }).repeatedTimestamp, [
    { seconds: -1n, nanos: 999e6 },
  ]);
  t.throws(
    () => proto3.encode({ oneofField: { case: 'oneofUint32', value: 1, other: 2 } }),
    refusal(/oneofField/),
  );
  t.throws(
    () => proto3.encode({ $unknown: [{ no: 9999, wireType: 2, data: Uint8Array.of(5) }] }),
    refusal(/unknown/),
  );
  const unknown = hex('0801 f8ff0301');
  t.strictSame(proto3.encode(fromBinary(TestAllTypesProto3Schema, unknown)), unknown);
  const choice = message(
    parse('syntax = "proto3"; message M { oneof o { int32 a = 1; int32 b = 2; } }'),
  );
  for (const o of [{ case: 'a', value: 1 }, 'a'])
    t.throws(() => choice.encode({ o }), refusal(/M\.o must/));
  t.strictSame(copyOf(choice, { o: 'a', a: 0 }), { a: 0 });
});

t.test('a view as a part keeps its bytes, if they will read back', async (t) => {
  const codec = message(
    parse('syntax = "proto3"; message In { int32 a = 1; } message M { In in = 1; M m = 2; }'),
  );
  const bytes = hex('0a0408011002');
  t.strictSame(codec.encode({ in: codec.decode(bytes).in }), bytes);
  t.throws(() => codec.encode({ m: codec.decode(hex('0a0108')) }), refusal(/M\.m is a view/));
  const deep = codec.decode(
    codec.encode(
      Array(99)
        .fill()
        .reduce((m) => ({ m }), {}),
    ),
  );
  t.throws(() => codec.encode({ m: deep }), refusal(/100 deep/));
});

t.test('protobufjs: static classes, defaults and types that do not resolve', async (t) => {
  const type = parse(String.raw`syntax = "proto2"; message M {
    optional int32 a = 1 [default = 5]; optional bytes b = 2 [default = "abcd"]; optional bytes c = 3 [default = "\001\xff"];
    optional string d = 4 [default = "\303\251"]; optional string e = 5 [default = "é"]; repeated int32 f = 6; optional M g = 7; }`);
  // As pbjs writes one.
  function M(properties) {
    Object.assign(this, properties);
  }
  Object.assign(M.prototype, { a: 5, b: Buffer.from('abcd'), d: 'é', f: [], g: null });
  M.encode = () => undefined;
  t.strictSame(message(type).encode(new M({ e: '' })), hex('2a00'));

  const defaults = { a: 5, b: Buffer.from('abcd'), c: hex('01ff'), d: 'é', e: 'é', f: [] };
  t.strictSame(copyOf(message(type, { defaults: true }), { g: {} }), { ...defaults, g: defaults });
  t.strictSame(copyOf(message(type), { g: {} }), { g: {} });
  const field = [
    ['b', 12, 'abcd'],
    ['c', 12, String.raw`\001\377`],
    ['d', 9, '123'],
    ['e', 9, 'true'],
  ].map(([name, kind, defaultValue], i) => ({
    name,
    number: i + 1,
    label: 1,
    type: kind,
    defaultValue,
  }));
  const described = protobuf.Root.fromDescriptor(
    descriptor.FileDescriptorSet.fromObject({
      file: [{ name: 'a.proto', messageType: [{ name: 'M', field }] }],
    }),
  );
  t.strictSame(copyOf(message(described.lookupType('M'), { defaults: true }), {}), {
    b: defaults.b,
    c: defaults.c,
    d: '123',
    e: 'true',
  });

  const unresolved = [
    new protobuf.Type('A').add(new protobuf.Field('b', 1, 'B')),
    parse('syntax = "proto3"; message M { B b = 1; }'),
  ];
  for (const each of unresolved)
    t.throws(() => message(each), { code: 'ERR_INVALID_ARGUMENT', message: /resolve/ });
  t.match(
    String(
      codeOf(() =>
        message(new protobuf.Type('A').add(new protobuf.Field('b', 1, 'int32'))).encode({ b: 1 }),
      ),
    ),
    /^(undefined|ERR_INVALID_ARGUMENT)$/,
  );
});

t.test('a getter may encode another value meanwhile', async (t) => {
  const codec = message(NodeSchema);
  const left = {
    get label() {
      return String(codec.encode({ blob: Buffer.alloc(100_000) }).length);
    },
  };
  t.match(copyOf(codec, { label: 'a', left, far: 1 }), {
    label: 'a',
    left: { label: '100004' },
    far: 1,
  });
});

t.test('eight printable characters are a 64-bit key only where protobufjs made them', async (t) => {
  const type = parse('syntax = "proto3"; message M { map<int64, string> m = 1; }');
  t.equal(
    codeOf(() => message(type).encode({ m: { '2024-1-1': 'x' } })),
    'ERR_INVALID_VALUE',
  );
  const bytes = message(type).encode({ m: { '7523094288207667809': 'x' } });
  t.strictSame(message(type).encode(type.decode(bytes)), bytes);
});

t.test('objects that only look like something else', async (t) => {
  const nodes = message(NodeSchema);
  const given = { named: { $borrowed: { label: 'x' } }, extra: { $borrowed: 1 } };
  t.match(copyOf(nodes, given), given);
  class Point {
    x = 1;
    toJSON() {
      return { x: this.x };
    }
  }
  t.strictSame(copyOf(nodes, { extra: { at: new Point() } }).extra, { at: { x: 1 } });
  class Hidden {
    #a = 1;
    b = 2;
    get a() {
      return this.#a;
    }
  }
  const heir = Object.create(Object.assign(Object.create(null), { a: 1 }));
  for (const at of [new Hidden(), heir])
    t.throws(() => nodes.encode({ extra: { at } }), /extra\.at must be JSON/);

  const plain = message(
    parse('syntax = "proto3"; message M { string s = 1; oneof o { string x = 2; string y = 3; } }'),
  );
  class Made {
    static create() {}
    o() {}
  }
  Made.prototype.s = 'inherited';
  t.strictSame(copyOf(plain, new Made()), { s: 'inherited' });
  t.strictSame(copyOf(plain, { o: 'x', y: 'a' }), { y: 'a' });
  t.throws(
    () => message(TestAllTypesProto3Schema).encode({ optionalTimestamp: new Date(8e15) }),
    /year 1 to 9999/,
  );
});

t.test('a Struct that is a whole record takes JSON, and still its own message', async (t) => {
  const codec = message(StructSchema);
  const objects = [
    {},
    { a: 1 },
    { a: null },
    { fields: null },
    { fields: ['x'] },
    { fields: { a: 1 } },
    { fields: {}, b: [{}] },
  ];
  for (const object of objects) {
    const struct = fromJson(StructSchema, object);
    for (const given of [object, struct, { fields: struct.fields }])
      t.strictSame(toJson(StructSchema, copyOf(codec, given)), object);
  }
  const value = copyOf(message(ValueSchema), { kind: { case: 'structValue', value: { a: 1 } } });
  t.strictSame(toJson(ValueSchema, value), { a: 1 });
  t.throws(() => codec.encode({ a: 1n }), {
    code: 'ERR_INVALID_VALUE',
    message: /Struct\.a must be JSON/,
  });
});
