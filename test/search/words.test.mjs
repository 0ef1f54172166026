// What counts as a word, what a search's text means, and what is refused.
import { codec, highlights } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { codeOf, hex, randomSource, tempEnv } from '../support/index.mjs';
import { buildPartly, checkIndexes } from '../support/indexed.mjs';
import { tableIn, typeOf } from '../support/shop.mjs';

const env = tempEnv(t, { noSync: true });
const ORDERS = { key: codec.uint32, value: message(typeOf('Order')) };
const keysOf = (db, search) =>
  env.read((txn) => [...txn.keys(db, { search: { fields: ['text'], ...search } })]).sort();

t.test('what people type', async (t) => {
  const texts = [
    'red wool',
    'tired',
    'Café',
    '東京都のラーメン',
    '京都',
    'ภาษาไทย',
    'e-mail: wool, red',
  ];
  const db = tableIn(
    env,
    'typed',
    'Order',
    texts.map((text, key) => [key, { text }]),
  );
  const broken = Buffer.from('tea\xff\xc3pot', 'latin1');
  await db.put(7, Buffer.concat([hex('6a 08'), broken]));
  const cases = [
    ['red', [0, 6]],
    ['cafe', [2]],
    ['"red wool"', [0]],
    ['“wool red', [6]],
    ['wool -"red wool"', [6]],
    ['wool -e-mail', [0]],
    ['mail-wool', [6]],
    ['- red', [0, 6]],
    ['東京', [3]],
    ['京都', [3, 4]],
    ['都京', []],
    ['ラーメン 東京', [3]],
    ['ไทย', [5]],
    ['"tea pot"', [7]],
    ['red AND', []],
    ...['', ' ', '"', '""', '-', '-red', '*', '\0', '\ud800'].map((text) => [text, []]),
  ];
  for (const way of ['a scan', 'the index']) {
    t.strictSame(
      cases.map(([text]) => [text, keysOf(db, { text })]),
      cases,
      way,
    );
    t.strictSame(keysOf(db, { text: 'tir caf', match: 'any', prefix: true }), [2], way);
    await db.createIndex('words', { words: ['text'] });
  }
});

t.test('a word that marks cut into pieces is a phrase', async (t) => {
  const words = [
    'हिन्दी',
    'दिन हद',
    'தமிழ்',
    'ழ ம தம',
    'می\u200cروم',
    'روم می',
    'co\u00adop',
    'op co',
  ];
  const db = tableIn(
    env,
    'marks',
    'Order',
    words.map((text, key) => [key, { text }]),
  );
  for (const way of ['a scan', 'the index']) {
    for (const key of [0, 2, 4, 6])
      for (const match of ['all', 'any'])
        t.strictSame(keysOf(db, { text: words[key], match }), [key], `${words[key]} by ${way}`);
    t.strictSame(keysOf(db, { text: 'हद दिन' }), [1], way);
    await db.createIndex('words', { words: ['text'] });
  }
  for (const word of ['हिन्दी', 'ดี'])
    t.strictSame(highlights(`${word} a`, word), [[0, word.length]]);
});

t.test('no phrase spans two fields or items', async (t) => {
  const lines = [{ notes: ['dark', 'blue sky'] }, { notes: ['high'] }];
  const db = tableIn(env, 'spans', 'Order', [
    [1, { text: 'red', tags: ['wool', 'hat'], lines, attributes: { size: 'very big' } }],
  ]);
  const fields = ['text', 'tags', 'attributes.size'];
  const counts = () =>
    ['red wool hat big', '"red wool"', '"wool hat"', '"very big"'].map(
      (text) => keysOf(db, { text, fields }).length,
    );
  t.strictSame(counts(), [1, 0, 0, 1]);
  await db.createIndex('words', { words: fields });
  t.strictSame(counts(), [1, 0, 0, 1]);
  t.match(db.indexes(), [{ fields, words: fields, state: 'ready', entries: 1 }]);
});

t.test('facets', async (t) => {
  const db = env.database('facets', { key: codec.uint32, value: codec.json });
  await db.putMany(
    ['red hat', 'red red sock', 'blue hat', 7, ['red']].map((text, key) => [
      key,
      { text, odd: key % 2 },
    ]),
  );
  const search = { text: 'red', fields: ['text'] };
  t.strictSame(await db.aggregate({ search, groupBy: ['odd'] }), [
    { group: { odd: 0 }, count: 2 },
    { group: { odd: 1 }, count: 1 },
  ]);
  t.equal(
    env.writeSync((txn) => txn.deleteMany(db, { search })),
    3,
  );
});

