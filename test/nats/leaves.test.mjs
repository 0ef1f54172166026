// A hub and a leaf, each with JetStream of its own.
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import {
  altered,
  code,
  collectWarnings,
  entriesOf,
  hubAndLeaf,
  NATS,
  stopOf,
} from '../support/replicas.mjs';

collectWarnings();
t.jobs = 3;

t.test('with a domain each', NATS, async (t) => {
  const { hub, leaf, link } = await hubAndLeaf(t, ['hub', 'leaf']);
  await link();
  t.jobs = 4;

  t.test("a leaf follows the hub's log, and each compare-and-set wins once", async (t) => {
    const both = [await hub.open('shop'), await leaf.open('shop', undefined, { domain: 'hub' })];
    const claim = (replica, key) =>
      code(
        replica.write(
          (batch) => (batch.expect(replica.db, key, undefined), batch.put(replica.db, key, 'x')),
        ),
      );
    const keys = Array.from({ length: 100 }, (_, i) => `key ${i}`);
    const outcomes = await Promise.all(keys.flatMap((key) => both.map((one) => claim(one, key))));
    t.equal(outcomes.filter((outcome) => outcome === 'no error').length, 100);
    await both[1].snapshot({ trim: true });
    const late = await leaf.open('shop', undefined, { domain: 'hub' });
    await Promise.all(both.map((one) => one.reached(200)));
    t.strictSame(entriesOf(late.env), entriesOf(both[0].env));
    t.strictSame(
      await leaf.manager.streams
        .names()
        .next()
        .then((names) => names.filter((name) => /shop/.test(name))),
      [],
    );
  });

  t.test('a second log of the same name is not made', async (t) => {
    await hub.open('once');
    await t.rejects(leaf.open('once', undefined, { timeout: 1000 }), {
      code: 'ERR_LOG_REFUSED',
      message: /`domain`/,
    });
    await t.rejects(leaf.manager.streams.info('once'), { message: /not found/ });
  });

  t.test('a lone leaf keeps a log of its own, in one copy', async (t) => {
    t.equal(await (await leaf.open('own')).put('key', 'x'), 1);
    t.equal((await leaf.manager.streams.info('own')).config.num_replicas, 1);
  });

  t.test('no reply is larger than the link takes', async (t) => {
    const writer = await leaf.open('large', undefined, { domain: 'hub' });
    await writer.put('key', 'x'.repeat(900_000));
    await writer.snapshot();
    await writer.close();
    let largest = 0;
    const request = (...args) =>
      leaf.connection
        .request(...args)
        .then((reply) => ((largest = Math.max(largest, reply.data.length)), reply));
    const options = {
      domain: 'hub',
      timeout: 5000,
      connection: Object.create(leaf.connection, { request: { value: request, writable: true } }),
    };
    for (const path of [writer.env.path, undefined])
      t.equal((await leaf.open('large', path, options)).db.get('key').length, 900_000);
    t.ok(largest < 1 << 20);
  });

  t.test('nor is one when the stream has no consumer to spare', async (t) => {
    await hub.manager.streams.add({ name: 'few', subjects: ['lmview.few'], max_consumers: 1 });
    const fetched = [];
    const request = (subject, ...rest) => {
      if (subject.endsWith('MSG.GET.few')) fetched.push(subject);
      return leaf.connection.request(subject, ...rest);
    };
    const options = { domain: 'hub', connection: altered(leaf.connection, { request }) };
    const only = await leaf.open('few', undefined, options);
    await only.put('key', 'x'.repeat(900_000));
    t.equal(await only.snapshot({ trim: true }), 1);
    await t.rejects(leaf.open('few', undefined, { ...options, timeout: 500 }), {
      code: 'ERR_LOG_REFUSED',
    });
    t.strictSame(fetched, []);
  });

  t.test("another stream on the log's subject changes no outcome", async (t) => {
    const replica = await leaf.open('copied', undefined, { domain: 'hub' });
    await leaf.manager.streams.add({ name: 'audit', subjects: ['lmview.copied'] });
    for (let position = 1; position <= 5; position++)
      t.equal(await replica.put('key', 'x'), position);
  });

  t.test('a domain that does not answer is named', async (t) => {
    await t.rejects(leaf.open('lost', undefined, { domain: 'nowhere', timeout: 500 }), {
      code: 'ERR_LOG_UNAVAILABLE',
      message: /nowhere/,
    });
    t.equal(await code(leaf.open('lost', undefined, { domain: 'a.b' })), 'ERR_INVALID_OPTION');
  });
});

for (const domains of [['hub', 'leaf'], []]) {
  t.test(`two logs that were made apart, with the domains [${domains}]`, NATS, async (t) => {
    const { hub, leaf, link } = await hubAndLeaf(t, domains);
    const [atHub, atLeaf] = [await hub.open('shop'), await leaf.open('shop')];
    await Promise.all([atHub.put('key', 'hub'), atLeaf.put('key', 'leaf')]);
    await atHub.close();
    await link();
    await code(atLeaf.put('taken', 'twice'));
    t.match(await stopOf(atLeaf), { code: 'ERR_LOG_MISMATCH', message: /Two streams.*`domain`/ });
    const again = await hub.open('shop', atHub.env.path).then(stopOf, (error) => error);
    t.match(again, { code: 'ERR_LOG_MISMATCH', message: /Two streams/ });
  });
}

t.test('a replica that only reads notices a second log, and takes no snapshot', NATS, async (t) => {
  const { hub, leaf, link } = await hubAndLeaf(t, ['hub', 'leaf']);
  await (await hub.open('shop')).close();
  const [reader, saver] = [await leaf.open('shop'), await leaf.open('shop')];
  await saver.reached(await reader.put('key', 'leaf'));
  // The probe that follows a first write must not be the one that finds it.
  await sleep(1100);
  await link();
  const error = { code: 'ERR_LOG_MISMATCH', message: /Two streams/ };
  await t.rejects(saver.snapshot(), error);
  await t.rejects(leaf.manager.streams.info('OBJ_shop-snapshots'), { message: /not found/ });
  t.match(await stopOf(reader), error);
});
