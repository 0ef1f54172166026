// What a query's paths are resolved against. Each record format describes its records so.

export const enum Kind {
  Integer,
  Real,
  Bool,
  Text,
  Bytes,
  Timestamp,
  /** The exact sum of 64-bit integers. */
  WideInteger,
  /** A computed time, as milliseconds. */
  Date,
  /** A JSON value of any type. */
  Json,
}

interface Enumeration {
  numberOf(name: string): number | undefined;
  readonly names: ReadonlyMap<number, string>;
}

/** What can be compared, sorted and grouped. */
export interface ValueType {
  readonly kind: Kind;
  /** An integer's range, as numbers unless it has 64 bits. */
  readonly least: number | bigint;
  readonly most: number | bigint;
  /** Whether its getter gives text, for a number or a boolean. */
  readonly shownAsText: boolean;
  /** Whether it is a real number that is stored in 32 bits. */
  readonly isFloat: boolean;
  readonly enumeration: Enumeration | undefined;
  /** These two make owned values as the schema's library does. */
  readonly newBytes: ((size: number) => Uint8Array) | undefined;
  readonly newTimestamp: ((time: { seconds: bigint; nanos: number }) => object) | undefined;
}

export function valueType(kind: Kind, rest?: Partial<ValueType>): ValueType {
  return {
    kind,
    least: 0,
    most: 0,
    shownAsText: false,
    isFloat: false,
    enumeration: undefined,
    newBytes: undefined,
    newTimestamp: undefined,
    ...rest,
  };
}

export const REAL = valueType(Kind.Real);
export const TEXT = valueType(Kind.Text);
export const BYTES = valueType(Kind.Bytes);
export const JSON_VALUE = valueType(Kind.Json);

export const isNumber = ({ kind }: ValueType): boolean => kind <= Kind.Real;
export const isBigint = ({ most }: ValueType): boolean => typeof most === 'bigint';

export interface Field {
  readonly name: string;
  /** Its name as a .proto file has it, if one does. */
  readonly protoName?: string;
  /** A map is a list of entries, whose fields are `key` and `value`. */
  readonly cardinality: 'single' | 'list' | 'map';
  /** The type of its value, or of each item. */
  readonly type: ValueType | undefined;
  /** Its own fields, or those of each item. A wrapper and a Timestamp have both. */
  readonly inner: Shape | undefined;
  /** Its description for a program that reads it as a value, and for one that enters it. */
  readonly asValue: Int32Array;
  readonly asMessage: Int32Array;
  /** For a single one, the whole step that does either. */
  readonly read: Int32Array;
  readonly enter: Int32Array;
  /** What tells it from other fields, and stays the same when it is renamed. */
  readonly signature: string;
  /** Only for a place in stored JSON, which may hold a value, an array or an object. */
  readonly json?: JsonPlace;
  /** Its value in an owned object that has it. */
  ownedIn(owner: Record<string, unknown>): unknown;
  /** Whether that is plain JSON, which lacks the fields of `inner`. */
  readonly isOwnedAsJson?: boolean;
  /** What it reads as where nothing is stored, unless that is unset. */
  readonly fallback?: unknown;
}

export interface JsonPlace {
  /** The step from a row to the record or item that the path starts in, if that is not the row's own. */
  readonly outside: Int32Array;
  /** The properties on the way to it. */
  readonly names: readonly string[];
  /** The step that is set if it holds an array or an object. */
  readonly readIsContainer: Int32Array;
}

const NO_WORDS = new Int32Array(0);

/** A single field that no record stores under its name. */
export function derivedField(name: string, parts: Partial<Field>): Field {
  return {
    name,
    cardinality: 'single',
    type: undefined,
    inner: undefined,
    asValue: NO_WORDS,
    asMessage: NO_WORDS,
    read: NO_WORDS,
    enter: NO_WORDS,
    signature: '',
    ownedIn: () => undefined,
    ...parts,
  };
}

/** A value that each row has. */
export interface Column {
  readonly type: ValueType;
  /** How a program reads it. */
  readonly words: Int32Array;
  readonly signature: string;
}

/** The fields of a record, or of something within one. */
export interface Shape {
  field(name: string): Field | undefined;
  /** The field that a dotted path starts with, if it has one by that name. */
  firstOf(path: string): Field | undefined;
  /** The names of all its fields, if it knows them. */
  names?(): string[];
  /** Why a name is no field or path. */
  whyNoField(name: string): string;
}

/** For a database whose values are whole bytes or text. */
export const whyNoFields = ({ kind }: ValueType): string =>
  `Values have no fields under ${kind === Kind.Bytes ? 'codec.bytes, which is the default' : 'a text codec'}. ` +
  'For fields, open the database with codec.json or message()';
