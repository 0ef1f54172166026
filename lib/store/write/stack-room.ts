import { native, Reg, registers } from '../../native/addon.js';

const PROBE: readonly number[] = new Array<number>(8192).fill(0);

/**
 * Throws unless 64 KiB of stack are free. A runaway recursion must overflow here, and not between
 * taking the write lock and giving it back.
 */
export function checkStackRoom(): void {
  // Probing takes a quarter of a small commit's time, so a loop of them does it once.
  registers[Reg.Flags] = 0;
  native.isAtProbedDepth();
  if (registers[Reg.Done] !== 0) return;
  Reflect.apply(() => undefined, undefined, PROBE);
  registers[Reg.Flags] = 1;
  native.isAtProbedDepth();
}
