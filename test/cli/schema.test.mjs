import { join } from 'node:path';
import { createFileRegistry, fromBinary } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { codec } from 'lmview';
import t from 'tap';
import { cli, randomSource, ROOT, tempEnv } from '../support/index.mjs';
import { describe, randomSchemas } from '../support/random-schemas.mjs';
import { folderWith, lmview, PROTO_FOLDER, SCHEMA, TOWNS_CSV } from '../support/towns.mjs';

const setOf = (path) =>
  cli(['schema', path, '--format', 'descriptor'], { encoding: 'buffer' }).stdout;

t.test('a .proto file gives what buf makes of it', async (t) => {
  const { path } = tempEnv(t);
  for (const {
    text,
    libraries: [expected],
  } of randomSchemas(randomSource(), 9)) {
    t.equal(
      lmview([
        'schema',
        path,
        '--proto',
        join(folderWith({ 'a.proto': text }), 'a.proto'),
        '--type',
        expected.typeName,
      ]),
      '',
    );
    const type = createFileRegistry(fromBinary(FileDescriptorSetSchema, setOf(path))).getMessage(
      expected.typeName,
    );
    t.strictSame(describe(type), describe(expected));
  }
});

t.test('imports are found, and the standard ones are built in', async (t) => {
  const { path } = tempEnv(t);
  const standard = [
    'any',
    'api',
    'compiler/plugin',
    'descriptor',
    'duration',
    'empty',
    'field_mask',
    'source_context',
    'struct',
    'timestamp',
    'type',
    'wrappers',
  ];
  const folder = folderWith({
    'all.proto': `syntax = "proto3"; ${standard.map((name) => `import "google/protobuf/${name}.proto";`).join('')} message M { google.protobuf.Api api = 1; google.protobuf.Struct extra = 2; }`,
    'api.proto':
      'syntax = "proto3"; import "google/protobuf/api.proto"; import "google/protobuf/compiler/plugin.proto"; message M {}',
    'lost.proto': 'syntax = "proto3"; import "geo/point.proto"; message M { geo.Point at = 1; }',
  });
  for (const name of ['all.proto', 'api.proto'])
    t.equal(lmview(['schema', path, '--proto', join(folder, name), '--type', 'M']), '');
  t.match(
    lmview(['schema', path, '--proto', join(folder, 'lost.proto'), '--type', 'M']),
    /^exit 1: .*imports geo\/point.proto.*-I/,
  );
  t.equal(
    lmview([
      'schema',
      path,
      '--proto',
      join(folder, 'lost.proto'),
      '--type',
      'M',
      '-I',
      PROTO_FOLDER,
    ]),
    '',
  );
  t.equal(
    lmview(['scan', path, '--proto', join(PROTO_FOLDER, 'geo/town.proto'), '--type', 'Town']),
    '',
  );
  t.match(
    lmview(['schema', path, '--proto', join(ROOT, 'examples/cities/city.proto'), '--type', 'Town']),
    /one of geo.City/,
  );
});

t.test('a descriptor set serves as a .proto file does', async (t) => {
  const [{ path }, other] = [tempEnv(t), tempEnv(t).path];
  lmview(['import', path, ...SCHEMA, '--key', 'id'], TOWNS_CSV);
  const set = join(folderWith({ 'set.binpb': setOf(path) }), 'set.binpb');
  t.equal(
    lmview(['import', other, '--proto', set, '--type', 'geo.Town', '--key', 'id'], TOWNS_CSV),
    '',
  );
  t.equal(lmview(['query', other]), lmview(['query', path]));
  t.match(
    lmview(['schema', other]),
    /^\/\/ Keys: uint32, from id\nmessage geo.Town {\n {2}uint32 id = 1;[^]*enum geo.Kind/,
  );
});

t.test('what is stored, and that it goes with its database', async (t) => {
  const env = tempEnv(t);
  const file = join(
    folderWith({ 'm.proto': 'syntax = "proto3"; message M { string a = 1; }' }),
    'm.proto',
  );
  for (const name of ['one', 'two'])
    lmview(['import', env.path, '--db', name, '--proto', file, '--key', 'a'], 'a\nx');
  const catalog = env.database('lmview.0.catalog', { value: codec.latin1, create: false });
  t.equal(
    catalog.get('schema 1'),
    '\x03\0\0\0one{"version":1,"type":"M","keyFormat":"text","keyFields":["a"]}\n\n(\n\x07m.proto\x12\0"\x13\n\x01M\x12\x0e\n\x01a\x18\x01 \x01(\tB\0R\x01ab\x06proto3',
  );
  t.strictSame(env.databases(), ['one', 'two']);
  await env.write((txn) => txn.drop(env.database('one')));
  env.database('one');
  t.match(lmview(['schema', env.path, '--db', 'one']), /^exit 1: .*no stored schema/);
  t.match(lmview(['schema', env.path, '--db', 'two']), /message M/);
});
