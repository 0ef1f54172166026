// CEL's literals, as the operands of a `where`.
import { isJsonValue } from '../../schema/json-type.js';
import { isRealDay, kindOf, scalarOf, TIMESTAMP } from '../../schema/paths.js';
import type { parse } from '../../../vendor/cel.js';
import { type DescField, fromJson, ScalarType, wkt } from '../../../vendor/descriptors.js';

export type Expr = ReturnType<typeof parse>['expr'];

/** What cannot be taken, and where. */
export class Unfit extends Error {
  constructor(
    readonly expr: Expr,
    message: string,
  ) {
    super(message);
  }
}

function timeOf(expr: Expr, text: unknown): { seconds: bigint; nanos: number } {
  try {
    if (!isRealDay(text as string)) throw new RangeError('No such day');
    const { seconds, nanos } = fromJson(wkt.TimestampSchema, text as string);
    return { seconds, nanos };
  } catch {
    throw new Unfit(expr, 'Expected a time such as timestamp("2024-01-31T00:00:00Z").');
  }
}

/** Undefined if it is none. */
export function literalOf(expr: Expr): unknown {
  const { case: kind, value } = expr.exprKind;
  if (kind === 'constExpr')
    return value.constantKind.case === 'nullValue' ? null : value.constantKind.value;
  if (kind !== 'callExpr' || value.args.length !== 1 || value.target) return undefined;
  const inner = literalOf(value.args[0]);
  if (value.function === 'timestamp') return timeOf(expr, inner);
  const operand = value.args[0].exprKind;
  const isUnsigned =
    operand.case === 'constExpr' && operand.value.constantKind.case === 'uint64Value';
  if (value.function === '-_' && isUnsigned)
    throw new Unfit(expr, 'A uint cannot be negative. Leave out the u.');
  return value.function === '-_' && (typeof inner === 'number' || typeof inner === 'bigint')
    ? -inner
    : undefined;
}

/** `geo.Kind.CITY`, or any end of that. */
export function dottedName({ exprKind: { case: kind, value } }: Expr): string | undefined {
  if (kind === 'identExpr') return value.name;
  return kind === 'selectExpr' && value.operand
    ? `${dottedName(value.operand)}.${value.field}`
    : undefined;
}

/** A time stands for its `toJSON()` text, as a `Date` does. */
function jsonOperand(expr: Expr, literal: unknown): unknown {
  if (typeof literal === 'bigint') {
    if (Number.isSafeInteger(Number(literal))) return Number(literal);
    throw new Unfit(
      expr,
      `JSON numbers are compared as doubles, which cannot tell this from its neighbours. If that will do, write ${literal}.0.`,
    );
  }
  if (literal instanceof Uint8Array) throw new Unfit(expr, 'JSON has no bytes.');
  if (typeof literal !== 'object' || literal === null) return literal;
  const { seconds, nanos } = literal as ReturnType<typeof timeOf>;
  return new Date(Number(seconds) * 1000 + nanos / 1e6);
}

function numberFor(type: ScalarType | undefined, literal: number | bigint): number | bigint {
  // The store takes only a bigint beyond 2^53, where each double is a whole number.
  if (kindOf(type) === 'long') return Number.isInteger(literal) ? BigInt(literal) : literal;
  // So that 0.1 finds the float that was imported as 0.1. But 1e-50 is not 0, nor is 1e39 infinite.
  const rounded = Math.fround(Number(literal));
  const isRounded = type === ScalarType.FLOAT && rounded !== 0 && Number.isFinite(rounded);
  return isRounded ? rounded : Number(literal);
}

/** @param scalar The type of a map's keys, in place of the field's own. */
export function operandFor(field: DescField, expr: Expr, scalar?: ScalarType): unknown {
  const literal = literalOf(expr);
  const enumeration = scalar === undefined ? field.enum : undefined;
  if (literal === undefined) {
    const named = enumeration?.values.find(({ name }) =>
      `.${enumeration.typeName}.${name}`.endsWith(`.${dottedName(expr)}`),
    );
    if (named) return named.number;
    throw new Unfit(
      expr,
      'Expected a literal here, such as 5 or "text" in quotes. Of functions, only timestamp() gives one.',
    );
  }
  if (scalar === undefined && isJsonValue(field)) return jsonOperand(expr, literal);
  const type = scalar ?? scalarOf(field);
  if (scalar === undefined && field.message?.typeName === TIMESTAMP && typeof literal === 'string')
    return timeOf(expr, literal);
  if (typeof literal === 'string')
    return enumeration?.values.find(({ name }) => name === literal)?.number ?? literal;
  const isNumber = typeof literal === 'bigint' || typeof literal === 'number';
  return isNumber ? numberFor(type, literal) : literal;
}
