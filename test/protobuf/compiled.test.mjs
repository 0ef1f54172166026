// Some functions are compiled for each schema, only for speed. Views, copies and stored bytes must be
// the same where they cannot be, and where a build tool has rewritten the source of one.
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { createInstrumenter } from 'istanbul-lib-instrument';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { ROOT, tempFolder } from '../support/index.mjs';

/** A digest of every getter's answer, or error, on sound and damaged records. */
async function readAll({ support }, root) {
  const { createHash } = process.getBuiltinModule('node:crypto');
  const { inspect } = process.getBuiltinModule('node:util');
  const { message, toObject } = process.getBuiltinModule('node:module').createRequire(`${root}/`)(
    'lmview/protobuf',
  );
  const { damage, randomRecord } = await support('random-records.mjs');
  const { randomSource, SCALE } = await support('index.mjs');
  const random = randomSource();
  const schemas = [
    (await support('../../gen/city_pb.js')).CitySchema,
    (await support('../../gen/google/protobuf/test_messages_proto3_pb.js'))
      .TestAllTypesProto3Schema,
    (await support('../../gen/shapes_pb.js')).NodeSchema,
    (await support('../../gen/google/protobuf/test_messages_proto2_pb.js'))
      .TestAllTypesProto2Schema,
  ];
  const hash = createHash('sha256');
  for (const schema of schemas) {
    for (let round = 0; round < 125 * SCALE; round++) {
      const record = randomRecord(schema, random);
      const view = message(schema).decode(round % 2 ? damage(record, random) : record);
      const reads = schema.fields.slice(0, 15).map(
        ({ localName }) =>
          () =>
            inspect(view[localName]),
      );
      reads.push(
        () => inspect(toObject(view), { depth: 99 }),
        () => message(schema).encode(toObject(view)),
      );
      for (const read of reads) {
        try {
          hash.update(read());
        } catch (error) {
          if (error.code !== 'ERR_MALFORMED_MESSAGE') throw error;
          hash.update(error.message);
        }
      }
    }
  }
  return hash.digest('hex');
}

function rewritten(rewrite) {
  const root = tempFolder();
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(root, name), { recursive: true });
  for (const name of ['node_modules', 'build'])
    symlinkSync(join(ROOT, name), join(root, name), 'junction');
  for (const name of readdirSync(join(root, 'dist/protobuf'), { recursive: true })) {
    const file = join(root, 'dist/protobuf', name);
    if (name.endsWith('.js')) writeFileSync(file, rewrite(readFileSync(file, 'utf8'), file));
  }
  return root;
}

const expected = await inChild(readAll, [ROOT]);

t.test('without compiling', async (t) => {
  const flags = ['--disallow-code-generation-from-strings'];
  t.equal(await inChild(readAll, [ROOT], { flags }), expected);
});

const TOOLS = {
  minified: (source) => transformSync(source, { minify: true, format: 'cjs' }).code,
  'minified, with names kept': (source) =>
    transformSync(source, { minify: true, keepNames: true, format: 'cjs' }).code,
  'with private fields lowered': (source) => transformSync(source, { target: 'es2020' }).code,
  'instrumented for coverage': (source, file) => createInstrumenter().instrumentSync(source, file),
};

for (const [name, rewrite] of Object.entries(TOOLS)) {
  t.test(name, async (t) => {
    t.equal(await inChild(readAll, [rewritten(rewrite)]), expected);
  });
}
