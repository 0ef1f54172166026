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

export interface FieldSchema {
  /** Its property on views and objects. */
  readonly name: string;
  /** Its name in the .proto file. */
  readonly protoName: string;
  readonly number: number;
  /** A map is a list of entry messages, whose fields are its key and its value. */
  readonly kind: 'single' | 'list' | 'map';
  readonly scalar: Scalar;
  /** Lazy, because types can be recursive. */
  readonly message?: () => MessageSchema;
  /** A message between group tags, with no length. */
  readonly group?: boolean;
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
  /** The names that input may use for an enum's numbers. */
  readonly enumNames?: Readonly<Record<string, number>>;
  /** The number of an enum's name, as a query gives it. */
  readonly enumNumber?: (name: string) => number | undefined;
  readonly checkUtf8?: boolean;
  /** Where protobuf-es's generated types give something other than the field's own type. */
  readonly shownAs?: 'decimal' | 'wrapped' | 'json';
}

export interface MessageSchema {
  readonly typeName: string;
  readonly fields: readonly FieldSchema[];
  readonly library: SchemaLibrary;
  /** A map's entry, which does not count as a level of nesting. */
  readonly isEntry?: boolean;
  /** Makes the library's own kind of message, if that is not a plain object. */
  readonly create?: (fields?: Fields) => Fields;
}

/** A message type that can be stored. */
export interface StorableSchema extends MessageSchema {
  /** Encodes an object that `toLibraryInput` has checked. */
  encode(input: Fields): Uint8Array;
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
  /** What a oneof's getter gives, for the member that is set, if any. */
  showOneof(member: string | undefined, read: () => unknown): unknown;
  /** The member and the value that an input gives under a oneof's name, if it gives any. */
  takeOneof(
    owner: MessageSchema,
    oneof: string,
    given: unknown,
  ): [FieldSchema, unknown] | undefined;
  /** Throws if an input may not give a oneof's member under the member's own name. */
  checkBareMember(owner: MessageSchema, field: FieldSchema, value: unknown): void;
  setField(object: Fields, field: FieldSchema, value: unknown): void;
  /** Room for a bytes field's value. */
  newBytes(size: number): Uint8Array;
  /** A 64-bit integer as the encoder takes it. */
  int64(value: bigint, field: FieldSchema, unsigned: boolean): unknown;
  /** The property that stands for a map's key `false`. */
  readonly falseKey: string;
  /** Puts unknown fields on an object. Missing where the library's objects have none. */
  setUnknown?(object: Fields, unknown: readonly OwnedUnknownField[]): void;
  /** A checked input as the encoder takes it. */
  finishInput(schema: MessageSchema, input: Fields): Fields;
}

export function isWrapper(typeName: string): boolean {
  return /^google\.protobuf\.(Double|Float|U?Int64|U?Int32|Bool|String|Bytes)Value$/.test(typeName);
}

/** The entry message of a map field. */
export function entrySchema(
  typeName: string,
  library: SchemaLibrary,
  key: Pick<FieldSchema, 'scalar' | 'checkUtf8'>,
  value: Omit<FieldSchema, 'name' | 'protoName' | 'number' | 'kind'>,
): MessageSchema {
  return {
    typeName,
    library,
    isEntry: true,
    fields: [
      { ...key, name: 'key', protoName: 'key', number: 1, kind: 'single' },
      { ...value, name: 'value', protoName: 'value', number: 2, kind: 'single' },
    ],
  };
}
