import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { IN_PLACE, tempEnv, tempFolder } from '../support/index.mjs';
import { UNSANITIZED } from '../support/system.mjs';

t.test(
  'reading 64 MiB through a view or a loan allocates nothing of that size',
  // A sanitizer keeps what the compiler's threads have freed, which would count as growth.
  { skip: IN_PLACE.skip || UNSANITIZED.skip },
  async (t) => {
    const env = tempEnv(t);
    await env.database('db').put('big', Buffer.alloc(64 << 20, 'a'));
    const growth = await inChild(
      ({ open, fs, assert }, path) => {
        const child = open(path);
        const db = child.database('db');
        // Memory that belongs to no file: the heap, buffers and copied-on-write pages.
        const anonymous = () =>
          1024 * /RssAnon:\s*(\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1];
        const reads = [
          (view) => [view.at(-1), view.indexOf(0), view.text().length],
          (view) => [view.borrow().at(-1), view.borrow().indexOf(0), view.borrow().length],
          (view, copy = view.copy()) => [copy.at(-1), copy.indexOf(0), copy.length],
        ];
        return reads.map((read) =>
          child.read((txn) => {
            const before = anonymous();
            assert.deepEqual(read(txn.get(db, 'big')), [97, -1, 64 << 20]);
            return anonymous() - before;
          }),
        );
      },
      [env.path],
    );
    t.strictSame(
      growth.map((bytes) => (bytes < 8 << 20 ? 'none' : bytes > 60 << 20 ? 'a copy' : bytes)),
      ['none', 'none', 'a copy'],
    );
  },
);

t.test('a loan covers exactly its value, and is detached at the end', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db');
  await Promise.all([db.put('key', 'value'), db.put('empty', '')]);
  for (const transact of ['read', 'writeSync']) {
    const loans = env[transact]((txn) => {
      const made = Array.from({ length: 1000 }, () => txn.get(db, 'key').subarray(1).borrow());
      t.ok(
        made.every(
          (loan) => loan.buffer.byteLength === 4 && Buffer.from(loan).toString() === 'alue',
        ),
      );
      t.strictSame([txn.get(db, 'empty').borrow().length, txn.get(db, 'missing')], [0, undefined]);
      return made;
    });
    t.ok(loans.every((loan) => loan.length === 0 && loan[0] === undefined));
    await t.rejects(db.put('key', loans[0]), { code: 'ERR_TXN_ENDED' });
  }
});

t.test('writing to a loan harms neither the file, nor views, nor later loans', async (t) => {
  const seen = await inChild(
    async ({ open }, path) => {
      const env = open(path);
      const db = env.database('db');
      const found = [];
      for (const value of ['cba', 'zyx'.repeat(5000), 'fed']) {
        await Promise.all([db.put('key', value), db.put('neighbour', value)]);
        env.read((txn) => {
          const view = txn.get(db, 'key');
          const neighbour = txn.get(db, 'neighbour').borrow();
          for (const scribble of [
            (loan) => (loan[0] = 0),
            (loan) => loan.fill(1),
            (loan) => loan.sort(),
          ]) {
            scribble(view.borrow());
            found.push(view.equals(value), view.equals(view.borrow()), view.equals(neighbour));
          }
          view.borrow().fill(2);
        });
        found.push(String(db.get('key')) === value);
      }
      return found;
    },
    [tempFolder()],
  );
  t.strictSame(seen, Array(30).fill(true));
});

t.test(
  'a loan that is taken away, or still in use, cannot crash the process after close',
  async (t) => {
    const sizes = await inChild(
      async ({ open, collect, startWorker }, path) => {
        const { gzip } = process.getBuiltinModule('node:zlib');
        let env = open(path);
        let db = env.database('db');
        await db.put('key', Buffer.alloc(4 << 20, 7));
        const channel = new MessageChannel();
        let stream;
        const thefts = [
          (loan) => loan.buffer.transfer(),
          (loan) => structuredClone(loan.buffer, { transfer: [loan.buffer] }),
          (loan) => structuredClone(loan).buffer,
          (loan) => void channel.port1.postMessage(loan.buffer, [loan.buffer]),
          (loan) =>
            void (stream = new ReadableStream({
              type: 'bytes',
              start: (source) => source.enqueue(loan),
            })),
          (loan) => void gzip(loan, () => undefined),
        ];
        const kept = env.read((txn) =>
          thefts.map((theft) => {
            try {
              return theft(txn.get(db, 'key').borrow());
            } catch {
              return undefined; // This runtime does not allow it.
            }
          }),
        );
        await env.close();
        env = db = undefined;

        const worker = startWorker(
          ({ open: openThere, parentPort }, at) => {
            const own = openThere(at);
            const { buffer } = own.beginRead().get(own.database('db'), 'key').borrow();
            const moved = buffer.transfer?.() ?? buffer.slice(0);
            parentPort.postMessage(moved, [moved]);
          },
          [path],
        );
        kept.push(await worker.heard());
        await worker.terminate();
        await collect();
        kept.push((await stream?.getReader().read())?.value.buffer);
        kept.push(
          process.getBuiltinModule('node:worker_threads').receiveMessageOnPort(channel.port2)
            ?.message,
        );
        channel.port1.close();
        return kept
          .filter(Boolean)
          .map((buffer) => new Uint8Array(buffer).map((byte) => byte).fill(1).length);
      },
      [tempFolder()],
    );
    t.ok(sizes.length >= 2 && sizes.every((size) => size === 4 << 20), String(sizes));
  },
);

t.test('a loan of a copy outlives its transaction while other threads read it', async (t) => {
  const same = await inChild(
    async ({ open }, path) => {
      const { gunzipSync, gzip } = process.getBuiltinModule('node:zlib');
      const env = open(path);
      const db = env.database('db');
      const value = process.getBuiltinModule('node:crypto').randomBytes(8 << 20);
      const zipped = await new Promise((resolve) =>
        env.writeSync((txn) => {
          txn.put(db, 'key', value);
          gzip(txn.get(db, 'key').borrow(), { chunkSize: 16 << 20 }, (_, result) =>
            resolve(result),
          );
        }),
      );
      return gunzipSync(zipped).equals(value);
    },
    [tempFolder()],
  );
  t.ok(same);
});
