// For random schemas and odd records, apache-arrow and DuckDB read what the getters give.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codec } from 'lmview';
import { message, validate } from 'lmview/protobuf';
import t from 'tap';
import { arrowRows, duckRows, plainRecord, UNFIT } from '../support/exports.mjs';
import { cli, codeOf, randomSource, SCALE, SEED, tempEnv, tempFolder } from '../support/index.mjs';
import { oddRecord } from '../support/odd-records.mjs';
import { damage } from '../support/random-records.mjs';
import { randomSchemas } from '../support/random-schemas.mjs';

const KEYS = 400;

/** One at a time, so that a failure is short. */
function assertSameRows(actual, expected) {
  assert.equal(actual.length, expected.length);
  actual.forEach((row, i) => assert.deepEqual(row, expected[i]));
}

for (const [index, schema] of randomSchemas(randomSource(), 8 * SCALE).entries()) {
  const { description, libraries } = schema;
  const [type] = libraries;

  t.test(`schema ${index}`, async (t) => {
    const random = randomSource(SEED + index);
    const path = tempFolder();
    const env = tempEnv(t, { noSync: true }, path);
    const wrap =
      index % 3 === 1 ? (inner) => codec.compressed(inner, { threshold: 20 }) : (it) => it;
    const open = (value) =>
      env.database('db', { key: codec.uint32, integerKey: index % 2 === 1, value: wrap(value) });
    const [db, ofProtobufjs] = libraries.map((each) => open(message(each)));
    const raw = open(codec.bytes);
    env.writeSync((txn) => {
      for (let key = 0; key < KEYS; key++) {
        const record = oddRecord(description, random, [0, 6, 40, 200][index % 4]);
        txn.put(raw, key, key % 20 === 7 ? damage(record, random) : record);
      }
    });

    const rows = [];
    const [refused, doubtful] = [[], []];
    env.read((txn) => {
      for (let key = 0; key < KEYS; key++) {
        try {
          const view = txn.get(db, key);
          const row = { key, ...plainRecord(type, view) };
          // A message that stays encoded is not read through, so damage there may or may not be met.
          if (codeOf(() => validate(view))) doubtful.push(key);
          else rows.push(row);
        } catch (error) {
          assert.ok(error === UNFIT || error.code.startsWith('ERR_MALFORMED'), error.stack);
          refused.push(key);
        }
      }
    });
    env.writeSync((txn) => doubtful.forEach((key) => txn.delete(raw, key)));
    for (const key of refused) {
      await assert.rejects(arrowRows(db, { limit: key + 1 }), { key, code: /MALFORMED|OUT_OF/ });
      env.writeSync((txn) => txn.delete(raw, key));
    }
    t.ok(rows.length > 20, `${rows.length} records are sound`);

    assertSameRows(await arrowRows(db), rows);
    assertSameRows(await arrowRows(ofProtobufjs, { reverse: true }), rows.toReversed());
    for (const { name, fieldKind } of type.fields) {
      assertSameRows(
        await arrowRows(db, { select: [name], offset: 3 }),
        rows.slice(3).map((row) => ({ key: row.key, [name]: row[name] })),
      );
      if (fieldKind !== 'list') continue;
      assertSameRows(
        await arrowRows(db, { unnest: name, limit: 50 }),
        rows.slice(0, 50).flatMap((row) => row[name].map((item) => ({ ...row, [name]: item }))),
      );
    }

    await db.storeSchema();
    const file = join(tempFolder(), 'rows.parquet');
    const written = cli(['query', path, '--db', 'db', '--format', 'parquet'], {
      encoding: 'buffer',
    });
    t.equal(written.status, 0, String(written.stderr));
    writeFileSync(file, written.stdout);
    assertSameRows(await duckRows(`FROM '${file}'`), rows);
  });
}
