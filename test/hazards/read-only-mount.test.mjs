// A container's read-only volume, where LMDB has no lock file to keep its snapshots whole.
import { spawn } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codec, open } from 'lmview';
import t from 'tap';
import { inChild, startChild } from '../support/elsewhere.mjs';
import { STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';
import { afterShell, NAMESPACES } from '../support/system.mjs';

const mounted = (path) => ({
  via: [
    ...['unshare', '-rm'],
    ...afterShell('mount --bind "$0" "$0" && mount -o remount,bind,ro "$0"', path),
  ],
});

async function fill(path, mark, rounds = 1) {
  const env = open(path, { noSync: true });
  const db = env.database('db', { value: codec.string });
  for (let round = 0; round < rounds; round++) {
    env.writeSync((txn) => {
      for (let i = 0; i < 50; i++) txn.put(db, `key${i}`, mark);
    });
  }
  await env.close();
  return path;
}

const readOne = (path) =>
  inChild(
    ({ open: openThere }, at) => {
      try {
        return String(openThere(at, { readOnly: true }).database('db').get('key1'));
      } catch (error) {
        return `${error.code}: ${error.message}`;
      }
    },
    [path],
    mounted(path),
  );

t.test('a file that nobody writes opens', NAMESPACES, async (t) => {
  const path = await fill(tempFolder(), 'value');
  const reader = open(path, { readOnly: true });
  t.equal(await readOne(path), 'value');
  await reader.close();
  rmSync(`${path}/lock.mdb`);
  t.equal(await readOne(path), 'value');
});

for (const noLock of [false, true]) {
  t.test(`a file that a writer has is refused (noLock: ${noLock})`, NAMESPACES, async (t) => {
    const { path } = tempEnv(t, { noLock }, await fill(tempFolder(), 'value'));
    t.match(await readOne(path), /^ERR_FILE_IN_USE: .*Mount the folder writable/);
  });
}

t.test('so is one that mdb_load has', { skip: NAMESPACES.skip || STOCK_TOOLS.skip }, async (t) => {
  const path = await fill(tempFolder(), 'value');
  rmSync(`${path}/lock.mdb`);
  const loader = spawn('mdb_load', [path], { stdio: ['pipe', 'ignore', 'ignore'] });
  t.teardown(() => loader.kill());
  loader.stdin.write('VERSION=3\nformat=bytevalue\ntype=btree\nHEADER=END\n');
  while (!existsSync(`${path}/lock.mdb`)) await sleep(10);
  t.match(await readOne(path), /^ERR_FILE_IN_USE/);
});

t.test('once the file changes, every read throws', NAMESPACES, async (t) => {
  const path = await fill(tempFolder(), 'old');
  const child = startChild(
    async ({ open: openThere, codec: codecs, say, once, support }, at) => {
      const { codeOf, tempFolder: newFolder } = await support('index.mjs');
      const env = openThere(at, { readOnly: true });
      const db = env.database('db', { value: codecs.string });
      const txn = env.beginRead();
      const view = txn.get(env.database('db'), 'key1');
      const range = txn.values(db);
      say([String(view), range.next().value]);
      await once(process.stdin.resume(), 'end');
      const reads = [
        () => txn.get(db, 'key1'),
        () => txn.getMany(db, ['key1']),
        () => txn.count(db),
        () => txn.cursor(db).first(),
        () => db.get('key1'),
        () => env.databases(),
      ];
      // Copies, which LMVIEW_COPY=1 has made, stay right.
      if (process.env.LMVIEW_COPY !== '1')
        reads.push(
          () => String(view),
          () => range.next(),
        );
      const codes = reads.map(codeOf);
      const backup = await env.backup(`${newFolder()}/copy`).catch((error) => error.code);
      const again = String(openThere(at, { readOnly: true }).database('db').get('key1'));
      await env.close();
      return [[...new Set([...codes, backup])], codeOf(() => String(view)), again];
    },
    [path],
    mounted(path),
  );
  t.strictSame(await child.heard(), ['old', 'old']);
  await fill(path, 'new', 10);
  child.stdin.end();
  t.strictSame(await child.heard(), [['ERR_FILE_CHANGED'], 'ERR_TXN_ENDED', 'new']);
});

t.test('a mount of the data file alone is watched too', NAMESPACES, async (t) => {
  const source = await fill(tempFolder(), 'old');
  const target = join(tempFolder(), 'data.mdb');
  writeFileSync(target, '');
  const mount = `mount --bind ${source}/data.mdb "$0" && mount -o remount,bind,ro "$0"`;
  const child = startChild(
    async ({ open: openThere, say, once, support }, at) => {
      const { codeOf } = await support('index.mjs');
      const env = openThere(at, { readOnly: true });
      const db = env.database('db');
      const txn = env.beginRead();
      const view = txn.get(db, 'key1');
      say(String(view));
      await once(process.stdin.resume(), 'end');
      return [codeOf(() => txn.get(db, 'key1')), codeOf(() => String(view)) ?? String(view)];
    },
    [target],
    { via: ['unshare', '-rm', ...afterShell(mount, target)] },
  );
  t.equal(await child.heard(), 'old');
  await fill(source, 'new', 10);
  child.stdin.end();
  const view = process.env.LMVIEW_COPY === '1' ? 'old' : 'ERR_FILE_CHANGED';
  t.strictSame(await child.heard(), ['ERR_FILE_CHANGED', view]);
});
