// Copies a database of lmdb-js (data format 2) into a new one that lmview and stock LMDB open.
// Keys and values keep their bytes. It needs lmdb-js installed, and never changes the source.
//
// Usage: node from-lmdb-js.mjs SOURCE TARGET [--options JSON]
//
// --options gives, by database name, the lmdb-js options that wrap its values, with "" for the
// root: '{"users":{"compression":true,"useVersions":true}}'. Those values are stored unwrapped.
// A compression `dictionary` is the path of a file. If an option seems to be missing, nothing is
// copied; set it to false to copy the values as they are.
import { closeSync, existsSync, openSync, readFileSync, readSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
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
/** lmdb-js keeps `useVersions` among a database's flags, and a version before each value. */
const VERSIONS_BIT = 0x100;
const VERSION_SIZE = 8;
/** With compression on, lmdb-js takes a value for compressed if its status byte is this or more. */
const MIN_STATUS = 250;
/** How far into a value to look for a `startingOffset` that was not given. */
const MAX_STARTING_OFFSET = 255;

/**
 * Walks a value as lmdb-js compresses it: status 254 and a size of 3 bytes, or 255, a spare byte and
 * a size of 6, and then an LZ4 block. That needs no dictionary. Gives how many bytes of one the block
 * reaches back into, or undefined unless it is a whole block of just that size.
 */
function dictionaryReach(bytes, start) {
  const long = bytes[start] === 255;
  let at = start + (long ? 8 : 4);
  if (!(long || bytes[start] === 254) || at >= bytes.length) return undefined;
  const size = long ? bytes.readUIntBE(start + 2, 6) : bytes.readUIntBE(start + 1, 3);
  // No byte of LZ4 stands for more than 255.
  if ((long && size < 2 ** 24) || size > (bytes.length - at) * 255) return undefined;

  const readLength = (nibble) => {
    let length = nibble;
    for (let more = nibble === 15; more && at < bytes.length; more = bytes[at++] === 255)
      length += bytes[at];
    return length;
  };
  let reach = 0;
  for (let written = 0; at < bytes.length && written <= size;) {
    const token = bytes[at++];
    const literals = readLength(token >> 4);
    at += literals;
    written += literals;
    if (at === bytes.length) return written === size ? reach : undefined;
    const distance = at + 2 < bytes.length ? bytes.readUInt16LE(at) : 0;
    if (distance === 0) break;
    at += 2;
    reach = Math.max(reach, distance - written);
    written += readLength(token & 15) + 4;
  }
  return undefined;
}

/** Where a value's compressed part starts, if it has one. */
function findStartingOffset(bytes) {
  // An empty block is fe 00 00 00 00, with which plain integers often end.
  const last = Math.min(bytes.length - 6, MAX_STARTING_OFFSET);
  for (let at = 0; at <= last; at++)
    if (bytes[at] >= MIN_STATUS && dictionaryReach(bytes, at) !== undefined) return at;
  return undefined;
}

/** The options that a database's stored values need and were not given. Throws for a wrong one. */
function missingOptions({ name, db, stored, versioned }, given = {}) {
  const { compression, useVersions = versioned } = given;
  const startingOffset = compression?.startingOffset ?? 0;
  const wrong = (problem) => new Error(`A value of ${describe(name)} ${problem}.`);
  const missing = {};
  let confirmed = compression?.startingOffset !== undefined;
  let found;
  for (const { value } of stored) {
    if (useVersions && given.useVersions === undefined) missing.useVersions = true;
    if (given.useVersions && value.length < VERSION_SIZE)
      throw wrong('is too short to have a version. Check "useVersions"');
    const bytes = useVersions ? value.subarray(VERSION_SIZE) : value;
    if (compression && bytes[startingOffset] >= MIN_STATUS && !missing.useVersions) {
      const reach = dictionaryReach(bytes, startingOffset);
      if (reach === undefined)
        throw wrong(
          'is not compressed as --options says. Check "startingOffset" and "useVersions"',
        );
      if (reach > db.compression.dictionary.length)
        throw wrong('needs another dictionary. Give "compression":{"dictionary":"FILE"}');
      confirmed = true;
    }
    if (compression !== false && !confirmed) found ??= findStartingOffset(bytes);
  }
  if (found === undefined || confirmed || (compression && found === startingOffset)) return missing;
  return { ...missing, compression: found === 0 || { ...compression, startingOffset: found } };
}

/** Throws, with the --options to give, if any values would be copied still wrapped. */
function checkOptions(databases, options) {
  const advised = { ...options };
  const findings = [];
  for (const database of databases) {
    const { name } = database;
    const missing = missingOptions(database, options[name]);
    const { compression, useVersions } = missing;
    if (compression) findings.push(`Values of ${describe(name)} are compressed.`);
    if (compression?.startingOffset === VERSION_SIZE && !database.versioned)
      findings.push('If their first 8 bytes are a version, give "useVersions" and no offset.');
    if (useVersions) findings.push(`Values of ${describe(name)} have versions.`);
    if (compression || useVersions) advised[name] = { ...options[name], ...missing };
  }
  if (findings.length === 0) return;
  throw new Error(
    `${findings.join(' ')} Run it again with\n  --options '${JSON.stringify(advised).replaceAll("'", '\\u0027')}'\n` +
      'If they were compressed with a dictionary of your own, give "compression":' +
      '{"dictionary":"FILE"}. To copy values as they are, set the option to false.',
  );
}

function describe(name) {
  return name === '' ? 'the root database' : `database ${JSON.stringify(name)}`;
}

/** A database's options as lmdb-js takes them. */
function sourceOptions(given) {
  const file = given?.compression?.dictionary;
  if (file === undefined) return { ...given };
  return { ...given, compression: { ...given.compression, dictionary: readFileSync(file) } };
}

/** lmdb-js has no call for the root's flags. They are at byte 100 of each of the two meta pages. */
function rootHasVersions(file, pageSize) {
  const flags = Buffer.alloc(2);
  const fd = openSync(file);
  try {
    return [0, pageSize].some((page) => {
      readSync(fd, flags, 0, 2, page + 100);
      return (flags.readUInt16LE() & VERSIONS_BIT) !== 0;
    });
  } finally {
    closeSync(fd);
  }
}

/** The named databases, from the root's records of them: a name and a NUL, and 48 bytes. */
function findDatabases(root, options) {
  const found = new Map();
  for (const { key, value } of root.getRange()) {
    if (key.at(-1) !== 0 || value.length !== 48) continue;
    const bits = value.readUInt16LE(4);
    const flags = Object.fromEntries(
      Object.entries(FLAG_BITS).map(([flag, bit]) => [flag, (bits & bit) !== 0]),
    );
    found.set(Buffer.from(key).toString('utf8', 0, key.length - 1), {
      flags,
      versioned: (bits & VERSIONS_BIT) !== 0,
    });
  }
  return [...found].flatMap(([name, { flags, versioned }]) => {
    const { dupSort, dupFixed, reverseKey } = flags;
    const openWith = (wrapping) =>
      root.openDB(name, {
        compression: false,
        useVersions: false,
        ...wrapping,
        ...RAW,
        dupSort,
        dupFixed,
        reverseKey,
        create: false,
      });
    const db = openWith(sourceOptions(options[name]));
    return db ? [{ name, flags, db, versioned, stored: openWith({}).getRange() }] : [];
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
  const ownRoot = root.openDB(null, { ...sourceOptions(options['']), ...RAW });
  const rootEntries = (db) =>
    root
      .getKeys()
      .filter((key) => !records.has(Buffer.from(key).toString('hex')))
      .map((key) => ({ key: Buffer.from(key), value: db.getBinary(Buffer.from(key)) }));
  const file = settings.noSubdir ? sourcePath : join(sourcePath, 'data.mdb');
  const versioned = rootHasVersions(file, root.getStats().pageSize);
  checkOptions(
    [{ name: '', db: ownRoot, versioned, stored: rootEntries(root) }, ...databases],
    options,
  );

  const env = open(targetPath, { maxDbs: 4096 });
  try {
    env.writeSync((txn) => {
      const target = (name, flags) => env.database(name, { key: codec.bytes, ...flags });
      for (const { name, flags, db } of databases) copy(txn, target(name, flags), db.getRange());
      copy(txn, target(null), rootEntries(ownRoot));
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
