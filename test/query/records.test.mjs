// What each kind of condition means, on records that are odd on the wire.
import { inspect } from 'node:util';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { CitySchema } from '../../gen/city_pb.js';
import { TestAllTypesProto2Schema } from '../../gen/google/protobuf/test_messages_proto2_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { inChild } from '../support/elsewhere.mjs';
import { codeOf, hex, LINUX, tempEnv, tempFolder } from '../support/index.mjs';

/** Stores the records many times over, so that whole pages are walked in lockstep too. */
function table(t, value, records) {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { key: codec.uint32, value });
  const copies = 200;
  env.writeSync((txn) => {
    for (let key = 0; key < copies * records.length; key++)
      txn.put(db, key, records[key % records.length]);
  });
  const matching = (where) => {
    const keys = env.read((txn) => [...txn.keys(db, { where })]);
    const found = keys.filter((key) => key < records.length);
    return keys.length === copies * found.length ? found : 'not the same in every copy';
  };
  const bounds = { lt: records.length };
  return {
    check: (cases) =>
      cases.forEach(([where, expected]) =>
        t.strictSame(
          matching(where),
          expected,
          inspect(where, { depth: null, breakLength: Infinity }),
        ),
      ),
    sorted: (orderBy, reverse) =>
      env.read((txn) => [...txn.keys(db, { ...bounds, orderBy, reverse })]),
    aggregate: (query) => env.read((txn) => txn.aggregate(db, { ...bounds, ...query })),
  };
}

t.test("a literal's bytes elsewhere in a record are no match", async (t) => {
  const records = [
    '12 03 556c6d  22 02 4445  38 01',
    '12 02 4445  22 02 4652  38 01', // In another field.
    '22 02 4652  7a 02 4445  38 01', // In an unknown one.
    '22 02 4445  22 02 4652  38 01', // Overwritten.
    '12 04 61616144  45 01020304', // Across two fields.
    '22 02 4652  a2 00 82 00 4445', // Padded, and last.
    '25 44450000  12 03 556c6d', // With the wrong wire type.
  ];
  table(t, message(CitySchema), records.map(hex)).check([
    [{ country: 'DE' }, [0, 5]],
    [{ country: { in: ['DE', 'AT'] } }, [0, 5]],
    [{ NOT: { country: { contains: 'DE' } } }, [1, 2, 3, 4, 6]],
    [{ country: '' }, [4, 6]],
    [{ OR: [{ country: 'DE' }, { population: 0 }] }, [0, 4, 5, 6]],
  ]);
});

t.test('messages, oneofs, lists and maps follow the rules of the wire', async (t) => {
  const records = [
    '1a 03 0a0161  1a 02 1005', // A split message.
    '4a 02 1005  42 01 77  4a 03 0a0161', // A oneof's member, cleared and set again.
    '28 01  2a 02 0406  28 08', // Packed and unpacked.
    '3a 05 0801 120178  3a 05 0801 120179  32 03 0a016b', // The last entry wins; one has no value.
  ];
  table(t, message(NodeSchema), records.map(hex)).check([
    [{ left: { label: 'a', weight: 5 } }, [0]],
    [{ 'left.weight': { not: 1 } }, [0]],
    [{ left: null }, [1, 2, 3]],
    [{ branch: { label: 'a', weight: 0 }, word: null }, [1]],
    [{ deltas: { hasEvery: [-1, 2, 3, 4], none: { gt: 4 } } }, [2]],
    [{ deltas: { every: { lt: 0 } } }, [0, 1, 3]],
    [{ numbered: { some: { value: 'x' } } }, []],
    [{ numbered: { has: 1, every: { value: 'y' } } }, [3]],
    [{ named: { some: { key: 'k', value: { weight: 0 } } } }, [3]],
  ]);
});

t.test('what getters show in another form', async (t) => {
  const { check, aggregate } = table(t, message(NodeSchema), [
    {
      idText: '9',
      nickname: '',
      colour: 1,
      bigKeys: { 5: true },
      switches: { false: 1 },
      extra: { a: 1 },
    },
    { idText: '10', maybe: 0, far: 7 },
  ]);
  check([
    [{ idText: { gt: '9' } }, [1]],
    [{ idText: 9n, nickname: '' }, [0]],
    [{ nickname: null, maybe: 0, far: 7, extra: null }, [1]],
    [{ colour: { in: ['RED', 'COLOUR_RED'] } }, [0]],
    [{ bigKeys: { has: '5' }, switches: { has: false }, extra: { fields: { has: 'a' } } }, [0]],
  ]);
  t.strictSame(aggregate({ sum: ['idText'], max: ['idText', 'nickname'] }), {
    count: 2,
    sum: { idText: 19n },
    max: { idText: '10', nickname: '' },
  });
});

