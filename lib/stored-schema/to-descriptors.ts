// From protobufjs's types to protoc's descriptors, which other programs can read too. Only what decides
// how a message is encoded and named is kept.
import { create, type MessageInitShape, wkt } from '../vendor/descriptors.js';
import type { Pb } from '../vendor/proto-parser.js';

type Init<Name extends keyof typeof wkt> = MessageInitShape<
  Extract<(typeof wkt)[Name], { kind: 'message' }>
>;
type FieldInit = Init<'FieldDescriptorProtoSchema'>;

/** What protobufjs has worked out from the syntax and the options. */
type Resolved = { _edition?: string; _features: Record<string, string>; parent: Resolved | null };

const { FieldDescriptorProto_Label: Label, FieldDescriptorProto_Type: Type } = wkt;

// A program has its own copy of protobufjs, so `instanceof` cannot tell these apart.
export const isType = (object: object): object is Pb.Type => 'oneofsArray' in object;
export const isField = (object: object): object is Pb.Field => 'extensionField' in object;
const isEnum = (object: object): object is Pb.Enum => 'valuesById' in object;
const isPackage = (object: object): object is Pb.Namespace =>
  'nestedArray' in object && !isType(object) && !('methods' in object);

const featuresOf = (object: object): Record<string, string> => (object as Resolved)._features;
export function editionOf(object: object): string {
  const { _edition, parent } = object as Resolved;
  return _edition ?? (parent ? editionOf(parent) : 'proto2');
}
const isEdition = (object: object): boolean => !editionOf(object).startsWith('proto');
const numberIn = (names: object, name: string): number => (names as Record<string, number>)[name];

/** protoc's rule, which differs from protobufjs's camel case before a digit or a capital. */
export const jsonNameOf = (name: string): string =>
  name.replace(/_+(.?)/g, (_, next: string) => next.toUpperCase());

/** Unless it parsed with `keepCase`, `name` is in camel case. Older releases keep no other. */
const nameOf = (field: Pb.Field): string =>
  (field as { protoName?: string }).protoName ?? field.name;

function typeOf(
  { type, resolvedType, delimited, map }: Pb.Field,
  isGroup = delimited && !map,
): FieldInit {
  if (!resolvedType) return { type: numberIn(Type, type.toUpperCase()) };
  const kind = isEnum(resolvedType) ? Type.ENUM : isGroup ? Type.GROUP : Type.MESSAGE;
  return { type: kind, typeName: resolvedType.fullName };
}

function defaultOf({ options, type, typeDefault, resolvedType }: Pb.Field): string | undefined {
  const given = options?.default as string | number | boolean | undefined;
  if (given === undefined) return undefined;
  if (type === 'bytes')
    return Array.from(
      Buffer.from(String(given), 'latin1'),
      (byte) => `\\${byte.toString(8).padStart(3, '0')}`,
    ).join('');
  if (typeof given !== 'number') return String(given);
  if (resolvedType && isEnum(resolvedType)) return resolvedType.valuesById[given];
  if (type.endsWith('64')) return String(typeDefault);
  return Number.isNaN(given) ? 'nan' : String(given).replace('Infinity', 'inf');
}

function optionsOf(field: Pb.Field): Init<'FieldOptionsSchema'> {
  const jstype =
    field.options?.jstype === 'JS_STRING' ? wkt.FieldOptions_JSType.JS_STRING : undefined;
  if (!isEdition(field)) return { jstype, packed: field.options?.packed as boolean | undefined };
  const features = featuresOf(field);
  return {
    jstype,
    features: {
      fieldPresence: numberIn(wkt.FeatureSet_FieldPresence, features.field_presence),
      repeatedFieldEncoding: numberIn(
        wkt.FeatureSet_RepeatedFieldEncoding,
        features.repeated_field_encoding,
      ),
      utf8Validation: numberIn(wkt.FeatureSet_Utf8Validation, features.utf8_validation),
      messageEncoding: numberIn(wkt.FeatureSet_MessageEncoding, features.message_encoding),
    },
  };
}

const entryNameOf = (field: Pb.Field): string => `${jsonNameOf(`_${nameOf(field)}`)}Entry`;

