// Writers go on, whatever becomes of timers, backups and this thread's other Envs.
import { closeSync, constants, openSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { openBank } from '../support/bank.mjs';
import { inChild, tools } from '../support/elsewhere.mjs';
import { codeOf, LINUX, run, tempEnv, tempFolder } from '../support/index.mjs';
import { withFaults } from '../support/system.mjs';

for (const when of ['before', 'after']) {
  t.test(`every timer and clock is faked ${when} lmview is loaded`, async (t) => {
    const script = `
      const load = () => require('lmview');
      if ('${when}' === 'after') load();
      require('node:test').mock.timers.enable();
      globalThis.queueMicrotask = () => undefined;
      performance.now = () => 0;
      const env = load().open(process.argv[1]);
      const db = env.database('db');
      let turned = false;
      const again = () => turned || void env.write(again);
      (async () => {
        await db.put('a', '');
        await db.put('b', '');
        const queued = db.put('c', '');
        env.database('other');
        await queued;
        // With a stopped clock, this would be one batch without an end.
        await env.write(again);
        turned = true;
        await Promise.all([env.sync(), env.backup(process.argv[1] + '/copy')]);
        require('node:fs').writeSync(1, String(env.read((txn) => txn.count(db))));
        await env.close();
      })();`;
    const options = { timeout: 30_000, cwd: import.meta.dirname };
    t.match(run(process.execPath, ['-e', script, tempFolder()], options), {
      status: 0,
      stdout: '3',
    });
  });
}

/** Both ends of a pipe that has no room left, and the bytes that fill it. */
function fullPipe() {
  const path = join(tempFolder(), 'pipe');
  run('mkfifo', [path]);
  const source = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const target = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
  let filler = 0;
  while (codeOf(() => (filler += writeSync(target, Buffer.alloc(4096)))) === undefined);
  return { source, target, filler };
}

async function drain(source) {
  const chunks = [];
  for (let size; size !== 0;) {
    const chunk = Buffer.alloc(1 << 16);
    if (codeOf(() => (size = readSync(source, chunk))) === 'EAGAIN') await sleep(1);
    else chunks.push(chunk.subarray(0, size));
  }
  closeSync(source);
  return Buffer.concat(chunks);
}

for (const noLock of [false, true]) {
  for (const compact of [false, true]) {
    t.test(`a backup to a full pipe (${JSON.stringify({ noLock, compact })})`, LINUX, async (t) => {
      const env = tempEnv(t, { noLock, noSync: true });
      const bank = openBank(env);
      const keys = Array.from({ length: 300 }, (_, n) => `w:${n}`);
      await Promise.all(keys.map((key) => env.write((txn) => bank.transfer(txn, key))));
      // More than a compacting copy buffers, and early in its order.
      const ballast = env.database('a');
      await Promise.all(keys.map((key) => ballast.put(key, Buffer.alloc(20_000))));
      const { source, target, filler } = fullPipe();
      const backup = env.backup(target, { compact }).finally(() => closeSync(target));
      await sleep(50);
      for (let n = 300; n < 400; n++) {
        await env[n % 2 ? 'write' : 'writeSync']((txn) => bank.transfer(txn, `w:${n}`));
      }
      const [bytes] = await Promise.all([drain(source), backup]);
      const copy = tempFolder();
      writeFileSync(join(copy, 'data.mdb'), bytes.subarray(filler));
      t.ok(openBank(tempEnv(t, {}, copy)).check(keys) >= 300);
      t.equal(bank.check(keys), 400);
    });

    t.test(
      `a backup to a closed pipe (${JSON.stringify({ noLock, compact })})`,
      LINUX,
      async (t) => {
        const { source, target } = fullPipe();
        closeSync(source);
        await t.rejects(tempEnv(t, { noLock }).backup(target, { compact }), { code: 'EPIPE' });
        closeSync(target);
      },
    );
  }
}

t.test("a blocking call withdraws the offer to this thread's other Env", async (t) => {
  const a = tempEnv(t, { noSync: true });
  const b = tempEnv(t, { noSync: true }, a.path);
  const db = a.database('db');
  const calls = [
    () => b.writeSync(() => undefined),
    () => b.beginWrite().commit(),
    (round) => b.database(`new${round}`),
    () => b.setFlags({ noMemInit: false }),
    () => b.resize(1 << 30),
  ];
  // Each would otherwise wait out a lease, at least 100 ms from the offer. A busy machine can make
  // a call as slow, but not every try of it.
  for (const call of calls) {
    let waited = true;
    for (let round = 0; waited && round < 20; round++) {
      await sleep(1);
      const start = performance.now();
      const queued = db.put('key', '');
      tools.block(3);
      call(round);
      waited = performance.now() - start >= 100;
      await queued;
    }
    t.notOk(waited, String(call));
  }
});

t.test('a loop that is always busy for longer than a lease still writes', async (t) => {
  const count = await inChild(
    async ({ open, block }, path) => {
      const env = open(path, { noSync: true });
      const db = env.database('db');
      const busy = setInterval(() => block(130), 0);
      for (let n = 0; n < 3; n++) await db.put(`key${n}`, '');
      clearInterval(busy);
      return env.read((txn) => txn.count(db));
    },
    [tempFolder()],
  );
  t.equal(count, 3);
});

t.test('with noLock, snapshots are whole while a worker commits', LINUX, async (t) => {
  const torn = await inChild(
    async ({ open, codec, startWorker }, path) => {
      const env = open(path, { noLock: true, noSync: true });
      const db = env.database('db', { key: codec.uint32, value: codec.uint32 });
      const worker = startWorker(
        ({ open: openInWorker, codec: { uint32 }, say }, at) => {
          const own = openInWorker(at, { noLock: true, noSync: true });
          const ownDb = own.database('db', { key: uint32, value: uint32 });
          for (let round = 0, said = false; ; round++) {
            own.writeSync((txn) => [0, 1, 2].forEach((key) => txn.put(ownDb, key, txn.id)));
            said ||= say('writing') ?? true;
          }
        },
        [path],
      );
      await worker.heard();
      let count = 0;
      for (let round = 0; round < 1_500_000; round++) {
        env.read((txn) => void (txn.get(db, round % 3) === txn.id || count++));
      }
      await worker.terminate();
      return count;
    },
    [tempFolder()],
    { via: ['taskset', '-c', '0'] },
  );
  t.equal(torn, 0);
});

t.test('an offer lapses on time when the wall clock is set back', LINUX, async (t) => {
  const blockOnWriter = async ({ open: openThere, block, support }, path) => {
    const { ROOT, run } = await support('index.mjs');
    const env = openThere(path, { noSync: true });
    const queued = env.write(() => 'ran');
    block(20);
    const script = "require('lmview').open(process.argv[1]).writeSync(() => 0)";
    const { status } = run(process.execPath, ['-e', script, path], { cwd: ROOT, timeout: 20_000 });
    return [status, await queued];
  };
  const env = { ...withFaults(), FAULT: 'clock' };
  t.strictSame(await inChild(blockOnWriter, [tempFolder()], { env }), [0, 'ran']);
});
