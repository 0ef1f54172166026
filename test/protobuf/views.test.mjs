import { create, setExtension, toBinary } from '@bufbuild/protobuf';
import { codec } from 'lmview';
import { bytesOf, getExtension, isSet, message, toObject } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { CitySchema } from '../../gen/city_pb.js';
import * as proto2 from '../../gen/google/protobuf/test_messages_proto2_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { inChild } from '../support/elsewhere.mjs';
import { codeOf, hex, ROOT, tempEnv } from '../support/index.mjs';

const roundTrip = (schema, value) => message(schema).decode(message(schema).encode(value));
const parse = (source, name = 'M') => protobuf.parse(source).root.lookupType(name);
const NodeType = protobuf
  .loadSync(`${ROOT}/test/protobuf/proto/shapes.proto`)
  .lookupType('shapes.Node');

t.test('views of one type do not disturb one another', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', { key: codec.uint32, value: message(NodeSchema) });
  for (const label of ['a', 'b']) {
    const nodes = Array.from({ length: 50 }, (_, i) => ({
      label,
      weight: (i * 37) % 50,
      left: { weight: i },
    }));
    env.writeSync((txn) => nodes.forEach((node, i) => txn.put(db, i, node)));
    env.read((txn) => {
      const sorted = [...txn.values(db)].sort((a, b) => a.weight - b.weight);
      t.ok(
        sorted.every(
          (node, i) =>
            node.weight === i && (node.left.weight * 37) % 50 === i && node.label.equals(label),
        ),
      );
    });
  }
});

t.test('proto2 defaults, groups, closed enums and extensions', async (t) => {
  const schema = proto2.TestAllTypesProto2Schema;
  const empty = roundTrip(schema, {});
  const defaults = create(schema);
  for (const { localName } of schema.fields.filter((field) => field.name.startsWith('default_'))) {
    const [ours, theirs] = [empty[localName], defaults[localName]];
    t.ok(typeof ours === 'object' ? ours.equals(theirs) : ours === theirs, localName);
    t.notOk(isSet(empty, localName));
  }
  t.strictSame(
    [getExtension(empty, proto2.extension_int32), isSet(empty, proto2.extension_int32)],
    [0, false],
  );

  const full = create(schema, { data: { groupInt32: 5 }, optionalInt32: 0 });
  setExtension(full, proto2.extension_int32, 77);
  setExtension(full, proto2.groupfield, create(proto2.GroupFieldSchema, { groupInt32: 9 }));
  const view = roundTrip(schema, full);
  t.strictSame([view.data.groupInt32, isSet(view, 'optionalInt32')], [5, true]);
  t.strictSame(
    [getExtension(view, proto2.extension_int32), getExtension(view, proto2.groupfield).groupInt32],
    [77, 9],
  );
  t.equal(
    codeOf(() => getExtension(view.data, proto2.extension_int32)),
    'ERR_INVALID_ARGUMENT',
  );
  t.equal(message(schema).decode(hex('a80101 a80109')).optionalNestedEnum, 1);
});

t.test('protobufjs: proto2, editions and awkward names', async (t) => {
  const type = parse(`syntax = "proto2";
    enum E { A = 3; B = 4; }
    message M {
      required int32 id = 1;
      optional sint64 big = 2 [default = -5];
      optional string text = 3 [default = "é"];
      optional E e = 4;
      repeated group G = 5 { optional uint64 n = 6; }
      optional int32 then = 7;
      optional int32 toJSON = 8;
      extensions 100 to 200;
    }
    extend M { optional int32 extra = 100; }`);
  const view = roundTrip(type, {
    id: 1,
    g: [{ n: 2n ** 64n - 1n }],
    then: 7,
    toJSON: 8,
    '.extra': 9,
  });
  t.strictSame(
    [view.big, String(view.text), view.e, view.g.at(0).n],
    [-5n, 'é', 3, 2n ** 64n - 1n],
  );
  t.strictSame(toObject(view), {
    id: 1,
    g: [{ n: 2n ** 64n - 1n }],
    then: 7,
    toJSON: 8,
    '.extra': 9,
  });
  t.equal(roundTrip(type, { id: 1, e: 'B' }).e, 4);
  t.throws(() => message(type).encode({}), {
    code: 'ERR_INVALID_VALUE',
    message: /M\.id.*required/,
  });

  const edition = parse(`edition = "2023";
    message M { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; M c = 3 [features.message_encoding = DELIMITED]; }`);
  t.strictSame(toObject(message(edition).decode(hex('0800 1000 1b08051c'))), { a: 0, c: { a: 5 } });
});

