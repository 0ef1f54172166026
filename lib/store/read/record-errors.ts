// Words the addon's reports on records, which name their keys in hex.
import { readOwned, malformedValue } from '../../codecs/codec.js';
import { codeOf, LmviewError, messageOf, show } from '../../errors.js';
import type { MessageSchema } from '../../schema/schema.js';
import { ownedRegion } from '../../views/memory/scope.js';
import { type DbState, describeDatabase } from '../state/db-state.js';

export function decodeKey(db: DbState, hex: string): unknown {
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
  const refusedKey = decodeKey(db, writer);
  const message =
    `In the unique index ${show(index)} of ${describeDatabase(db.slot.name)}, key ${show(key)} ` +
    `already holds the value of key ${show(refusedKey)}.`;
  return Object.assign(new LmviewError('ERR_UNIQUE_VIOLATION', message), {
    index,
    key,
    refusedKey,
  });
}

function unfitEdit(report: string, db: DbState): Error {
  const [, hex, label, reason] = /^(\w*) (\w*) (.*)$/s.exec(report) as string[];
  const [key, path] = [decodeKey(db, hex), Buffer.from(label, 'hex').toString()];
  const message = `Cannot change ${show(path)} under key ${show(key)} of ${describeDatabase(db.slot.name)}: ${reason}.`;
  return Object.assign(new LmviewError('ERR_INVALID_VALUE', message), { key });
}

/** Any other error stays as it is. `known` has the key, where the addon was not told it. */
export function namingKey(error: unknown, db: DbState, known?: { key: unknown }): Error {
  const code = codeOf(error);
  if (code === 'ERR_UNIQUE_VIOLATION') return uniqueViolation(messageOf(error), db);
  if (code === 'ERR_UNFIT_EDIT') return unfitEdit(messageOf(error), db);
  const isOfRecord = code === 'ERR_MALFORMED_MESSAGE' || code === 'ERR_OUT_OF_RANGE';
  const report = isOfRecord && /^(\d+) (\w*) (.*)$/s.exec(messageOf(error));
  if (!report) return error as Error;
  const offset = Number(report[1]);
  const key = known ? known.key : decodeKey(db, report[2]);
  if (code === 'ERR_OUT_OF_RANGE') {
    const message =
      `The computed value ${show(report[3])} is out of range for key ${show(key)} of ${describeDatabase(db.slot.name)}. ` +
      'A number must be within 2^53, and a bigint within 64 bits.';
    return Object.assign(new LmviewError(code, message), { key });
  }
  if (report[3].includes('compressed'))
    return withKey(malformedValue('compressed', report[3]), key) as Error;
  if (report[3] === 'arrays on two paths') {
    const message = `The value under key ${show(key)} of ${describeDatabase(db.slot.name)} has arrays on two paths of one index. An index can go through only one.`;
    return Object.assign(new LmviewError('ERR_INVALID_VALUE', message), { key });
  }
  // The index or the joined database that has met it may have another codec than this handle.
  const isJson = report[3].includes('JSON');
  if (report[3].includes('joins')) {
    const message = `Key ${show(key)} of ${describeDatabase(db.slot.name)}: ${report[3]}. It is damaged, or of another type.`;
    return Object.assign(new LmviewError(isJson ? 'ERR_MALFORMED_VALUE' : code, message), { key });
  }
  if (isJson)
    return withKey(malformedValue('json', `at offset ${offset}, ${report[3]}`), key) as Error;
  const field = (db.value.codec.holds as Partial<MessageSchema> | undefined)?.typeName ?? 'message';
  const message =
    `Malformed ${field} under key ${show(key)} of ${describeDatabase(db.slot.name)}, at offset ` +
    `${offset}: ${report[3]}. The value is damaged, or of another type.`;
  return Object.assign(new LmviewError('ERR_MALFORMED_MESSAGE', message), { field, offset, key });
}

/**
 * Tells the caller, who has not seen it, the key of a value that could not be decoded. With `join`, the key
 * is that of the entry which joins the value under that name.
 */
export function withKey(error: unknown, key: unknown, join?: string): unknown {
  if (!(error instanceof LmviewError) || !error.code.startsWith('ERR_MALFORMED')) return error;
  const place =
    join === undefined ? `Its key is ${show(key)}` : `Key ${show(key)} joins it as ${show(join)}`;
  return Object.assign(error, { key, message: `${error.message} ${place}.` });
}
