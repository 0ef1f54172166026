// The part of CEL that a `where` can express.
import { isJsonType, isJsonValue, JSON_RECORD } from '../../schema/json-type.js';
import { fieldNamed, kindOf, noSuchField, scalarOf } from '../../schema/paths.js';
import type { DescField, DescMessage } from '../../../vendor/descriptors.js';
import { emptiness, isThis, propertyName, whereName } from './json.js';
import { type Expr, literalOf, operandFor, Unfit } from './literals.js';
import { type Macros, translate } from './source.js';

type Where = Record<string, unknown>;

/** A value that a condition can be about. */
interface Subject {
  /** Undefined for the record itself. */
  readonly field?: DescField;
  /** Whether it is all of a list or a map, and not one item. */
  readonly isMany?: boolean;
  /** For a property in JSON: where its path starts, and that path. */
  readonly json?: { readonly start: Subject; readonly path: string };
  /** Makes a condition on it into one on the scope's item. */
  wrap(condition: unknown): Where;
}

interface Scope {
  /** The variable of `exists` or `all`. */
  readonly name?: string;
  readonly item: Subject;
  /** Makes a condition on the item into one on the record. */
  wrap(where: Where): Where;
}

const COMPARISONS: Readonly<Record<string, readonly [string, string] | undefined>> = {
  '_==_': ['equals', 'equals'],
  '_<_': ['lt', 'gt'],
  '_<=_': ['lte', 'gte'],
  '_>_': ['gt', 'lt'],
  '_>=_': ['gte', 'lte'],
};

/** What an operator and a number say of a size. */
const IS_EMPTY: Readonly<Record<string, boolean | undefined>> = {
  equals0: true,
  lte0: true,
  lt1: true,
  gt0: false,
  gte1: false,
};

/** FeatureSet.FieldPresence */
const IMPLICIT = 2;

