// Changes to Protobuf messages. src/format/protobuf/editor.cc reads their steps.
import type { FieldEncoder, RegionCodec } from '../../codecs/codec.js';
import { codeOf, messageOf, show } from '../../errors.js';
import { longToBigInt, scalarType } from '../../schema/scalars.js';
import {
  dropsZero,
  type FieldSchema,
  isWrapper,
  type MessageSchema,
  Scalar,
} from '../../schema/schema.js';
import { spanOf } from '../../views/bytes.js';
import { isPlain, MAX_DEPTH } from '../error-path.js';
import { keyIn, type MapKey, putEntry } from '../map-paths.js';
import { pastLimit, type Program } from '../program.js';
import { shapeOfMessage } from '../protobuf-fields.js';
import type { Field } from '../shape.js';
import {
  Action,
  badChange,
  checkFinite,
  type Operator,
  pathWords,
  putArithmetic,
  type PutEdit,
  remember,
} from './edit.js';

export const enum StepFlag {
  IsList = 1,
  HasKey = 2,
  DropsZero = 4,
  HasRequired = 8,
}

/** A field on a path. A key is followed by the step to its entry's value. */
interface Step {
  readonly owner: MessageSchema;
  readonly field: FieldSchema;
  readonly key?: MapKey;
}

const describe = ({ owner, field }: Step): Field =>
  shapeOfMessage(owner).field(field.name) as Field;

/** The last field may be a oneof, which has no step. */
function stepsAlong(schema: MessageSchema, path: string): { steps: Step[]; oneof?: Step[] } {
  const steps: Step[] = [];
  for (let [owner, rest] = [schema, path]; ;) {
    if (steps.length >= MAX_DEPTH) throw pastLimit(`${MAX_DEPTH} levels`);
    const last = owner.fields.find(({ name }) => name === rest);
    if (last) return { steps: [...steps, { owner, field: last }] };
    const members = owner.fields.filter(({ oneof }) => oneof === rest);
    if (members.length > 0) return { steps, oneof: members.map((field) => ({ owner, field })) };
    const field = owner.fields.find(({ name }) => rest.startsWith(`${name}.`));
    const key = field?.kind === 'map' ? keyIn(describe({ owner, field }), rest) : undefined;
    if (!field?.message || !(field.kind === 'single' || key))
      throw badChange(path, shapeOfMessage(owner).whyNoField(rest));
    if (key?.text.isWellFormed() === false) throw badChange(path, 'its key has a lone surrogate');
    steps.push({ owner, field, key });
    owner = field.message();
    rest = rest.slice(field.name.length + 1);
    if (key) rest = `value${rest.slice(key.written.length)}`;
  }
}

function putSteps(out: Program, steps: readonly Step[]): void {
  steps.forEach((step, i) => {
    const { owner, field, key } = step;
    const next = steps.at(i + 1)?.field;
    const lacksRequired =
      next && field.message?.().fields.some((each) => each.required && each !== next);
    out.put(
      (key ? StepFlag.HasKey : field.kind === 'single' ? 0 : StepFlag.IsList) |
        (dropsZero(owner, field) ? StepFlag.DropsZero : 0) |
        (lacksRequired ? StepFlag.HasRequired : 0),
    );
    if (key) putEntry(out, describe(step), key);
    else out.putAll(field.message ? describe(step).asMessage : describe(step).asValue);
  });
}

function integerOf(path: string, operator: Operator, operand: unknown): number | bigint {
  if (typeof operand === 'number') return checkFinite(path, operator, operand);
  const isDecimal = typeof operand === 'string' && /^-?\d{1,20}$/.test(operand);
  const big = typeof operand === 'bigint' || isDecimal ? BigInt(operand) : longToBigInt(operand);
  if (big !== undefined && big < 2n ** 64n && -big < 2n ** 64n) return big;
  throw badChange(path, `${operator} takes a number, or a bigint of 64 bits, not ${show(operand)}`);
}

/** What a path leads to. */
class Target {
  private readonly last: Step;
  private readonly words: Int32Array;
  /** Unsetting a key takes its whole entry away. */
  private readonly wordsToUnset: Int32Array;
  /** The field that arithmetic changes, if there is one: a wrapper's lies within it. */
  private readonly number: { words: Int32Array; isInteger: boolean } | undefined;
  private readonly encode: FieldEncoder;
  private readonly depth: number;