t.test("proto2's own defaults match where nothing is stored", async (t) => {
  const stored = {
    defaultString: 'x',
    defaultInt32: 0,
    defaultBool: false,
    defaultBytes: hex('00'),
  };
  table(t, message(TestAllTypesProto2Schema), [
    { optionalInt32: 2 ** 30, optionalString: 'padding' },
    stored,
  ]).check([
    [{ defaultString: 'Rosebud', defaultInt32: -123456789, defaultBool: true }, [0]],
    [{ defaultString: { contains: 'seb' }, defaultBytes: { startsWith: 'josh' } }, [0]],
  ]);
});

t.test('numbers compare as in JS', async (t) => {
  const { check, sorted, aggregate } = table(t, message(TestAllTypesProto3Schema), [
    {
      optionalInt64: 2n ** 53n + 1n,
      optionalUint64: 2n ** 63n,
      optionalDouble: NaN,
      optionalFloat: 0.1,
    },
    {
      optionalInt64: 2n ** 53n,
      optionalUint64: 2n ** 64n - 1n,
      optionalDouble: Infinity,
      optionalInt32: -1,
    },
    hex('61 0000000000000080'),
    { optionalDouble: -Infinity, optionalInt32: 2 },
  ]);
  check([
    [{ optionalInt64: { gt: 2n ** 53n } }, [0]],
    [{ optionalUint64: { gte: 2n ** 63n, lt: 1e30 } }, [0, 1]],
    [{ optionalUint64: { gt: -1 }, optionalInt32: { gt: -1.5, lt: 1.5 } }, [0, 1, 2]],
    [{ optionalInt32: { in: [2 ** 32 - 1, 1.5, 2] } }, [3]],
    [{ optionalDouble: NaN }, []],
    [{ optionalDouble: { not: NaN } }, [0, 1, 2, 3]],
    [{ optionalDouble: { gte: -Infinity } }, [1, 2, 3]],
    [{ optionalDouble: 0 }, [2]],
    [{ optionalFloat: 0.1 }, []],
    [{ optionalFloat: Math.fround(0.1) }, [0]],
  ]);
  t.strictSame(sorted({ optionalDouble: 'asc' }), [3, 2, 1, 0]);
  t.strictSame(sorted({ optionalInt32: 'desc' }), [3, 0, 2, 1]);
  t.strictSame(sorted({ optionalInt32: 'desc' }, true), [1, 2, 0, 3]);
  t.strictSame(aggregate({ sum: ['optionalUint64'] }).sum, {
    optionalUint64: 2n ** 63n + 2n ** 64n - 1n,
  });
  t.strictSame(
    aggregate({
      limit: 0,
      sum: ['optionalDouble'],
      avg: ['optionalInt32'],
      min: ['optionalString'],
    }),
    {
      count: 0,
      sum: { optionalDouble: 0 },
      avg: { optionalInt32: null },
      min: { optionalString: null },
    },
  );
});

t.test('a sum of doubles is rounded once', async (t) => {
  for (const [numbers, sum] of [
    [[1e100, 1, 1e-100, -1e100, -1], 1e-100],
    [[1.7e308, 1.7e308, -1.7e308], 1.7e308],
    [Array(10).fill(0.1), 1],
  ]) {
    const { aggregate } = table(
      t,
      message(CitySchema),
      numbers.map((latitude) => ({ latitude })),
    );
    t.equal(aggregate({ sum: ['latitude'] }).sum.latitude, sum);
  }
});

t.test('a Timestamp takes a Date', async (t) => {
  const records = [
    { optionalTimestamp: { seconds: -1n, nanos: 5e8 } },
    { optionalTimestamp: {} },
    {},
  ];
  const { check, sorted, aggregate } = table(t, message(TestAllTypesProto3Schema), records);
  check([
    [{ optionalTimestamp: new Date(-500) }, [0]],
    [{ optionalTimestamp: { lte: new Date(0) } }, [0, 1]],
    [{ optionalTimestamp: { not: { seconds: 0n } } }, [0, 2]],
    [{ 'optionalTimestamp.nanos': { gt: 0 } }, [0]],
  ]);
  t.strictSame(sorted({ optionalTimestamp: 'asc' }), [2, 0, 1]);
  t.match(aggregate({ min: ['optionalTimestamp'] }).min.optionalTimestamp, {
    seconds: -1n,
    nanos: 5e8,
  });
});

t.test("protobufjs's extensions and groups", async (t) => {
  const { root } = protobuf.parse(`syntax = "proto2"; package p;
    message M { repeated group Part = 1 { optional int32 size = 2; } extensions 10 to 20; }
    message Note { optional string text = 1; }
    extend M { optional Note note = 10; }`);
  table(t, message(root.lookupType('M')), [
    { part: [{ size: 3 }] },
    { '.p.note': { text: 'a' } },
  ]).check([
    [{ part: { some: { size: 3 } } }, [0]],
    [{ '.p.note.text': 'a' }, [1]],
  ]);
});

t.test("'insensitive' is a RegExp's, for every character that has cases", async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { key: codec.uint32, value: codec.string });
  const cased = [];
  for (let point = 0; point <= 0x10ffff; point++) {
    const char = String.fromCodePoint(point);
    if (char.toUpperCase() !== char || char.toLowerCase() !== char) cased.push(char);
  }
  env.writeSync((txn) => cased.forEach((char, key) => txn.put(db, key, char)));
  const all = cased.join('');
  const wrong = env.read((txn) =>
    cased.filter((equals) => {
      const found = [...txn.values(db, { where: { equals, mode: 'insensitive' } })];
      return found.join() !== all.match(new RegExp(equals, 'giu')).join();
    }),
  );
  t.strictSame([cased.length > 2500, wrong], [true, []]);
});

