// Random message types, for both schema libraries, with a plain description that tests go by.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createFileRegistry, fromBinary, ScalarType } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import protobuf from 'protobufjs';
import { ROOT, run, tempFolder } from './index.mjs';

const INTEGERS = ['int', 'uint', 'sint', 'fixed', 'sfixed'].flatMap((name) => [
  `${name}32`,
  `${name}64`,
]);
const SCALARS = [
  ...INTEGERS,
  'float',
  'double',
  'double',
  'bool',
  'bytes',
  'enum',
  'string',
  'string',
  'string',
];
const WRAPPERS = {
  double: 'Double',
  float: 'Float',
  int64: 'Int64',
  uint32: 'UInt32',
  bool: 'Bool',
  string: 'String',
  bytes: 'Bytes',
};
const DEFAULTS = {
  string: '"ab"',
  double: '-2.25',
  float: '1.5',
  bool: 'true',
  enum: 'TWO',
  sint32: '-1',
  uint64: '300',
};
export const ENUM = { ZERO: 0, ONE: 1, TWO: 2, MINUS: -1 };

/** `type` is a scalar's name, 'timestamp' or 'message'. */
function randomField(random, number, messages, editions) {
  const label = random.pick([
    'single',
    'single',
    'single',
    'single',
    'optional',
    'oneof',
    'oneof',
    'list',
    'map',
  ]);
  const field = { name: `f${number}`, number, label, type: random.pick(SCALARS) };
  const other = random(9);
  if (other < 2) Object.assign(field, { type: 'message', message: random.pick(messages) });
  if (other === 2 && random(2)) field.type = 'timestamp';
  else if (other === 2)
    Object.assign(field, { type: random.pick(Object.keys(WRAPPERS)), wrapped: true });
  if (label === 'map') field.key = random.pick(['string', 'string', 'bool', ...INTEGERS]);
  field.group = editions && other < 2 && label !== 'map' && random(3) === 0;
  if (editions && other > 2 && label === 'single' && random(2))
    field.fallback = DEFAULTS[field.type];
  return field;
}

export function declare(field, editions) {
  const { name, number, label, type, message, wrapped, key, group, fallback } = field;
  const known = wrapped ? `${WRAPPERS[type]}Value` : type === 'timestamp' && 'Timestamp';
  const typeName = known
    ? `google.protobuf.${known}`
    : (message?.name ?? (type === 'enum' ? 'Kind' : type));
  const prefix = { list: 'repeated ', optional: editions ? '' : 'optional ' }[label] ?? '';
  const options = group
    ? ' [features.message_encoding = DELIMITED]'
    : fallback
      ? ` [default = ${fallback}]`
      : '';
  return `${prefix}${key ? `map<${key}, ${typeName}>` : typeName} ${name} = ${number}${options};`;
}

function randomFile(random, name) {
  const editions = random(2) === 0;
  const messages = [0, 1, 2].map((i) => ({ name: `M${i}` }));
  const bodies = messages.map((message) => {
    let number = 0;
    message.fields = Array.from({ length: 3 + random(10) }, () =>
      randomField(
        random,
        (number += random.pick([1, 1, 1, 1, 1, 1, 2, 9, 3000 + random(9)])) +
          (number > 18_000 ? 2000 : 0),
        messages,
        editions,
      ),
    );
    const lines = (inOneof) =>
      message.fields
        .filter(({ label }) => (label === 'oneof') === inOneof)
        .map((field) => declare(field, editions));
    const oneof = lines(true).length > 0 ? `oneof choice { ${lines(true).join(' ')} }` : '';
    return `message ${message.name} { ${lines(false).join('\n')} ${oneof} }`;
  });
  const text = `${editions ? 'edition = "2023"' : 'syntax = "proto3"'}; package ${name};
    import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto";
    enum Kind { ${editions ? 'option features.enum_type = CLOSED;' : ''}
      ${Object.entries(ENUM)
        .map(([value, number]) => `${value} = ${number};`)
        .join(' ')} }
    ${bodies.join('\n')}`;
  return { name, text, description: messages[0] };
}

/** The result is kept, for the platforms on which buf cannot run. */
export function compile(folder, files) {
  const kept = join(
    ROOT,
    '.cache/schemas',
    createHash('sha256')
      .update(files.map(({ text }) => text).join())
      .digest('hex'),
  );
  if (process.env.LMVIEW_TEST_ON) return readFileSync(kept);
  const buf = join(ROOT, 'node_modules/@bufbuild/buf/bin/buf');
  const built = run(process.execPath, [buf, 'build', folder, '-o', '-'], {
    encoding: 'buffer',
    env: { ...process.env, LD_PRELOAD: '' },
  });
  assert.equal(built.status, 0, String(built.stderr));
  mkdirSync(dirname(kept), { recursive: true });
  writeFileSync(kept, built.stdout);
  return built.stdout;
}

/** Gives each file's `description`, its `text`, and its schema in each of the `libraries`. */
export function loadSchemas(files) {
  const folder = tempFolder();
  for (const { name, text } of files) writeFileSync(join(folder, `${name}.proto`), text);
  const registry = createFileRegistry(fromBinary(FileDescriptorSetSchema, compile(folder, files)));
  return files.map(({ name, text, description }) => ({
    description,
    text,
    libraries: [
      registry.getMessage(`${name}.${description.name}`),
      protobuf.loadSync(join(folder, `${name}.proto`)).lookupType(`${name}.${description.name}`),
    ],
  }));
}

export const randomSchemas = (random, count) =>
  loadSchemas(Array.from({ length: count }, (_, i) => randomFile(random, `p${i}`)));

/** All that decides how a message reads. */
export function describe(type, seen = new Set()) {
  if (!type || seen.has(type.typeName)) return type?.typeName;
  seen.add(type.typeName);
  return type.fields.map((field) => [
    ...[
      'name',
      'jsonName',
      'number',
      'fieldKind',
      'scalar',
      'mapKey',
      'presence',
      'packed',
      'delimitedEncoding',
      'longAsString',
    ].map((name) => field[name]),
    [field.scalar, field.mapKey].includes(ScalarType.STRING) && field.utf8Validation,
    field.oneof?.name,
    field.getDefaultValue?.(),
    field.enum && [field.enum.open, field.enum.values.map(({ name, number }) => [name, number])],
    describe(field.message, seen),
  ]);
}
