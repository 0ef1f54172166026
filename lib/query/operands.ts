// Checks what a value is compared with, and writes the test.
import { isDate } from 'node:util/types';
import { longToBigInt } from '../schema/scalars.js';
import { isBytes, isLiveArray } from '../views/bytes.js';
import { encodeCanonical } from '../views/encoding/utf8.js';
import { isText } from '../views/text.js';
import { Folder } from './case-fold.js';
import { type ErrorPath, isPlain } from './error-path.js';
import { encodeJsonValue, type JsonScalar, JsonTag } from './json/values.js';
import { Op, type Program, Relation, TextForm } from './program.js';
import { BYTES, Kind, TEXT, type ValueType } from './shape.js';

/** The seconds of what stands for a Timestamp: a message, a view of one, or an object like them. */
function secondsOf(given: unknown): bigint | undefined {
  const isOperator = (name: string): boolean => !/^(seconds|nanos|\$.*)$/.test(name);
  if (isPlain(given) && Object.keys(given).some(isOperator)) return undefined;
  const { seconds } = Object(given) as { seconds?: unknown };
  if (Number.isSafeInteger(seconds)) return BigInt(seconds as number);
  return typeof seconds === 'bigint' ? seconds : longToBigInt(seconds);
}

export function isTimestamp(given: unknown): boolean {
  return (
    secondsOf(given) !== undefined &&
    typeof ((given as { nanos?: unknown }).nanos ?? 0) === 'number'
  );
}

const comparesAsNumber = ({ kind }: ValueType): boolean =>
  kind <= Kind.Bool || kind === Kind.WideInteger || kind === Kind.Date;

/** As the addon has it: big-endian, with the sign bit flipped. */
function wideBytesOf(integer: number | bigint): Buffer {
  return Buffer.from((BigInt(integer) + 2n ** 127n).toString(16).padStart(32, '0'), 'hex');
}

/** Broken bytes read as U+FFFD, and half a pair can match within a character. */
function isLiteral(text: string): boolean {
  return text.isWellFormed() && !text.includes('\ufffd');
}

/** Each half of a pair as three bytes of its own. */
function splitPairs(text: string): Buffer {
  const bytes = Buffer.allocUnsafe(3 * text.length);
  let size = 0;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit >= 0x800) bytes[size++] = 0xe0 | (unit >> 12);
    if (unit >= 0x80)
      bytes[size++] = unit >= 0x800 ? 0x80 | ((unit >> 6) & 0x3f) : 0xc0 | (unit >> 6);
    bytes[size++] = unit >= 0x80 ? 0x80 | (unit & 0x3f) : unit;
  }
  return bytes.subarray(0, size);
}

export class Operands {
  constructor(
    private readonly out: Program,
    private readonly errorPath: ErrorPath,
  ) {}

  putTest(type: ValueType, relation: Relation, given: unknown, insensitive: boolean): void {
    const { out } = this;
    if (given === null && relation === Relation.Equal) return out.put(Op.IsUnset);
    if (type.kind === Kind.Json) return this.putJson(relation, this.toJson(given), insensitive);
    if (comparesAsNumber(type)) return this.putNumber(type, relation, this.toNumber(type, given));
    out.put(Op.Text);
    out.put(relation);
    if (type.kind === Kind.Text) return this.putText(relation, this.toText(given), insensitive);
    out.put(TextForm.Stored);
    out.putRun(this.toBytes(type, given));
  }

  /** The test of being one of a list. */
  putSet(type: ValueType, given: unknown, insensitive: boolean): void {
    const { out, errorPath } = this;
    if (!Array.isArray(given)) throw errorPath.expected('an array', given);
    const { length } = given;
    errorPath.countItems(length);
    const items: unknown[] = [];
    for (let i = 0; i < length; i++) if (given[i] !== null) items.push(given[i]);
    out.put(Op.Any);
    if (items.length < length) out.put(Op.IsUnset);
    if (type.kind === Kind.Json) this.putJsonSet(items, insensitive);
    else if (comparesAsNumber(type)) this.putNumbers(type, items);
    else this.putRuns(type, items, insensitive);
    out.put(Op.End);
  }

  private toJson(given: unknown): JsonScalar {
    if (typeof given === 'number' || typeof given === 'boolean') return given;
    if (typeof given === 'string' || isText(given)) return this.toText(given);
    if (isDate(given) && !Number.isNaN(given.getTime())) return given.toJSON();
    throw this.errorPath.expected('a string, a number, a boolean or a Date', given);
  }

