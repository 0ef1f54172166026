import { join } from 'node:path';
import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { CitySchema } from '../../gen/city_pb.js';
import { randomSource, ROOT, run, tempEnv, tempFolder } from '../support/index.mjs';
import { randomSchemas } from '../support/random-schemas.mjs';
import { folderWith, lmview } from '../support/towns.mjs';

/** `source` has M's fields, and after a bar other declarations. It is proto2 if it starts with 2. */
function typeOf(source) {
  const [fields, others = ''] = source.replace(/^2 /, '').split('|');
  const root = new protobuf.Root();
  for (const file of ['any', 'duration', 'timestamp', 'wrappers'])
    root.addJSON(protobuf.common.get(`google/protobuf/${file}.proto`).nested);
  const syntax = source.startsWith('2 ') ? 'proto2' : 'proto3';
  protobuf.parse(`syntax = "${syntax}"; package p; message M { ${fields} } ${others}`, root);
  return root.lookupType('p.M');
}

const valueOf = (source) => message(typeOf(source));

const env = tempEnv(t, { noSync: true });
const raw = env.database('db');
const store = (options, force) => env.database('db', options).storeSchema({ force });
const outcome = (stored) =>
  stored.then(
    () => 'passes',
    (error) =>
      error.code === 'ERR_SCHEMA_MISMATCH' && error.message.includes(error.field ?? '')
        ? (error.field ?? 'refused')
        : error,
  );

/** What becomes of the last of these schemas, in a database that has a record. */
async function evolve(first, ...later) {
  const optionsOf = (each) => (typeof each === 'string' ? { value: valueOf(each) } : each);
  await env.write((txn) => txn.clear(raw));
  await store({ key: codec.bytes, value: codec.json });
  await store(optionsOf(first));
  await raw.put('k', '');
  for (const each of later.slice(0, -1)) await store(optionsOf(each));
  return outcome(store(optionsOf(later.at(-1))));
}

t.test('every pair of scalar types', async (t) => {
  const integers = ['int', 'uint', 'sint', 'fixed', 'sfixed'].flatMap((name) => [
    `${name}32`,
    `${name}64`,
  ]);
  const types = [...integers, 'float', 'double', 'bool', 'string', 'bytes', 'M'];
  const passing = [];
  for (const was of types) {
    for (const is of types.filter((each) => each !== was)) {
      const result = await evolve(`${was} a = 1;`, `${is} a = 1;`);
      if (result !== 'a') passing.push(`${was} ${is} ${result}`);
    }
  }
  t.strictSame(
    passing,
    ['int32 int64', 'uint32 int64', 'uint32 uint64', 'sint32 sint64', 'string bytes'].map(
      (pair) => `${pair} passes`,
    ),
  );
});

