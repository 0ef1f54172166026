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
}

/** What can be compared, sorted and grouped. */
export interface ValueType {
  readonly kind: Kind;
  /** An integer's range, as numbers unless it has 64 bits. */
  readonly least: number | bigint;
  readonly most: number | bigint;
  /** Whether its getter gives text, for a number or a boolean. */
  readonly shownAsText: boolean;
  readonly enumeration: { numberOf(name: string): number | undefined } | undefined;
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
    enumeration: undefined,
    newBytes: undefined,
    newTimestamp: undefined,
    ...rest,
  };
}

export interface Field {
  readonly name: string;
  /** A map is a list of entries, whose fields are `key` and `value`. */
  readonly cardinality: 'single' | 'list' | 'map';
  /** The type of its value, or of each item. */
  readonly type: ValueType | undefined;
  /** Its own fields, or those of each item. A wrapper and a Timestamp have both. */
  readonly inner: Shape | undefined;
  /** Its description for a program that reads it as a value, and for one that enters it. */
  readonly asValue: Int32Array;
  readonly asMessage: Int32Array;
  /** What tells it from other fields, and stays the same when it is renamed. */
  readonly signature: string;
}

/** The fields of a record, or of something within one. */
export interface Shape {
  field(name: string): Field | undefined;
  /** The field that a dotted path starts with, if it has one by that name. */
  firstOf(path: string): Field | undefined;
  /** Why a name is no field or path. */
  whyNoField(name: string): string;
}
