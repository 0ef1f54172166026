// Checks an expression of `compute`, works out its type, and writes it as a column.
import { show } from '../../errors.js';
import { encodeCanonical } from '../../views/encoding/utf8.js';
import { type ErrorPath, isPlain } from '../error-path.js';
import {
  Domain,
  Func,
  NumberType,
  Op,
  pastLimit,
  type Program,
  TimePart,
  TimeUnit,
} from '../program.js';
import {
  type Column,
  type Field,
  isBigint,
  isNumber,
  JSON_VALUE,
  Kind,
  REAL,
  type Shape,
  TEXT,
  valueType,
  type ValueType,
} from '../shape.js';
import { putCondition } from '../where.js';
import {
  columnOf,
  concat,
  ofType,
  fieldsAlong,
  lastOf,
  listWordsOf,
  signatureOf,
} from './columns.js';
import { timeZoneOf, UTC } from './time-zones.js';

const MAX_OPERATIONS = 1000;
const NO_DETAIL = Buffer.alloc(0);
const BOOL = valueType(Kind.Bool, { most: 1 });
const DATE = valueType(Kind.Date, { least: -8.64e15, most: 8.64e15 });
const NUMBER_TYPES: Readonly<Record<NumberType, ValueType>> = [
  valueType(Kind.Integer, { least: -(2 ** 53), most: 2 ** 53 }),
  valueType(Kind.Integer, { least: -(2n ** 63n), most: 2n ** 63n - 1n }),
  valueType(Kind.Integer, { least: 0n, most: 2n ** 64n - 1n }),
  REAL,
];
const SAFE_INTEGER = NUMBER_TYPES[NumberType.SafeInteger];

const ARITHMETIC = {
  add: Func.Add,
  subtract: Func.Subtract,
  multiply: Func.Multiply,
  modulo: Func.Modulo,
  divide: Func.Divide,
};
const UNITS = {
  minute: TimeUnit.Minute,
  hour: TimeUnit.Hour,
  day: TimeUnit.Day,
  week: TimeUnit.Week,
  month: TimeUnit.Month,
  quarter: TimeUnit.Quarter,
  year: TimeUnit.Year,
};
const PARTS = {
  minute: TimePart.Minute,
  hour: TimePart.Hour,
  day: TimePart.Day,
  weekday: TimePart.Weekday,
  month: TimePart.Month,
  year: TimePart.Year,
};

/** Each operator, with the options that may stand beside it. */
const OPERATORS: Readonly<Record<string, readonly string[]>> = {
  ...Object.fromEntries(
    [...Object.keys(ARITHMETIC), 'value', 'length', 'byteLength', 'fold', 'coalesce'].map(
      (name) => [name, []],
    ),
  ),
  bucket: ['size'],
  truncate: ['to', 'timeZone', 'unit'],
  part: ['of', 'timeZone', 'unit'],
  if: ['then', 'else'],
};

const isUint64 = ({ most }: ValueType): boolean => most >= 2n ** 63n;

function domainOf({ kind, least }: ValueType): Domain {
  if (kind === Kind.Real) return Domain.Double;
  if (kind === Kind.Text) return Domain.Canonical;
  if (kind === Kind.Bytes || kind === Kind.Timestamp || kind === Kind.Json) return Domain.Bytes;
  return least < 0 ? Domain.Signed : Domain.Unsigned;
}

/** `keepsSign` says that the result is negative only if an operand is. */
function numberTypeOf(operands: readonly Column[], keepsSign: boolean): NumberType {
  const types = operands.map(({ type }) => type);
  if (types.some(({ kind }) => kind === Kind.Real)) return NumberType.Double;
  if (keepsSign && types.some(isUint64) && types.every(({ least }) => least >= 0))
    return NumberType.Uint64;
  return types.some(isBigint) ? NumberType.Int64 : NumberType.SafeInteger;
}