t.test('changes of fields', async (t) => {
  const G = 'google.protobuf';
  const closed = (values, label = 'optional') => `2 ${label} E e = 1; | enum E { ${values} }`;
  const opened = (values) => `E e = 1; | enum E { ${values} }`;
  const cases = [
    ['passes', 'int32 a = 1; bool b = 2;', 'int32 renamed = 1; string c = 3;'],
    ['b', 'int32 a = 1; int32 b = 2;', 'int32 a = 2; int32 b = 1;'],
    ['b', 'int32 b = 2;', 'int32 inserted = 2; int32 b = 3;'],
    ['passes', 'N n = 1; | message N { int32 a = 1; }', 'O n = 1; | message O { int64 b = 1; }'],
    [
      'n.unit_price',
      'repeated N n = 1; | message N { M m = 1; uint32 unit_price = 2; }',
      'repeated N n = 1; | message N { M m = 1; double unit_price = 2; }',
    ],
    [
      'm.m.a',
      'M m = 1; int32 a = 2;',
      'N m = 1; int32 a = 2; | message N { O m = 1; } message O { M m = 1; float a = 2; }',
    ],
    ['at', `${G}.Timestamp at = 1;`, `${G}.Duration at = 1;`],
    ['passes', `${G}.Int32Value a = 1;`, `${G}.Int64Value a = 1;`],
    ['a.value', `${G}.Int32Value a = 1;`, `${G}.DoubleValue a = 1;`],
    ['g', '2 optional group G = 1 { optional int32 a = 2; }', '2 optional M g = 1;'],

    [
      'passes',
      'string a = 1; M m = 2; optional int32 c = 3;',
      'repeated string a = 1; repeated M m = 2; repeated int64 c = 3;',
    ],
    ['passes', 'repeated int32 a = 1;', 'repeated int32 a = 1 [packed = false];'],
    ['a', 'int32 a = 1;', 'repeated int32 a = 1;'],
    ['a', 'repeated string a = 1;', 'string a = 1;'],
    ['passes', 'map<int32, string> a = 1;', 'map<int64, bytes> a = 1;'],
    ['a.key', 'map<int32, string> a = 1;', 'map<string, string> a = 1;'],
    ['a.value', 'map<string, uint32> a = 1;', 'map<string, double> a = 1;'],
    [
      'passes',
      'map<string, bool> a = 1;',
      'repeated N a = 1; | message N { string k = 1; bool v = 2; }',
    ],
    [
      'a',
      'repeated N a = 1; | message N { string k = 1; bool v = 2; }',
      'map<string, bool> a = 1;',
    ],

    ['passes', '2 required int32 a = 1; optional string b = 2;', 'int32 a = 1; string b = 2;'],
    ['passes', '2 optional int32 a = 1 [default = -5];', '2 optional int64 a = 1 [default = -5];'],
    ['a', '2 optional int32 a = 1 [default = 5];', '2 optional int32 a = 1;'],
    ['a', '2 optional string a = 1 [default = "x"];', '2 optional string a = 1 [default = "y"];'],
    ['a', 'int32 a = 1;', 'optional int32 a = 1;'],
    ['a', 'optional int32 a = 1;', 'int32 a = 1;'],

    ['passes', 'optional int32 a = 1;', 'oneof o { int32 a = 1; bool b = 2; }'],
    ['passes', 'oneof o { int32 a = 1; M b = 2; }', 'optional int32 a = 1; M b = 2;'],
    ['passes', 'oneof o { M a = 1; M b = 2; }', 'oneof renamed { M a = 1; M b = 2; M c = 3; }'],
    ['a', 'int32 a = 1;', 'oneof o { int32 a = 1; }'],
    ['a', 'M a = 1; M b = 2;', 'oneof o { M a = 1; M b = 2; }'],

    ['passes', opened('A = 0; B = 1; C = 2;'), opened('A = 0; RENAMED = 1; D = 3;')],
    ['passes', 'int32 e = 1;', opened('A = 0;'), 'int64 e = 1;'],
    ['e', opened('A = 0; B = 1; C = 2;'), opened('A = 0; C = 1;')],
    ['passes', closed('A = 0;'), closed('A = 0; B = 1;'), opened('A = 0;')],
    ['passes', closed('A = 0; B = 1;', 'repeated'), closed('A = 0;', 'repeated')],
    ['e', closed('A = 0; B = 1;'), closed('A = 0;')],
    ['e', closed('A = 0; B = 1;'), closed('B = 1; A = 0;')],
    ['e', opened('A = 0;'), closed('A = 0;')],
    [
      '[p.x]',
      '2 extensions 5 to 9; | extend M { optional int32 x = 5; }',
      '2 extensions 5 to 9; | extend M { optional float x = 5; }',
    ],

    ['c', 'uint32 a = 1;', '', 'bool b = 2;', 'double c = 1;'],
    ['passes', 'uint32 a = 1;', '', 'uint64 a = 1;'],
    ['passes', 'uint32 a = 1;', '', 'double a = 2;'],
    ['m.b', 'M m = 1; int32 a = 2;', 'M m = 1;', 'N m = 1; | message N { float b = 2; }'],
    [
      'n.a',
      'N n = 1; | message N { int32 a = 1; }',
      '',
      'N n = 1; | message N {}',
      'N n = 1; | message N { bool a = 1; }',
    ],
    ['a', 'M a = 1; M b = 2;', 'M a = 1;', 'oneof o { M a = 1; M b = 2; }'],
    ['passes', 'oneof o { M a = 1; M b = 2; }', 'M a = 1;', 'oneof o { M a = 1; M b = 2; }'],
  ];
  for (const [expected, ...schemas] of cases)
    t.equal(await evolve(...schemas), expected, schemas.join(' → '));
});

t.test('changes of codecs', async (t) => {
  const value = valueOf('string a = 31;');
  const compressed = { value: codec.compressed(value) };
  t.equal(await evolve({ value }, { value: codec.json }), 'refused');
  t.equal(await evolve({ value: codec.json }, { value }), 'refused');
  t.equal(await evolve({ value }, { value, key: codec.uint32 }), 'refused');
  t.equal(await evolve({ value }, { value, key: codec.text }), 'passes');
  t.equal(await evolve(compressed, { value }), 'refused');
  t.equal(await evolve({ value }, compressed), 'passes');
  await store({ value }, true);
  await raw.put('z', value.encode({ a: 'its tag starts with fa' }));
  t.equal(await outcome(store(compressed)), 'refused');

  const own = { encode: String, decode: String };
  const dictionary = Buffer.alloc(64);
  for (const options of [
    {},
    { value: own },
    { value, key: own },
    { value, key: codec.utf16 },
    { value: codec.compressed(value, { dictionary }) },
  ])
    await t.rejects(store(options, true), { code: 'ERR_UNSUPPORTED' });
  await t.rejects(store({ value }, 'yes'), { code: 'ERR_INVALID_OPTION' });
});

