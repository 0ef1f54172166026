// Words, matches and scores, against those of SQLite's FTS5.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { codec, highlights } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { randomSource, ROOT, run, SCALE, SQLITE, tempEnv } from '../support/index.mjs';
import { typeOf } from '../support/shop.mjs';

const TOKENIZER = "tokenize = 'unicode61 remove_diacritics 2'";
const quoted = (text) => `cast(x'${Buffer.from(text).toString('hex')}' as text)`;

/** Gives the JSON that each SELECT has made. */
function sqlite(statements) {
  const { stdout, stderr } = run('sqlite3', [':memory:'], { input: statements.join(';\n') });
  assert.equal(stderr, '');
  return stdout.trimEnd().split('\n').map(JSON.parse);
}

const SENTENCES = [
  'Die Straße nach München führt über große Brücken, STRASSE oder Strasse',
  'İstanbul’da ılık bir ışık; ISPARTA ve istanbul, şehir ÇAĞ cag',
  'ΟΔΟΣ οδός οδος Ελλάδα ΕΛΛΆΔΑ η θάλασσα',
  'Москва МОСКВА ёж еж Йошкар-Ола иод',
  'café cafe CAFÉ cafe\u0301 naïve Việt Nam',
  'red 😀 wool a😀b 🥰 x🥰y',
  "the the the of a 42 4.2 don't e-mail under_score",
].map((sentence) => sentence.split(' '));

t.test('matches and scores', SQLITE, async (t) => {
  const random = randomSource();
  const word = () => random.pick(random.pick(SENTENCES.slice(0, 1 + random(SENTENCES.length))));
  const text = (most) => Array.from({ length: random(most) }, word).join(' ');
  const records = Array.from({ length: 600 }, () => ({ text: text(12), status: text(4) }));
  const hasWords = (part) => highlights(part, part).length > 0;

  const searches = Array.from({ length: 400 * SCALE }, () => {
    const phrase = () => Array.from({ length: random(4) ? 1 : 2 }, word).join(' ');
    const wanted = Array.from({ length: 1 + random(3) }, phrase).filter(hasWords);
    const excluded = random(4) ? [] : [phrase()].filter(hasWords);
    const [prefix, match] = [random(3) === 0, random.pick(['all', 'any'])];
    const weights = { text: random.pick([1, 1, 0.5]), status: random.pick([1, 3]) };
    const parts = wanted.map((each) => `"${each}"`);
    const expression = `(${parts.join(match === 'all' ? ' AND ' : ' OR ')}${prefix ? '*' : ''})`;
    return {
      search: {
        text: [...excluded.map((each) => `-"${each}"`), ...parts].join(' '),
        ...{ fields: ['text', 'status'], weights, match, prefix },
      },
      expression:
        wanted.length > 0 && [expression, ...excluded.map((each) => `"${each}"`)].join(' NOT '),
    };
  }).filter(({ expression }) => expression);

  const answers = sqlite([
    `CREATE VIRTUAL TABLE docs USING fts5(text, status, ${TOKENIZER})`,
    ...records.map(
      ({ text, status }, key) =>
        `INSERT INTO docs(rowid, text, status) VALUES (${key}, ${quoted(text)}, ${quoted(status)})`,
    ),
    ...searches.map(
      ({ search: { weights }, expression }) =>
        `WITH found AS MATERIALIZED (SELECT rowid AS key, -bm25(docs, ${weights.text}, ${weights.status}) AS score
          FROM docs WHERE docs MATCH ${quoted(expression)}) SELECT json_group_object(key, score) FROM found`,
    ),
  ]);

  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { key: codec.uint32, value: message(typeOf('Order')) });
  await db.putMany(records.entries());
  for (const way of ['a scan', 'the index']) {
    let matches = 0;
    for (const [i, { search }] of searches.entries()) {
      const found = env.read((txn) =>
        Array.from(txn.range(db, { search }), ({ key, score }) => [key, score]),
      );
      const label = JSON.stringify(search);
      assert.deepEqual(Object.keys(Object.fromEntries(found)), Object.keys(answers[i]), label);
      for (const [key, score] of found)
        assert.ok(Math.abs(score / answers[i][key] - 1) < 1e-12, label);
      matches += found.length;
    }
    t.ok(matches > 10_000, `${matches} scores by ${way}`);
    await db.createIndex('words', { words: ['text', 'status'] });
  }
});

t.test('every character is a letter or a separator as in FTS5', SQLITE, async (t) => {
  const classes = readFileSync(`${ROOT}/deps/unicode/classes.inc`, 'utf8');
  const runs = Array.from(classes.matchAll(/\{(\w+), \w+::(\w+)\}/g), ([, first, kind]) => [
    +first,
    kind,
  ]);
  // Beyond the first two planes, the ends of each run of one class stand for it.
  const points = runs
    .flatMap(([first, kind], i) => {
      const end = runs[i + 1]?.[0] ?? 0x110000;
      if (kind.startsWith('kUnspaced')) return [];
      const all = Array.from(
        { length: Math.max(Math.min(end, 0x20000) - first, 0) },
        (_, at) => first + at,
      );
      return end > 0x20000 ? [...all, ...new Set([Math.max(first, 0x20000), end - 1])] : all;
    })
    .filter((point) => point > 0 && (point < 0xd800 || point > 0xdfff));
  const [splitting] = sqlite([
    `CREATE VIRTUAL TABLE docs USING fts5(text, ${TOKENIZER})`,
    `INSERT INTO docs(rowid, text) SELECT value, 'q' || char(value) || 'z' FROM json_each('[${points}]')`,
    `SELECT json_group_array(rowid) FROM docs WHERE docs MATCH '"q z"'`,
  ]);
  const own = points.filter(
    (point) => highlights(`q${String.fromCodePoint(point)}z`, '"q z"').length > 0,
  );
  t.ok(points.length > 80_000 && own.length > 5000);
  t.equal(own.join(), splitting.join());
});