t.test('lists', async (t) => {
  const lists = {
    repeatedSint32: Int32Array.of(-1, 300),
    packedUint32: Uint32Array.of(2 ** 32 - 1),
    repeatedFloat: Float32Array.of(0.1),
    unpackedDouble: Float64Array.of(0.1, -0),
    repeatedInt64: BigInt64Array.of(-1n),
    repeatedFixed64: BigUint64Array.of(2n ** 63n),
  };
  const view = roundTrip(TestAllTypesProto3Schema, {
    ...lists,
    repeatedBool: [true, false],
    repeatedString: ['a', 'b'],
  });
  for (const [name, array] of Object.entries(lists)) t.strictSame(view[name].toTypedArray(), array);
  t.strictSame(view.repeatedBool.toTypedArray(), Uint8Array.of(1, 0));
  const strings = view.repeatedString;
  t.strictSame(
    [strings.length, String(strings.at(-1)), strings.at(2), strings.toArray().join()],
    [2, 'b', undefined, 'a,b'],
  );
  t.equal(
    codeOf(() => strings.toTypedArray()),
    'ERR_UNSUPPORTED',
  );

  // Would not finish if each step walked the list again.
  const long = roundTrip(NodeSchema, { weight: 1, children: Array(100_000).fill({ weight: 2 }) });
  let sum = 0;
  for (let i = 0; i < long.children.length; i++) sum += long.children.at(i).weight + long.weight;
  t.equal(sum, 300_000);
});

for (const [library, schema] of Object.entries({
  'protobuf-es': NodeSchema,
  protobufjs: NodeType,
})) {
  t.test(`${library}: maps`, async (t) => {
    const input = {
      named: new Map([['é', { weight: 1 }]]),
      numbered: { '-3': 'x' },
      bigKeys: { [-(2n ** 63n)]: true },
      switches: { false: 1, true: 2 },
    };
    const { named, numbered, bigKeys, switches } = roundTrip(schema, input);
    t.strictSame(
      [
        named.get('é').weight,
        named.get(codec.latin1.decode(hex('e9'))).weight,
        named.has('e'),
        named.size,
      ],
      [1, 1, false, 1],
    );
    t.strictSame(
      [[...numbered.keys()], [...numbered.values()].map(String), String(numbered.get(-3))],
      [[-3], ['x'], 'x'],
    );
    t.strictSame(
      [bigKeys.get(-(2n ** 63n)), switches.get(false), switches.get(true)],
      [true, 1, 2],
    );
  });

  t.test(
    `${library}: put takes objects, bytes and views, and refuses what would be lost`,
    async (t) => {
      const env = tempEnv(t, { noSync: true });
      const db = env.database('db', { value: message(schema) });
      const bytes = hex('0a0161 2a0102 620100 b80601');
      await db.put('bytes', bytes);
      env.writeSync((txn) => {
        const view = txn.get(db, 'bytes');
        txn.put(db, 'view', view);
        t.ok(bytesOf(txn.get(db, 'view')).equals(bytes));
        t.throws(() => txn.put(db, 'view', { ...view, weight: 1 }), {
          code: 'ERR_INVALID_VALUE',
          message: /Spread toObject/,
        });
        txn.put(db, 'inherited', Object.create({ weight: 3 }));
        t.equal(txn.get(db, 'inherited').weight, 3);
        txn.put(db, 'parts', {
          label: view.label,
          deltas: view.deltas,
          blob: view.blob,
          left: view,
          numbered: view.numbered,
        });
        t.equal(
          codeOf(() => txn.put(db, 'other', roundTrip(CitySchema, {}))),
          'ERR_INVALID_VALUE',
        );
      });
      t.match(db.get('parts'), { label: 'a', deltas: [1], blob: { 0: 0 }, left: { label: 'a' } });

      const circular = {};
      circular.left = circular;
      const bad = [
        [{ lable: 'a' }, /no field 'lable'/],
        [{ weight: 1.5 }, /weight must be an integer/],
        [{ weight: '1' }, /weight/],
        [{ far: -1 }, /far/],
        [{ label: '\ud800' }, /label/],
        [{ blob: 'text' }, /blob/],
        [{ children: [{ deltas: 1 }] }, /deltas/],
        [{ numbered: { one: 'x' } }, /numbered\.key/],
        [{ word: 'a', count: 1n }, /choice/],
        [{ idText: 2n ** 63n }, /idText/],
        [circular, /100 deep/],
        ['text', /an object/],
        [[], /an object/],
      ];
      for (const [value, pattern] of bad)
        await t.rejects(db.put('bad', value), { code: 'ERR_INVALID_VALUE', message: pattern });
    },
  );
}

