// Names the key of a record that a query cannot read, as a person would type it.
import { codeOf, show } from '../../errors.js';
import type { Bytes } from '../../index.js';

type Key = Buffer | Bytes;

/**
 * The store knows a record's key only as bytes.
 *
 * @param toJson Gives a key as `query --format json` shows it.
 */
export function withKeyAsTyped(
  error: Error & { key?: Key },
  toJson: (key: { copy(): Buffer }) => unknown,
): Error {
  const { key } = error;
  if (key === undefined) return error;
  try {
    const view = Buffer.isBuffer(key) ? { copy: () => Buffer.from(key) } : key;
    const typed = JSON.stringify(toJson(view));
    error.message = error.message.replace(show(key), () => typed);
  } catch {
    // It is no key of that format, so its bytes say most.
  }
  return error;
}

/**
 * A range decodes JSON before it gives the entry, and so fails without telling its key.
 *
 * @param keys Runs the same query for its keys.
 */
export function* namingUndecodable<Entry>(
  entries: Iterable<Entry>,
  keys: () => Iterable<Bytes>,
): Generator<Entry> {
  let given = 0;
  try {
    for (const entry of entries) {
      yield entry;
      given++;
    }
  } catch (error) {
    const fault = error as Error & { key?: Key };
    if (codeOf(fault) !== 'ERR_MALFORMED_VALUE' || fault.key !== undefined) throw fault;
    for (const key of keys()) {
      if (given-- > 0) continue;
      fault.key = key.copy();
      fault.message += ` Its key is ${show(fault.key)}.`;
      break;
    }
    throw fault;
  }
}
