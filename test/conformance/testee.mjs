#!/usr/bin/env node
// Answers Google's conformance runner. Binary input is stored in LMDB and read back through the
// getters of lmview's views. protobuf-es decodes only the runner's requests, and encodes what
// was read. JSON output is lmview's own.
import { readSync, writeSync } from 'node:fs';
import { create, createRegistry, fromBinary, toBinary } from '@bufbuild/protobuf';
import * as wkt from '@bufbuild/protobuf/wkt';
import { open } from 'lmview';
import { message, toJsonString, validate } from 'lmview/protobuf';
import * as protocol from '../../gen/conformance/conformance_pb.js';
import { TestAllTypesEdition2023Schema } from '../../gen/google/protobuf/test_messages_edition2023_pb.js';
import { TestAllTypesProto2Schema as Proto2Editions } from '../../gen/google/protobuf/test_messages_proto2_editions_pb.js';
import { TestAllTypesProto2Schema } from '../../gen/google/protobuf/test_messages_proto2_pb.js';
import { TestAllTypesProto3Schema as Proto3Editions } from '../../gen/google/protobuf/test_messages_proto3_editions_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { tempFolder } from '../support/index.mjs';
import { throughGetters } from '../support/through-getters.mjs';

const { ConformanceRequestSchema, ConformanceResponseSchema, WireFormat } = protocol;
const schemas = [
  TestAllTypesProto2Schema,
  TestAllTypesProto3Schema,
  TestAllTypesEdition2023Schema,
  Proto2Editions,
  Proto3Editions,
];
const registry = createRegistry(
  ...schemas.map((schema) => schema.file),
  ...Object.values(wkt).filter((each) => each.kind === 'file'),
);
const extensions = [...registry].filter(({ kind }) => kind === 'extension');
const env = open(tempFolder(), { noSync: true });

function readBack(schema, bytes) {
  const db = env.database('db', { value: message(schema) });
  env.writeSync((txn) => txn.put(db, 'key', bytes));
  return env.read((txn) => {
    const view = txn.get(db, 'key');
    validate(view, { extensions: extensions.filter(({ extendee }) => extendee === schema) });
    return throughGetters(schema, view);
  });
}

function answer({ messageType, payload, requestedOutputFormat }) {
  if (messageType === 'conformance.FailureSet')
    return { case: 'protobufPayload', value: new Uint8Array(0) };
  const schema = registry.getMessage(messageType);
  if (payload.case !== 'protobufPayload')
    return { case: 'skipped', value: 'The input is not binary.' };
  if (!schema) return { case: 'skipped', value: `No schema for ${messageType}.` };
  let read;
  try {
    read = readBack(schema, payload.value);
  } catch (error) {
    return {
      case: error.code === 'ERR_MALFORMED_MESSAGE' ? 'parseError' : 'runtimeError',
      value: error.message,
    };
  }
  try {
    if (requestedOutputFormat === WireFormat.PROTOBUF)
      return { case: 'protobufPayload', value: toBinary(schema, read) };
    if (requestedOutputFormat === WireFormat.JSON)
      return {
        case: 'jsonPayload',
        value: toJsonString(message(schema).decode(payload.value), { registry }),
      };
    return { case: 'skipped', value: 'The output is text format.' };
  } catch (error) {
    return { case: 'serializeError', value: error.message };
  }
}

/** Undefined at the end of the input. */
function readExactly(size) {
  const bytes = Buffer.alloc(size);
  for (let at = 0, count; at < size; at += count) {
    if ((count = readSync(0, bytes, at, size - at, null)) === 0) return undefined;
  }
  return bytes;
}

for (let header; (header = readExactly(4));) {
  const result = answer(fromBinary(ConformanceRequestSchema, readExactly(header.readUInt32LE())));
  const body = toBinary(ConformanceResponseSchema, create(ConformanceResponseSchema, { result }));
  header.writeUInt32LE(body.length);
  const reply = Buffer.concat([header, body]);
  for (let at = 0; at < reply.length;) at += writeSync(1, reply, at);
}
