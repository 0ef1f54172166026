import { Reg, registers } from '../../native/addon.js';
import { type DbState, describeDatabase, type Slot } from '../state/db-state.js';

const warned = new WeakSet<Slot>();

/** Follows a native query. It warns once for each database, and runs no user code until later. */
export function warnIfStale({ slot }: DbState): void {
  if (registers[Reg.StaleIndex] === 0) return;
  registers[Reg.StaleIndex] = 0;
  if (warned.has(slot)) return;
  warned.add(slot);
  const message =
    `An index of ${describeDatabase(slot.name)} is stale, since a program that does not keep it ` +
    'has written to the file. Queries scan until createIndex() has rebuilt it.';
  void Promise.resolve().then(() =>
    process.emitWarning(message, { type: 'LmviewWarning', code: 'ERR_INDEX_STALE' }),
  );
}
