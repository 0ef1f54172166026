import { once } from 'node:events';
import { createWriteStream, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { PassThrough, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import compression from 'compression';
import { send } from 'lmview';
import t from 'tap';
import { codeOf, IN_PLACE, tempEnv, tempFolder, notOnWine } from '../support/index.mjs';

/** More than the sockets' own buffers take. */
const SIZE = 32 << 20;
const HELD = IN_PLACE.skip ? 0 : 1;

async function serve(t, requests) {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db');
  await db.put('key', Buffer.alloc(SIZE, 'A'));
  const sends = [];
  const server = createServer((request, response) => {
    response.setHeader('content-length', SIZE);
    env.read((txn) => void sends.push(send(txn.get(db, 'key'), response)));
    response.end();
    if (sends.length === requests.length) server.emit('served');
  }).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  const client = connect(server.address().port, '127.0.0.1').pause();
  client.write(requests.map((header) => `GET / HTTP/1.1\r\nhost: test\r\n${header}\r\n`).join(''));
  await once(server, 'served');
  return { env, db, client, sends };
}

t.test(
  'a slow client gets the old bytes while the value is overwritten and the env closed',
  async (t) => {
    const { env, db, client, sends } = await serve(t, ['connection: close\r\n']);
    t.equal(env.readers().length, HELD);
    for (const letter of 'BCDE') await db.put('key', Buffer.alloc(SIZE, letter));
    await env.close();
    t.ok((await buffer(client)).subarray(-SIZE).equals(Buffer.alloc(SIZE, 'A')));
    t.equal(await sends[0], true);
    t.strictSame(tempEnv(t, {}, env.path).readers(), []);
  },
);

t.test(
  'a client that dies frees the snapshots, even of responses that wait behind another',
  async (t) => {
    const { env, client, sends } = await serve(t, ['', '', '']);
    t.equal(env.readers().length, 3 * HELD);
    client.resetAndDestroy();
    t.strictSame(await Promise.all(sends), [false, false, false]);
    t.strictSame(env.readers(), []);
  },
);

t.test('other streams', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db');
  const value = Buffer.alloc(100_000, 'value');
  await db.put('key', value);
  const sendTo = (stream, options) =>
    env.read((txn) => [send(txn.get(db, 'key'), stream, options)])[0];

  const through = new PassThrough({ highWaterMark: 1 << 20 });
  t.equal(await sendTo(through), true);
  t.ok(through.read().equals(value), 'one that keeps chunks gets a copy');

  const file = createWriteStream(`${tempFolder()}/out`);
  t.equal(await sendTo(file), true);
  t.ok(readFileSync(file.end().path).equals(value));
  t.equal(await sendTo(file), false, 'an ended stream');

  let finish;
  const own = sendTo(
    new Writable({ write: (chunk, _, done) => (finish = done) }).on('error', () => undefined),
    { zeroCopy: true },
  );
  t.equal(env.readers().length, HELD);
  finish(new Error('broken'));
  t.strictSame([await own, env.readers()], [false, []]);

  const ended = env.read((txn) => txn.get(db, 'key'));
  t.equal(
    codeOf(() => send(ended, through)),
    'ERR_TXN_ENDED',
  );
  t.equal(
    codeOf(() => sendTo({})),
    'ERR_INVALID_ARGUMENT',
  );
});

t.test(
  "behind Express's compression, whose write drops the callback and keeps the chunk",
  notOnWine('fetch cannot connect under Wine'),
  async (t) => {
    const env = tempEnv(t, { noSync: true });
    const db = env.database('db');
    const values = [Buffer.from('short'), Buffer.alloc(4 << 20, 'long')];
    await Promise.all(values.map((value, i) => db.put(String(i), value)));
    const outcomes = [];
    const middleware = compression();
    const server = createServer((request, response) =>
      middleware(request, response, async () => {
        response.setHeader('content-type', 'text/plain');
        for (const key of ['0', '1', '1']) {
          outcomes.push(
            await env.read((txn) => [send(txn.get(db, key), response)])[0],
            env.readers().length,
          );
        }
        response.end();
      }),
    ).listen(0, '127.0.0.1');
    t.teardown(() => server.close());
    await once(server, 'listening');
    for (const encoding of ['gzip', 'identity']) {
      const headers = { 'accept-encoding': encoding, connection: 'close' };
      const reply = await fetch(`http://127.0.0.1:${server.address().port}`, { headers });
      t.ok(Buffer.from(await reply.arrayBuffer()).equals(Buffer.concat([...values, values[1]])));
      t.strictSame(outcomes.splice(0), [true, 0, true, 0, true, 0]);
    }
  },
);
