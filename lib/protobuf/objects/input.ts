// Checks an object before a schema library encodes it. The libraries would quietly drop a misspelt
// field, turn a bad number into 0 or a lone surrogate into U+FFFD, and none of them knows a view.
import { types } from 'node:util';
import { cached } from '../../cached.js';
import { LmviewError, show } from '../../errors.js';
import { isBytes, isLiveArray } from '../../views/bytes.js';
import { isText } from '../../views/text.js';
import { List } from '../views/list.js';
import { MapView } from '../views/map-view.js';
import { findType, openView } from '../views/view-class.js';
import { longToBigInt, scalarType } from '../wire/scalars.js';
import { type FieldSpec, Library, type MessageSpec, Scalar } from '../../schema/schema.js';
import { recordToObject, setOwn } from './to-object.js';
import { validateRecord } from '../wire/validate.js';
import { MAX_DEPTH } from '../wire/wire.js';

type Fields = Record<string, unknown>;

/** The libraries' own properties, which pass unchecked. */
const PASSED = new Set(['$unknown', '$unknowns']);

function refuse(
  owner: MessageSpec,
  field: FieldSpec | undefined,
  expected: string,
  value: unknown,
): LmviewError {
  const name = field ? `${owner.typeName}.${field.name}` : owner.typeName;
  return new LmviewError('ERR_INVALID_VALUE', `${name} must be ${expected}, not ${show(value)}.`);
}

function isPlainObject(value: unknown): value is Fields {
  return (
    Object.prototype.toString.call(value) === '[object Object]' &&
    !(Symbol.iterator in (value as object)) &&
    !isBytes(value)
  );
}

const membersOf = cached((spec: MessageSpec) => ({
  fields: new Map(spec.fields.map((field) => [field.name, field])),
  oneofs: new Set(spec.fields.map((field) => field.oneof)),
  required: spec.fields.filter((field) => field.required),
}));

function toBigInt(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  if (typeof value !== 'string' && !isText(value)) return longToBigInt(value);
  return /^-?\d+$/.test(value.toString()) ? BigInt(value.toString()) : undefined;
}

function checkScalar(owner: MessageSpec, field: FieldSpec, value: unknown): unknown {
  const { range, zero } = scalarType(field.scalar);
  if (field.scalar === Scalar.String) {
    const text = isText(value) ? value.toString() : value;
    if (typeof text === 'string' && text.isWellFormed()) return text;
    throw refuse(owner, field, 'text without a lone surrogate', value);
  }
  if (field.scalar === Scalar.Bytes) {
    if (isBytes(value)) return value.copy();
    if (isLiveArray(value)) return value;
    throw refuse(owner, field, 'a Uint8Array or a Bytes', value);
  }
  if (!range) {
    if (typeof value === typeof zero) return value;
    throw refuse(owner, field, `a ${typeof zero}`, value);
  }
  if (typeof zero === 'number') {
    const names = field.enumNames;
    const number =
      typeof value === 'string' && names && Object.hasOwn(names, value) ? names[value] : value;
    if (typeof number === 'number' && number === (range[0] ? number | 0 : number >>> 0))
      return number;
  } else {
    const big = toBigInt(value);
    if (big !== undefined && big >= range[0] && big <= range[1]) {
      if (owner.library === Library.ProtobufEs) return field.shownAs ? big.toString() : big;
      const [low, high] = [big, big >> 32n].map((half) => Number(BigInt.asIntN(32, half)));
      return { low, high, unsigned: range[0] === 0n };
    }
  }
  throw refuse(owner, field, `an integer from ${range[0]} to ${range[1]}`, value);
}

function checkItem(owner: MessageSpec, field: FieldSpec, value: unknown, depth: number): unknown {
  if (!field.message) return checkScalar(owner, field, value);
  const spec = field.message();
  if (field.shownAs === 'wrapped') return checkScalar(spec, spec.fields[0], value);
  if (field.shownAs !== 'json') return toLibraryInput(spec, value, depth + 1);
  if (isPlainObject(value)) return value;
  throw refuse(owner, field, 'a JSON object', value);
}

/** A map key as the property name that both libraries parse. */
function checkKey(entry: MessageSpec, key: unknown): string {
  const [field] = entry.fields;
  if (field.scalar === Scalar.String) return checkScalar(entry, field, key) as string;
  const text = String(key);
  const { range } = scalarType(field.scalar);
  const big = toBigInt(text);
  if (range && big !== undefined && big >= range[0] && big <= range[1]) return big.toString();
  // protobufjs 7 takes every name but the empty one for true.
  if (!range && text === 'false') return entry.library === Library.Protobufjs ? '' : text;
  if (!range && text === 'true') return text;
  throw refuse(
    entry,
    field,
    range ? `an integer from ${range[0]} to ${range[1]}` : 'a boolean',
    key,
  );
}