t.test('force, an empty database, and one with no schema yet', async (t) => {
  const next = { value: valueOf('double a = 1;') };
  t.equal(await evolve('uint32 a = 1; bool b = 2;', next), 'a');
  await store(next, true);
  t.equal(await outcome(store(next)), 'passes');
  const reusing = { value: valueOf('string a = 1; string c = 2;') };
  t.equal(await outcome(store({ value: valueOf('string c = 2;') })), 'c');
  await raw.delete('k');
  const put = raw.put('k', '');
  t.equal(await outcome(store(reusing)), 'a', 'it sees the writes that were queued before it');
  await put;
  await raw.delete('k');
  t.equal(await outcome(store(reusing)), 'passes');

  await env.database('json', { value: codec.json }).put('key', { a: 1 });
  for (const options of [next, { key: codec.uint32, value: codec.json }])
    t.equal(await outcome(env.database('json', options).storeSchema()), 'refused');
  t.equal(await outcome(env.database('json', { value: codec.json }).storeSchema()), 'passes');
});

t.test('the command line then needs no options', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const withAny = typeOf(
    'google.protobuf.Any any = 1; N in_cycle = 2; | message N { M m = 1; } message Held { bool b = 1; }',
  );
  const cases = [
    [
      { key: codec.uint64, value: message(CitySchema) },
      5n,
      { altName: 'Ulm' },
      'alt_name == "Ulm"',
      /^\{"key":"5","value":\{"id":0,.*"altName":"Ulm"/,
    ],
    [
      { key: codec.tuple, value: codec.compressed(codec.json, { threshold: 0 }) },
      ['a'],
      { a: 'x'.repeat(99) },
      'has(a)',
      /^\{"key":\["a"\],"value":\{"a":"x{99}"/,
    ],
    [
      { key: codec.bytes, value: message(withAny) },
      'k',
      { any: { type_url: '/p.Held', value: Buffer.of(8, 1) }, inCycle: {} },
      'has(in_cycle)',
      /^\{"key":"6b".*"b":true/,
    ],
    [
      {
        key: codec.uint32,
        integerKey: true,
        value: message(
          protobuf.Root.fromJSON(typeOf('sint32 a_b = 1;').root.toJSON()).lookupType('M'),
        ),
      },
      1,
      { aB: -1 },
      'aB < 0',
      /^\{"key":1,"value":\{"aB":-1\}/,
    ],
    [
      { value: message(withAny.root.lookupType('Duration')) },
      'k',
      { seconds: 1 },
      'seconds == 1',
      /"value":"1s"/,
    ],
  ];
  for (const [i, [options, key, value, where, expected]] of cases.entries()) {
    const db = env.database(`db${i}`, options);
    await db.put(key, value);
    await db.storeSchema();
    t.match(lmview(['query', env.path, '--db', db.name, '--where', where]), expected);
  }
});

t.test('both libraries describe a type alike, so neither writes after the other', async (t) => {
  for (const { libraries } of randomSchemas(randomSource(), 9)) {
    await store({ value: message(libraries[1]) }, true);
    const { lastTxnId } = env.info();
    for (const type of libraries) await store({ value: message(type) });
    t.equal(env.info().lastTxnId, lastTxnId);
  }
});

t.test('after import', async (t) => {
  const path = join(tempFolder(), 'data');
  const protoOf = (fields) => [
    '--proto',
    join(
      folderWith({ 'a.proto': `syntax = "proto3"; package p; message M { ${fields} }` }),
      'a.proto',
    ),
  ];
  const fields = 'uint32 town_id = 1; string name = 2;';
  t.equal(
    lmview(['import', path, ...protoOf(fields), '--key', 'town_id'], 'town_id,name\n1,Ulm\n'),
    '',
  );
  const storeAs = async (source, options) => {
    const env = open(path, options);
    const db = env.database(null, { key: codec.uint32, value: valueOf(source) });
    return outcome(db.storeSchema()).finally(() => env.close());
  };
  t.equal(await storeAs(fields, { readOnly: true }), 'passes');
  t.equal(await storeAs('double town_id = 1;', { readOnly: true }), 'town_id');
  t.equal((await storeAs('uint32 id = 1;', { readOnly: true })).code, 'ERR_READ_ONLY');

  t.equal(await storeAs('uint32 id = 1;'), 'passes');
  t.match(lmview(['schema', path]), /^\/\/ Keys: uint32, from id\n/, 'the key follows its field');
  t.equal(lmview(['import', path], 'id\n2\n'), '');
  t.equal(await storeAs('uint32 id = 1; bool b = 2;'), 'b', 'import keeps the history');
  t.equal(await storeAs('bool c = 3;'), 'passes');
  t.match(lmview(['schema', path]), /^\/\/ Keys: uint32\n/);
  t.equal(lmview(['schema', path, ...protoOf('bool d = 4;')]), '');
  t.equal(await storeAs('float c = 3;'), 'c', 'schema adds to the history');
});

t.test('importing lmview loads no descriptor parser', async (t) => {
  const script = `require('lmview'); require('lmview/protobuf');
    console.log(Object.keys(require.cache).filter((file) => /dist.(vendor|stored-schema)/.test(file)));`;
  t.equal(run(process.execPath, ['-e', script], { cwd: ROOT }).stdout, '[]\n');
});
