// The part of CEL that a `where` can express.
import { isJsonType, isJsonValue, JSON_RECORD } from '../../schema/json-type.js';
import type { DescField, DescMessage } from '../../../vendor/descriptors.js';
import { propertyName } from './json.js';
import { type Expr, literalOf, operandFor, Unfit } from './literals.js';
import {
  comparison,
  emptiness,
  existence,
  flag,
  membership,
  presence,
  universality,
} from './predicates.js';
import { type Macros, translate } from './source.js';
import { entryOf, type FieldSubject, isRecord, memberOf, type Subject } from './subjects.js';
import { and, choice, constant, not, or, type Truth, type Where } from './truth.js';

interface Scope {
  /** The variable of `exists` or `all`. */
  readonly name?: string;
  readonly item: Subject;
  /** Makes a condition on the item into one on the record. */
  wrap(where: Where): Where;
}

/** Each operator of a `where`, and that for a literal on the left. */
const COMPARISONS = new Map([
  ['_==_', ['equals', 'equals']],
  ['_<_', ['lt', 'gt']],
  ['_<=_', ['lte', 'gte']],
  ['_>_', ['gt', 'lt']],
  ['_>=_', ['gte', 'lte']],
]);

/** What an operator and a number say of a size. */
const IS_EMPTY: Readonly<Record<string, boolean | undefined>> = {
  equals0: true,
  lte0: true,
  lt1: true,
  gt0: false,
  gte1: false,
};

/** How each function is called, and its number of arguments with the receiver. */
const FUNCTIONS = new Map<string, readonly [string, number]>([
  ['has', ['has(a.b)', 1]],
  ['size', ['size(a) > 0', 1]],
  ['startsWith', ['text.startsWith("a")', 2]],
  ['endsWith', ['text.endsWith("a")', 2]],
  ['contains', ['text.contains("a")', 2]],
  ['exists', ['list.exists(item, item > 0)', 3]],
  ['all', ['list.all(item, item > 0)', 3]],
]);

/** The names of the calls that give true or false. */
export const CONDITION =
  /^(_(==|!=|<=?|>=?|&&|\|\|)_|!_|@in|has|exists|all|startsWith|endsWith|contains)$/;

const misused = (expr: Expr, name: string): Unfit =>
  new Unfit(expr, `Write it as ${FUNCTIONS.get(name)?.[0]}.`);

const TAKEN =
  'It takes comparisons with literals, in, &&, ||, !, ?:, has, size, startsWith, endsWith, contains, exists and all.';

interface Hooks {
  /** Throws if the store refuses a condition. */
  readonly check?: (where: Where) => void;
  /** In place of the record's fields: the path and the type of the value that `expr` names. */
  readonly findColumn?: (expr: Expr) => { path: string; field: DescField };
}

export class Conditions {
  constructor(
    private readonly option: string,
    private readonly type: DescMessage,
    private readonly macros: Macros,
    private readonly hooks: Hooks = {},
  ) {}

  ofRecord(expr: Expr): Truth {
    return this.condition(expr, { item: { wrap: same }, wrap: same });
  }

  condition(expr: Expr, scope: Scope): Truth {
    const literal = literalOf(expr);
    if (typeof literal === 'boolean') return constant(literal);
    const call = this.callOf(expr);
    if (!call || call.name === '_[_]')
      return this.checked(expr, scope, flag(expr, this.single(expr, scope)));
    const { name, args } = call;
    const part = (i: number): Truth => this.condition(args[i], scope);
    if (name === '_&&_') return and(part(0), part(1));
    if (name === '_||_') return or(part(0), part(1));
    if (name === '!_') return not(part(0));
    if (name === '_?_:_') return choice(part(0), part(1), part(2));
    if (name === 'exists' || name === 'all') return this.quantify(name, args, scope);
    return this.checked(expr, scope, this.test(expr, name, args, scope));
  }

