// Files from other builds of LMDB, and callers from other realms.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import vm from 'node:vm';
import { codec, open } from 'lmview';
import t from 'tap';
import { emptyWithPageSize } from '../support/files.mjs';
import { cli, codeOf, ROOT, tempEnv, tempFolder } from '../support/index.mjs';

t.test('pages of 64 KiB are refused by name', async (t) => {
  const path = await emptyWithPageSize(65536);
  t.throws(() => open(path), { code: 'MDB_INVALID', message: /pages of 64 KiB.*mdb_dump/ });
});

for (const pageSize of [512, 1024, 2048, 32768]) {
  t.test(`pages of ${pageSize} bytes take the keys that fit`, async (t) => {
    const env = tempEnv(t, { noSync: true }, await emptyWithPageSize(pageSize));
    const [db, dups] = [env.database('db'), env.database('dups', { dupSort: true })];
    const codes = new Set();
    let stored = 0;
    env.writeSync((txn) => {
      for (let size = 1; size <= 511; size++) {
        const text = String(size).padEnd(size, '.');
        codes.add(codeOf(() => (stored += txn.put(db, text, 'x'.repeat(size)))));
        codes.add(codeOf(() => (stored += txn.put(dups, text, text))));
        codes.add(codeOf(() => (stored += txn.put(dups, 'key', text))));
      }
    });
    const refusals = pageSize < 2048 ? ['ERR_INVALID_KEY', 'ERR_INVALID_VALUE'] : [];
    t.strictSame([...codes], [undefined, ...refusals]);
    t.equal(
      env.read((txn) => [...txn.keys(db), ...txn.keys(dups)].length),
      stored,
    );
  });
}

/** Stores 40 keys, and then moves the first bytes of each value into its key. */
async function withLongKeys(keySize) {
  const env = open(await emptyWithPageSize(32768));
  const db = env.database('db');
  const keys = Array.from({ length: 40 }, (_, i) => `long${10 + i}`);
  env.writeSync((txn) => keys.forEach((key) => txn.put(db, key, 'v'.padStart(keySize - 5, 'k'))));
  await env.close();
  const file = fs.readFileSync(join(env.path, 'data.mdb'));
  for (let at = 0; (at = file.indexOf('long', at + 1)) > 0;) {
    if (file.toString('latin1', at + 6, at + 16) !== 'k'.repeat(10)) continue;
    file.writeUInt16LE(1, at - 8);
    file.writeUInt16LE(keySize, at - 2);
  }
  fs.writeFileSync(join(env.path, 'data.mdb'), file);
  return [env.path, keys.map((key) => key.padEnd(keySize, 'k'))];
}

for (const keySize of [600, 5000]) {
  t.test(`stored keys of ${keySize} bytes are read`, async (t) => {
    const [path, keys] = await withLongKeys(keySize);
    const env = tempEnv(t, {}, path);
    const db = env.database('db', { value: codec.string });
    for (const transact of ['read', 'writeSync']) {
      env[transact]((txn) => {
        // In step, so that each has to seek from its last key.
        const cursor = txn.cursor(db);
        const pairs = Array.from(txn.keys(db), (key) => [key, cursor.next().key, cursor.count()]);
        t.strictSame(
          pairs,
          keys.map((key) => [key, key, 1]),
        );
        t.equal(cursor.current().value, 'v');
        t.throws(() => txn.get(db, keys[0]), { code: 'ERR_INVALID_KEY', message: /1 to 511/ });
      });
    }
    t.equal(cli(['dump', path]).status, 0);
  });
}

/** Loads the package into a context of its own, as jest does. */
function loadInRealm() {
  const context = vm.createContext({ Buffer, process });
  const modules = new Map();
  const load = (file) => {
    if (modules.has(file)) return modules.get(file);
    const exports = {};
    modules.set(file, exports);
    const require = (name) =>
      name.startsWith('.') ? load(join(dirname(file), name)) : createRequire(file)(name);
    const parameters = ['exports', 'require', '__dirname'];
    const source = fs.readFileSync(file, 'utf8');
    vm.compileFunction(source, parameters, { parsingContext: context })(
      exports,
      require,
      dirname(file),
    );
    return exports;
  };
  return [load(join(ROOT, 'dist/index.js')), vm.runInContext('Object.prototype', context)];
}

t.test("results belong to the caller's realm, and a URL may be of any", async (t) => {
  const [lmview, objectPrototype] = loadInRealm();
  const { href, protocol } = pathToFileURL(tempFolder());
  const env = lmview.open({ href, protocol });
  t.teardown(() => env.close());
  const db = env.database('db');
  const txn = env.beginRead();
  const results = [env.stat(), env.info(), env.flags(), txn.stat(db), ...env.readers(), db.flags];
  t.ok(results.every((result) => Object.getPrototypeOf(result) === objectPrototype));
  await env.backup({ href: `${href}/copy`, protocol });
  t.throws(() => lmview.open(join(env.path, 'data.mdb/below')), { message: /below'\. ENOTDIR/ });
  t.throws(() => open(new URL('file:///a%2Fb')), { code: 'ERR_INVALID_ARGUMENT' });
});