t.test('protobuf-es: getters follow its generated types', async (t) => {
  const input = {
    idText: '-9007199254740993',
    nickname: 'nick',
    extra: { a: [1, null, { b: 'c' }] },
    choice: { case: 'count', value: 2n },
  };
  const view = roundTrip(NodeSchema, input);
  t.strictSame(
    [String(view.idText), String(view.nickname), view.extra, view.choice],
    Object.values(input),
  );
  t.strictSame([view.maybe, roundTrip(NodeSchema, {}).choice], [undefined, { case: undefined }]);
  t.strictSame(toObject(view), create(NodeSchema, input));
  t.ok(bytesOf(view).equals(toBinary(NodeSchema, create(NodeSchema, input))));
  t.equal(
    codeOf(() => message({})),
    'ERR_INVALID_ARGUMENT',
  );
});

t.test('it works where code may not be generated from strings', async (t) => {
  const seen = await inChild(
    async ({ assert, support }) => {
      assert.throws(() => new Function(''), EvalError);
      const { message: codecOf, toObject: copy } = await support('../../dist/protobuf/index.js');
      const { NodeSchema: schema } = await support('../../gen/shapes_pb.js');
      const view = codecOf(schema).decode(
        codecOf(schema).encode({ label: 'é', weight: -1, children: [{ weight: 2 }] }),
      );
      return [
        String(view.label),
        view.weight,
        view.children.at(0).weight,
        copy(view).children[0].weight,
      ];
    },
    [],
    { flags: ['--disallow-code-generation-from-strings'] },
  );
  t.strictSame(seen, ['é', -1, 2, 2]);
});

t.test("a List has Array's habits, and says that it is none", async (t) => {
  const items = Array.from({ length: 100 }, (_, i) => i * 37 - 900);
  const runs = [items.slice(0, 1), items.slice(1, 70), items.slice(70)].map((deltas) =>
    message(NodeSchema).encode({ deltas }),
  );
  const list = message(NodeSchema).decode(Buffer.concat(runs)).deltas;
  const callbacks = [(item, i) => item + i > 0, () => false, (a, b) => a + b];
  for (const method of ['map', 'filter', 'some', 'every', 'find', 'reduce', 'forEach']) {
    for (const callback of callbacks)
      t.strictSame(list[method](callback), items[method](callback), method);
    t.throws(() => list[method](), { code: 'ERR_INVALID_ARGUMENT' });
  }
  t.equal(
    list.reduce((text, item, i, own) => text + (own.at(-1 - i) + item), ''),
    String(items[0] + items[99]).repeat(100),
  );
  t.throws(() => list[0], { code: 'ERR_UNSUPPORTED', message: /at\(0\)/ });
  t.equal(list[Symbol.iterator]().drop, [].values().drop);
});

t.test('a oneof of 5,000 members', async (t) => {
  const members = Array.from({ length: 5000 }, (_, i) => `int32 m${i} = ${i + 1};`);
  const view = roundTrip(
    parse(`syntax = "proto3"; message M { oneof o { ${members.join('')} } }`),
    { m4999: 1 },
  );
  t.strictSame([view.o, toObject(view)], ['m4999', { m4999: 1 }]);
});

t.test('a missing schema library is named as such', async (t) => {
  const code = await inChild(async ({ open, support }) => {
    const { NodeSchema: schema } = await support('../../gen/shapes_pb.js');
    const value = (await support('../../dist/protobuf/index.js')).message(schema);
    const db = open((await support('index.mjs')).tempFolder()).database('db', { value });
    const { prototype } = process.getBuiltinModule('node:module');
    const load = prototype.require;
    prototype.require = function (name) {
      return load.call(this, name.replace('@bufbuild', '@missing'));
    };
    return db.put('key', {}).catch((error) => error.code);
  });
  t.equal(code, 'ERR_MISSING_PEER');
});
