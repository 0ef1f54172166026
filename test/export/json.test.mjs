// The Arrow types that JSON values get lose nothing of them.
import assert from 'node:assert/strict';
import { tableFromIPC, Type } from 'apache-arrow';
import fc from 'fast-check';
import { codec } from 'lmview';
import t from 'tap';
import { arrowRows, collect, rowsOfArrow, typesOfArrow } from '../support/exports.mjs';
import { seeded, tempEnv } from '../support/index.mjs';

const env = tempEnv(t, { noSync: true });
const open = (value) =>
  env.database('db', { key: codec.uint32, value: codec.compressed(value, { threshold: 30 }) });
const [db, raw] = [open(codec.json), open(codec.string)];

function store(texts) {
  env.writeSync((txn) => {
    txn.clear(raw);
    texts.forEach((text, key) => txn.put(raw, key, text));
  });
}

const isJsonText = (field) => field.metadata.get('ARROW:extension:name') === 'arrow.json';

t.test('the type of a place', async (t) => {
  const many = JSON.stringify(Object.fromEntries(Array.from({ length: 101 }, (_, i) => [i, i])));
  const cases = [
    [['true', 'null'], 'Bool', [true, null]],
    [['1', '9007199254740993'], 'Int64', [1n, 9007199254740993n]],
    [['1', '-0', '1e20', '0.1'], 'Float64', [1, -0, 1e20, 0.1]],
    [['"\\u00e9\\n"', '""'], 'Utf8', ['é\n', '']],
    [['[]', '[[1], null]', 'null'], 'List<List<Int64>>', [[], [[1n], null], null]],
    [['{}', '{"b": 1}', 'null'], 'Struct<{b:Int64}>', [{ b: null }, { b: 1n }, null]],
    ...[
      ['1', '"1"'],
      ['0.5', '9007199254740993'],
      ['0.12345678901234567891'],
      ['1e999'],
      ['1e-999'],
      ['"\\ud800"'],
      ['{"\\u0000": 1}'],
      ['{}'],
      ['{"b": 1}', '[ 1 ]'],
      [many],
    ].map((sources) => [sources, 'JSON', sources]),
  ];
  for (const [sources, type, values] of cases) {
    store(sources.map((source) => `\ufeff {"a": ${source} }`));
    const bytes = await collect(db.toArrow());
    const field = tableFromIPC(bytes).schema.fields[1];
    t.equal(isJsonText(field) ? 'JSON' : String(field.type), type, sources.join());
    assert.deepEqual(
      rowsOfArrow(bytes).map(({ a }) => a),
      values,
    );
  }
});

t.test('any values come back as they were, but for null properties', async () => {
  const withoutNulls = (_, value) =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).filter(([, each]) => each !== null))
      : value;
  const toJson = (field, value) => {
    const { typeId, children } = field.type;
    if (value === null || isJsonText(field)) return JSON.parse(value, withoutNulls);
    if (typeId === Type.List) return value.map((item) => toJson(children[0], item));
    if (typeId !== Type.Struct) return typeof value === 'bigint' ? Number(value) : value;
    const members = children.map((child) => [child.name, toJson(child, value[child.name])]);
    return withoutNulls('', Object.fromEntries(members));
  };
  const { shape } = fc.letrec((tie) => ({
    // Most values at a place are of one type.
    shape: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(fc.integer(), fc.double(), fc.string({ unit: 'binary' }), fc.jsonValue()),
      tie('shape').map((item) => fc.array(fc.option(item), { maxLength: 3 })),
      fc
        .dictionary(fc.constantFrom('a', 'b.c', '', 'é"'), tie('shape'))
        .map((members) => fc.record(members, { requiredKeys: [] })),
    ),
  }));
  const values = shape.chain((each) => fc.array(each, { maxLength: 30 }));
  await fc.assert(
    fc.asyncProperty(values, async (given) => {
      const texts = given.map((v) => JSON.stringify({ v }));
      store(texts);
      const bytes = await collect(db.toArrow({ select: ['v'] }));
      const field = tableFromIPC(bytes).schema.fields[1];
      assert.deepEqual(
        rowsOfArrow(bytes).map(({ v }) => toJson(field, v)),
        texts.map((text) => JSON.parse(text, withoutNulls).v ?? null),
      );
    }),
    seeded(200),
  );
});

t.test('columns', async (t) => {
  store([
    '{"key": "k", "next": 1, "lines": [{"sku": "a", "n": 2}, null]}',
    '{"next": 9, "lines": [{"sku": "b\\"", "n": 0.5}], "late": true}',
  ]);
  const join = { next: { from: db, on: 'next' } };
  t.strictSame(
    typesOfArrow(await collect(db.toArrow({ join, orderBy: { key: 'asc' }, limit: 1 }))),
    [
      'key: Uint32',
      '_next: Int64',
      'lines: List<Struct<{sku:Utf8, n:Float64}>>',
      'late: Bool',
      'next: Utf8',
    ],
  );
  t.strictSame(await arrowRows(db, { unnest: 'lines', limit: 1 }), [
    { _key: 0, key: 'k', next: 1n, lines: { sku: 'a', n: 2n } },
    { _key: 0, key: 'k', next: 1n, lines: null },
  ]);
  const compute = { either: { coalesce: ['key', 'next'] } };
  t.strictSame(await arrowRows(db, { join, select: ['next.late'] }), [
    { key: 0, 'next.late': true },
    { key: 1, 'next.late': null },
  ]);
  t.match(await arrowRows(db, { compute, select: ['either'] }), [
    { either: '"k"' },
    { either: '9' },
  ]);
  t.strictSame(await arrowRows(db, { unnest: 'lines', groupBy: ['lines.sku'], max: ['lines.n'] }), [
    { 'lines.sku': null, count: 1n, 'max_lines.n': null },
    { 'lines.sku': 'a', count: 1n, 'max_lines.n': 2 },
    { 'lines.sku': 'b"', count: 1n, 'max_lines.n': 0.5 },
  ]);
  store(['{"a": 1}', '7']);
  t.match(await arrowRows(db), [{ value: '{"a": 1}' }, { value: '7' }]);
});

t.test('a total or a computed value from 2^53 on is a double, and no exact integer', async (t) => {
  const cases = [
    [
      ['1', '9007199254740991'],
      [1n, 9007199254740991n],
    ],
    [
      ['1', '9007199254740993'],
      [1, 2 ** 53],
    ],
    [
      ['-1152921504606846976', '1e21'],
      [-(2 ** 60), 1e21],
    ],
    [
      ['0.5', '1e18'],
      [0.5, 1e18],
    ],
  ];
  const column = async (name, query) => (await arrowRows(db, query)).map((row) => row[name]);
  for (const [texts, values] of cases) {
    store(texts.map((text) => `{"a":${text}}`));
    t.strictSame(await column('a', { groupBy: ['a'] }), values);
    t.strictSame(await column('max_a', { groupBy: ['a'], max: ['a'] }), values);
    t.strictSame(await column('b', { compute: { b: { coalesce: ['a', 0] } } }), values);
  }
});

t.test('a row far down widens a type, and a malformed one is named', async (t) => {
  const texts = Array.from({ length: 70_000 }, (_, n) => `{"n":${n}}`);
  store([...texts, '{"n":0.5}']);
  t.strictSame(typesOfArrow(await collect(db.toArrow())), ['key: Uint32', 'n: Float64']);
  await raw.put(5, '{"n":');
  await t.rejects(arrowRows(db), { code: 'ERR_MALFORMED_VALUE', key: 5 });
});
