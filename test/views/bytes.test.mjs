import assert from 'node:assert/strict';
import fc from 'fast-check';
import { codec } from 'lmview';
import t from 'tap';
import { codeOf, hex, seeded, viewer } from '../support/index.mjs';

const withBytes = viewer(t, codec.bytes);
const bytes = fc
  .array(fc.constantFrom(0, 1, 0x80, 0xff), { maxLength: 200, size: 'max' })
  .map((list) => Buffer.from(list));
const position = fc.option(
  fc.oneof(fc.integer({ min: -220, max: 220 }), fc.constantFrom(NaN, 1.7, Infinity)),
  { nil: undefined },
);

t.test('Bytes gives the answers of a Buffer', async (t) => {
  const property = fc.property(bytes, bytes, position, position, (stored, unrelated, a, b) =>
    withBytes(stored, (view) => {
      const part = stored.subarray(a, b);
      assert.deepEqual(view.subarray(a, b).copy(), part);
      assert.deepEqual([view.byteLength, view.at(a)], [stored.length, stored.at(a)]);
      for (const [operand, expected] of [
        [part, part],
        [view.subarray(a, b), part],
        [new Uint8Array(unrelated), unrelated],
      ]) {
        assert.equal(view.equals(operand), stored.equals(expected));
        assert.equal(view.compare(operand), stored.compare(expected));
        assert.equal(
          view.startsWith(operand),
          stored.subarray(0, expected.length).equals(expected),
        );
        assert.equal(view.indexOf(operand, b), stored.indexOf(expected, b));
      }
      assert.equal(view.indexOf(0x80, a), stored.indexOf(0x80, a));
      assert.equal(view.subarray(a, b).hash(), codec.bytes.decode(part).hash());
    }),
  );
  t.doesNotThrow(() => fc.assert(property, seeded(500)));
});

const SIZES = {
  Int8: 1,
  Uint8: 1,
  Int16: 2,
  Uint16: 2,
  Int32: 4,
  Uint32: 4,
  Float32: 4,
  Float64: 8,
  BigInt64: 8,
  BigUint64: 8,
};
const stored = Buffer.from(Array.from({ length: 25 }, (_, i) => 200 - i * 7));
const data = new DataView(stored.buffer, stored.byteOffset, stored.length);

for (const [type, size] of Object.entries(SIZES)) {
  t.test(`${type} is read at every address, and nowhere outside the value`, async (t) =>
    withBytes(stored, (view) => {
      const get = `get${type}`;
      const offsets = Array.from({ length: stored.length - size + 1 }, (_, i) => i);
      for (const little of [false, true]) {
        t.strictSame(
          offsets.map((at) => view[get](at, little)),
          offsets.map((at) => data[get](at, little)),
        );
        const numbers = view
          .subarray(1)
          .numbers(globalThis[`${type}Array`], { bigEndian: !little });
        const expected = Array.from({ length: 24 / size }, (_, i) =>
          data[get](1 + i * size, little),
        );
        t.strictSame(
          [[...numbers], numbers.at(-1), numbers.at(24)],
          [expected, expected.at(-1), undefined],
        );
        t.strictSame(numbers.copy(), globalThis[`${type}Array`].from(expected));
      }
      const outside = [-1, offsets.length, 0.5, NaN, '0', undefined];
      t.strictSame(
        new Set(outside.map((at) => codeOf(() => view[get](at)))),
        new Set(['ERR_OUT_OF_RANGE']),
      );
    }),
  );
}

t.test('zero-terminated text, copies and bad operands', async (t) =>
  withBytes(hex('68c3a900 6100 0001 0000 7a'), (view) => {
    t.strictSame(
      [0, 4, 10, 11].map((at) => String(view.zeroTerminated(at))),
      ['hé', 'a', 'z', ''],
    );
    t.equal(String(view.zeroTerminated(4, 'utf16')), 'a\u0100');
    t.equal(String(view.zeroTerminated(0, 'latin1')), 'hÃ©');
    t.ok(view.startsWith('hé'));
    const target = Buffer.alloc(13);
    t.strictSame([view.copyInto(target, 2), target.toString('hex', 0, 4)], [11, '000068c3']);
    t.equal(
      codeOf(() => view.copyInto(target, 3)),
      'ERR_OUT_OF_RANGE',
    );
    t.equal(
      codeOf(() => view.numbers(Uint16Array)),
      'ERR_OUT_OF_RANGE',
    );
    const misuses = [
      () => view.equals(1),
      () => view.indexOf(256),
      () => view.text('ascii'),
      () => view.numbers(Array),
    ];
    t.strictSame(new Set(misuses.map(codeOf)), new Set(['ERR_INVALID_ARGUMENT']));
  }),
);