/** Of a list or a map. A joined record or an item counts its own. */
function lengthOf(fields: readonly Field[]): Column {
  const list = listWordsOf(fields);
  const outside = list[0] === (Op.Joined as number) ? 2 : list[0] === (Op.Item as number) ? 1 : 0;
  const words = concat(list.subarray(0, outside), [Op.Length], list.subarray(outside));
  return { type: SAFE_INTEGER, words, signature: `length(${signatureOf(fields)})` };
}

/** What the expressions of one query have in common. */
export interface ExpressionScope {
  readonly out: Program;
  readonly shape: Shape;
  operations: number;
  /** The fields along a path, where an unnested list of messages is still a list. */
  listAlong(path: string, errorPath: ErrorPath): Field[];
}

export class ExpressionWriter {
  constructor(
    private readonly scope: ExpressionScope,
    private readonly name: string,
    private readonly errorPath: ErrorPath,
  ) {}

  column(given: unknown): Column {
    const { scope, errorPath } = this;
    if (++scope.operations > MAX_OPERATIONS) throw pastLimit('1,000 operations in compute');
    if (typeof given === 'string')
      return columnOf(fieldsAlong(scope.shape, given, errorPath), errorPath);
    if (!isPlain(given))
      return this.constant(given, 'a path, a number, a bigint, a boolean or an expression');
    const operator = Object.keys(given).find((name) => Object.hasOwn(OPERATORS, name));
    if (operator === undefined)
      throw errorPath.refuse(`it has no operator. There are ${Object.keys(OPERATORS).join(', ')}`);
    const options = errorPath.readObject(given, [operator, ...OPERATORS[operator]]);
    const { [operator]: operand } = options;
    switch (operator) {
      case 'value':
        return this.constant(operand, 'a string, a number, a bigint or a boolean');
      case 'bucket':
        return this.bucket(this.number('bucket', operand), options.size);
      case 'truncate':
      case 'part':
        return this.ofTime(operator, options);
      case 'if':
        return this.choice(options);
      default:
        return errorPath.within(operator, () => this.ofOperands(operator, operand));
    }
  }

  private ofOperands(operator: string, given: unknown): Column {
    if (operator === 'length' || operator === 'byteLength' || operator === 'fold')
      return this.ofText(operator, given);
    const isPair = operator !== 'coalesce';
    if (!Array.isArray(given) || (isPair ? given.length !== 2 : given.length === 0))
      throw this.errorPath.expected(
        `an array of ${isPair ? 'two' : 'one or more'} operands`,
        given,
      );
    if (!isPair) {
      const branches = this.alike(Array.from(given, (each, i) => this.branch(i, each)));
      return this.call(Func.Coalesce, branches[0].type, branches);
    }
    const operands = [0, 1].map((i) => this.number(i, given[i]));
    return this.arithmetic(ARITHMETIC[operator as keyof typeof ARITHMETIC], operands);
  }

  private call(
    func: Func,
    type: ValueType,
    operands: readonly Column[],
    option = 0,
    detail: Uint8Array = NO_DETAIL,
    detailName = '',
  ): Column {
    const { out } = this.scope;
    const words = out.apart(() => {
      out.putAll([Op.Call, func, option]);
      out.putRun(detail);
      out.put(operands.length);
      for (const operand of operands) out.putAll(operand.words);
    });
    return {
      type,
      words,
      signature: `${func}.${option}${detailName}(${operands.map((each) => each.signature).join()})`,
    };
  }

  /** Without a value, it is unset. */
  private constantOf(type: ValueType, value?: number | bigint | string): Column {
    const { out } = this.scope;
    const words = out.apart(() => {
      out.putAll([Op.Constant, domainOf(type), value === undefined ? 0 : 1]);
      if (type.kind === Kind.Real) out.putReal((value as number | undefined) ?? 0);
      else out.putInteger(typeof value === 'string' ? 0 : (value ?? 0));
      out.putRun(typeof value === 'string' ? encodeCanonical(value) : NO_DETAIL);
    });
    return {
      type,
      words,
      signature: `${typeof value} ${typeof value === 'string' ? JSON.stringify(value) : value}`,
    };
  }

