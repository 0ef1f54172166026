// A transaction that holds 64 MiB writes its pages to the file before it ends.
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { codec, open } from 'lmview';
import t from 'tap';
import { startChild } from '../support/elsewhere.mjs';
import {
  LINUX,
  randomSource,
  run,
  SCALE,
  STOCK_TOOLS,
  tempEnv,
  tempFolder,
} from '../support/index.mjs';
import { checkIndexes, NODES } from '../support/indexed.mjs';
import { withFaults } from '../support/system.mjs';

const STRINGS = { key: codec.uint32, value: codec.string };
const UNDO = new Error('undo');

const MIB = Buffer.alloc(1 << 20);

/** Stores enough for the next write to spill. It reuses its own pages, so the file stays small. */
function fillMemory(txn, ballast) {
  for (let i = 0; i < 64; i++) txn.put(ballast, 'ballast', MIB);
}

const entriesOf = (txn, db) => Array.from(txn.range(db), ({ key, value }) => [key, value]);
const sizeOf = (path) => statSync(`${path}/data.mdb`).size;

function attempt(work) {
  try {
    work();
    return true;
  } catch (error) {
    if (error !== UNDO) throw error;
    return false;
  }
}

t.test('the pages reach the file only then, and no reader sees them', LINUX, async (t) => {
  for (const [rows, size] of [
    [60, 1 << 20],
    [15_000, 3000],
  ]) {
    const path = tempFolder();
    const env = tempEnv(t, { noSync: true }, path);
    const db = env.database('db', STRINGS);
    const count = () => env.read((txn) => txn.count(db));
    const load = (txn, from, to) => {
      for (let key = from; key < to; key++) txn.put(db, key, 'x'.repeat(size));
    };
    attempt(() =>
      env.writeSync((txn) => {
        load(txn, 0, rows);
        t.ok(sizeOf(path) < 1 << 20);
        load(txn, rows, rows * 1.2);
        t.ok(sizeOf(path) > 60 << 20);
        t.strictSame([count(), txn.get(db, 0).length], [0, size]);
        throw UNDO;
      }),
    );
    t.equal(count(), 0, 'an abort leaves none');
  }
});

t.test('a loop of putMany spills too, at any depth', LINUX, async (t) => {
  for (const within of [(txn, work) => work(txn), (txn, work) => txn.nested(work)]) {
    const path = tempFolder();
    const env = tempEnv(t, { noSync: true }, path);
    const db = env.database('db', { key: codec.uint32 });
    const load = (txn) => {
      for (let key = 0; key < 70; key++) txn.putMany(db, [[key, MIB]]);
      t.ok(sizeOf(path) > 60 << 20);
    };
    env.writeSync((txn) => within(txn, load));
    t.ok(db.get(0).equals(MIB));
  }
});

/** Appends, and changes to what they have written, in nested transactions that may be undone. */
function writeAtRandom(txn, { dbs, ballast }, models, random, depth) {
  const valueOf = (key) =>
    `${key} ${random(1000)} `.padEnd(random(40) ? random(900) : random(9000), '.');
  for (let steps = 1 + random(depth ? 3 : 8); steps > 0; steps--) {
    if (random(4) === 0) fillMemory(txn, ballast);
    const which = random(dbs.length);
    const [db, model] = [dbs[which], models[which]];
    const last = [...txn.keys(db, { reverse: true, limit: 1 })][0] ?? 0;
    const put = (key) => txn.put(db, key, model.set(key, valueOf(key)).get(key));
    const kind = random.pick(['append', 'append', 'change', 'cut', depth < 2 ? 'nest' : 'change']);
    if (kind === 'append') {
      for (let key = last, left = random(depth ? 300 : 4000); left > 0; left--)
        put((key += random(3)));
    } else if (kind === 'change') {
      for (let left = random(300); left > 0; left--) {
        const key = random(last + 1);
        assert.equal(txn.get(db, key), model.get(key));
        if (random(3)) put(key);
        else assert.equal(txn.delete(db, key), model.delete(key));
      }
    } else if (kind === 'cut') {
      const gte = Math.max(last - random(3000), 0);
      txn.deleteMany(db, { gte });
      for (let key = gte; key <= last; key++) model.delete(key);
    } else {
      tryWriting((work) => txn.nested(work), { dbs, ballast }, models, random, depth + 1);
    }
  }
}

function tryWriting(begin, handles, models, random, depth) {
  const copies = models.map((model) => new Map(model));
  const isKept = attempt(() =>
    begin((txn) => {
      writeAtRandom(txn, handles, copies, random, depth);
      if (random(4) === 0) throw UNDO;
    }),
  );
  if (isKept) models.splice(0, models.length, ...copies);
}

