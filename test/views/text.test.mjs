import assert from 'node:assert/strict';
import fc from 'fast-check';
import { codec } from 'lmview';
import t from 'tap';
import { codeOf, hex, seeded, viewer } from '../support/index.mjs';

const CHARS = [
  'a',
  'b',
  ' ',
  ',',
  '\0',
  '\u00a0',
  'é',
  '\u0161',
  '\u6100',
  '€',
  '\ufeff',
  '\ufffd',
  '\uffff',
  '😀',
  '😁',
];
const HALVES = ['\ud83d', '\ude00'];
const BROKEN = [
  '80',
  'c3',
  'e282',
  'f09f',
  'f09f98',
  'eda080',
  'c080',
  'f4908080',
  'e080',
  'ff',
].map(hex);

/** Mostly short, and sometimes long enough for the native routines and for several marks. */
const joined = (pieces, join) =>
  fc
    .tuple(fc.array(fc.constantFrom(...pieces), { maxLength: 12 }), fc.constantFrom(1, 1, 1, 9, 70))
    .map(([list, times]) => join(Array(times).fill(list).flat()));
const stringsOf = (chars) => joined(chars, (list) => list.join(''));
const encoded = (chars, encoding) => stringsOf(chars).map((text) => Buffer.from(text, encoding));

const FORMS = {
  ASCII: ['text', 'utf8', encoded(CHARS.slice(0, 5))],
  'UTF-8': ['text', 'utf8', encoded(CHARS)],
  'broken UTF-8': [
    'text',
    'utf8',
    joined([...CHARS.map((char) => Buffer.from(char)), ...BROKEN], (list) => Buffer.concat(list)),
  ],
  'Latin-1': ['latin1', 'latin1', encoded(CHARS.slice(0, 7), 'latin1')],
  'UTF-16': [
    'utf16',
    'utf16le',
    fc
      .tuple(encoded([...CHARS, ...HALVES], 'utf16le'), fc.nat(1))
      .map(([bytes, odd]) => bytes.subarray(odd)),
  ],
};

const position = fc.oneof(
  fc.integer({ min: -14, max: 14 }),
  fc.integer({ min: -300, max: 300 }),
  fc.constantFrom(undefined, NaN, -0.5, 2.9, Infinity, -Infinity),
);
const needle = fc
  .array(fc.constantFrom(...CHARS, ...HALVES), { maxLength: 2 })
  .map((list) => list.join(''));

function codePointOrder(a, b) {
  const [x, y] = [a, b].map((text) => Array.from(text, (char) => char.codePointAt(0)));
  const at = x.findIndex((point, i) => point !== y[i]);
  return Math.sign(at < 0 ? x.length - y.length : x[at] - (y[at] ?? -1));
}

function checkAgainst(text, string, operands, [a, b]) {
  assert.equal(text.toString(), string);
  for (const method of ['at', 'charAt', 'charCodeAt', 'codePointAt']) {
    for (const at of [a, b, 1, 0]) assert.equal(text[method](at), string[method](at), method);
  }
  for (const method of ['slice', 'substring', 'trim', 'trimStart', 'trimEnd']) {
    const [part, expected] = [text[method](a, b), string[method](a, b)];
    assert.deepEqual([String(part), part.length], [expected, expected.length], method);
  }
  assert.deepEqual(
    [text.length, [...text], text.isAscii()],
    [string.length, [...string], /^\p{ASCII}*$/u.test(string)],
  );
  for (const operand of operands) {
    const other = String(operand);
    for (const method of ['indexOf', 'lastIndexOf', 'includes', 'startsWith', 'endsWith']) {
      for (const at of [undefined, a])
        assert.equal(text[method](operand, at), string[method](other, at), method);
    }
    for (const limit of [undefined, b])
      assert.deepEqual(text.split(operand, limit).map(String), string.split(other, limit));
    assert.deepEqual(
      [text.equals(operand), text.compare(operand)],
      [string === other, codePointOrder(string, other)],
    );
  }
  assert.equal(text.hash(), asUtf16(string).hash());
}

const asUtf16 = (string) => codec.utf16.decode(Buffer.from(string, 'utf16le'));

for (const [name, [kind, encoding, stored]] of Object.entries(FORMS)) {
  t.test(`${name} gives String's answers, whole and sliced`, async (t) => {
    const withText = viewer(t, codec[kind]);
    const pair = fc.tuple(position, position);
    const property = fc.property(stored, needle, pair, pair, (bytes, search, cut, positions) =>
      withText(bytes, (text) => {
        const string = bytes.toString(encoding);
        const part = text.slice(...cut);
        const operands = [
          search,
          asUtf16(search),
          part,
          String(part),
          string,
          text,
          codec.text.decode(Buffer.from(string)),
        ];
        checkAgainst(text, string, operands, positions);
        checkAgainst(part, string.slice(...cut), operands, positions);
        const sound =
          encoding === 'utf8' ? Buffer.from(string).equals(bytes) : string.isWellFormed();
        assert.equal(text.isWellFormed(), sound);
        if (sound) assert.equal(part.isWellFormed(), String(part).isWellFormed());
      }),
    );
    t.doesNotThrow(() => fc.assert(property, seeded(300)));
  });
}

t.test('any bytes decode as Buffer#toString decodes them', async (t) => {
  const property = fc.property(fc.uint8Array({ maxLength: 40 }), (bytes) => {
    const text = codec.text.decode(bytes);
    return [...text].join('') === Buffer.from(bytes).toString();
  });
  t.doesNotThrow(() => fc.assert(property, seeded(5000)));
});

t.test('a long text is indexed in any order', async (t) => {
  const string = '\ufeffé😀a€'.repeat(40_000);
  viewer(t, codec.text)(string, (text) => {
    let same = text.toString() === string;
    for (let i = 0, j = string.length - 1; j >= 0; i++, j--) {
      same &&=
        text.charCodeAt(i) === string.charCodeAt(i) && text.charCodeAt(j) === string.charCodeAt(j);
    }
    t.ok(same);
    t.strictSame(
      [text.lastIndexOf('a'), text.bytes.indexOf('a'), text.split('€').length],
      [string.length - 2, 9, 40_001],
    );
  });
});

t.test('operands must be text', async (t) => {
  const text = codec.text.decode(Buffer.from('a1'));
  for (const method of [
    'equals',
    'compare',
    'indexOf',
    'lastIndexOf',
    'includes',
    'startsWith',
    'endsWith',
    'split',
  ]) {
    t.strictSame(
      [1, /a/, null].map((bad) => codeOf(() => text[method](bad))),
      Array(3).fill('ERR_INVALID_ARGUMENT'),
      method,
    );
  }
});
