import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { codec, open } from 'lmview';
import { cli, tempFolder } from '../support/index.mjs';
import { lmview, SCHEMA } from '../support/towns.mjs';

const path = join(tempFolder(), 'data');
const on = (db, command, flags = [], input = undefined) => {
  const [first, second, ...names] = command.split(' ');
  const words = first === 'index' ? [first, second, path, ...names] : [first, path, second ?? []];
  const rest = typeof flags === 'string' ? flags.split(' ') : flags;
  return lmview([...words.flat(), '--db', db, ...rest], input);
};
const csv = (db, flags, ...more) => on(db, 'query', [...flags.split(' '), ...more, '--format=csv']);

async function withEnv(work) {
  const env = open(path);
  try {
    return await work(env);
  } finally {
    await env.close();
  }
}

const ORDERS = [
  {
    id: 1,
    by: 'ann',
    total: 30,
    paid: true,
    tags: ['a', null],
    at: '2024-01-31T10:00:00.000Z',
    config: { mode: 'fast' },
    lines: [
      { sku: 'x', n: 2 },
      { sku: 'y', n: 5, mode: 'air' },
    ],
  },
  { id: 2, by: 'bob', total: '7', tags: [], 'a.b c': 1, lines: [{ sku: 'x', n: 1 }] },
  { id: 3, by: 'ann', total: 5.5, paid: null },
];
on('orders', 'import', '--as json --key id', JSON.stringify(ORDERS));
on('people', 'import', '--as json --key name', 'name,at.zip\nann,01234\n');
on('towns', 'import', [...SCHEMA, '--key', 'id'], 'id,town_name,country\n1,Wien,ann\n2,Ulm,DE\n');

t.test('--where', async (t) => {
  const cases = {
    'total > 5 && by.startsWith("a")': '13',
    'total == "7" || paid': '12',
    'paid == null && !has(config.mode) && total != 5.5': '2',
    'config.mode == "fast" && at >= timestamp("2024-01-01T00:00:00Z")': '1',
    '"a" in tags && tags.exists(t, t == null || t == 1) && id in [1, "2"]': '1',
    'size(tags) == 0 && size(by) > 0 && this["a.b c"] == 1': '2',
    'lines.exists(l, l.mode == "air" && l.not == null)': '1',
    'lines.all(l, l.n < 2) && has(lines)': '2',
  };
  for (const [where, ids] of Object.entries(cases))
    t.equal(csv('orders', '--select id --where', where).replace(/id|\n/g, ''), ids, where);
  const refused = {
    'id == 9007199254740993': /column 7: JSON numbers are compared as doubles/,
    'lines.exists(l, l.OR == 1)': /cannot name the property OR/,
    'tags[0] == 1': /cannot be picked by its place/,
  };
  for (const [where, error] of Object.entries(refused))
    t.match(on('orders', 'query', ['--where', where]), error);
});

t.test('records, totals and computed values', async (t) => {
  t.equal(
    csv('orders', '--gte 2 --order-by total'),
    'id,by,total,paid,tags,a\\.b c,lines\n3,ann,5.5,,,,\n2,bob,7,,[],1,"[{""sku"":""x"",""n"":1}]"\n',
  );
  t.equal(
    on('orders', 'query', '--limit 1 --compute d=total*2 --select config.mode,d,none'),
    '{"key":[1],"value":{"config":{"mode":"fast"},"d":60}}\n',
  );
  t.equal(
    csv('orders', '--group-by by --sum total --max total --having', 'by == "ann" && max_total > 6'),
    'by,count,sum_total,max_total\nann,2,35.5,30\n',
  );
  t.equal(
    csv('orders', '--group-by lines.sku --sum lines.n --unnest', 'lines.filter(l, l.n > 1)'),
    'lines.sku,count,sum_lines.n\nx,1,2\ny,1,5\n',
  );
  t.equal(
    csv('orders', '--group-by m,n --compute n=size(tags) --compute', 'm=truncate(at, "month")'),
    'm,n,count\n,,1\n,0,1\n2024-01-01T00:00:00Z,2,1\n',
  );
});

