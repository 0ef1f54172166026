// What the file holds for a column index, and what other programs, releases and damage do to it.
import { readFileSync, writeFileSync } from 'node:fs';
import { codec, open } from 'lmview';
import t from 'tap';
import { hex, run, STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';
import { checkIndexes, fillNodes, NODES, statesOf, withSegmentRows } from '../support/indexed.mjs';

process.removeAllListeners('warning');

const WEIGHTS = withSegmentRows(16, { columns: ['weight'] });
const SUM = { sum: ['weight'] };

function entriesOf(env, name) {
  const raw = env.database(`lmview.0.${name}`, { key: codec.bytes, create: false });
  return env.read((txn) =>
    Array.from(txn.range(raw), ({ key, value }) => [key.copy(), value.copy()]),
  );
}

const catalogOf = (env) => Object.fromEntries(entriesOf(env, 'catalog'));
const versionOf = (env) => catalogOf(env).format.toString().at(-1);
const answerOf = (env, db) =>
  env.read((txn) => [txn.explain(db, SUM).index, txn.aggregate(db, SUM).sum.weight]);

/** Opens a file for the time of one call. */
async function withFile(path, use) {
  const env = open(path, { noSync: true });
  try {
    return await use(env, env.database('db', NODES));
  } finally {
    await env.close();
  }
}

/** Changes every copy of some bytes in a closed file. That is no commit, so nothing goes stale. */
function patch(path, bytes, change) {
  const file = readFileSync(`${path}/data.mdb`);
  for (let at = -1; (at = file.indexOf(bytes, at + 1)) >= 0;)
    change(file.subarray(at, at + bytes.length));
  writeFileSync(`${path}/data.mdb`, file);
}

t.test('the catalog has version 2 only while it has a column index', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const [db, other] = ['db', 'other'].map((name) => fillNodes(env, 20, name));
  const steps = [
    [() => db.createIndex('tree', { fields: ['label'] }), '1'],
    [() => db.createIndex('a', WEIGHTS), '2'],
    [() => db.dropIndex('a'), '1'],
    [() => db.createIndex('tree', WEIGHTS), '2'],
    [() => db.createIndex('tree', { fields: ['label'] }), '1'],
    [() => other.createIndex('a', WEIGHTS), '2'],
    [() => env.write((txn) => txn.drop(other)), '1'],
  ];
  for (const [step, version] of steps) t.equal(await step().then(() => versionOf(env)), version);
  await checkIndexes(db);
});

t.test('a foreign commit makes it stale until it is rebuilt', STOCK_TOOLS, async (t) => {
  const env = tempEnv(t);
  const db = fillNodes(env, 40);
  await db.createIndex('a', WEIGHTS);
  const [, sum] = answerOf(env, db);
  const input = 'VERSION=3\nformat=bytevalue\ntype=btree\nHEADER=END\n 00000000\n 1005\nDATA=END\n';
  t.equal(run('mdb_load', ['-s', 'db', env.path], { input }).status, 0);
  await db.put(40, { weight: 1 });
  t.strictSame([statesOf(db), answerOf(env, db)], [['stale'], [null, sum + 6]]);
  t.strictSame(await db.verifyIndex('a'), { missing: 1, extra: 1 });
  await db.createIndex('a', WEIGHTS);
  t.strictSame(answerOf(env, db), ['a', sum + 6]);
  await checkIndexes(db);
});

t.test('a dump from before the index, loaded over it, blocks nothing', STOCK_TOOLS, async (t) => {
  const env = tempEnv(t);
  const db = fillNodes(env, 40);
  await db.createIndex('tree', { fields: ['label'] });
  const input = run('mdb_dump', ['-a', env.path]).stdout;
  await db.createIndex('a', WEIGHTS);
  t.equal(run('mdb_load', [env.path], { input }).status, 0);
  await db.put(1, {});
  t.strictSame([statesOf(db), versionOf(env)], [['stale', 'stale'], '2']);
  await db.createIndex('a', WEIGHTS);
  t.equal(answerOf(env, db)[0], 'a');
});

/** A closed file with a column index, and a way to set its definition's byte of kind and unique. */
async function withKindByte() {
  const path = tempFolder();
  await withFile(path, (env) => fillNodes(env, 40).createIndex('a', WEIGHTS));
  let current = 2;
  const setByte = (byte) => {
    patch(path, Buffer.from([...Buffer.from('["weight"]'), current]), (found) =>
      found.fill(byte, found.length - 1),
    );
    current = byte;
  };
  return { path, setByte };
}

t.test('an index of an unknown kind', async (t) => {
  const { path, setByte } = await withKindByte();
  const asLaterRelease = (use) => (setByte(2), withFile(path, use));
  const asThisRelease = (use) => (setByte(0x7e), withFile(path, use));
  await asThisRelease(async (env, db) => {
    t.match(db.indexes(), [{ name: 'a', fields: ['weight'], state: 'stale' }]);
    t.equal(answerOf(env, db)[0], null);
    await t.rejects(db.verifyIndex('a'), { code: 'ERR_INDEX_FORMAT' });
    await env.database('other').put('key', 'value');
  });
  await asLaterRelease((env, db) => t.strictSame(statesOf(db), ['ready'], 'it has missed nothing'));
  await asThisRelease((env, db) => db.put(1, { weight: 5 }));
  await asLaterRelease((env, db) => t.strictSame(statesOf(db), ['stale']));
  await asThisRelease(async (env, db) => {
    await db.createIndex('tree', { fields: ['label'] });
    t.equal(versionOf(env), '2');
    t.equal(await db.dropIndex('a'), true);
    t.strictSame([versionOf(env), env.stat().entries], ['1', 4]);
    await checkIndexes(db);
    await env.backup(`${path}/copy`, { compact: true }); // It fails if a page has leaked.
  });
});

