// Ranges and cursors own no native cursor. They know where they stand, and seek there again
// whenever another has moved the transaction's cursor or a write has reset it.
import { Area, ReadFlag, Reg, registers, scratch } from '../../native/addon.js';
import { copyBytes } from '../../views/memory/spans.js';

let lastWalker = 0;

/** A number for `TxnState#walker`. Doubles count far enough never to repeat. */
export function newWalker(): number {
  return ++lastWalker;
}

/** Puts the key to seek from in the scratch buffer, and gives its flag. */
export function stageFromKey(bytes: Buffer, start: number, end: number): ReadFlag {
  copyBytes(bytes, start, end, scratch, Area.Key);
  registers[Reg.KeySize] = end - start;
  return ReadFlag.FromKey;
}

/** Puts the duplicate to seek from in the scratch buffer, and gives its flag. */
export function stageFromValue(bytes: Buffer, start: number, end: number): ReadFlag {
  copyBytes(bytes, start, end, scratch, Area.Value);
  registers[Reg.ValueSize] = end - start;
  return ReadFlag.FromValue;
}