  /** A call as it was written, with any receiver as its first argument. */
  private callOf(expr: Expr): { name: string; args: readonly Expr[] } | undefined {
    const { case: kind, value } = (this.macros[String(expr.id)] ?? expr).exprKind;
    if (kind !== 'callExpr') return undefined;
    const { function: name, target } = value;
    const args = target ? [target, ...value.args] : value.args;
    const arity = FUNCTIONS.get(name)?.[1] ?? args.length;
    if (args.length !== arity) throw misused(expr, name);
    return { name, args };
  }

  /** The store knows best what each field takes. */
  private checked(expr: Expr, scope: Scope, truth: Truth): Truth {
    try {
      this.hooks.check?.(scope.wrap(truth.isTrue));
      return truth;
    } catch (error) {
      throw new Unfit(
        expr,
        (error as Error).message.replace(/^Bad (?:groups\.)?where\S*: (.)/, (_, first: string) =>
          first.toUpperCase(),
        ),
      );
    }
  }

  private test(expr: Expr, name: string, args: readonly Expr[], scope: Scope): Truth {
    const [left, right] = args;
    if (name === 'has') return presence(left, this.field(left, scope));
    if (name === '_!=_') return not(this.test(expr, '_==_', args, scope));
    if (name === '@in') return this.membership(left, right, scope);
    const operators = COMPARISONS.get(name);
    if (operators)
      return literalOf(left) === undefined
        ? this.compare(left, operators[0], right, scope)
        : this.compare(right, operators[1], left, scope);
    if (CONDITION.test(name)) return this.compare(left, name, right, scope);
    throw this.unknown(expr, name);
  }

  private unknown(expr: Expr, name: string): Unfit {
    if (FUNCTIONS.has(name)) return misused(expr, name);
    return new Unfit(
      expr,
      `--${this.option} has no ${name.replaceAll(/^_|_$/g, '').replace(/(?<=\W)_/, ' ')}. ${TAKEN}`,
    );
  }

  private compare(left: Expr, operator: string, right: Expr, scope: Scope): Truth {
    const call = this.callOf(left);
    if (call?.name === 'size') return this.size(call.args[0], operator, right, scope);
    if (call && CONDITION.test(call.name)) {
      const expected = literalOf(right);
      if (operator !== 'equals' || typeof expected !== 'boolean')
        throw new Unfit(right, 'A condition can only equal true or false.');
      const truth = this.condition(left, scope);
      return expected ? truth : not(truth);
    }
    const subject = this.single(left, scope);
    const operand = operandFor(subject.field, right);
    if (subject.field.message === JSON_RECORD && (operand !== null || operator !== 'equals'))
      throw new Unfit(left, 'This is a whole record. Name a property of it.');
    if (operand === null && operator !== 'equals')
      throw new Unfit(right, 'Only == and != take null.');
    return comparison(subject, operator, operand);
  }

  private size(of: Expr, operator: string, size: Expr, scope: Scope): Truth {
    const literal = literalOf(size);
    const isNumber = typeof literal === 'bigint' || typeof literal === 'number';
    const isEmpty = isNumber ? IS_EMPTY[`${operator}${literal}`] : undefined;
    if (isEmpty === undefined) throw new Unfit(size, 'A size can only be compared with 0.');
    const truth = emptiness(of, this.field(of, scope));
    return isEmpty ? truth : not(truth);
  }

  private membership(left: Expr, right: Expr, scope: Scope): Truth {
    if (right.exprKind.case === 'listExpr') {
      const subject = this.single(left, scope);
      const items = right.exprKind.value.elements.map((each) => operandFor(subject.field, each));
      return comparison(subject, 'in', items);
    }
    const subject = this.many(right, scope);
    const { field } = subject;
    const keyType = field.fieldKind === 'map' ? field.mapKey : undefined;
    return membership(subject, operandFor(field, left, keyType));
  }

  private quantify(name: string, [range, variable, body]: readonly Expr[], scope: Scope): Truth {
    if (variable.exprKind.case !== 'identExpr') throw misused(variable, name);
    const subject = this.many(range, scope);
    if (subject.field.fieldKind === 'map')
      throw new Unfit(range, 'On a map, use "key" in field, or field["key"].');
    const ofItem = this.condition(body, {
      name: variable.exprKind.value.name,
      item: itemOf(subject.field),
      wrap: (where) => scope.wrap(subject.wrap({ some: where })),
    });
    return (name === 'exists' ? existence : universality)(subject, ofItem);
  }