  private constant(given: unknown, expected: string): Column {
    if (typeof given === 'boolean') return this.constantOf(BOOL, Number(given));
    if (typeof given === 'string')
      return (this.scope.out.checkRoom(given.length / 4), this.constantOf(TEXT, given));
    if (typeof given === 'number' && !Number.isSafeInteger(given))
      return this.constantOf(REAL, given);
    if (typeof given !== 'number' && typeof given !== 'bigint')
      throw this.errorPath.expected(expected, given);
    if (given < -(2n ** 63n) || given >= 2n ** 64n)
      throw this.errorPath.expected('a bigint of 64 bits', given);
    const wide = given >= 2n ** 63n ? NumberType.Uint64 : NumberType.Int64;
    const type = NUMBER_TYPES[typeof given === 'number' ? NumberType.SafeInteger : wide];
    // Its sign can decide the type of a result.
    return this.constantOf(given < 0 ? type : { ...type, least: 0 }, given);
  }

  private number(step: string | number, given: unknown): Column {
    return this.errorPath.within(step, () => {
      const column =
        given === null ? this.constantOf(SAFE_INTEGER) : ofType(REAL, this.column(given));
      if (!isNumber(column.type)) throw this.errorPath.refuse('it is no number');
      return column;
    });
  }

  private converted(column: Column, to: NumberType): Column {
    const type = NUMBER_TYPES[to];
    if (domainOf(column.type) === domainOf(type)) return { ...column, type };
    return this.call(Func.Convert, type, [column], to, Buffer.from(this.name));
  }

  private arithmetic(func: Func, operands: readonly Column[]): Column {
    const followsFirst = func === Func.Modulo || func === Func.Bucket;
    let type =
      func === Func.Divide ? NumberType.Double : numberTypeOf(operands, func !== Func.Subtract);
    if (type === NumberType.Int64 && followsFirst && isUint64(operands[0].type))
      type = NumberType.Uint64;
    if (type === NumberType.Double)
      operands = operands.map((each) => this.converted(each, NumberType.Double));
    return this.call(func, NUMBER_TYPES[type], operands, type, Buffer.from(this.name));
  }

  private bucket(operand: Column, size: unknown): Column {
    const isPositive =
      (typeof size === 'number' || typeof size === 'bigint') && size > 0 && size !== Infinity;
    if (isPositive) return this.arithmetic(Func.Bucket, [operand, this.number('size', size)]);
    this.errorPath.enter('size');
    throw this.errorPath.required('a number above 0', size);
  }

  private ofText(operator: 'length' | 'byteLength' | 'fold', given: unknown): Column {
    const { scope, errorPath } = this;
    const fields =
      operator === 'length' && typeof given === 'string' && scope.listAlong(given, errorPath);
    if (fields && lastOf(fields).cardinality !== 'single') return lengthOf(fields);
    const operand = given === null ? this.constantOf(TEXT) : ofType(TEXT, this.column(given));
    // Under unnest both may be set. The text is then the item, which the path stands for.
    if (fields && lastOf(fields).json)
      return this.call(Func.Coalesce, SAFE_INTEGER, [
        this.call(Func.TextLength, SAFE_INTEGER, [operand]),
        lengthOf(fields),
      ]);
    const { kind } = operand.type;
    if (operator === 'fold') {
      if (kind !== Kind.Text) throw errorPath.refuse('it is no string');
      return this.call(Func.Fold, TEXT, [operand]);
    }
    if (kind !== Kind.Text && kind !== Kind.Bytes) throw errorPath.refuse('it has no length');
    return this.call(operator === 'length' ? Func.TextLength : Func.ByteLength, SAFE_INTEGER, [
      operand,
    ]);
  }

  private oneOf<T>(option: string, choices: Readonly<Record<string, T>>, given: unknown): T {
    if (typeof given === 'string' && Object.hasOwn(choices, given)) return choices[given];
    this.errorPath.enter(option);
    throw this.errorPath.required(`one of ${Object.keys(choices).join(', ')}`, given);
  }

