// A schema's fields as queries see them, worked out once for each.
import { cached } from '../util/cached.js';
import { scalarType, Wire } from '../schema/scalars.js';
import {
  type FieldSchema,
  isWrapper,
  type MessageSchema,
  Scalar,
  TIMESTAMP,
} from '../schema/schema.js';
import { Box, Content, FieldFlag, Program } from './program.js';

export const enum Kind {
  Integer,
  Real,
  Bool,
  Text,
  Bytes,
  Timestamp,
}

/** What can be compared, sorted and grouped. */
export interface ValueType {
  readonly kind: Kind;
  /** An integer's range, as numbers unless it has 64 bits. */
  readonly least: number | bigint;
  readonly most: number | bigint;
  /** Whether its getter gives text, for a number or a boolean. */
  readonly shownAsText: boolean;
  readonly enumeration: FieldSchema['enumeration'];
}

export function valueType(kind: Kind, rest?: Partial<ValueType>): ValueType {
  return { kind, least: 0, most: 0, shownAsText: false, enumeration: undefined, ...rest };
}

function typeOfScalar({ scalar, shownAs, enumeration }: FieldSchema, isKey: boolean): ValueType {
  const { range, zero } = scalarType(scalar);
  if (scalar === Scalar.String) return valueType(Kind.Text);
  if (scalar === Scalar.Bytes) return valueType(Kind.Bytes);
  if (scalar === Scalar.Bool) return valueType(Kind.Bool, { most: 1, shownAsText: isKey });
  if (!range) return valueType(Kind.Real);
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

export class QueryField {
  /** The type of its value, or of each item. A wrapper and a Timestamp have `message` as well. */
  readonly type: ValueType | undefined;
  readonly message: MessageSchema | undefined;
  /** Its description for a program that reads it as a value, and for one that enters it. */
  readonly asValue: Int32Array;
  readonly asMessage: Int32Array;
  /** Its number and its kind of value, which a new name leaves as they are. */
  readonly signature: string;

  constructor(
    readonly schema: FieldSchema,
    readonly owner: MessageSchema,
  ) {
    const message = (this.message = schema.message?.());
    const box = boxOf(message);
    const inner = box === Box.Wrapper ? message?.fields[0] : message ? undefined : schema;
    const isKey = owner.isEntry === true && schema.number === 1;
    this.type =
      box === Box.Timestamp ? valueType(Kind.Timestamp) : inner && typeOfScalar(inner, isKey);
    this.signature = `${schema.number}:${this.type?.kind ?? ''} `;
    this.asValue = this.describe(inner?.scalar ?? Scalar.Bytes, box);
    this.asMessage = this.describe(Scalar.None, Box.None);
  }

  private describe(scalar: Scalar, box: Box): Int32Array {
    const { schema, owner, message, type } = this;
    const out = Program.begin(Content.Message);
    const start = out.size;
    const flags =
      (message && owner.isEntry ? FieldFlag.EmptyIfMissing : 0) |
      (schema.optional && !message ? FieldFlag.Optional : 0);
    out.putAll(Int32Array.of(tagOf(schema), scalar, box, flags));
    const fallback =
      message || schema.optional || schema.kind !== 'single' ? undefined : schema.defaultValue;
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

/** Each is described when a query first names it. */
const fieldsOf = cached(
  (schema: MessageSchema) =>
    new Map<string, FieldSchema | QueryField>(schema.fields.map((field) => [field.name, field])),
);

let last: { schema: MessageSchema; fields: ReturnType<typeof fieldsOf> } | undefined;

export function findField(schema: MessageSchema, name: string): QueryField | undefined {
  // The last message stays reachable, and saves most queries a lookup for each field.
  if (schema !== last?.schema) last = { schema, fields: fieldsOf(schema) };
  const { fields } = last;
  const found = fields.get(name);
  if (found === undefined || found instanceof QueryField) return found;
  const field = new QueryField(found, schema);
  fields.set(name, field);
  return field;
}

/**
 * The single message field that a dotted path starts with, and the rest of the path. The names of
 * protobufjs's extensions have dots of their own.
 */
export function splitPath(
  schema: MessageSchema,
  path: string,
  throughLists = false,
): [QueryField, string] | undefined {
  const dot = path.indexOf('.');
  const head =
    dot === 0
      ? schema.fields.find(({ name }) => path.startsWith(`${name}.`))?.name
      : path.slice(0, Math.max(dot, 0));
  const field = head ? findField(schema, head) : undefined;
  const enters =
    field?.message !== undefined &&
    (field.schema.kind === 'single' || (throughLists && field.schema.kind === 'list'));
  return enters ? [field, path.slice(field.schema.name.length + 1)] : undefined;
}

/** Why a name is no field or path of a message. */
export function whyNoField(schema: MessageSchema, name: string): string {
  const { fields, typeName } = schema;
  const members = fields.filter(({ oneof }) => oneof === name).map((field) => field.name);
  if (members.length > 0) return `it is a oneof. Name one of ${members.slice(0, 20).join(', ')}`;
  const head = fields.find((field) => name.startsWith(`${field.name}.`));
  if (head) return `a path goes only through single messages, and ${head.name} is none`;
  const plain = (text: string): string => text.replaceAll('_', '').toLowerCase();
  const near = name.length < 200 && fields.find((field) => plain(field.name) === plain(name));
  return `${typeName} has no such field${near ? `. It has ${near.name}` : ''}`;
}