t.test('later writes, children and aborts find them whole', async (t) => {
  const random = randomSource();
  for (let file = 0; file < 2 * SCALE; file++) {
    const path = tempFolder();
    const env = open(path, { noSync: file % 2 === 1 });
    const dbs = ['a', 'b'].map((name) => env.database(name, STRINGS));
    const ballast = env.database('ballast');
    const models = dbs.map(() => new Map());
    for (let round = 0; round < 10; round++) {
      tryWriting((work) => env.writeSync(work), { dbs, ballast }, models, random, 0);
      dbs.forEach((db, i) => {
        const expected = [...models[i]].sort(([a], [b]) => a - b);
        assert.deepEqual(
          env.read((txn) => [txn.count(db), entriesOf(txn, db)]),
          [expected.length, expected],
        );
      });
    }
    await env.close();
    t.test('each page is in a tree or free, once', STOCK_TOOLS, async (t) => {
      const { stdout } = run('mdb_stat', ['-efa', path], { env: { PATH: process.env.PATH } });
      const sum = (label) =>
        [...stdout.matchAll(new RegExp(`(?:${label}): (\\d+)`, 'g'))].reduce(
          (all, [, pages]) => all + Number(pages),
          0,
        );
      t.equal(2 + sum('(?:Branch|Leaf|Overflow|Free) pages'), sum('Number of pages used'));
    });
  }
});

t.test('an index beside them stays right', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', NODES);
  await db.createIndex('byLabel', { fields: ['label'] });
  const children = [{ label: 'x'.repeat(1500) }];
  const ballast = env.database('ballast');
  env.writeSync((txn) => {
    for (let key = 0; key < 4000; key++) {
      if (key % 1000 === 500) fillMemory(txn, ballast);
      txn.put(db, key, { label: `${key % 97}`, children });
    }
  });
  t.equal(
    env.read((txn) => txn.count(db, { where: { label: '5' } })),
    42,
  );
  await checkIndexes(db);
});

async function loadTwice({ open: openThere, say }, path, fault) {
  const env = openThere(path);
  const db = env.database('db');
  Object.assign(process.env, fault);
  for (const name of ['a', 'b']) {
    const load = (txn) => {
      for (let row = 1000; row < 6000; row++) txn.put(db, name + row, 'x'.repeat(1000));
      for (let i = 0; i < 65; i++) txn.put(db, 'x', Buffer.alloc(1 << 20));
    };
    say(
      await env.write(load).then(
        () => 'stored',
        (error) => error.code,
      ),
    );
  }
}

t.test('a spill that fails takes the commit with it', LINUX, async (t) => {
  const faults = withFaults();
  const cases = {
    write: ['EIO', 'stored'],
    short: ['ENOSPC', 'stored'],
    kill: [],
  };
  for (const [FAULT, outcomes] of Object.entries(cases)) {
    const path = tempFolder();
    const fault = { FAULT, FAULT_AT: FAULT === 'kill' ? '9' : '1' };
    const { said } = await startChild(loadTwice, [path, fault], { env: faults }).ended;
    const env = tempEnv(t, {}, path);
    const db = env.database('db');
    const counts = env.read((txn) => ['a', 'b'].map((prefix) => txn.count(db, { prefix })));
    t.strictSame([said, counts], [outcomes, [0, FAULT === 'kill' ? 0 : 5000]], FAULT);
  }
});

t.test('they do not overwrite a commit that the lock file has missed', async (t) => {
  const path = tempFolder();
  const env = open(path);
  const ours = env.database('ours', STRINGS);
  env.database('theirs', STRINGS);
  const ballast = env.database('ballast');
  const txn = env.beginWrite();
  txn.put(ours, 0, 'x');
  const writeUnlocked = ({ open: openThere, codec: { uint32 } }, there) => {
    const other = openThere(there, { noLock: true });
    const db = other.database('theirs', { key: uint32 });
    other.writeSync((own) => {
      for (let key = 0; key < 1000; key++) own.put(db, key, 'y'.repeat(100));
    });
  };
  await startChild(writeUnlocked, [path]).ended;
  for (let key = 1; key < 3000; key++) txn.put(ours, key, 'x'.repeat(1000));
  fillMemory(txn, ballast);
  t.throws(() => txn.commit(), { code: 'ERR_FILE_CHANGED' });
  await env.close();
  const again = tempEnv(t, {}, path);
  const theirs = again.database('theirs', STRINGS);
  t.strictSame(
    again.read((read) => [...read.values(theirs)]),
    Array(1000).fill('y'.repeat(100)),
  );
});