t.test('a name with a space, and joined columns last', async (t) => {
  on('spaced', 'import', '--as json --key id', 'id,First Name\n1,ann\n2,bob\n');
  t.equal(
    csv('spaced', '--order-by', 'First Name:desc', '--join', 'p=people:First Name'),
    'id,First Name,p.name,p.at.zip\n2,bob,,\n1,ann,ann,01234\n',
  );
});

t.test('joins, also between JSON and Protobuf', async (t) => {
  t.equal(
    csv(
      'orders',
      '--join p=people:by --join t=towns:id --select id,p.at.zip,t.town_name --where has(p)',
    ),
    'id,p.at.zip,t.town_name\n1,01234,Wien\n3,01234,\n',
  );
  t.equal(
    csv('towns', '--join p=people:country --select id,p.name --where', 'p.at.zip == "01234"'),
    'id,p.name\n1,ann\n',
  );
});

t.test("a joined record's property may have an operator's name", async (t) => {
  on('words', 'import', '--as json --key k --compressed', '{"k":"bob","not":1,"equals":2}');
  t.equal(csv('orders', '--join w=words:by --select id --where w.not==1&&w.equals==2'), 'id\n2\n');
});

t.test('indexes', async (t) => {
  t.equal(on('orders', 'index create bySku', '--fields lines.sku'), '');
  t.equal(on('orders', 'index create stats', '--columns by,total'), '');
  t.match(on('orders', 'index create one', '--fields by --unique'), /^exit 1/);
  t.match(
    on('orders', 'query', ['--explain', '--where', 'lines.exists(l, l.sku == "y")']),
    /bySku/,
  );
  t.match(on('orders', 'query', '--explain --group-by by --sum total'), /stats/);
  t.equal(on('orders', 'index drop bySku'), '');
  t.match(on('orders', 'index list'), /stats +columns +by,total/);
});

t.test("a program's database needs no schema", async (t) => {
  await withEnv(async (env) => {
    const value = codec.compressed(codec.json);
    const packed = env.database('packed', { key: codec.uint32, value });
    await packed.put(1, { n: 1 });
    await packed.put(2, { n: 2, text: 'x'.repeat(5000) });
    await env.database('empty', { value }).createIndex('byN', { fields: ['n'] });
    await env.database('other').put('a', 'no JSON');
  });
  t.equal(csv('packed', '--key-format uint32 --select key,n --where n>1'), 'key,n\n2,2\n');
  t.equal(on('packed', 'index create byN', '--fields n'), '');
  for (const db of ['packed', 'empty']) t.match(on(db, 'query', '--explain --where n==2'), /byN/);
  t.match(on('other', 'query'), /^exit 2: .*no stored schema[^]*--as json/);
  t.match(on('orders', 'query', '--join p=packed:id'), /keys of packed are not text/);
  t.match(on('packed', 'import', '--key n', '{"n":3}'), /--key-format/);
  t.equal(on('packed', 'schema', '--key-format uint32'), '');
  t.equal(csv('orders', '--join p=packed:id --select p.n'), 'p.n\n1\n2\n""\n');
});

t.test('JSON keeps its values', async (t) => {
  const row = '{"id":9007199254740993,"__proto__":{"a":-0},"s":"\\ud800 \\" ,","f":1.10}';
  const { stderr } = cli(['import', path, '--db', 'exact', '--as', 'json', '--key', 'id'], {
    input: row.replaceAll('":', '" :\n'),
  });
  t.match(stderr, /9007199254740993.*doubles/);
  t.equal(on('exact', 'get 9007199254740993'), `${row}\n`);
  t.equal(csv('exact', '--select id,__proto__.a'), 'id,__proto__.a\n9007199254740993,-0\n');
  const lines = on('exact', 'query');
  t.equal(on('copy', 'import', '--as json --key-format uint64', lines), '');
  t.equal(on('copy', 'scan', '--format json'), lines);
});

