// toJsonString against protobuf-es's, whose output Google's suite also judges.
import assert from 'node:assert/strict';
import { create, createRegistry, fromBinary, toBinary, toJson } from '@bufbuild/protobuf';
import { anyPack } from '@bufbuild/protobuf/wkt';
import { message, toJsonString, toObject } from 'lmview/protobuf';
import t from 'tap';
import { TestAllTypesProto3Schema as Everything } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { codeOf, randomSource, SCALE, viewer } from '../support/index.mjs';
import { oddRecord } from '../support/odd-records.mjs';
import { damage, randomRecord } from '../support/random-records.mjs';
import { randomSchemas } from '../support/random-schemas.mjs';

const jsonOf = (schema, value, options) =>
  toJsonString(message(schema).decode(message(schema).encode(value)), options);

const sorted = (text) =>
  JSON.stringify(JSON.parse(text), (_, value) =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value,
  );

function compare(schema, codecs, record, round) {
  const [defaults, protoNames] = [round % 3 === 0, round % 5 === 0];
  const texts = codecs.map(
    (codec) => () => toJsonString(codec.decode(record), { defaults, protoNames }),
  );
  let expected;
  try {
    expected = JSON.stringify(
      toJson(schema, toObject(codecs[0].decode(record)), {
        alwaysEmitImplicit: defaults,
        useProtoFieldName: protoNames,
      }),
    );
  } catch {
    assert.match(codeOf(texts[0]) ?? 'ERR_', /^ERR_/);
    return 0;
  }
  // protobuf-es's objects have null for a Value that is empty, which JSON has no form for.
  if (codeOf(texts[0]) === 'ERR_OUT_OF_RANGE') return 0;
  for (const text of texts) assert.equal(sorted(text()), sorted(expected));
  return 1;
}

t.test('random schemas, with both libraries', async (t) => {
  const random = randomSource();
  let compared = 0;
  for (const { description, libraries } of randomSchemas(random, 6 * SCALE)) {
    for (let round = 0; round < 150; round++)
      compared += compare(
        libraries[0],
        libraries.map(message),
        Buffer.from(oddRecord(description, random, 20)),
        round,
      );
  }
  t.ok(compared > 300, `${compared} compared`);
});

t.test('every kind of field, sound and damaged', async (t) => {
  const random = randomSource();
  let compared = 0;
  for (const schema of [Everything, NodeSchema]) {
    for (let round = 0; round < 1000 * SCALE; round++) {
      const record = randomRecord(schema, random);
      compared += compare(
        schema,
        [message(schema)],
        Buffer.from(round % 4 ? record : damage(record, random)),
        round,
      );
    }
  }
  t.ok(compared > 500, `${compared} compared`);
});

t.test('the exact text', async (t) => {
  const value = {
    optionalInt64: -5n,
    optionalFloat: 0.5,
    optionalDouble: NaN,
    optionalString: 'é"\n\u2028',
    optionalBytes: Buffer.of(255),
    optionalNestedEnum: 1,
    optionalTimestamp: new Date(1500),
  };
  t.equal(
    jsonOf(Everything, value),
    '{"optionalInt64":"-5","optionalFloat":0.5,"optionalDouble":"NaN","optionalString":"é\\"\\n\u2028","optionalBytes":"/w==","optionalNestedEnum":"BAR","optionalTimestamp":"1970-01-01T00:00:01.500Z"}',
  );
  t.equal(jsonOf(NodeSchema, { idText: '1' }, { protoNames: true }), '{"id_text":"1"}');
});

t.test('an Any needs a registry, and a time must have a JSON form', async (t) => {
  const value = { optionalAny: anyPack(NodeSchema, create(NodeSchema, { label: 'x' })) };
  const registry = createRegistry(NodeSchema);
  t.strictSame(
    JSON.parse(jsonOf(Everything, value, { registry })),
    toJson(Everything, fromBinary(Everything, toBinary(Everything, create(Everything, value))), {
      registry,
    }),
  );
  t.match(
    codeOf(() => jsonOf(Everything, value)),
    /^ERR_/,
  );
  t.equal(
    codeOf(() => jsonOf(Everything, { optionalTimestamp: { seconds: 2n ** 60n } })),
    'ERR_OUT_OF_RANGE',
  );
});

t.test('bad calls', async (t) => {
  const closed = viewer(t, message(NodeSchema))(Buffer.alloc(0), (view) => [
    () => toJsonString(view),
  ]);
  t.equal(codeOf(closed[0]), 'ERR_TXN_ENDED');
  t.equal(
    codeOf(() => toJsonString({ label: 'x' })),
    'ERR_INVALID_ARGUMENT',
  );
  t.equal(
    codeOf(() => jsonOf(NodeSchema, {}, { pretty: true })),
    'ERR_INVALID_OPTION',
  );
});
