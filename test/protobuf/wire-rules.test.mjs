// Each case is read through a protobuf-es schema and through a protobufjs type.
import { join } from 'node:path';
import { bytesOf, isSet, message, toObject, unknownFields, validate } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { codeOf, hex, ROOT, viewer } from '../support/index.mjs';

const NodeType = protobuf
  .loadSync(join(ROOT, 'test/protobuf/proto/shapes.proto'))
  .lookupType('shapes.Node');
const json = (view) => JSON.parse(JSON.stringify(view));

const RULES = [
  ['the last scalar wins', '1001 0a0161 1002 0a0162', { label: 'b', weight: 2 }],
  ['a later zero wins too', '1005 1000', {}],
  ['fields come in any order', '6801 1007 0a0161', { label: 'a', weight: 7, colour: 1 }],
  [
    'split messages merge',
    '1a050a01612802 1001 1a0410072804',
    { weight: 1, left: { label: 'a', weight: 7, deltas: [1, 2] } },
  ],
  [
    'packed and unpacked runs mix',
    '2802 2a020103 1001 2a00 2806',
    { weight: 1, deltas: [1, -1, -2, 3] },
  ],
  ['a later oneof member clears an earlier one', '420161 5007', { count: '7' }],
  [
    'a oneof message does not merge across another member',
    '4a021001 5007 4a030a0161',
    { branch: { label: 'a' } },
  ],
  [
    'the last map entry wins, and parts may be missing',
    '3a050801120161 3a051201620801 3a00',
    { numbered: { 0: '', 1: 'b' } },
  ],
  ['a map entry without a message has an empty one', '32030a016b', { named: { k: {} } }],
  ['explicit presence keeps a zero', '5800', { maybe: 0 }],
  ['an int32 takes the low bits of a long varint', '10ffffffffffffffffff01', { weight: -1 }],
  ['a known number with the wrong wire type is unknown', '0801 120161', {}],
  ['unknown groups are skipped whole', 'a306 1009 a306a406 a406 1001', { weight: 1 }],
  ['the highest field number', 'fdffffff0f 07000000', { far: 7 }],
];

const FAULTS = [
  ['0a05 61', 'shapes.Node.label', 2],
  ['1001 10', 'shapes.Node.weight', 3],
  ['10 ffffffffffffffffffff01', 'shapes.Node.weight', 1],
  ['0a ffffffff1f', 'shapes.Node.label', 6],
  ['0a 808080808002', 'shapes.Node.label', 7],
  ['1001 00', 'shapes.Node', 2],
  ['8080808010 00', 'shapes.Node', 0],
  ['1001 0f', 'shapes.Node.label', 3],
  ['a406', 'shapes.Node.100', 2],
  ['a306 ac06', 'shapes.Node.101', 4],
  ['1001 1a02 0a09', 'shapes.Node.label', 6],
  ['1a01 10 1a01 01', 'shapes.Node.weight', 3],
  ['2a01 80 1001', 'shapes.Node.deltas', 2],
  ['0a01 ff', 'shapes.Node.label', 2],
  ['4a01 10 5007', 'shapes.Node.weight', 3],
];

/** A record with `levels` messages, one within the other. */
function nest(levels) {
  let bytes = Buffer.alloc(0);
  for (let level = 1; level < levels; level++)
    bytes = protobuf.Writer.create().uint32(0x1a).bytes(bytes).finish();
  return bytes;
}

