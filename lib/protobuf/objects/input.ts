// Checks an object before a schema library encodes it. The libraries would quietly drop a misspelt
// field, turn a bad number into 0 or a lone surrogate into U+FFFD, and none of them knows a view.
import { types } from 'node:util';
import { LmviewError, show } from '../../errors.js';
import { scalarType, longToBigInt } from '../../schema/scalars.js';
import { setOwn } from '../../set-own.js';
import { isBytes, isLiveArray } from '../../views/bytes.js';
import { isText } from '../../views/text.js';
import { List } from '../views/list.js';
import { MapView } from '../views/map-view.js';
import { findRecord, openView } from '../views/view-class.js';
import { type Fields, type FieldSchema, type MessageSchema, Scalar } from '../../schema/schema.js';
import { isPlainObject, membersOf, refuse } from './fields.js';
import { recordToObject } from './to-object.js';
import { validateRecord } from '../wire/validate.js';
import { MAX_DEPTH } from '../wire/wire.js';

/** The libraries' own properties, which pass unchecked. */
const PASSED = new Set(['$unknown', '$unknowns']);

function toBigInt(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  if (typeof value !== 'string' && !isText(value)) return longToBigInt(value);
  return /^-?\d+$/.test(value.toString()) ? BigInt(value.toString()) : undefined;
}

function checkScalar(owner: MessageSchema, field: FieldSchema, value: unknown): unknown {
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
      return owner.library.int64(big, field, range[0] === 0n);
    }
  }
  throw refuse(owner, field, `an integer from ${range[0]} to ${range[1]}`, value);
}

function checkItem(
  owner: MessageSchema,
  field: FieldSchema,
  value: unknown,
  depth: number,
): unknown {
  if (!field.message) return checkScalar(owner, field, value);
  const schema = field.message();
  if (field.shownAs === 'wrapped') return checkScalar(schema, schema.fields[0], value);
  if (field.shownAs !== 'json') return toLibraryInput(schema, value, depth + 1);
  if (isPlainObject(value)) return value;
  throw refuse(owner, field, 'a JSON object', value);
}

/** A map key as the property name that both libraries parse. */
function checkKey(entry: MessageSchema, key: unknown): string {
  const [field] = entry.fields;
  if (field.scalar === Scalar.String) return checkScalar(entry, field, key) as string;
  const text = String(key);
  const { range } = scalarType(field.scalar);
  const big = toBigInt(text);
  if (range && big !== undefined && big >= range[0] && big <= range[1]) return big.toString();
  if (!range && text === 'false') return entry.library.falseKey;
  if (!range && text === 'true') return text;
  throw refuse(
    entry,
    field,
    range ? `an integer from ${range[0]} to ${range[1]}` : 'a boolean',
    key,
  );
}

function checkMap(owner: MessageSchema, field: FieldSchema, value: unknown, depth: number): Fields {
  const entry = (field.message as () => MessageSchema)();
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

function checkField(
  owner: MessageSchema,
  field: FieldSchema,
  value: unknown,
  depth: number,
): unknown {
  if (field.kind === 'single') return checkItem(owner, field, value, depth);
  if (field.kind === 'map') return checkMap(owner, field, value, depth);
  if (!Array.isArray(value) && !types.isTypedArray(value) && !(value instanceof List)) {
    throw refuse(owner, field, 'an array', value);
  }
  return Array.from(value as Iterable<unknown>, (item) => checkItem(owner, field, item, depth));
}

/** Copies a view that stands where a message is wanted. */
function fromView(schema: MessageSchema, view: unknown): Fields {
  const record = openView(view);
  if (record.index.schema.typeName !== schema.typeName)
    throw refuse(schema, undefined, 'of its type', view);
  validateRecord(record);
  return recordToObject(record);
}

/** The properties that an object gives. */
function namesOf(schema: MessageSchema, input: Fields): string[] {
  if (Object.hasOwn(input, '$borrowed')) {
    throw new LmviewError(
      'ERR_INVALID_VALUE',
      `Spreading a view of ${schema.typeName} copies none of its fields. Spread toObject(view).`,
    );
  }
  const names = Object.keys(input);
  // What the libraries' own messages inherit are defaults. Any other class may have getters.
  if (Object.getPrototypeOf(input) === Object.prototype || '$typeName' in input || '$type' in input)
    return names;
  const members = schema.fields.flatMap((field) => [field.name, field.oneof ?? field.name]);
  const inherited = members.filter((name) => name in input && !(name in Object.prototype));
  return [...new Set([...names, ...inherited])];
}

export function toLibraryInput(schema: MessageSchema, given: unknown, depth = 1): Fields {
  const input = findRecord(given) ? fromView(schema, given) : given;
  if (!isPlainObject(input)) throw refuse(schema, undefined, 'an object', input);
  if (depth > MAX_DEPTH) throw refuse(schema, undefined, `nested at most ${MAX_DEPTH} deep`, input);
  const { fields, oneofs, required } = membersOf(schema);
  const { library } = schema;
  const output: Fields = {};
  let chosen: Set<string> | undefined;
  for (const name of namesOf(schema, input)) {
    const value = input[name];
    const field = fields.get(name);
    if (value === undefined || value === null) continue;
    if (field) {
      if (field.oneof !== undefined) {
        library.checkBareMember(schema, field, value);
        if (chosen?.has(field.oneof))
          throw refuse(schema, field, `given as the only one of ${field.oneof}`, value);
        (chosen ??= new Set()).add(field.oneof);
      }
      library.setField(output, field, checkField(schema, field, value, depth));
    } else if (oneofs.has(name)) {
      const [member, item] = library.takeOneof(schema, name, value) ?? [];
      if (member) library.setField(output, member, checkItem(schema, member, item, depth));
    } else if (PASSED.has(name)) output[name] = value;
    else if (name !== '$typeName' || value !== schema.typeName) {
      throw new LmviewError(
        'ERR_INVALID_VALUE',
        `${schema.typeName} has no field ${show(name)}, given as ${show(value)}.`,
      );
    }
  }
  for (const field of required) {
    if (output[field.name] === undefined)
      throw refuse(schema, field, 'given: it is required', undefined);
  }
  return library.finishInput(schema, output);
}
