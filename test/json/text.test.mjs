// How stored JSON text is read, what is refused, and what an index stores.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { codec } from 'lmview';
import t from 'tap';
import { codeOf, hex, randomSource, ROOT, SCALE, tempEnv } from '../support/index.mjs';
import { checkIndexes, withSegmentRows } from '../support/indexed.mjs';
import { Comparison } from '../support/json/compare.mjs';
import { parse, scalarOf, valueAt } from '../support/json/model.mjs';
import { randomDouble, randomRecord, spell, times } from '../support/json/random-values.mjs';

/** A database of JSON values, and a handle that stores any text in it. */
function openBoth(t) {
  const env = tempEnv(t, { noSync: true });
  const [db, raw] = [codec.json, codec.bytes].map((value) =>
    env.database('db', { key: codec.uint32, value }),
  );
  return { env, db, raw };
}

function mutated(random, bytes) {
  const at = random(bytes.length);
  const byte = random(4)
    ? Buffer.from(random.pick('{}[],:"\\0-+.eEu \t\0\x1f'))
    : Buffer.of(random(256));
  const [before, rest, after] = [bytes.subarray(0, at), bytes.subarray(at), bytes.subarray(at + 1)];
  return Buffer.concat(
    random.pick([[before], [before, after], [before, byte, after], [before, byte, rest]]),
  );
}

const ODD_TEXTS = [
  ...[
    '',
    ' ',
    '\ufeff',
    '\ufeff\ufeff1',
    ' \ufeff1',
    '\u00a01',
    '\v1',
    '1\0',
    '1 1',
    '{}{}',
    '[]]',
  ],
  ...['-', '+1', '01', '-01', '1.', '.5', '1.e1', '1e', '1e+', '0x1', 'NaN', '-Infinity', '-0e0'],
  ...['tru', 'nulll', 'True', "'a'", '"\\x41"', '"\\u12"', '"\\u12g4"', '"\\\0"', '"\t"', '"\x7f"'],
  ...[
    '[,]',
    '[1,]',
    '[1}',
    '{,}',
    '{"mix"}',
    '{"mix":}',
    '{"mix":1,}',
    '{mix:1}',
    '{"mix":1]',
    '/**/1',
  ],
  '['.repeat(100_000) + ']'.repeat(99_999),
];

t.test('a query throws exactly where JSON.parse does', async (t) => {
  const { env, db, raw } = openBoth(t);
  const random = randomSource();
  const whole = spell(random, { mix: 'é\n😀', any: { a: [1.5e-7, true, null, {}] }, int: -12 });
  const texts = [
    ...ODD_TEXTS.flatMap((text) => [text, `{"mix":${text}}`, `{"x":[${text}]}`]).map((text) =>
      Buffer.from(text),
    ),
    ...times(whole.length, (size) => whole.subarray(0, size)),
    ...times(2000 * SCALE, () => mutated(random, spell(random, randomRecord(random)))),
  ];
  const paths = ['mix', 'any.a', 'int'];
  let malformed = 0;
  env.writeSync((txn) => {
    for (const [key, bytes] of texts.entries()) {
      txn.put(raw, key, bytes);
      const query = () => txn.aggregate(db, { gte: key, max: paths }).max;
      const what = bytes.toString('latin1', 0, 2000);
      if (codeOf(() => parse(bytes))) {
        malformed++;
        assert.throws(query, { code: 'ERR_MALFORMED_VALUE', key }, what);
        continue;
      }
      const found = query();
      for (const path of paths)
        assert.ok(found[path] === scalarOf(valueAt(parse(bytes), path)), what);
    }
  });
  t.ok(
    malformed > texts.length / 4 && malformed < texts.length * 0.9,
    `${malformed} of ${texts.length} were malformed`,
  );
});

t.test('malformed text fails threads and builds, and an index keeps it out', async (t) => {
  const { db, raw } = openBoth(t);
  const fault = { code: 'ERR_MALFORMED_VALUE', key: 2 };
  await db.put(1, { a: 1 });
  for (const options of [{ fields: ['a'] }, { columns: ['a'] }]) {
    await raw.put(2, '{"a":1,"b":tru}');
    await t.rejects(db.find({ where: { a: 1 }, select: ['a'] }), fault);
    await t.rejects(db.aggregate({ sum: ['a'] }), fault);
    await t.rejects(db.createIndex('a', options), fault);
    await raw.delete(2);
    await db.createIndex('a', options);
    await t.rejects(raw.put(2, '{"a":1,"b":tru}'), fault);
    await checkIndexes(db);
    await db.dropIndex('a');
  }
});

