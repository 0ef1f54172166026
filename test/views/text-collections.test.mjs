import assert from 'node:assert/strict';
import fc from 'fast-check';
import { codec, createInterner, TextMap, TextSet } from 'lmview';
import t from 'tap';
import { hex, randomSource, seeded, tempEnv } from '../support/index.mjs';

/** Strings, and Texts in each encoding, among which many are equal with different bytes. */
const key = fc.oneof(
  fc.constantFrom(
    '',
    'a',
    'é',
    '😀',
    '\ud83d',
    '\ud800',
    '\ufffd',
    '\ufffd\ufffd\ufffd',
    'x'.repeat(2000),
  ),
  fc
    .constantFrom('', '61', 'c3a9', 'ff', 'efbfbd', 'eda080', 'f09f9880')
    .map((bytes) => codec.text.decode(hex(bytes))),
  fc.constantFrom('61', 'e9', 'c3a9').map((bytes) => codec.latin1.decode(hex(bytes))),
  fc.constantFrom('6100', '3dd8', '3dd800de').map((bytes) => codec.utf16.decode(hex(bytes))),
  fc.constant(codec.text.decode(hex('f09f9880')).slice(0, 1)),
);

t.test('TextMap and TextSet behave as a Map and a Set of strings', async (t) => {
  const step = fc.tuple(
    fc.constantFrom('add', 'add', 'add', 'set', 'delete', 'delete', 'clear'),
    key,
  );
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
    const [map, set, model] = [new TextMap(), new TextSet(), new Map()];
    for (const [action, text] of steps) {
      const string = String(text);
      assert.deepEqual(
        [map.get(text), map.has(text), set.has(text)],
        [model.get(string), model.has(string), model.has(string)],
      );
      if (action === 'clear') for (const each of [map, set, model]) each.clear();
      else if (action === 'delete')
        assert.deepEqual([map.delete(text), set.delete(text)], Array(2).fill(model.delete(string)));
      else {
        model.set(string, action === 'set' ? 7 : (model.get(string) ?? 0) + 1);
        set.add(text);
        if (action === 'set') map.set(text, 7);
        else map.increment(text);
      }
    }
    assert.deepEqual(
      [new Map(map), new Set(set), map.size, set.size],
      [model, new Set(model.keys()), model.size, model.size],
    );
  });
  t.doesNotThrow(() => fc.assert(property, seeded(400)));
});

t.test('they keep their keys, in order, past the transaction and the env', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', { key: codec.uint32, value: codec.text });
  const words = Array.from({ length: 30_000 }, (_, i) => `wörd${i % 10_000}`);
  env.writeSync((txn) => words.forEach((word, i) => txn.put(db, i, word)));
  const intern = createInterner();
  const counts = new TextMap();
  const [set, interned] = env.read((txn) => {
    for (const word of txn.values(db)) counts.increment(word, 2);
    return [new TextSet(txn.values(db)), Array.from(txn.values(db), intern)];
  });
  await env.close();
  t.equal([...set].join(), words.slice(0, 10_000).join());
  t.equal([...counts.keys()].join(), [...set].join());
  t.strictSame(new Set(counts.values()), new Set([6]));
  t.equal(interned.join(), words.join());
});

t.test('loops go on across deletes and adds, in the order of a Map', async (t) => {
  const random = randomSource();
  const [map, set, model] = [new TextMap(), new TextSet(), new Map()];
  let loops = [];
  for (let step = 0; step < 30_000; step++) {
    const name = `k${random(200)}`;
    if (random(5) < (step % 4000 < 2000 ? 1 : 4))
      for (const each of [map, set, model]) each.delete(name);
    else [map.set(name, step), set.add(name), model.set(name, step)];
    if (step % 1000 === 0)
      loops = [...loops.slice(-4), [map.entries(), set.values(), model.entries()]];
    else if (random(40) > 0) continue;
    const [entry, member, expected] = loops
      .at(step % 1000 ? random(loops.length) : -1)
      .map((loop) => loop.next().value);
    assert.deepEqual([entry, member], [expected, expected?.[0]]);
  }
  const visits = (collection) => {
    const seen = [];
    collection.forEach((value, name, own) => seen.push([value, name, own === collection]));
    return seen;
  };
  t.strictSame(
    [visits(map), visits(set), [...set.keys()]],
    [visits(model), visits(new Set(model.keys())), [...model.keys()]],
  );
});
