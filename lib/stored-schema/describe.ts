// A program's message type as descriptors, whichever library it came from.
import { create, type DescFile, type DescMessage, wkt } from '../vendor/descriptors.js';
import type { Pb } from '../vendor/proto-parser.js';
import { standardFiles } from './format.js';
import { declarationsIn, editionOf, isField, isType, toFile } from './to-descriptors.js';

type Declaration = Pb.ReflectionObject;

export const ANY = 'google.protobuf.Any';

/** Without `$typeName`, `create` adds the fields that the program's release of protobuf-es lacks. */
function plain(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value !== 'object' || value === null || !('$typeName' in value)) return value;
  const fields = Object.entries(value).filter(([name]) => !name.startsWith('$'));
  return Object.fromEntries(fields.map(([name, each]) => [name, plain(each)]));
}

function filesOfProtobufEs(type: DescMessage): wkt.FileDescriptorProto[] {
  const files = new Set<DescFile>([type.file]);
  for (const file of files) for (const each of file.dependencies) files.add(each);
  return Array.from(files, ({ proto }) =>
    create(wkt.FileDescriptorProtoSchema, plain(proto) as object),
  );
}

const topOf = (object: Declaration): Declaration =>
  object.parent && isType(object.parent) ? topOf(object.parent) : object;

/** Those of a type and of its nested types, or an extension itself. */
function fieldsIn(object: Declaration): Pb.Field[] {
  if (isField(object)) return [object];
  return isType(object) ? [...object.fieldsArray, ...object.nestedArray.flatMap(fieldsIn)] : [];
}

/** The declarations that this one names. */
const usedBy = (object: Declaration): Declaration[] =>
  fieldsIn(object)
    .filter((field) => !field.declaringField)
    .flatMap((field) => [field.resolvedType, field.extensionField?.parent])
    .flatMap((used) => (used ? [topOf(used)] : []));

const extendersOf = (object: Declaration): Declaration[] =>
  fieldsIn(object).flatMap(({ declaringField }) => (declaringField ? [topOf(declaringField)] : []));

function closure(
  start: readonly Declaration[],
  next: (object: Declaration) => Declaration[],
): Set<Declaration> {
  const found = new Set(start);
  for (const object of found) for (const each of next(object)) found.add(each);
  return found;
}

/**
 * protobufjs keeps no imports, and often no file names. So each declaration gets a file, which it
 * shares only with those in a cycle with it: imports cannot have one.
 */
function filesOfProtobufjs(type: Pb.Type): wkt.FileDescriptorProto[] {
  const standard = new Map<string, wkt.FileDescriptorProto>(
    standardFiles().flatMap(({ messages, enums, proto }) =>
      [...messages, ...enums].map(({ typeName }) => [`.${typeName}`, proto] as const),
    ),
  );
  const isOwn = ({ fullName }: Declaration): boolean => !standard.has(fullName);
  const needs = (object: Declaration): Declaration[] =>
    isOwn(object) ? [...usedBy(object), ...extendersOf(object)] : [];
  let all = closure([topOf(type)], needs);
  // An Any may hold any type of the Root.
  if ([...all].some(({ fullName }) => fullName === `.${ANY}`))
    all = closure([...all, ...declarationsIn(type.root).filter(isType)], needs);

  const own = [...all].filter(isOwn).sort((a, b) => (a.fullName < b.fullName ? -1 : 1));
  const uses = new Map(own.map((object) => [object, usedBy(object)]));
  const reach = new Map(
    own.map((object) => [object, closure([object], (each) => uses.get(each) ?? [])]),
  );
  const cycles = new Map(
    own.map((a) => [a, own.filter((b) => reach.get(a)?.has(b) && reach.get(b)?.has(a))]),
  );
  const fileOf = (object: Declaration): string =>
    standard.get(object.fullName)?.name ??
    `${(cycles.get(object) as Declaration[])[0].fullName.replace(/^\./, '').replaceAll('.', '/')}.proto`;

  const files = new Set([...all].flatMap(({ fullName }) => standard.get(fullName) ?? []));
  for (const [first, members] of cycles) {
    if (first !== members[0]) continue;
    const stranger = members.find(
      (each) => each.parent !== first.parent || editionOf(each) !== editionOf(first),
    );
    if (stranger)
      throw new Error(
        `${first.name} and ${stranger.name} use each other, but cannot be in one .proto file`,
      );
    const imports = new Set(members.flatMap(usedBy).map(fileOf));
    imports.delete(fileOf(first));
    files.add(toFile(fileOf(first), [...imports], members));
  }
  return [...files];
}

/** @param source A protobuf-es schema, or a protobufjs `Type`. */
export const filesOf = (source: object): wkt.FileDescriptorProto[] =>
  isType(source) ? filesOfProtobufjs(source) : filesOfProtobufEs(source as DescMessage);
