// Transactions, the change feed and expiry on replicas.
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import {
  briefsSince,
  changesSince,
  keysOf,
  OBJECTS,
  positionOf,
  until,
} from '../support/changes.mjs';
import { codeOf, SCALE, tempEnv } from '../support/index.mjs';
import { altered, code, collectWarnings, gate, NATS, tempServers } from '../support/replicas.mjs';

const warnings = collectWarnings();
const BY_AT = { fields: ['at'], expireAfter: 3_600_000, unit: 'ms' };

t.test('on one server', NATS, async (t) => {
  const servers = await tempServers(t, 1);
  const { connection, manager } = servers;
  t.jobs = 12;

  async function open(...args) {
    const replica = await servers.open(...args);
    const items = replica.database('items', OBJECTS);
    const store = (key, value) => replica.write((batch) => batch.put(items, key, value));
    return Object.assign(replica, { items, store });
  }

  /** A replica whose every batch goes through `intercept`, which takes the way to send it on. */
  function openIntercepted(stream, intercept, options) {
    const through = (method) => (subject, data, settings) => {
      const send = () => connection[method](subject, data, settings);
      if (!settings?.headers?.has('Nats-Msg-Id')) return send();
      return new Promise((resolve) => void intercept(() => resolve(send())));
    };
    const methods = { publish: through('publish'), request: through('request') };
    return open(stream, undefined, { connection: altered(connection, methods), ...options });
  }

  t.test('contention loses no update', async (t) => {
    const replicas = [await open('count'), await open('count'), await open('count')];
    await replicas[0].store('count', { n: 0 });
    await Promise.all(replicas.map((replica) => replica.reached(1)));
    let runs = 0;
    async function count(replica, lane) {
      const { items } = replica;
      const results = [];
      for (let round = 0; round < 10 * SCALE; round++) {
        const increment = (txn) => {
          runs++;
          const { n } = lane % 2 ? items.get('count') : txn.get(items, 'count');
          if (round % 2) txn.update(items, 'count', { n: { increment: 1 } });
          else txn.put(items, 'count', { n: n + 1 });
          return n;
        };
        results.push(await replica.transact(increment));
      }
      return results;
    }
    const lanes = [...replicas, ...replicas].map(count);
    const results = (await Promise.all(lanes)).flat().sort((a, b) => a.position - b.position);
    t.strictSame(
      results.map(({ result }) => result),
      [...results.keys()],
    );
    t.ok(runs > results.length, 'some have met a conflict');
    for (const replica of replicas) {
      await replica.reached(results.at(-1).position);
      t.strictSame(replica.items.get('count'), { n: results.length });
    }
  });

  t.test('it reads its own writes, which nobody else sees meanwhile', async (t) => {
    const replica = await open('own');
    const { items, env } = replica;
    await replica.store('a', { n: 1 });
    const { result, position } = await replica.transact((txn) => {
      txn.put(items, 'b', { n: 2 });
      const updated = [
        txn.update(items, 'b', ({ n }) => ({ n: 10 * n })),
        txn.update(items, 'b', { n: 0 }, { where: { n: 2 } }),
        txn.update(items, 'absent', { n: 0 }),
      ];
      txn.delete(items, 'a');
      const read = [txn.get(items, 'a'), items.get('b'), txn.update(items, 'a', { n: 0 })];
      return [updated, read, keysOf(env, items)];
    });
    t.strictSame(result, [[true, false, false], [undefined, { n: 20 }, false], ['a']]);
    t.strictSame([position, keysOf(env, items), items.get('b')], [2, ['b'], { n: 20 }]);
    t.strictSame(await replica.transact(() => 7), { result: 7, position: 2 });
  });

  t.test('each kind of read is expected, and a blind write is not', async (t) => {
    const replica = await open('reads');
    const { items } = replica;
    const cases = {
      get: [2, (txn, key) => txn.get(items, key)],
      'db.get': [2, (txn, key) => items.get(key)],
      update: [2, (txn, key) => txn.update(items, key, { n: 5 }, { where: { n: -1 } })],
      put: [1, (txn, key) => (txn.put(items, key, {}), txn.get(items, key))],
      delete: [1, (txn, key) => txn.delete(items, key)],
    };
    for (const [name, [expected, use]] of Object.entries(cases)) {
      for (const exists of [false, true]) {
        const key = `${name} ${exists}`;
        if (exists) await replica.store(key, { n: 0 });
        let runs = 0;
        const overtaking = replica.store(key, { n: 1 });
        await Promise.all([overtaking, replica.transact((txn) => void use(txn, key, runs++))]);
        t.equal(runs, expected, key);
      }
    }
  });

  t.test('what is refused sends nothing, and leaves db.get as it was', async (t) => {
    const [replica, other] = [await open('refused'), await open('refused')];
    const { items } = replica;
    const many = replica.database('many', { dupSort: true });
    let kept;
    const failing = (fail) =>
      code(replica.transact((txn) => ((kept = txn).put(items, 'a', {}), fail(txn))));
    const cases = {
      MINE: failing(() => {
        throw Object.assign(new Error('mine'), { code: 'MINE' });
      }),
      ERR_ASYNC_CALLBACK: failing(async () => 0),
      ERR_WRONG_ENV: failing((txn) => txn.get(other.items, 'a')),
      ERR_UNSUPPORTED: failing((txn) => txn.get(many, 'a')),
      ERR_INVALID_KEY: failing((txn) => txn.get(items, '')),
      ERR_BATCH_TOO_LARGE: failing((txn) => txn.put(items, 'b', 'x'.repeat(1 << 20))),
      ERR_INVALID_ARGUMENT: code(replica.transact('no function')),
      ERR_INVALID_OPTION: code(replica.transact(() => 0, { timeout: -1 })),
      ABORT_ERR: code(replica.transact(() => t.fail(), { signal: AbortSignal.abort() })),
    };
    t.strictSame(await Promise.all(Object.values(cases)), Object.keys(cases));
    for (const method of ['get', 'put', 'update'])
      t.equal(
        codeOf(() => kept[method](items, 'a', {})),
        'ERR_TXN_ENDED',
      );
    t.equal(items.get('a'), undefined);
    t.equal((await manager.streams.info('refused')).state.last_seq, 0);
  });

  t.test('one that always loses ends at its timeout, its signal or a close', async (t) => {
    const replica = await open('loses');
    let runs = 0;
    const lose = (options, atThirdRun) => {
      runs = 0;
      return code(
        replica.transact((txn) => {
          void replica.store('a', { n: Math.random() });
          txn.put(replica.items, 'b', txn.get(replica.items, 'a') ?? {});
          if (++runs === 3) queueMicrotask(() => atThirdRun?.());
        }, options),
      );
    };
    t.equal(await lose({ timeout: 500 }), 'ERR_CONFLICT');
    t.ok(runs < 40, `it backs off: ${runs} runs`);
    const controller = new AbortController();
    const { signal } = controller;
    t.strictSame([await lose({ signal }, () => controller.abort()), runs], ['ABORT_ERR', 3]);
    t.equal(replica.items.get('b'), undefined);
    t.strictSame([await lose({}, () => replica.close()), runs], ['ERR_ENV_CLOSED', 3]);
  });

  t.test('it does not run again after ERR_WRITE_UNKNOWN', async (t) => {
    const held = [];
    const replica = await openIntercepted('unknown', (send) => held.push(send), { timeout: 1500 });
    const other = await open('unknown');
    await replica.reached(await other.store('a', { n: 0 }));
    let runs = 0;
    const increment = (txn) => txn.update(replica.items, 'a', { n: { increment: ++runs } });
    t.equal(await code(replica.transact(increment, { timeout: 60_000 })), 'ERR_WRITE_UNKNOWN');
    for (const send of [...held, ...held]) send();
    await replica.reached(await other.store('later', {}));
    t.strictSame([runs, replica.items.get('a')], [1, { n: 1 }]);
  });

  t.test('the feed has the batches that were applied, and no void one', async (t) => {
    const [a, b] = [await open('feed'), await open('feed')];
    await b.reached(await a.store('a', 1));
    await b.items.keepChanges();
    const start = positionOf(b.env, b.items);
    await code(a.write((batch) => (batch.put(a.items, 'b', 0), batch.expect(a.items, 'a', 0))));
    await b.reached(
      await a.write((batch) => (batch.put(a.items, 'a', 2), batch.delete(a.items, 'a'))),
    );
    t.strictSame(await briefsSince(b.env, b.items, start), [
      ['put', 'a', 2, 1],
      ['delete', 'a', undefined, 2],
    ]);
    t.throws(() => a.items.watch(), { code: 'ERR_NO_CHANGE_LOG' }, "it is each replica's own");
  });

  t.test('a replica that restores a snapshot gives a clear, and then all records', async (t) => {
    const [a, b] = [await open('restores'), await open('restores')];
    await Promise.all([a.items.keepChanges(), b.items.keepChanges()]);
    await b.reached(await a.store('gone', 1));
    const after = positionOf(b.env, b.items);
    await b.close();
    await a.write((batch) => (batch.delete(a.items, 'gone'), batch.put(a.items, 'saved', 2)));
    await a.store('saved', 3);
    await a.snapshot({ trim: true });
    await a.store('later', 4);
    const again = await open('restores', b.env.path);
    t.strictSame(await briefsSince(again.env, again.items, after), [
      ['clear'],
      ['put', 'saved', 3],
      ['put', 'later', 4],
    ]);
    const foreign = positionOf(a.env, a.items);
    await t.rejects(again.items.watch({ after: foreign }).next(), { code: 'ERR_CHANGES_GAP' });
  });

  t.test('expiry goes through the log, once, whichever replicas have the index', async (t) => {
    const replicas = [await open('expiry'), await open('expiry'), await open('expiry')];
    const [a, b, plain] = replicas;
    await plain.write((batch) => {
      for (let i = 0; i < 600; i++) batch.put(plain.items, `${i}`, { at: 1 });
      batch.put(plain.items, 'fresh', { at: Date.now() });
    });
    await plain.items.keepChanges();
    const start = positionOf(plain.env, plain.items);
    await Promise.all([a, b].map(({ items }) => items.createIndex('expiry', BY_AT)));
    await Promise.all(replicas.map((each) => each.reached(1)));
    await until(() => replicas.every(({ env, items }) => `${keysOf(env, items)}` === 'fresh'));
    t.equal((await changesSince(plain.env, plain.items, start)).length, 600);
  });

  t.test('a record that is renewed while its delete is on the way stays', async (t) => {
    const [sent, renewed] = [gate(), gate()];
    const sweeping = await openIntercepted('renewed', async (send) => {
      sent.open();
      await renewed.opened;
      send();
    });
    const other = await open('renewed');
    await other.store('renewed', { at: 1 });
    await sweeping.reached(await other.store('old', { at: 1 }));
    await sweeping.items.createIndex('expiry', BY_AT);
    await sent.opened;
    await other.store('renewed', { at: Date.now() });
    renewed.open();
    await until(() => !other.items.get('old'));
    t.strictSame(keysOf(other.env, other.items), ['renewed']);
  });

  t.test('a record too large for a batch holds up no other', async (t) => {
    const replica = await open('large');
    const text = 'x'.repeat(3000);
    await replica.store('large', { at: 1, text: text.repeat(10) });
    for (let i = 0; i < 10; i++) await replica.store(`${i}`, { at: 2, text });
    await manager.streams.update('large', { max_msg_size: 10_000 });
    await replica.items.createIndex('of large', BY_AT);
    await until(() => `${keysOf(replica.env, replica.items)}` === 'large');
    await until(async () => (await warnings(/^ERR_BATCH_TOO_LARGE .*of large/)).length === 1);
    t.pass();
  });

  t.test("a plain open of a replica's folder deletes nothing", async (t) => {
    const replica = await open('plain');
    await replica.items.createIndex('of plain', { ...BY_AT, expireAfter: 1500 });
    await replica.store('a', { at: Date.now() });
    await replica.close();
    const env = tempEnv(t, {}, replica.env.path);
    const before = keysOf(env, env.database('items'));
    await sleep(2500);
    t.strictSame([keysOf(env, env.database('items')), await warnings(/of plain/)], [before, []]);
  });
});
