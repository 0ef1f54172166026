// No row is dropped, and no value is changed, without a word.
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { codec } from 'lmview';
import t from 'tap';
import { Dates } from '../../dist/cli/dates.js';
import { TableParser } from '../../dist/cli/import/table/parser.js';
import { jsonTextOf } from '../../dist/cli/import/values/datum.js';
import { datumOfJson } from '../../dist/cli/import/values/parse-json.js';
import { loaded, Target } from '../support/imports.mjs';
import { seeded, tempEnv } from '../support/index.mjs';
import { folderWith } from '../support/towns.mjs';

const PROTO = join(
  folderWith({
    'm.proto': `syntax = "proto3"; import "google/protobuf/timestamp.proto";
      message M {
        optional uint32 id = 1; optional double price = 2; optional double lat = 3; optional string word = 4;
        optional string type = 5; optional int64 big = 6; google.protobuf.Timestamp seen = 7; M at = 8;
        oneof pay { string card = 9; int32 cash = 10; }
      }`,
  }),
  'm.proto',
);
const typed = (input, flags = '') =>
  loaded(input, ['--proto', PROTO, ...flags.split(' ').filter(Boolean)]);

t.test('each column has its own decimal mark', async (t) => {
  const table = 'id;price;lat\n1;2,50;48.137\n2;3,10;52.520';
  for (const load of [typed, loaded]) {
    t.match(load(table).said, /column "lat", 48.137 is read as 48137.*--decimal lat=point/);
    t.match(load(table, '--decimal lat=point'), {
      said: /^$/,
      values: [{ price: 2.5, lat: 48.137 }, { lat: 52.52 }],
    });
  }
  t.match(typed('price;lat\n2,50;48.137\n1;9.5').values, [
    { price: 2.5, lat: 48.137 },
    { lat: 9.5 },
  ]);
});

t.test('a row that resembles the header', async (t) => {
  for (const load of [typed, loaded])
    t.equal(load('word,type\ncat,noun\nWord,Type\nrun,verb').values.length, 3);
  t.equal(loaded('€,%\n$,#').values.length, 1);
  t.match(typed('id,word\n1,a\nID,Word\nid,word\n2,b'), {
    said: /Line 3 repeats the header/,
    values: { length: 2 },
  });
});

t.test('quotes', async (t) => {
  const word = (cell, flags) => typed(`id,word\n1,${cell}\n`, flags);
  t.match(word('"say \\"hi\\""'), { status: 1, said: /line 2, column 2: .*--quote backslash/ });
  t.equal(word('"say \\"hi\\" \\\\"', '--quote backslash').values[0].word, 'say "hi" \\');
  t.equal(word('"""Hi"" she said\nand left"').values[0].word, '"Hi" she said\nand left');
  t.equal(word('"C:\\"').values[0].word, 'C:\\');
  t.match(word('"Weird Al" Y'), { said: /stored as text/, values: [{ word: '"Weird Al" Y' }] });
});

t.test('the parser agrees with csv-parse, wherever a chunk ends', async (t) => {
  const cell = fc.string({ unit: fc.constantFrom(...'a ,"\n\r\\é|'), maxLength: 5 });
  const table = fc.array(fc.array(cell, { minLength: 2, maxLength: 4 }), { maxLength: 5 });
  const settings = [
    fc.constantFrom(',', '||'),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.integer({ min: 1, max: 9 }),
  ];
  fc.assert(
    fc.property(table, ...settings, (rows, delimiter, end, size) => {
      const quoted = (each) => (/[",|\r\n]/.test(each) ? `"${each.replaceAll('"', '""')}"` : each);
      const text = rows.map((cells) => cells.map(quoted).join(delimiter)).join(end);
      const parser = new TableParser({ delimiter, quoting: undefined, trims: false });
      const read = [];
      for (let at = 0; at < text.length; at += size)
        read.push(...parser.rows(text.slice(at, at + size), false));
      read.push(...parser.rows('', true));
      const theirs = parse(text, { delimiter, relax_column_count: true, record_delimiter: end });
      return (
        JSON.stringify([read.map(({ cells }) => cells), rows]) === JSON.stringify([theirs, theirs])
      );
    }),
    seeded(500),
  );
  t.pass();
});

t.test('JSON and dates read as JS reads them', async (t) => {
  const dates = new Dates({});
  const date = fc.date({
    min: new Date('0001-01-01'),
    max: new Date('9999-12-31'),
    noInvalidDate: true,
  });
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'binary' }), date, (value, time) => {
      const { seconds, nanos } = dates.read(time.toISOString());
      const text = jsonTextOf(datumOfJson(JSON.stringify(value, null, 1)));
      return text === JSON.stringify(value) && seconds * 1000 + nanos / 1e6 === time.getTime();
    }),
    seeded(500),
  );
  for (const text of ['2023-02-29', '1900-02-29', '2024-04-31', '2024-01-01 24:00', '0000-01-01'])
    t.throws(() => dates.read(text), /no date/);
});

