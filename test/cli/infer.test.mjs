// Imports with no schema and no key.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { codec } from 'lmview';
import t from 'tap';
import { fieldsIn, loaded, Target } from '../support/imports.mjs';
import { ROOT, run, tempEnv } from '../support/index.mjs';
import { folderWith } from '../support/towns.mjs';

const dataset = (name) => join(ROOT, 'node_modules/vega-datasets/data', name);

const TABLE = `zip,Town Name,people,area,seen,capital,note
00501,"Ulm, Donau",126949,118.7,2024-01-31,false,
10115,Berlin,,891.25,2023-12-01T13:45:00Z,true,7
A-1,Wien,0,,,,seven
`;
const ROWS = [
  {
    zip: '00501',
    'Town Name': 'Ulm, Donau',
    people: 126949,
    area: 118.7,
    seen: '2024-01-31T00:00:00Z',
    capital: false,
  },
  {
    zip: '10115',
    'Town Name': 'Berlin',
    area: 891.25,
    seen: '2023-12-01T13:45:00Z',
    capital: true,
    note: '7',
  },
  { zip: 'A-1', 'Town Name': 'Wien', people: 0, note: 'seven' },
];

t.test('a table loses nothing', async (t) => {
  const { proto, target } = loaded(TABLE);
  t.equal(
    fieldsIn(proto),
    'string zip, string town_name, int32 people, double area, Timestamp seen, bool capital, string note',
  );
  t.equal(
    JSON.stringify(target.entries()),
    JSON.stringify(ROWS.map((value, i) => ({ key: i + 1, value }))),
  );
  t.equal(target.run('schema', '--format proto').stdout, proto);
  t.match(
    target.load(TABLE),
    { status: 0, proto: /^$/ },
    'the stored schema serves the next import',
  );
  t.strictSame(
    target.entries('--gte 4'),
    ROWS.map((value, i) => ({ key: i + 4, value })),
  );
});

t.test('as people save it, it gives the same', async (t) => {
  const forms = {
    continental: `sep=;\r\nTowns, 2024;;;;;;\r\n\r\nzip;Town Name;people;area;seen;capital;note;\r\n;;;;;;;\r\n00501;Ulm, Donau;126.949;118,7;31.01.2024;FALSCH;;\r\n10115;Berlin;;891,25;1.12.2023 14:45 +01:00;WAHR;7;\r\nA-1;Wien;0;;;;seven;`,
    american: `All towns\nzip\tTown Name\tpeople\tarea\tseen\tcapital\tnote\n00501\tUlm, Donau\t126,949\t118.70\t1/31/2024\tFALSE\t\n10115\tBerlin\tN/A\t891.25\t12/1/2023 1:45 PM\tTRUE\t7\nA-1\tWien\t0\t\t\t\tseven\n`,
    'gzipped UTF-16': gzipSync(Buffer.from(`\ufeff${TABLE}`, 'utf16le')),
    JSON: JSON.stringify(
      ROWS.map((row) => ({
        ...ROWS[1],
        area: null,
        seen: null,
        capital: null,
        note: null,
        ...row,
      })),
    ).replace('"7"', '7'),
  };
  for (const [name, input] of Object.entries(forms)) t.strictSame(loaded(input).values, ROWS, name);
  t.match(
    loaded(forms.american).said,
    /header is in line 2[^]*126,949 is read as 126949[^]*"N\/A" counts as empty/,
  );
});

