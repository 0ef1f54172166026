// The options of a query that are amounts.
import { CliError, type Options } from '../command.js';

export function offsetOf({ offset }: Options): number | undefined {
  if (offset === undefined) return undefined;
  if (!/^\d{1,15}$/.test(offset)) throw new CliError('--offset takes a whole number.');
  return Number(offset);
}

export function maxMemoryOf({ 'max-memory': given }: Options): number | undefined {
  if (given === undefined) return undefined;
  const [, number, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([KMG])i?)?B?$/i.exec(given) ?? [];
  const bytes = Math.floor(
    Number(number) * 1024 ** ['', 'K', 'M', 'G'].indexOf(unit.toUpperCase()),
  );
  if (Number.isSafeInteger(bytes) && bytes > 0) return bytes;
  throw new CliError(`--max-memory takes a size such as 500M or 2G, not ${JSON.stringify(given)}.`);
}
