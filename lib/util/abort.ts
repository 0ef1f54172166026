import { LmviewError } from '../errors.js';
import { invalidOption } from './options.js';

/** Those who wait on each signal, behind one listener, so that Node warns of no leak. */
const waiting = new WeakMap<AbortSignal, Set<() => void>>();

/** With the name and code of Node's own. */
export function aborted(signal: AbortSignal): LmviewError {
  const error = new LmviewError('ABORT_ERR', 'The operation was aborted.', {
    cause: signal.reason,
  });
  return Object.assign(error, { name: 'AbortError' });
}

export function checkSignal(given: unknown): AbortSignal | undefined {
  if (given === undefined) return undefined;
  const signal = Object(given) as AbortSignal;
  if (typeof signal.aborted === 'boolean' && typeof signal.addEventListener === 'function')
    return signal;
  throw invalidOption('signal', 'an AbortSignal', given);
}

/** Checks a `signal` option, and throws if it has fired already. Gives the way to stop listening. */
export function whenAborted(
  given: unknown,
  fail: (error: LmviewError) => void,
): (() => void) | undefined {
  const signal = checkSignal(given);
  if (!signal) return undefined;
  if (signal.aborted) throw aborted(signal);
  let listeners = waiting.get(signal);
  if (!listeners) {
    const created = (listeners = new Set());
    waiting.set(signal, created);
    signal.addEventListener('abort', () => created.forEach((call) => call()), { once: true });
  }
  const listener = (): void => fail(aborted(signal));
  listeners.add(listener);
  return () => listeners.delete(listener);
}
