// Checks a `where` against a shape, and writes it as a condition.
import { isTimestamp, Operands } from './operands.js';
import { isPlain, ErrorPath } from './error-path.js';
import { fieldWithin, JSON_ITEM, JSON_SHAPE, type JsonField } from './json/fields.js';
import { keyOf } from './map-paths.js';
import { Op, type Program, Relation } from './program.js';
import { type Field, JSON_VALUE, Kind, type Shape, type ValueType, whyNoFields } from './shape.js';

/** What the properties of one object are about. */
const enum About {
  Message,
  /** Whether a single message is set. */
  Presence,
  Value,
  ValueInAnyCase,
  List,
  /** A place in stored JSON, which takes the operators of values and of lists, and paths. */
  Json,
  JsonInAnyCase,
}

type Subject = Shape | ValueType | Field;

const RELATIONS = new Map<string, Relation>([
  ['equals', Relation.Equal],
  ['lt', Relation.Less],
  ['lte', Relation.AtMost],
  ['gt', Relation.Greater],
  ['gte', Relation.AtLeast],
  ['startsWith', Relation.StartsWith],
  ['endsWith', Relation.EndsWith],
  ['contains', Relation.Contains],
]);

const OTHER_OPERATORS = ['in', 'notIn', 'not', 'mode'];
const LIST_OPERATORS = ['some', 'every', 'none', 'isEmpty', 'has', 'hasSome', 'hasEvery'];

const isJsonOperator = (name: string): boolean =>
  RELATIONS.has(name) || OTHER_OPERATORS.includes(name) || LIST_OPERATORS.includes(name);
const takesMode = (name: string): boolean =>
  RELATIONS.has(name) || ['in', 'notIn', 'not', 'AND', 'OR', 'NOT'].includes(name);
const takesText = ({ kind }: ValueType): boolean => kind === Kind.Text || kind === Kind.Json;
const isRun = (type: ValueType): boolean => takesText(type) || type.kind === Kind.Bytes;
const isTime = ({ kind }: ValueType): boolean => kind === Kind.Timestamp || kind === Kind.Date;

function operatorsOf(type: ValueType): string {
  const ofRuns = isRun(type) ? ', contains, startsWith, endsWith' : '';
  return `equals, not, in, notIn, lt, lte, gt, gte${ofRuns}${takesText(type) ? ', mode' : ''}`;
}

/** Whether a wrapper or a Timestamp is given a `where` on its own fields, and not on its value. */
function entersBox({ inner, type }: Field, given: unknown): boolean {
  if (!inner || !isPlain(given) || (type?.kind === Kind.Timestamp && isTimestamp(given)))
    return false;
  return Object.keys(given).some((name) => inner.field(name) !== undefined);
}

class WhereWriter {
  isOfWholeValues = false;
  private readonly operands: Operands;

  constructor(
    readonly out: Program,
    readonly errorPath: ErrorPath,
  ) {
    this.operands = new Operands(out, errorPath);
  }

  /** An object of conditions that must all hold. */
  putAll(about: About, subject: Subject, given: unknown): void {
    const { out, errorPath } = this;
    if (!isPlain(given)) throw errorPath.expected('an object of conditions', given);
    errorPath.descend();
    out.put(Op.All);
    for (const name in given) {
      const value = given[name];
      errorPath.enter(name);
      if (value === undefined)
        throw errorPath.expected(
          takesNull(about, subject, name) ? 'null for "not set"' : 'a value',
          value,
        );
      if (name === 'AND' || name === 'OR') this.putList(name === 'OR', about, subject, value);
      else if (name === 'NOT') this.putNot(about, subject, value);
      else if (about === About.Message) this.putPath(subject as Shape, name, value);
      else if (about === About.List) this.putListOperator(subject as Field, name, value);
      else if (about === About.Presence) this.putPresence(subject as Field, name, value);
      else if (about >= About.Json) this.putJsonPart(about, subject as JsonField, name, value);
      else this.putOperator(about, subject as ValueType, name, value);
      errorPath.leave();
    }
    out.put(Op.End);
    errorPath.ascend();
  }

  /** A value to equal, or an object of operators. */
  putValue(about: About, type: ValueType, given: unknown): void {
    if (!isPlain(given) || (isTime(type) && isTimestamp(given))) {
      this.out.filters = true;
      return this.operands.putTest(type, Relation.Equal, given, about === About.ValueInAnyCase);
    }
    const mode = takesText(type) ? given.mode : undefined;
    if (mode !== undefined) about = mode === 'insensitive' ? About.ValueInAnyCase : About.Value;
    this.putAll(about, type, given);
  }

  private putPart(about: About, subject: Subject, given: unknown): void {
    const ofValue = about === About.Value || about === About.ValueInAnyCase;
    if (ofValue) this.putValue(about, subject as ValueType, given);
    else if (about >= About.Json) this.putJson(about, subject as JsonField, given);
    else this.putAll(about, subject, given);
  }

