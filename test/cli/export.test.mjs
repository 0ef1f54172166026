// query --format parquet, arrow and protobuf.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toJson } from '@bufbuild/protobuf';
import { sizeDelimitedPeek } from '@bufbuild/protobuf/wire';
import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { duckRows, rowsOfArrow, typesOfArrow } from '../support/exports.mjs';
import { cli, ROOT, run, tempFolder } from '../support/index.mjs';
import { loadSchemas } from '../support/random-schemas.mjs';
import { lmview, SCHEMA } from '../support/towns.mjs';

const path = join(tempFolder(), 'data');
const lines = (rows) => rows.map((row) => JSON.stringify(row)).join('\n');
const TOWNS = [
  {
    id: 1,
    townName: 'Ulm',
    population: '-5',
    counted: '1969-12-31T23:59:59.500Z',
    kind: 'KIND_CITY',
  },
  { id: 2, at: { lat: 1.5 }, tags: ['a', 'b'], ranks: { x: 1 }, stops: [{ lon: 2 }], height: 0 },
];
const importTowns = (db, rows, ...flags) =>
  lmview(['import', path, '--db', db, ...SCHEMA, '--key', 'id', ...flags], lines(rows));
importTowns('towns', TOWNS);

function output(db, format, ...flags) {
  const args = ['query', path, '--db', db, '--format', format, ...flags];
  const { status, stdout, stderr } = cli(args, { encoding: 'buffer' });
  assert.equal(status, 0, String(stderr));
  return stdout;
}

const failure = (db, format, ...flags) =>
  lmview(['query', path, '--db', db, '--format', format, ...flags]);

function parquetFile(db, ...flags) {
  const file = join(tempFolder(), 'rows.parquet');
  writeFileSync(file, output(db, 'parquet', ...flags));
  return `'${file}'`;
}

/** What apache-arrow reads from the one format, once DuckDB has read the same from the other. */
async function rowsOf(db, ...flags) {
  const rows = rowsOfArrow(output(db, 'arrow', ...flags));
  assert.deepEqual(await duckRows(`FROM ${parquetFile(db, ...flags)}`), rows);
  return rows;
}

function split(bytes) {
  if (bytes.length === 0) return [];
  const { size, offset } = sizeDelimitedPeek(bytes);
  return [bytes.subarray(offset, offset + size), ...split(bytes.subarray(offset + size))];
}

/** As ProtoJSON, by the .proto file that the command gives and buf compiles. */
function messagesOf(db, ...flags) {
  const text = String(output(db, 'proto', ...flags));
  const [type] = loadSchemas([{ name: 'lmview', text, description: { name: 'Row' } }])[0].libraries;
  const { decode, toOwned } = message(type);
  return split(output(db, 'protobuf', ...flags)).map((each) => toJson(type, toOwned(decode(each))));
}

async function withDatabase(name, options, work) {
  const env = open(path);
  await work(env.database(name, options));
  await env.close();
}

t.test('records', async (t) => {
  const [first, second] = await rowsOf('towns');
  t.has(first, { key: 1, town_name: 'Ulm', at: null, counted: -500_000_000n, kind: 'KIND_CITY' });
  t.has(second, { at: { lat: 1.5, lon: 0 }, tags: ['a', 'b'], ranks: new Map([['x', 1]]) });
  t.equal(Object.keys(first)[0], 'key');
  t.strictSame(await rowsOf('towns', '--select', 'at.lat,key', '--order-by', 'id:desc'), [
    { 'at.lat': 1.5, key: 2 },
    { 'at.lat': null, key: 1 },
  ]);
  t.strictSame(await rowsOf('towns', '--unnest', 'tags', '--select', 'tags'), [
    { tags: 'a' },
    { tags: 'b' },
  ]);
  t.strictSame(await rowsOf('towns', '--where', 'id > 2'), []);
});

t.test('totals have the columns of CSV', async (t) => {
  const flags = ['--group-by', 'town_name', '--sum', 'population', '--percentile', 'at.lat:50'];
  const rows = await rowsOf('towns', ...flags, '--limit', '5', '--reverse');
  t.strictSame(rows[0], { town_name: 'Ulm', count: 1n, sum_population: -5n, 'p50_at.lat': null });
  t.equal(Object.keys(rows[0]).join(), String(output('towns', 'csv', ...flags)).split('\n')[0]);
  t.strictSame(await rowsOf('towns', '--count'), [{ count: 2n }]);
  t.strictSame(messagesOf('towns', ...flags), [
    { town_name: '', count: '1', sum_population: '0', 'p50_at.lat': 1.5 },
    { town_name: 'Ulm', count: '1', sum_population: '-5' },
  ]);
});

t.test('whole messages are their stored bytes, and others have a .proto file', async (t) => {
  const long = [{ id: 1, townName: 'x'.repeat(5000) }];
  importTowns('packed', long, '--compressed');
  t.equal(split(output('packed', 'protobuf'))[0].length, 5005);
  await withDatabase('towns', { key: codec.bytes }, async (db) => {
    const { entries } = await db.find({ reverse: true });
    t.strictSame(
      split(output('towns', 'protobuf', '--order-by', 'id:desc')),
      entries.map(({ value }) => value),
    );
  });
  t.match(failure('towns', 'proto'), /^exit 2: .* as geo.Town/);
  const select = ['--select', 'key,counted,at,tags,ranks,stops,height,next'];
  t.strictSame(messagesOf('towns', ...select, '--compute', 'next=id + 1'), [
    { key: 1, counted: TOWNS[0].counted, next: '2' },
    {
      key: 2,
      at: { lat: 1.5, lon: 0 },
      tags: ['a', 'b'],
      ranks: { x: 1 },
      stops: [{ lat: 0, lon: 2 }],
      height: 0,
      next: '3',
    },
  ]);
});

