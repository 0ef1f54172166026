// From a datum to a message, as the plain object that the Protobuf codec takes. It reads ProtoJSON,
// and values that have a type of their own, such as those of Parquet.
import { cached } from '../../../util/cached.js';
import { setOwn } from '../../../util/set-own.js';
import type { Dates } from '../../dates.js';
import { Instant } from '../../instant.js';
import { quote } from '../../output.js';
import { type Fields, setField } from '../../schema/fields.js';
import {
  fieldsByName,
  isPlainMessage,
  noSuchField,
  scalarOf,
  TIMESTAMP,
} from '../../schema/paths.js';
import {
  create,
  type DescField,
  type DescMessage,
  type FileRegistry,
  fromBinary,
  fromJson,
  type JsonValue,
  ScalarType,
  toJson,
} from '../../../vendor/descriptors.js';
import { type Datum, jsonTextOf, StructDatum } from './datum.js';
import { jsonNameFor, WRAPPED } from './names.js';
import { type Convert, enumConverter, misfit, scalarConverter } from './scalars.js';

/** A fault within an object, with the names that lead to it. */
export class MemberFault extends Error {
  constructor(
    readonly names: readonly string[],
    private readonly fault: string,
  ) {
    super(`${names.join('.')}: ${fault}`);
  }

  static within(name: string, error: unknown): MemberFault {
    const short = name.slice(0, 60);
    return error instanceof MemberFault
      ? new MemberFault([short, ...error.names], error.fault)
      : new MemberFault([short], (error as Error).message);
  }
}

const isWrapper = (type: DescMessage | undefined): type is DescMessage =>
  isPlainMessage(type) && type.fields.length === 1 && type.fields[0].name === WRAPPED;

/** How many messages, from this type inwards, have only the field `value`. */
function wrappersOf(type: DescMessage): number {
  const seen = new Set<DescMessage>();
  for (let next: DescMessage | undefined = type; isWrapper(next) && !seen.has(next);) {
    seen.add(next);
    const field: DescField = next.fields[0];
    next = field.fieldKind === 'message' ? field.message : undefined;
  }
  return seen.size;
}

/** Whether the datum is the value of a wrapper's field, and not the wrapper. Its names cannot tell, as they may be `value` too. */
function isBare(wrapper: DescMessage, datum: Datum): boolean {
  const [{ fieldKind }] = wrapper.fields;
  if (datum instanceof StructDatum)
    return fieldKind === 'message' && datum.wrappers < wrappersOf(wrapper);
  if (!(datum instanceof Map) || fieldKind === 'map') return true;
  return [...datum.keys()].some((name) => name !== WRAPPED);
}

/** Whether ProtoJSON has null as a value of this type. */
const holdsNull = ({ message, enum: enumeration }: DescField): boolean =>
  /^google\.protobuf\.(Null)?Value$/.test((message ?? enumeration)?.typeName ?? '');

/** As `query` exports a Duration, an Any or a Value: with its fields, and not in its form for JSON. */
const hasFieldsOf = (type: DescMessage, datum: Datum): boolean =>
  datum instanceof StructDatum &&
  datum.size > 0 &&
  [...datum.keys()].every((name) => fieldsByName(type).has(name));

/** As `query` exports a message that no struct can hold: one within itself, or one without fields. */
function decoded(type: DescMessage, bytes: Uint8Array): Fields {
  try {
    return fromBinary(type, bytes);
  } catch {
    throw misfit(bytes, `is not the bytes of a ${type.typeName}`);
  }
}

export class Converter {
  /** For a field's whole value. Null unsets it. */
  readonly field = cached((field: DescField): Convert => {
    const convert = this.wholeValue(field);
    const isSingle = field.fieldKind !== 'list' && field.fieldKind !== 'map';
    if (isSingle && holdsNull(field)) return convert;
    return (datum) => (datum === null ? null : convert(datum));
  });

  /** @param wrapsItems Whether a bare value may stand for a message that only wraps it. */
  constructor(
    private readonly registry: FileRegistry,
    private readonly dates: Dates,
    private readonly skipsUnknown: boolean,
    private readonly wrapsItems = false,
  ) {}

  /** For a type that JSON has as an object. */
  message(type: DescMessage, datum: Datum): Fields {
    if (datum instanceof Uint8Array && this.isEncoded(type)) return decoded(type, datum);
    if (!(hasFieldsOf(type, datum) || isPlainMessage(type))) return this.byLibrary(type, datum);
    if (this.wraps(type) && isBare(type, datum))
      return this.members(type, new Map([[WRAPPED, datum]]));
    if (!(datum instanceof Map)) throw misfit(datum, 'is not an object');
    return this.members(type, datum);
  }

