// Stored bytes are frozen: a change to any of these breaks users' files.
import { codec } from 'lmview';
import t from 'tap';
import { codeOf, hex, tempEnv } from '../support/index.mjs';

const GOLDEN = [
  ['bytes', hex('00ff'), '00ff'],
  ['text', '\ufeffé😀\0', 'efbbbf c3a9 f09f9880 00'],
  ['string', 'é😀\0', 'c3a9 f09f9880 00'],
  ['string', '', ''],
  ['latin1', 'é\0ÿ', 'e9 00 ff'],
  ['utf16', 'é😀', 'e900 3dd8 00de'],
  ['json', { a: ['é', 1.5, null] }, '7b2261223a5b22c3a9222c312e352c6e756c6c5d7d'],
  ['uint32', 0x01020304, '01020304'],
  ['uint32', 2 ** 32 - 1, 'ffffffff'],
  ['uint64', 0x0102030405060708n, '0102030405060708'],
  ['uint64', 2n ** 64n - 1n, 'ffffffffffffffff'],
  ['tuple', [], ''],
  ['tuple', [null, false, true], '00 26 27'],
  ['tuple', ['a\0é', hex('00ff')], '02 61 00ff c3a9 00  01 00ff ff 00'],
  ['tuple', [[null, [], 'a'], null], '05 00ff 0500 026100 00  00'],
  ['tuple', [0n, 1n, 255n, 256n, -1n, -256n], '14 1501 15ff 160100 13fe 12feff'],
  ['tuple', [2n ** 64n - 1n, 2n ** 64n], '1c ffffffffffffffff  1d09 010000000000000000'],
  ['tuple', [-(2n ** 64n)], '0bf6 feffffffffffffffff'],
  [
    'tuple',
    [1, -42, 0, -0],
    '21 bff0000000000000  21 3fbaffffffffffff  21 8000000000000000  21 7fffffffffffffff',
  ],
  ['tuple', [NaN, -Infinity], '21 fff8000000000000  21 000fffffffffffff'],
];

const env = tempEnv(t, { noSync: true });
const raw = env.database('db');

for (const [name, value, bytes] of GOLDEN) {
  t.test(`${name}: ${bytes}`, async (t) => {
    const db = env.database('db', { value: codec[name] });
    await db.put('key', value);
    t.strictSame([raw.get('key'), codec[name].encode(value)], [hex(bytes), hex(bytes)]);
    t.strictSame(db.get('key'), value);
  });
}

t.test('integers are native where LMDB compares them as such', async (t) => {
  const db = env.database('native', {
    key: codec.uint32,
    value: codec.uint64,
    integerKey: true,
    integerDup: true,
  });
  await db.put(0x01020304, 5);
  t.strictSame(
    env.database('native', { key: codec.bytes }).get(hex('04030201')),
    hex('0500000000000000'),
  );
  t.equal(db.get(0x01020304), 5n);
});

const circular = [];
circular.push(circular);
const REFUSED = {
  text: ['\ud800', 1, codec.text.decode(Buffer.from('😀')).slice(1)],
  string: ['a\udc00', Buffer.alloc(1)],
  latin1: ['€', codec.text.decode(Buffer.from('Ā'))],
  utf16: ['\ud800'],
  json: [undefined, 1n, circular, () => 1],
  uint32: [-1, 2 ** 32, 1.5, NaN, '1', 1n],
  uint64: [-1n, 2n ** 64n, 2 ** 53, 0.5, '1'],
  tuple: ['a', [undefined], [{}], ['\ud800'], [2n ** 2048n], circular],
};

t.test('a value that a codec cannot hold is refused', async (t) => {
  for (const [name, values] of Object.entries(REFUSED)) {
    const db = env.database('db', { value: codec[name] });
    for (const value of values)
      await t.rejects(db.put('key', value), { code: 'ERR_INVALID_VALUE' }, name);
  }
});

t.test('stored bytes that a codec cannot read are reported', async (t) => {
  const cases = {
    json: ['7b', ''],
    uint32: ['010203'],
    uint64: ['01020304'],
    tuple: ['0261', '15', '21ff', '05', '30', '05'.repeat(500)],
  };
  for (const [name, list] of Object.entries(cases)) {
    for (const bytes of list)
      t.equal(
        codeOf(() => codec[name].decode(hex(bytes))),
        'ERR_MALFORMED_VALUE',
        name,
      );
  }
});

t.test('Text goes from any encoding to any other', async (t) => {
  const names = ['text', 'latin1', 'utf16'];
  for (const from of names) {
    const text = codec[from].decode(codec[from].encode('café'));
    for (const to of names) t.strictSame(codec[to].encode(text), codec[to].encode('café'));
  }
});