t.test('what stays in doubt is named', async (t) => {
  const cases = [
    ['day\n01/02/2024', 1, /line 2, column 1 \(day\).*--date-order/],
    ['a;lat\n1;48.137', 1, /line 2, column 2 \(lat\).*--decimal lat=point/],
    ['day\n1/31/24', 0, /"day" is stored as text.*no century/],
    ['1,Ulm\n2,Wien', 0, /Line 1 is read as the header.*--columns/],
    ['a,b\n', 1, /no rows/],
    ['a,n\nx,#DIV/0!\ny,$2\nz,3', 0, /"n" is stored as text. "#DIV\/0!" is not a plain number/],
    ['# rows\n{"a":1,"b":2}\n{"a":3,"b":4}', 1, /line 2: This looks like JSON/],
    [Buffer.from([9, 8, 1, 0x12, 1, 65]), 1, /not a table.*--proto/],
    ['{"a":[[1,9007199254740993]]}', 1, /a double would change.*--as json/],
  ];
  for (const [input, status, said] of cases) t.match(loaded(input), { status, said });
});

t.test('a row far down widens the type', async (t) => {
  const late = {
    a: '3000000000',
    b: '0.5',
    c: 'x',
    d: '18446744073709551615',
    e: '0.12345678901234567891',
    f: '007',
  };
  const rows = Array.from({ length: 30_000 }, (_, i) => Object.keys(late).fill(i).join());
  const { proto, target } = loaded([Object.keys(late), ...rows, Object.values(late)].join('\n'));
  t.equal(fieldsIn(proto), 'int64 a, double b, string c, uint64 d, string e, string f');
  t.strictSame(target.values('--gte 30000'), [
    { a: '29999', b: 29999, c: '29999', d: '29999', e: '29999', f: '29999' },
    { ...late, b: 0.5 },
  ]);
});

t.test('any heading makes a field that buf accepts', async (t) => {
  const headings = [
    '',
    'a b',
    'a_b',
    'aB',
    'a b',
    '2020',
    'Größe',
    '名前',
    '__proto__',
    'in',
    'x.y',
    '[x]',
    'google',
    '"\\',
  ];
  const table = `${headings.map((each) => `"${each.replaceAll('"', '""')}"`).join()}\n${headings.map((_, i) => (i === 12 ? '2024-01-31' : i)).join()}`;
  const { proto, target } = loaded(table);
  const [line] = target.run('query').stdout.split('\n');
  t.equal(
    line,
    '{"key":1,"value":{"column_1":0,"a b":1,"a_b":2,"aB":3,"a b_2":4,"2020":5,"Größe":6,"名前":7,"__proto__":8,"in":9,"x.y":10,"(x)":11,"google":"2024-01-31T00:00:00Z","\\"\\\\":13}}',
  );
  t.match(
    run(process.execPath, [
      join(ROOT, 'node_modules/@bufbuild/buf/bin/buf'),
      'build',
      folderWith({ 'rows.proto': proto }),
    ]),
    { status: 0 },
  );
  t.equal(target.load(table).status, 0);
  t.equal(target.run('query', '--gt 1').stdout, `${line.replace(':1,', ':2,')}\n`);
  t.equal(
    target.run('query', ['--sum', 'x.y', '--where', 'a_b == 2', '--format', 'csv']).stdout,
    'count,sum_x_y\n2,20\n',
  );
});

t.test('JSON keeps its nesting', async (t) => {
  const names = Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`n${i}`, i]));
  const rows = [
    {
      2020: 1,
      at: { lat: 1.5 },
      tags: ['a'],
      ring: [[1, 2]],
      odd: { a: 1 },
      stops: [{ n: 1 }],
      names,
    },
    { at: { lon: 2 }, tags: [], ring: [[3.5], null], odd: 'x', stops: [{}], names: { x: 1 } },
  ];
  const { proto, values } = loaded(
    `{"big":9007199254740993,${JSON.stringify(rows[0]).slice(1)}\n${JSON.stringify(rows[1])}`,
  );
  t.equal(
    fieldsIn(proto),
    'int64 big, int32 field_2020, At at, repeated string tags, repeated Value ring, Value odd, repeated Stops stops, map<string, int32> names, double lat, int32 lon, int32 n',
  );
  t.strictSame(values, [{ big: '9007199254740993', ...rows[0] }, rows[1]]);
});

