import { createHash } from 'node:crypto';
import { open as openLmdbJs } from 'lmdb';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { NodeSchema } from '../../gen/shapes_pb.js';
import {
  codeOf,
  hex,
  notOnWine,
  randomSource,
  tempEnv,
  tempFolder,
  viewer,
} from '../support/index.mjs';

const packed = codec.compressed(codec.bytes);
const roundTrip = (which, value) => which.decode(which.encode(value)).copy();
const prose = (size) => Buffer.alloc(size, 'the quick brown fox jumps over the lazy dog; ');

t.test('its bytes', async (t) => {
  const bytesOf = (which, value) => Buffer.from(which.encode(value));
  t.strictSame(bytesOf(packed, Buffer.alloc(999, 'a')), Buffer.alloc(999, 'a'));
  t.strictSame(
    bytesOf(packed, Buffer.alloc(1000, 'a')),
    hex('fe 0003e8 1f61 0100 ffffff d2 50 6161616161'),
  );
  t.strictSame(bytesOf(packed, hex('fa')), hex('fe 000001 10 fa'));
  t.strictSame(bytesOf(packed, hex('')), hex(''));
  t.strictSame(bytesOf(packed, Buffer.alloc(2 ** 24)).subarray(0, 8), hex('ff 00 000001000000'));
  const own = codec.compressed(codec.string, {
    threshold: 0,
    dictionary: Buffer.from('abcdefghijklmnopqrstuvwx'),
  });
  t.strictSame(
    bytesOf(own, 'abcdefghijklmnopqrstuvwx12345'),
    hex('fe 00001d 0f 1800 05 50 3132333435'),
  );
  // A block that is nothing but a reference to the last 2,000 bytes of the default dictionary.
  const tail = packed.decode(hex('fe 0007d5 0f d007 ffffffffffffff c4 50 0000000000')).copy();
  t.equal(createHash('sha256').update(tail).digest('hex').slice(0, 16), '7a240c34bb66d70f');
});

t.test('any value reads back, at every size around a boundary', async (t) => {
  const random = randomSource();
  const eager = codec.compressed(codec.bytes, { threshold: 0 });
  const db = tempEnv(t, { noSync: true }).database('db', { value: codec.compressed(eager) });
  for (const size of [1, 12, 13, 999, 1000, 65_536, 262_144, 262_145, 2 ** 24 - 1, 2 ** 24]) {
    const noise = Buffer.from(Array.from({ length: Math.min(size, 70_000) }, () => random(256)));
    for (const value of [prose(size), Buffer.alloc(size, noise), Buffer.alloc(size, 255)]) {
      await db.put('key', value);
      t.ok(
        [roundTrip(packed, value), roundTrip(eager, value), db.get('key')].every((read) =>
          read.equals(value),
        ),
        `${size}`,
      );
    }
  }
});

t.test('what db.get gave is not changed by the next read', async (t) => {
  const db = tempEnv(t, { noSync: true }).database('db', { value: packed });
  await Promise.all([db.put('a', Buffer.alloc(5000, 1)), db.put('b', Buffer.alloc(5000, 2))]);
  t.strictSame(
    [db.get('a'), db.get('b'), ...(await db.getMany(['a']))],
    [1, 2, 1].map((byte) => Buffer.alloc(5000, byte)),
  );
});

t.test('a view of an unpacked value ends with its transaction', async (t) => {
  let kept;
  viewer(t, packed)(packed.encode(prose(5000)), (view) => t.equal((kept = view).byteLength, 5000));
  t.equal(
    codeOf(() => kept.at(0)),
    'ERR_TXN_ENDED',
  );
});

for (const dictionary of [undefined, prose(1003)]) {
  t.test(
    `lmdb-js and lmview read each other's values, ${dictionary ? 'with' : 'without'} a dictionary`,
    {
      skip:
        (process.env.LD_PRELOAD && 'the sanitizer stops at a fault of lmdb-js') ||
        notOnWine('lmdb-js does not work under Wine').skip,
    },
    async (t) => {
      const ours = codec.compressed(codec.bytes, { dictionary });
      const values = [prose(10), prose(999), prose(16_000), hex('fb00'), prose(2 ** 24 + 5)];
      const path = tempFolder();
      const withLmdbJs = async (compression, use) => {
        const db = openLmdbJs(path, { noSubdir: false, encoding: 'binary', compression });
        for (const [i, value] of values.entries()) await use(db, i, value);
        await db.close();
      };
      await withLmdbJs(dictionary ? { dictionary } : true, (db, i, value) => db.put(i, value));
      await withLmdbJs(false, (db, i, value) => {
        t.equal(db.get(i).length < value.length, value.length > 1000);
        t.ok(ours.decode(db.get(i)).equals(value));
        return db.put(i, Buffer.from(ours.encode(value)));
      });
      await withLmdbJs(dictionary ? { dictionary } : true, (db, i, value) =>
        t.ok(value.equals(db.get(i))),
      );
    },
  );
}