  private field(expr: Expr, scope: Scope): FieldSubject {
    const subject = this.subject(expr, scope);
    if (subject.field) return subject as FieldSubject;
    throw new Unfit(expr, 'Expected a field.');
  }

  private single(expr: Expr, scope: Scope): FieldSubject {
    const subject = this.field(expr, scope);
    if (!subject.isMany) return subject;
    throw new Unfit(expr, 'This has many values. Use in, exists or all.');
  }

  private many(expr: Expr, scope: Scope): FieldSubject {
    const subject = this.subject(expr, scope);
    if (subject.isMany || isJsonValue(subject.field)) return subject as FieldSubject;
    throw new Unfit(expr, 'Expected a repeated field or a map.');
  }

  private subject(expr: Expr, scope: Scope): Subject {
    const call = this.callOf(expr);
    if (call && CONDITION.test(call.name))
      throw new Unfit(expr, 'Expected a field, and this is a condition.');
    const column = this.hooks.findColumn?.(expr);
    if (column) return columnOf(column.path, column.field);
    const { case: kind, value } = expr.exprKind;
    if (kind === 'identExpr') {
      if (value.name === scope.name) return scope.item;
      if (scope.name !== undefined) throw new Unfit(expr, `Only ${scope.name} can be used here.`);
      if (isRecord(expr, this.type)) return scope.item;
      return memberOf(expr, scope.item, value.name, this.type);
    }
    if (kind === 'selectExpr' && value.operand)
      return memberOf(expr, this.subject(value.operand, scope), value.field, this.type);
    if (!call) throw new Unfit(expr, 'Expected a field.');
    if (call.name !== '_[_]') throw this.unknown(expr, call.name);
    const [container, key] = call.args;
    const owner = this.subject(container, scope);
    if (!owner.field || isJsonType(owner.field.message))
      return memberOf(expr, owner, propertyName(key), this.type);
    const map = this.many(container, scope);
    if (map.field.fieldKind !== 'map')
      throw new Unfit(expr, 'An item cannot be picked by its place. Use in, exists or all.');
    return entryOf(map, operandFor(map.field, key, map.field.mapKey));
  }
}

const same = (where: unknown): Where => where as Where;

const itemOf = (field: DescField): Subject => ({ field, isItem: true, wrap: same });

function columnOf(path: string, field: DescField): Subject {
  return { field, isColumn: true, wrap: (condition) => ({ [path]: condition }) };
}

/** @param check Throws if the store refuses a condition. */
export function whereOf(source: string, type: DescMessage, check: (where: Where) => void): Where {
  return translate(
    'where',
    source,
    (expr, macros) => new Conditions('where', type, macros, { check }).ofRecord(expr).isTrue,
  );
}

/** A condition on groups, whose values `findColumn` knows. */
export function havingOf(source: string, type: DescMessage, hooks: Required<Hooks>): Where {
  return translate(
    'having',
    source,
    (expr, macros) => new Conditions('having', type, macros, hooks).ofRecord(expr).isTrue,
  );
}

/** The condition of `list.filter(item, …)`. */
export function itemFilterOf(source: string, type: DescMessage, field: DescField): Where {
  return translate('unnest', source, (expr, macros) => {
    const { case: kind, value } = (macros[String(expr.id)] ?? expr).exprKind;
    const variable = kind === 'callExpr' ? value.args.at(0)?.exprKind : undefined;
    if (
      kind !== 'callExpr' ||
      value.function !== 'filter' ||
      value.args.length !== 2 ||
      variable?.case !== 'identExpr' ||
      value.target?.exprKind.case === 'callExpr'
    )
      throw new Unfit(expr, 'Expected a list, or list.filter(item, condition).');
    const scope = { name: variable.value.name, item: itemOf(field), wrap: same };
    return new Conditions('unnest', type, macros).condition(value.args[1], scope).isTrue;
  });
}