t.test('a column has one type', async (t) => {
  const table = 'id;zip;n;ok;code;__proto__.x\n1;01234;1,5;TRUE;7;a\n2;12345;N/A;false;8;\n';
  t.equal(on('table', 'import', '--as json --key id,zip --text code', table), '');
  const values = await withEnv((env) => {
    const db = env.database('table', { key: codec.tuple, value: codec.json });
    return JSON.stringify([db.get([1, '01234']), db.get([2, '12345'])]);
  });
  t.equal(
    values,
    '[{"id":1,"zip":"01234","n":1.5,"ok":true,"code":"7","__proto__":{"x":"a"}},{"id":2,"zip":"12345","ok":false,"code":"8"}]',
  );
  const long = `id,n\n${Array.from({ length: 3000 }, (_, i) => `${'k'.repeat(99)}${i},1\n`).join('')}z,01\n`;
  const fresh = join(tempFolder(), 'data');
  t.equal(lmview(['import', fresh, '--as', 'json', '--key', 'id'], long), '');
  t.equal(lmview(['query', fresh, '--count', '--where', 'n == "1" || n == "01"']), '3001\n');
});

t.test('a string with millions of escapes', async (t) => {
  const row = JSON.stringify({ s: '\n'.repeat(12e6), t: ['\\', '\\" ,'], id: 1 }, null, 1);
  t.equal(on('long', 'import', '--as json --key id', row), '');
  t.equal(on('long', 'query', '--select t'), '{"key":[1],"value":{"t":["\\\\","\\\\\\" ,"]}}\n');
});

t.test('padded numbers show the decimal mark too', async (t) => {
  t.equal(on('padded', 'import', '--as json --key id', 'id;n\n1; 1.5\n2; 3.25\n'), '');
  t.equal(csv('padded', '--sum n'), 'count,sum_n\n2,4.75\n');
});

t.test('a number keeps its digits in a key that is text', async (t) => {
  const table = 'id,n\n1.1,1\n1.10,2\n';
  t.equal(on('sections', 'import', '--as json --key id --key-format text', table), '');
  t.equal(csv('sections', '--select key,n'), 'key,n\n1.1,1\n1.10,2\n');
});

t.test('a header without the key is shown as it was read', async (t) => {
  const refusal = (table) => on('headless', 'import', '--as json --key id', table);
  t.match(refusal('ID,n\n1,2\n'), /line 1: No column holds id.*with "ID", "n"\./);
  t.match(refusal('Towns\n1,2\n3,4\n'), /read as the header, with "Towns"\./);
});

t.test('JSON and Protobuf do not mix', async (t) => {
  await withEnv((env) => void env.database('indexed'));
  t.equal(on('indexed', 'index create byId', [...SCHEMA, '--fields', 'id']), '');
  const lastTxn = () => withEnv((env) => env.info().lastTxnId);
  const before = await lastTxn();
  const [json, protobuf] = [['--as', 'json'], SCHEMA];
  const cases = [
    ['towns', json, /holds geo.Town in Protobuf/],
    ['indexed', json, /has indexes on Protobuf/],
    ['other', json, /values that are not JSON/],
    ['orders', protobuf, /holds JSON/],
    ['empty', protobuf, /has indexes on JSON/],
  ];
  const coded = ({ source }) => new RegExp(`^exit 1: .*${source}.*ERR_UNSUPPORTED`);
  for (const [db, flags, error] of cases)
    t.match(on(db, 'import', [...flags, '--key', 'id'], '{"id":9}'), coded(error), db);
  t.match(on('empty', 'schema', protobuf), coded(/has indexes on JSON/));
  t.match(on('empty', 'index create b', [...protobuf, '--fields=id']), coded(/indexes on JSON/));
  t.equal(await lastTxn(), before);
});

t.test('a message that happens to read as JSON stays Protobuf', async (t) => {
  const proto = join(tempFolder(), 'note.proto');
  writeFileSync(proto, 'syntax = "proto3"; message Note { string body = 1; }');
  // Its tag is a newline, and so is its length.
  await withEnv((env) => env.database('notes').put('a', '\n\n{"a":1234}'));
  t.equal(on('notes', 'import', ['--proto', proto, '--key', 'body'], '{"body":"b"}'), '');
});

t.test('the stored schema is of a version that earlier releases refuse', async (t) => {
  const line =
    '{"version":2,"values":"json","keyFormat":"text","keyFields":["k"],"compressed":true}\n';
  t.ok(readFileSync(join(path, 'data.mdb')).includes(`words${line}`));
});
