// Closing, collecting, exiting and terminating at awkward moments.
import { open } from 'lmview';
import t from 'tap';
import { openBank } from '../support/bank.mjs';
import { inChild, startChild } from '../support/elsewhere.mjs';
import { SCALE, tempEnv, tempFolder } from '../support/index.mjs';

const keysIn = (t, path) => {
  const env = tempEnv(t, {}, path);
  const db = env.database('db');
  return env.read((txn) => [...txn.keys(db)]);
};

for (const method of ['read', 'writeSync', 'write']) {
  t.test(`close within a callback of ${method} lets it finish`, async (t) => {
    const path = tempFolder();
    const seen = await inChild(
      async ({ open: openThere }, at, transact) => {
        const env = openThere(at);
        const db = env.database('db');
        await db.put('before', 'value');
        const value = await env[transact]((txn) => {
          void env.close();
          txn.put?.(db, 'inside', '');
          return String(txn.get(db, 'before'));
        });
        await env.close();
        return value;
      },
      [path, method],
    );
    t.strictSame(
      [seen, keysIn(t, path)],
      ['value', method === 'read' ? ['before'] : ['before', 'inside']],
    );
  });
}

t.test(
  'an env that is dropped stays open for its views and its writes, and then closes',
  async (t) => {
    const path = tempFolder();
    const seen = await inChild(
      async ({ open: openThere, collect, support }, at) => {
        const { codeOf } = await support('index.mjs');
        const isOpen = () => codeOf(() => openThere(at, { noSync: true })) === 'ERR_ENV_CONFLICT';
        const held = await (async () => {
          const env = openThere(at);
          const db = env.database('db');
          await db.put('a', 'value');
          // The queued write waits for the forgotten transaction, until that is collected.
          env.beginWrite().put(db, 'forgotten', '');
          return [db.put('b', ''), env.beginRead().get(db, 'a')];
        })();
        await collect();
        const facts = [await held.shift(), await collect(), String(held[0]), isOpen()];
        held.pop();
        await collect();
        return [...facts, isOpen()];
      },
      [path],
    );
    t.strictSame(
      [seen, keysIn(t, path)],
      [
        [true, null, 'value', true, false],
        ['a', 'b'],
      ],
    );
  },
);

for (const method of ['writeSync', 'write', 'beginWrite']) {
  for (const ending of ['exit', 'throw']) {
    t.test(`${ending} within ${method}, while a worker waits for the lock`, async (t) => {
      const path = tempFolder();
      const child = startChild(
        async ({ open: openThere, startWorker, block }, at, transact, how) => {
          const env = openThere(at);
          const db = env.database('db');
          await db.put('acknowledged', '');
          const worker = startWorker(
            ({ open: openInWorker, say }, same) => {
              const own = openInWorker(same);
              say('ready');
              for (;;) own.writeSync(() => undefined);
            },
            [at],
          );
          await worker.heard();
          const end = (txn) => {
            txn.put(db, 'partial', '');
            block(50);
            if (how === 'exit') process.exit(1);
            throw new Error('uncaught');
          };
          return transact === 'beginWrite' ? end(env.beginWrite()) : env[transact](end);
        },
        [path, method, ending],
      );
      t.match(await child.ended, {
        code: 1,
        signal: null,
        stderr: ending === 'exit' ? /^$/ : /uncaught/,
      });
      t.strictSame(keysIn(t, path), ['acknowledged']);
    });
  }
}

t.test('a worker that waits for our lock can be terminated', async (t) => {
  const done = await inChild(
    async ({ open: openThere, startWorker, sleep }, path) => {
      const env = openThere(path);
      const txn = env.beginWrite();
      for (const method of ['writeSync', 'write']) {
        const worker = startWorker(
          ({ open: openInWorker, say }, at, transact) => {
            const own = openInWorker(at);
            say('ready');
            return own[transact](() => undefined);
          },
          [path, method],
        );
        await worker.heard();
        await sleep(30);
        await worker.terminate();
      }
      txn.commit();
      return env.write(() => 'written');
    },
    [tempFolder()],
  );
  t.equal(done, 'written');
});

