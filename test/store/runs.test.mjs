// Durable commits take their pages from runs. An env with noSync keeps to LMDB's own choice, so the
// same writes there show what that changes.
import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { codec, open } from 'lmview';
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import {
  LINUX,
  randomSource,
  run,
  SCALE,
  STOCK_TOOLS,
  tempEnv,
  tempFolder,
} from '../support/index.mjs';
import { afterShell } from '../support/system.mjs';

const UNDO = new Error('undo');
const SPARE_PAGES = 512;

function twins(t, options) {
  return [false, true].map((noSync) => {
    const path = tempFolder();
    const env = tempEnv(t, { ...options, noSync }, path);
    const { pageSize } = env.stat();
    const pages = () => env.info().lastPage + 1;
    return { path, env, pageSize, pages, db: env.database('db', { value: codec.string }) };
  });
}

/** One more record at the end of each of 64 series. */
function extend({ env, db, pageSize }, round) {
  env.writeSync((txn) => {
    for (let series = 0; series < 64; series++)
      txn.put(db, `${series}:${1000 + round}`, 'x'.repeat(pageSize / 40 + series * 3));
  });
}

/** How many runs of pages the next commit writes. */
function runsOf(twin, round) {
  const { path, pageSize, pages } = twin;
  const before = readFileSync(`${path}/data.mdb`);
  extend(twin, round);
  const after = readFileSync(`${path}/data.mdb`);
  const pageOf = (file, page) => file.subarray(page * pageSize, (page + 1) * pageSize);
  const changed = Array.from({ length: pages() }, (_, page) =>
    pageOf(before, page).equals(pageOf(after, page)) ? ' ' : 'x',
  );
  return changed.join('').match(/x+/g).length;
}

t.test('a commit writes fewer runs, for a bounded number of free pages', LINUX, async (t) => {
  const both = twins(t);
  const runs = both.map((twin) => {
    let sum = 0;
    for (let round = 0; round < 100; round++)
      sum += round % 10 === 9 ? runsOf(twin, round) : (extend(twin, round), 0);
    return sum;
  });
  t.ok(runs[0] < runs[1] / 1.5, `${runs[0]} runs against ${runs[1]}`);
  t.ok(both[0].pages() <= both[1].pages() + SPARE_PAGES + 16);
});

t.test('small commits leave no more pages free', async (t) => {
  const [durable, plain] = twins(t).map(({ env, db, pages }) => {
    for (let key = 0; key < 100; key++)
      env.writeSync((txn) => txn.put(db, `${(key * 37) % 100}`, 'x'.repeat(900)));
    return pages();
  });
  t.equal(durable, plain);
});

for (const options of [{ mapSize: 64 << 20 }, { writeMap: true }]) {
  t.test(`a file with ${Object.keys(options)} has no more pages free`, async (t) => {
    const [durable, plain] = twins(t, options).map((twin) => {
      for (let round = 0; round < 50; round++) extend(twin, round);
      return twin.pages();
    });
    t.equal(durable, plain);
  });
}

t.test("a long value's pages are kept for the next", async (t) => {
  const [twin] = twins(t);
  const { env, db, pageSize, pages } = twin;
  const long = 'x'.repeat(2000 * pageSize);
  const eachPage = (step, write) =>
    env.writeSync((txn) => {
      for (let key = 0; key < 1400; key += step) write(txn, `page ${key}`);
    });
  for (let round = 0; round < 20; round++) extend(twin, round);
  eachPage(1, (txn, key) => txn.put(db, key, 'x'.repeat(pageSize - 100)));
  env.writeSync((txn) => txn.put(db, 'long', long));
  eachPage(2, (txn, key) => txn.delete(db, key));
  env.writeSync((txn) => txn.delete(db, 'long'));
  const before = pages();
  for (let round = 20; round < 26; round++) extend(twin, round);
  env.writeSync((txn) => txn.put(db, 'long', long));
  t.ok(pages() < before + 1000, `${before} pages have become ${pages()}`);
});

t.test('a file that cannot grow uses its free pages', LINUX, async (t) => {
  const overwrite = ({ open, codec }, path, rounds) => {
    const env = open(path, { noSync: rounds < 10 });
    const db = env.database('db', { key: codec.uint32 });
    const put = (step) =>
      env.writeSync((txn) => {
        for (let key = 0; key < 20_000; key += step) txn.put(db, key, Buffer.alloc(200));
      });
    if (rounds < 10) put(1);
    for (let round = 0; round < rounds; round++) put(300 + (round % 7));
    return env.close().then(() => rounds);
  };
  const path = tempFolder();
  await overwrite({ open, codec }, path, 9);
  const blocks = statSync(`${path}/data.mdb`).size / 512 + 200;
  const via = afterShell(`ulimit -f ${blocks}`);
  t.equal(await inChild(overwrite, [path, 50], { via }), 50);
});

/** Every page is in one tree or free, once, by stock LMDB's count. */
function checkPages({ path, pages }) {
  const { stdout } = run('mdb_stat', ['-a', '-fff', path]);
  const free = [...stdout.matchAll(/^ +(\d+)(?:\[(\d+)\])?$/gm)].flatMap(([, first, count]) =>
    Array.from({ length: count ?? 1 }, (_, i) => Number(first) + i),
  );
  const used = [...stdout.matchAll(/(?:Branch|Leaf|Overflow) pages: (\d+)/g)];
  assert.equal(new Set(free).size, free.length);
  assert.equal(
    used.reduce((sum, [, count]) => sum + Number(count), 2 + free.length),
    pages(),
  );
}

t.test('no page is lost or shared, through rollbacks and old snapshots', STOCK_TOOLS, async (t) => {
  const [twin] = twins(t);
  const { env, db } = twin;
  const random = randomSource();
  const entriesOf = (txn) => new Map(Array.from(txn.range(db), ({ key, value }) => [key, value]));
  const change = (txn, model, depth) => {
    for (let left = random.pick([3, 100, 100, 300]); left > 0; left--) {
      const key = `${random(2000)}`;
      const size = random(50) === 0 ? random(20_000) : random(400);
      const value = random(4) === 0 ? undefined : `${random(1e9)}`.padEnd(size, key);
      if (value === undefined) txn.delete(db, key);
      else txn.put(db, key, value);
      if (value === undefined) model.delete(key);
      else model.set(key, value);
    }
    if (depth < 2 && random(2)) model = attempt((work) => txn.nested(work), model, depth + 1);
    if (random(5) === 0) throw UNDO;
    return model;
  };
  const attempt = (within, model, depth) => {
    try {
      return within((txn) => change(txn, new Map(model), depth));
    } catch (error) {
      if (error !== UNDO) throw error;
      return model;
    }
  };
  let [model, old] = [new Map(), undefined];
  for (let round = 0; round < 150 * SCALE; round++) {
    model = attempt((work) => env.writeSync(work), model, 0);
    if (round % 30 === 10) old = { txn: env.beginRead(), model };
    if (round % 30 !== 19) continue;
    assert.deepEqual(entriesOf(old.txn), old.model);
    old.txn.end();
    checkPages(twin);
  }
  t.strictSame(env.read(entriesOf), model);
  checkPages(twin);
});
