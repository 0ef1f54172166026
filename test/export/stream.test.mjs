// The life of a stream: one snapshot, bounded batches, and every way to end.
import { join } from 'node:path';
import { codec, open } from 'lmview';
import t from 'tap';
import { collect, rowsOfArrow } from '../support/exports.mjs';
import { ROOT, run, tempEnv, tempFolder } from '../support/index.mjs';

const ROWS = 150_000;
const path = tempFolder();
const env = tempEnv(t, { noSync: true }, path);
const OPTIONS = { key: codec.uint32, value: codec.string };
const db = env.database('db', OPTIONS);
await db.putMany(Array.from({ length: ROWS }, (_, key) => [key, 'old']));
const snapshots = () => env.readers().length;

/** Runs a program that has `env` and `db`, and gives what it prints. */
function inProcess(body) {
  const source = `const { codec, open } = require('lmview');
    const env = open(${JSON.stringify(path)}, { readOnly: true });
    const db = env.database('db', { key: codec.uint32, value: codec.string });
    (async () => { ${body} })();`;
  const { stdout, stderr, status } = run(process.execPath, ['--expose-gc', '-e', source], {
    cwd: ROOT,
  });
  return status === 0 ? stdout.trim() : `exit ${status}: ${stderr}`;
}

t.test('it reads the snapshot of the call, however slowly', async (t) => {
  const stream = db.toArrow();
  const chunks = [];
  await db.put(0, 'new');
  for await (const chunk of stream) {
    chunks.push(chunk);
    await db.putMany(Array.from({ length: 2000 }, (_, i) => [ROWS - 1 - i, 'new']));
  }
  const rows = rowsOfArrow(Buffer.concat(chunks));
  t.equal(chunks.length, 3);
  t.equal(rows.filter(({ key, value }, i) => key === i && value === 'old').length, ROWS);
  t.strictSame([...chunks[2].subarray(-8)], [255, 255, 255, 255, 0, 0, 0, 0]);
  t.equal(snapshots(), 0);
});

t.test('calls of next that do not wait for one another', async (t) => {
  const stream = db.toArrow();
  const steps = await Promise.all(Array.from({ length: 5 }, () => stream.next()));
  t.strictSame(
    Buffer.concat(steps.flatMap(({ value }) => value ?? [])),
    await collect(db.toArrow()),
  );
});

t.test('leaving early ends the snapshot', async (t) => {
  for await (const chunk of db.toArrow()) if (t.equal(snapshots(), 1) && chunk) break;
  t.equal(snapshots(), 0, 'break');
  await db.toArrow().return();
  t.equal(snapshots(), 0, 'before the first chunk');
  const stream = db.toArrow();
  await stream.next();
  const waiting = stream.next();
  await new Promise(setImmediate);
  const disposed = stream[Symbol.asyncDispose]();
  t.equal(snapshots(), 0, 'while a thread works');
  await Promise.all([waiting, disposed]);
  t.match(await stream.next(), { done: true });
});

t.test('a signal or a close makes it throw, and never end short', async (t) => {
  t.throws(() => db.toArrow({ signal: AbortSignal.abort() }), { code: 'ABORT_ERR' });
  for (const isWaiting of [false, true]) {
    const controller = new AbortController();
    const other = open(path, { noSync: true });
    const ends = {
      ABORT_ERR: () => controller.abort(),
      ERR_ENV_CLOSED: () => other.close(),
    };
    for (const [code, end] of Object.entries(ends)) {
      const signal = code === 'ABORT_ERR' ? controller.signal : undefined;
      const stream = other.database('db', OPTIONS).toArrow({ signal });
      await stream.next();
      const early = isWaiting && t.rejects(collect(stream), { code });
      await end();
      t.equal(snapshots(), 0);
      await (early || t.rejects(stream.next(), { code }));
    }
  }
});

t.test('its snapshot outlasts a drop, and the growth of the map', async (t) => {
  const dropped = env.database('dropped', OPTIONS);
  await dropped.put(1, 'one');
  const stream = dropped.toArrow();
  env.writeSync((txn) => txn.drop(dropped));
  env.resize(4 * env.info().mapSize);
  t.strictSame(rowsOfArrow(await collect(stream)), [{ key: 1, value: 'one' }]);
  t.equal(snapshots(), 0);
});

t.test('one record whose items repeat it is cut into batches', async (t) => {
  const wide = env.database('wide', { value: codec.json });
  await wide.put('a', { text: 'x'.repeat(300_000), items: Array(8000).fill(1) });
  let [total, largest] = [0, 0];
  for await (const { length } of wide.toArrow({ unnest: 'items', select: ['items'], limit: 1 }))
    total += length;
  t.ok(total < 200_000);
  const repeating = { unnest: 'items', compute: { size: { byteLength: 'text' } } };
  for await (const { length } of wide.toArrow({ ...repeating, select: ['text', 'size'] }))
    [total, largest] = [total + length, Math.max(largest, length)];
  t.ok(total > 2 ** 31, 'more text than the offsets of one batch could span');
  t.ok(largest < 4 << 20);
});

t.test('in a process of its own', async (t) => {
  const loaded = `Object.keys(require.cache).filter((file) => /vendor|ipc/.test(file))`;
  t.equal(inProcess(`console.log(${loaded}.length)`), '0', 'it loads no library up front');
  t.equal(
    inProcess(`await db.toArrow().next(); console.log(${loaded}.sort().join())`),
    [join(ROOT, 'dist/arrow/ipc.js'), join(ROOT, 'dist/vendor/arrow-writer.js')].join(),
    'a stream that nobody reads keeps no process alive',
  );
  t.equal(
    inProcess(`await db.toArrow().next();
      const isHeld = () => env.readers().length > 0;
      for (let i = 0; i < 200 && isHeld(); i++) await new Promise((go) => setTimeout(go, 5, gc()));
      console.log(isHeld())`),
    'false',
    'one that is dropped gives up its snapshot',
  );
  t.equal(
    inProcess('const s = db.toArrow(); await s.next(); s.next(); setImmediate(process.exit)'),
    '',
  );
});
