// Tree indexes that ignore case or go into maps, and conditions that use several indexes.
import assert from 'node:assert/strict';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { codeOf, randomSource, SCALE, tempEnv } from '../support/index.mjs';
import { checkIndexes } from '../support/indexed.mjs';
import { typeOf } from '../support/shop.mjs';

const VALUES = { Protobuf: message(typeOf('Order')), JSON: codec.json };
const LETTERS = [
  'a',
  'A',
  'k',
  'K',
  '\u212a',
  'é',
  'É',
  'e',
  'ß',
  'ẞ',
  'σ',
  'ς',
  'Σ',
  'İ',
  'i',
  '𐐀',
  '𐐨',
];

for (const [format, value] of Object.entries(VALUES)) {
  t.test(`a unique index that ignores case, on ${format}`, async (t) => {
    const env = tempEnv(t, { noSync: true });
    const db = env.database('db', { key: codec.uint32, value });
    await db.createIndex('email', { fields: ['text'], unique: true, mode: 'insensitive' });
    const put = (key, text) => codeOf(() => env.writeSync((txn) => txn.put(db, key, { text })));
    await db.putMany([
      [1, { text: 'Émile@example.com' }],
      [2, { text: 'emile@example.com' }],
    ]);
    t.equal(put(3, 'éMILE@example.COM'), 'ERR_UNIQUE_VIOLATION');
    await db.put(1, { text: 'ÉMILE@example.com' });
    const where = { text: { equals: 'émile@example.com', mode: 'insensitive' } };
    t.strictSame(
      env.read((txn) => [txn.explain(db, { where }).index, ...txn.keys(db, { where })]),
      ['email', 1],
    );
    t.strictSame(
      env.read((txn) => [...txn.keys(db, { where: { text: 'émile@example.com' } })]),
      [],
    );
    t.match(db.indexes(), [{ mode: 'insensitive', unique: true }]);
  });

  t.test(`answers are those of a scan, on ${format}`, async (t) => {
    const random = randomSource();
    const env = tempEnv(t, { noSync: true });
    const [db, plain] = ['db', 'plain'].map((name) =>
      env.database(name, { key: codec.uint32, value }),
    );
    const text = (most = 3) =>
      Array.from({ length: 1 + random(most) }, () => random.pick(LETTERS)).join('');
    const record = () => ({
      text: text(),
      small: random(2) ? 0 : random(400),
      flag: random(2) === 0,
      tags: ['common', text(2)],
      attributes: random(5) ? { color: text(2), size: text(1) } : {},
    });
    const write = (count) =>
      env.writeSync((txn) => {
        for (let i = 0; i < count; i++) {
          const [key, stored] = [random(6000), random(9) && record()];
          for (const each of [db, plain])
            stored ? txn.put(each, key, stored) : txn.delete(each, key);
        }
      });
    write(8000);
    await db.createIndex('text', { fields: ['text', 'small'], mode: 'insensitive' });
    await db.createIndex('tags', { fields: ['tags'] });
    await db.createIndex('color', { fields: ['attributes.color'] });
    await db.createIndex('small', { fields: ['small'] });
    await db.createIndex('flag', { fields: ['flag', 'small'] });

    const mode = () => random.pick(['insensitive', 'insensitive', 'default']);
    const simple = () =>
      random.pick([
        () => ({ text: { [random.pick(['equals', 'startsWith', 'not'])]: text(), mode: mode() } }),
        () => ({ text: { in: [text(), text()], mode: mode() } }),
        () => ({ text: { gte: text() } }),
        () => ({ 'attributes.color': random(9) ? text(2) : null }),
        () => ({ 'attributes.color': { startsWith: text(1) } }),
        () => ({ small: random(400) }),
        () => ({ small: { gt: 360 + random(40) } }),
        () => ({ tags: { hasEvery: ['common', text(2)] } }),
        () => ({ 'attributes.size': text(1) }),
      ])();
    const condition = (depth) =>
      depth === 0 || random(3) === 0
        ? simple()
        : {
            [random.pick(['OR', 'OR', 'AND'])]: Array.from({ length: 1 + random(3) }, () =>
              condition(depth - 1),
            ),
          };
    const used = new Set();
    for (let i = 0; i < 1200 * SCALE; i++) {
      if (i % 200 === 0) write(100);
      const query = {
        where: random(12) ? condition(2) : undefined,
        orderBy: random(3)
          ? undefined
          : {
              [random.pick(['text', 'small', 'flag', 'attributes.color'])]: random.pick([
                'asc',
                'desc',
              ]),
            },
        limit: random.pick([undefined, 1, 10, 300]),
        reverse: random(5) === 0,
        gte: random(5) ? undefined : random(6000),
      };
      env.read((txn) => {
        const answer = (each) => [
          JSON.stringify(query),
          txn.count(each, query),
          [...txn.keys(each, query)].join(),
        ];
        assert.deepEqual(answer(db), answer(plain));
        const { index, indexes } = txn.explain(db, query);
        used.add(indexes ? 'several' : index);
      });
    }
    await checkIndexes(db);
    t.hasStrict(used, new Set(['text', 'tags', 'color', 'small', 'several']));
  });
}
