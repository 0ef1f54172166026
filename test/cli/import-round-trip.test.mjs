// What `query` has written goes back into a database with the same schema.
import { join } from 'node:path';
import t from 'tap';
import { loaded } from '../support/imports.mjs';
import { folderWith } from '../support/towns.mjs';

const IMPORTS = ['any', 'duration', 'empty', 'field_mask', 'struct'];
const PROTO = join(
  folderWith({
    'm.proto': `syntax = "proto3";
      ${IMPORTS.map((name) => `import "google/protobuf/${name}.proto";`).join('\n')}
      message Label { string value = 1; }
      message M {
        google.protobuf.Struct details = 1; google.protobuf.Duration took = 2; google.protobuf.Any any = 3;
        google.protobuf.Value loose = 4; google.protobuf.ListValue list = 5; google.protobuf.FieldMask mask = 6;
        oneof state { google.protobuf.Empty done = 7; M next = 8; }
        repeated google.protobuf.Struct history = 9;
      }`,
  }),
  'm.proto',
);
const FLAGS = ['--proto', PROTO, '--type', 'M'];

const ROWS = [
  {
    details: { fields: [1, null, { b: 'x' }] },
    took: '-1.500s',
    any: { '@type': 'type.googleapis.com/Label', value: 'a' },
    loose: { string_value: 'a' },
    list: [1, ['a']],
    mask: 'a.b,cD',
    next: { details: { a: 1 }, done: {}, history: [] },
    history: [{}, { a: { b: true } }],
  },
  { details: {}, took: '0s', loose: null, done: {}, history: [] },
];

t.test('well-known and recursive types', async (t) => {
  const { target, values } = loaded(JSON.stringify(ROWS), FLAGS);
  t.strictSame(values, ROWS);
  for (const format of ['parquet', 'arrow']) {
    const { stdout } = target.run('query', ['--format', format], { encoding: 'buffer' });
    t.strictSame(loaded(stdout, FLAGS).values, ROWS, format);
  }
});
