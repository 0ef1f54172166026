// Trimming, other writers and other histories: a watcher gets every change, or ERR_CHANGES_GAP.
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import {
  brief,
  briefsSince,
  changesSince,
  foreignPut,
  logged,
  positionOf,
  refusalOf,
  storedIn,
  TEXTS,
  until,
} from '../support/changes.mjs';
import { inChild } from '../support/elsewhere.mjs';
import { LINUX, run, STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';
import { withFaults } from '../support/system.mjs';

const GAP = 'ERR_CHANGES_GAP';
const KILOBYTE = 'x'.repeat(1000);

const blocksOf = (env) => storedIn(env, 'lmview.0.index.1');
const logSize = (env) => blocksOf(env).reduce((sum, [, block]) => sum + block.length, 0);
const rows = (from, count) => Array.from({ length: count }, (_, i) => [`${from + i}`, KILOBYTE]);

/** Gives the position after it. */
function put(env, db, key, value = '') {
  env.writeSync((txn) => txn.put(db, key, value));
  return positionOf(env, db);
}

t.test('a trim by size, under a slow watcher and one that keeps up', async (t) => {
  const maxBytes = 200_000;
  const { env, db } = await logged(t, { limits: { maxBytes } });
  const [slow, quick] = [db.watch(), db.watch()];
  const seen = [];
  let [missed, largest] = [0, 0];
  for (let key = 0; key < 600; key += 10) {
    await db.putMany(rows(key, 10));
    for (let i = 0; i < 10; i++) missed += (await quick.next()).value.key !== `${key + i}`;
    if (key === 100) seen.push((await slow.next()).value.key);
    largest = Math.max(largest, logSize(env));
  }
  t.equal(missed, 0);
  t.ok(largest < 1.02 * maxBytes && logSize(env) > 0.97 * maxBytes);
  await t.rejects(
    async () => {
      for await (const { key } of slow) seen.push(key);
    },
    { code: GAP, message: /trimmed.*changePosition/ },
  );
  t.ok(
    seen.every((key, i) => key === `${i}`),
    'it has skipped none before the error',
  );
});

t.test('a position serves until a change after it is trimmed', async (t) => {
  const { env, db, start } = await logged(t, { limits: { maxBytes: 3500 } });
  const positions = [start, ...rows(0, 6).map((row) => put(env, db, ...row))];
  t.strictSame(await Promise.all(positions.slice(0, 6).map((after) => refusalOf(db, after))), [
    ...[GAP, GAP, GAP],
    ...[undefined, undefined, undefined],
  ]);
});

t.test('the latest commit stays, however large it is', async (t) => {
  const { env, db, start } = await logged(t, { limits: { maxBytes: 1 } });
  await db.putMany(rows(0, 100));
  await sleep(700);
  t.equal((await changesSince(env, db, start)).length, 100);
  await db.put('next', '');
  t.equal(await refusalOf(db, start), GAP);
});

t.test('a commit trims by age', async (t) => {
  // With noLock there is no sweeper.
  const { env, db, start } = await logged(t, { limits: { maxAge: 20 }, env: { noLock: true } });
  const old = put(env, db, 'old');
  await sleep(50);
  t.equal(await refusalOf(db, start), undefined);
  put(env, db, 'new');
  t.equal(await refusalOf(db, start), GAP);
  t.strictSame(await briefsSince(env, db, old), [['put', 'new', '']]);
});

t.test('with no writes the sweeper trims, and a watcher at the end goes on', async (t) => {
  const { env, db, start } = await logged(t, { limits: { maxAge: 50 } });
  await db.putMany(rows(0, 20));
  const next = db.watch().next();
  await until(() => blocksOf(env).length === 1);
  t.equal(await refusalOf(db, start), GAP);
  await db.keepChanges();
  await db.put('later', '');
  t.equal((await next).value.key, 'later');
});

t.test('a lower limit is reached in bounded steps', async (t) => {
  const { env, db } = await logged(t);
  await db.putMany(rows(0, 3000));
  const before = logSize(env);
  await db.keepChanges({ maxBytes: 1000 });
  const after = put(env, db, 'a');
  t.ok(logSize(env) < before && logSize(env) > before / 5);
  await until(() => logSize(env) < 1200);
  put(env, db, 'b');
  t.strictSame(await briefsSince(env, db, after), [['put', 'b', '']]);
});

t.test('a foreign commit', STOCK_TOOLS, async (t) => {
  const warnings = [];
  process.on('warning', (warning) => warnings.push(warning));
  const { env, db, start } = await logged(t);
  const other = env.database('other', TEXTS);
  await other.keepChanges();
  const restarts = {
    'a write': () => 0,
    'a commit to another database': () => other.put('a', ''),
    keepChanges: () => db.keepChanges(),
    'a write that rolls back': () =>
      t.rejects(env.write((txn) => (txn.put(db, 'a', ''), txn.put(db, '', '')))),
  };
  for (const [name, restart] of Object.entries(restarts)) {
    const before = put(env, db, 'key', 'ours');
    const waiting = t.rejects(db.watch().next(), { code: GAP, message: /keeps no log/ });
    foreignPut(env.path, 'db', 'key', 'first');
    await waiting;
    const between = positionOf(env, db);
    foreignPut(env.path, 'db', 'key', 'second');
    const after = positionOf(env, db);
    const next = db.watch().next();
    const refusals = () => Promise.all([start, before, between].map((old) => refusalOf(db, old)));
    t.strictSame(await refusals(), [GAP, GAP, GAP], `before ${name}`);
    await restart();
    put(env, db, 'key', 'next');
    const expected = ['put', 'key', 'next', 'second'];
    t.strictSame(await refusals(), [GAP, GAP, GAP], `after ${name}`);
    t.strictSame(await briefsSince(env, db, after), [expected]);
    t.strictSame(brief((await next).value), expected);
  }
  t.strictSame(warnings, []);
});

t.test('a dump that is loaded, here or elsewhere, is another history', STOCK_TOOLS, async (t) => {
  const { env, db, start } = await logged(t);
  const dumped = put(env, db, 'a', 'old');
  const input = run('mdb_dump', ['-a', env.path]).stdout;
  const later = put(env, db, 'a', 'new');
  for (const path of [tempFolder(), env.path]) {
    t.equal(run('mdb_load', [path], { input }).status, 0);
    const copy = tempEnv(t, { noSync: true }, path);
    const there = copy.database('db', TEXTS);
    const after = positionOf(copy, there);
    put(copy, there, 'a', 'last');
    for (const old of [start, dumped, later]) t.equal(await refusalOf(there, old), GAP);
    t.strictSame(await briefsSince(copy, there, after), [['put', 'a', 'last', 'old']]);
  }
});

for (const compact of [false, true]) {
  t.test(`a backup that is restored and written to again, compact: ${compact}`, async (t) => {
    const { env, db, start } = await logged(t);
    const saved = put(env, db, 'saved');
    const path = tempFolder();
    await env.backup(path, { compact });
    const lost = [put(env, db, 'lost'), put(env, db, 'lost too')];
    const restored = tempEnv(t, { noSync: true }, path);
    const there = restored.database('db', TEXTS);
    t.equal(positionOf(restored, there), saved);
    // Its sequence numbers are first below those of the lost changes, then equal, and then past.
    for (const key of ['a', 'b', 'c']) {
      for (const after of lost) t.equal(await refusalOf(there, after), GAP);
      t.equal(await refusalOf(db, put(restored, there, key)), GAP);
    }
    for (const after of lost) t.equal(await refusalOf(there, after), GAP);
    t.strictSame(
      (await changesSince(restored, there, start)).map(({ key }) => key),
      ['saved', 'a', 'b', 'c'],
    );
  });
}

t.test("another database's position, even of the same commit", async (t) => {
  const { env, db } = await logged(t);
  const other = env.database('other', TEXTS);
  await other.keepChanges();
  for (let round = 0; round < 2; round++) {
    const after = positionOf(env, other);
    env.writeSync((txn) => [db, other].forEach((each) => txn.put(each, 'a', '')));
    await t.rejects(db.watch({ after }).next(), { code: GAP, message: /another database/ });
  }
});

t.test('a clock that jumps forward and back', LINUX, async (t) => {
  const ahead = { env: { ...withFaults(), FAULT: 'clock' } };
  const putAnHourAhead = (path) =>
    inChild(async ({ open }, where) => open(where).database('db').put('ahead', ''), [path], ahead);
  const keysSince = async (env, db, after) =>
    (await changesSince(env, db, after)).map(({ key }) => key);

  const long = await logged(t);
  put(long.env, long.db, 'before');
  await putAnHourAhead(long.env.path);
  put(long.env, long.db, 'back');
  t.strictSame(await keysSince(long.env, long.db, long.start), ['before', 'ahead', 'back']);

  const { env, db, start } = await logged(t, { limits: { maxAge: 1_800_000, maxBytes: 5000 } });
  const before = put(env, db, 'before');
  await putAnHourAhead(env.path);
  put(env, db, 'back');
  t.equal(await refusalOf(db, start), GAP, 'what seemed old is gone, and a watcher is told');
  t.strictSame(await keysSince(env, db, before), ['ahead', 'back']);
  for (const row of rows(0, 10)) put(env, db, ...row);
  t.ok(logSize(env) < 5500, 'a block from the future is still trimmed for size');
});
