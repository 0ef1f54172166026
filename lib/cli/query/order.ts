import { CliError } from '../command.js';
import { isJsonType } from '../schema/json-type.js';
import { itemsOf } from '../schema/paths.js';
import type { DescMessage } from '../../vendor/descriptors.js';

export interface Ordering {
  readonly name: string;
  readonly direction: 'asc' | 'desc';
}

const ORDERING = /^([^:\s]+)(?:[:\s]+(asc|desc))?$/i;
/** A property's name may have spaces and colons, but what follows a last colon must be a direction. */
const JSON_ORDERING = /^(.+?(?=[:\s]+(?:asc|desc)$)|[^:]+)(?:[:\s]+(asc|desc))?$/i;

export function parseOrder(given: readonly string[] | undefined, row: DescMessage): Ordering[] {
  const pattern = isJsonType(row) ? JSON_ORDERING : ORDERING;
  return itemsOf(given).map((item) => {
    const [, name, direction = 'asc'] = (pattern.exec(item) ?? []) as (string | undefined)[];
    if (name === undefined)
      throw new CliError(`--order-by takes FIELD or FIELD:desc, not ${JSON.stringify(item)}.`);
    return { name, direction: direction.toLowerCase() as Ordering['direction'] };
  });
}
