// Where each test of one value is true, and where it is false.
import { isJsonValue } from '../../schema/json-type.js';
import { kindOf, scalarOf } from '../../schema/paths.js';
import { wkt } from '../../../vendor/descriptors.js';
import { defaultOf, isNullable, meets } from './defaults.js';
import { hasTypeOf, IS_CONTAINER, lacksProperty } from './json.js';
import { type Expr, Unfit } from './literals.js';
import { type FieldSubject, isDeclared, isMessage, type Subject } from './subjects.js';
import { allOf, ALWAYS, anyOf, NEVER, not, type Truth, type Where } from './truth.js';

const IS_SET = { not: null };

interface Outcomes {
  /** Conditions on the value. */
  readonly isTrue: Where | null;
  readonly isFalse: Where;
  /** Whether a value can meet neither. */
  readonly mayFail?: boolean;
  /** The result for the field's default. Undefined if that is an error. */
  readonly ofDefault?: () => boolean | undefined;
}

/**
 * No test holds for a value that is not there, so an index can serve any test. Its negation holds
 * if CEL, which would read the field's default, finds the test false.
 */
function truthOf(subject: Subject, outcomes: Outcomes): Truth {
  const { lacksOwner, hasKeys, isInNullable, field, isItem, isColumn } = subject;
  const isOptional =
    field && isDeclared(field) && !isItem && !isColumn && !field.message && isNullable(field);
  const absent = [lacksOwner ?? [], isOptional ? subject.wrap({ equals: null }) : []].flat();
  const isFalse = absent.length > 0 && outcomes.ofDefault?.() === false ? absent : [];
  return {
    isTrue: subject.wrap(outcomes.isTrue),
    isFalse: anyOf(subject.wrap(outcomes.isFalse), ...isFalse),
    mayFail: [outcomes.mayFail, lacksOwner, hasKeys, isInNullable, isJsonValue(field)].some(
      Boolean,
    ),
  };
}

const canBeNull = ({ field, isItem, isColumn = false }: FieldSubject): boolean =>
  isColumn || (!isItem && isNullable(field));

function isNull(subject: FieldSubject): Truth {
  const { field, isItem, lacksOwner = NEVER } = subject;
  // A `where` on a message holds only if that is set.
  const truth = isMessage(field)
    ? truthOf(subject, { isTrue: isItem ? NEVER : null, isFalse: ALWAYS })
    : truthOf(subject, { isTrue: { equals: null }, isFalse: IS_SET });
  return { ...truth, isTrue: anyOf(truth.isTrue, lacksOwner) };
}

/** @param operator One of a `where`. */
export function comparison(subject: FieldSubject, operator: string, operand: unknown): Truth {
  if (operator === 'equals' && operand === null) return isNull(subject);
  const isTrue = { [operator]: operand };
  const isEquality = operator === 'equals' || operator === 'in';
  // A missing property is an error. Null equals nothing else, and has no order and no text.
  const needsValue = isEquality ? subject.json !== undefined : canBeNull(subject);
  const needsType = !isEquality && isJsonValue(subject.field);
  const guard = needsType ? hasTypeOf(operand) : needsValue ? IS_SET : ALWAYS;
  return truthOf(subject, {
    isTrue,
    isFalse: allOf(guard, { NOT: isTrue }),
    mayFail: needsValue,
    ofDefault: () => meets(defaultOf(subject.field), operator, operand),
  });
}

/** A value that stands alone as a condition. */
export function flag(expr: Expr, subject: FieldSubject): Truth {
  const { field } = subject;
  if (kindOf(scalarOf(field)) !== 'bool' && !isJsonValue(field))
    throw new Unfit(expr, 'Expected a condition, and this is not true or false.');
  return truthOf(subject, {
    isTrue: { equals: true },
    isFalse: { equals: false },
    mayFail: canBeNull(subject),
    ofDefault: () => (defaultOf(field) as boolean | null) ?? undefined,
  });
}

/** `size(subject) == 0` */
export function emptiness(expr: Expr, subject: FieldSubject): Truth {
  const [isTrue, isFalse] = [{ isEmpty: true }, { isEmpty: false }];
  if (subject.isMany) return truthOf(subject, { isTrue, isFalse, ofDefault: () => true });
  if (isJsonValue(subject.field))
    return truthOf(subject, {
      isTrue: anyOf({ equals: '' }, allOf(IS_CONTAINER, isTrue)),
      isFalse: anyOf(isFalse, { gt: '' }),
    });
  const kind = kindOf(scalarOf(subject.field));
  if (kind !== 'string' && kind !== 'bytes') throw new Unfit(expr, 'This has no size.');
  return truthOf(subject, {
    isTrue: { equals: '' },
    isFalse: { gt: '' },
    mayFail: canBeNull(subject),
    ofDefault: () => meets(defaultOf(subject.field), 'equals', ''),
  });
}

/** `item in subject` */
export function membership(subject: FieldSubject, item: unknown): Truth {
  const isTrue = { has: item };
  const guard = isJsonValue(subject.field) ? allOf(IS_CONTAINER, lacksProperty(item)) : ALWAYS;
  return truthOf(subject, {
    isTrue,
    isFalse: allOf(guard, { NOT: isTrue }),
    ofDefault: () => false,
  });
}

/** One true item makes it true, even if another is an error. */
function anyItem(subject: FieldSubject, body: Truth, ofDefault?: () => boolean): Truth {
  return truthOf(subject, {
    isTrue: { some: body.isTrue },
    isFalse: allOf(isJsonValue(subject.field) ? IS_CONTAINER : ALWAYS, { every: body.isFalse }),
    mayFail: body.mayFail,
    ofDefault,
  });
}

/** `subject.exists(item, body)` */
export const existence = (subject: FieldSubject, body: Truth): Truth =>
  anyItem(subject, body, () => false);

/** `subject.all(item, body)`. Like any test, it does not hold for a list in an unset message. */
export const universality = (subject: FieldSubject, body: Truth): Truth =>
  not(anyItem(subject, not(body)));

function whereSet(expr: Expr, subject: FieldSubject): Where {
  const { field, isColumn } = subject;
  if (subject.isMany) return subject.wrap({ isEmpty: false });
  if (subject.isItem && !isJsonValue(field)) return subject.wrap(ALWAYS);
  if (isNullable(field)) return isNull(subject).isFalse;
  if (field.presence !== wkt.FeatureSet_FieldPresence.IMPLICIT)
    throw new Unfit(
      expr,
      'This field reads as its default when it is not set. Compare it with that.',
    );
  // A group's column is null where the field's message is unset, and null is not zero either.
  return subject.wrap(allOf(isColumn ? IS_SET : ALWAYS, { not: defaultOf(field) }));
}

/** `has(subject)`. It is false, and no error, where a message or an object on the way is unset. */
export function presence(expr: Expr, subject: FieldSubject): Truth {
  const isTrue = whereSet(expr, subject);
  const { hasKeys } = subject.map ?? subject;
  return {
    isTrue,
    isFalse: allOf(hasKeys ?? ALWAYS, { NOT: isTrue }),
    mayFail: hasKeys !== undefined,
  };
}
