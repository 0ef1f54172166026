// Finds and parses .proto files.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { declarationsIn, toFile } from '../../stored-schema/to-descriptors.js';
import type { wkt } from '../../vendor/descriptors.js';
import { MORE_IMPORTS, type Pb, protobuf } from '../../vendor/proto-parser.js';

const STANDARD_FOLDER = 'google/protobuf/';

/** What the standard files import. */
const NEEDS: Readonly<Record<string, readonly string[] | undefined>> = {
  'google/protobuf/api.proto': ['type'],
  'google/protobuf/type.proto': ['any', 'source_context'],
  'google/protobuf/compiler/plugin.proto': ['descriptor'],
};

const isFile = (path: string): boolean => {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
};

export function findFile(name: string, folders: readonly string[]): string | undefined {
  return folders.map((folder) => resolve(folder, name)).find(isFile);
}

/** With buf's layout, an import is relative to some folder above the file. */
function foldersAbove(file: string): string[] {
  const folder = dirname(file);
  return folder === file ? [] : [folder, ...foldersAbove(folder)];
}

function addStandard(root: Pb.Root, name: string): boolean {
  const json =
    protobuf.common.get(name) ?? MORE_IMPORTS[name.slice(STANDARD_FOLDER.length, -'.proto'.length)];
  if (!name.startsWith(STANDARD_FOLDER) || !json) return false;
  type Nested = Record<string, { nested?: Nested } | undefined>;
  // Some repeat the types that they import.
  const merge = (space: Pb.Namespace, nested: Nested = {}): void => {
    for (const [part, item] of Object.entries(nested)) {
      if (item && !('fields' in item) && !('values' in item))
        merge(space.define(part), item.nested);
      else if (!Object.hasOwn(space.nested ?? {}, part))
        space.addJSON({ [part]: item as Pb.AnyNestedObject });
    }
  };
  for (const needed of NEEDS[name] ?? []) addStandard(root, `${STANDARD_FOLDER}${needed}.proto`);
  merge(root, (json as { nested?: Nested }).nested);
  return true;
}

const LETTER_ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, v: 11, f: 12 };

/** protobufjs drops `\"`, `\u00e9` and some other escapes from a string, but reads octal ones. */
function respellEscapes(source: string): string {
  return source.replace(/\\(u[\da-fA-F]{4}|U00[\da-fA-F]{6}|[abfv"'?\\])/g, (_, name: string) => {
    const point =
      name.length > 1 ? parseInt(name.slice(1), 16) : (LETTER_ESCAPES[name] ?? name.charCodeAt(0));
    return point < 0x80 ? `\\${point.toString(8).padStart(3, '0')}` : String.fromCodePoint(point);
  });
}

function readSource(path: string): string {
  const bytes = readFileSync(path);
  if (bytes[0] + bytes[1] === 0xff + 0xfe || bytes[0] === 0 || bytes[1] === 0)
    throw new Error('it is UTF-16. Save it as UTF-8');
  return respellEscapes(bytes.toString().replace(/^\ufeff/, ''));
}

export interface ParsedFile {
  /** As an import would name it. */
  readonly name: string;
  readonly imports: readonly string[];
}

export interface Parsed {
  readonly root: Pb.Root;
  /** By the `filename` of their types. Each comes after those that it imports. */
  readonly files: ReadonlyMap<string, ParsedFile>;
}

export function parseProto(file: string, includes: readonly string[], keepCase: boolean): Parsed {
  const root = new protobuf.Root();
  const files = new Map<string, ParsedFile>();
  const names = new Map<string, string>();
  const load = (found: string, name: string): string => {
    const path = realpathSync(found);
    if (names.has(path)) return names.get(path) as string;
    names.set(path, name);
    (protobuf.parse as { filename?: string }).filename = path;
    const { imports = [], weakImports = [] } = protobuf.parse(readSource(path), root, { keepCase });
    const imported = [...imports, ...weakImports].map((each) => {
      if (addStandard(root, each)) return each;
      const next = findFile(each, [...includes, ...foldersAbove(resolve(found))]);
      if (next) return load(next, each);
      throw new Error(
        `${name} imports ${each}, which is not found. Pass -I with the folder that holds it`,
      );
    });
    files.set(path, { name, imports: imported });
    return name;
  };
  const base = includes.find((folder) => resolve(file).startsWith(join(resolve(folder), sep)));
  load(file, relative(base ?? dirname(file), file).replaceAll(sep, '/'));
  root.resolveAll();
  return { root, files };
}

export function descriptorsOf({ root, files }: Parsed): wkt.FileDescriptorProto[] {
  const declarations = declarationsIn(root);
  return Array.from(files, ([path, { name, imports }]) => {
    const own = declarations.filter((each) => each.filename === path);
    return toFile(name, imports, own);
  });
}
