// A batch as one message of the log. docs/internals/replicas.md describes its bytes.
import { Buffer } from 'node:buffer';
import { createHash, randomFillSync } from 'node:crypto';
import { LmviewError } from '../../errors.js';

const MAGIC = Buffer.from('lmview\x01', 'latin1');
const VERSION_AT = MAGIC.length - 1;
/** A higher byte there is text, which only starts as our messages do. */
const MAX_VERSION = 8;
export const ID_SIZE = 16;
const [SEED_VERSION, SEED_TAG] = [2, Buffer.from('seed')];
export const MAX_KEY = 511;
const ALL_FLAGS = 0x7e;
const DUP_SORT = 0x04;
/** dupFixed, integerDup and reverseDup */
const NEED_DUP_SORT = 0x70;
/** integerKey with reverseKey, and integerDup with reverseDup */
const AT_ODDS = [0x0a, 0x60];
const RESERVED_PREFIX = 'lmview.';

export const enum Kind {
  Put = 1,
  Delete = 2,
  DeleteDuplicate = 3,
  ExpectValue = 4,
  ExpectNone = 5,
}

/** Where a step's fields are. Its key and its value follow. */
export const enum Step {
  Kind = 0,
  Database = 1,
  KeySize = 3,
  ValueSize = 5,
  Size = 9,
}

export const enum Verdict {
  Applied = 0,
  Conflict = 1,
  /** It breaks a database's flags. */
  Unfit = 2,
}

/** What became of a batch. */
export interface Outcome {
  readonly position: number;
  readonly verdict: Verdict;
}

export interface Target {
  readonly name: string;
  /** LMDB's. */
  readonly flags: number;
}

export interface Message {
  readonly bytes: Buffer;
  readonly id: Buffer;
  readonly targets: readonly Target[];
  /** Where its steps start. They reach to its end. */
  readonly stepsAt: number;
  readonly hasExpectations: boolean;
  /** Another program's message, which has no steps and an id that we have derived. */
  readonly isForeign: boolean;
}

/** The root's keys would meet the names of databases, which differ between replicas. */
export function isReplicated(name: string | null): name is string {
  return (
    name !== null &&
    name !== '' &&
    name.isWellFormed() &&
    !/[\0\ufffd]/.test(name) &&
    !name.startsWith(RESERVED_PREFIX) &&
    Buffer.byteLength(name) < MAX_KEY
  );
}

const writer = randomFillSync(Buffer.alloc(ID_SIZE));
let count = 0;

/** The time, a number for this thread, and a count. So ids are nearly in order, and old ones lie together. */
export function newId(): Buffer {
  const id = Buffer.from(writer);
  id.writeUIntBE(Date.now(), 0, 6);
  id.writeUIntBE(count++ % 2 ** 24, 13, 3);
  return id;
}

export const timeOfId = (id: Buffer): number => id.readUIntBE(0, 6);

/** Whether any release of lmview may have written it. */
export const isOurs = (bytes: Buffer): boolean =>
  bytes[VERSION_AT] >= 1 &&
  bytes[VERSION_AT] <= MAX_VERSION &&
  bytes.compare(MAGIC, 0, VERSION_AT, 0, VERSION_AT) === 0;

/** A message as the server holds it. */
export interface Stored {
  readonly data: Buffer;
  /** The server's, in milliseconds. */
  readonly time: number;
}

function foreignId({ data, time }: Stored): Buffer {
  const id = createHash('sha256').update(data).digest().subarray(0, ID_SIZE);
  id.writeUIntBE(time, 0, 6);
  return id;
}

/** In hex, and without checking the rest. */
export const idOf = (stored: Stored): string =>
  isOurs(stored.data)
    ? stored.data.toString('hex', MAGIC.length, MAGIC.length + ID_SIZE)
    : foreignId(stored).toString('hex');

/** The first message of a log that starts from a snapshot. */
export const encodeSeedMarker = (id: Buffer): Buffer =>
  Buffer.concat([MAGIC.subarray(0, VERSION_AT), Buffer.of(SEED_VERSION), id, SEED_TAG]);

export const isSeedMarker = (bytes: Buffer): boolean =>
  bytes[VERSION_AT] === SEED_VERSION &&
  bytes.equals(encodeSeedMarker(bytes.subarray(MAGIC.length, MAGIC.length + ID_SIZE)));