  private ofTime(operator: 'truncate' | 'part', options: Partial<Record<string, unknown>>): Column {
    const { errorPath } = this;
    const { unit, timeZone } = options;
    const operand = this.branch(operator, options[operator]) ?? this.constantOf(DATE);
    let time = ofType(unit === undefined ? TEXT : REAL, operand);
    const { kind } = time.type;
    if (isNumber(time.type)) {
      time = this.call(Func.ToTime, DATE, [time], this.oneOf('unit', { s: 1000, ms: 1 }, unit));
    } else if (kind === Kind.Bool || kind === Kind.Bytes) {
      throw errorPath.refuse(
        `${operator} takes a Timestamp, RFC 3339 text, or a number with a unit`,
      );
    } else if (unit !== undefined) {
      throw errorPath.refuse('only a number takes a unit');
    } else if (kind !== Kind.Date) {
      time = this.call(Func.ToTime, DATE, [time], 1);
    }
    const zone =
      timeZone === undefined ? UTC : typeof timeZone === 'string' && timeZoneOf(timeZone);
    if (!zone) throw errorPath.expected("a timeZone such as 'Europe/Berlin'", timeZone);
    const zoneName = (timeZone as string | undefined) ?? 'UTC';
    if (operator === 'part')
      return this.call(
        Func.Part,
        SAFE_INTEGER,
        [time],
        this.oneOf('of', PARTS, options.of),
        zone,
        zoneName,
      );
    return this.call(
      Func.Truncate,
      DATE,
      [time],
      this.oneOf('to', UNITS, options.to),
      zone,
      zoneName,
    );
  }

  /** Undefined for null, which takes the type of the other branches. */
  private branch(step: string | number, given: unknown): Column | undefined {
    if (given === null) return void this.errorPath.countCondition();
    const { scope, errorPath } = this;
    return errorPath.within(step, () => {
      if (given === undefined) throw errorPath.required('a path, a value or an expression', given);
      if (typeof given === 'string' && !scope.shape.field(given) && !scope.shape.firstOf(given))
        throw errorPath.refuse(
          `${scope.shape.whyNoField(given)}. For text, write { value: ${show(given)} }`,
        );
      return this.column(given);
    });
  }

  private asJson(column: Column): Column {
    const { kind } = column.type;
    if (kind === Kind.Json) return column;
    if (kind > Kind.Text) throw this.errorPath.refuse('its branches have different types');
    return this.call(Func.JsonOf, JSON_VALUE, [
      isNumber(column.type) ? this.converted(column, NumberType.Double) : column,
    ]);
  }

  /** Gives the branches one type. */
  private alike(branches: readonly (Column | undefined)[]): Column[] {
    const typed = branches.filter((each) => each !== undefined);
    if (typed.some(({ type }) => type.kind === Kind.Json))
      return branches.map((each) => (each ? this.asJson(each) : this.constantOf(JSON_VALUE)));
    const areNumbers = typed.every(({ type }) => isNumber(type));
    if (!areNumbers && typed.some(({ type }) => type.kind !== typed[0].type.kind))
      throw this.errorPath.refuse('its branches have different types');
    const numberType = numberTypeOf(typed, true);
    const type = areNumbers ? NUMBER_TYPES[numberType] : typed[0].type;
    return branches.map((each) =>
      !each ? this.constantOf(type) : areNumbers ? this.converted(each, numberType) : each,
    );
  }

  private choice(options: Partial<Record<string, unknown>>): Column {
    const { out, shape } = this.scope;
    const words = out.apart(() => {
      out.put(Op.Where);
      this.errorPath.within('if', () => putCondition(out, shape, options.if, this.errorPath));
    });
    const branches = this.alike([
      this.branch('then', options.then),
      this.branch('else', options.else ?? null),
    ]);
    return this.call(Func.If, branches[0].type, [
      { type: BOOL, words, signature: words.join(' ') },
      ...branches,
    ]);
  }
}
