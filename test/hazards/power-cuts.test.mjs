// Power cuts and failed syncs, on a simulated disk.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmview';
import t from 'tap';
import { onDisk, replay } from '../support/disk.mjs';
import { randomSource, SCALE, SEED, tempFolder } from '../support/index.mjs';
import { UNSANITIZED } from '../support/system.mjs';
import { versionIn } from '../support/versions.mjs';

/** Writes versions in every way, and marks each that has been promised to survive a power cut. */
async function workload({ open: openThere, sleep, support }, path, options, seed, steps) {
  const { mark } = await support('disk.mjs');
  const { NODES } = await support('indexed.mjs');
  const { rowsOf, versionIn: versionOf } = await support('versions.mjs');
  const random = (await support('index.mjs')).randomSource(seed);
  const codes = [];
  const succeeds = async (work) => {
    try {
      await work();
      return true;
    } catch (error) {
      codes.push(error.code ?? error.stack);
      return false;
    }
  };
  let env, db;
  const start = async () => {
    await env?.close();
    env = openThere(path, { ...options, mapSize: 4 << 20 });
    if (!options.noSync) mark(0);
    db = env.database('rows', NODES);
    await db.createIndex('byWeight', { fields: ['weight'] });
  };
  const putAll = (txn, rows) => rows.forEach(([key, row]) => txn.put(db, key, row));
  const ways = [
    (rows) => env.write((txn) => putAll(txn, rows)),
    (rows) => env.writeSync((txn) => putAll(txn, rows)),
    (rows) => db.putMany(rows),
    (rows) => Promise.all(rows.map(([key, row]) => db.put(key, row))),
  ];
  while (!(await succeeds(start)));
  let acknowledged = 0;
  for (let version = 1; version <= steps; version++) {
    const before = acknowledged;
    const beside = random(3) === 0 && succeeds(() => env.sync());
    if (beside) await sleep(2);
    const isStored = await succeeds(() => random.pick(ways)(rowsOf(version)));
    await beside;
    if (isStored) acknowledged = version;
    const promised = options.noMetaSync ? before : version;
    if (isStored && !options.noSync && !options.mapAsync) mark(promised);
    if (version % 3 === 0 && (await succeeds(() => env.sync()))) mark(acknowledged);
    // Go on for a while in a failed env, and then as its error advises.
    if (codes.length > 2 && !isStored) await start();
    if (!codes.includes('MDB_PANIC') && isStored && (await versionOf(env)) !== version)
      codes.push('a wrong read');
  }
  await env.close();
  return codes;
}

const imagePath = join(tempFolder(), 'image');

const versions = new Map();

/** Many cuts leave the same bytes, which are checked once. */
async function versionAfter(image) {
  const digest = createHash('sha1').update(image).digest('hex');
  if (!versions.has(digest)) versions.set(digest, await checkImage(image));
  return versions.get(digest);
}

async function checkImage(image) {
  writeFileSync(imagePath, image);
  const env = open(imagePath, { noSync: true });
  try {
    const version = await versionIn(env);
    // This takes the free pages, none of which may be in use.
    const filler = env.database('filler');
    for (const round of ['a', 'b'])
      env.writeSync((txn) =>
        txn.putMany(
          filler,
          Array.from('0123456789', (key) => [round + key, 'x'.repeat(9000)]),
        ),
      );
    assert.equal(await versionIn(env), version);
    return version;
  } finally {
    await env.close();
    rmSync(`${imagePath}-lock`);
  }
}

/** Cuts the power at each event, or from a failed sync on. Gives the number of cuts. */
async function checkCuts(events, options, random) {
  const syncsCommits = !options.noSync && !options.mapAsync;
  const moments = [() => false, (page) => page >= 2, (page) => page < 2, () => random(2) === 0];
  let isDue = !events.some(({ kind }) => kind === 'failed');
  let [promised, cuts] = [undefined, 0];
  for (const { kind, number, cut } of replay(events)) {
    if (kind === 'mark') promised = Math.max(promised ?? 0, number);
    isDue ||= kind === 'failed';
    // Without syncs, only the state that a sync() has just left is promised.
    if (promised === undefined || !isDue || (kind !== 'mark' && !syncsCommits)) continue;
    for (const saves of kind === 'mark' ? moments.slice(0, 1) : moments.slice(1)) {
      const version = await versionAfter(cut(saves));
      assert.ok(version >= promised, `the file has version ${version}, and not ${promised}`);
      cuts++;
    }
  }
  return cuts;
}

const FLAGS = [
  {},
  { noMetaSync: true },
  { noSync: true },
  { writeMap: true },
  { writeMap: true, noMetaSync: true },
  { writeMap: true, mapAsync: true },
];

