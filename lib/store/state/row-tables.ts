// Tables that the addon fills with the places of rows. They are pooled, because making one costs
// as much as reading a hundred rows. One that is never given back is simply collected.
import { Row } from '../../native/addon.js';

export const ROWS_PER_TABLE = 256;
const MAX_SPARE = 8;

const spare: Int32Array[] = [];

export function takeTable(): Int32Array {
  return spare.pop() ?? new Int32Array(ROWS_PER_TABLE * Row.Size);
}

export function giveBack(table: Int32Array): void {
  if (spare.length < MAX_SPARE) spare.push(table);
}
