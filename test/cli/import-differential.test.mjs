// For random schemas, a record that is written as ProtoJSON or as Arrow imports as the same message.
import { Readable } from 'node:stream';
import { createRegistry, fromBinary, fromJsonString, toJson } from '@bufbuild/protobuf';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { Dates } from '../../dist/cli/dates.js';
import { InputFile } from '../../dist/cli/import/input/file.js';
import { openSource } from '../../dist/cli/import/open-source.js';
import { randomSource, SCALE, SEED, tempEnv } from '../support/index.mjs';
import { oddRecord } from '../support/odd-records.mjs';
import { randomSchemas } from '../support/random-schemas.mjs';

async function imported(chunks, type) {
  const file = await InputFile.of({
    name: 'test',
    stream: Readable.from(chunks, { objectMode: false }),
  });
  const source = await openSource(file, type, new Dates({}), {});
  const records = [];
  for await (const rows of source.messages({
    type,
    registry: createRegistry(type),
    keyFormat: 'uint32',
  }))
    for (const { value } of rows) records.push(message(type).encode(value));
  return records;
}

for (const [index, { description, libraries }] of randomSchemas(
  randomSource(),
  8 * SCALE,
).entries()) {
  t.test(`schema ${index}`, async (t) => {
    const [type] = libraries;
    const random = randomSource(SEED + index);
    const jsonOf = (bytes) => toJson(type, fromBinary(type, bytes));
    const records = Array.from({ length: 200 }, () => oddRecord(description, random, 20)).flatMap(
      (bytes) => {
        try {
          const line = `${JSON.stringify(jsonOf(bytes))}\n`;
          return { line, expected: toJson(type, fromJsonString(type, line)) };
        } catch {
          // It has no JSON, as with a time after the year 9999, or a number that a closed enum lacks.
          return [];
        }
      },
    );
    t.ok(records.length > 0);
    const lines = records.map(({ line }) => line);
    const ours = await imported(lines, type);
    t.strictSame(
      ours.map(jsonOf),
      records.map(({ expected }) => expected),
    );

    // An export has defaults for what is unset, so it is compared with the export of its import.
    const env = tempEnv(t, { noSync: true });
    const exportOf = async (name, all) => {
      const db = env.database(name, { key: codec.uint32, value: message(type) });
      await db.putMany(all.entries());
      const chunks = [];
      for await (const chunk of db.toArrow({ timeUnit: 'ns' })) chunks.push(chunk);
      return Buffer.concat(chunks);
    };
    const first = await exportOf('first', ours);
    t.ok(first.equals(await exportOf('second', await imported([first], type))));
  });
}
