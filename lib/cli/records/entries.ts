// Choosing entries by their keys, and showing them one by one.
import type { Bounds, Bytes, Entry } from '../../index.js';
import { CliError, Exit, type Options } from '../command.js';
import { escapeBytes } from '../output.js';

const KEY_BOUNDS = ['gt', 'gte', 'lt', 'lte', 'prefix'] as const;
export const BOUND_OPTIONS = [...KEY_BOUNDS, 'reverse', 'limit'] as const;

export function limitOf({ limit }: Options): number | undefined {
  if (limit === undefined) return undefined;
  if (!/^\d{1,15}$/.test(limit)) throw new CliError('--limit takes a whole number.');
  return Number(limit);
}

export function boundsOf(options: Options, parseKey: (given: string) => Buffer): Bounds<Buffer> {
  const bounds: Bounds<Buffer> = { reverse: options.reverse };
  for (const name of KEY_BOUNDS) {
    if (options[name] !== undefined) bounds[name] = parseKey(options[name]);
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