  /** A value to equal, or an object of operators and paths. */
  private putJson(about: About, field: JsonField, given: unknown): void {
    const { out } = this;
    if (isPlain(given)) {
      const { mode } = given;
      if (mode !== undefined && !Object.keys(given).some(takesMode))
        throw this.errorPath.refuse(
          "mode needs equals, contains or such an operator beside it. To reach a property called mode, use a dotted path or '\\\\mode'",
        );
      if (mode !== undefined) about = mode === 'insensitive' ? About.JsonInAnyCase : About.Json;
      return this.putAll(about, field, given);
    }
    out.filters = true;
    if (given === null) {
      // An array or an object has no value either, but is not null.
      return out.putAll([
        Op.All,
        ...field.read,
        Op.IsUnset,
        ...field.json.readIsContainer,
        Op.IsUnset,
        Op.End,
      ]);
    }
    out.putAll(field.read);
    this.operands.putTest(JSON_VALUE, Relation.Equal, given, about === About.JsonInAnyCase);
  }

  private putJsonPart(about: About, field: JsonField, name: string, given: unknown): void {
    const { out } = this;
    if (LIST_OPERATORS.includes(name)) return this.putListOperator(field, name, given);
    if (!isJsonOperator(name)) {
      const isEscaped = name.startsWith('\\') && isJsonOperator(name.slice(1));
      return this.putJson(About.Json, fieldWithin(field, isEscaped ? name.slice(1) : name), given);
    }
    if (name === 'not') return this.putNot(about, field, given);
    if (name === 'equals' && given === null) return this.putJson(about, field, given);
    if (name === 'notIn') out.put(Op.Not);
    if (name === 'in' || name === 'notIn') return this.putJsonSet(about, field, given);
    if (name !== 'mode') out.putAll(field.read);
    this.putOperator(
      about === About.Json ? About.Value : About.ValueInAnyCase,
      JSON_VALUE,
      name,
      given,
    );
  }

  private putJsonSet(about: About, field: JsonField, given: unknown): void {
    const { out } = this;
    const hasNull = Array.isArray(given) && given.includes(null);
    out.filters = true;
    out.put(Op.Any);
    if (hasNull) this.putJson(about, field, null);
    out.putAll(field.read);
    this.operands.putSet(
      JSON_VALUE,
      hasNull ? given.filter((item) => item !== null) : given,
      about === About.JsonInAnyCase,
    );
    out.put(Op.End);
  }

  private putList(any: boolean, about: About, subject: Subject, given: unknown): void {
    const { out, errorPath } = this;
    if (!Array.isArray(given)) throw errorPath.expected('an array of conditions', given);
    out.filters ||= any && given.length === 0;
    out.put(any ? Op.Any : Op.All);
    for (let i = 0; i < given.length; i++) {
      errorPath.enter(i);
      this.putPart(about, subject, given[i]);
      errorPath.leave();
    }
    out.put(Op.End);
  }

  private putNot(about: About, subject: Subject, given: unknown): void {
    this.out.filters = true;
    this.out.put(Op.Not);
    this.putPart(about, subject, given);
  }

  private putOperator(about: About, type: ValueType, name: string, given: unknown): void {
    const { out, errorPath } = this;
    const insensitive = about === About.ValueInAnyCase;
    const relation = RELATIONS.get(name);
    if (relation !== undefined && (isRun(type) || relation < Relation.StartsWith)) {
      this.operands.putTest(type, relation, given, insensitive);
    } else if (name === 'in' || name === 'notIn') {
      if (name === 'notIn') out.put(Op.Not);
      this.operands.putSet(type, given, insensitive);
    } else if (name === 'not') {
      this.putNot(about, type, given);
    } else if (name === 'mode' && takesText(type)) {
      if (given === 'insensitive' || given === 'default') return;
      throw errorPath.expected("'insensitive' or 'default'", given);
    } else {
      const hint = this.isOfWholeValues ? `. ${whyNoFields(type)}` : '';
      throw errorPath.refuse(
        `there is no such operator here. There are ${operatorsOf(type)}${hint}`,
      );
    }
    out.filters = true;
  }

  private putPath(shape: Shape, path: string, given: unknown): void {
    const field = shape.field(path);
    if (field?.cardinality === 'single') return this.putSingle(field, given);
    if (field) return this.putAll(About.List, field, given);
    const outer = shape.firstOf(path);
    if (!outer?.inner || outer.cardinality !== 'single')
      throw this.errorPath.refuse(shape.whyNoField(path));
    this.errorPath.countCondition();
    this.errorPath.descend();
    this.putEnter(outer);
    this.putPath(outer.inner, path.slice(outer.name.length + 1), given);
    this.errorPath.ascend();
  }

  private putAccess(op: Op, field: Int32Array): void {
    this.out.filters = true;
    this.out.put(op);
    this.out.putAll(field);
  }

  private putEnter(field: Field): void {
    this.out.filters = true;
    this.out.putAll(field.enter);
  }