  constructor(
    out: Program,
    codec: RegionCodec,
    private readonly path: string,
    steps: readonly Step[],
  ) {
    const wordsOf = (all: readonly Step[]): Int32Array =>
      pathWords(out, path, () => putSteps(out, all));
    const { owner, field } = (this.last = steps[steps.length - 1]);
    this.words = wordsOf(steps);
    this.wordsToUnset = owner.isEntry ? wordsOf(steps.slice(0, -1)) : this.words;
    this.depth = steps.filter(({ key }) => !key).length;
    this.encode = codec.fieldEncoder?.(owner as never, field as never) as FieldEncoder;

    const message = field.message?.();
    const boxed = message && isWrapper(message.typeName) ? message.fields[0] : undefined;
    const { scalar, enumeration } = boxed ?? field;
    if (field.kind !== 'single' || enumeration || scalar === Scalar.None) return;
    const { zero, range } = scalarType(scalar);
    if (typeof zero !== 'number' && typeof zero !== 'bigint') return;
    const words = message && boxed && wordsOf([...steps, { owner: message, field: boxed }]);
    this.number = { words: words ?? this.words, isInteger: range !== undefined };
  }

  put(out: Program, operator: Operator | undefined, operand: unknown): void {
    const { path, number } = this;
    const { kind, required } = this.last.field;
    if (operator === undefined || (operator === 'set' && operand === null)) {
      if (required) throw badChange(path, 'it is required, and so cannot be unset');
      out.putAll(this.wordsToUnset);
      out.put(Action.Unset);
    } else if (operator === 'set') {
      this.putField(out, Action.Set, operand);
    } else if (operator === 'push') {
      if (kind !== 'list') throw badChange(path, 'only a repeated field takes push');
      this.putField(out, Action.Push, Array.isArray(operand) ? operand : [operand]);
    } else {
      if (!number) throw badChange(path, `only a single number takes ${operator}`);
      const checked = (number.isInteger ? integerOf : checkFinite)(path, operator, operand);
      out.putAll(number.words);
      putArithmetic(out, operator, checked);
    }
  }

  private putField(out: Program, action: Action, value: unknown): void {
    let encoded;
    try {
      encoded = this.encode(value, this.depth);
    } catch (error) {
      if (codeOf(error) !== 'ERR_INVALID_VALUE') throw error;
      throw badChange(this.path, messageOf(error).slice(0, -1));
    }
    const { bytes, start, end } = spanOf(encoded);
    out.putAll(this.words);
    out.put(action);
    out.putRun(bytes.subarray(start, end));
  }
}

export function messageEditor(codec: RegionCodec): PutEdit {
  const schema = codec.holds as MessageSchema;
  const known = new Map<string, Target>();

  /** Takes a oneof as the schema's library has it in an object. */
  function putOneof(
    out: Program,
    path: string,
    steps: readonly Step[],
    members: readonly Step[],
    choice: unknown,
  ): void {
    const named = (name: unknown): Step | undefined =>
      members.find(({ field }) => field.name === name);
    const targetOf = (member: Step): Target => new Target(out, codec, path, [...steps, member]);
    if (!schema.library.hasCases && named(choice)) return;
    const {
      case: name,
      value,
      ...rest
    } = isPlain(choice) ? choice : { case: undefined, value: choice };
    const member = named(name);
    const isEmpty = choice === null || (name === undefined && value === undefined);
    const hasOthers = Object.values(rest).some((other) => other !== undefined);
    if (hasOthers || !(member ? value !== null : isEmpty))
      throw badChange(
        path,
        shapeOfMessage(members[0].owner).whyNoField(members[0].field.oneof ?? ''),
      );
    if (member) return targetOf(member).put(out, 'set', value);
    for (const each of members) targetOf(each).put(out, undefined, null);
  }

  return (out, path, operator, operand) => {
    const target = known.get(path);
    if (target) return target.put(out, operator, operand);
    // A function may give `{ ...old, stock: 5 }`.
    if (path === '$unknown' || (path === '$typeName' && operand === schema.typeName)) return;
    const { steps, oneof } = stepsAlong(schema, path);
    if (!oneof)
      return remember(known, path, new Target(out, codec, path, steps)).put(out, operator, operand);
    if (operator !== undefined && operator !== 'set')
      throw badChange(path, `a oneof takes no ${operator}`);
    putOneof(out, path, steps, oneof, operand);
  };
}
