// A watcher's life: how it starts, wakes and ends, and what it holds.
import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { brief, briefsSince, logged, OBJECTS, refusalOf, TEXTS } from '../support/changes.mjs';
import { startChild, startWorker } from '../support/elsewhere.mjs';
import { codeOf, tempEnv } from '../support/index.mjs';

const DONE = { done: true, value: undefined };

t.test('it starts from its call, and serves calls of next in their order', async (t) => {
  const { env, db } = await logged(t);
  await db.put('before', '');
  const watcher = db.watch();
  await db.put('a', '');
  const results = Promise.all([watcher.next(), watcher.next(), watcher.next()]);
  await env.database('other').put('x', 'y');
  await db.put('b', '');
  await db.put('c', '');
  t.strictSame(
    (await results).map(({ value }) => value.key),
    ['a', 'b', 'c'],
  );
});

t.test('a commit of a worker or another process wakes all who wait', async (t) => {
  const { env, db } = await logged(t);
  const put = async ({ open }, path, key) => {
    const there = open(path, { noSync: true });
    await there.database('db').put(key, '');
    await there.close();
    return 'done';
  };
  const watchers = Array.from({ length: 20 }, () => db.watch());
  for (const start of [startWorker, startChild]) {
    const results = Promise.all(watchers.map((watcher) => watcher.next()));
    await start(put, [env.path, start.name]).heard();
    t.strictSame(new Set((await results).map(({ value }) => value.key)), new Set([start.name]));
  }
});

t.test('a watcher in a worker is woken too, and may be terminated while it waits', async (t) => {
  const { env, db } = await logged(t);
  const worker = startWorker(
    async ({ open, say }, path) => {
      const watcher = open(path, { noSync: true }).database('db').watch();
      say('watching');
      for await (const { key } of watcher) say(key);
    },
    [env.path],
  );
  await worker.heard();
  await db.put('a', '');
  t.equal(await worker.heard(), 'a');
  await worker.terminate();
  t.ok(await db.put('b', ''));
});

const ENDINGS = {
  signal: ({ controller }) => controller.abort(),
  return: ({ watcher }) => watcher.return(),
  close: ({ env }) => env.close(),
};

for (const [name, end] of Object.entries(ENDINGS)) {
  t.test(`${name} ends it with no error`, async (t) => {
    for (const stage of ['new', 'about to read', 'waiting', 'with changes left']) {
      const { env, db } = await logged(t);
      const controller = new AbortController();
      const watcher = db.watch({ signal: controller.signal });
      const pending = [];
      if (stage === 'with changes left') {
        await db.putMany(Object.entries({ a: '', b: '' }));
        await watcher.next();
      } else if (stage !== 'new') pending.push(watcher.next(), watcher.next());
      if (stage === 'waiting') await sleep(30);
      void end({ env, controller, watcher });
      for (const result of await Promise.all([...pending, watcher.next()]))
        t.strictSame(result, DONE, stage);
    }
  });
}

t.test('one that has ended leaves no listener on its signal', async (t) => {
  const { db } = await logged(t);
  const { signal } = new AbortController();
  for (let round = 0; round < 20; round++) {
    const watcher = db.watch({ signal });
    await Promise.all([watcher.next(), round % 2 ? db.put('a', '') : watcher.return()]);
  }
  t.ok(getEventListeners(signal, 'abort').length <= 1);
  t.strictSame(await db.watch({ signal: AbortSignal.abort() }).next(), DONE);
});

t.test('it keeps the process alive while it waits, and no longer', async (t) => {
  const { env, db } = await logged(t);
  const child = startChild(
    async ({ open, say }, path) => {
      const there = open(path).database('db');
      const [looping, dropped, returned] = [there.watch(), there.watch(), there.watch()];
      const controller = new AbortController();
      const ended = [there.watch({ signal: controller.signal }).next(), returned.next()];
      controller.abort();
      await Promise.all([returned.return(), ...ended]);
      say('watching');
      await dropped.next();
      for await (const { key } of looping) return key;
    },
    [env.path],
  );
  await child.heard();
  await sleep(200);
  await db.putMany(Object.entries({ a: '', b: '' }));
  t.match(await child.ended, { code: 0, said: ['watching', 'a'] });
});

