// The description of a message, in one form whichever library it came from.

/** descriptor.proto's numbers for the scalar types. An enum is read as an Int32. */
export const enum Scalar {
  None = 0,
  Double = 1,
  Float = 2,
  Int64 = 3,
  Uint64 = 4,
  Int32 = 5,
  Fixed64 = 6,
  Fixed32 = 7,
  Bool = 8,
  String = 9,
  Bytes = 12,
  Uint32 = 13,
  Sfixed32 = 15,
  Sfixed64 = 16,
  Sint32 = 17,
  Sint64 = 18,
}

export type ScalarValue = number | bigint | boolean | string | Uint8Array;

export interface EnumSchema {
  readonly typeName: string;
  numberOf(name: string): number | undefined;
  /** Each number's name in the .proto file. */
  readonly names: ReadonlyMap<number, string>;
}

export interface FieldSchema {
  /** Its property on views and objects. */
  readonly name: string;
  /** Its name in the .proto file. */
  readonly protoName: string;
  readonly jsonName: string;
  readonly number: number;
  /** A map is a list of entry messages, whose fields are its key and its value. */
  readonly kind: 'single' | 'list' | 'map';
  readonly scalar: Scalar;
  /** Lazy, because types can be recursive. */
  readonly message?: () => MessageSchema;
  /** A message between group tags, with no length. */
  readonly group?: boolean;
  /** Whether a list of numbers is written as one run. */
  readonly packed?: boolean;
  /** The property of the oneof that it belongs to. */
  readonly oneof?: string;
  /** Whether its zero value counts as not set. */
  readonly implicit?: boolean;
  readonly required?: boolean;
  /** Whether it reads as undefined when not set, and not as its default. */
  readonly optional?: boolean;
  readonly defaultValue?: ScalarValue;
  /** The numbers of a closed enum. Another number makes the field an unknown one. */
  readonly closedEnum?: ReadonlySet<number>;
  readonly enumeration?: EnumSchema;
  readonly checkUtf8?: boolean;
  /** Where protobuf-es's generated types give something other than the field's own type. */
  readonly shownAs?: 'decimal' | 'wrapped' | 'json';
}

export interface MessageSchema {
  readonly typeName: string;
  readonly fields: readonly FieldSchema[];
  readonly library: SchemaLibrary;
  /** The library's own description of a record's type, from which `storeSchema` makes descriptors. */
  readonly source?: object;
  /** A map's entry, which does not count as a level of nesting. */
  readonly isEntry?: boolean;
  /** Makes the object that a message without fields decodes to, if that is not an empty one. */
  readonly create?: (fields?: Fields) => Fields;
  /** Whether its library writes a zero that is given for a field without presence. */
  readonly writesZeros?: () => boolean;
  /** The type with this name among those that the schema was loaded with. */
  readonly findType?: (typeName: string) => MessageSchema | undefined;
}

/** A message as an object. */
export type Fields = Record<string, unknown>;

/** A copy of a field that the schema does not know. */
export interface OwnedUnknownField {
  readonly number: number;
  readonly wireType: number;
  readonly data: Uint8Array;
}

/** How a schema library shapes its objects. Each adapter has one, and nothing else asks which. */
export interface SchemaLibrary {
  /** Whether objects have a oneof as `{ case, value }`, and not its members and the chosen name. */
  readonly hasCases: boolean;
  /** Whether objects may give an enum by its name, and a map's 64-bit key as eight bytes. */
  readonly isLenient: boolean;
  /** Room for a bytes field's value. */
  newBytes(size: number): Uint8Array;
  /** Puts unknown fields on an object. Missing where the library's objects have none. */
  setUnknown?(object: Fields, unknown: readonly OwnedUnknownField[]): void;
}

/** Whether a field is left out when it is given its type's zero. */
export const dropsZero = (owner: MessageSchema, field: FieldSchema): boolean =>
  field.implicit === true && !owner.isEntry && !owner.writesZeros?.();

export const TIMESTAMP = 'google.protobuf.Timestamp';
export const STRUCT = 'google.protobuf.Struct';

/** Whether a type is that of a Timestamp's objects, from either library. */
export type IsTimestamp<F> = [F] extends [{ $typeName: infer Name }]
  ? Name extends 'google.protobuf.Timestamp'
    ? true
    : false
  : [keyof F, 'seconds' | 'nanos'] extends ['seconds' | 'nanos', keyof F]
    ? true
    : false;

export function isWrapper(typeName: string): boolean {
  return /^google\.protobuf\.(Double|Float|U?Int64|U?Int32|Bool|String|Bytes)Value$/.test(typeName);
}

/** The entry message of a map field. */
export function entrySchema(
  typeName: string,
  library: SchemaLibrary,
  key: Pick<FieldSchema, 'scalar' | 'checkUtf8'>,
  value: Omit<FieldSchema, 'name' | 'protoName' | 'jsonName' | 'number' | 'kind'>,
): MessageSchema {
  return {
    typeName,
    library,
    isEntry: true,
    fields: [
      { ...key, name: 'key', protoName: 'key', jsonName: 'key', number: 1, kind: 'single' },
      { ...value, name: 'value', protoName: 'value', jsonName: 'value', number: 2, kind: 'single' },
    ],
  };
}
