// Copies a database of lmdb-js (data format 2) into a new one that lmview and stock LMDB open.
// Keys and values keep their bytes. It needs lmdb-js installed, and never changes the source.
//
// Usage: node from-lmdb-js.mjs SOURCE TARGET [--options JSON]
//
// --options gives, by database name, the lmdb-js options that wrap its values, with "" for the
// root: '{"users":{"compression":true,"useVersions":true}}'. Those values are stored unwrapped.
import { existsSync, rmSync, statSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { open as openSource } from 'lmdb';
import { codec, open } from 'lmview';

const RAW = { keyEncoding: 'binary', encoding: 'binary' };
const FLAG_BITS = {
  reverseKey: 2,
  dupSort: 4,
  integerKey: 8,
  dupFixed: 16,
  integerDup: 32,
  reverseDup: 64,
};

/** The named databases, from the root's records of them: a name and a NUL, and 48 bytes. */
function findDatabases(root, options) {
  const found = new Map();
  for (const { key, value } of root.getRange()) {
    if (key.at(-1) !== 0 || value.length !== 48) continue;
    const bits = value[4];
    const flags = Object.fromEntries(
      Object.entries(FLAG_BITS).map(([flag, bit]) => [flag, (bits & bit) !== 0]),
    );
    found.set(Buffer.from(key).toString('utf8', 0, key.length - 1), flags);
  }
  return [...found].flatMap(([name, flags]) => {
    const { dupSort, dupFixed, reverseKey } = flags;
    const db = root.openDB(name, {
      compression: false,
      useVersions: false,
      ...options[name],
      ...RAW,
      dupSort,
      dupFixed,
      reverseKey,
      create: false,
    });
    return db ? [{ name, flags, db }] : [];
  });
}

function copy(txn, target, entries) {
  let count = 0;
  for (const { key, value } of entries) {
    txn.put(target, key, value);
    count++;
  }
  console.log(`${JSON.stringify(target.name ?? '')}: ${count} entries`);
}

async function migrate(sourcePath, targetPath, options) {
  if (existsSync(targetPath)) throw new Error(`${targetPath} exists. Name a new folder.`);
  const settings = {
    ...RAW,
    readOnly: true,
    noSubdir: statSync(sourcePath).isFile(),
    maxDbs: 4096,
  };
  const root = openSource(sourcePath, settings);
  const databases = findDatabases(root, options);
  const unknown = Object.keys(options).find(
    (name) => name !== '' && !databases.some((db) => db.name === name),
  );
  if (unknown !== undefined)
    throw new Error(`--options names ${JSON.stringify(unknown)}, which is no database.`);
  const records = new Set(databases.map(({ name }) => Buffer.from(`${name}\0`).toString('hex')));
  const ownRoot = root.openDB(null, { ...options[''], ...RAW });
  const rootEntries = root
    .getKeys()
    .filter((key) => !records.has(Buffer.from(key).toString('hex')))
    .map((key) => ({ key: Buffer.from(key), value: ownRoot.getBinary(Buffer.from(key)) }));

  const env = open(targetPath, { maxDbs: 4096 });
  try {
    env.writeSync((txn) => {
      const target = (name, flags) => env.database(name, { key: codec.bytes, ...flags });
      for (const { name, flags, db } of databases) copy(txn, target(name, flags), db.getRange());
      copy(txn, target(null), rootEntries);
    });
  } catch (error) {
    await env.close();
    rmSync(targetPath, { recursive: true });
    throw error;
  }
  await env.close();
  await root.close();
}

try {
  const { values, positionals } = parseArgs({
    options: { options: { type: 'string' } },
    allowPositionals: true,
  });
  if (positionals.length !== 2)
    throw new Error('Usage: node from-lmdb-js.mjs SOURCE TARGET [--options JSON]');
  await migrate(...positionals, JSON.parse(values.options ?? '{}'));
} catch (error) {
  console.error(`Nothing was copied. ${error.message}`);
  process.exitCode = 1;
}
