// Every acknowledged write is there, and no transaction is half applied, whatever stops the writer.
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from 'lmview';
import t from 'tap';
import { openBank } from '../support/bank.mjs';
import { inChild, startChild } from '../support/elsewhere.mjs';
import { LINUX, randomSource, SCALE, tempFolder } from '../support/index.mjs';
import { afterShell, NAMESPACES, withFaults } from '../support/system.mjs';

/** Makes transfers from several writers, and reports each outcome as [key, error code or null]. */
async function writer({ open: openThere, say, support }, path, name, options, count, fault = {}) {
  const env = openThere(path, options);
  const bank = (await support('bank.mjs')).openBank(env);
  Object.assign(process.env, fault);
  let next = 0;
  const loop = async (sync) => {
    while (next < count) {
      const key = `${name}:${next++}`;
      try {
        await (sync && next % 4 === 0
          ? env.writeSync((txn) => bank.transfer(txn, key))
          : env.write((txn) => bank.transfer(txn, key)));
        say([key, null]);
      } catch (error) {
        say([key, error.code ?? error.stack]);
      }
    }
  };
  await Promise.all([false, false, true].map(loop));
}

/** Checks the file against what writers have reported, and that it still takes a write. */
async function audit(path, outcomes, label) {
  const env = open(path);
  const bank = openBank(env);
  const count = bank.check(outcomes.filter(([, code]) => code === null).map(([key]) => key));
  await env.write((txn) => bank.transfer(txn, `audit ${label}:1`));
  await env.close();
  return count;
}

const codesOf = (outcomes) => [...new Set(outcomes.map(([, code]) => code).filter(Boolean))].sort();

t.test('SIGKILL at random moments', { timeout: 60_000 * SCALE }, async (t) => {
  const random = randomSource();
  const path = tempFolder();
  const outcomes = [];
  const kills = 8 * SCALE;
  for (let kill = 0; kill < kills; kill++) {
    // Half the time another process has the file open, so the lock file is not set up anew.
    const bystander = kill % 2 ? open(path) : undefined;
    const child = startChild(writer, [path, `k${kill}`, { writeMap: kill % 3 === 2 }, 1e9]);
    await child.heard();
    await sleep(random(60));
    child.kill('SIGKILL');
    outcomes.push(...(await child.ended).said);
    await audit(path, outcomes, kill);
    await bystander?.close();
  }
  t.strictSame(
    codesOf(outcomes),
    [],
    `${outcomes.length} acknowledged writes survived ${kills} kills`,
  );
});

t.test(
  'failing writes and syncs, and a kill before each of them',
  { ...LINUX, timeout: 120_000 * SCALE },
  async (t) => {
    const env = withFaults();
    // A failed write of the commit record itself stops the env until it is reopened.
    const allowed = { write: ['EIO', 'MDB_PANIC'], short: ['ENOSPC'], sync: ['EIO'], kill: [] };
    for (const [kind, codes] of Object.entries(allowed)) {
      const seen = [];
      for (
        let at = 1;
        at <= Math.min((kind === 'write' || kind === 'kill' ? 5 : 2) * SCALE, 50);
        at++
      ) {
        const path = tempFolder();
        const fault = { FAULT: kind, FAULT_AT: String(at) };
        const { code, signal, said } = await startChild(
          writer,
          [path, 'w', {}, 40 + at * 4, fault],
          { env },
        ).ended;
        t.strictSame([code, signal], kind === 'kill' ? [null, 'SIGKILL'] : [0, null]);
        const count = await audit(path, said, at);
        if (kind !== 'kill') {
          t.ok(codesOf(said).length > 0, `${kind} ${at} is reported`);
          t.equal(
            count,
            said.filter(([, error]) => error === null).length,
            'no refused write is there',
          );
        }
        seen.push(...said);
      }
      t.strictSame(codesOf(seen), codes, kind);
    }
  },
);

for (const writeMap of [false, true]) {
  t.test(`a full disk (writeMap: ${writeMap})`, NAMESPACES, async (t) => {
    const disk = tempFolder();
    const facts = await inChild(
      async ({ open: openThere, fs, support }, path, options) => {
        fs.writeFileSync(`${path}/ballast`, Buffer.alloc(4 << 20));
        const env = openThere(path, options);
        const bank = (await support('bank.mjs')).openBank(env);
        const keys = [];
        const transfer = (key) =>
          env
            .write((txn) => bank.transfer(txn, key))
            .then(
              () => void keys.push(key),
              (error) => error.code,
            );
        let codes = [];
        for (let n = 0; codes.length === 0; n += 4) {
          codes = (await Promise.all([0, 1, 2, 3].map((i) => transfer(`w:${n + i}`)))).filter(
            Boolean,
          );
        }
        const backup = await env.backup(`${path}/backup`).catch((error) => error.code);
        const whole = bank.check(keys) === keys.length && keys.length > 100;
        fs.rmSync(`${path}/ballast`);
        return [
          [...new Set(codes)],
          backup,
          fs.readdirSync(`${path}/backup`),
          whole,
          (await transfer('after:8')) ?? 'written',
        ];
      },
      [disk, { writeMap }],
      { via: ['unshare', '-rm', ...afterShell('mount -t tmpfs -o size=10m none "$0"', disk)] },
    );
    t.strictSame(facts, [['ENOSPC'], 'ENOSPC', [], true, 'written']);
  });
}
