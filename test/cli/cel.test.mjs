import { join } from 'node:path';
import t from 'tap';
import { tempFolder } from '../support/index.mjs';
import { folderWith, lmview } from '../support/towns.mjs';

const folder = folderWith({
  'm.proto': `syntax = "proto3";
    message At { optional int32 floor = 1; repeated string tags = 2; double lat = 3; bool open = 4; }
    message M {
      uint32 id = 1; At at = 2; map<string, string> names = 3; bytes b = 4; uint64 u = 5;
      optional int32 height = 6; float f = 7; string package = 8; uint32 next = 9; repeated At stops = 10;
    }`,
});
const RECORDS = [
  { id: 1, at: { floor: 2, tags: ['a'], lat: 48 }, names: { de: 'Wien' }, b: '8J+YgA==', next: 2 },
  {
    id: 2,
    at: { lat: 60, open: true },
    names: { de: 'Graz' },
    u: '18000000000000000000',
    height: 9,
  },
  { id: 3, b: '/wo=', u: '1000000000000000000', package: 'a\\d', stops: [{}] },
];
const path = join(tempFolder(), 'data');
const load = (db, ...flags) =>
  lmview(['import', path, '--db', db, '--key', 'id', ...flags], JSON.stringify(RECORDS));
load('proto', '--proto', join(folder, 'm.proto'), '--type', 'M');
load('json', '--as', 'json');

const query = (db, ...flags) => lmview(['query', path, '--db', db, '--format', 'csv', ...flags]);
const rows = (...args) =>
  query(...args)
    .replace(/^(?!exit).*\n/, '')
    .trim()
    .replaceAll('\n', ' ');

function matches(t, db, cases, ...flags) {
  for (const [where, ids] of Object.entries(cases))
    t.equal(rows(db, '--select', 'id', '--where', where, ...flags), ids, where);
}

t.test('what a record lacks does not match !=', async (t) => {
  for (const db of ['proto', 'json'])
    matches(t, db, {
      'at.floor != null': '1',
      'size(at.tags) != 0': '1',
      'names["de"] != "Wien"': '2',
      'at.floor == null': '2 3',
      '!(height < 5)': '2',
      'has(at.open) == false': '1 3',
    });
  matches(t, 'proto', {
    'at.lat < 50': '1',
    'size(at.tags) == 0 || at.tags.all(t, t == "z")': '2',
    'at.lat != null && at.lat != 0': '1 2',
    '!(at.lat > 50) && !(height > 5)': '1 3',
    'height != 9 && stops.exists(s, s != null)': '3',
  });
  matches(t, 'json', { '!("de" in names) || !("b" in at.tags)': '1' });
  matches(t, 'proto', { 'n.id != 7': '1', '!has(n.u)': '2 3' }, '--join', 'n=proto:next');
});

t.test('literals', async (t) => {
  matches(t, 'proto', {
    "b == b\"😀\" && b == bR'''😀''' && b == b\"\\xf0\\237\\X98\\x80\"": '1',
    '"😀" != this.package && b in [b"""\\377\\n""", b\'\\\'\']': '3',
    'this["package"] == r"a\\d" && this.package == "\\u0061\\\\d"': '3',
    'u > 1e18': '2',
    'u == 1e18 || u in [1.8e19]': '2 3',
    'u < 1e30 && u > -0.5 && u != 0xffffffffffffffffu && f != 1e-50': '1 2 3',
  });
});

t.test('--having and --compute', async (t) => {
  const having = (cel) => rows('proto', '--group-by', 'height', '--sum', 'u', '--having', cel);
  t.equal(having('!(height < 5)'), '9,1,18000000000000000000');
  t.equal(having('sum(u) <= 1e18'), ',2,1000000000000000000');
  for (const [cel, values] of Object.entries({
    'names["de"] != "Wien"': 'false true ""',
    'names.de == "Wien" ? 1 : at.floor != null ? 2 : 3': '1 3 ""',
    'height > 5 ? "high" : "low"': 'low high low',
    'height < 5 ? "low" : "high"': '"" high ""',
    'u > 1e18': 'false true false',
    'id * 1e18': '1000000000000000000 2000000000000000000 3000000000000000000',
  }))
    t.equal(rows('proto', '--select', 'x', '--compute', `x=${cel}`), values, cel);
  t.match(query('proto', '--compute', 'x=names[1]'), /^exit 2: .*keys of names are of type string/);
  t.match(query('proto', '--compute', 'x=size() > 0'), /^exit 2: .*Write it as size/);
  t.match(query('proto', '--count', '--having', 'size() > 0'), /^exit 2: /);
});

t.test('an index serves a field within a message', async (t) => {
  lmview(['index', 'create', path, 'byLat', '--db', 'proto', '--fields', 'at.lat']);
  const plan = query('proto', '--where', 'at.lat < 50', '--explain', '--format', 'json');
  t.match(plan, '"index":"byLat"');
});

t.test('refusals', async (t) => {
  for (const [where, error] of Object.entries({
    'size() > 0': 'Write it as size(a) > 0.',
    'size(b, b) > 0': 'Write it as size(',
    'b.size(1) > 0': 'Write it as size(',
    'size(b)': 'Write it as size(',
    'has(at, b)': 'Write it as has(',
    'b.contains()': 'Write it as text.contains(',
    'stops.exists(s)': 'Write it as list.exists(',
    'stops.all(s.lat, true)': 'Write it as list.all(',
    'has(at.lat) > 1': 'can only equal true or false',
    'has(at.lat) in [48]': 'this is a condition',
    'height < null': 'Only == and != take null',
    'b == b"\\u00ff"': 'Bytes take no \\u00ff',
    'names.de == "a\\d"': '\\d starts no escape',
    'u < 18446744073709551616u': 'does not fit 64 bits',
    'u > -(1u)': 'A uint cannot be negative',
    'f < 1e999': 'too large for a double',
    'package == "a"': 'write this["name"]',
    'true_count > 1': 'write this["name"]',
  })) {
    const said = query('proto', '--where', where);
    t.ok(said.startsWith('exit 2: ') && said.includes(error), `${where}: ${said}`);
  }
});