  private members(type: DescMessage, datum: Map<string, Datum>): Fields {
    const message: Fields = {};
    const fields = fieldsByName(type);
    let extensions: Map<string, Datum> | undefined;
    for (const [name, value] of datum) {
      const field = fields.get(name) ?? fields.get(jsonNameFor(name));
      try {
        if (field) setField(message, field, this.field(field)(value));
        else if (name.startsWith('[') && this.registry.getExtension(name.slice(1, -1)))
          (extensions ??= new Map()).set(name, value);
        else if (!this.skipsUnknown)
          throw new Error(`${noSuchField(type, name)} To leave it out, pass --skip-unknown.`);
      } catch (error) {
        throw MemberFault.within(name, error);
      }
    }
    if (extensions) message.$unknown = this.byLibrary(type, extensions).$unknown;
    return message;
  }

  /** Whether bytes stand for a whole message of this type, and not for a value that it holds. */
  private isEncoded(type: DescMessage): boolean {
    return !this.wraps(type) || type.fields[0].fieldKind !== 'scalar';
  }

  /** Inference makes such a message for the items that a list cannot hold bare. */
  private wraps(type: DescMessage | undefined): boolean {
    return this.wrapsItems && isWrapper(type);
  }

  private wholeValue(field: DescField): Convert {
    const convert = this.oneValue(field);
    if (field.fieldKind === 'map') return this.map(field, scalarConverter(field.mapKey), convert);
    if (field.fieldKind !== 'list') return convert;
    const takesNull = holdsNull(field) || this.wraps(field.message);
    return (datum) => {
      if (!Array.isArray(datum)) throw misfit(datum, 'is not a list');
      if (!takesNull && datum.includes(null))
        throw misfit(datum, 'has a null, which no list holds');
      return datum.map(convert);
    };
  }

  private map(field: DescField & { fieldKind: 'map' }, toKey: Convert, convert: Convert): Convert {
    const keyOf = (name: string): string =>
      String(
        toKey(
          field.mapKey === ScalarType.BOOL && /^(true|false)$/.test(name) ? name === 'true' : name,
        ),
      );
    return (datum) => {
      if (!(datum instanceof Map)) throw misfit(datum, 'is not an object');
      const entries: Fields = {};
      for (const [name, value] of datum) {
        if (value === null && !holdsNull(field)) continue;
        try {
          const key = keyOf(name);
          if (Object.hasOwn(entries, key)) throw new Error(`The key ${quote(key)} comes twice.`);
          setOwn(entries, key, convert(value));
        } catch (error) {
          throw MemberFault.within(name, error);
        }
      }
      return entries;
    };
  }

  /** For a single field's value, or one item of a list or a map. */
  private oneValue(field: DescField): Convert {
    const { message: type, enum: enumeration } = field;
    if (enumeration) return enumConverter(enumeration);
    const scalar = scalarOf(field);
    if (scalar !== undefined) {
      const convert = scalarConverter(scalar);
      // protobuf-es has a wrapper as its bare value, but only in a single field outside a oneof.
      const isUnwrapped = !type || (field.fieldKind === 'message' && !field.oneof);
      return isUnwrapped ? convert : (datum) => ({ value: convert(datum) });
    }
    if (type?.typeName === TIMESTAMP) return (datum) => this.timestamp(datum);
    // protobuf-es has a Struct as plain JSON, except within a Value.
    if (
      type?.typeName === 'google.protobuf.Struct' &&
      field.parent.typeName !== 'google.protobuf.Value'
    )
      return (datum) => toJson(type, create(type, this.message(type, datum)));
    return (datum) => this.message(type as DescMessage, datum);
  }

  private timestamp(datum: Datum): Fields {
    const instant = typeof datum === 'string' ? this.dates.read(datum) : datum;
    if (!(instant instanceof Instant))
      throw misfit(datum, 'is no date such as "2024-01-31T13:45:00Z"');
    if (!instant.fitsTimestamp) throw new Error('The time is not within the years 1 to 9999.');
    return { seconds: instant.seconds, nanos: instant.nanos };
  }

  /** Extensions, and the other well-known types. */
  private byLibrary(type: DescMessage, datum: Datum): Fields {
    const json = JSON.parse(jsonTextOf(datum)) as JsonValue;
    // The library would read past what follows a duration.
    const isOddDuration =
      type.typeName === 'google.protobuf.Duration' &&
      !(typeof json === 'string' && /^-?\d+(\.\d{1,9})?s$/.test(json));
    if (isOddDuration) throw misfit(datum, 'is no duration such as "1.5s"');
    return fromJson(type, json, { registry: this.registry });
  }
}
