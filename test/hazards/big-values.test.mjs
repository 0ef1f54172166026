// Under a small heap, a large value is read in place, and a copy that would not fit is refused.
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';

const SMALL_HEAP = { flags: ['--max-old-space-size=128'] };

/** Calls `use` with the view of a record that is `head` and then `unit` over and over. */
const withRecord = (head, unit, size, use) =>
  inChild(
    `async ({ support }, head, unit, size) => {
      const tools = { ...(await support('../../dist/protobuf/index.js')), ...(await support('index.mjs')) };
      const { TestAllTypesProto3Schema } = await support('../../gen/google/protobuf/test_messages_proto3_pb.js');
      const length = [0, 7, 14, 21].map((shift) => ((size >> shift) & 127) | (shift < 21 ? 128 : 0));
      const start = head ? [tools.hex(head), Buffer.from(length)] : [];
      return (${use})(tools.message(TestAllTypesProto3Schema).decode(Buffer.concat([...start, Buffer.alloc(size, unit, 'hex')])), tools);
    }`,
    [head, unit, size],
    SMALL_HEAP,
  );

const TOO_LARGE = 'ERR_VALUE_TOO_LARGE';

t.test('packed lists', async (t) => {
  const varints = (view, { codeOf, toObject }) => {
    const list = view.repeatedInt32;
    return [
      list.length,
      list.at(-1),
      list.at(12_345_678),
      codeOf(() => list.toArray()),
      codeOf(() => toObject(view)),
    ];
  };
  t.strictSame(await withRecord('fa01', '018001', 45e6, varints), [
    30e6,
    128,
    1,
    TOO_LARGE,
    TOO_LARGE,
  ]);
  const floats = ({ repeatedFloat }) => [
    repeatedFloat.length,
    repeatedFloat.at(-1),
    process.memoryUsage().heapUsed < 5e7,
  ];
  t.strictSame(await withRecord('ca02', '0000c03f', 120e6, floats), [30e6, 1.5, true]);
});

t.test('millions of messages, parts, entries and unknown fields', async (t) => {
  const copies = (view, { codeOf, toObject }) => [
    view.repeatedNestedMessage.length,
    codeOf(() => toObject(view)),
  ];
  t.strictSame(await withRecord('', '820300', 24e6, copies), [8e6, TOO_LARGE]);
  t.strictSame(await withRecord('', 'f8ff0301', 24e6, copies), [0, TOO_LARGE]);
  t.equal(await withRecord('', '9201020807', 10e6, (view) => view.optionalNestedMessage.a), 7);
  t.strictSame(
    await withRecord('', 'c2030408011002', 21e6, ({ mapInt32Int32: map }) => [
      map.size,
      map.get(1),
    ]),
    [1, 2],
  );
});

t.test('tuples', async (t) => {
  const outcomes = await inChild(
    async ({ codec, open, support }) => {
      const { codeOf, tempFolder } = await support('index.mjs');
      const big = Buffer.alloc(40e6);
      const db = open(tempFolder()).database('db', { key: codec.tuple });
      let read = 0;
      const counted = new Proxy([], { get: (_, name) => (name === 'length' ? 1e8 : read++) });
      return [
        codec.tuple.decode(codec.tuple.encode([big]))[0].equals(big),
        codeOf(() => codec.tuple.decode(big)),
        ...[[big], ['x'.repeat(20e6)], counted].map((key) => codeOf(() => db.get(key))),
        read < 1e5,
      ];
    },
    [],
    SMALL_HEAP,
  );
  t.strictSame(outcomes, [true, TOO_LARGE, ...Array(3).fill('ERR_INVALID_KEY'), true]);
});

t.test('a TextMap that serves as a queue stays small', async (t) => {
  const outcome = await inChild(async ({ TextMap, collect }) => {
    const queue = new TextMap();
    for (let i = 0; i < 600_000; i++) {
      queue.set(`key ${i}`, i);
      if (queue.size > 50_000) queue.delete(queue.keys().next().value);
    }
    await collect();
    return [queue.size, queue.entries().next().value, process.memoryUsage().arrayBuffers < 8e6];
  });
  t.strictSame(outcome, [50_000, ['key 550000', 550_000], true]);
});

t.test('a small value of wide messages, and a text of many parts', async (t) => {
  const copy = (view, { codeOf, toObject }) => codeOf(() => toObject(view));
  t.equal(await withRecord('', '82030412020801', 7 * 60_000, copy), TOO_LARGE);
  const split = await inChild(
    async ({ codec, support }) => {
      const { codeOf } = await support('index.mjs');
      return codeOf(() => codec.text.decode(Buffer.alloc(40e6, 'a,')).split(','));
    },
    [],
    SMALL_HEAP,
  );
  t.equal(split, TOO_LARGE);
});
