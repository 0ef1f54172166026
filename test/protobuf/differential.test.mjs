import assert from 'node:assert/strict';
import { createRegistry, fromBinary } from '@bufbuild/protobuf';
import { codec } from 'lmview';
import { message, toObject, validate } from 'lmview/protobuf';
import t from 'tap';
import { CitySchema } from '../../gen/city_pb.js';
import { TestAllTypesEdition2023Schema } from '../../gen/google/protobuf/test_messages_edition2023_pb.js';
import { TestAllTypesProto2Schema } from '../../gen/google/protobuf/test_messages_proto2_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { randomSource, SCALE } from '../support/index.mjs';
import { damage, randomRecord } from '../support/random-records.mjs';
import { strictFaultIn } from '../support/strict-wire.mjs';
import { throughGetters } from '../support/through-getters.mjs';

const SCHEMAS = [
  CitySchema,
  NodeSchema,
  TestAllTypesProto2Schema,
  TestAllTypesProto3Schema,
  TestAllTypesEdition2023Schema,
];
const registry = createRegistry(...SCHEMAS.map((schema) => schema.file));
const ROUNDS = 500 * SCALE;

/** The record's view, with other bytes on both sides of it. */
function viewOf(schema, record, padding = 0x08) {
  const around = Buffer.alloc(16, padding);
  return message(schema).decode(
    codec.bytes.decode(Buffer.concat([around, record, around])).subarray(16, 16 + record.length),
  );
}

function attempt(read) {
  try {
    return { value: read() };
  } catch (error) {
    return { error };
  }
}

/** protobuf-es loses a closed enum's unknown numbers when there are other unknown fields. */
function withoutClosedEnums(value) {
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value)) return Buffer.from(value);
  if (Array.isArray(value)) return value.map(withoutClosedEnums);
  const fields = registry.getMessage(value.$typeName)?.fields ?? [];
  const isClosed = ({ no }) =>
    fields.some((field) => field.number === no && field.enum?.open === false);
  const unknown = value.$unknown?.filter((field) => !isClosed(field)) ?? [];
  const entries = Object.entries(value).map(([name, each]) => [name, withoutClosedEnums(each)]);
  return { ...Object.fromEntries(entries), $unknown: withoutClosedEnums(unknown) };
}

function assertSame(actual, expected, record) {
  const label = Buffer.from(record).toString('hex');
  assert.deepEqual([label, withoutClosedEnums(actual)], [label, withoutClosedEnums(expected)]);
}

for (const schema of SCHEMAS) {
  t.test(`${schema.typeName}: sound records read as protobuf-es decodes them`, async (t) => {
    const random = randomSource();
    let compared = 0;
    for (; compared < ROUNDS; compared++) {
      const record = randomRecord(schema, random);
      const expected = fromBinary(schema, record);
      const view = viewOf(schema, record);
      assertSame(throughGetters(schema, view), expected, record);
      assertSame(toObject(view), expected, record);
      // What toObject gives can be stored again.
      assertSame(fromBinary(schema, message(schema).encode(toObject(view))), expected, record);
    }
    t.equal(compared, ROUNDS);
  });

  t.test(`${schema.typeName}: damaged records give its answer, or a coded error`, async (t) => {
    const random = randomSource();
    const tally = { same: 0, refused: 0, stricter: 0 };
    for (let round = 0; round < 2 * ROUNDS; round++) {
      const record = damage(randomRecord(schema, random), random);
      const label = record.toString('hex');
      const [lazy, padded] = [0x08, 0xff].map((padding) =>
        attempt(() => throughGetters(schema, viewOf(schema, record, padding))),
      );
      assert.deepEqual(
        [lazy.value, lazy.error?.message],
        [padded.value, padded.error?.message],
        `read outside ${label}`,
      );
      const { error } = attempt(() => validate(viewOf(schema, record)));
      if (lazy.error) assert.ok(error, `validate passes ${label}`);
      for (const each of [error, lazy.error].filter(Boolean)) {
        assert.equal(each.code, 'ERR_MALFORMED_MESSAGE', each.stack);
        assert.ok(each.offset >= 0 && each.offset <= record.length);
      }

      const theirs = attempt(() => fromBinary(schema, record));
      const fault = strictFaultIn(schema, record);
      if (fault === 'wire type') continue;
      if (error) assert.ok(theirs.error ?? fault, `refused ${label}: ${error.message}`);
      else
        assertSame(
          lazy.value,
          theirs.value ?? assert.fail(`accepted ${label}: ${theirs.error}`),
          record,
        );
      tally[error ? (theirs.error ? 'refused' : 'stricter') : 'same']++;
    }
    t.ok(tally.same > ROUNDS / 4 && tally.refused > ROUNDS / 4, JSON.stringify(tally));
  });
}