t.test('one that is a constraint blocks writes to its own database only', async (t) => {
  const { path, setByte } = await withKindByte();
  setByte(0x7f);
  await withFile(path, async (env, db) => {
    for (const write of [
      () => db.put(1, {}),
      () => db.delete(1),
      () => env.write((txn) => txn.clear(db)),
    ])
      await t.rejects(write(), { code: 'ERR_INDEX_FORMAT', message: /'a'/ });
    await env.database('other').put('key', 'value');
    t.equal(
      env.read((txn) => txn.count(db)),
      40,
    );
    await db.dropIndex('a');
    await db.put(1, {});
  });
});

t.test('a damaged chunk', async (t) => {
  // In its header and in its body, of the first segment's values and of its keys.
  for (const [chunk, at] of [
    [0, 4],
    [0, 50],
    [1, 20],
    [1, 50],
  ]) {
    const path = tempFolder();
    const [stored, answer] = await withFile(path, async (env) => {
      const db = fillNodes(env, 40);
      await db.createIndex('a', WEIGHTS);
      return [entriesOf(env, 'index.1.data')[chunk][1], answerOf(env, db)];
    });
    patch(path, stored, (found) => (found[at] ^= 4));
    await withFile(path, async (env, db) => {
      const query = { ...SUM, gte: 1 };
      t.throws(() => env.read((txn) => txn.aggregate(db, query)), { code: 'MDB_CORRUPTED' });
      await t.rejects(db.aggregate(query), { code: 'MDB_CORRUPTED', message: /column index/ });
      t.strictSame(await db.verifyIndex('a'), { missing: 16, extra: 0 });
      await db.putMany([1, 2, 3].map((key) => [key, db.get(key)]));
      t.strictSame(answerOf(env, db), answer, 'writes go on, and their rewrite mends it');
      await checkIndexes(db);
    });
  }
});

t.test('a write masks no other row, though damage has given that its key', async (t) => {
  const path = tempFolder();
  const [keys, [, sum]] = await withFile(path, async (env) => {
    const db = fillNodes(env, 40);
    await db.createIndex('a', WEIGHTS);
    return [entriesOf(env, 'index.1.data')[1][1], answerOf(env, db)];
  });
  // The codes follow a header of 48 bytes.
  patch(path, keys, (found) => (found[48 + 4] = 5));
  await withFile(path, async (env, db) => {
    await db.put(5, db.get(5));
    t.strictSame(answerOf(env, db), ['a', sum]);
  });
});

t.test('the stored bytes', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', NODES);
  await db.putMany([
    [10, { label: 'b', maybe: -5, deltas: [1, 3] }],
    [20, { label: 'a' }],
    [30, { label: 'b', maybe: 595, deltas: [7] }],
  ]);
  await db.createIndex('i', { columns: ['label', 'maybe', 'deltas'] });
  await Promise.all([db.put(15, { label: 'c' }), db.delete(30)]);
  const words = [
    ...[43, 0],
    ...[42, 4, 10, 9, 0, 0, 0, 0, 0, 0],
    ...[42, 4, 88, 5, 0, 1, 0, 0, 0, 0],
    ...[42, 27, 6, 40, 17, 0, 0, 0, 0, 0, 0],
    ...[42, 6, 40, 17, 0, 0, 0, 0, 0, 0],
    ...[2048, 16_384],
  ];
  const catalog = catalogOf(env);
  t.strictSame(Object.keys(catalog), ['format', 'index 1', 'stamp', 'state 1']);
  t.equal(catalog.format.toString(), 'lmview catalog, version 2');
  t.strictSame(
    catalog['index 1'],
    Buffer.concat([
      hex('02000000 6462 01000000 69 1a000000'),
      Buffer.from('["label","maybe","deltas"]'),
      hex('02'),
      Buffer.from(Int32Array.from(words).buffer),
    ]),
  );
  // A chunk: its encoding, width, digits, flags and count; its last code, base and step; its two
  // checksums; and the rest.
  const trees = {
    'index.1': { '0000001e': ['0100000000000000 03000000 2200 0000'] },
    'index.1.data': {
      '000000000001 0000': [
        '08 01 00 02 03000000',
        '0100000000000000 0100000000000000 0100000000000000',
        'c7ba2d6d00e9dfa2 a52cd8bec812ea29',
        '61620000000000000000000000000000 010001 01000000 02000000 6162',
      ],
      '000000000001 0001': [
        '00 01 00 01 03000000',
        '0200000000000000 a3fdffffffffffff 5802000000000000',
        '6f1180f388836132 d597456ca6ad26d7',
        '010002',
      ],
      '000000000001 0002': [
        '00 01 00 00 03000000',
        '0200000000000000 0000000000000000 0100000000000000',
        'afa4282cb69f52b8 7348c0372a31e05f',
        '020001',
      ],
      '000000000001 0003': [
        '00 01 00 00 03000000',
        '0300000000000000 0100000000000000 0200000000000000',
        'dbe19a24fadc92c2 68a56f7dfe78070a',
        '000103',
      ],
      '000000000001 ffff': [
        '04 01 04 00 03000000',
        '0200000000000000 0a00000000000000 0a00000000000000',
        '725cee5fecf4d82b 2b945991dadf04d9',
        '000102',
      ],
    },
    'index.1.changes': {
      '0000000f': ['02000000', '0a00 0c00 0c00 0d00 0d00', '6300 00', '00000000000000'],
      '0000001e': ['05000000'],
    },
  };
  for (const [name, entries] of Object.entries(trees)) {
    t.strictSame(
      entriesOf(env, name),
      Object.entries(entries).map(([key, parts]) => [hex(key), hex(parts.join(''))]),
    );
  }
});