function checkMap(owner: MessageSpec, field: FieldSpec, value: unknown, depth: number): Fields {
  const entry = (field.message as () => MessageSpec)();
  const iterable = types.isMap(value) || value instanceof MapView;
  if (!iterable && !isPlainObject(value)) throw refuse(owner, field, 'an object or a Map', value);
  const map: Fields = {};
  for (const [key, item] of iterable
    ? (value as Iterable<[unknown, unknown]>)
    : Object.entries(value)) {
    setOwn(map, checkKey(entry, key), checkItem(entry, entry.fields[1], item, depth));
  }
  return map;
}

function checkField(owner: MessageSpec, field: FieldSpec, value: unknown, depth: number): unknown {
  if (field.kind === 'single') return checkItem(owner, field, value, depth);
  if (field.kind === 'map') return checkMap(owner, field, value, depth);
  if (!Array.isArray(value) && !types.isTypedArray(value) && !(value instanceof List)) {
    throw refuse(owner, field, 'an array', value);
  }
  return Array.from(value as Iterable<unknown>, (item) => checkItem(owner, field, item, depth));
}

/** A protobuf-es oneof. */
function checkChoice(owner: MessageSpec, oneof: string, choice: unknown, depth: number): unknown {
  const { case: name, value } = Object(choice) as Fields;
  if (isPlainObject(choice) && name === undefined && value === undefined)
    return { case: undefined };
  const field = membersOf(owner).fields.get(name as string);
  if (field?.oneof !== oneof) {
    throw refuse(
      owner,
      undefined,
      `given ${oneof} as { case, value }, with one of its fields`,
      choice,
    );
  }
  return { case: name, value: checkItem(owner, field, value, depth) };
}

/** Copies a view that stands where a message is wanted. */
function fromView(spec: MessageSpec, view: unknown): Fields {
  const record = openView(view);
  if (record.layout.spec.typeName !== spec.typeName)
    throw refuse(spec, undefined, 'of its type', view);
  validateRecord(record);
  return recordToObject(record);
}

/** The properties that an object gives. */
function namesOf(spec: MessageSpec, input: Fields): string[] {
  if (Object.hasOwn(input, '$borrowed')) {
    throw new LmviewError(
      'ERR_INVALID_VALUE',
      `Spreading a view of ${spec.typeName} copies none of its fields. Spread toObject(view).`,
    );
  }
  const names = Object.keys(input);
  // What the libraries' own messages inherit are defaults. Any other class may have getters.
  if (Object.getPrototypeOf(input) === Object.prototype || '$typeName' in input || '$type' in input)
    return names;
  const members = spec.fields.flatMap((field) => [field.name, field.oneof ?? field.name]);
  const inherited = members.filter((name) => name in input && !(name in Object.prototype));
  return [...new Set([...names, ...inherited])];
}

export function toLibraryInput(spec: MessageSpec, given: unknown, depth = 1): Fields {
  const input = findType(given) ? fromView(spec, given) : given;
  if (!isPlainObject(input)) throw refuse(spec, undefined, 'an object', input);
  if (depth > MAX_DEPTH) throw refuse(spec, undefined, `nested at most ${MAX_DEPTH} deep`, input);
  const { fields, oneofs, required } = membersOf(spec);
  const es = spec.library === Library.ProtobufEs;
  const output: Fields = {};
  let chosen: Set<string> | undefined;
  for (const name of namesOf(spec, input)) {
    const value = input[name];
    const field = fields.get(name);
    if (value === undefined || value === null) continue;
    if (es && oneofs.has(name)) setOwn(output, name, checkChoice(spec, name, value, depth));
    else if (field && field.oneof === undefined)
      setOwn(output, name, checkField(spec, field, value, depth));
    else if (field?.oneof !== undefined) {
      if (es || chosen?.has(field.oneof)) {
        const form = es ? `{ ${field.oneof}: { case, value } }` : `the only one of ${field.oneof}`;
        throw refuse(spec, field, `given as ${form}`, value);
      }
      (chosen ??= new Set()).add(field.oneof);
      setOwn(output, name, checkField(spec, field, value, depth));
    } else if (PASSED.has(name)) output[name] = value;
    else if (name === '$typeName' ? value !== spec.typeName : !oneofs.has(name)) {
      throw new LmviewError(
        'ERR_INVALID_VALUE',
        `${spec.typeName} has no field ${show(name)}, given as ${show(value)}.`,
      );
    }
  }
  for (const field of required) {
    if (output[field.name] === undefined)
      throw refuse(spec, field, 'given: it is required', undefined);
  }
  // protobuf-es keeps unknown fields only on messages that it has made.
  const { $unknown } = output;
  return $unknown && spec.create ? Object.assign(spec.create(output), { $unknown }) : output;
}
