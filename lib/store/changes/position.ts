// A place in a change log, as the addon has it and as text. As bytes, it is a sequence number and a
// commit's tag, each of 64 bits.
import { invalidOption } from '../../util/options.js';

export const POSITION_SIZE = 16;
const VERSION = '1';

/** All of a position's text but its sequence number. */
export const textOfTag = (bytes: Buffer, at: number): string =>
  `${VERSION}-${bytes.toString('hex', at + 8, at + POSITION_SIZE)}-`;

export const sequenceAt = (bytes: Buffer, at: number): number =>
  bytes.readUInt32LE(at) + 2 ** 32 * bytes.readUInt32LE(at + 4);

export const toText = (position: Buffer): string =>
  textOfTag(position, 0) + sequenceAt(position, 0);

export function fromText(text: unknown): Buffer {
  const parts = typeof text === 'string' && /^1-([\da-f]{16})-(0|[1-9]\d{0,15})$/.exec(text);
  if (!parts) throw invalidOption('after', 'the position of a change', text);
  const position = Buffer.alloc(POSITION_SIZE);
  position.write(parts[1], position.writeBigUInt64LE(BigInt(parts[2])), 'hex');
  return position;
}
