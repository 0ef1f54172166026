// What a server has done, and its client hears of late or never.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { altered, connectTo, entriesOf, NATS, tempServers } from '../support/replicas.mjs';

/** One on which the messages that `isLost` picks reach no subscriber. */
const losing = (connection, isLost) =>
  altered(connection, {
    subscribe: (subject, { callback, ...options }) =>
      connection.subscribe(subject, {
        ...options,
        callback: (error, message) =>
          (error || !isLost(message, subject)) && callback(error, message),
      }),
  });

/** A connection on which the server's bytes come at about 2 MB a second, and their count. */
async function slowLink(t, address) {
  const link = { bytes: 0 };
  const proxy = createServer(async (client) => {
    const server = connect(Number(address.split(':').at(-1)), '127.0.0.1');
    client.on('error', () => {}).on('close', () => server.destroy());
    client.pipe(server);
    try {
      for await (const chunk of server) {
        link.bytes += chunk.length;
        client.write(chunk);
        await sleep(chunk.length / 2000);
      }
    } catch {
      client.destroy();
    }
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  link.connection = await connectTo([`127.0.0.1:${proxy.address().port}`]);
  t.teardown(() => link.connection.close().then(() => proxy.close()));
  return link;
}

t.test('on one server', NATS, async (t) => {
  const { open, connection, manager, servers } = await tempServers(t, 1);
  t.jobs = 4;

  for (const [what, part] of Object.entries({ 'a chunk': '.C.', 'the description': '.M.' })) {
    t.test(`a lost answer to ${what} of a snapshot leaves a whole one`, async (t) => {
      let isLosing = false;
      const request = async (subject, ...rest) => {
        const answer = await connection.request(subject, ...rest);
        if (isLosing && subject.startsWith('$O.') && subject.includes(part))
          throw new Error('lost');
        return answer;
      };
      const stream = `upload-${part[1]}`;
      const a = await open(stream, undefined, { connection: altered(connection, { request }) });
      for (const key of ['one', 'two', 'three']) await a.put(key, 'x');
      await a.snapshot({ trim: true });
      await a.put('four', 'x');
      isLosing = true;
      await t.rejects(a.snapshot({ trim: true }), { code: 'ERR_LOG_UNAVAILABLE' });
      t.equal(
        (await manager.streams.info(stream)).state.first_seq,
        3,
        'the log is not trimmed again',
      );
      t.strictSame(entriesOf((await open(stream)).env), entriesOf(a.env));
      isLosing = false;
      await a.put('five', 'x');
      t.equal(await a.snapshot({ trim: true }), 5);
      t.strictSame(entriesOf((await open(stream)).env), entriesOf(a.env));
    });
  }

  // These questions go to a stream that is empty.
  for (const stale of [
    [2, 3, 4],
    [2, 3],
  ]) {
    t.test('a server that has yet to recover the log does not stop a replica', async (t) => {
      const stream = `recovering-${stale.length}`;
      const a = await open(stream);
      for (const key of ['one', 'two']) await a.put(key, 'x');
      await a.close();
      await open('behind');
      let asked = 0;
      const request = (subject, ...rest) => {
        const isBehind = /STREAM\.(INFO|MSG\.GET)\./.test(subject) && stale.includes(++asked);
        return connection.request(isBehind ? subject.replace(stream, 'behind') : subject, ...rest);
      };
      const again = await open(stream, a.env.path, {
        connection: altered(connection, { request }),
      });
      t.equal(await again.put('three', 'x'), 3);
      t.ok(asked > 4);
    });
  }

  t.test('two doubts with an outage between them do not stop a replica', async (t) => {
    const a = await open('doubts');
    await a.put('one', 'x');
    await a.close();
    await open('behind');
    let [doubts, isOut] = [0, true];
    const outageEnd = Date.now() + 5500;
    const request = (subject, ...rest) => {
      // It ends between two tries, each of which starts with this request.
      if (subject.includes('STREAM.INFO')) isOut = Date.now() < outageEnd;
      if (isOut && subject.includes('MSG.GET')) return Promise.reject(new Error('lost'));
      const isBehind = subject.includes('STREAM.INFO') && doubts === (isOut ? 0 : 1) && ++doubts;
      return connection.request(isBehind ? subject.replace('doubts', 'behind') : subject, ...rest);
    };
    const again = await open('doubts', a.env.path, {
      connection: altered(connection, { request }),
    });
    t.strictSame([again.status().state, doubts], ['following', 2]);
  });

  for (const source of ['log', 'snapshot']) {
    t.test(`over a slow link, a ${source} comes whole and once`, async (t) => {
      const a = await open(`slow-${source}`);
      const value = randomBytes(10_000).toString('hex');
      await Promise.all(Array.from({ length: 600 }, (_, i) => a.put(`key ${i}`, value)));
      if (source === 'snapshot') await a.snapshot({ trim: true });
      const link = await slowLink(t, servers.addresses[0]);
      const b = await open(`slow-${source}`, undefined, { connection: link.connection });
      t.equal(entriesOf(b.env).join() === entriesOf(a.env).join(), true);
      t.ok(link.bytes < 1.2 * 600 * value.length, `${link.bytes} bytes came`);
      await b.close();
    });
  }

  t.test('pulls that expire without a word do not cut a busy replica off', async (t) => {
    let lost = 0;
    const isExpiry = (message) => message.headers?.code === 408 && ++lost;
    const a = await open('expiry', undefined, { connection: losing(connection, isExpiry) });
    const consumers = async () =>
      (await manager.consumers.list('expiry').next()).map(({ name }) => name);
    const before = await consumers();
    while (lost < 3) await Promise.all([a.put('key', 'x'), sleep(20)]);
    t.strictSame([a.status().state, await consumers()], ['following', before]);
  });

  t.test('batches whose acknowledgements are lost count once, and hold up no others', async (t) => {
    let lost = 0;
    const isAcknowledgement = (_, subject) => subject.endsWith('.*') && ++lost;
    const a = await open('unheard', undefined, {
      connection: losing(connection, isAcknowledgement),
    });
    await a.put('first', 'x');
    // More than may be unacknowledged at once.
    const positions = await Promise.all(
      Array.from({ length: 600 }, (_, i) => a.put(`key ${i}`, 'x')),
    );
    t.ok(lost >= 256);
    t.strictSame(
      [new Set(positions).size, (await manager.streams.info('unheard')).state.messages],
      [600, 601],
    );
  });
});
