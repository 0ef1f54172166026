// `after`: a position in a query's order, as URL-safe text. Users keep these, so every later release
// must take them: a version byte, eight bytes of a SHA-256 of the order and the position, and the
// position as src/exec/sort/sorter.h writes it.
import { LmviewError, show } from '../errors.js';

const VERSION = 1;
const HEADER_SIZE = 9;

/** `order` tells the database and its order from others. The hash catches mistakes, not forgers. */
export function toToken(position: Uint8Array, order: string): string {
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  const check = hash.update(order).update(position).digest();
  const parts = [Buffer.of(VERSION), check.subarray(0, HEADER_SIZE - 1), position];
  return Buffer.concat(parts).toString('base64url');
}

export function fromToken(token: unknown, order: string): Buffer {
  const position = Buffer.from(typeof token === 'string' ? token : '', 'base64url').subarray(
    HEADER_SIZE,
  );
  if (position.length > 0 && toToken(position, order) === token) return position;
  throw new LmviewError(
    'ERR_INVALID_OPTION',
    `after must be what find() has given for this database, search, orderBy and reverse, not ${show(token)}.`,
  );
}
