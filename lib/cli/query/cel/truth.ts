// CEL's logic. A condition is true, false or an error, and a `where` is only true or false, so each
// condition becomes two of those.

export type Where = Record<string, unknown>;

export interface Truth {
  readonly isTrue: Where;
  readonly isFalse: Where;
  /** Whether a record can meet neither. */
  readonly mayFail: boolean;
}

export const ALWAYS: Where = { AND: [] };
export const NEVER: Where = { OR: [] };

function joined(operator: 'AND' | 'OR', parts: readonly Where[]): Where {
  const flat = parts.flatMap((part) => (part[operator] as Where[] | undefined) ?? [part]);
  return flat.length === 1 ? flat[0] : { [operator]: flat };
}

export const anyOf = (...parts: Where[]): Where => joined('OR', parts);

export const allOf = (...parts: Where[]): Where => joined('AND', parts);

export const not = ({ isTrue, isFalse, mayFail }: Truth): Truth => ({
  isTrue: isFalse,
  isFalse: isTrue,
  mayFail,
});

export function constant(value: boolean): Truth {
  const always = { isTrue: ALWAYS, isFalse: NEVER, mayFail: false };
  return value ? always : not(always);
}

/** A false side makes it false, even if the other is an error. */
export const and = (left: Truth, right: Truth): Truth => ({
  isTrue: allOf(left.isTrue, right.isTrue),
  isFalse: anyOf(left.isFalse, right.isFalse),
  mayFail: left.mayFail || right.mayFail,
});

export const or = (left: Truth, right: Truth): Truth => not(and(not(left), not(right)));

/** `condition ? then : otherwise` */
export function choice(condition: Truth, then: Truth, otherwise: Truth): Truth {
  const side = (name: 'isTrue' | 'isFalse'): Where =>
    anyOf(allOf(condition.isTrue, then[name]), allOf(condition.isFalse, otherwise[name]));
  return {
    isTrue: side('isTrue'),
    isFalse: side('isFalse'),
    mayFail: condition.mayFail || then.mayFail || otherwise.mayFail,
  };
}
