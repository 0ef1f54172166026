// toJsonString of an owned value, against that of its view.
import assert from 'node:assert/strict';
import { codec } from 'lmview';
import { message, toJsonString } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { TestAllTypesProto3Schema as Everything } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { codeOf, tempEnv } from '../support/index.mjs';

const reflected = protobuf
  .parse(
    `syntax = "proto3";
    message Nested { int32 a = 1; }
    message Everything {
      int64 optional_int64 = 2;
      bytes optional_bytes = 15;
      Nested optional_nested_message = 18;
      repeated double repeated_double = 42;
      map<string, string> map_string_string = 69;
      oneof oneof_field { uint32 oneof_uint32 = 111; string oneof_string = 113; }
    }`,
  )
  .root.lookupType('Everything');

const RECORD = message(Everything).encode({
  optionalInt64: 2n ** 62n,
  optionalBytes: Uint8Array.of(255),
  optionalNestedMessage: {},
  repeatedDouble: [NaN, 0.5],
  mapStringString: { a: 'x'.repeat(2000) },
  oneofField: { case: 'oneofUint32', value: 0 },
});
const env = tempEnv(t, { noSync: true });

for (const [name, value] of Object.entries({
  'protobuf-es': message(Everything),
  protobufjs: message(reflected),
  'protobuf-es, compressed': codec.compressed(message(Everything)),
  'protobufjs, compressed': codec.compressed(message(reflected)),
})) {
  t.test(name, async (t) => {
    const db = env.database(name, { key: codec.uint32, value });
    await db.put(1, RECORD);
    const { entries } = await db.find({});
    for (const options of [undefined, { defaults: true }, { protoNames: true }]) {
      const expected = env.read((txn) => toJsonString(txn.get(db, 1), options));
      t.equal(toJsonString(db.get(1), value, options), expected);
      t.equal(toJsonString(entries[0].value, value, options), expected);
    }
    t.match(toJsonString(db.get(1), value), '"optionalInt64":"4611686018427387904"');
  });
}

const node = message(NodeSchema);

t.test('views still map, and may come with their codec', async (t) => {
  const views = ['a', 'b'].map((label) => node.decode(node.encode({ label })));
  t.same(views.map(toJsonString), ['{"label":"a"}', '{"label":"b"}']);
  t.equal(toJsonString(views[0], node), '{"label":"a"}');
});

t.test('bad calls', async (t) => {
  assert.throws(() => toJsonString({ label: 'x' }), /toJsonString\(value, codec\)/);
  for (const [code, ...args] of [
    ['ERR_INVALID_ARGUMENT', 'x', codec.string],
    ['ERR_INVALID_ARGUMENT', {}, { encode: JSON.stringify, decode: String }],
    ['ERR_INVALID_ARGUMENT', { label: 'x' }, NodeSchema],
    ['ERR_INVALID_ARGUMENT', {}, reflected],
    ['ERR_INVALID_VALUE', undefined, node],
    ['ERR_INVALID_VALUE', { label: 5 }, node],
    [
      'ERR_INVALID_VALUE',
      env.database('protobuf-es', { value: message(Everything), key: codec.uint32 }).get(1),
      node,
    ],
    ['ERR_INVALID_OPTION', {}, node, { pretty: true }],
  ])
    t.equal(
      codeOf(() => toJsonString(...args)),
      code,
    );
});