  /** It holds only for a value of the operand's type. */
  private putJson(relation: Relation, operand: JsonScalar, insensitive: boolean): void {
    const { out } = this;
    const orders = relation !== Relation.Equal && relation < Relation.StartsWith;
    const isString = typeof operand === 'string';
    if (!isString && relation >= Relation.StartsWith)
      throw this.errorPath.expected('a string', operand);
    if (Number.isNaN(operand)) return out.putConstant(false);
    // Other tests are on the tagged bytes, which indexes can serve.
    const splitsPair = isString && relation === Relation.StartsWith && !operand.isWellFormed();
    if (isString && !orders && (insensitive || splitsPair || relation > Relation.StartsWith)) {
      out.put(Op.AsText);
      return this.putTest(TEXT, relation, operand, insensitive);
    }
    if (!orders) return this.putStored(relation, operand);
    const [first, last] = isString
      ? [JsonTag.Text, JsonTag.Text]
      : typeof operand === 'number'
        ? [JsonTag.Number, JsonTag.Number]
        : [JsonTag.False, JsonTag.True];
    out.put(Op.All);
    this.putStored(relation, operand);
    const below = relation === Relation.Less || relation === Relation.AtMost;
    // A computed value can be NaN, which sorts after Infinity but meets no comparison.
    if (!below && typeof operand === 'number') this.putStored(Relation.AtMost, Infinity);
    else
      out.putAll([
        Op.Text,
        below ? Relation.AtLeast : Relation.Less,
        TextForm.Stored,
        1,
        below ? first : last + 1,
      ]);
    out.put(Op.End);
  }

  private putStored(relation: Relation, operand: JsonScalar): void {
    const { out } = this;
    out.put(Op.Text);
    out.put(relation);
    out.put(TextForm.Stored);
    if (typeof operand !== 'string' || !out.putShortText(`"${operand}`))
      out.putRun(encodeJsonValue(operand));
  }

  private putJsonSet(items: readonly unknown[], insensitive: boolean): void {
    const values = items.map((item) => this.toJson(item)).filter((value) => !Number.isNaN(value));
    const isFolded = (value: JsonScalar): boolean => insensitive && typeof value === 'string';
    this.putRuns(BYTES, values.filter((value) => !isFolded(value)).map(encodeJsonValue), false);
    if (!insensitive) return;
    this.out.put(Op.AsText);
    this.putRuns(TEXT, values.filter(isFolded), true);
  }

  private toNumber(type: ValueType, given: unknown): number | bigint {
    if (type.kind === Kind.Date) {
      const bytes = this.toTimestamp(given);
      const nanos = bytes.readUInt32BE(8) - 2 ** 31;
      // Half a millisecond compares as any fraction of one would.
      return (
        Number(bytes.readBigUInt64BE() - 2n ** 63n) * 1000 +
        Math.floor(nanos / 1e6) +
        (nanos % 1e6 === 0 ? 0 : 0.5)
      );
    }
    const wide = typeof type.most === 'bigint';
    if (typeof given === 'number' && type.kind !== Kind.Bool && !wide) return given;
    const value = isText(given) ? given.toString() : given;
    if (type.kind === Kind.Bool) {
      if (typeof value === 'boolean') return Number(value);
      if (type.shownAsText && (value === 'true' || value === 'false'))
        return Number(value === 'true');
      throw this.errorPath.expected('true or false', given);
    }
    if (wide) {
      if (typeof value === 'bigint') return value;
      if (type.shownAsText && typeof value === 'string' && /^-?\d{1,40}$/.test(value))
        return BigInt(value);
      // Past the safe integers, a number stands for several of the field's values.
      const vague = (number: number): boolean =>
        Math.abs(number) > Number.MAX_SAFE_INTEGER && number >= type.least && number <= type.most;
      if (typeof value === 'number' && !vague(value)) return value;
      throw this.errorPath.expected('a bigint or a safe integer', given);
    }
    const named = typeof value === 'string' ? type.enumeration?.numberOf(value) : undefined;
    if (named !== undefined) return named;
    throw this.errorPath.expected(
      type.enumeration ? "a number or one of the enum's names" : 'a number',
      given,
    );
  }

  private putNumber(type: ValueType, relation: Relation, operand: number | bigint): void {
    const { out } = this;
    if (type.kind !== Kind.Real) {
      const below = relation === Relation.Less || relation === Relation.AtMost;
      if (typeof operand === 'number' && operand !== Math.floor(operand)) {
        if (relation === Relation.Equal || Number.isNaN(operand)) return out.putConstant(false);
        operand = below ? Math.floor(operand) : Math.ceil(operand);
        relation = below ? Relation.AtMost : Relation.AtLeast;
      }
      if (operand < type.least || operand > type.most) {
        const all = relation !== Relation.Equal && below === operand > type.most;
        if (!all) return out.putConstant(false);
        // Not a constant, since no comparison holds for a field that is unset.
        operand = type.least;
        relation = Relation.AtLeast;
      }
    }
    if (type.kind === Kind.WideInteger) {
      out.putAll([Op.Text, relation, TextForm.Stored]);
      return out.putRun(wideBytesOf(operand));
    }
    out.put(Op.Number);
    out.put(relation);
    if (type.kind === Kind.Real) out.putReal(operand as number);
    else out.putInteger(operand);
  }

