import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { CitySchema } from '../../gen/city_pb.js';
import { LINUX, ROOT, tempEnv } from '../support/index.mjs';
import { lmview } from '../support/towns.mjs';

async function logged(t, options) {
  const env = tempEnv(t, { noSync: true });
  const db = env.database('db', options);
  await db.keepChanges();
  const start = env.read((txn) => txn.changePosition(db));
  const run = (command, ...flags) => lmview([command, env.path, '--db', 'db', ...flags]);
  const watch = (limit, ...flags) =>
    run('watch', '--after', start, '--limit', `${limit}`, ...flags);
  function follow(...flags) {
    const main = join(ROOT, 'dist/cli/main.js');
    const child = spawn(process.execPath, [main, 'watch', env.path, '--db', 'db', ...flags]);
    t.teardown(() => void child.kill('SIGKILL'));
    const ended = Promise.all([once(child, 'exit'), text(child.stderr)]);
    return { child, ended: ended.then(([[status], stderr]) => ({ status, stderr })) };
  }
  return { env, db, start, run, watch, follow };
}

const parsed = (lines) =>
  lines
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
const withoutPositions = (lines) => lines.replace(/,"position":"[\w-]+"/g, '');
const CLEAN = { status: 0, stderr: '' };

t.test('messages are as query shows them', async (t) => {
  const value = codec.compressed(message(CitySchema), { threshold: 0 });
  const { env, db, run, watch } = await logged(t, { key: codec.uint32, value });
  await db.storeSchema();
  await db.put(7, { name: 'Ulm'.repeat(50), country: 'DE' });
  const [before] = parsed(run('query'));
  await db.update(7, { country: 'AT' });
  const [after] = parsed(run('query'));
  await db.put(8, { country: 'FR' });
  await db.delete(7);
  await env.write((txn) => txn.clear(db));

  t.strictSame(parsed(withoutPositions(watch(3, '--where', 'country == "AT"'))), [
    { type: 'put', ...after, previous: before.value },
    { type: 'delete', key: 7, previous: after.value },
    { type: 'clear' },
  ]);
  const all = parsed(watch(5));
  t.strictSame(parsed(run('watch', '--after', all[1].position, '--limit', '3')), all.slice(2));
  t.equal(watch(0), '');
  t.match(watch(1, '--where', 'nation == 1'), /^exit 2: .*no field "nation"/);
});

t.test('JSON keeps its digits, and other values are as scan shows them', async (t) => {
  const json = await logged(t, { key: codec.tuple });
  await json.db.put(['a', 1n], '{"n": 12345678901234567890, "k": 1}');
  await json.db.put(['b'], 'null');
  const first = '{"type":"put","key":["a",{"int":"1"}],"value":{"n":12345678901234567890,"k":1}}\n';
  t.equal(
    withoutPositions(json.watch(2, '--key-format', 'tuple')),
    `${first}{"type":"put","key":["b"],"value":null}\n`,
  );
  t.equal(withoutPositions(json.watch(1, '--key-format', 'tuple', '--where', 'k == 1')), first);

  const { db, run, watch } = await logged(t, { key: codec.uint32, integerKey: true });
  await db.putMany([
    [1, 'a\x1b\u2028'],
    [2, Buffer.of(0xff)],
    [3, ''],
  ]);
  t.equal(
    withoutPositions(watch(3)).replaceAll('"type":"put",', ''),
    run('scan', '--format', 'json'),
  );
  t.match(watch(1, '--where', 'a == 1'), /^exit 2: .*no stored schema/);
  const [, position] = /^exit 1: .*At key.*\n.*--after ([\w-]+)/.exec(watch(1, '--as', 'json'));
  t.equal(parsed(run('watch', '--after', position, '--limit', '1'))[0].key, 2);
});

t.test('a gap, a missing log and a bad position', async (t) => {
  const { db, run, watch } = await logged(t);
  t.match(run('watch', '--after', 'x'), /^exit 2: .*--after takes the position/);
  await db.keepChanges(false);
  t.match(watch(1), /^exit 1: .*No changes are kept.*ERR_NO_CHANGE_LOG.*\n.*keepChanges/);
  await db.put('a', 'b');
  await db.keepChanges();
  t.match(watch(1), /^exit 1: .*not all known.*ERR_CHANGES_GAP.*\n.*without --after/);
  t.match(lmview(['watch', '--help']), /--after POSITION/);
});

t.test('it follows from now, until a signal or a closed pipe', LINUX, async (t) => {
  const { env, db, follow } = await logged(t);
  await db.put('old', '');
  const writer = setInterval(() => void db.put('new', ''), 20);
  t.teardown(() => clearInterval(writer));
  for (const end of [(child) => child.kill('SIGINT'), (child) => child.stdout.destroy()]) {
    const { child, ended } = follow();
    t.match(String(await once(child.stdout, 'data')), /^\{"type":"put","key":"new"/);
    end(child);
    t.strictSame(await ended, CLEAN);
  }
  clearInterval(writer);
  t.strictSame(env.readers(), []);
});

t.test('it waits for a slow reader, and holds no snapshot', LINUX, async (t) => {
  const { env, db, start, follow } = await logged(t);
  await db.putMany(Array.from({ length: 2000 }, (_, i) => [`k${i}`, 'x'.repeat(5000)]));
  const [stalled, stopped] = [follow('--after', start), follow('--after', start)];
  await Promise.all([stalled, stopped].map(({ child }) => once(child.stdout, 'readable')));
  await sleep(300);
  t.strictSame(env.readers(), []);
  stopped.child.kill('SIGINT');
  t.strictSame(await stopped.ended, CLEAN);
  // Had it read ahead, it would have printed them all by now.
  await db.keepChanges(false);
  t.ok(parsed(await text(stalled.child.stdout)).length < 1000);
  t.match(await stalled.ended, { status: 1, stderr: /ERR_CHANGES_GAP/ });
});