t.test('damage and false sizes are coded errors', async (t) => {
  const sound = Buffer.from(packed.encode(prose(3000)));
  const faults = [
    hex('fe'),
    hex('fa 000001 10 61'),
    hex('ff 00 ffffffffffff 10 61'),
    hex('ff 00 000040000001 10 61'),
    hex('fe ffffff 10 61'),
    hex('fe 000002 10 61'),
    hex('fe 000009 00 ffff 50 6161616161'),
    sound.subarray(0, -1),
    Buffer.concat([sound, hex('00')]),
  ];
  for (const fault of faults)
    t.equal(
      codeOf(() => packed.decode(fault)),
      'ERR_MALFORMED_VALUE',
      fault.toString('hex', 0, 9),
    );
  const random = randomSource();
  const codes = new Set();
  for (let round = 0; round < 5000; round++) {
    const damaged = Buffer.from(sound);
    damaged[1 + random(damaged.length - 1)] = random(256);
    codes.add(codeOf(() => packed.decode(damaged)));
  }
  t.strictSame(codes, new Set([undefined, 'ERR_MALFORMED_VALUE']));
});

t.test('bad options', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', { value: packed });
  await t.rejects(
    env.write((txn) => txn.reserve(db, 'key', 1, () => {})),
    { code: 'ERR_UNSUPPORTED' },
  );
  t.equal(
    codeOf(() => codec.compressed({})),
    'ERR_INVALID_OPTION',
  );
  t.equal(
    codeOf(() => codec.compressed(codec.text, { threshold: -1 })),
    'ERR_INVALID_OPTION',
  );
  t.equal(
    codeOf(() => codec.compressed(codec.text, { dictionary: 'text' })),
    'ERR_INVALID_OPTION',
  );
  t.equal(
    codeOf(() => tempEnv(t).database('db', { key: codec.compressed(codec.string) })),
    'ERR_INVALID_OPTION',
  );
});

t.test('queries and indexes give what they give on plain values', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const dictionary = prose(64);
  const dbs = [
    message(NodeSchema),
    codec.compressed(message(NodeSchema), { threshold: 100, dictionary }),
  ].map((value, i) => env.database(`db${i}`, { key: codec.uint32, value }));
  const fill = (from) =>
    Promise.all(
      dbs.flatMap((db) =>
        Array.from({ length: 2000 }, (_, i) =>
          db.put(from + i, {
            label: `label ${i % 7}`,
            weight: (from + i) % 101,
            blob: prose((i % 5) * 80),
          }),
        ),
      ),
    );
  const answers = async (db) => {
    const where = { label: 'label 3', weight: { gt: 40 } };
    const order = { where, orderBy: { weight: 'desc' }, limit: 30 };
    return [
      env.read((txn) => [
        txn.count(db, { where }),
        [...txn.keys(db, order)],
        txn.aggregate(db, { groupBy: ['label'], sum: ['weight'], max: ['weight'] }),
      ]),
      (await db.find({ ...order, threads: 2 })).entries,
      await db.aggregate({ where, sum: ['weight'] }),
    ];
  };
  await fill(0);
  t.strictSame(await answers(dbs[1]), await answers(dbs[0]));
  await dbs[1].createIndex('byLabel', { fields: ['label', 'weight'] });
  await fill(1000);
  for (const db of dbs) await env.write((txn) => txn.deleteMany(db, { where: { weight: 50 } }));
  t.equal(
    env.read((txn) => txn.explain(dbs[1], { where: { label: 'label 3', weight: 7 } }).index),
    'byLabel',
  );
  t.strictSame(await answers(dbs[1]), await answers(dbs[0]));
  t.strictSame(await dbs[1].verifyIndex('byLabel'), { missing: 0, extra: 0 });

  const raw = env.database('db1', { key: codec.uint32 });
  await t.rejects(raw.put(1, hex('fe 000009 00')), { code: /^ERR_MALFORMED/ });
  await dbs[1].dropIndex('byLabel');
  await raw.put(1, hex('fe 000009 00'));
  t.match(
    codeOf(() => env.read((txn) => txn.count(dbs[1], { where: { weight: 1 } }))),
    /^ERR_MALFORMED/,
  );
});