for (const options of FLAGS) {
  t.test(`with the flags ${JSON.stringify(options)}`, UNSANITIZED, async (t) => {
    const random = randomSource();
    for (let seed = SEED; seed < SEED + SCALE; seed++) {
      const sound = await onDisk(workload, [options, seed, 10]);
      t.strictSame(sound.result, []);
      t.ok((await checkCuts(sound.events, options, random)) > 2);
      const syncs = sound.events.filter(({ kind }) => kind === 'synced').length;
      // The first is that of the new file.
      for (const failAt of [1, ...Array.from({ length: 4 }, () => 2 + random(syncs - 1))]) {
        const { result, events } = await onDisk(workload, [options, seed, 10], failAt);
        t.match(result.join(), /^(?=.*EIO)((EIO|ERR_SYNC_FAILED|MDB_PANIC),?)+$/, `sync ${failAt}`);
        await checkCuts(events, options, random);
      }
    }
  });
}

async function writeAgain({ open: openThere, support }, path, options) {
  const { mark } = await support('disk.mjs');
  const { NODES } = await support('indexed.mjs');
  const { rowsOf } = await support('versions.mjs');
  const env = openThere(path, { ...options, mapSize: 4 << 20 });
  const db = env.database('rows', NODES);
  await db.putMany(rowsOf(1));
  mark(1);
  const code = await db.putMany(rowsOf(2)).catch((error) => error.code);
  await db.putMany(rowsOf(2));
  mark(2);
  await env.close();
  return code;
}

// The second try puts the same bytes in the same pages, which memory has and the disk does not.
t.test('a commit that is repeated after its sync failed is on disk', UNSANITIZED, async (t) => {
  for (const options of [{}, { writeMap: true }]) {
    const { result, events } = await onDisk(writeAgain, [options], 6);
    t.equal(result, 'EIO');
    t.ok((await checkCuts(events, options, randomSource())) > 0);
  }
});

async function failBeside({ open: openThere, sleep, support }, path, options, byCommit) {
  const { mark } = await support('disk.mjs');
  const { NODES } = await support('indexed.mjs');
  const { rowsOf, versionIn: versionOf } = await support('versions.mjs');
  const outcome = (promise) =>
    promise.then(
      () => 'ok',
      ({ code }) => code,
    );
  let env = openThere(path, options);
  let db = env.database('rows', NODES);
  await db.putMany(rowsOf(1));
  const syncing = byCommit ? undefined : outcome(env.sync());
  await sleep(5);
  const outcomes = [await outcome(db.putMany(rowsOf(2))), await syncing];
  outcomes.push(await outcome(db.putMany(rowsOf(3))), await outcome(env.sync()));
  outcomes.push(await outcome(env.backup(`${path}.backup/data`)));
  await env.close();
  env = openThere(path, options);
  await env.sync();
  mark(await versionOf(env));
  db = env.database('rows', NODES);
  outcomes.push(await outcome(db.putMany(rowsOf(4))));
  return outcomes.filter(Boolean);
}

t.test(
  'once the state of the disk is unknown, nothing succeeds until a reopen',
  UNSANITIZED,
  async (t) => {
    const failed = 'ERR_SYNC_FAILED';
    // The flags, whether a commit's sync fails or the user's, its number, and the outcomes.
    const cases = [
      [{}, false, 6, [failed, 'EIO', failed, failed]],
      [{}, true, 6, ['EIO', 'ok', 'ok']],
      [{ noMetaSync: true }, true, 4, ['EIO', failed, failed]],
      [{ noSync: true }, false, 1, ['ok', 'EIO', failed, failed]],
      [{ writeMap: true, mapAsync: true }, false, 2, ['ok', 'EIO', failed, failed]],
    ];
    for (const [options, byCommit, failAt, expected] of cases) {
      const { result, events, folder } = await onDisk(failBeside, [options, byCommit], failAt);
      rmSync(`${folder}.backup`, { recursive: true });
      // On a slow machine the put beside a failing sync may come after it.
      if ((options.noSync || options.mapAsync) && result[0] === failed) result[0] = 'ok';
      t.strictSame(result, [...expected, 'ok', 'ok']);
      t.ok((await checkCuts(events, options, randomSource())) > 0);
    }
  },
);

t.test("a new file's header and name are on disk when open returns", UNSANITIZED, async (t) => {
  const { events } = await onDisk(workload, [{}, SEED, 0]);
  const kinds = Array.from(replay(events), ({ kind }) => kind);
  t.strictSame(kinds.slice(0, 3), ['synced', 'folder synced', 'mark']);
});

async function backUp({ open: openThere, support }, path, compact) {
  const { NODES } = await support('indexed.mjs');
  const env = openThere((await support('index.mjs')).tempFolder(), { noSync: true });
  const db = env.database('rows', NODES);
  await db.createIndex('byWeight', { fields: ['weight'] });
  await db.putMany((await support('versions.mjs')).rowsOf(7));
  return env.backup(path, { compact }).catch(({ code }) => code);
}

t.test('a backup is whole on disk before it has its name', UNSANITIZED, async (t) => {
  for (const compact of [false, true]) {
    const steps = [];
    for (const { kind, cut } of replay((await onDisk(backUp, [compact])).events))
      steps.push(kind === 'named' ? await versionAfter(cut(() => false)) : kind);
    t.strictSame(steps, ['synced', 7, 'folder synced']);
    const { result, folder } = await onDisk(backUp, [compact], 1);
    t.strictSame([result, readdirSync(folder)], ['EIO', []]);
  }
});
