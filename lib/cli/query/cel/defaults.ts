// What a field reads as where it is not set, and how that compares with a literal.
import { kindOf } from '../../schema/paths.js';
import type { DescField } from '../../../vendor/descriptors.js';

export type Value = string | Uint8Array | boolean | number | bigint | null;

/** Whether it is null where it is not set, as its getter gives `undefined`. */
export const isNullable = (field: DescField): boolean =>
  field.message !== undefined || field.oneof !== undefined || field.proto.proto3Optional;

/** As CEL has it, whether the field is `optional` or not. */
export function defaultOf(field: DescField): Value {
  if (field.message) return null;
  if (field.fieldKind === 'enum') return field.getDefaultValue() ?? field.enum.values[0].number;
  const declared = field.fieldKind === 'scalar' ? field.getDefaultValue() : undefined;
  const kind = kindOf(field.scalar);
  if (kind === 'long') return BigInt((declared as bigint | string | undefined) ?? 0);
  return declared ?? { string: '', bytes: new Uint8Array(0), bool: false }[kind as string] ?? 0;
}

const isRun = (value: unknown): value is string | Uint8Array =>
  typeof value === 'string' || value instanceof Uint8Array;

/** Negative, zero or positive. NaN if they have no order. */
function order(value: NonNullable<Value>, operand: unknown): number {
  if (isRun(value)) return isRun(operand) ? Buffer.from(value).compare(Buffer.from(operand)) : NaN;
  const [left, right] = [value, operand] as number[];
  return left < right ? -1 : left > right ? 1 : left <= right ? 0 : NaN;
}

/** Applies an operator of a `where`. Undefined where CEL has an error. */
export function meets(value: Value, operator: string, operand: unknown): boolean | undefined {
  if (operator === 'in') return (operand as unknown[]).some((item) => meets(value, 'equals', item));
  if (value === null || operand === null)
    return operator === 'equals' ? value === operand : undefined;
  const sign = order(value, operand);
  const ordered = {
    equals: sign === 0,
    lt: sign < 0,
    lte: sign <= 0,
    gt: sign > 0,
    gte: sign >= 0,
  };
  if (operator in ordered) return ordered[operator as keyof typeof ordered];
  if (!isRun(value) || !isRun(operand)) return undefined;
  const [whole, part] = [value, operand].map((run) => Buffer.from(run).toString('latin1'));
  if (operator === 'contains') return whole.includes(part);
  return operator === 'startsWith' ? whole.startsWith(part) : whole.endsWith(part);
}