function toField(field: Pb.Field, oneofs: readonly Pb.OneOf[] = []): FieldInit {
  const isRequired = field.required && !isEdition(field);
  return {
    name: nameOf(field),
    jsonName:
      (field.options?.json_name as string | undefined) ??
      (field.extensionField ? undefined : (field as { jsonName?: string }).jsonName) ??
      jsonNameOf(nameOf(field)),
    number: field.id,
    label:
      field.repeated || field.map ? Label.REPEATED : isRequired ? Label.REQUIRED : Label.OPTIONAL,
    ...(field.map
      ? { type: Type.MESSAGE, typeName: `${field.parent?.fullName}.${entryNameOf(field)}` }
      : typeOf(field, field.delimited && !isEdition(field))),
    defaultValue: defaultOf(field),
    oneofIndex: field.partOf && oneofs.length > 0 ? oneofs.indexOf(field.partOf) : undefined,
    proto3Optional: field.options?.proto3_optional as boolean | undefined,
    extendee: field.extensionField?.parent?.fullName,
    options: optionsOf(field),
  } as FieldInit;
}

function toEntry(field: Pb.MapField): Init<'DescriptorProtoSchema'> {
  const parts = [
    { type: numberIn(Type, field.keyType.toUpperCase()) },
    typeOf(field as unknown as Pb.Field),
  ];
  return {
    name: entryNameOf(field as unknown as Pb.Field),
    field: ['key', 'value'].map((name, i) => ({
      name,
      jsonName: name,
      number: i + 1,
      label: Label.OPTIONAL,
      ...parts[i],
    })),
    options: { mapEntry: true },
  };
}

function toEnum(type: Pb.Enum): Init<'EnumDescriptorProtoSchema'> {
  const features = { enumType: numberIn(wkt.FeatureSet_EnumType, featuresOf(type).enum_type) };
  return {
    name: type.name,
    value: Object.entries(type.values).map(([name, number]) => ({ name, number })),
    options: isEdition(type) ? { features } : undefined,
  };
}

function membersOf(objects: readonly Pb.ReflectionObject[]): {
  messages: Init<'DescriptorProtoSchema'>[];
  enumType: Init<'EnumDescriptorProtoSchema'>[];
  extension: FieldInit[];
} {
  return {
    messages: objects.filter(isType).map(toMessage),
    enumType: objects.filter(isEnum).map(toEnum),
    // Custom options say nothing of a record.
    extension: objects
      .filter(isField)
      .filter((field) => !field.extensionField?.fullName.startsWith('.google.protobuf.'))
      .map((field) => toField(field)),
  };
}

function toMessage(type: Pb.Type): Init<'DescriptorProtoSchema'> {
  const fields = type.fieldsArray.filter((field) => !field.declaringField);
  const isSynthetic = (oneof: Pb.OneOf): number =>
    Number(oneof.fieldsArray[0]?.options?.proto3_optional === true);
  const oneofs = type.oneofsArray.toSorted((a, b) => isSynthetic(a) - isSynthetic(b));
  const { messages, ...others } = membersOf(type.nestedArray);
  return {
    name: type.name,
    field: fields.map((field) => toField(field, oneofs)),
    oneofDecl: oneofs.map(({ name }) => ({ name })),
    nestedType: [
      ...messages,
      ...fields
        .filter((field) => field.map)
        .map((field) => toEntry(field as unknown as Pb.MapField)),
    ],
    extensionRange: (type.extensions ?? []).map(([start, last]) => ({ start, end: last + 1 })),
    ...others,
  };
}

/** What is declared at the top of some file. */
export function declarationsIn(space: Pb.Namespace): Pb.ReflectionObject[] {
  return space.nestedArray.flatMap((each) => (isPackage(each) ? declarationsIn(each) : [each]));
}

/** A file of these declarations, which have one package and one edition. */
export function toFile(
  name: string,
  imports: readonly string[],
  own: readonly Pb.ReflectionObject[],
): wkt.FileDescriptorProto {
  const edition = own.length > 0 ? editionOf(own[0]) : 'proto3';
  const { messages, ...others } = membersOf(own);
  return create(wkt.FileDescriptorProtoSchema, {
    name,
    package: own[0]?.parent?.fullName.slice(1),
    dependency: [...imports],
    ...(edition.startsWith('proto')
      ? { syntax: edition }
      : { syntax: 'editions', edition: numberIn(wkt.Edition, `EDITION_${edition}`) }),
    messageType: messages,
    ...others,
  });
}
