// The stored bytes of change logs and of expiry, which every later release must read.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import t from 'tap';
import { changesSince, foreignPut, logged, positionOf, storedIn } from '../support/changes.mjs';
import { hex, STOCK_TOOLS, tempEnv } from '../support/index.mjs';

const catalogOf = (env) => Object.fromEntries(storedIn(env, 'lmview.0.catalog'));
const words = (...list) => Buffer.from(Int32Array.from(list).buffer);

t.test('a change log', async (t) => {
  const { env, db, start } = await logged(t, { limits: { maxAge: 2 ** 32 + 2, maxBytes: 3000 } });
  const before = Date.now();
  env.writeSync((txn) => (txn.put(db, 'k', 'v'), txn.put(db, 'k', '')));
  env.writeSync((txn) => (txn.delete(db, 'k'), txn.clear(db)));
  const catalog = catalogOf(env);
  t.strictSame(
    [catalog.format, catalog['index 1'], catalog['state 1']],
    [
      Buffer.from('lmview catalog, version 2'),
      Buffer.concat([hex('02000000 6462 00000000 02000000 5b5d 08'), words(2, 4, 2, 1, 3000, 0)]),
      hex('0000000000000000 00'),
    ],
  );

  const blocks = storedIn(env, 'lmview.0.index.1');
  t.strictSame(
    blocks.map(([key, block]) => [key, block.subarray(16)]),
    [
      [hex('0000000000000000'), hex('0000000000000000 00000000')],
      [
        hex('0000000000000002'),
        hex('1a00000000000000 02000000 05 010000006b 0100000076 07 010000006b 0100000076 00000000'),
      ],
      [hex('0000000000000004'), hex('2500000000000000 02000000 03 010000006b 00000000 00')],
    ],
  );
  const times = blocks.map(([, block]) => Number(block.readBigInt64LE(8)));
  t.ok(times[0] === 0 && times.slice(1).every((time) => time >= before && time <= Date.now()));
  const tags = blocks.map(([, block]) => block.toString('hex', 0, 8));
  t.strictSame(
    [start, ...(await changesSince(env, db, start)).map(({ position }) => position)],
    [0, 1, 1, 2, 2].map((block, sequence) => `1-${tags[block]}-${sequence}`),
  );
});

t.test('the position after a foreign commit', STOCK_TOOLS, async (t) => {
  const { env, db, start } = await logged(t);
  foreignPut(env.path, 'db', 'k', 'v');
  const mix = (word, shift, factor) => BigInt.asUintN(64, (word ^ (word >> shift)) * factor);
  const sum = BigInt.asUintN(
    64,
    hex(start.split('-')[1]).readBigUInt64LE() + BigInt(env.info().lastTxnId),
  );
  const tag = Buffer.alloc(8);
  tag.writeBigUInt64LE(
    mix(mix(mix(sum, 30n, 0xbf58476d1ce4e5b9n), 27n, 0x94d049bb133111ebn), 31n, 1n),
  );
  t.equal(positionOf(env, db), `1-${tag.toString('hex')}-1`);
});

t.test('an index whose records expire', async (t) => {
  const { root } = protobuf.parse('syntax = "proto3"; message M { int32 at = 1; }');
  const AT = Buffer.from('at').readUInt16LE();
  const cases = [
    {
      value: message(root.lookupType('M')),
      at: 258,
      program: [12, 0, 19, 4, 8, 5, 0, 0, 0, 0, 0, 0],
      keys: ['10', '120102', 'ffff 1303efd0'],
    },
    {
      value: codec.json,
      at: '1970-01-01T00:04:18Z',
      program: [24, 5, 19, 4, 0, 1, 2, AT, 42, 27, 22, 2, 1, 2, AT, 42, 7, 2, 1, 2, AT, 4, 0, 0, 0],
      keys: [
        '02 03 80 010101010101010101010101 0101 00',
        `02 22 ${Buffer.from('1970-01-01T00:04:18Z').toString('hex')} 00`,
        'ffff 1303efd0',
      ],
    },
  ];
  for (const { value, at, program, keys } of cases) {
    const env = tempEnv(t, { noSync: true });
    const db = env.database('db', { value });
    await db.putMany(Object.entries({ a: { at: 0 }, b: { at } }));
    await db.createIndex('i', { fields: ['at'], expireAfter: 2 ** 50 + 7, unit: 's' });
    const catalog = catalogOf(env);
    t.equal(String(catalog.format), 'lmview catalog, version 2');
    t.strictSame(
      catalog['index 1'],
      Buffer.concat([
        hex('02000000 6462 01000000 69 06000000'),
        Buffer.from('["at"]\x06'),
        words(...program, 1000, 7, 2 ** 18),
      ]),
    );
    t.strictSame(
      storedIn(env, 'lmview.0.index.1'),
      keys.map((key, i) => [hex(key), Buffer.from('abb'[i])]),
    );
  }
});

t.test('the catalog is of version 1 again once both are gone', async (t) => {
  const { root } = protobuf.parse('syntax = "proto3"; message M { string at = 1; }');
  const { env, db } = await logged(t, { db: { value: message(root.lookupType('M')) } });
  await db.createIndex('plain', { fields: ['at'] });
  await db.createIndex('expiry', { fields: ['at'], expireAfter: 1 });
  await db.keepChanges(false);
  t.match(String(catalogOf(env).format), /2$/);
  await db.dropIndex('expiry');
  t.match(String(catalogOf(env).format), /1$/);
});
