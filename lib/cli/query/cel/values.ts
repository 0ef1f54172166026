// The part of CEL that a `compute` can express.
import { isJsonType, isJsonValue } from '../../schema/json-type.js';
import {
  fieldNamed,
  kindOf,
  leafOf,
  localPath,
  noSuchField,
  type Path,
  scalarOf,
} from '../../schema/paths.js';
import { type DescMessage, ScalarType, wkt } from '../../../vendor/descriptors.js';
import { propertyName } from './json.js';
import { type Expr, literalOf, Unfit } from './literals.js';
import { type Macros, translate } from './source.js';
import { CONDITION, Conditions } from './conditions.js';
import { isRecord } from './subjects.js';
import { mapValueField, type ValueType } from '../../schema/row.js';

export interface Computed {
  /** For `compute`. */
  readonly expression: unknown;
  /** Enough to read a literal that it is compared with. The store has the exact type. */
  readonly type: ValueType;
}

const REAL = { scalar: ScalarType.DOUBLE };
const LONG = { scalar: ScalarType.INT64 };
const INTEGER = { scalar: ScalarType.INT32 };
const STRING = { scalar: ScalarType.STRING };
const BOOL = { scalar: ScalarType.BOOL };

const ARITHMETIC = new Map([
  ['_+_', 'add'],
  ['_-_', 'subtract'],
  ['_*_', 'multiply'],
  ['_%_', 'modulo'],
]);
const UNITS = new Map([
  ['timestamp', 's'],
  ['timestampMillis', 'ms'],
]);

/** How each function is called, and the least and the most arguments that it takes. */
const FUNCTIONS = new Map<string, readonly [string, number, number]>([
  ['size', ['size(a)', 1, 1]],
  ['byteLength', ['byteLength(a)', 1, 1]],
  ['fold', ['fold(text)', 1, 1]],
  ['bucket', ['bucket(a, 10)', 2, 2]],
  ['coalesce', ['coalesce(a, b)', 1, Infinity]],
  ['truncate', ['truncate(time, "day", "Europe/Berlin")', 2, 3]],
  ['part', ['part(time, "hour", "Europe/Berlin")', 2, 3]],
]);

/** The widest of the types if they are numbers, and otherwise the first. */
function commonType(values: readonly Computed[]): ValueType {
  const types = values.filter(({ expression }) => expression !== null).map(({ type }) => type);
  const kinds = types.map((type) => (type.enum ? 'integer' : kindOf(scalarOf(type))));
  const json = types.find(isJsonValue);
  if (json) return json;
  if (kinds.includes('real')) return REAL;
  if (kinds.includes('long')) return LONG;
  return kinds.includes('integer') ? INTEGER : (types[0] ?? REAL);
}

/** Arithmetic reads JSON as doubles. */
function numberType(values: readonly Computed[]): ValueType {
  const type = commonType(values);
  return isJsonValue(type) ? REAL : type;
}

const expressionsOf = (values: readonly Computed[]): unknown[] =>
  values.map(({ expression }) => expression);

function constantOf(expr: Expr, literal: unknown): Computed {
  if (typeof literal === 'bigint')
    return Number.isSafeInteger(Number(literal))
      ? { expression: Number(literal), type: INTEGER }
      : { expression: literal, type: LONG };
  // The store takes a whole number for an integer, but CEL's 2.0 is a double, as a quotient is.
  if (Number.isSafeInteger(literal)) return { expression: { divide: [literal, 1] }, type: REAL };
  if (typeof literal === 'number' || literal === null) return { expression: literal, type: REAL };
  if (typeof literal === 'boolean') return { expression: literal, type: BOOL };
  if (typeof literal === 'string') return { expression: { value: literal }, type: STRING };
  throw new Unfit(expr, 'A constant here is a number, a string, true, false or null.');
}

function stringOf(expr: Expr): string {
  const literal = literalOf(expr);
  if (typeof literal === 'string') return literal;
  throw new Unfit(expr, 'Expected "text" in quotes.');
}

function isKeyOf(type: ScalarType, key: unknown): key is string | boolean | bigint | number {
  if (type === ScalarType.STRING) return typeof key === 'string';
  if (type === ScalarType.BOOL) return typeof key === 'boolean';
  return typeof key === 'bigint' || Number.isSafeInteger(key);
}

class Values {
  constructor(
    private readonly row: DescMessage,
    private readonly macros: Macros,
  ) {}

  value(expr: Expr): Computed {
    const { case: kind, value } = (this.macros[String(expr.id)] ?? expr).exprKind;
    if (kind === 'callExpr' && UNITS.has(value.function))
      throw new Unfit(expr, `${value.function}() goes within truncate() or part().`);
    const literal = literalOf(expr);
    if (literal !== undefined) return constantOf(expr, literal);
    if (kind === 'callExpr' && value.function !== '_[_]')
      return this.call(
        expr,
        value.function,
        value.target ? [value.target, ...value.args] : value.args,
      );
    const path = this.path(expr);
    if (path.length === 0) throw new Unfit(expr, 'Expected a field.');
    return { expression: localPath(path), type: leafOf(path) };
  }