t.test('a malformed record is named, after the rows before it', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { value: message(CitySchema) });
  env.writeSync((txn) => {
    for (const key of ['a', 'b', 'd']) txn.put(db, key, { population: 1 });
    txn.put(db, 'c', hex('38 01  12 05 61'));
  });
  const where = { population: 1 };
  const error = {
    code: 'ERR_MALFORMED_MESSAGE',
    key: 'c',
    field: 'geo.City',
    offset: 4,
    message: /key 'c'/,
  };
  env.writeSync((txn) => {
    const keys = txn.keys(db, { where });
    t.strictSame([keys.next().value, keys.next().value], ['a', 'b']);
    for (const call of [
      () => keys.next(),
      () => keys.next(),
      () => txn.count(db, { where }),
      () => txn.keys(db, { orderBy: { name: 'asc' } }).next(),
      () => txn.aggregate(db, { sum: ['id'] }),
      () => txn.deleteMany(db, { where }),
    ]) {
      t.throws(call, error);
    }
    t.strictSame([txn.count(db), txn.count(db, { where, limit: 2 })], [4, 2]);
  });
  await t.rejects(db.find({ where }), error);
  await t.rejects(db.aggregate({ where }), error);
  t.equal((await db.find({ where, limit: 1 })).entries.length, 1);
});

t.test('messages that nest past 100 are malformed', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { value: message(NodeSchema) });
  const groups = (depth) => hex('a306'.repeat(depth) + 'a406'.repeat(depth));
  for (const [depth, code] of [
    [99, undefined],
    [100, 'ERR_MALFORMED_MESSAGE'],
    [100_000, 'ERR_MALFORMED_MESSAGE'],
  ]) {
    await db.put('key', groups(depth));
    env.read((txn) => {
      const calls = [
        () => txn.count(db, { where: { weight: 0 } }),
        () => txn.get(db, 'key').weight,
      ];
      t.strictSame(calls.map(codeOf), [code, code]);
    });
  }
});

t.test('nothing is read past a value that ends with the file', LINUX, async (t) => {
  const counts = await inChild(
    async ({ open, codec: codecs, fs }, path) => {
      const env = open(path);
      const db = env.database(null, { key: codecs.uint32 });
      const { pageSize } = env.stat();
      // One overflow page, filled to its last byte.
      await db.put(1, `${'a'.repeat(pageSize - 17)}z`);
      const file = fs.readFileSync(`${path}/data.mdb`);
      const count = (where) => env.read((txn) => txn.count(db, { where }));
      return [
        file.at(-1),
        ...['z', 'az', 'zz', 'a'.repeat(70) + 'z'].map((contains) => count({ contains })),
      ];
    },
    [tempFolder()],
  );
  t.strictSame(counts, [0x7a, 1, 1, 0, 1]);
});

t.test('a loop over a query may write', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { key: codec.uint32, value: message(CitySchema) });
  env.writeSync((txn) => {
    for (let id = 0; id < 600; id++) txn.put(db, id, { population: 1000 - id });
    const seen = [];
    for (const { key, value } of txn.range(db, {
      where: { population: { gt: 0 } },
      orderBy: { population: 'asc' },
    })) {
      seen.push([key, value.population]);
      txn.put(db, key, { population: 5000 });
      if (key === 599)
        (txn.delete(db, 598), txn.put(db, 597, {}), txn.put(db, 596, { population: 7 }));
    }
    t.strictSame(
      [seen.length, new Set(seen.map(([key]) => key)).size, seen[1]],
      [598, 598, [596, 7]],
    );

    const keys = [];
    for (const key of txn.keys(db, { where: { population: 5000 }, lt: 6 })) {
      keys.push(key);
      txn.put(db, key + 1, { population: key % 2 ? 5000 : 1 });
    }
    t.strictSame(keys, [0, 2, 4]);
  });
});

t.test('what a query gives ends with its transaction', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', { value: message(CitySchema) });
  await Promise.all(['a', 'b'].map((name) => db.put(name, { name })));
  const txn = env.beginRead();
  const ranges = [{ where: { id: 0 } }, { orderBy: { name: 'desc' } }].map((query) =>
    txn.values(db, query),
  );
  const views = ranges.map((range) => range.next().value);
  const groups = txn.aggregate(db, { groupBy: ['name'] });
  txn.end();
  const uses = [
    ...ranges.map((range) => () => range.next()),
    ...views.map((view) => () => view.name),
  ];
  t.strictSame(new Set(uses.map(codeOf)), new Set(['ERR_TXN_ENDED']));
  t.strictSame(
    groups,
    ['a', 'b'].map((name) => ({ group: { name }, count: 1 })),
  );
});