  private putSingle(field: Field, given: unknown): void {
    const { type } = field;
    if (field.json) return this.putJson(About.Json, field as JsonField, given);
    if (type && !entersBox(field, given)) {
      this.out.putAll(field.read);
      return this.putValue(About.Value, type, given);
    }
    const message = field.inner as Shape;
    // In JSON every name is a field, and here an operator's name is the operator.
    const asks = (name: string): boolean =>
      isPlain(given) &&
      name in given &&
      (message === JSON_SHAPE || message.field(name) === undefined);
    if (asks('not') || asks('equals')) return this.putAll(About.Presence, field, given);
    if (given === null) this.out.put(Op.Not);
    this.putEnter(field);
    this.putAll(About.Message, message, given ?? {});
  }

  private putPresence(field: Field, name: string, given: unknown): void {
    if (name === 'not') this.out.put(Op.Not);
    else if (name !== 'equals') throw this.errorPath.refuse('it cannot stand beside equals or not');
    else if (given !== null) throw this.errorPath.expected('null, since it is a message', given);
    this.putSingle(field, given);
  }

  /** Starts the condition that some item, or some entry, meets what follows. */
  private putSome(field: Field, asValue: boolean): void {
    if (field.json) {
      this.out.putAll(field.json.outside);
      return this.putAccess(Op.SomeMessage, field.asMessage);
    }
    if (field.cardinality === 'list') {
      return this.putAccess(
        asValue ? Op.SomeValue : Op.SomeMessage,
        asValue ? field.asValue : field.asMessage,
      );
    }
    this.putAccess(Op.SomeEntry, field.asMessage);
    this.out.putAll(keyOf(field).asValue);
  }

  private putHas(field: Field, given: unknown): void {
    const isMap = field.cardinality === 'map';
    this.putSome(field, true);
    if (field.json && isPlain(given))
      throw this.errorPath.expected('a value. For a condition, use some', given);
    if (field.json) return this.putJson(About.Json, JSON_ITEM, given);
    if (isMap) this.out.putAll(keyOf(field).read);
    const type = (isMap ? keyOf(field) : field).type as ValueType;
    this.operands.putTest(type, Relation.Equal, given, false);
  }

  private putListOperator(field: Field, name: string, given: unknown): void {
    const { out, errorPath } = this;
    const { type } = field;
    if (name === 'some' || name === 'every' || name === 'none') {
      const asValue = type !== undefined && !entersBox(field, given);
      if (name !== 'some') out.put(Op.Not);
      this.putSome(field, asValue);
      if (name === 'every') out.put(Op.Not);
      if (field.json) this.putJson(About.Json, JSON_ITEM, given);
      else if (asValue) this.putValue(About.Value, type, given);
      else this.putAll(About.Message, field.inner as Shape, given);
    } else if (name === 'isEmpty') {
      if (typeof given !== 'boolean') throw errorPath.expected('true or false', given);
      if (given) out.put(Op.Not);
      this.putSome(field, field.inner === undefined);
      out.putConstant(true);
    } else if (name === 'has' && (type || field.cardinality === 'map')) {
      this.putHas(field, given);
    } else if (name === 'hasSome' && type) {
      this.putSome(field, true);
      if (field.json) this.putJsonSet(About.Json, JSON_ITEM, given);
      else this.operands.putSet(type, given, false);
    } else if (name === 'hasEvery' && type) {
      if (!Array.isArray(given)) throw errorPath.expected('an array', given);
      out.put(Op.All);
      for (let i = 0; i < given.length; i++) {
        errorPath.enter(i);
        this.putHas(field, given[i]);
        errorPath.leave();
      }
      out.put(Op.End);
    } else {
      const more = type ? 'has, hasSome, hasEvery, ' : field.cardinality === 'map' ? 'has, ' : '';
      throw errorPath.refuse(
        `there is no such operator here. There are ${more}isEmpty, some, every, none`,
      );
    }
  }
}

function takesNull(about: About, subject: Subject, name: string): boolean {
  if (about === About.Message) return (subject as Shape).field(name)?.cardinality === 'single';
  return about !== About.List && (name === 'equals' || name === 'not');
}

/** It goes with its program, which is pooled. Making one for each query can cost a third of a lookup. */
let lastWriter: WhereWriter | undefined;

/** `subject` is what the database's values are. */
export function putWhere(out: Program, subject: Shape | ValueType, given: unknown): void {
  const writer =
    lastWriter?.out === out ? lastWriter : new WhereWriter(out, new ErrorPath('where'));
  lastWriter = undefined;
  out.put(Op.Where);
  writer.isOfWholeValues = !('field' in subject);
  if ('field' in subject) writer.putAll(About.Message, subject, given);
  else writer.putValue(About.Value, subject, given);
  writer.errorPath.resetCounts();
  if (out.isSmall) lastWriter = writer;
}

/** A condition that is no section of its own. Its errors start at `errorPath`. */
export function putCondition(
  out: Program,
  shape: Shape,
  given: unknown,
  errorPath: ErrorPath,
): void {
  new WhereWriter(out, errorPath).putAll(About.Message, shape, given);
}
