import { join } from 'node:path';
import { createFileRegistry, fromBinary, toBinary } from '@bufbuild/protobuf';
import { Edition, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import t from 'tap';
import { protoText } from '../../dist/cli/schema/proto-text.js';
import { cli, randomSource, tempEnv, tempFolder } from '../support/index.mjs';
import { compile, describe, randomSchemas } from '../support/random-schemas.mjs';
import { folderWith, lmview, SCHEMA, TOWNS_CSV } from '../support/towns.mjs';

const setOf = (files) =>
  fromBinary(
    FileDescriptorSetSchema,
    compile(
      folderWith(files),
      Object.values(files).map((text) => ({ text })),
    ),
  );
const build = (files) => createFileRegistry(setOf(files));
const newPath = () => join(tempFolder(), 'data');

/** A type of another package gets another name, which `describe` gives where a type recurs. */
const shapeOf = (type) =>
  JSON.stringify(
    describe(type),
    (_, value) =>
      typeof value === 'string'
        ? value.replace(/^[\w.]*\./, '')
        : typeof value === 'object'
          ? value
          : String(value),
    1,
  );

const ODD_NAME = String.raw`"a \"b\" 'c' \\n é😀\n\t\x1b1\x7f\u009b\u202e"`;
const CASES = {
  proto3: {
    'm.proto': `syntax = "proto3"; package a.b;
      import "google/protobuf/struct.proto"; import "google/protobuf/descriptor.proto";
      extend google.protobuf.FieldOptions { string unit = 50000; }
      enum E { option allow_alias = true; ZERO = 0; NIL = 0; MINUS = -1; }
      message string { bool is = 1; } message TagsEntry { bool is = 1; } message N { bool is = 1; }
      message M {
        optional int64 z = 9 [jstype = JS_STRING, (unit) = "m"];
        oneof choice { M again = 2; E e = 3; }
        repeated sint32 loose = 4 [packed = false]; repeated E tight = 5;
        map<int64, .google.protobuf.Value> tags = 6; .a.b.TagsEntry entry = 7;
        .a.b.string text = 8; .a.b.N outer = 10; N inner = 11; google own = 12;
        bytes odd = 13 [json_name = ${ODD_NAME}]; bool snake_case = 14 [json_name = "snake_case"];
        message N { double is = 1; } message google {}
        reserved 20 to 30, 40; reserved "old";
      }`,
  },
  proto2: {
    'm.proto': String.raw`syntax = "proto2"; package a.b;
      enum E { ONE = 1; TWO = 2; }
      message M {
        required string s = 1 [default = ${ODD_NAME}]; optional string empty = 2 [default = ""];
        optional bytes b = 3 [default = "\0\377\n1"]; optional double d = 4 [default = -inf];
        optional float f = 5 [default = nan]; optional E e = 6 [default = TWO];
        optional uint64 u = 7 [default = 18446744073709551615]; optional double tiny = 14 [default = 1e-300];
        repeated int32 tight = 8 [packed = true]; repeated int32 loose = 9; map<string, M> m = 13;
        repeated group Part = 10 { optional Part next = 1; }
        oneof choice { bool yes = 11; bool no = 12; }
        extensions 100 to max;
      }
      extend M { optional int32 more = 100; optional group Extra = 101 { optional int32 n = 1; } }`,
  },
  'several packages and syntaxes': {
    'old.proto': `syntax = "proto2"; package x.old; enum E { ONE = 1; }
      message M { required E e = 1; optional group G = 2 { optional string s = 1; } repeated int32 n = 3; map<string, int32> m = 4; }`,
    'bare.proto': 'syntax = "proto3"; enum E { ONE = 0; } message M { E e = 1; M m = 2; }',
    'near.proto': 'edition = "2023"; package a.b; message x_old { int32 n = 1 [default = 4]; }',
    'm.proto': `syntax = "proto3"; package a.b; import "old.proto"; import "bare.proto"; import "near.proto";
      enum E { ONE = 0; }
      message M { x.old.M old = 1; .M bare = 2; x_old near = 3; E e = 4; .E other = 5; optional string s = 6; }`,
  },
};

for (const [name, files] of Object.entries(CASES))
  t.test(`buf and --proto read it alike: ${name}`, async (t) => {
    const type = build(files).getMessage('a.b.M');
    const text = protoText(type);
    t.notMatch(text, /[^\n\P{Cc}]|\u202e/u);
    t.match(text, name.startsWith('proto') ? `syntax = "${name}"` : 'edition = "2023"');
    t.equal(shapeOf(build({ 'out.proto': text }).getMessage('a.b.M')), shapeOf(type));

    const { path } = tempEnv(t);
    const file = join(folderWith({ 'out.proto': text }), 'out.proto');
    t.equal(lmview(['schema', path, '--proto', file, '--type', 'a.b.M']), '');
    const stored = cli(['schema', path, '--format', 'descriptor'], { encoding: 'buffer' }).stdout;
    const again = createFileRegistry(fromBinary(FileDescriptorSetSchema, stored));
    t.equal(shapeOf(again.getMessage('a.b.M')), shapeOf(type));
  });

t.test('groups that only protoc reads', async (t) => {
  const type = build({
    'm.proto': `syntax = "proto2";
      message M { oneof choice { group MyGroup = 1 [json_name = "g"] { oneof inner { bool b = 1; } } } }`,
  }).getMessage('M');
  t.strictSame(describe(build({ 'out.proto': protoText(type) }).getMessage('M')), describe(type));
});

t.test('random schemas', async (t) => {
  const types = randomSchemas(randomSource(), 20).map(({ libraries: [type] }) => type);
  const again = build(Object.fromEntries(types.map((type, i) => [`${i}.proto`, protoText(type)])));
  for (const type of types) t.strictSame(describe(again.getMessage(type.typeName)), describe(type));
});

t.test('it has the extensions, and what an Any may hold', async (t) => {
  const registry = build({
    'm.proto': `syntax = "proto2"; import "google/protobuf/any.proto";
      message M { extensions 5; } message Box { optional google.protobuf.Any any = 1; } message Held {}`,
    'more.proto': 'syntax = "proto2"; import "m.proto"; extend M { optional int32 more = 5; }',
  });
  const textOf = (name) => protoText(registry.getMessage(name), registry.files);
  t.match(textOf('M'), 'extend M {\n  optional int32 more = 5;');
  t.notMatch(textOf('M'), 'Held');
  t.ok(build({ 'out.proto': textOf('Box') }).getMessage('Held'));
});

t.test('schema --format proto', async (t) => {
  const [path, other, json] = [newPath(), newPath(), newPath()];
  lmview(['import', path, ...SCHEMA, '--key', 'id'], TOWNS_CSV);
  const text = lmview(['schema', path, '--format', 'proto']);
  t.match(text, '\n  Point at = 5;\n  bool capital = 6;\n  google.protobuf.Timestamp counted = 7;');
  const file = join(folderWith({ 'town.proto': text }), 'town.proto');
  lmview(['import', other, '--proto', file, '--type', 'geo.Town', '--key', 'id'], TOWNS_CSV);
  t.equal(lmview(['dump', other]), lmview(['dump', path]));

  const set = setOf({ 'm.proto': 'syntax = "proto3"; message M { reserved "a"; }' });
  set.file[0].messageType[0].reservedName = ['a\x1b'];
  Object.assign(set.file[0], { syntax: 'editions', edition: Edition.EDITION_2023 });
  const folder = folderWith({ set: toBinary(FileDescriptorSetSchema, set) });
  const odd = tempEnv(t).path;
  t.equal(lmview(['schema', odd, '--proto', join(folder, 'set'), '--type', 'M']), '');
  t.match(lmview(['schema', odd, '--format', 'proto']), /^exit 1: .*"a\\u001b".*cannot spell/);

  lmview(['import', json, '--as', 'json', '--key', 'id'], '{"id":1}');
  t.match(lmview(['schema', json, '--format', 'proto']), /^exit 1: .*JSON, which has no \.proto/);
});
