// Schemas in one form, whichever library they came from.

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

export interface FieldSpec {
  /** Its property on views and objects. */
  readonly name: string;
  /** Its name in the .proto file. */
  readonly protoName: string;
  readonly number: number;
  /** A map is a list of entry messages, whose fields are its key and its value. */
  readonly kind: 'single' | 'list' | 'map';
  readonly scalar: Scalar;
  /** Lazy, because types can be recursive. */
  readonly message?: () => MessageSpec;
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
  readonly checkUtf8?: boolean;
  /** Where protobuf-es's generated types give something other than the field's own type. */
  readonly shownAs?: 'decimal' | 'wrapped' | 'json';
}

export interface MessageSpec {
  readonly typeName: string;
  readonly fields: readonly FieldSpec[];
  readonly library: Library;
  /** A map's entry, which does not count as a level of nesting. */
  readonly isEntry?: boolean;
  /** Makes the library's own kind of message, if that is not a plain object. */
  readonly create?: (fields?: Record<string, unknown>) => Record<string, unknown>;
}

/** A message type that can be stored. */
export interface RootSpec extends MessageSpec {
  /** Encodes an object that `toLibraryInput` has checked. */
  encode(input: Record<string, unknown>): Uint8Array;
}

export const enum Library {
  /** A oneof is `{ case, value }`, and objects carry their unknown fields. */
  ProtobufEs,
  /** A oneof's members are plain fields, and the oneof gives the name of the one that is set. */
  Protobufjs,
}

/** The entry message of a map field. */
export function entrySpec(
  typeName: string,
  library: Library,
  key: Pick<FieldSpec, 'scalar' | 'checkUtf8'>,
  value: Omit<FieldSpec, 'name' | 'protoName' | 'number' | 'kind'>,
): MessageSpec {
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
