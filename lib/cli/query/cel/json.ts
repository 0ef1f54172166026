// Conditions on JSON, where the literal's type decides the operand's.
import { type Expr, literalOf, Unfit } from './literals.js';

/** Below the top of a `where`, these names are operators. */
const OPERATORS =
  /^(equals|not|in|notIn|lte?|gte?|contains|startsWith|endsWith|mode|has|hasSome|hasEvery|some|every|none|isEmpty)$/;

/** The record itself, for a property whose name is no identifier: `this["Town Name"]`. */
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
  if (/^(AND|OR|NOT)$/.test(path) || looksEscaped)
    throw new Unfit(
      expr,
      `A condition cannot name the property ${path}, which is an operator's name.`,
    );
  return isInItem && OPERATORS.test(path) ? `\\${path}` : path;
}

/** Of an array or of text. Anything else has no items. */
export function emptiness(isEmpty: boolean): object {
  const hasAny = { OR: [{ isEmpty: false }, { gt: '' }] };
  return isEmpty ? { NOT: hasAny } : hasAny;
}