const TAKEN =
  'It takes comparisons with literals, in, &&, ||, !, has, size, startsWith, endsWith, contains, exists and all.';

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

  ofRecord(expr: Expr): Where {
    return this.condition(expr, { item: { wrap: same }, wrap: same });
  }

  condition(expr: Expr, scope: Scope): Where {
    const { case: kind, value } = (this.macros[String(expr.id)] ?? expr).exprKind;
    const literal = literalOf(expr);
    if (typeof literal === 'boolean') return literal ? { AND: [] } : { OR: [] };
    if (kind !== 'callExpr' || value.function === '_[_]')
      return this.checked(expr, scope, this.flag(expr, scope));
    const { function: name, args, target } = value;
    if (name === '_&&_' || name === '_||_') {
      const operator = name === '_&&_' ? 'AND' : 'OR';
      const parts = args.map((each) => this.condition(each, scope));
      return {
        [operator]: parts.flatMap((part) => (part[operator] as Where[] | undefined) ?? part),
      };
    }
    if (name === '!_') return { NOT: this.condition(args[0], scope) };
    if (target && args.length === 2 && (name === 'exists' || name === 'all'))
      return this.quantify(target, name, args, scope);
    return this.checked(
      expr,
      scope,
      this.test(expr, name, target ? [target, ...args] : args, scope),
    );
  }

  /** The store knows best what each field takes. */
  private checked(expr: Expr, scope: Scope, where: Where): Where {
    try {
      this.hooks.check?.(scope.wrap(where));
      return where;
    } catch (error) {
      throw new Unfit(
        expr,
        (error as Error).message.replace(/^Bad (?:groups\.)?where\S*: (.)/, (_, first: string) =>
          first.toUpperCase(),
        ),
      );
    }
  }

  private flag(expr: Expr, scope: Scope): Where {
    const subject = this.single(expr, scope);
    if (kindOf(scalarOf(subject.field)) === 'bool' || isJsonValue(subject.field))
      return subject.wrap({ equals: true });
    throw new Unfit(expr, 'Expected a condition, and this is not true or false.');
  }

  private test(expr: Expr, name: string, args: readonly Expr[], scope: Scope): Where {
    if (name === 'has' && args.length === 1) return this.presence(args[0], scope);
    const [left, right] = args;
    if (args.length === 2) {
      if (name === '_!=_') return { NOT: this.test(expr, '_==_', args, scope) };
      if (name === '@in') return this.membership(left, right, scope);
      const operators = COMPARISONS[name];
      if (operators)
        return literalOf(left) === undefined
          ? this.compare(left, operators[0], right, scope)
          : this.compare(right, operators[1], left, scope);
      if (['startsWith', 'endsWith', 'contains'].includes(name))
        return this.compare(left, name, right, scope);
    }
    throw this.unknown(expr, name);
  }

  private unknown(expr: Expr, name?: string): Unfit {
    return new Unfit(
      expr,
      `--${this.option} has no ${name?.replaceAll(/^_|_$/g, '').replace('_', ' ') ?? 'such expression'}. ${TAKEN}`,
    );
  }

  private compare(left: Expr, operator: string, right: Expr, scope: Scope): Where {
    const { case: kind, value } = left.exprKind;
    if (kind === 'callExpr' && value.function === 'size')
      return this.size(value.target ?? value.args[0], operator, right, scope);
    const subject = this.single(left, scope);
    const operand = operandFor(subject.field, right);
    if (subject.field.message === JSON_RECORD && (operand !== null || operator !== 'equals'))
      throw new Unfit(left, 'This is a whole record. Name a property of it.');
    const isUnset = operand === null && operator === 'equals' && !isJsonValue(subject.field);
    return subject.wrap(isUnset ? null : { [operator]: operand });
  }

  private size(of: Expr, operator: string, size: Expr, scope: Scope): Where {
    const isEmpty =
      typeof literalOf(size) === 'bigint'
        ? IS_EMPTY[`${operator}${Number(literalOf(size))}`]
        : undefined;
    if (isEmpty === undefined) throw new Unfit(size, 'A size can only be compared with 0.');
    const subject = this.subject(of, scope);
    if (subject.isMany) return subject.wrap({ isEmpty });
    if (isJsonValue(subject.field)) return subject.wrap(emptiness(isEmpty));
    const kind = kindOf(subject.field && scalarOf(subject.field));
    if (kind !== 'string' && kind !== 'bytes') throw new Unfit(of, 'This has no size.');
    const zero = kind === 'bytes' ? new Uint8Array(0) : '';
    return isEmpty ? subject.wrap({ equals: zero }) : subject.wrap({ gt: zero });
  }

  private membership(left: Expr, right: Expr, scope: Scope): Where {
    if (right.exprKind.case === 'listExpr') {
      const subject = this.single(left, scope);
      return subject.wrap({
        in: right.exprKind.value.elements.map((each) => operandFor(subject.field, each)),
      });
    }
    const subject = this.many(right, scope);
    const { field } = subject;
    return subject.wrap({
      has: operandFor(field, left, field.fieldKind === 'map' ? field.mapKey : undefined),
    });
  }

  private presence(expr: Expr, scope: Scope): Where {
    const subject = this.subject(expr, scope);
    const { field } = subject;
    if (!field) throw new Unfit(expr, 'Expected a field.');
    if (subject.isMany) return subject.wrap({ isEmpty: false });
    if (field.message === JSON_RECORD) return { NOT: subject.wrap(null) };
    if (field.fieldKind === 'map')
      return subject.wrap(this.hooks.findColumn ? { not: null } : { AND: [] });
    if (field.message || field.oneof || field.proto.proto3Optional)
      return subject.wrap({ not: null });
    if ((field.presence as number) !== IMPLICIT)
      throw new Unfit(
        expr,
        'This field reads as its default when it is not set. Compare it with that.',
      );
    const zero =
      { string: '', bytes: new Uint8Array(0), bool: false }[kindOf(field.scalar) as string] ?? 0;
    const isNotZero = subject.wrap({ not: zero });
    // A group's column is null where the field's message is unset, and null is not zero either.
    return this.hooks.findColumn ? { AND: [subject.wrap({ not: null }), isNotZero] } : isNotZero;
  }

  private quantify(
    range: Expr,
    name: string,
    [variable, body]: readonly Expr[],
    scope: Scope,
  ): Where {
    const subject = this.many(range, scope);
    if (subject.field.fieldKind === 'map')
      throw new Unfit(range, 'On a map, use "key" in field, or field["key"].');
    const wrap = (where: Where): Where =>
      subject.wrap({ [name === 'all' ? 'every' : 'some']: where });
    const item = { field: subject.field, wrap: (condition: unknown) => condition as Where };
    const inner = {
      name: (variable.exprKind.value as { name: string }).name,
      item,
      wrap: (where: Where) => scope.wrap(wrap(where)),
    };
    return wrap(this.condition(body, inner));
  }

  private single(expr: Expr, scope: Scope): Subject & { field: DescField } {
    const subject = this.subject(expr, scope);
    if (!subject.field) throw new Unfit(expr, 'Expected a field.');
    if (!subject.isMany) return subject as Subject & { field: DescField };
    throw new Unfit(expr, 'This has many values. Use in, exists or all.');
  }

  private many(expr: Expr, scope: Scope): Subject & { field: DescField } {
    const subject = this.subject(expr, scope);
    if (subject.isMany || isJsonValue(subject.field))
      return subject as Subject & { field: DescField };
    throw new Unfit(expr, 'Expected a repeated field or a map.');
  }

  private subject(expr: Expr, scope: Scope): Subject {
    const column = this.hooks.findColumn?.(expr);
    if (column) return { field: column.field, wrap: (condition) => ({ [column.path]: condition }) };
    const { case: kind, value } = expr.exprKind;
    if (kind === 'identExpr') {
      if (value.name === scope.name) return scope.item;
      if (scope.name === undefined && isThis(expr) && isJsonType(this.type)) return scope.item;
      if (scope.name === undefined) return this.member(expr, scope.item, value.name);
      throw new Unfit(expr, `Only ${scope.name} can be used here.`);
    }
    if (kind === 'selectExpr' && value.operand)
      return this.member(expr, this.subject(value.operand, scope), value.field);
    if (kind !== 'callExpr') throw new Unfit(expr, 'Expected a field.');
    if (value.function !== '_[_]') throw this.unknown(expr, value.function);
    const owner = this.subject(value.args[0], scope);
    if (isJsonType(owner.field ? owner.field.message : this.type))
      return this.member(expr, owner, propertyName(value.args[1]));
    const map = this.many(value.args[0], scope);
    if (map.field.fieldKind !== 'map')
      throw new Unfit(expr, 'An item cannot be picked by its place. Use in, exists or all.');
    return entryOf(map, operandFor(map.field, value.args[1], map.field.mapKey));
  }

  private member(expr: Expr, owner: Subject, name: string): Subject {
    if (owner.isMany && owner.field?.fieldKind === 'map') return entryOf(owner, name);
    const type = owner.field ? owner.field.message : this.type;
    if (!type || owner.isMany)
      throw new Unfit(
        expr,
        `${owner.field?.name} has no fields${owner.isMany ? '. Use exists or all' : ''}.`,
      );
    const field = fieldNamed(type, name);
    if (!field) throw new Unfit(expr, noSuchField(type, name));
    if (isJsonType(type) && isJsonValue(field)) return propertyOf(expr, owner, field);
    const isMany = field.fieldKind === 'list' || field.fieldKind === 'map';
    return { field, isMany, wrap: (condition) => owner.wrap({ [field.localName]: condition }) };
  }
}

