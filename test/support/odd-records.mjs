// Records of a random schema, from tidy ones to ones with every oddity that the wire format allows.
import { hex } from './index.mjs';

const INTS = [0, 0, 1, 2, -1, 127, 128, 300, 70_000, 2 ** 31 - 1, -(2 ** 31)].map(BigInt);
const LONGS = [...INTS, 2n ** 35n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)];
export const REALS = [
  0,
  -0,
  1.5,
  -2.25,
  0.1,
  1e30,
  -1e30,
  5e-324,
  1.7e308,
  Infinity,
  -Infinity,
  NaN,
];
export const TEXTS = [
  ...[
    '',
    'a',
    'ab',
    'AB',
    'abc',
    'b',
    'xaby',
    'a\0',
    'a\u0001b',
    'é',
    'É',
    'ſ',
    'K',
    'k',
    'ς',
    'Σ',
    'ß',
  ],
  ...[
    '😀',
    'a😀b',
    '\ufffd',
    'a\ufffd',
    '\uffff',
    '𐐀',
    '𐐨',
    `${'x'.repeat(130)}ab`,
    `${'ab'.repeat(300)}c`,
  ],
];
const RUNS = [
  ...TEXTS.map((text) => Buffer.from(text)),
  ...['ff', '61 c3', 'f0 9f 98', 'ed a0 bd', '80 61 62'].map(hex),
];
export const TIMES = [
  [0n, 0],
  [0n, 1_000_000],
  [1n, 0],
  [-1n, 999_000_000],
  [1_700_000_000n, 5],
];

export function varint(value, padding = 0) {
  const bytes = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  do {
    bytes.push(Number(rest & 0x7fn) | 0x80);
    rest >>= 7n;
  } while (rest > 0n);
  for (let i = 0; i < padding && bytes.length < 10; i++) bytes.push(0x80);
  bytes[bytes.length - 1] &= 0x7f;
  return Buffer.from(bytes);
}

export function integersOf(type) {
  const bits = type.endsWith('64') ? 64 : 32;
  const clip = /^(u|f)/.test(type) ? BigInt.asUintN : BigInt.asIntN;
  return (bits === 64 ? LONGS : INTS).map((value) => clip(bits, value));
}

function fixed(size, method, value) {
  const bytes = Buffer.alloc(size);
  bytes[method](value);
  return bytes;
}

class Maker {
  /** One value in `oddness` is odd, or none for 0. */
  constructor(random, oddness) {
    this.random = random;
    this.odd = () => oddness > 0 && random(oddness) === 0;
  }

  varint(value) {
    return varint(value, this.odd() ? 1 + this.random(3) : 0);
  }

  field(number, [wire, bytes]) {
    const tag = varint(number * 8 + wire, this.odd() ? 1 : 0);
    const tail = wire === 3 ? [varint(number * 8 + 4)] : [];
    return Buffer.concat([tag, ...(wire === 2 ? [this.varint(bytes.length)] : []), bytes, ...tail]);
  }

  /** Gives the wire type and the bytes. */
  scalar(type) {
    const { random } = this;
    if (type === 'string' || type === 'bytes')
      return [2, random.pick(RUNS.slice(0, random(4) ? 8 : this.odd() ? undefined : TEXTS.length))];
    const real = random.pick(random(8) ? REALS.slice(0, 7) : REALS);
    if (type === 'double') return [1, fixed(8, 'writeDoubleLE', real)];
    if (type === 'float') return [5, fixed(4, 'writeFloatLE', real)];
    if (type === 'bool') return [0, this.varint(random.pick([0, 1, 1, 2 ** 32]))];
    if (type === 'enum') return [0, this.varint(random.pick([0, 1, 2, -1, 7]))];
    const value = random.pick(integersOf(type));
    if (type.endsWith('fixed64'))
      return [1, fixed(8, 'writeBigUInt64LE', BigInt.asUintN(64, value))];
    if (type.endsWith('fixed32'))
      return [5, fixed(4, 'writeUInt32LE', Number(BigInt.asUintN(32, value)))];
    if (type.startsWith('sint')) return [0, this.varint((value << 1n) ^ (value >> 63n))];
    return [0, this.varint(type.endsWith('32') && this.odd() ? value + 2n ** 40n : value)];
  }

  item({ type, message, wrapped, group }, depth) {
    const some = (parts) => Buffer.concat(parts.filter(() => this.random(5) > 0));
    if (message) return [group ? 3 : 2, this.record(message, depth + 1)];
    if (wrapped) return [2, some([this.field(1, this.scalar(type))])];
    if (type !== 'timestamp') return this.scalar(type);
    const parts = this.random
      .pick(TIMES)
      .map((part, i) => this.field(i + 1, [0, this.varint(part)]));
    return [2, some(parts)];
  }

  occurrence(field, depth) {
    const { random } = this;
    if (this.odd())
      return this.field(field.number, this.scalar(random.pick(['int32', 'float', 'double'])));
    if (field.key) {
      const parts = this.odd() ? random.pick([[2, 1], [1], [2], [], [1, 2, 1, 2]]) : [1, 2];
      const entry = parts.map((part) =>
        this.field(part, part === 1 ? this.scalar(field.key) : this.item(field, depth)),
      );
      return this.field(field.number, [2, Buffer.concat(entry)]);
    }
    const item = this.item(field, depth);
    if (field.label !== 'list' || item[0] === 2 || item[0] === 3 || random(2))
      return this.field(field.number, item);
    const run = Array.from({ length: random(4) }, () => this.scalar(field.type)[1]);
    return this.field(field.number, [2, Buffer.concat(run)]);
  }

  record({ fields }, depth = 0) {
    const { random } = this;
    const parts = [];
    for (const field of depth > 2 ? [] : fields) {
      const many = field.label === 'list' || field.label === 'map' || this.odd();
      const count = random(depth + 2) > 1 || random(5) === 0 ? 0 : many ? random(4) : 1;
      for (let i = 0; i < count; i++) parts.push(this.occurrence(field, depth));
      if (this.odd())
        parts.push(
          this.field(
            100_000,
            random(3) ? this.scalar('string') : [3, this.field(1, this.scalar('string'))],
          ),
        );
    }
    for (let i = 0; i < parts.length; i++) {
      if (this.odd()) parts.splice(random(parts.length), 0, ...parts.splice(i, 1));
    }
    return Buffer.concat(parts);
  }
}

export const oddRecord = (description, random, oddness) =>
  new Maker(random, oddness).record(description);
