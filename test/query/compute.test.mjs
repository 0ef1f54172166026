// What each expression of `compute` gives, at its edges.
import t from 'tap';
import { codeOf, hex, randomSource } from '../support/index.mjs';
import { computed, ordersOf } from '../support/shop.mjs';

const MAX = 2n ** 63n - 1n;

t.test('values', async (t) => {
  const order = {
    small: -7,
    long: MAX,
    unsigned: 2n ** 64n - 2n,
    real: 2.5,
    text: 'Ça 😀 ÑØ',
    raw: hex('00ff'),
    tags: ['a', 'b'],
  };
  const cases = [
    [{ add: ['small', 2] }, -5],
    [{ add: ['small', 2n] }, -5n],
    [{ add: ['small', 'real'] }, -4.5],
    [{ add: ['unsigned', 1] }, 2n ** 64n - 1n],
    [{ subtract: ['long', 'unsigned'] }, 1n - 2n ** 63n],
    [{ multiply: [2 ** 26, 2 ** 27] }, 2 ** 53],
    [{ modulo: ['small', 4] }, -3],
    [{ modulo: ['small', 0] }, null],
    [{ modulo: ['real', 0] }, null],
    [{ modulo: ['unsigned', 10] }, 4n],
    [{ divide: ['small', 2] }, -3.5],
    [{ divide: ['small', 0] }, -Infinity],
    [{ divide: [0, 0] }, NaN],
    [{ bucket: 'small', size: 5 }, -10],
    [{ bucket: 'long', size: 10 }, MAX - 7n],
    [{ bucket: 'real', size: 2 }, 2],
    [{ add: ['customerId', 1] }, null],
    [{ length: 'text' }, 8],
    [{ byteLength: 'text' }, 13],
    [{ length: 'raw' }, 2],
    [{ length: 'tags' }, 2],
    [{ length: 'attributes' }, 0],
    [{ length: 'address.gifts' }, null],
    [{ fold: 'text' }, 'ca 😀 nø'],
    [{ coalesce: ['customerId', 'real'] }, 2.5],
    [{ coalesce: ['address.city', { value: 'none' }] }, 'none'],
    [{ if: { small: { lt: 0 } }, then: true, else: false }, true],
    [{ if: { small: 0 }, then: 1 }, null],
  ];
  for (const [expression, expected] of cases)
    t.strictSame(computed(t, [order], expression), [expected], expression);
});

t.test(
  'an integer out of range counts only in a matching row and a branch that is taken',
  async (t) => {
    const { env, orders } = ordersOf(
      t,
      Array.from({ length: 300 }, (_, id) => ({ id, long: id === 200 ? MAX : 1 })),
    );
    const next = { add: ['long', 1] };
    const sumOf = (query) =>
      env.read((txn) => txn.aggregate(orders, { sum: ['it'], ...query }).sum.it);
    const error = { code: 'ERR_OUT_OF_RANGE', key: 200, message: /'it'/ };
    t.throws(() => sumOf({ compute: { it: next } }), error);
    await t.rejects(orders.find({ compute: { it: next }, select: ['it'] }), error);
    await t.rejects(orders.aggregate({ compute: { it: next }, max: ['it'], threads: 2 }), error);
    t.equal(sumOf({ compute: { it: next }, where: { it: { gt: 0 }, id: { not: 200 } } }), 598n);
    t.equal(sumOf({ compute: { it: next }, limit: 200 }), 400n);
    t.equal(sumOf({ compute: { it: { if: { long: 1 }, then: next, else: 0 } } }), 598n);
    t.equal(sumOf({ compute: { it: { coalesce: ['id', next] } } }), 44_850n);
    t.equal(
      codeOf(() => computed(t, [{}], { add: [{ multiply: [2 ** 26, 2 ** 27] }, 1] })),
      'ERR_OUT_OF_RANGE',
    );
  },
);

const at = (text) => ({ long: Date.parse(text) });
const truncated = (t, text, to, timeZone) =>
  computed(t, [at(text)], { truncate: 'long', unit: 'ms', to, timeZone })[0].toISOString();