t.test('times are in nanoseconds only if they must be', async (t) => {
  importTowns('fine', [{ id: 1, counted: '2024-01-01T00:00:00.000000001Z' }]);
  const select = ['--select', 'counted'];
  t.strictSame(typesOfArrow(output('fine', 'arrow', ...select)), [
    'counted: Timestamp<NANOSECOND, UTC>',
  ]);
  t.match(await duckRows(`FROM parquet_metadata(${parquetFile('fine', ...select)})`), [
    { type: 'INT64' },
  ]);
  t.strictSame(messagesOf('fine', ...select), [{ counted: '2024-01-01T00:00:00.000000001Z' }]);
  importTowns('fine', [{ id: 2, counted: '0001-01-01T00:00:00Z' }]);
  t.match(failure('fine', 'parquet'), /^exit 1: lmview: Key 2 of .*'counted' that fits no unit/);
  t.equal((await rowsOf('fine', '--select', 'counted.seconds,counted.nanos')).length, 2);
});

t.test('JSON records', async (t) => {
  const records = [
    { key: 'own', 'a b': [[1], []], a_b: { c: 1 }, mixed: 1 },
    { '1"\n': 'é', mixed: 'one', a_b: {} },
  ];
  await withDatabase('json', { value: codec.json }, (db) =>
    db.putMany(records.map((record, i) => [`k${i}`, record])),
  );
  t.strictSame(await rowsOf('json'), [
    { _key: 'k0', key: 'own', 'a b': [[1n], []], a_b: { c: 1n }, mixed: '1', '1"\n': null },
    { _key: 'k1', key: null, 'a b': null, a_b: { c: null }, mixed: '"one"', '1"\n': 'é' },
  ]);
  t.match(await duckRows(`SELECT typeof(mixed) AS type FROM ${parquetFile('json')}`), [
    { type: 'JSON' },
  ]);
  t.strictSame(messagesOf('json', '--limit', '1'), [
    { _key: 'k0', key: 'own', 'a b': [{ items: ['1'] }, {}], a_b: { c: '1' }, mixed: '1' },
  ]);
  t.match(String(output('json', 'csv')), /^_key,key,/);
  t.match(String(output('json', 'csv', '--select', 'key,_key')), /^key,_key\nown,k0\n/);
  await withDatabase('json', { value: codec.json }, (db) => db.put('k2', { list: [null] }));
  t.match(failure('json', 'protobuf'), /^exit 1: .*"list" has a null/);
});

t.test('a record that cannot be read is named by its key as typed', async (t) => {
  await withDatabase('broken', { key: codec.uint32, value: codec.string }, (db) =>
    db.putMany([
      [1, '{"a":1}'],
      [200, '{"a":'],
    ]),
  );
  const uint32 = ['--key-format', 'uint32'];
  const queries = [
    [],
    ['--sum', 'a'],
    ['--order-by', 'a'],
    ['--compute', 'b=a + 1'],
    ['--offset', '1'],
  ];
  for (const flags of queries)
    t.match(
      failure('broken', 'csv', ...uint32, ...flags),
      /^exit 1: .* Its key is 200\./s,
      flags.join(),
    );
  t.match(failure('broken', 'arrow', ...uint32), /^exit 1: .* Its key is 200\./);
  await withDatabase('broken', { key: codec.uint32, value: codec.string }, (db) =>
    db.put(200, '{}'),
  );
  t.match(failure('broken', 'arrow'), /^exit 1: .*{"hex":"000000c8"}.* Pass the --key-format/s);
});

t.test("statistics hide no row from DuckDB's filters", async (t) => {
  importTowns('odd', [
    { id: 1, at: { lat: 1 } },
    { id: 4e9, at: { lat: 'NaN' } },
  ]);
  const file = parquetFile('odd', '--select', 'id,at.lat');
  for (const condition of ['id > 3e9', '"at.lat" > 5'])
    t.strictSame(await duckRows(`SELECT id FROM ${file} WHERE ${condition}`), [{ id: 4e9 }]);
});

t.test('many row groups', async (t) => {
  await withDatabase('many', { key: codec.uint32, value: codec.json }, async (db) => {
    await db.putMany(Array.from({ length: 140_000 }, (_, n) => [n, { n, text: `t${n % 9}` }]));
    await db.storeSchema();
  });
  const file = parquetFile('many');
  t.strictSame(
    await duckRows(`SELECT count(*) AS rows, (SELECT num_row_groups FROM parquet_file_metadata(${file})) AS groups
      FROM ${file} WHERE key = n AND text = 't' || n % 9`),
    [{ rows: 140_000n, groups: 2n }],
  );
});

t.test('a terminal gets no binary, and other formats load no writer', async (t) => {
  const runAfter = (prelude, format) => {
    const script = join(tempFolder(), 'prelude.cjs');
    writeFileSync(script, prelude);
    const main = join(ROOT, 'dist/cli/main.js');
    return run(process.execPath, [
      '-r',
      script,
      main,
      'query',
      path,
      '--db',
      'towns',
      '--format',
      format,
    ]);
  };
  for (const format of ['arrow', 'parquet', 'protobuf'])
    t.match(runAfter('process.stdout.isTTY = true', format), {
      status: 2,
      stdout: /^$/,
      stderr: /is binary/,
    });
  const listLoaded = `process.on('exit', () => console.error(Object.keys(require.cache).join()))`;
  t.notMatch(runAfter(listLoaded, 'csv').stderr, /-writer\.js/);
  t.match(runAfter(listLoaded, 'parquet').stderr, /parquet-writer\.js/);
});