t.test(
  'workers that are terminated as they read, write, commit or back up leave the others writing',
  async (t) => {
    const path = tempFolder();
    const acknowledged = await inChild(
      async ({ open: openThere, startWorker, sleep, support }, at, rounds) => {
        const env = openThere(at);
        const bank = (await support('bank.mjs')).openBank(env);
        const keys = [];
        for (let round = 0; round < rounds; round++) {
          const worker = startWorker(
            async ({ open: openInWorker, say, support: load }, same, id) => {
              const own = openInWorker(same);
              const { openBank: openOwn } = await load('bank.mjs');
              const ownBank = openOwn(own);
              own.beginRead();
              for (let n = 0; ; n++) {
                const work = (txn) => txn.nested((child) => ownBank.transfer(child, `w${id}:${n}`));
                await (id % 2 ? own.write(work) : own.writeSync(work));
                say(`w${id}:${n}`);
                if (id % 4 === 3 && n === 0) void own.backup(`${same}/backup${id}`);
                ownBank.check();
              }
            },
            [at, round],
          );
          worker.on('message', (key) => keys.push(key));
          await worker.heard();
          await sleep(round % 7);
          await worker.terminate();
          await env.write((txn) => bank.transfer(txn, `main:${round}`));
        }
        // A backup goes on after its worker, and holds a snapshot until it is done.
        while (env.readers().length > 0) await sleep(10);
        return keys;
      },
      [path, Math.min(12 * SCALE, 120)],
    );
    t.ok(openBank(tempEnv(t, {}, path)).check(acknowledged) >= 24);
  },
);

t.test("a thread reads another's commit as soon as it is told", async (t) => {
  const stale = await inChild(
    async ({ open: openThere, startWorker, codec }, path) => {
      const db = openThere(path, { noSync: true }).database('db', { value: codec.uint32 });
      const worker = startWorker(
        ({ open: openInWorker, codec: codecs, parentPort, say }, at) => {
          const own = openInWorker(at, { noSync: true }).database('db', { value: codecs.uint32 });
          parentPort.on('message', (n) => own.put('n', n).then(() => say(n)));
        },
        [path],
      );
      let count = 0;
      for (let n = 0; n < 500; n++) {
        db.get('n');
        worker.postMessage(n);
        if ((await worker.heard()) !== db.get('n')) count++;
      }
      await worker.terminate();
      return count;
    },
    [tempFolder()],
  );
  t.equal(stale, 0);
});

t.test('the slots of killed readers are reclaimed', async (t) => {
  const env = open(tempFolder(), { maxReaders: 8 });
  t.teardown(() => env.close());
  const killReaders = async (count) => {
    const child = startChild(
      ({ open: openThere, say, block }, path, readers) => {
        const own = openThere(path);
        globalThis.held = Array.from({ length: readers }, () => own.beginRead());
        say('reading');
        block(60_000);
      },
      [env.path, count],
    );
    await child.heard();
    child.kill('SIGKILL');
    await child.ended;
  };
  await killReaders(3);
  t.strictSame([env.readers().length, env.clearStaleReaders(), env.readers().length], [3, 3, 0]);
  await killReaders(8);
  t.equal(
    env.read((txn) => txn.id),
    0,
    'a full table clears itself',
  );
});

t.test('writing with the stack nearly full never leaves the lock taken', async (t) => {
  const facts = await inChild(
    async ({ open: openThere }, path) => {
      const env = openThere(path, { noSync: true });
      const db = env.database('db');
      const errors = new Set();
      const queued = [];
      const climbOut = (depth) => {
        let deepest = depth;
        try {
          deepest = climbOut(depth + 1);
        } catch {
          // This is the deepest level.
        }
        try {
          if (deepest - depth < 1500)
            env.writeSync((txn) => txn.nested((child) => child.put(db, 'direct', '')));
        } catch (error) {
          errors.add(error.code ?? error.name);
        }
        return deepest;
      };
      for (let round = 0; round < 3; round++) {
        queued.push(db.put(`queued${round}`, ''));
        climbOut(0);
      }
      return [[...errors], await Promise.all(queued), env.writeSync((txn) => txn.count(db))];
    },
    [tempFolder()],
  );
  t.strictSame(facts, [['RangeError'], [true, true, true], 4]);
});