t.test('numbers are the doubles of JSON.parse', async (t) => {
  const { env, db, raw } = openBoth(t);
  const random = randomSource();
  const digits = (most) => times(1 + random(most), () => random(10)).join('');
  const texts = [
    ...['9007199254740993', '9007199254740993.000000000000000001', '900719925474099.3', '1e23'],
    ...['2.2250738585072011e-308', '2.4703282292062327e-324', '2.4703282292062328e-324'],
    ...['1.7976931348623158e308', '1.7976931348623159e308', '18446744073709551616', '-0.0'],
    ...['3.839223843572815e-239', '6.483618076376551e178'], // Just below a power of two.
    ...['0e99999999999999999999', '1e-99999999999999999999', '1e99999999999999999999'],
    ...['0.00000000000000001', `0.${'0'.repeat(400)}1e401`, `1${'0'.repeat(400)}e-400`],
    ...times(1000 * SCALE, () => JSON.stringify(randomDouble(random)).replace('null', '0')),
    ...times(
      3000 * SCALE,
      () =>
        `${random(2) ? '-' : ''}${BigInt(digits(random(2) ? 20 : 4))}${random(4) ? `.${digits(20)}` : ''}${random(4) ? '' : `e${random(700) - 350}`}`,
    ),
  ];
  env.writeSync((txn) => texts.forEach((text, key) => txn.put(raw, key, `{"n":${text}}`)));
  // A select of the path itself would leave the parsing to JS.
  const { entries } = await db.find({
    compute: { same: { multiply: ['n', 1] } },
    select: ['same'],
  });
  t.strictSame(
    texts.filter((text, key) => entries[key].value.same !== JSON.parse(text)),
    [],
  );
});

t.test('the bytes of a lone surrogate are broken text, in a name too', async (t) => {
  const { db, raw } = openBoth(t);
  await raw.put(1, Buffer.from('{"\xed\xa0\xbd":1}', 'latin1'));
  await db.put(2, { '\ud83d': 2 });
  t.strictSame(await db.aggregate({ sum: ['\ud83d'] }), { count: 2, sum: { '\ud83d': 2 } });
});

t.test('under unnest, length measures an item that is text, as for Protobuf', async (t) => {
  const { db } = openBoth(t);
  await db.put(1, { tags: ['teapot', {}] });
  const groups = await db.aggregate({
    unnest: 'tags',
    compute: { n: { length: 'tags' } },
    groupBy: ['n'],
  });
  t.strictSame(
    groups.map(({ group }) => group.n),
    [2, 6],
  );
});

t.test('a computed NaN meets no comparison, as a JSON value too', async (t) => {
  const { db, raw } = openBoth(t);
  await db.put(1, { n: 0 });
  await raw.put(2, '{"n":0,"first":1e999}');
  const compute = { either: { coalesce: ['first', { divide: ['n', 0] }] } };
  const { entries } = await db.find({ compute, where: { either: { gt: 1 } } });
  t.strictSame(
    entries.map(({ key }) => key),
    [2],
  );
});

t.test('a tree index refuses arrays on two of its paths', async (t) => {
  const { env, db } = openBoth(t);
  await db.createIndex('i', { fields: ['a', 'b.c'] });
  env.writeSync((txn) => {
    txn.put(db, 1, { a: [1], b: { c: 2, d: [] } });
    for (const b of [[], [{ c: 1 }], { c: [1] }])
      t.throws(() => txn.put(db, 1, { a: [1], b }), { code: 'ERR_INVALID_VALUE' });
    txn.put(db, 2, { a: 1, b: [{ c: [2] }] });
  });
  t.strictSame(await db.get(1), { a: [1], b: { c: 2, d: [] } });
  await checkIndexes(db);
});

t.test('a wrong operand is refused, with its path', async (t) => {
  const { db } = openBoth(t);
  const conditions = [
    ...[undefined, 1n, [1], Buffer.of(1), new Date(NaN), Symbol('a'), () => 1],
    ...[{ gt: null }, { gt: {} }, { equals: [1] }, { contains: 1 }, { startsWith: true }],
    ...[{ in: 1 }, { in: [{}] }, { notIn: [undefined] }, { mode: 'other' }, { b: undefined }],
    ...[{ has: { b: 1 } }, { hasSome: 1 }, { hasEvery: [[]] }, { isEmpty: 1 }, { some: 1n }],
  ];
  for (const price of conditions)
    await t.rejects(db.find({ where: { price } }), {
      code: 'ERR_INVALID_OPTION',
      message: /where\.price/,
    });
  const pathOf = (names) => times(names, () => 'a').join('.');
  await t.resolves(db.find({ where: { [pathOf(64)]: 1 } }));
  await t.rejects(db.find({ where: { [pathOf(65)]: 1 } }), { code: 'ERR_QUERY_LIMIT' });
});