t.test('it holds no snapshot, in its loop or while it waits', async (t) => {
  const { env, db, start } = await logged(t);
  await db.putMany(Array.from({ length: 300 }, (_, i) => [`${i}`, 'x'.repeat(1000)]));
  const watcher = db.watch({ after: start });
  let readers = 0;
  for (let i = 0; i < 300; i++) readers += (await watcher.next()) && env.readers().length;
  void watcher.next();
  await sleep(30);
  t.strictSame([readers, env.readers()], [0, []]);
});

t.test('a watcher that catches up lets the event loop turn, whatever it passes over', async (t) => {
  const { db, start } = await logged(t, { db: OBJECTS });
  const text = 'x'.repeat(1000);
  await db.putMany(Array.from({ length: 2000 }, (_, n) => [`${n}`, { n, text }]));
  for (const where of [undefined, { n: 1999 }]) {
    let [turns, immediate] = [0, undefined];
    const count = () => (immediate = setImmediate(() => (turns++, count())));
    count();
    for await (const { key } of db.watch({ after: start, where })) if (key === '1999') break;
    clearImmediate(immediate);
    t.ok(turns > 20, `${turns} turns for about 30 reads`);
  }
});

t.test('keepChanges(false) ends the log, and leaves nothing', async (t) => {
  const { env, db, start } = await logged(t);
  await db.put('a', '');
  const waiting = t.rejects(db.watch().next(), { code: 'ERR_CHANGES_GAP' });
  await db.keepChanges(false);
  await waiting;
  await db.keepChanges(false);
  t.equal(env.stat().entries, 1);
  t.throws(() => db.watch(), { code: 'ERR_NO_CHANGE_LOG' });
  t.throws(() => env.read((txn) => txn.changePosition(db)), { code: 'ERR_NO_CHANGE_LOG' });
  await db.keepChanges();
  await db.put('b', '');
  t.equal(await refusalOf(db, start), 'ERR_CHANGES_GAP');
});

t.test('keepChanges at every start keeps the log, and commits nothing', async (t) => {
  const { env, db, start } = await logged(t);
  await db.put('a', '1');
  const { lastTxnId } = env.info();
  await env.close();
  const again = tempEnv(t, {}, env.path);
  const same = again.database('db', TEXTS);
  await same.keepChanges(true);
  t.equal(again.info().lastTxnId, lastTxnId);
  await same.keepChanges({ maxAge: Infinity, maxBytes: Infinity });
  await same.put('b', '2');
  t.strictSame(await briefsSince(again, same, start), [
    ['put', 'a', '1'],
    ['put', 'b', '2'],
  ]);
});

t.test('a read-only env watches, and may ask for the limits that the file has', async (t) => {
  const { env, db } = await logged(t, { limits: { maxAge: 60_000 } });
  const there = tempEnv(t, { readOnly: true }, env.path).database('db', TEXTS);
  await there.keepChanges({ maxAge: 60_000 });
  for (const options of [undefined, false])
    await t.rejects(there.keepChanges(options), { code: 'ERR_READ_ONLY' });
  const next = there.watch().next();
  await db.put('a', '1');
  t.strictSame(brief((await next).value), ['put', 'a', '1']);
});

t.test('what is refused', async (t) => {
  const { env, db, start } = await logged(t);
  const limits = [0, -1, 1.5, NaN, '1'].flatMap((bad) => [{ maxAge: bad }, { maxBytes: bad }]);
  for (const options of [...limits, { maxage: 1 }])
    await t.rejects(db.keepChanges(options), { code: 'ERR_INVALID_OPTION' });
  const positions = ['', 5, null, `${start} `, `2${start.slice(1)}`, `${start}0`];
  for (const options of [...positions.map((after) => ({ after })), { signal: 1 }, { since: 1 }])
    t.throws(() => db.watch(options), { code: 'ERR_INVALID_OPTION' });
  t.match(
    codeOf(() => db.watch({ where: { a: 1 } })),
    /^ERR_/,
  );
  t.equal(await refusalOf(db, start.replace(/0$/, '9'.repeat(16))), 'ERR_CHANGES_GAP');
  await t.rejects(env.database('many', { dupSort: true }).keepChanges(), {
    code: 'ERR_UNSUPPORTED',
  });
  await t.rejects(env.database('lmview.0.catalog').keepChanges(), { code: 'ERR_READ_ONLY' });
  await env.close();
  t.throws(() => db.watch({ after: start }), { code: 'ERR_ENV_CLOSED' });
});