t.test('JSON that is no whole number, and times as tables spell them', async (t) => {
  for (const value of ['" "', '"0x10"', '1.0000000000000000001', '"9223372036854775808"', 'true'])
    t.match(typed(`{"big":${value}}`), { status: 1, said: /column 2: big: / }, value);
  t.match(typed('{"price":"0x10"}'), { status: 1, said: /not a number/ });
  t.strictSame(typed('{"big":"1e3","seen":"2024-01-31 13:45:00+0100"}').values, [
    { big: '1000', seen: '2024-01-31T12:45:00Z' },
  ]);
  t.match(typed('{"big":1,"big":2}').said, /"big" twice/);
});

t.test('our own CSV has a way back', async (t) => {
  const rows = ['=1+1', "'=1+1", "'tis", '-x', ' @a'].map((word) => ({ word }));
  const csv = typed(JSON.stringify(rows)).target.run(
    'query',
    '--format csv --select key,word',
  ).stdout;
  t.match(typed(csv, '--key-format uint32').said, /Line 2 .*--guarded/);
  t.strictSame(typed(csv, '--key-format uint32 --guarded').values, rows);
});

t.test('keys whose format is not stored', async (t) => {
  const target = new Target();
  await tempEnv(t, {}, target.path)
    .database('rows', { key: codec.uint32, value: codec.json })
    .put(7, {});
  for (const [command, flags] of [
    ['query', '--count --lt 5'],
    ['query', '--format csv'],
    ['scan', '--lt 5'],
  ])
    t.match(target.run(command, flags).stderr, /--key-format, such as uint32/);
  t.match(target.run('query', '--count --lt 5 --key-format uint32'), {
    stdout: '0\n',
    stderr: /^$/,
  });
});

t.test('a unique violation names the index, the value and the keys', async (t) => {
  const { target } = typed('id,word\n1,cat', '--key id');
  target.run('index create byWord', '--fields word --unique');
  t.match(
    target.load('id,word\n2,dog\n3,cat').said,
    /input, line 3: The unique index "byWord" refuses key 3: key 1 already has word "cat"/,
  );
});

t.test('--merge changes only what a row gives', async (t) => {
  const first =
    '{"id":1,"word":"a","price":5,"at":{"lat":1,"price":2},"card":"x"}\n{"id":2,"word":"b"}';
  const { target } = typed(first, '--key id');
  target.load('id,price,word,at.lat,cash\n1,0,,3,7\n3,1,c,,', '--merge');
  target.load(
    '{"id":1,"at":{}}\n{"id":2,"word":null,"seen":"2024-01-31","at":{"at":{}}}',
    '--merge',
  );
  t.strictSame(target.values(), [
    { id: 1, price: 0, word: 'a', at: { price: 2, lat: 3 }, cash: 7 },
    { id: 2, seen: '2024-01-31T00:00:00Z', at: { at: {} } },
    { id: 3, price: 1, word: 'c' },
  ]);
  t.match(
    target.load(Buffer.of(4, 8, 3, 0x78, 7), '--merge --format protobuf').said,
    /leaves out extensions/,
  );
  t.match(typed('word\na', '--merge'), { status: 1, said: /--merge.*--key/ });

  const json = loaded(
    '{"id":1,"n":9007199254740993,"at":{"a":1.10,"b":2},"c":[1]}',
    '--as json --key id --compressed',
  ).target;
  json.load('{"id":1,"at":{"b":null,"z":3},"c":[2]}', '--merge');
  t.equal(
    json.run('get', '1').stdout,
    '{"id":1,"n":9007199254740993,"at":{"a":1.10,"z":3},"c":[2]}\n',
  );
});

t.test('length-delimited Protobuf keeps its bytes', async (t) => {
  // The second has field 15, which the schema lacks.
  const file = Buffer.from('02 0801 04 0802 7807 00'.replaceAll(' ', ''), 'hex');
  const { target } = typed(file);
  t.equal(
    target.run('scan', '--format hex').stdout,
    '00000001\t0801\n00000002\t08027807\n00000003\t\n',
  );
  t.match(target.load(file.subarray(0, 6)), { status: 1, said: /row 2: The file ends within/ });
  t.match(target.load(Buffer.of(2, 8, 1, 2, 8, 0x80)), { status: 1, said: /row 2: / });
  t.match(loaded(file, '--format protobuf'), { status: 2, said: /--proto/ });
  t.equal(target.values().length, 3);
});