  private putNumbers(type: ValueType, items: readonly unknown[]): void {
    const possible = (value: number | bigint): boolean =>
      type.kind === Kind.Real
        ? !Number.isNaN(value)
        : value >= type.least &&
          value <= type.most &&
          (typeof value === 'bigint' || Number.isInteger(value));
    const numbers = items.map((item) => this.toNumber(type, item)).filter(possible);
    if (type.kind === Kind.WideInteger) return this.putRuns(BYTES, numbers.map(wideBytesOf), false);
    numbers.sort((a, b) => (a < b ? -1 : a > b ? 1 : 0));
    this.out.put(Op.InNumbers);
    this.out.put(numbers.length);
    for (const number of numbers) {
      // Adding 0 turns -0 into 0.
      if (type.kind === Kind.Real) this.out.putReal((number as number) + 0);
      else this.out.putInteger(number);
    }
  }

  private toText(given: unknown): string {
    if (typeof given !== 'string' && !isText(given))
      throw this.errorPath.expected('a string', given);
    this.out.checkRoom(given.length / 4);
    return given.toString();
  }

  private toBytes(type: ValueType, given: unknown): Uint8Array {
    if (type.kind === Kind.Timestamp) return this.toTimestamp(given);
    if (typeof given === 'string' || isText(given)) return encodeCanonical(this.toText(given));
    if (!isBytes(given) && !isLiveArray(given))
      throw this.errorPath.expected('bytes or a string', given);
    this.out.checkRoom(given.byteLength / 4);
    return isBytes(given) ? given.copy() : given;
  }

  /** As the evaluator reads one: big-endian, with the sign bits flipped. */
  private toTimestamp(given: unknown): Buffer {
    const time = isDate(given) ? given.getTime() : NaN;
    const whole = Math.floor(time / 1000);
    const seconds = Number.isNaN(time) ? secondsOf(given) : BigInt(whole);
    const { nanos = 0 } = Number.isNaN(time)
      ? (Object(given) as { nanos?: unknown })
      : { nanos: (time - whole * 1000) * 1e6 };
    if (
      seconds === undefined ||
      BigInt.asIntN(64, seconds) !== seconds ||
      typeof nanos !== 'number' ||
      (nanos | 0) !== nanos
    ) {
      throw this.errorPath.expected('a Date or a Timestamp', given);
    }
    const bytes = Buffer.allocUnsafe(12);
    bytes.writeBigUInt64BE(seconds + 2n ** 63n);
    bytes.writeUInt32BE(nanos + 2 ** 31, 8);
    return bytes;
  }

  private putText(relation: Relation, text: string, insensitive: boolean): void {
    const { out } = this;
    const orders = relation !== Relation.Equal && relation < Relation.StartsWith;
    const folds = insensitive && !orders;
    const operand = folds ? (this.out.folder ??= new Folder()).fold(text) : text;
    out.put(folds ? TextForm.Folded : orders ? TextForm.Canonical : TextForm.Stored);
    if (out.putShortText(operand)) return;
    if (folds || orders || isLiteral(operand)) return out.putRun(encodeCanonical(operand));
    const splits = relation !== Relation.Equal && !operand.isWellFormed();
    out.words[out.size - 1] = splits ? TextForm.SplitPairs : TextForm.Canonical;
    out.putRun(splits ? splitPairs(operand) : encodeCanonical(operand));
  }

  private putRuns(type: ValueType, items: readonly unknown[], insensitive: boolean): void {
    const { out } = this;
    let form = insensitive ? TextForm.Folded : TextForm.Stored;
    let size = 0;
    const encodeText = (text: string): Buffer => {
      if (insensitive) return encodeCanonical((this.out.folder ??= new Folder()).fold(text));
      if (!isLiteral(text)) form = TextForm.Canonical;
      return encodeCanonical(text);
    };
    const runs = items.map((item) => {
      const run =
        type.kind === Kind.Text ? encodeText(this.toText(item)) : this.toBytes(type, item);
      out.checkRoom((size += run.length) / 4);
      // As Latin-1, bytes sort by the default order of strings, which is far the quickest.
      return Buffer.from(run.buffer, run.byteOffset, run.length).toString('latin1');
    });
    runs.sort();
    out.put(Op.InTexts);
    out.put(form);
    out.put(runs.length);
    let end = 0;
    for (const run of runs) out.put((end += run.length));
    out.putRun(Buffer.from(runs.join(''), 'latin1'));
  }
}
