// Replicas on one server.
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Objm } from '@nats-io/obj';
import { codec, open as openEnv } from 'lmview';
import { openReplica } from 'lmview/nats';
import t from 'tap';
import { startChild } from '../support/elsewhere.mjs';
import { codeOf, hex, randomSource, ROOT, run, tempFolder } from '../support/index.mjs';
import { checkIndexes, nodeFor, NODES, withSegmentRows } from '../support/indexed.mjs';
import { code, entriesOf, NATS, tempServers } from '../support/replicas.mjs';

process.removeAllListeners('warning');

t.test('on one server', NATS, async (t) => {
  const { open, client, manager, connection, servers } = await tempServers(t, 1);
  t.jobs = 4;

  t.test('batches, with expectations', async (t) => {
    const [a, b] = [await open('basic'), await open('basic')];
    const claim = (replica, name) =>
      replica.write((batch) => {
        batch.put(replica.db, name, 'tried');
        batch.expect(replica.db, 'owner', undefined);
        batch.put(replica.db, 'owner', name);
      });
    t.strictSame(await Promise.all([code(claim(a, 'a')), code(claim(b, 'b'))]), [
      'no error',
      'ERR_CONFLICT',
    ]);
    t.strictSame([b.db.get('owner'), b.db.get('b')], ['a', undefined]);
    const position = await b.write(
      (batch) => (batch.expect(b.db, 'owner', 'a'), batch.delete(b.db, 'a')),
    );
    await a.reached(position);
    t.strictSame(a.status(), { state: 'following', position: 3, head: 3, lag: 0 });
    t.strictSame(entriesOf(a.env), entriesOf(b.env));
    t.strictSame(a.env.databases(), ['db']);
    t.equal(await code(a.reached(9, { signal: AbortSignal.timeout(10) })), 'ABORT_ERR');
    const [waiting, last] = [code(a.reached(9)), a.put('last', 'x')];
    await a.close();
    t.strictSame(
      [await waiting, await last, await code(a.put('k', 'v'))],
      ['ERR_ENV_CLOSED', 4, 'ERR_ENV_CLOSED'],
    );
  });

  t.test('what is refused sends nothing', async (t) => {
    const [replica, other] = [await open('refused'), await open('refused')];
    const { env, db } = replica;
    let kept;
    await replica.write((batch) => (kept = batch).put(db, 'a', 'b'));
    const direct = [
      (txn) => txn.put(db, 'k', 'v'),
      (txn) => txn.delete(db, 'a'),
      (txn) => txn.clear(db),
      (txn) => txn.drop(db),
      (txn) => txn.deleteMany(db, { gte: 'a' }),
      (txn) => txn.cursor(db).put('k', 'v'),
      (txn) => txn.reserve(db, 'k', 1, () => {}),
    ];
    for (const write of [
      ...direct.map((fn) => env.write(fn)),
      db.put('k', 'v'),
      db.delete('a'),
    ].map(code))
      t.equal(await write, 'ERR_READ_ONLY');
    const cases = {
      ERR_BATCH_TOO_LARGE: replica.put('k', 'x'.repeat(1 << 20)),
      ERR_INVALID_KEY: replica.put('', 'v'),
      ERR_WRONG_ENV: replica.write((batch) => batch.put(other.db, 'k', 'v')),
      ERR_ASYNC_CALLBACK: replica.write(async (batch) => batch.put(db, 'k', 'v')),
      ERR_INVALID_ARGUMENT: replica.write((batch) => batch.put(env.database(null), 'k', 'v')),
      ERR_UNSUPPORTED: replica
        .database('nodes', NODES)
        .createIndex('one', { fields: ['label'], unique: true }),
      ERR_INVALID_OPTION: openReplica(tempFolder(), { connection, stream: 'a.b' }),
      ERR_LOG_REFUSED: openReplica(tempFolder(), { connection, stream: 'three', copies: 3 }),
    };
    t.strictSame(await Promise.all(Object.values(cases).map(code)), Object.keys(cases));
    t.equal(
      codeOf(() => kept.put(db, 'k', 'v')),
      'ERR_TXN_ENDED',
    );
    t.equal((await manager.streams.info('refused')).state.last_seq, 1);
    const flood = await Promise.all(
      Array.from({ length: 70 }, () => code(replica.put('k', 'x'.repeat(1e6)))),
    );
    t.strictSame(new Set(flood), new Set(['no error', 'ERR_QUEUE_FULL']));
    await manager.streams.update('refused', {
      max_msgs: (await manager.streams.info('refused')).state.messages,
    });
    t.equal(await code(replica.put('k', 'v')), 'ERR_LOG_REFUSED');
  });

  t.test('a replica keeps its column index, until a malformed record comes', async (t) => {
    const [a, b] = [await open('columns'), await open('columns')];
    const [db, plain] = [a, b].map((replica) => replica.database('nodes', NODES));
    await db.createIndex('a', withSegmentRows(4, { columns: ['label', 'weight'] }));
    const query = { groupBy: ['label'], sum: ['weight'] };
    for (let round = 0; round < 5; round++) {
      const written = b.write((batch) => {
        for (let i = 0; i < 20; i++) batch.put(plain, (i * 7 + round) % 50, nodeFor(i + round));
        batch.delete(plain, round * 9);
      });
      await a.reached(await written);
      t.strictSame(await db.aggregate(query), await plain.aggregate(query));
    }
    t.equal(
      a.env.read((txn) => txn.explain(db, query).index),
      'a',
    );
    await checkIndexes(db);
    await a.reached(await b.write((batch) => batch.put(plain, 2, hex('0aff'))));
    t.strictSame(db.indexes(), []);
  });

  t.test("a replica's own indexes and flags change no outcome", async (t) => {
    const [a, b] = [await open('own'), await open('own')];
    const nodes = a.database('nodes', NODES);
    await nodes.createIndex('byLabel', { fields: ['label'] });
    const raw = b.database('nodes', { key: codec.uint32 });
    await a.reached(
      await b.write((batch) => batch.put(raw, 1, NODES.value.encode({ label: 'x' }))),
    );
    t.equal((await nodes.find({ where: { label: 'x' } })).entries.length, 1);
    await checkIndexes(nodes);
    await a.reached(await b.write((batch) => batch.put(raw, 2, hex('0aff'))));
    t.strictSame(nodes.indexes(), []);
    const [fixed, plain] = [a.database('tags', { dupFixed: true }), b.database('tags')];
    const writes = [
      a.write((batch) => ['aa', 'bb'].forEach((tag) => batch.put(fixed, 'k', tag))),
      b.write((batch) => batch.put(plain, 'k', 'x')),
      a.write((batch) => (batch.put(a.db, 'k', 'v'), batch.put(fixed, 'k', 'ccc'))),
      a.write((batch) => (batch.expect(fixed, 'k', 'bb'), batch.delete(fixed, 'k', 'aa'))),
    ];
    t.strictSame(await Promise.all(writes.map(code)), [
      'no error',
      'MDB_INCOMPATIBLE',
      'MDB_INCOMPATIBLE',
      'no error',
    ]);
    await b.reached(6);
    t.strictSame([entriesOf(b.env), b.db.get('k')], [entriesOf(a.env), undefined]);
  });

  t.test('a long batch keeps its order, past a record that an index refuses', async (t) => {
    const [a, b] = [await open('long'), await open('long')];
    await a.database('nodes', NODES).createIndex('byLabel', { fields: ['label'] });
    const NUMBERS = { key: codec.uint64, integerKey: true, value: codec.string };
    const dbs = [b.database('nodes', { key: codec.uint32 }), b.database('numbers', NUMBERS)];
    const [models, random] = [[new Map(), new Map()], randomSource()];
    const position = await b.write((batch) => {
      for (let step = 0; step < 6000; step++) {
        const isMixed = step > 3000;
        const which = isMixed ? random(2) : 0;
        const key = which ? BigInt(random(2000)) : random(2000);
        const record = step === 1500 ? hex('0aff') : NODES.value.encode({ label: `${step}` });
        const value = isMixed && random(3) === 0 ? undefined : which ? `${step}` : record;
        models[which].set(key, which || !value ? value : Buffer.from(value));
        if (value) batch.put(dbs[which], key, value);
        else batch.delete(dbs[which], key);
      }
    });
    await a.reached(position);
    for (const [which, model] of models.entries())
      t.strictSame(await dbs[which].getMany([...model.keys()]), [...model.values()]);
    t.strictSame(a.database('nodes', NODES).indexes(), []);
    t.strictSame(entriesOf(a.env), entriesOf(b.env));
  });

  const GOLDEN = hex(
    '6c6d76696577 01 ffffffffffff00112233445566778899 03000000 0100 00 0200 6462 05 0000 0100 00000000 6b 01 0000 0100 01000000 6b 76 02 0000 0100 00000000 78',
  );

  t.test('the bytes of a message and of the position; a double is applied once', async (t) => {
    const replica = await open('golden');
    await client.publish('lmview.golden', GOLDEN);
    await replica.write(
      (batch) => (batch.expect(replica.db, 'k', 'v'), batch.delete(replica.db, 'k')),
    );
    await client.publish('lmview.golden', GOLDEN);
    await replica.reached(3);
    t.equal(replica.db.get('k'), undefined);
    const sent = Buffer.from(
      (await manager.streams.getMessage('golden', { seq: 2 })).data,
    ).toString('hex');
    t.match(
      sent,
      /^6c6d7669657701\w{32}02000000010000020064620400000100010000006b760200000100000000006b$/,
    );
    const id = 'ffffffffffff00112233445566778899';
    t.match(entriesOf(replica.env), [
      /^lmview.replica 646462 00$/,
      /^lmview.replica 69\w{32} 020000000000000000$/,
      `lmview.replica 69${id} 010000000000000000`,
      new RegExp(`^lmview.replica 706c616365 010300000000000000\\w{12}0000${id}${id}676f6c64656e$`),
    ]);
  });

  t.test('it stops at a message of a later format, or a damaged one', async (t) => {
    for (const [stream, message, reason] of [
      ['later', Buffer.from('lmview\x02'), /later release/],
      ...['0a', '64'].map((flags) => [
        `flags${flags}`,
        hex(`6c6d76696577 01 ${'ff'.repeat(16)} 00000000 0100 ${flags} 0100 78`),
        /bad database/,
      ]),
    ]) {
      const replica = await open(stream);
      await replica.put('before', 'x');
      await client.publish(`lmview.${stream}`, message);
      await client.publish(`lmview.${stream}`, GOLDEN);
      await t.rejects(replica.reached(2), { code: 'ERR_LOG_FORMAT', message: reason });
      for (const each of [replica, await open(stream)]) {
        t.match(each.status(), {
          state: 'stopped',
          position: 1,
          error: { code: 'ERR_LOG_FORMAT' },
        });
        t.strictSame(
          [each.db.get('before'), await code(each.put('k', 'v'))],
          ['x', 'ERR_LOG_FORMAT'],
        );
      }
    }
  });

  t.test('damaged messages stop it, or are applied alike', async (t) => {
    const random = randomSource();
    const states = new Set();
    for (let round = 0; round < 60; round++) {
      const stream = `fuzz${round}`;
      const replica = await open(stream, undefined, { env: { noSync: true } });
      const damaged = Buffer.from(GOLDEN).subarray(
        0,
        random(6) ? undefined : random(GOLDEN.length),
      );
      for (let i = random(3); i >= 0; i--)
        damaged[23 + random(GOLDEN.length - 23)] = random.pick([
          0,
          1,
          2,
          3,
          4,
          8,
          0x14,
          0x24,
          255,
          random(256),
        ]);
      await client.publish(`lmview.${stream}`, damaged);
      states.add(await code(replica.reached(1)));
      await replica.close();
    }
    t.strictSame(states, new Set(['no error', 'ERR_LOG_FORMAT']));
  });

  t.test('snapshots, for a new replica and for one that is behind', async (t) => {
    const [a, folder] = [await open('trimmed'), tempFolder()];
    await a.put('gone', 'x');
    const behind = await open('trimmed', folder);
    await behind.database('nodes', NODES).createIndex('byLabel', { fields: ['label'] });
    await behind.close();
    const nodes = a.database('nodes', NODES);
    for (let from = 0; from < 60_000; from += 5000) {
      await a.write((batch) => {
        batch.delete(a.db, 'gone');
        for (let i = from; i < from + 5000; i++) batch.put(nodes, i, { label: `${i}`.repeat(20) });
      });
    }
    t.strictSame(await Promise.all([a.snapshot(), a.snapshot({ trim: true })]), [13, 13]);
    t.equal((await manager.streams.info('trimmed')).state.first_seq, 13);
    await a.put('after', 'x');
    // It is killed at later and later moments of its restore.
    for (let wait = 0; ; wait += 60) {
      const child = startChild(
        async ({ support, say }, path, addresses) => {
          const connection = await (await support('replicas.mjs')).connectTo(addresses);
          say('connected');
          await (
            await support('../../dist/nats/index.js')
          ).openReplica(path, { connection, stream: 'trimmed' });
          process.exit(0);
        },
        [folder, servers.addresses],
      );
      await child.heard();
      await sleep(wait * (1 + wait / 200));
      child.kill('SIGKILL');
      if ((await child.ended).code === 0) break;
    }
    const expected = entriesOf(a.env).join();
    const again = await open('trimmed', folder);
    for (const replica of [again, await open('trimmed')])
      t.ok(entriesOf(replica.env).join() === expected);
    await checkIndexes(again.database('nodes', NODES));
    t.strictSame(readdirSync(folder).sort(), ['data.mdb', 'lock.mdb']);
  });

  t.test('a log that is trimmed with no snapshot', async (t) => {
    const replica = await open('gap');
    for (const key of 'abc') await replica.put(key, 'x');
    await manager.streams.purge('gap', { seq: 3 });
    t.equal(await code(open('gap')), 'ERR_LOG_GAP');
    await replica.snapshot();
    t.equal((await open('gap')).db.get('a'), 'x');
  });

  t.test('another log', async (t) => {
    const [running, folder, plain] = [await open('anew'), tempFolder(), tempFolder()];
    await running.put('old', 'x');
    await (await open('anew', folder)).close();
    await manager.streams.delete('anew');
    const fresh = await open('anew');
    for (const key of 'abc') await fresh.put(key, 'x');
    t.equal(await code(running.reached(2)), 'ERR_LOG_MISMATCH');
    t.strictSame([running.db.get('old'), running.db.get('b')], ['x', undefined]);
    await fresh.snapshot({ trim: true });
    const env = openEnv(plain);
    await env.database('db').put('k', 'v');
    await env.close();
    t.strictSame(
      await Promise.all(
        [open('anew', folder), open('other', folder), open('anew', plain)].map(code),
      ),
      Array(3).fill('ERR_LOG_MISMATCH'),
    );
  });

  t.test('another log, trimmed to just past the old position', async (t) => {
    const old = await open('just');
    for (const key of 'ab') await old.put(key, 'old');
    await old.close();
    await manager.streams.delete('just');
    const fresh = await open('just');
    for (const key of 'xyz') await fresh.put(key, 'new');
    await fresh.snapshot({ trim: true });
    await client.publish('$O.just-snapshots.C.orphan', 'x');
    t.equal(await code(open('just', old.env.path)), 'ERR_LOG_MISMATCH');

    await fresh.put('later', 'x');
    await fresh.snapshot();
    const { state } = await manager.streams.info('OBJ_just-snapshots');
    t.equal(state.num_subjects, 2, 'only the last snapshot is left');
    const stored = await (await new Objm(client).open('just-snapshots')).getBlob('snapshot');
    t.equal(Buffer.from(stored).readUInt32LE(16), 0xbeefc0de, "NATS's own client reads it");
  });

  t.test('two replicas in one folder', async (t) => {
    const folder = tempFolder();
    const pair = [await open('shared', folder), await open('shared', folder)];
    const positions = await Promise.all(
      Array.from({ length: 400 }, (_, i) => pair[i % 2].put(`key ${i}`, 'x')),
    );
    t.equal(new Set(positions).size, 400);
  });
});

t.test('while the server is away, reads go on and writes say what they know', NATS, async (t) => {
  const { open, servers } = await tempServers(t, 1);
  const [hasty, patient] = [await open('away', undefined, { timeout: 1000 }), await open('away')];
  await hasty.put('before', 'x');
  await servers.kill(0);
  const waiting = patient.put('during', 'x');
  t.strictSame(
    await Promise.all(
      [hasty.put('lost', 'x'), open('away', undefined, { timeout: 500 })].map(code),
    ),
    ['ERR_WRITE_UNKNOWN', 'ERR_LOG_UNAVAILABLE'],
  );
  while (hasty.status().state !== 'disconnected') await sleep(50);
  t.equal(hasty.db.get('before'), 'x');
  servers.start(0);
  await hasty.reached(await waiting);
  t.equal(hasty.db.get('during'), 'x');
});

t.test('the example', NATS, async (t) => {
  const { status, stdout } = run(process.execPath, [`${ROOT}/examples/service/replicas.mjs`]);
  t.match(
    { status, stdout },
    { status: 0, stdout: /B answers \[\]\nA has written.*\nB answers \[{.*München/ },
  );
  t.match(stdout, /A answers a PUT with 204\nB answers \[{.*"population":1500000/);
});
