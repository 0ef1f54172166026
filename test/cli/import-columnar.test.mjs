// Parquet that DuckDB has written, and Arrow that apache-arrow has.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import * as arrow from 'apache-arrow';
import t from 'tap';
import { decompressLz4Frame } from '../../dist/cli/import/columnar/lz4.js';
import { fieldsIn, loaded, Target } from '../support/imports.mjs';
import { hex, tempFolder } from '../support/index.mjs';

const duckdb = await (await DuckDBInstance.create()).connect();

async function parquetOf(select, settings = '') {
  const file = join(tempFolder(), 'a.parquet');
  await duckdb.run(`COPY (${select}) TO '${file}' (FORMAT parquet ${settings})`);
  return readFileSync(file);
}

t.test('Parquet keeps its types and its digits', async (t) => {
  const columns = [
    ['1::tinyint', 'int32', 1],
    ['9007199254740993', 'int64', '9007199254740993'],
    ['18446744073709551615::ubigint', 'uint64', '18446744073709551615'],
    ['4294967295::uinteger', 'uint32', 4294967295],
    ['0.5::float', 'float', 0.5],
    ["'nan'::double", 'double', 'NaN'],
    ['-0.05::decimal(18,3)', 'double', -0.05],
    ['-12345678901234567890.123::decimal(38,3)', 'string', '-12345678901234567890.123'],
    ["chr(65279) || 'é'", 'string', '\ufeffé'],
    ["'\\xFF'::blob", 'bytes', '/w=='],
    ['false', 'bool', false],
    ["date '1969-12-31'", 'Timestamp', '1969-12-31T00:00:00Z'],
    ["timestamp_ns '2024-01-31 13:45:00.123456789'", 'Timestamp', '2024-01-31T13:45:00.123456789Z'],
    ["timestamp '1969-12-31 23:59:59.000001'", 'Timestamp', '1969-12-31T23:59:59.000001Z'],
    ["time '13:45:00.5'", 'string', '13:45:00.5'],
    ["interval '1 month 2 days 3 seconds'", 'string', 'P1M2DT3S'],
    [
      "uuid '00112233-4455-6677-8899-aabbccddeeff'",
      'string',
      '00112233-4455-6677-8899-aabbccddeeff',
    ],
    ["map {7: 'a'}", 'map<int32, string>', { 7: 'a' }],
    ["map {'__proto__': 1}", 'map<string, int32>', JSON.parse('{"__proto__":1}')],
    ["['a', 'b']", 'repeated string', ['a', 'b']],
  ];
  const select = columns.map(([value], i) => `${value} c${i}`);
  const file = await parquetOf(`SELECT ${select} UNION ALL SELECT ${columns.map(() => 'NULL')}`);
  const { proto, values } = loaded(file);
  t.equal(fieldsIn(proto), columns.map(([, type], i) => `${type} c${i}`).join(', '));
  t.equal(
    JSON.stringify(values),
    JSON.stringify([
      Object.fromEntries(columns.map(([, , value], i) => [`c${i}`, value])),
      { c17: {}, c18: {}, c19: [] },
    ]),
  );
});

t.test('what no list of Protobuf holds is wrapped', async (t) => {
  const file = await parquetOf(
    `SELECT [1, NULL] holes, [[1], []] nested, [{'a b': 1}] stops, {'at': {'n': NULL::int}} s`,
  );
  t.strictSame(loaded(file).values, [
    {
      holes: [{ value: 1 }, {}],
      nested: [{ value: [1] }, { value: [] }],
      stops: [{ 'a b': 1 }],
      s: { at: {} },
    },
  ]);
  t.strictSame(loaded(gzipSync(file), '--as json').values, [
    { holes: [1, null], nested: [[1], []], stops: [{ 'a b': 1 }], s: { at: {} } },
  ]);
});

t.test('a member or a key that is called value is no wrapper', async (t) => {
  const file = await parquetOf(
    `SELECT [{'value': 1}, NULL] structs, [map {'value': 1}] maps, {'value': NULL::struct(a int)} s`,
  );
  t.strictSame(loaded(file).values, [
    { structs: [{ value: { value: 1 } }, {}], maps: [{ value: { value: 1 } }], s: {} },
  ]);
});

t.test('Parquet whose columns share a name is refused', async (t) => {
  const file = await parquetOf('SELECT 1 alpha, 2 gamma');
  const twice = Buffer.from(file.toString('latin1').replaceAll('gamma', 'alpha'), 'latin1');
  t.match(loaded(twice), { status: 1, said: /Two columns are named "alpha"/ });
  t.match(loaded(await parquetOf(`SELECT {'a.b': 1, 'a': {'b': 2}} s`)).said, /named "s.a.b"/);
});

const MANY = "SELECT i::int id, 'row ' || (i % 7) word FROM range(5000) t(i)";
const totals = (target) =>
  target.run('query', '--sum id --count-distinct word --format csv').stdout.split('\n')[1];

t.test('each compression, in several row groups', async (t) => {
  for (const codec of ['snappy', 'gzip', 'zstd', 'brotli', 'lz4_raw']) {
    const file = await parquetOf(
      MANY,
      `, COMPRESSION ${codec}, ROW_GROUP_SIZE 2048, PARQUET_VERSION ${codec === 'zstd' ? 'V2' : 'V1'}`,
    );
    t.equal(totals(loaded(file, '--key id').target), '5000,12497500,7', codec);
  }
});

