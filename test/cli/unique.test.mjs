import { join } from 'node:path';
import { codec } from 'lmview';
import t from 'tap';
import { explainUnique } from '../../dist/cli/records/unique.js';
import { jsonSchema } from '../../dist/cli/schema/schema.js';
import { tempEnv, tempFolder } from '../support/index.mjs';
import { lmview, SCHEMA } from '../support/towns.mjs';

const TOWNS = JSON.stringify([
  { id: 1, townName: 'Wien', country: 'AT', tags: ['a', 'b'], ranks: { size: 4 } },
  { id: 2, townName: 'WIEN', country: 'AT', tags: ['b', 'c'], ranks: { size: 4 } },
]);

t.test('index create names the index, the value and both keys', async (t) => {
  const cases = [
    [
      [...SCHEMA, '--key', 'id'],
      'country,capital',
      '2: key 1 already has country "AT", capital false',
    ],
    [[...SCHEMA, '--key', 'town_name'], 'tags', '"Wien": key "WIEN" already has tags "b"'],
    [[...SCHEMA, '--key', 'id', '--compressed'], 'ranks.size', '2: key 1 already has ranks.size 4'],
    [
      [...SCHEMA, '--key', 'id'],
      'town_name --ignore-case',
      '2: key 1 already has town_name "Wien"',
    ],
    [
      ['--as', 'json', '--key', 'country,id'],
      'tags',
      '["AT",2]: key ["AT",1] already has tags "b"',
    ],
  ];
  for (const [flags, fields, rest] of cases) {
    const path = join(tempFolder(), 'data');
    lmview(['import', path, '--db', 'towns', ...flags], TOWNS);
    t.equal(
      lmview([
        'index',
        'create',
        path,
        'one',
        '--db',
        'towns',
        '--unique',
        '--fields',
        ...fields.split(' '),
      ]),
      `exit 1: lmview: The unique index "one" refuses key ${rest}. (ERR_UNIQUE_VIOLATION)\n`,
    );
  }
});

t.test('a refused put, with keys of no known format', async (t) => {
  const env = tempEnv(t);
  await env
    .database('a', { value: codec.json })
    .createIndex('one', { fields: ['n'], unique: true });
  const db = env.database('a', { key: codec.bytes, value: codec.bytes });
  const refused = Buffer.from('{"n":[2,3]}');
  env.writeSync((txn) => {
    txn.put(db, Buffer.of(0, 1), Buffer.from('{"n":[1,2]}'));
    try {
      txn.put(db, Buffer.of(0, 2), refused);
      t.fail('it was stored');
    } catch (error) {
      t.equal(
        explainUnique(error, { txn, db, schema: jsonSchema({}), refused }).message,
        'The unique index "one" refuses key 0002 (hex): key 0001 (hex) already has n 2.',
      );
    }
  });
});
