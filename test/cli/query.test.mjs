import { join } from 'node:path';
import t from 'tap';
import { tempFolder } from '../support/index.mjs';
import { imported, lmview, SCHEMA } from '../support/towns.mjs';

const TOWNS = [
  {
    id: 1,
    townName: 'Sankt Pölten',
    country: 'AT',
    population: 55044,
    at: { lat: 48.2, lon: 15.6 },
    tags: ['a', 'b'],
    counted: '2024-01-31T00:00:00Z',
    height: 0,
  },
  {
    id: 2,
    townName: 'Wien',
    country: 'AT',
    population: 1897491,
    capital: true,
    kind: 'KIND_CITY',
    ranks: { size: 1 },
    stops: [{ lat: 1 }, { lat: 5 }],
  },
  { id: 3, townName: '=1+1\x1b[2J', country: 'DE', tags: ['b'], ranks: { size: 9 }, height: -4 },
];
const path = join(tempFolder(), 'data');
lmview(['import', path, '--db', 'towns', ...SCHEMA, '--key', 'id'], JSON.stringify(TOWNS));
const on = (command, ...flags) => lmview([...command.split(' '), path, '--db', 'towns', ...flags]);
const ids = (...flags) =>
  on('query', '--select', 'id', '--format', 'csv', ...flags)
    .replace('id\n', '')
    .replaceAll('\n', '');

t.test('--where', async (t) => {
  const cases = {
    'country == "AT" && townName.startsWith("Sankt")': '1',
    '!(population > 1e6) || town_name.endsWith("n") && false': '13',
    '100000 <= population || id in [3u]': '23',
    'at.lon == 15.6 && has(at.lat) && counted >= timestamp("2024-01-01T00:00:00Z")': '1',
    'at.lat != 48.2': '23',
    'capital && kind == KIND_CITY && kind == "KIND_CITY" && at == null': '2',
    '"b" in tags && size(tags) > 0 && tags.all(t, t != "a")': '3',
    'stops.exists(s, s.lat > 2 && s.lat < 9)': '2',
    '"size" in ranks && ranks["size"] > 1 && ranks.size == 9 && height < -3': '3',
    'has(height) && height == 0': '1',
  };
  for (const [where, expected] of Object.entries(cases))
    t.equal(ids('--where', where), expected, where);
});

t.test('the rest of CEL is refused, at its place', async (t) => {
  const cases = [
    ['id == 1 && town_name.matches("^W")', /column 2[12]: --where has no matches/],
    ['id + 1 == 2', /column 4: --where has no \+/],
    ['id == 1 &&  colour == 2', /column 13: geo.Town has no field "colour"[^]*\n {14}\^\n$/],
    ['id == population', /column 7: Expected a literal/],
    ['id == "one"', /column 4: /],
    ['country = "AT"', /column 9: This is not valid CEL.*Write ==/],
    ['tags.exists(t, country == "AT")', /Only t can/],
  ];
  for (const [where, error] of cases)
    t.match(on('query', '--where', where), new RegExp(`^exit 2: .*${error.source}`), where);
});

t.test('order, bounds and formats', async (t) => {
  t.equal(ids('--order-by', 'country:desc,population:desc', '--limit', '2'), '32');
  t.equal(ids('--gt', '1', '--reverse'), '32');
  t.equal(
    on('query', '--select', 'town_name,at.lon,height', '--format', 'table'),
    'town_name     at.lon  height\nSankt Pölten    15.6       0\nWien                        \n=1+1\\x1b[2J               -4\n',
  );
  t.equal(
    on('query', '--select', 'key,town_name,height', '--format', 'csv', '--gte', '3'),
    "key,town_name,height\n3,'=1+1\x1b[2J,-4\n",
  );
  t.equal(
    on('query', '--select', 'population,at.lat', '--limit', '1'),
    '{"key":1,"value":{"population":"55044","at":{"lat":48.2}}}\n',
  );
  t.equal(imported(on('query', '--format', 'csv', '--lt', '3')), on('query', '--lt', '3'));
  t.match(on('get', '2'), /^{"id":2,"townName":"Wien"/);
});

t.test('totals', async (t) => {
  t.equal(on('query', '--count', '--where', 'country == "AT"'), '2\n');
  t.equal(
    on(
      'query',
      '--group-by',
      'country',
      '--sum',
      'population',
      '--min',
      'counted',
      '--avg',
      'height',
      '--format',
      'csv',
      '--order-by',
      'count',
      '--limit',
      '5',
    ),
    'country,count,sum_population,avg_height,min_counted\nDE,1,0,-4,\nAT,2,1952535,0,2024-01-31T00:00:00Z\n',
  );
  t.equal(
    on(
      'query',
      '--group-by',
      'kind',
      '--max',
      'population',
      '--order-by',
      'population:desc',
      '--limit',
      '1',
    ),
    '{"group":{"kind":"KIND_CITY"},"count":1,"max":{"population":"1897491"}}\n',
  );
});

t.test('indexes', async (t) => {
  t.equal(on('index create', 'byCountry', '--fields', 'country,town_name'), '');
  t.match(
    on('index create', 'one', '--fields', 'country', '--unique'),
    /^exit 1: .*ERR_UNIQUE_VIOLATION/,
  );
  t.match(on('index list'), /\nbyCountry +country,townName +no +ready +3\n$/);
  t.match(on('query', '--where', 'country == "DE" && town_name == "x"', '--explain'), /byCountry/);
  t.match(on('index verify'), /byCountry +0 +0/);
  t.equal(on('index drop', 'byCountry'), '');
  t.match(on('index drop', 'byCountry'), /^exit 1: .*no index/);
  t.equal(ids(), '123');
  t.match(
    lmview(['index', 'create', join(path, 'none'), 'a', '--fields', 'id']),
    /^exit 1: .*ENOENT/,
  );
});

t.test('column indexes', async (t) => {
  const create = (...flags) => on('index create', 'stats', ...flags);
  t.equal(create('--columns', 'town_name,population,tags', '--columns', 'ranks.size'), '');
  t.match(
    on('index list'),
    /\nstats +columns +townName,population,tags,ranks.size +no +ready +3\n$/,
  );
  t.match(
    on('query', '--sum', 'ranks.size', '--explain'),
    /from the columns of index 'stats', skipping 0 of 1 segment,/,
  );
  t.match(JSON.parse(on('query', '--where', 'population > 1e7', '--explain', '--format', 'json')), {
    index: 'stats',
    segments: { total: 1, skipped: 1 },
  });
  t.match(
    on('query', '--where', 'population > 5', '--count', '--explain'),
    /from the columns .* then take the count\n$/,
  );
  t.equal(ids('--where', 'ranks.size > 5'), '3');
  t.match(on('index verify'), /stats +0 +0/);
  t.match(create(), /^exit 2: .*either --fields or --columns/);
  t.match(create('--columns', 'id', '--fields', 'id'), /^exit 2: .*either/);
  t.match(create('--columns', 'id', '--unique'), /^exit 2: .*--unique goes with --fields/);
  t.match(create('--columns', 'contry'), /^exit 2: .*--columns: .*no field "contry"/);
  t.match(create('--columns', 'at'), /^exit \d: .*it is a message/);
  t.equal(on('index drop', 'stats'), '');
});
