// Words the addon's reports on records, which name their keys in hex.
import { readOwned, malformedValue } from '../../codecs/codec.js';
import { codeOf, LmviewError, messageOf, show } from '../../errors.js';
import type { MessageSchema } from '../../schema/schema.js';
import { ownedRegion } from '../../views/memory/scope.js';
import { type DbState, describeDatabase } from '../state/db-state.js';

function decodeKey(db: DbState, hex: string): unknown {
  const bytes = Buffer.from(hex, 'hex');
  try {
    return readOwned(db.key.codec, ownedRegion(bytes), 0, bytes.length);
  } catch {
    return bytes;
  }
}

function uniqueViolation(report: string, db: DbState): Error {
  const [holder, writer, name] = report.split(' ');
  const [key, index] = [decodeKey(db, holder), Buffer.from(name, 'hex').toString()];
  const message =
    `In the unique index ${show(index)} of ${describeDatabase(db.slot.name)}, key ${show(key)} ` +
    `already holds the value of key ${show(decodeKey(db, writer))}.`;
  return Object.assign(new LmviewError('ERR_UNIQUE_VIOLATION', message), { index, key });
}

/** Any other error stays as it is. */
export function namingKey(error: unknown, db: DbState): Error {
  if (codeOf(error) === 'ERR_UNIQUE_VIOLATION') return uniqueViolation(messageOf(error), db);
  const report =
    codeOf(error) === 'ERR_MALFORMED_MESSAGE' && /^(\d+) (\w+) (.*)$/.exec(messageOf(error));
  if (!report) return error as Error;
  const offset = Number(report[1]);
  const key = decodeKey(db, report[2]);
  if (report[3].includes('compressed'))
    return withKey(malformedValue('compressed', report[3]), key) as Error;
  const field = (db.value.codec.holds as Partial<MessageSchema> | undefined)?.typeName ?? 'message';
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
