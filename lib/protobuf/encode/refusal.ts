// Why a value cannot be stored, with the path to it.
import { isBytes } from '../../views/bytes.js';
import { LmviewError, show } from '../../errors.js';
import type { Fields } from '../../schema/schema.js';
import { isText } from '../../views/text.js';

/** Each level adds its step as this passes through, so that sound values pay nothing for paths. */
export class Refusal extends Error {
  private path = '';

  toError(typeName: string): LmviewError {
    return new LmviewError('ERR_INVALID_VALUE', `${typeName}${this.path} ${this.message}.`);
  }

  static within(step: string, error: unknown): unknown {
    if (error instanceof Refusal) error.path = step + error.path;
    return error;
  }
}

export function refuse(expected: string, value: unknown): Refusal {
  return new Refusal(`must be ${expected}, not ${show(value)}`);
}

export function isPlainObject(value: unknown): value is Fields {
  return (
    Object.prototype.toString.call(value) === '[object Object]' &&
    !(Symbol.iterator in (value as object)) &&
    !isBytes(value) &&
    !isText(value)
  );
}

/** What `{ ...view }` gives, which has none of the view's fields. */
export function isSpreadView(object: Fields): boolean {
  return object.$borrowed === true;
}