t.test('times at the edges', async (t) => {
  const cases = [
    ['1969-12-31T23:59:59.999Z', 'minute', undefined, '1969-12-31T23:59'],
    ['1969-12-31T12:00Z', 'week', undefined, '1969-12-29T00:00'],
    ['1900-08-15T12:00Z', 'quarter', undefined, '1900-07-01T00:00'],
    ['2024-03-31T12:00Z', 'day', 'Europe/Berlin', '2024-03-30T23:00'],
    ['2024-10-27T22:30Z', 'day', 'Europe/Berlin', '2024-10-26T22:00'],
    ['2024-10-27T00:30Z', 'hour', 'Europe/Berlin', '2024-10-27T00:00'],
    ['2024-10-27T01:30Z', 'hour', 'Europe/Berlin', '2024-10-27T01:00'],
    ['2024-01-01T00:00Z', 'hour', 'Asia/Kolkata', '2023-12-31T23:30'],
    ['2024-10-05T15:45Z', 'hour', 'Australia/Lord_Howe', '2024-10-05T15:30'],
    ['2018-11-04T12:00Z', 'day', 'America/Sao_Paulo', '2018-11-04T03:00'],
    ['3000-07-15T12:00Z', 'month', 'Europe/Berlin', '3000-06-30T22:00'],
  ];
  for (const [time, to, zone, expected] of cases)
    t.equal(truncated(t, time, to, zone), `${expected}:00.000Z`, `${time} ${to}`);
  const texts = [
    '2024-02-29t23:59:60.5-00:30',
    '2024-02-29 10:00:00z',
    '2023-02-29T00:00:00Z',
    '2024-02-29T10:00:00',
    '',
  ];
  t.strictSame(
    computed(
      t,
      texts.map((text) => ({ text })),
      { part: 'text', of: 'hour' },
    ),
    [0, 10, null, null, null],
  );
  t.strictSame(
    computed(
      t,
      [-0.5, NaN, 1e13].map((real) => ({ real })),
      { part: 'real', unit: 's', of: 'year' },
    ),
    [1969, null, null],
  );
  t.strictSame(
    computed(t, [{ createdAt: { seconds: -1, nanos: 5e8 } }, {}], {
      part: 'createdAt',
      of: 'weekday',
    }),
    [3, null],
  );
});

t.test('the parts of a time are those that Intl gives', async (t) => {
  const random = randomSource();
  const years = [1850, 1916, 1945, 1968, 1996, 2011, 2024, 2128, 2400];
  const times = Array.from(
    { length: 600 },
    () => Date.UTC(random.pick(years), 0) + random(731 * 1440) * 60_000,
  );
  const { orders } = ordersOf(
    t,
    times.map((long) => ({ long })),
  );
  const PARTS = ['year', 'month', 'day', 'hour', 'minute'];
  for (const timeZone of [
    'UTC',
    'Europe/Dublin',
    'America/St_Johns',
    'Asia/Kathmandu',
    'Pacific/Apia',
  ]) {
    const format = new Intl.DateTimeFormat('en-US', {
      timeZone,
      hourCycle: 'h23',
      ...Object.fromEntries(PARTS.map((part) => [part, 'numeric'])),
    });
    const partsOf = (time) =>
      Object.fromEntries(
        format
          .formatToParts(time)
          .filter(({ type }) => PARTS.includes(type))
          .map(({ type, value }) => [type, Number(value)]),
      );
    const compute = Object.fromEntries(
      PARTS.map((of) => [of, { part: 'long', unit: 'ms', of, timeZone }]),
    );
    compute.start = { truncate: 'long', unit: 'ms', to: 'day', timeZone };
    const { entries } = await orders.find({ compute, select: [...PARTS, 'start'] });
    const wrong = entries.filter(({ key, value: { start, ...parts } }) => {
      const expected = partsOf(times[key]);
      return (
        PARTS.some((part) => parts[part] !== expected[part]) ||
        partsOf(start).day !== parts.day ||
        partsOf(start - 1).day === parts.day
      );
    });
    t.strictSame(wrong, [], timeZone);
  }
});

t.test('a mistake is named by its path', async (t) => {
  const { env, orders } = ordersOf(t, [{}]);
  const count = (compute) => () => env.read((txn) => txn.count(orders, { compute }));
  const cases = [
    [{ id: 1 }, /compute\.id: it would hide/],
    [{ 'a.b': 1 }, /a name must not/],
    [{ a: 'b', b: 1 }, /'b' is used before/],
    [{ a: { add: ['id'] } }, /compute\.a\.add: expected an array of two/],
    [{ a: { add: ['id', 'text'] } }, /compute\.a\.add\[1\]: it is no number/],
    [{ a: { plus: [1, 2] } }, /no operator/],
    [{ a: { bucket: 'id', size: 0 } }, /compute\.a\.size/],
    [{ a: { truncate: 'long', to: 'day' } }, /compute\.a\.unit/],
    [{ a: { part: 'createdAt', of: 'day', timeZone: 'Mars' } }, /timeZone/],
    [{ a: { if: { idd: 1 }, then: 1 } }, /compute\.a\.if\.idd/],
    [{ a: { coalesce: ['id', 'text'] } }, /different types/],
  ];
  for (const [compute, message] of cases)
    t.throws(count(compute), { code: 'ERR_INVALID_OPTION', message });
  const loop = { add: [1] };
  loop.add.push(loop);
  const chain = (length, make) =>
    Object.fromEntries(
      Array.from({ length }, (_, i) => [`c${i}`, i === 0 ? 1 : make(`c${i - 1}`)]),
    );
  for (const compute of [
    { a: loop },
    chain(300, (last) => ({ add: [last, 1] })),
    chain(2000, () => 1),
  ])
    t.throws(count(compute), { code: 'ERR_QUERY_LIMIT' });
  const doubling = {
    compute: chain(50, (last) => ({ add: [last, last] })),
    orderBy: { c49: 'asc' },
    select: ['c49'],
  };
  t.strictSame((await orders.find(doubling)).entries[0].value, { c49: 2 ** 49 });
});
