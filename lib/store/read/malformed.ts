import { readOwned } from '../../codecs/codec.js';
import { codeOf, LmviewError, messageOf, show } from '../../errors.js';
import type { MessageSchema } from '../../schema/schema.js';
import { ownedRegion } from '../../views/memory/scope.js';
import { type DbState, describeDatabase } from '../state/db-state.js';

function decodeKey(db: DbState, bytes: Buffer): unknown {
  try {
    return readOwned(db.key.codec, ownedRegion(bytes), 0, bytes.length);
  } catch {
    return bytes;
  }
}

/** Words the addon's report of a malformed record. Any other error stays as it is. */
export function namingKey(error: unknown, db: DbState): Error {
  const report =
    codeOf(error) === 'ERR_MALFORMED_MESSAGE' && /^(\d+) (\w+) (.*)$/.exec(messageOf(error));
  if (!report) return error as Error;
  const offset = Number(report[1]);
  const key = decodeKey(db, Buffer.from(report[2], 'hex'));
  const field = (db.value.codec.holds as MessageSchema).typeName;
  const message =
    `Malformed ${field} under key ${show(key)} of ${describeDatabase(db.slot.name)}, at offset ` +
    `${offset}: ${report[3]}. The value is damaged, or of another type.`;
  return Object.assign(new LmviewError('ERR_MALFORMED_MESSAGE', message), { field, offset, key });
}

/** Tells the caller, who has not seen it, the key of a value that could not be decoded. */
export function withKey(error: unknown, key: unknown): unknown {
  if (!(error instanceof LmviewError) || !error.code.startsWith('ERR_MALFORMED')) return error;
  return Object.assign(error, { key, message: `${error.message} Its key is ${show(key)}.` });
}
