import { codec } from 'lmview';
import t from 'tap';
import { codeOf, randomSource, tempEnv } from '../support/index.mjs';

const NOT_TEXT = [
  'caf\udce9',
  'caf\udce8',
  '\udcff😀é',
  '💀\udc80',
  'a\0',
  'a\0b',
  '\udcff'.repeat(511),
];

t.test('a name that is not text is created only on request, and then opens', async (t) => {
  const env = tempEnv(t, { noSync: true, maxDbs: 32 });
  for (const name of NOT_TEXT) {
    for (const options of [undefined, { create: false }])
      t.equal(
        codeOf(() => env.database(name, options)),
        'ERR_INVALID_ARGUMENT',
      );
  }
  t.strictSame(env.databases(), []);

  const names = [...NOT_TEXT, 'a', 'caf\ufffd', 'café', '\ufeffa'];
  env.writeSync((txn) => {
    names.forEach((name, i) => txn.put(env.database(name, { create: true }), 'i', `${i}`));
  });
  t.strictSame(env.databases().sort(), [...names].sort());
  names.forEach((name, i) => {
    const db = env.database(name, { value: codec.string });
    t.strictSame([db.name, db.get('i')], [name, `${i}`]);
  });

  env.writeSync((txn) => txn.drop(env.database('a\0')));
  t.equal(
    codeOf(() => env.database('a\0')),
    'ERR_INVALID_ARGUMENT',
  );
  await env.database(null).put('key\0', 'plain');
  t.equal(
    codeOf(() => env.database('key\0')),
    'ERR_INVALID_ARGUMENT',
  );
});

t.test('a string that no bytes are listed as is refused', async (t) => {
  const env = tempEnv(t);
  env.database('é');
  for (const name of ['\udcc3\udca9', '\udc41', '\ud800', '\udd00', '\udcff'.repeat(512), ''])
    t.equal(
      codeOf(() => env.database(name, { create: true })),
      'ERR_INVALID_ARGUMENT',
    );
});

t.test('random names are listed as they were given', async (t) => {
  const random = randomSource();
  // No run of these is UTF-8, though each starts or continues a sequence.
  const pieces = [
    'a',
    '\0',
    'é',
    '€',
    '💀',
    '\udcc0\udc80',
    '\udced\udca0\udc80',
    '\udce2\udc82',
    '\udcf4\udc90\udc80\udc80',
    '\udcf0',
  ];
  const names = new Set(
    Array.from({ length: 200 }, () =>
      Array.from({ length: 1 + random(5) }, () => random.pick(pieces)).join(''),
    ),
  );
  const env = tempEnv(t, { maxDbs: 200 });
  env.writeSync(() => names.forEach((name) => env.database(name, { create: true })));
  t.strictSame(env.databases().sort(), [...names].sort());
});