t.test('highlights', async (t) => {
  const marked = (text, search) => highlights(text, search).map((span) => text.slice(...span));
  t.strictSame(highlights('😀 Red, tired, red', 'red'), [
    [3, 6],
    [15, 18],
  ]);
  t.strictSame(marked('cafe\u0301 CAFÉ', 'cafe'), ['cafe\u0301', 'CAFÉ']);
  t.strictSame(marked('merino, wool and wool', '"merino wool" merino -and'), ['merino, wool']);
  t.strictSame(marked('woolly wood', { text: 'wool', prefix: true }), ['woolly']);
  t.strictSame(marked('\ud800<b>東京都', '京都 b'), ['b', '京都']);
  t.equal(
    codeOf(() => highlights(7, 'a')),
    'ERR_INVALID_ARGUMENT',
  );
});

t.test('refusals', async (t) => {
  const db = env.database('refusals', ORDERS);
  const searches = [
    { text: 7 },
    { text: 'a', fields: [] },
    { text: 'a', fields: undefined },
    { text: 'a', fields: ['small'] },
    { text: 'a', fields: ['nowhere'] },
    { text: 'a', weights: { status: 2 } },
    { text: 'a', weights: { text: -1 } },
    { text: 'a', match: 'some' },
    { text: 'a', fuzzy: true },
  ];
  for (const search of searches)
    t.equal(
      codeOf(() => keysOf(db, search)),
      'ERR_INVALID_OPTION',
      JSON.stringify(search),
    );
  t.strictSame(keysOf(db, { text: 'a '.repeat(1000) }), []);
  t.equal(
    codeOf(() => keysOf(db, { text: 'a '.repeat(1001) })),
    'ERR_QUERY_LIMIT',
  );
  for (const options of [
    { words: ['small'] },
    { words: ['text'], unique: true },
    { words: ['text'], fields: ['text'] },
  ])
    await t.rejects(db.createIndex('words', options), { code: 'ERR_INVALID_OPTION' });
});

t.test('a joined or computed name is no field to search', async (t) => {
  const db = env.database('names', { key: codec.uint32, value: codec.json });
  await db.put(1, { text: 'red', other: 1, owners: 'red' });
  const names = { join: { owner: { from: db, on: 'other' } }, compute: { low: { fold: 'text' } } };
  const find = (path) => db.find({ ...names, search: { text: 'red', fields: [path] } });
  for (const path of ['owner.text', 'low'])
    await t.rejects(find(path), { code: 'ERR_INVALID_OPTION', message: /joined or computed/ });
  t.match(await find('owners'), { entries: [{ key: 1 }] });
});

t.test('a build goes on where it stopped, after writes on both sides of that', async (t) => {
  const random = randomSource();
  const record = () => ({ text: Array.from({ length: 60 }, () => `w${random(5000)}`).join(' ') });
  const db = env.database('built', ORDERS);
  await db.putMany(Array.from({ length: 15_000 }, (_, key) => [key, record()]));
  await buildPartly(db, 'words', { words: ['text'] }, 1);
  await db.putMany(Array.from({ length: 300 }, () => [random(16_000), record()]));
  const expected = keysOf(db, { text: 'w7' });
  await db.createIndex('words', { words: ['text'] });
  await checkIndexes(db);
  t.strictSame(keysOf(db, { text: 'w7' }), expected);
});

t.test('the stored bytes', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', ORDERS);
  await db.putMany([
    [1, { text: 'Red red', status: 'é' }],
    [2, { text: 'red' }],
  ]);
  await db.createIndex('words', { words: ['text', 'status'] });
  await db.put(2, { tags: ['x'], text: 'É' });
  const stored = (suffix) => {
    const tree = env.database(`lmview.0.index.1${suffix}`, { key: codec.bytes, create: false });
    return env.read((txn) =>
      Array.from(
        txn.range(tree),
        ({ key, value }) => `${key.copy().toString('hex')} ${value.copy().toString('hex')}`,
      ),
    );
  };
  t.strictSame(['', '.data', '.changes', '.extra'].map(stored), [
    ['65 0101030e', '726564 020101030104010100'],
    ['000000000000 0600000006000c00020100000001010000000002'],
    [
      '00 0300000000000000300000000000000003000000000000000100000000000000',
      '000000000002 0000010000000500000072656420200000000000000000',
      '000000000003 04000000000201000000030000006520200000000000000000',
    ],
    ['00000001 01', '00000002 03'],
  ]);
});
