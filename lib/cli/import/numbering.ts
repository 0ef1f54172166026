// Numbers as the keys of rows that have no other.
import type { DatabaseFlags } from '../../index.js';
import type { KeyFormat } from '../keys.js';

export const NEEDS_KEY = 'Name the field that is the key, with --key.';

export class Numbering {
  /** Each key is written over the one before, as a new buffer for each would cost as much as its put. */
  private readonly key: Buffer;
  private number = 0;

  /** @param lastKey Of the database. Every number after it is free. */
  constructor(
    format: KeyFormat | undefined,
    private readonly flags: DatabaseFlags,
    lastKey: Buffer | undefined,
  ) {
    this.key = Buffer.alloc(format === 'uint64' ? 8 : 4);
    const isNumeric = format === 'uint32' || format === 'uint64';
    if (!isNumeric || flags.reverseKey || (lastKey && lastKey.length !== this.key.length))
      throw new Error(
        `Rows are numbered only under keys that are known to be uint32 or uint64. ${NEEDS_KEY}`,
      );
    if (lastKey)
      this.number = Number(
        `0x${(flags.integerKey ? Buffer.from(lastKey).reverse() : lastKey).toString('hex')}`,
      );
  }

  next(): Buffer {
    const { key } = this;
    const number = ++this.number;
    if (number > (key.length === 4 ? 2 ** 32 - 1 : Number.MAX_SAFE_INTEGER))
      throw new Error(`No number is left after the last key. ${NEEDS_KEY}`);
    if (key.length === 8) key.writeBigUInt64BE(BigInt(number));
    else key.writeUInt32BE(number);
    return this.flags.integerKey ? key.reverse() : key;
  }
}
