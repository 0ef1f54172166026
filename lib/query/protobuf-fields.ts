// A Protobuf message's fields as queries see them. src/format/protobuf/layout.h reads their descriptions.
import { cached } from '../util/cached.js';
import { scalarType, Wire } from '../schema/scalars.js';
import {
  type FieldSchema,
  isWrapper,
  type MessageSchema,
  Scalar,
  TIMESTAMP,
} from '../schema/schema.js';
import { entryAt } from './map-paths.js';
import { Content, Op, Program } from './program.js';
import { type Field, Kind, type Shape, valueType, type ValueType } from './shape.js';

const enum Box {
  None,
  Wrapper,
  Timestamp,
}

const enum FieldFlag {
  Optional = 1,
  EmptyIfMissing = 2,
}

function typeOfScalar(
  { scalar, shownAs, enumeration }: FieldSchema,
  owner: MessageSchema,
  isKey: boolean,
): ValueType {
  const { range, zero } = scalarType(scalar);
  if (scalar === Scalar.String) return valueType(Kind.Text);
  if (scalar === Scalar.Bytes)
    return valueType(Kind.Bytes, { newBytes: (size) => owner.library.newBytes(size) });
  if (scalar === Scalar.Bool) return valueType(Kind.Bool, { most: 1, shownAsText: isKey });
  if (!range) return valueType(Kind.Real, { isFloat: scalar === Scalar.Float });
  const wide = typeof zero === 'bigint';
  const [least, most] = wide ? range : range.map(Number);
  const shownAsText = shownAs === 'decimal' || (wide && isKey);
  return valueType(Kind.Integer, { least, most, shownAsText, enumeration });
}

function boxOf(message: MessageSchema | undefined): Box {
  if (message?.typeName === TIMESTAMP) return Box.Timestamp;
  return message && isWrapper(message.typeName) ? Box.Wrapper : Box.None;
}

function tagOf({ number, message, group, scalar }: FieldSchema): number {
  return number * 8 + (group ? Wire.StartGroup : message ? Wire.Length : scalarType(scalar).wire);
}

/** Which occurrences set the field, or clear it as another member of its oneof. */
function rulesOf(field: FieldSchema, owner: MessageSchema): number[] {
  if (field.oneof === undefined && !field.closedEnum) return [];
  const members = owner.fields.filter(
    (each) => each === field || (each.oneof !== undefined && each.oneof === field.oneof),
  );
  if (members.length === 1 && !field.closedEnum) return [];
  return members
    .sort((a, b) => a.number - b.number)
    .flatMap((member) => {
      if (!member.closedEnum) return [tagOf(member), -(2 ** 31), 2 ** 31 - 1];
      const numbers = [...member.closedEnum].sort((a, b) => a - b);
      return numbers.flatMap((number) => [tagOf(member), number, number]);
    });
}

class ProtobufField implements Field {
  readonly name: string;
  readonly cardinality: Field['cardinality'];
  readonly type: ValueType | undefined;
  readonly inner: Shape | undefined;
  readonly asValue: Int32Array;
  readonly asMessage: Int32Array;
  readonly read: Int32Array;
  readonly enter: Int32Array;
  readonly signature: string;
  readonly isOwnedAsJson: boolean;

  constructor(
    private readonly schema: FieldSchema,
    private readonly owner: MessageSchema,
  ) {
    const message = schema.message?.();
    this.name = schema.name;
    this.cardinality = schema.kind;
    this.isOwnedAsJson = schema.shownAs === 'json';
    this.inner = message && shapeOfMessage(message);
    const box = boxOf(message);
    const inner = box === Box.Wrapper ? message?.fields[0] : message ? undefined : schema;
    const isKey = owner.isEntry === true && schema.number === 1;
    this.type =
      box === Box.Timestamp
        ? valueType(Kind.Timestamp, { newTimestamp: message?.create })
        : inner && typeOfScalar(inner, owner, isKey);
    this.signature = `${schema.number}:${this.type?.kind ?? ''} `;
    this.asValue = this.describe(inner?.scalar ?? Scalar.Bytes, box);
    this.asMessage = this.describe(Scalar.None, Box.None);
    this.read = Int32Array.from([Op.Read, ...this.asValue]);
    this.enter = Int32Array.from([Op.Within, ...this.asMessage]);
  }