function arrowTable() {
  const { Field, vectorFromArray: vector } = arrow;
  const item = (type) => new Field('item', type, true);
  const entries = new arrow.Struct([
    new Field('key', new arrow.Utf8()),
    new Field('value', new arrow.Int32(), true),
  ]);
  const raw = (type, data) => arrow.makeVector(arrow.makeData({ type, length: 2, data }));
  return new arrow.Table({
    n: vector([9007199254740993n, null], new arrow.Int64()),
    word: vector(['é', null], new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8())),
    large: vector(['a', ''], new arrow.LargeUtf8()),
    ok: vector([true, false], new arrow.Bool()),
    at: raw(new arrow.TimestampNanosecond(), BigInt64Array.of(1706708700123456789n, -1n)),
    day: raw(new arrow.DateDay(), Int32Array.of(1, -1)),
    took: raw(new arrow.DurationMillisecond(), BigInt64Array.of(1500n, 0n)),
    price: raw(new arrow.Decimal(2, 9, 128), Uint32Array.of(250, 0, 0, 0, -5, -1, -1, -1)),
    tags: vector([['a', 'b'], null], new arrow.List(item(new arrow.Utf8()))),
    pair: vector(
      [
        [1, 2],
        [3, 4],
      ],
      new arrow.FixedSizeList(2, item(new arrow.Int32())),
    ),
    ranks: vector([new Map([['a', 1]]), new Map()], new arrow.Map_(new Field('entries', entries))),
    place: vector(
      [{ lat: 1.5 }, null],
      new arrow.Struct([new Field('lat', new arrow.Float64(), true)]),
    ),
  });
}

t.test('Arrow, as a file and as a stream', async (t) => {
  for (const kind of ['file', 'stream'])
    t.strictSame(
      loaded(arrow.tableToIPC(arrowTable(), kind)).values,
      [
        {
          n: '9007199254740993',
          word: 'é',
          large: 'a',
          ok: true,
          at: '2024-01-31T13:45:00.123456789Z',
          day: '1970-01-02T00:00:00Z',
          took: '1.500s',
          price: 2.5,
          tags: ['a', 'b'],
          pair: [1, 2],
          ranks: { a: 1 },
          place: { lat: 1.5 },
        },
        {
          large: '',
          ok: false,
          at: '1969-12-31T23:59:59.999999999Z',
          day: '1969-12-31T00:00:00Z',
          took: '0s',
          price: -0.05,
          tags: [],
          pair: [3, 4],
          ranks: {},
        },
      ],
      kind,
    );
});

t.test('Arrow in more batches than are read at once', async (t) => {
  const length = 60_000;
  const table = new arrow.Table({
    id: arrow.makeVector(Int32Array.from({ length }, (_, i) => i)),
    word: arrow.vectorFromArray(Array.from({ length }, (_, i) => `row ${i % 7}`)),
    pad: arrow.vectorFromArray(new Array(length).fill('x'.repeat(40)), new arrow.Utf8()),
  });
  const batches = Array.from(
    { length: 12 },
    (_, i) => table.slice(i * 5000, (i + 1) * 5000).batches,
  ).flat();
  for (const kind of ['file', 'stream'])
    t.equal(
      totals(loaded(arrow.tableToIPC(new arrow.Table(batches), kind)).target),
      '60000,1799970000,7',
      kind,
    );
});

t.test('an LZ4 block may refer to the one before it', async (t) => {
  const frame = hex('04224d18 40 40 c0  04000080 61626364  06000000 01 0400 20 7879  00000000');
  t.equal(Buffer.from(decompressLz4Frame(frame, 11)).toString(), 'abcdabcdaxy');
  t.throws(() => decompressLz4Frame(frame, 12), /malformed/);
});

t.test('a cut or damaged file changes nothing', async (t) => {
  const parquet = await parquetOf(MANY, ', ROW_GROUP_SIZE 2048');
  const [file, stream] = ['file', 'stream'].map((kind) =>
    arrow.tableToIPC(arrow.tableFromArrays({ id: Int32Array.of(1, 2) }), kind),
  );
  const target = new Target();
  target.load(parquet);
  const before = readFileSync(join(target.path, 'data.mdb'));
  const cases = {
    'cut Parquet': parquet.subarray(0, -100),
    'zeros in a later row group': Buffer.from(parquet).fill(
      0,
      parquet.length >> 1,
      parquet.length - 2000,
    ),
    'a wrong size in metadata': Buffer.from(stream).fill(0x7f, 40, 64),
    'a cut Arrow file': file.subarray(0, -20),
    'a stream that is cut within a batch': stream.subarray(0, -12),
    'a stream that is cut after a batch': stream.subarray(0, -8),
  };
  for (const [name, input] of Object.entries(cases))
    t.match(target.load(input), { status: 1, said: /cut or damaged.*Nothing was imported/ }, name);
  t.match(
    target.load(await parquetOf('SELECT 3000000000 id')).said,
    /row 1, column 1 \(id\): 3000000000 is out of range/,
  );
  t.ok(before.equals(readFileSync(join(target.path, 'data.mdb'))));
});
