// Drives every step of the writer thread's hand-over. scripts/sanitize.sh runs this under
// ThreadSanitizer.
import { setImmediate } from 'node:timers/promises';
import { open } from 'lmview';
import t from 'tap';
import { openBank } from '../support/bank.mjs';
import { startWorker, tools } from '../support/elsewhere.mjs';
import { randomSource, SCALE, tempEnv, tempFolder } from '../support/index.mjs';

t.test('offers are claimed, withdrawn, left to lapse, committed and aborted', async (t) => {
  const path = tempFolder();
  const random = randomSource();
  const keys = [];
  for (let round = 0; round < 12 * SCALE; round++) {
    const env = open(path, { noSync: true });
    const bank = openBank(env);
    const worker = startWorker(
      async ({ open: openThere, support, say }, at, name) => {
        const own = openThere(at, { noSync: true });
        const ownBank = (await support('bank.mjs')).openBank(own);
        for (let n = 0; ; n++) {
          await own.write((txn) => ownBank.transfer(txn, `${name}:${n}`));
          if (n === 0) say('writing');
        }
      },
      [path, `w${round}`],
    );
    await worker.heard();

    const transfer = (txn) => bank.transfer(txn, keys[keys.push(`main:${keys.length}`) - 1]);
    const pending = [];
    const steps = [
      () => pending.push(env.write(transfer), env.write(transfer)),
      () =>
        pending.push(
          env
            .write((txn) => (bank.transfer(txn, 'never:1'), JSON.parse('{')))
            .catch(() => undefined),
        ),
      () => env.writeSync(transfer),
      () => pending.push(env.sync()),
      () => env.database(`db${random(20)}`),
      () => bank.check(),
      setImmediate,
      setImmediate,
    ];
    for (let step = 0; step < 150; step++) await random.pick(steps)();
    steps[0]();
    if (round % 4 === 0) tools.block(150);
    await Promise.all([...pending, env.close(), worker.terminate()]);
  }
  t.ok(openBank(tempEnv(t, {}, path)).check(keys) > keys.length, `${keys.length} transfers`);
});