  ownedIn(owner: Record<string, unknown>): unknown {
    const { name, oneof, kind } = this.schema;
    if (kind !== 'single') return owner[name] ?? (kind === 'list' ? [] : {});
    if (oneof === undefined || !this.owner.library.hasCases) return owner[name];
    const choice = owner[oneof] as { case?: string; value?: unknown } | undefined;
    return choice?.case === name ? choice.value : undefined;
  }

  get protoName(): string {
    return this.schema.protoName;
  }

  get fallback(): unknown {
    const { schema } = this;
    return this.inner || schema.optional || schema.kind !== 'single'
      ? undefined
      : schema.defaultValue;
  }

  private describe(scalar: Scalar, box: Box): Int32Array {
    const { schema, owner, inner: message, type, fallback } = this;
    const out = Program.begin(Content.Message);
    const start = out.size;
    const flags =
      (message && owner.isEntry ? FieldFlag.EmptyIfMissing : 0) |
      (schema.optional && !message ? FieldFlag.Optional : 0);
    out.putAll(Int32Array.of(tagOf(schema), scalar, box, flags));
    const isRun = type?.kind === Kind.Text || type?.kind === Kind.Bytes;
    if (type?.kind === Kind.Real) out.putReal((fallback as number | undefined) ?? 0);
    else out.putInteger(isRun ? 0 : BigInt((fallback as bigint | undefined) ?? 0));
    out.putRun(Buffer.from((isRun && (fallback as string | undefined)) || ''));
    const rules = rulesOf(schema, owner);
    out.put(rules.length / 3);
    out.putAll(Int32Array.from(rules));
    const words = out.words.slice(start, out.size);
    out.release();
    return words;
  }
}

class MessageShape implements Shape {
  /** Each is described when a query first names it. */
  private readonly fields: Map<string, FieldSchema | ProtobufField>;

  constructor(private readonly schema: MessageSchema) {
    this.fields = new Map(schema.fields.map((field) => [field.name, field]));
  }

  field(name: string): Field | undefined {
    const declared = this.declared(name);
    if (declared) return declared;
    const entry = this.firstOf(name);
    return entry?.name === name ? entry : undefined;
  }

  private declared(name: string): Field | undefined {
    const found = this.fields.get(name);
    if (found === undefined || found instanceof ProtobufField) return found;
    const field = new ProtobufField(found, this.schema);
    this.fields.set(name, field);
    return field;
  }

  firstOf(path: string): Field | undefined {
    const dot = path.indexOf('.');
    // The names of protobufjs's extensions have dots of their own.
    const name =
      dot === 0
        ? this.schema.fields.find((each) => path.startsWith(`${each.name}.`))?.name
        : path.slice(0, Math.max(dot, 0));
    const first = name ? this.declared(name) : undefined;
    return first?.cardinality === 'map' ? entryAt(first, path) : first;
  }

  names(): string[] {
    return [...this.fields.keys()];
  }

  whyNoField(name: string): string {
    const { fields, typeName } = this.schema;
    const members = fields.filter(({ oneof }) => oneof === name).map((field) => field.name);
    if (members.length > 0) return `it is a oneof. Name one of ${members.slice(0, 20).join(', ')}`;
    const head = fields.find((field) => name.startsWith(`${field.name}.`));
    if (head?.kind === 'map') return `it names no key that the map ${head.name} can have`;
    if (head) return `a path goes only through single messages, and ${head.name} is none`;
    const plain = (text: string): string => text.replaceAll('_', '').toLowerCase();
    const near = name.length < 200 && fields.find((field) => plain(field.name) === plain(name));
    return `${typeName} has no such field${near ? `. It has ${near.name}` : ''}`;
  }
}

export const shapeOfMessage = cached<MessageSchema, Shape>((schema) => new MessageShape(schema));