t.test('real files', async (t) => {
  const movies = new Target();
  movies.run('import', [dataset('movies.json')]);
  const expected = JSON.parse(readFileSync(dataset('movies.json')));
  const asText = (row) =>
    Object.entries(row).flatMap(([name, value]) =>
      value === null
        ? []
        : `${name} ${name === 'Release Date' ? Date.parse(value.replace(/(?<!Z)$/, ' UTC')) : value}`,
    );
  t.strictSame(movies.values().map(asText), expected.map(asText));

  const quakes = new Target();
  t.match(
    quakes.run('import', [dataset('earthquakes.json'), '--rows', 'features', '--key', 'id']),
    { status: 0 },
  );
  const { features } = JSON.parse(readFileSync(dataset('earthquakes.json')));
  t.equal(
    quakes.run('query', ['--count', '--where', 'properties.mag > 4']).stdout,
    `${features.filter(({ properties }) => properties.mag > 4).length}\n`,
  );
});

t.test('an array within a document', async (t) => {
  const document =
    '{"a":"[{","log":{"x":[{"entries":[1]}],\n"entries":[{"n":1},\n{"n":2}]},"entries":[{"n":3}]}';
  t.strictSame(loaded(document, '--rows log.entries').values, [{ n: 1 }, { n: 2 }]);
  t.strictSame(loaded(document, '--rows .entries --as json').values, [{ n: 3 }]);
  t.match(loaded(document).said, /one row.*--rows \.entries/);
  t.match(loaded(document, '--rows rows'), {
    status: 1,
    said: /no array "rows", but "log.x", "log.entries"/,
  });
  t.match(loaded(document.slice(0, -1), '--rows log.entries'), { status: 1, said: /not closed/ });
  t.match(
    loaded(document.replace(':2', ':2,'), '--rows log.entries').said,
    /line 3, column 8: This is not JSON/,
  );
});

t.test('a Timestamp is a key that sorts', async (t) => {
  const { target } = loaded(
    'at,n\n2024-01-31T00:00:00.5Z,2\n2024-01-31,1\n1969-12-31 23:59,0\n2024-02-01,3',
    '--key at',
  );
  const found = (flags) =>
    target
      .values(flags)
      .map(({ n }) => n)
      .join('');
  t.equal(found('--gte 1969-12-31T23:59:00Z --lte 2024-01-31'), '01');
  t.equal(found('--prefix 2024-01-31'), '12');
  t.match(target.run('get', '2024-02-01').stdout, /"n":3/);
  const pair = loaded('town,at\nUlm,2024-01-31', '--key town,at').target;
  t.match(pair.run('get', '["Ulm","2024-01-31"]').stdout, /Ulm/);
});

t.test('lists in cells', async (t) => {
  const table = 'tags,sizes,note\na| b,1.5|2,x|y\nc,,z';
  const rows = [
    { tags: ['a', 'b'], sizes: [1.5, 2], note: 'x|y' },
    { tags: ['c'], note: 'z' },
  ];
  t.strictSame(loaded(table, '--list-separator | --text note --as json').values, rows);
  const { target } = loaded(table, '--list-separator tags=| --list-separator sizes=|');
  target.load(table, '--list-separator |');
  rows[1] = { tags: ['c'], sizes: [], note: 'z' };
  t.strictSame(target.values(), [...rows, ...rows]);
});

t.test('rows are numbered only where that can harm no record', async (t) => {
  const target = new Target();
  const env = tempEnv(t, {}, target.path);
  await env.database('rows', { value: codec.bytes }).put('a', Buffer.of(8, 1));
  t.match(target.load('n\n1'), { status: 2, said: /no stored schema/ });
  const proto = join(
    folderWith({ 'm.proto': 'syntax = "proto3"; message M { int32 n = 1; }' }),
    'm.proto',
  );
  t.match(target.load('n\n1', ['--proto', proto]), { status: 1, said: /numbered only.*--key/ });
});
