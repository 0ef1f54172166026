import { inspect } from 'node:util';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { codeOf, hex, tempEnv } from '../support/index.mjs';

const env = tempEnv(t);
const db = env.database('db');
const nodes = env.database('nodes', { value: message(NodeSchema) });
await Promise.all([db.put('key', 'héllo!!'), db.put('secret', 'SECRET')]);
await nodes.put('key', {
  label: 'root',
  deltas: [1],
  numbered: { 1: 'one' },
  choice: { case: 'count', value: 5n },
});

function viewsOf(txn) {
  const [bytes, node] = [txn.get(db, 'key'), txn.get(nodes, 'key')];
  const views = [bytes, bytes.text(), bytes.numbers(Uint32Array), node, node.deltas, node.numbered];
  return {
    views,
    handles: [txn, txn.range(db), txn.cursor(db), node.deltas[Symbol.iterator](), db, env],
  };
}

t.test('views are readable when logged or stringified', async (t) => {
  const { views } = env.read((txn) => {
    const made = viewsOf(txn);
    t.strictSame(
      made.views.map((view) => inspect(view, { breakLength: Infinity, compact: 9 })),
      [
        'Bytes(8) <68 c3 a9 6c 6c 6f 21 21>',
        "Text 'héllo!!'",
        'NumberArray(2) [ 1823064936, 555839340 ]',
        "shapes.Node { label: Text 'root', deltas: [ 1 ], numbered: Map(1) { 1 => Text 'one' }, count: 5n }",
        '[ 1 ]',
        "Map(1) { 1 => Text 'one' }",
      ],
    );
    const json = [
      'aMOpbGxvISE=',
      'héllo!!',
      [1823064936, 555839340],
      { label: 'root', deltas: [1], numbered: { 1: 'one' }, count: '5' },
    ];
    t.strictSame(JSON.parse(JSON.stringify(made.views.slice(0, 4))), json);
    return made;
  });
  for (const view of views) t.match(inspect(view), /<ended>/);
  t.match(inspect(message(NodeSchema).decode(hex('0a05'))), /Malformed shapes.Node.label/);
});

t.test('reflection and cloning reach no memory', async (t) =>
  env.read((txn) => {
    const { views, handles } = viewsOf(txn);
    for (const object of [...views, ...handles]) {
      const own = object.$typeName ? { $borrowed: true } : {};
      t.strictSame([Reflect.ownKeys(object), structuredClone(object)], [Object.keys(own), own]);
      t.notMatch(
        inspect(object, { showHidden: true, depth: 9, customInspect: false, getters: true }),
        /Buffer|SECRET|Uint8Array/,
      );
    }
  }),
);

t.test('a kept view never shows the data of a later transaction on the same reader', async (t) => {
  const kept = env.read((txn) => txn.get(db, 'key'));
  t.equal(
    env.read((txn) => (txn.get(db, 'secret'), codeOf(() => kept.toString()))),
    'ERR_TXN_ENDED',
  );
});

t.test('an argument that ends the transaction as it is converted gets no data', async (t) => {
  const uses = [
    (view, n) => view.at(n),
    (view, n) => view.indexOf('h', n),
    (view, n) => view.numbers(Uint8Array).at(n),
  ];
  for (const method of ['charCodeAt', 'codePointAt', 'at', 'slice'])
    uses.push((view, n) => view.text()[method](n));
  for (const method of ['indexOf', 'lastIndexOf', 'startsWith', 'endsWith', 'split'])
    uses.push((view, n) => view.text()[method]('h', n));
  for (const use of uses) {
    const txn = env.beginRead();
    t.equal(
      codeOf(() => use(txn.get(db, 'key'), { valueOf: () => (txn.end(), 0) })),
      'ERR_TXN_ENDED',
    );
  }
});

t.test(
  'in a write transaction, views stay right while pages split, and can be stored',
  async (t) => {
    const own = tempEnv(t, { noSync: true });
    const rows = own.database('rows', { key: codec.text, value: codec.text });
    own.writeSync((txn) => {
      const views = Array.from({ length: 3000 }, (_, i) => {
        txn.put(rows, `key${i}`, `value${i}`.repeat(i % 900));
        const entry = txn.cursor(rows).find(`key${i}`);
        txn.put(rows, entry.key.slice(1), entry.value);
        txn.put(rows, entry.key, 'overwritten');
        return entry.value;
      });
      t.ok(
        views.every(
          (view, i) =>
            view.equals(`value${i}`.repeat(i % 900)) && txn.get(rows, `ey${i}`).equals(view),
        ),
      );
    });
  },
);

t.test('a codec or getter that calls back into the library mixes nothing up', async (t) => {
  const own = tempEnv(t, { noSync: true });
  const noise = own.database('noise');
  await noise.put('n'.repeat(300), 'N'.repeat(300));
  const disturb = () =>
    own.read(
      (txn) =>
        [...txn.range(noise, { gte: 'm'.repeat(200), lt: 'z' })].length +
        noise.get('n'.repeat(300)).length,
    );
  const reused = Buffer.alloc(3);
  const meddling = {
    encode: (text) => (disturb(), reused.write(text), reused),
    decode: (bytes) => (disturb(), bytes.toString()),
  };
  const rows = own.database('rows', { key: meddling, value: meddling, dupSort: true });
  const json = own.database('json', { value: codec.json });
  own.writeSync((txn) => {
    for (const [key, value] of [
      ['aaa', '111'],
      ['bbb', '222'],
      ['ccc', '333'],
    ])
      txn.put(rows, key, value);
    txn.put(json, 'outer', { toJSON: () => txn.put(json, 'inner', 1) });
    t.ok(txn.delete(rows, 'ccc', '333'));
  });
  own.read((txn) => {
    const bounds = {
      gte: 'aaa',
      get lte() {
        return disturb() && 'bbb';
      },
    };
    t.strictSame(
      [...txn.range(rows, bounds)],
      [
        { key: 'aaa', value: '111' },
        { key: 'bbb', value: '222' },
      ],
    );
    t.strictSame(txn.getMany(rows, ['bbb', 'zzz', 'aaa']), ['222', undefined, '111']);
    t.strictSame(txn.cursor(rows).findDup('bbb', '222'), { key: 'bbb', value: '222' });
    t.strictSame([txn.get(json, 'outer'), txn.get(json, 'inner')], [true, 1]);
  });
});
