import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { codec } from 'lmview';
import t from 'tap';
import { tempEnv, tempFolder } from '../support/index.mjs';
import { folderWith, imported, lmview, SCHEMA, TOWNS_CSV } from '../support/towns.mjs';

const clean = imported(TOWNS_CSV);
const values = (lines) =>
  lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).value);

t.test('a clean file', async (t) => {
  t.strictSame(JSON.parse(clean.split('\n')[1]), {
    key: 2,
    value: {
      id: 2,
      townName: 'Wien, €',
      country: 'AT',
      population: '1897491',
      at: { lat: 48.208, lon: 0 },
      capital: false,
      counted: '2023-12-01T13:45:00Z',
      kind: 'KIND_MARKET_TOWN',
      tags: [],
      ranks: {},
      stops: [],
    },
  });
});

t.test('files as people save them give the same', async (t) => {
  const continental = `sep=;\r\nTowns; a "title\r\n\r\nID;Town Name;Country;Population;At Lat;Capital;Counted;Kind;\r\n;;;;;;;\r\n1;Sankt Pölten;AT;55.044;48,2;JA;31.01.2024;city;\r\n2;Wien, €;AT;1 897 491;48,208;0;1.12.2023 14:45 +01:00;Market town;\r\n3;Ulm;DE;0;N/A;;;;`;
  const american = `id\ttownName\tcountry\tpopulation\tat.lat\tcapital\tcounted\tkind\n1\tSankt Pölten\tAT\t55,044\t48.2\tYes\tJan 31, 2024\t1\n2\tWien, €\tAT\t1,897,491\t4.8208e1\tn\t2023/12/01 1:45 PM\t2\n3\tUlm\tDE\t0.0\t\t\t\t\n`;
  const forms = {
    'a byte-order mark': `\ufeff${TOWNS_CSV}`,
    'UTF-16': Buffer.from(`\ufeff${TOWNS_CSV}`, 'utf16le'),
    'big-endian UTF-16 with no mark': Buffer.from(TOWNS_CSV, 'utf16le').swap16(),
    'Windows-1252, gzipped': gzipSync(Buffer.from(TOWNS_CSV.replace('€', '\x80'), 'latin1')),
    continental,
    american,
    "query's JSON": clean,
    'JSON Lines': values(clean)
      .map((value) => JSON.stringify(value))
      .join('\r\n\r\n'),
    'a JSON array': JSON.stringify(values(clean), null, 2),
  };
  for (const [name, input] of Object.entries(forms)) t.equal(imported(input), clean, name);
});

t.test('values keep every digit and character', async (t) => {
  t.match(
    values(imported('{"id":1,"population":9007199254740993,"town_name":"9007199254740993"}')),
    [{ population: '9007199254740993', townName: '9007199254740993' }],
  );
  t.match(
    values(imported('id,town_name,tags,population\n1," a\r\n""b"" ","[""x""]",9007199254740993')),
    [{ townName: ' a\r\n"b" ', tags: ['x'], population: '9007199254740993' }],
  );
  const long = `id,town_name\n${Array.from({ length: 9000 }, (_, i) => `${i},${'€é'.repeat(9)}`).join('\n')}`;
  t.strictSame(
    new Set(values(imported(long)).map(({ townName }) => townName)),
    new Set(['€é'.repeat(9)]),
  );
});

