// Reads a data file's header before LMDB does, to say what is wrong with it and touch nothing.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { codeOf, LmviewError, show } from '../../errors.js';

const MAGIC = 0xbeefc0de;
const META_SIZE = 152;
/** Offsets within a page have 16 bits, and one of them must reach its end. */
const MAX_PAGE_SIZE = 32768;

/** Where the magic number lies, which tells the size of the page header before it. */
const enum MagicAt {
  Format1 = 16,
  Format1On32Bit = 12,
  Later = 24,
}

const enum Meta {
  Version = 20,
  PageSize = 40,
  LastPage = 136,
}

const DUMP = 'Dump it with the mdb_dump of the program that wrote it, then run "lmview load".';

function versionError(path: string, version: number): LmviewError {
  const advice =
    version === 2
      ? 'lmdb-js writes that format. Copy the data across with examples/from-lmdb-js.mjs.'
      : `${version === 3 ? 'LMDB 1.0 writes that format. ' : ''}${DUMP}`;
  return new LmviewError(
    'MDB_VERSION_MISMATCH',
    `${show(path)} has data format ${version}, and lmview reads format 1 of LMDB 0.9. ${advice}`,
  );
}

function invalid(path: string, reason: string): LmviewError {
  return new LmviewError('MDB_INVALID', `${show(path)} ${reason}`);
}

function readMeta(fd: number, offset: number): Buffer {
  const meta = Buffer.alloc(META_SIZE);
  readSync(fd, meta, 0, META_SIZE, offset);
  return meta;
}

function checkFormat(path: string, meta: Buffer): void {
  const hasMagic = (at: MagicAt): boolean => meta.readUInt32LE(at) === MAGIC;
  if (hasMagic(MagicAt.Later)) throw versionError(path, meta.readUInt16LE(MagicAt.Later + 4));
  if (hasMagic(MagicAt.Format1On32Bit) || hasMagic(MagicAt.Format1)) {
    if (!hasMagic(MagicAt.Format1)) throw invalid(path, `was written by a 32-bit program. ${DUMP}`);
    const version = meta.readUInt32LE(Meta.Version);
    if (version !== 1) throw versionError(path, version);
    return;
  }
  if (meta.includes(Buffer.from('beefc0de', 'hex'))) {
    throw invalid(path, `was written on a big-endian machine. ${DUMP}`);
  }
  throw invalid(path, 'is not an LMDB data file. Check the path.');
}

/** Tells whether both meta pages are there. */
function checkHeader(path: string, fd: number): boolean {
  const first = readMeta(fd, 0);
  checkFormat(path, first);
  const { size } = fstatSync(fd);
  if (size < META_SIZE) return false;
  const pageSize = first.readUInt32LE(Meta.PageSize);
  const damaged = (): LmviewError => invalid(path, 'has a damaged header. Restore a backup.');
  if (pageSize < 512 || pageSize > 65536 || (pageSize & (pageSize - 1)) !== 0) throw damaged();
  if (pageSize > MAX_PAGE_SIZE) {
    throw invalid(
      path,
      `has pages of 64 KiB, and LMDB 0.9 has at most 32 KiB unless it is built for more. ${DUMP}`,
    );
  }
  if (size < 2 * pageSize) return false;
  for (const meta of [first, readMeta(fd, pageSize)]) {
    const sound =
      meta.readUInt32LE(MagicAt.Format1) === MAGIC &&
      meta.readUInt32LE(Meta.PageSize) === pageSize &&
      meta.readBigUInt64LE(Meta.LastPage) * BigInt(pageSize) < 2n ** 47n;
    if (!sound) throw damaged();
  }
  return true;
}

/** A missing or empty file passes unless `mustExist`: LMDB then creates the database. */
export function checkDataFile(path: string, mustExist: boolean): void {
  let fd: number;
  try {
    fd = openSync(path, 'r');
  } catch (cause) {
    if (codeOf(cause) !== 'ENOENT') throw cause;
    if (!mustExist) return;
    throw new LmviewError('ENOENT', `There is no database at ${show(path)}. Check the path.`, {
      cause,
    });
  }
  try {
    if (fstatSync(fd).size === 0) {
      if (mustExist)
        throw invalid(path, 'is empty. Restore it, or open it without readOnly to start anew.');
      return;
    }
    if (checkHeader(path, fd)) return;
    // Another process may be halfway through writing the header of a new file.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    if (checkHeader(path, fd)) return;
    throw new LmviewError(
      'ERR_FILE_TRUNCATED',
      `${show(path)} is cut short within its header. Copy it again, or restore a backup.`,
    );
  } finally {
    closeSync(fd);
  }
}
