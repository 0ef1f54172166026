import t from 'tap';
import { openBank } from '../support/bank.mjs';
import { inChild } from '../support/elsewhere.mjs';
import { SCALE, tempEnv, tempFolder } from '../support/index.mjs';

/** Opens, writes in every way, reads under a long snapshot and closes, again and again. */
async function teller({ open, support, assert }, path, name, rounds) {
  const { openBank: openOwn } = await support('bank.mjs');
  const keys = [];
  for (let round = 0; round < rounds; round++) {
    const env = open(path, { noSync: true });
    const bank = openOwn(env);
    const journal = env.database('journal');
    const snapshot = env.beginRead();
    const views = [...snapshot.values(journal, { limit: 20 })].map((view) => [view, view.hash()]);
    const transfer = (txn) => bank.transfer(txn, keys[keys.push(`${name}:${keys.length}`) - 1]);
    const failing = (txn) => (bank.transfer(txn, 'never:1'), assert.fail());
    const queued = Array.from({ length: 10 }, (_, i) =>
      i % 4 ? env.write(transfer) : assert.rejects(env.write(failing)),
    );
    if (round % 2) env.writeSync(transfer);
    const scratch = env.database(`scratch ${name}`);
    queued.push(env.write((txn) => txn.drop(scratch)));
    await Promise.all(queued);
    bank.check(keys.slice(-20));
    assert.ok(views.every(([view, hash]) => view.hash() === hash));
    await env.close();
  }
  return keys;
}

t.test(
  'processes and workers keep the totals while the map grows and envs open and close',
  { timeout: 120_000 * SCALE },
  async (t) => {
    // They also race to create it.
    const path = `${tempFolder()}/new`;
    const office = async ({ startWorker }, source, at, name, rounds) => {
      const workers = ['a', 'b'].map((suffix) => startWorker(source, [at, name + suffix, rounds]));
      return (await Promise.all(workers.map((worker) => worker.heard()))).flat();
    };
    const options = { env: { LMVIEW_MAP_RESERVE: String(1 << 20) }, timeout: 120_000 * SCALE };
    const offices = ['p', 'q', 'r'].map((name) =>
      inChild(office, [String(teller), path, name, 40 * SCALE], options),
    );
    const keys = (await Promise.all(offices)).flat();
    const env = tempEnv(t, {}, path);
    t.equal(openBank(env).check(keys), keys.length, `${keys.length} transfers`);
    t.ok(env.info().usedSize > 8 << 20);
  },
);