/** Its path is dotted, since a nested name such as `mode` would be an operator. */
function propertyOf(expr: Expr, owner: Subject, field: DescField): Subject {
  if (owner.json?.path.endsWith('\\'))
    throw new Unfit(expr, 'A path cannot go on after a name that ends with a backslash.');
  const start = owner.json?.start ?? owner;
  const path = owner.json ? `${owner.json.path}.${field.localName}` : field.localName;
  return {
    field,
    json: { start, path },
    wrap(condition) {
      // On a joined record, `not` and `equals` are operators unless the path is dotted.
      if (start.field?.message === JSON_RECORD && /^(not|equals)$/.test(path))
        return { [`${start.field.localName}.${path}`]: condition };
      return start.wrap({ [whereName(expr, path, isJsonValue(start.field))]: condition });
    },
  };
}

function entryOf(map: Subject, key: unknown): Subject {
  return { field: map.field, wrap: (value) => map.wrap({ some: { key, value } }) };
}

const same = (where: unknown): Where => where as Where;

/** @param check Throws if the store refuses a condition. */
export function whereOf(source: string, type: DescMessage, check: (where: Where) => void): Where {
  return translate('where', source, (expr, macros) =>
    new Conditions('where', type, macros, { check }).ofRecord(expr),
  );
}

/** A condition on groups, whose values `findColumn` knows. */
export function havingOf(source: string, type: DescMessage, hooks: Required<Hooks>): Where {
  return translate('having', source, (expr, macros) =>
    new Conditions('having', type, macros, hooks).ofRecord(expr),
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
    const scope = { name: variable.value.name, item: { field, wrap: same }, wrap: same };
    return new Conditions('unnest', type, macros).condition(value.args[1], scope);
  });
}