t.test('a codec that cannot be queried is named, with what to use instead', async (t) => {
  const env = tempEnv(t);
  const codecs = {
    'codec.tuple': codec.tuple,
    'codec.uint32': codec.uint32,
    'a codec of your own': { encode: String, decode: String },
  };
  for (const [name, value] of Object.entries(codecs)) {
    const db = env.database(name, { value });
    const refusal = {
      code: 'ERR_UNSUPPORTED',
      message: new RegExp(`${name}\\. Store them with codec\\.json`),
    };
    await t.rejects(db.find({ where: { a: 1 } }), refusal);
    await t.rejects(db.aggregate({ sum: ['a'] }), refusal);
    await t.rejects(db.createIndex('a', { fields: ['a'] }), refusal);
    await t.rejects(db.createIndex('a', { columns: ['a'] }), refusal);
  }
});

t.test('a tree index keeps its stored form, in a catalog of version 2', async (t) => {
  const { env, db } = openBoth(t);
  await db.put(1, { a: 'é\0', b: { c: -2 } });
  await db.put(2, { a: [true, 1.5], b: { c: false } });
  await db.put(3, { a: null, b: [{ c: 'x' }, {}] });
  await db.createIndex('i', { fields: ['a', 'b.c'], unique: true });
  const entriesOf = (name) => {
    const stored = env.database(name, { key: codec.bytes });
    return env.read((txn) =>
      Array.from(txn.range(stored), ({ key, value }) => [key.copy(), value.copy()]),
    );
  };
  const catalog = Object.fromEntries(entriesOf('lmview.0.catalog'));
  t.equal(catalog.format.toString(), 'lmview catalog, version 2');
  const [a, b, c] = [...'abc'].map((name) => [1, name.charCodeAt(0)]);
  const key = (...names) => [19, 4, 0, names.length, ...names.flat()];
  const array = (names, rest) => [
    ...[42, 27, 22, 2, names.length, ...names.flat()],
    ...[42, 7, 2, names.length, ...names.flat(), 4, 0, rest.length, ...rest.flat()],
  ];
  const program = [70, 5, key(a), key(b, c), array([a], []), array([b], [c]), array([b, c], [])];
  t.strictSame(
    catalog['index 1'],
    Buffer.concat([
      hex('02000000 6462 01000000 69 0b000000'),
      Buffer.from('["a","b.c"]'),
      hex('05'),
      Buffer.from(Int32Array.from([...program.flat(), 0, 1, 1]).buffer),
    ]),
  );
  t.strictSame(entriesOf('lmview.0.index.1'), [
    [hex('01 01'), hex('00000003')],
    [hex('01 02010200'), hex('00000002')],
    [hex('0222c3a9010100 02033fffffffffffffff00'), hex('00000001')],
    [hex('ff00 020200 02010200'), hex('00000002')],
    [hex('ff00 0203bff801010101010101010101010100 02010200'), hex('00000002')],
    [hex('ff01 01 01'), hex('00000003')],
    [hex('ff01 01 02227800'), hex('00000003')],
  ]);
});

const DATA_SETS = {
  'movies.json': {
    recordsIn: (movies) => movies,
    paths: [
      'Title',
      'US Gross',
      'MPAA Rating',
      'Major Genre',
      'Director',
      'IMDB Rating',
      'Release Date',
    ],
    listPaths: ['Title'],
    trees: [['Title'], ['Major Genre', 'IMDB Rating']],
  },
  'earthquakes.json': {
    recordsIn: ({ features }) => features,
    paths: [
      'id',
      'geometry',
      'geometry.coordinates',
      ...['mag', 'place', 'time', 'felt', 'alert', 'net'].map((name) => `properties.${name}`),
    ],
    listPaths: ['geometry.coordinates'],
    trees: [['properties.net', 'properties.mag'], ['geometry.coordinates']],
  },
};

for (const [file, { recordsIn, ...vocabulary }] of Object.entries(DATA_SETS)) {
  t.test(`queries on ${file} of vega-datasets agree with the model`, async (t) => {
    const { env, db } = openBoth(t);
    const random = randomSource();
    const records = recordsIn(
      parse(readFileSync(join(ROOT, 'node_modules/vega-datasets/data', file))),
    );
    env.writeSync((txn) => records.forEach((record, key) => txn.put(db, key, record)));
    const tables = { main: new Map(records.entries()) };
    const comparisons = times(20 * SCALE, () =>
      Comparison.draw(random, { main: db }, tables, vocabulary),
    );
    const columns = withSegmentRows(1000, { columns: vocabulary.paths });
    for (const options of [undefined, ...vocabulary.trees.map((fields) => ({ fields })), columns]) {
      if (options) await db.createIndex('index', options).then(() => checkIndexes(db));
      for (const comparison of comparisons) {
        if (options) env.read((txn) => comparison.checkIn(txn));
        else await comparison.checkInBackground(2);
      }
    }
    t.pass(`${records.length} records`);
  });
}