t.test('an error names the line, the column, the cause and the flag that settles it', async (t) => {
  const cases = [
    [
      'id,town_name,height\n1,"a\r\nb",2\n\n2,c,tall',
      /line 5, column 3 \(height\): "tall" is not a number/,
    ],
    ['id,height\n1,3000000000', /line 2, column 2 \(height\): .*range/],
    [
      'id,counted\n1,01/02/2024',
      /line 2, column 2 .*--date-order/,
      ['--date-order', 'mdy'],
      /2024-01-02T/,
    ],
    ['id,counted\n1,2023-02-29', /no date/],
    ['id;at.lat\n1;1.234', /line 2, column 2 .*--decimal/, ['--decimal', 'comma'], /"lat":1234/],
    ['id,colour\n1,red', /line 1, column 2 .*--skip-unknown/, ['--skip-unknown'], /"id":1/],
    ['1,Ulm', /--columns/, ['--columns', 'id,town_name'], /"Ulm"/],
    ['id,country,height\n1,AT', /line 2, column 3 .*--short-rows/, ['--short-rows'], /"AT"/],
    [
      'id,country\n1,AT\n1,DE',
      /line 3, column 1 .*--on-duplicate/,
      ['--on-duplicate', 'last'],
      /"DE"/,
    ],
    [
      Buffer.from('id,country\n1,\xcc\xee\xf1\xea\xe2\xe0', 'latin1'),
      /line 2, column 3: .*--encoding/,
      ['--encoding', 'windows-1251'],
      /Москва/,
    ],
    ['id,country\n1,A,T', /line 2, column 3/],
    ['id,country\n,AT', /line 2, column 1 .*key is empty/],
    ['id,country\n1,AT\n2,"DE\n3,FR', /line 3, column 2: A quote is not closed/],
    ['{"id":1}\n{"id":2, "kind":"VILLAGE"}', /line 2, column 10: .*VILLAGE/],
    ['[{"id":1},\n {"id":2,}]', /line 2, column 10: This is not JSON/],
    ['', /is empty/],
    ['id,country\n1,a\nid,country,height\n3,c,1', /line 3, column 3/],
    ['id,country\n1,"A\n2,B\n3,"C"\n', /line 2, column 2: This quote/],
    ['id\tcountry\n1\t"A\n2\t5"\n', /--quote/, ['--quote', 'none'], /"key":2/],
    ['id,kind\n1,CITY+', /not one value/],
    ['{"country":"AT"}', /no id.*--zero-key/, ['--zero-key'], /"key":0/],
    ['{"id":1,"counted":"2024-02-31T00:00:00Z"}', /is no date/],
    ['{"id":1,"population":1.2345678901234567e18}', /lost digits/],
    ['[{"id":1}', /array is not closed/],
    [gzipSync(TOWNS_CSV).subarray(0, -9), /unexpected end/],
  ];
  for (const [input, error, flags, result] of cases) {
    t.match(imported(input), new RegExp(`^exit 1: [^]*${error.source}`));
    if (flags) t.match(imported(input, ...flags), result);
  }
});

t.test('it is all or nothing, and a second import replaces', async (t) => {
  const path = join(tempFolder(), 'data');
  const again = (input, ...flags) => lmview(['import', path, '--db', 'towns', ...flags], input);
  const names = () =>
    lmview(['query', path, '--db', 'towns', '--select', 'town_name', '--format', 'csv']);
  t.match(again(`${TOWNS_CSV}x`, ...SCHEMA, '--key', 'id'), /^exit 1/);
  t.notOk(existsSync(path));
  t.equal(again(TOWNS_CSV, ...SCHEMA, '--key', 'id'), '');
  const before = readFileSync(join(path, 'data.mdb'));
  t.match(again('id,town_name\n9,New\n3,A\n3,B'), /line 4.*comes twice/);
  t.match(again('id,town_name\n9,New', '--key', 'town_name'), /holds geo.Town under uint32 keys/);
  t.match(again('{"key":1,"value":{"id":9}}'), /key differs from its id/);
  const swapped =
    'syntax = "proto3"; package geo; message Town { uint32 id = 1; string country = 2; }';
  t.match(
    again('id\n9', '--proto', join(folderWith({ 'a.proto': swapped }), 'a.proto')),
    /geo.Town.town_name/,
  );
  t.ok(before.equals(readFileSync(join(path, 'data.mdb'))));
  t.equal(again('id,town_name\n3,A\n3,B', '--on-duplicate', 'first'), '');
  t.equal(again('id,town_name\n1,C\n4,D', '--no-overwrite'), '');
  t.equal(names(), 'town_name\nSankt Pölten\n"Wien, €"\nA\nD\n');
});

t.test("the key's codec follows from its fields", async (t) => {
  for (const [field, key, expected] of [
    ['id', codec.uint32, 3],
    ['town_name', codec.string, 'Sankt Pölten'],
    ['population', codec.tuple, [0n]],
    ['country,id', codec.tuple, ['DE', 3]],
  ]) {
    const env = tempEnv(t);
    t.equal(
      lmview([
        'import',
        env.path,
        join(folderWith({ 'a.csv': TOWNS_CSV }), 'a.csv'),
        '--db',
        'a',
        ...SCHEMA,
        '--key',
        field,
      ]),
      '',
    );
    t.ok(env.database('a', { key }).get(expected), field);
    const lines = lmview(['query', env.path, '--db', 'a']);
    t.equal(lmview(['import', env.path, '--db', 'b', ...SCHEMA, '--compressed'], lines), '');
    t.equal(lmview(['query', env.path, '--db', 'b']), lines);
  }
});