export function encodeHead(id: Buffer, targets: readonly Target[], steps: number): Buffer {
  const counts = Buffer.allocUnsafe(6);
  counts.writeUInt16LE(targets.length, counts.writeUInt32LE(steps));
  const named = targets.map(({ name, flags }) => {
    const bytes = Buffer.from(`\0\0\0${name}`);
    bytes.writeUInt16LE(bytes.length - 3, bytes.writeUInt8(flags));
    return bytes;
  });
  return Buffer.concat([MAGIC, id, counts, ...named]);
}

// For places that are known to be within the bytes. Buffer's own methods check that again.
const uint16At = (bytes: Buffer, at: number): number => bytes[at] | (bytes[at + 1] << 8);
const uint32At = (bytes: Buffer, at: number): number =>
  uint16At(bytes, at) + uint16At(bytes, at + 2) * 0x10000;

/** Checks all of it, since it comes from the network. */
export function parseMessage(stored: Stored, position: number): Message {
  const bytes = stored.data;
  // A marker counts only as the first message, which the caller never parses.
  if (!isOurs(bytes) || isSeedMarker(bytes)) {
    const id = Buffer.from(idOf(stored), 'hex');
    return {
      bytes,
      id,
      targets: [],
      stepsAt: bytes.length,
      hasExpectations: false,
      isForeign: true,
    };
  }
  const fault = (reason: string): LmviewError =>
    new LmviewError(
      'ERR_LOG_FORMAT',
      `The log's message ${position} ${reason}. The replica has stopped before it.`,
    );
  if (bytes[VERSION_AT] !== MAGIC[VERSION_AT])
    throw fault(`has format ${bytes[VERSION_AT]}, which needs a later release of lmview`);
  let at = MAGIC.length;
  const take = (size: number): number => {
    if (size > bytes.length - at) throw fault('is cut short');
    return (at += size) - size;
  };
  const id = bytes.subarray(take(ID_SIZE), at);
  const steps = bytes.readUInt32LE(take(4));
  const targets: Target[] = [];
  for (let left = bytes.readUInt16LE(take(2)); left > 0; left--) {
    const flags = bytes[take(1)];
    const size = bytes.readUInt16LE(take(2));
    const name = bytes.toString('utf8', take(size), at);
    const areFlags =
      (flags & ~ALL_FLAGS) === 0 &&
      ((flags & NEED_DUP_SORT) === 0 || (flags & DUP_SORT) !== 0) &&
      !AT_ODDS.some((pair) => (flags & pair) === pair);
    if (!isReplicated(name) || !areFlags) throw fault('has a bad database');
    targets.push({ name, flags });
  }
  if (targets.length > 1 && new Set(targets.map(({ name }) => name)).size < targets.length)
    throw fault('names a database twice');
  const stepsAt = at;
  let hasExpectations = false;
  for (let left = steps; left > 0; left--) {
    const step = take(Step.Size);
    const kind: Kind = bytes[step];
    const keySize = uint16At(bytes, step + Step.KeySize);
    const valueSize = uint32At(bytes, step + Step.ValueSize);
    const target = targets[uint16At(bytes, step + Step.Database)] as Target | undefined;
    if (!target || keySize === 0 || keySize > MAX_KEY || !takesValue(kind, valueSize, target.flags))
      throw fault('has a bad step');
    take(keySize + valueSize);
    hasExpectations ||= kind >= Kind.ExpectValue;
  }
  if (at < bytes.length) throw fault('has bytes past its end');
  return { bytes, id, targets, stepsAt, hasExpectations, isForeign: false };
}

function takesValue(kind: Kind, size: number, flags: number): boolean {
  if (kind === Kind.Delete || kind === Kind.ExpectNone) return size === 0;
  if (flags & DUP_SORT)
    return kind >= Kind.Put && kind <= Kind.ExpectValue && size > 0 && size <= MAX_KEY;
  return kind === Kind.Put || kind === Kind.ExpectValue;
}

/** Stops when `visit` gives false, and then gives false. */
export function everyStep(
  { bytes, stepsAt }: Message,
  visit: (kind: Kind, target: number, keyAt: number, valueAt: number, end: number) => boolean,
): boolean {
  for (let at = stepsAt; at < bytes.length;) {
    const valueAt = at + Step.Size + uint16At(bytes, at + Step.KeySize);
    const end = valueAt + uint32At(bytes, at + Step.ValueSize);
    if (!visit(bytes[at], uint16At(bytes, at + Step.Database), at + Step.Size, valueAt, end))
      return false;
    at = end;
  }
  return true;
}
