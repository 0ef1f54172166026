// Conditions on JSON, where the literal's type decides the operand's.
import { jsonProperty } from '../../schema/json-type.js';
import { type Expr, literalOf, Unfit } from './literals.js';
import { ALWAYS, type Where } from './truth.js';

/** Below the top of a `where`, these names are operators. */
const OPERATORS =
  /^(equals|not|in|notIn|lte?|gte?|contains|startsWith|endsWith|mode|has|hasSome|hasEvery|some|every|none|isEmpty)$/;

const LOGIC = /^(AND|OR|NOT)$/;

/** The record itself, for a field whose name is no identifier: `this["Town Name"]`. */
export const isThis = ({ exprKind }: Expr): boolean =>
  exprKind.case === 'identExpr' && exprKind.value.name === 'this';

/** The name in `owner["name"]`. */
export function propertyName(expr: Expr): string {
  const name = literalOf(expr);
  if (typeof name === 'string') return name;
  throw new Unfit(
    expr,
    'Expected a name in quotes. An item cannot be picked by its place: use in, exists or all.',
  );
}

/** The path as a `where` takes it. Refuses one that the store would read as something else. */
export function whereName(expr: Expr, path: string, isInItem: boolean): string {
  const looksEscaped = isInItem && path.startsWith('\\') && OPERATORS.test(path.slice(1));
  if (LOGIC.test(path) || looksEscaped)
    throw new Unfit(
      expr,
      `A condition cannot name the property ${path}, which is an operator's name.`,
    );
  return isInItem && OPERATORS.test(path) ? `\\${path}` : path;
}

const IS_TEXT = { gte: '' };
const IS_NUMBER = { gte: -Infinity };
const IS_BOOL = { gte: false };

/** An order holds only for a value of its operand's type. A time is text. */
export const hasTypeOf = (operand: unknown): Where =>
  typeof operand === 'number' ? IS_NUMBER : typeof operand === 'boolean' ? IS_BOOL : IS_TEXT;

/** An array or an object. A `where` cannot tell an object from an empty array. */
export const IS_CONTAINER: Where = { not: null, NOT: { OR: [IS_TEXT, IS_NUMBER, IS_BOOL] } };

/** Holds for all but an object with this property, if a `where` can name that. */
export function lacksProperty(name: unknown): Where {
  if (typeof name !== 'string' || LOGIC.test(name)) return ALWAYS;
  return { [OPERATORS.test(name) ? `\\${name}` : jsonProperty(name).localName]: { equals: null } };
}