for (const [library, schema] of Object.entries({
  'protobuf-es': NodeSchema,
  protobufjs: NodeType,
})) {
  t.test(library, async (t) => {
    const withNode = viewer(t, message(schema));
    for (const [rule, bytes, expected] of RULES)
      t.strictSame(withNode(hex(bytes), json), expected, rule);
    for (const [bytes, field, offset] of FAULTS) {
      for (const check of [validate, toObject]) {
        t.throws(
          () => withNode(hex(bytes), check),
          { code: 'ERR_MALFORMED_MESSAGE', field: new RegExp(`^${field}$`), offset },
          bytes,
        );
      }
    }

    withNode(hex('1001 1a020a09'), (node) => {
      t.equal(node.weight, 1, 'a fault within a nested message waits until that is read');
      t.strictSame(
        [1, 2].map(() => codeOf(() => node.left.weight)),
        Array(2).fill('ERR_MALFORMED_MESSAGE'),
      );
      t.ok(bytesOf(node.left).equals(hex('0a09')));
    });
    withNode(hex('1a02 1001 1a04 1a020a09'), (node) =>
      t.throws(() => node.left.left.label, { offset: 10 }, 'offsets survive a merge'),
    );
    withNode(hex('0801 a3061009a406'), (node) => {
      const unknown = unknownFields(node).map(({ number, wireType, data }) => [
        number,
        wireType,
        data.toString('hex'),
      ]);
      t.strictSame(unknown, [
        [1, 0, '01'],
        [100, 3, '1009a406'],
      ]);
    });
    withNode(hex('1000 5800 420161 2a00'), (node) => {
      const names = ['weight', 'maybe', 'word', 'choice', 'count', 'deltas', 'left', 'id_text'];
      t.strictSame(
        names.filter((name) => isSet(node, name)),
        ['maybe', 'word', 'choice'],
      );
      t.strictSame(
        [node.count, node.left, node.deltas.length, node.blob.byteLength],
        [undefined, undefined, 0, 0],
      );
      t.equal(node.choice.case ?? node.choice, 'word');
      t.equal(
        codeOf(() => isSet(node, 'nope')),
        'ERR_INVALID_ARGUMENT',
      );
    });

    const depthOf = (node) => (node ? 1 + depthOf(node.left) : 0);
    t.equal(
      withNode(nest(100), (node) => (validate(node), depthOf(node))),
      100,
    );
    for (const read of [depthOf, validate])
      t.throws(() => withNode(nest(101), read), {
        code: 'ERR_MALFORMED_MESSAGE',
        message: /100 deep/,
      });
    t.throws(() => withNode(hex('a306'.repeat(100_000)), (node) => node.weight), {
      message: /100 deep/,
    });
  });
}

const BOUNDARIES = [
  ['optionalInt32', '08 80808080f8ffffffff01', -(2 ** 31)],
  ['optionalInt64', '10 80808080808080808001', -(2n ** 63n)],
  ['optionalUint32', '18 ffffffff0f', 2 ** 32 - 1],
  ['optionalUint64', '20 ffffffffffffffffff01', 2n ** 64n - 1n],
  ['optionalSint32', '28 ffffffff0f', -(2 ** 31)],
  ['optionalSint64', '30 feffffffffffffffff01', 2n ** 63n - 1n],
  ['optionalFixed32', '3d ffffffff', 2 ** 32 - 1],
  ['optionalFixed64', '41 ffffffffffffffff', 2n ** 64n - 1n],
  ['optionalSfixed32', '4d 00000080', -(2 ** 31)],
  ['optionalSfixed64', '51 0000000000000080', -(2n ** 63n)],
  ['optionalFloat', '5d 0000c03f', 1.5],
  ['optionalDouble', '61 0000000000000080', -0],
  ['optionalBool', '68 80808080808080808001', true],
  ['optionalString', `72 8001 ${'61'.repeat(128)}`, 'a'.repeat(128)],
  ['optionalBytes', '7a 02 6162', 'ab'],
];

t.test('every scalar, at its boundary and at every truncation', async (t) => {
  const withMessage = viewer(t, message(TestAllTypesProto3Schema));
  for (const [name, text, expected] of BOUNDARIES) {
    const bytes = hex(text);
    const read = (view) => (typeof view[name] === 'object' ? String(view[name]) : view[name]);
    t.ok(Object.is(withMessage(bytes, read), expected), name);
    const cuts = Array.from({ length: bytes.length - 1 }, (_, i) =>
      codeOf(() => withMessage(bytes.subarray(0, i + 1), read)),
    );
    t.strictSame(new Set(cuts), new Set(['ERR_MALFORMED_MESSAGE']), name);
  }
});
