// A database's schema as the file has it. docs/internals/formats.md describes the bytes.
import { LmviewError } from '../errors.js';
import {
  create,
  createFileRegistry,
  type DescFile,
  type DescMessage,
  type FileRegistry,
  fromBinary,
  toBinary,
  wkt,
} from '../vendor/descriptors.js';
import type { Outline } from './outline.js';

const VERSION = 1;
/** A release that knows only Protobuf refuses this version, and so cannot misread the values. */
const JSON_VERSION = 2;

export type KeyFormat = 'text' | 'hex' | 'uint32' | 'uint64' | 'tuple';

/** How the entries are stored, beside their message's type. */
export interface Layout {
  readonly keyFormat?: KeyFormat;
  /** The paths of the fields that make the key. */
  readonly keyFields?: readonly string[];
  readonly compressed?: boolean;
  /** What the records may hold, if that includes fields which the type no longer has. */
  readonly history?: Outline;
}

export interface StoredSchema extends Layout {
  /** Undefined for JSON values. */
  readonly type: DescMessage | undefined;
  readonly registry: FileRegistry;
}

export const standardFiles = (): DescFile[] =>
  Object.values<unknown>(wkt).filter(
    (each): each is DescFile => (each as DescFile).kind === 'file',
  );

/** They may come in any order, and without the standard imports. */
export function registryOf(files: readonly wkt.FileDescriptorProto[]): FileRegistry {
  const byName = new Map(
    [...standardFiles().map(({ proto }) => proto), ...files].map((file) => [file.name, file]),
  );
  const ordered = new Set<wkt.FileDescriptorProto>();
  const add = (name: string, importers: readonly string[]): void => {
    const file = byName.get(name);
    if (!file) throw new Error(`it lacks ${name}. Make it with protoc's --include_imports`);
    if (importers.includes(name)) throw new Error(`${name} imports itself`);
    if (ordered.has(file)) return;
    for (const each of file.dependency) add(each, [...importers, name]);
    ordered.add(file);
  };
  for (const { name } of files) add(name, []);
  return createFileRegistry(create(wkt.FileDescriptorSetSchema, { file: [...ordered] }));
}

export function descriptorSetOf({ registry }: StoredSchema): Uint8Array {
  const file = Array.from(registry.files, ({ proto }) => ({ ...proto, sourceCodeInfo: undefined }));
  return toBinary(wkt.FileDescriptorSetSchema, create(wkt.FileDescriptorSetSchema, { file }));
}

export function encodeStored(schema: StoredSchema): Buffer {
  const { type, keyFormat, keyFields, compressed, history } = schema;
  const layout = { keyFormat, keyFields, compressed };
  if (!type)
    return Buffer.from(`${JSON.stringify({ version: JSON_VERSION, values: 'json', ...layout })}\n`);
  const head = { version: VERSION, type: type.typeName, ...layout, history };
  return Buffer.concat([Buffer.from(`${JSON.stringify(head)}\n`), descriptorSetOf(schema)]);
}

/** A database without a schema has no bytes. */
export function decodeStored(bytes: Buffer): StoredSchema | undefined {
  if (bytes.length === 0) return undefined;
  const end = bytes.indexOf('\n');
  const { version, values, type, ...layout } = JSON.parse(
    bytes.toString('utf8', 0, end),
  ) as Layout & { version: number; values?: string; type: string };
  if (version === JSON_VERSION && values === 'json')
    return { ...layout, type: undefined, registry: createFileRegistry() };
  if (version !== VERSION) {
    const message = 'The stored schema is of a later release. Upgrade lmview.';
    throw new LmviewError('ERR_INDEX_FORMAT', message);
  }
  const registry = registryOf(
    fromBinary(wkt.FileDescriptorSetSchema, bytes.subarray(end + 1)).file,
  );
  const message = registry.getMessage(type);
  if (message) return { ...layout, registry, type: message };
  throw new LmviewError('MDB_CORRUPTED', `The stored schema lacks its own type, ${type}.`);
}
