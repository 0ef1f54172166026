import { CliError } from '../command.js';
import { itemsOf } from '../schema/paths.js';

export interface Ordering {
  readonly name: string;
  readonly direction: 'asc' | 'desc';
}

export function parseOrder(given: readonly string[] | undefined): Ordering[] {
  return itemsOf(given).map((item) => {
    const [, name, direction = 'asc'] = (/^([^:\s]+)(?:[:\s]+(asc|desc))?$/i.exec(item) ?? []) as (
      string | undefined
    )[];
    if (name === undefined)
      throw new CliError(`--order-by takes FIELD or FIELD:desc, not ${JSON.stringify(item)}.`);
    return { name, direction: direction.toLowerCase() as Ordering['direction'] };
  });
}
