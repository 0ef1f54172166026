// Choosing entries by their keys, and showing them one by one.
import type { Bounds, Bytes, Entry } from '../../index.js';
import { CliError, Exit, type Options } from '../command.js';
import type { KeyKinds } from '../keys.js';
import { escapeBytes } from '../output.js';

const KEY_BOUNDS = ['gt', 'gte', 'lt', 'lte', 'prefix'] as const;
export const BOUND_OPTIONS = [...KEY_BOUNDS, 'reverse', 'limit'] as const;

export const hasKeyBounds = (options: Options): boolean =>
  KEY_BOUNDS.some((name) => options[name] !== undefined);

export function limitOf({ limit }: Options): number | undefined {
  if (limit === undefined) return undefined;
  if (!/^\d{1,15}$/.test(limit)) throw new CliError('--limit takes a whole number.');
  return Number(limit);
}

/** @param kinds Those of the key's fields, which `parseKey` gets. */
export function boundsOf(
  options: Options,
  kinds: KeyKinds,
  parseKey: (given: string, kinds: KeyKinds) => Buffer,
): Bounds<Buffer> {
  const bounds: Bounds<Buffer> = { reverse: options.reverse };
  for (const name of KEY_BOUNDS) {
    // As a prefix of a time, 2024-01-31 is the whole day and not its first instant.
    const isText = name === 'prefix' && kinds.length === 1 && kinds[0] === 'time';
    if (options[name] !== undefined) bounds[name] = parseKey(options[name], isText ? [] : kinds);
  }
  return { ...bounds, limit: limitOf(options) };
}

/** A failure names the entry's key. */
export function* showEach<Item extends Entry<Bytes, unknown>, Shown>(
  entries: Iterable<Item>,
  show: (entry: Item) => Shown,
): Generator<Shown> {
  for (const entry of entries) {
    let shown;
    try {
      shown = show(entry);
    } catch (error) {
      throw new CliError(
        `At key ${escapeBytes(entry.key.copy())}: ${(error as Error).message}`,
        Exit.Failed,
      );
    }
    yield shown;
  }
}
