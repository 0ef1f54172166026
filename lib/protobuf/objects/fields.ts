// Messages as plain objects: what the checks, the copies and the adapters share.
import { cached } from '../../cached.js';
import { LmviewError, show } from '../../errors.js';
import type { Fields, FieldSchema, MessageSchema } from '../../schema/schema.js';
import { isBytes } from '../../views/bytes.js';

export function refuse(
  owner: MessageSchema,
  field: FieldSchema | undefined,
  expected: string,
  value: unknown,
): LmviewError {
  const name = field ? `${owner.typeName}.${field.name}` : owner.typeName;
  return new LmviewError('ERR_INVALID_VALUE', `${name} must be ${expected}, not ${show(value)}.`);
}

export function isPlainObject(value: unknown): value is Fields {
  return (
    Object.prototype.toString.call(value) === '[object Object]' &&
    !(Symbol.iterator in (value as object)) &&
    !isBytes(value)
  );
}

interface Members {
  readonly fields: ReadonlyMap<string, FieldSchema>;
  readonly oneofs: ReadonlySet<string | undefined>;
  readonly required: readonly FieldSchema[];
}

export const membersOf = cached((schema: MessageSchema): Members => ({
  fields: new Map(schema.fields.map((field) => [field.name, field])),
  oneofs: new Set(schema.fields.map((field) => field.oneof)),
  required: schema.fields.filter((field) => field.required),
}));