  private call(expr: Expr, name: string, args: readonly Expr[]): Computed {
    if (CONDITION.test(name)) return { expression: this.choice(expr, true, false), type: BOOL };
    if (name === '_?_:_') {
      const branches = this.values(args.slice(1));
      const [then, otherwise] = expressionsOf(branches);
      return {
        expression: this.choice(args[0], then, otherwise),
        type: commonType(branches),
      };
    }
    if (name === '_/_')
      return { expression: { divide: expressionsOf(this.values(args)) }, type: REAL };
    if (name === '-_')
      return this.combine('multiply', [constantOf(expr, -1n), this.value(args[0])]);
    const operator = ARITHMETIC.get(name);
    if (operator) return this.combine(operator, this.values(args));
    const known = FUNCTIONS.get(name);
    if (!known)
      throw new Unfit(
        expr,
        `There is no ${name}. It takes + - * / %, a ? b : c, conditions, and ${[...FUNCTIONS.keys()].join(', ')}.`,
      );
    const [usage, least, most] = known;
    if (args.length < least || args.length > most) throw new Unfit(expr, `Write it as ${usage}.`);
    return this.applied(name, args);
  }

  private applied(name: string, args: readonly Expr[]): Computed {
    if (name === 'coalesce') return this.combine(name, this.values(args));
    if (name === 'truncate' || name === 'part') return this.calendar(name, args);
    const operands = this.values(args);
    const [operand, size] = expressionsOf(operands);
    if (name === 'bucket') {
      const literal = literalOf(args[1]);
      const constant = typeof literal === 'number' ? literal : size;
      return { expression: { bucket: operand, size: constant }, type: numberType(operands) };
    }
    return {
      expression: { [name === 'size' ? 'length' : name]: operand },
      type: name === 'fold' ? STRING : INTEGER,
    };
  }

  private calendar(name: 'truncate' | 'part', [time, period, ...zone]: readonly Expr[]): Computed {
    const call = time.exprKind.case === 'callExpr' ? time.exprKind.value : undefined;
    const unit = call?.args.length === 1 && !call.target ? UNITS.get(call.function) : undefined;
    const { expression, type } = this.value(call && unit ? call.args[0] : time);
    const isNumber = !type.message && type.scalar !== ScalarType.STRING;
    if (isNumber && !unit)
      throw new Unfit(time, 'For a number, write timestamp(seconds) or timestampMillis(ms).');
    return {
      expression: {
        [name]: expression,
        [name === 'part' ? 'of' : 'to']: stringOf(period),
        ...(zone.length > 0 && { timeZone: stringOf(zone[0]) }),
        ...(unit && kindOf(scalarOf(type)) !== 'string' && { unit }),
      },
      type: name === 'part' ? INTEGER : { message: wkt.TimestampSchema },
    };
  }

  private values(args: readonly Expr[]): Computed[] {
    return args.map((each) => this.value(each));
  }

  private combine(operator: string, operands: readonly Computed[]): Computed {
    const type = operator === 'coalesce' ? commonType(operands) : numberType(operands);
    return { expression: { [operator]: expressionsOf(operands) }, type };
  }

  /** Null where the condition is an error. */
  private choice(condition: Expr, then: unknown, otherwise: unknown): unknown {
    const conditions = new Conditions('compute', this.row, this.macros);
    const { isTrue, isFalse, mayFail } = conditions.ofRecord(condition);
    const isChecked = mayFail && otherwise !== null;
    return { if: isTrue, then, else: isChecked ? { if: isFalse, then: otherwise } : otherwise };
  }

  private path(expr: Expr): Path {
    const { case: kind, value } = expr.exprKind;
    if (isRecord(expr, this.row)) return [];
    if (kind === 'identExpr') return this.member(expr, [], value.name);
    if (kind === 'selectExpr' && value.operand && !value.testOnly)
      return this.member(expr, this.path(value.operand), value.field);
    if (kind !== 'callExpr' || value.function !== '_[_]')
      throw new Unfit(expr, 'Expected a field.');
    const map = this.path(value.args[0]);
    if (map.length === 0 || isJsonType(leafOf(map).message))
      return this.member(expr, map, propertyName(value.args[1]));
    const key = literalOf(value.args[1]);
    const field = leafOf(map);
    if (field.fieldKind !== 'map' || key === undefined)
      throw new Unfit(expr, 'Only a map takes [ ], with a literal as its key.');
    if (!isKeyOf(field.mapKey, key))
      throw new Unfit(
        value.args[1],
        `The keys of ${field.name} are of type ${ScalarType[field.mapKey].toLowerCase()}.`,
      );
    return this.member(expr, map, String(key));
  }

  private member(expr: Expr, path: Path, name: string): Path {
    const last = path.length > 0 ? leafOf(path) : undefined;
    if (last?.fieldKind === 'map') return [...path, mapValueField(last, name)];
    if (last?.fieldKind === 'list')
      throw new Unfit(expr, `${last.name} has many values. For a row each, pass --unnest.`);
    const owner = last ? last.message : this.row;
    if (!owner) throw new Unfit(expr, `${last?.name} has no fields.`);
    const field = fieldNamed(owner, name);
    if (!field) throw new Unfit(expr, noSuchField(owner, name));
    return [...path, field];
  }
}

export function computedOf(name: string, source: string, row: DescMessage): Computed {
  return translate(`compute ${name}`, source, (expr, macros) =>
    new Values(row, macros).value(expr),
  );
}
