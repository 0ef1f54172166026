// The type that a file's values turn out to have, and the message that holds it.
import { registryOf } from '../../../stored-schema/format.js';
import { TIMESTAMP } from '../../schema/paths.js';
import type { Schema } from '../../schema/schema.js';
import {
  create,
  type DescMessage,
  type MessageInitShape,
  ScalarType,
  wkt,
} from '../../../vendor/descriptors.js';
import { fieldNamesFor, jsonNameFor, typeNameFor, WRAPPED } from '../values/names.js';

const STANDARD_FILES = {
  [TIMESTAMP]: 'google/protobuf/timestamp.proto',
  'google.protobuf.Duration': 'google/protobuf/duration.proto',
  'google.protobuf.Value': 'google/protobuf/struct.proto',
} as const;

/** A scalar, or the name of a well-known type. */
export type Leaf = ScalarType | keyof typeof STANDARD_FILES;
export type Members = ReadonlyMap<string, Shape>;
export type Single = Leaf | { readonly members: Members };
export type Shape =
  Single | { readonly item: Single } | { readonly key: ScalarType; readonly entry: Single };

/** As the one field of a message, which can be an item where the shape itself cannot. */
export const wrapped = (shape: Shape): Single => ({ members: new Map([[WRAPPED, shape]]) });

type MessageProto = MessageInitShape<typeof wkt.DescriptorProtoSchema>;
type FieldProto = MessageInitShape<typeof wkt.FieldDescriptorProtoSchema>;

const { OPTIONAL, REPEATED } = wkt.FieldDescriptorProto_Label;
const { MESSAGE } = wkt.FieldDescriptorProto_Type;

/** As protoc names the entries of a map. */
const entryNameOf = (field: string): string =>
  `${field.replace(/(?:^_*|_+)(.?)/g, (_, first: string) => first.toUpperCase())}Entry`;

function messageProto(
  scope: string,
  name: string,
  members: Members,
  imports: Set<string>,
): MessageProto {
  const fullName = `${scope}.${name}`;
  const headings = [...members.keys()];
  const names = fieldNamesFor(headings);
  const nestedType: MessageProto[] = [];
  const oneofDecl: { name: string }[] = [];
  // Fields, nested types and oneofs share one namespace. A type named google would hide the package.
  const taken = new Set([...names, ...names.map(entryNameOf)]);
  const freeName = (wanted: string, prefix: string): string => {
    let free = wanted;
    while (taken.has(free)) free = prefix === '' ? `${free}Message` : prefix + free;
    taken.add(free);
    return free;
  };

  function typeOf(single: Single, field: string): FieldProto {
    if (typeof single === 'number') return { type: single as number };
    if (typeof single === 'string') {
      imports.add(STANDARD_FILES[single]);
      return { type: MESSAGE, typeName: `.${single}` };
    }
    const inner = freeName(typeNameFor(field), '');
    nestedType.push(messageProto(fullName, inner, single.members, imports));
    return { type: MESSAGE, typeName: `${fullName}.${inner}` };
  }

  function declare(shape: Shape, field: string): FieldProto {
    if (typeof shape === 'number') {
      // Without presence, an empty cell would read as 0.
      const oneofIndex =
        oneofDecl.push({ name: freeName(field.startsWith('_') ? field : `_${field}`, 'X') }) - 1;
      return { ...typeOf(shape, field), label: OPTIONAL, proto3Optional: true, oneofIndex };
    }
    if (typeof shape === 'string' || 'members' in shape)
      return { ...typeOf(shape, field), label: OPTIONAL };
    if ('item' in shape) return { ...typeOf(shape.item, field), label: REPEATED };
    const parts = Object.entries<Single>({ key: shape.key, value: shape.entry }).map(
      ([part, type], i) => ({
        ...typeOf(type, field),
        name: part,
        jsonName: part,
        number: i + 1,
        label: OPTIONAL,
      }),
    );
    nestedType.push({
      name: entryNameOf(field),
      field: parts,
      options: { mapEntry: true },
    });
    return { type: MESSAGE, typeName: `${fullName}.${entryNameOf(field)}`, label: REPEATED };
  }

  const field = Array.from(members.values(), (shape, i) => ({
    ...declare(shape, names[i]),
    name: names[i],
    jsonName: jsonNameFor(headings[i]),
    number: i + 1,
  }));
  return { name, field, nestedType, oneofDecl };
}

/** @param typeName May start with a package. */
export function schemaOf(typeName: string, members: Members): Schema {
  const scopes = typeName.split('.');
  const name = scopes.pop() as string;
  const imports = new Set<string>();
  const message = messageProto(scopes.map((scope) => `.${scope}`).join(''), name, members, imports);
  const registry = registryOf([
    create(wkt.FileDescriptorProtoSchema, {
      name: `${name.toLowerCase()}.proto`,
      package: scopes.length > 0 ? scopes.join('.') : undefined,
      syntax: 'proto3',
      dependency: [...imports].sort(),
      messageType: [message],
    }),
  ]);
  return { registry, type: registry.getMessage(typeName) as DescMessage };
}
