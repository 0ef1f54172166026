// A database's schema: from the options, or as the file has it.
import { readFileSync } from 'node:fs';
import { codec, type Codecs, type Database, type Env, type ReadTxn } from '../../index.js';
import { useProtobufEs } from '../../protobuf/for-cli.js';
import { type AnyShape, message, type MessageCodec } from '../../protobuf/index.js';
import { getSchema } from '../../store/for-cli.js';
import {
  decodeStored,
  encodeStored,
  type Layout,
  registryOf,
  type StoredSchema,
} from '../../stored-schema/format.js';
import { CliError, Exit, oneOf, type Options, type RawDatabase } from '../command.js';
import { KEY_FORMATS } from '../keys.js';
import {
  create,
  createFileRegistry,
  type DescMessage,
  type FileRegistry,
  fromBinary,
  wkt,
} from '../../vendor/descriptors.js';
import { isJsonType, JSON_RECORD } from './json-type.js';
import { descriptorsOf, findFile, parseProto } from './proto-files.js';

useProtobufEs({ create });

export interface Schema extends Layout {
  readonly type: DescMessage;
  readonly registry: FileRegistry;
}

export type Records = Database<Codecs['bytes'], MessageCodec<AnyShape>>;

export const SCHEMA_OPTIONS = ['as', 'proto', 'include', 'type', 'compressed'] as const;

export const jsonSchema = ({ keyFormat, keyFields, compressed }: Layout): Schema => ({
  type: JSON_RECORD,
  registry: createFileRegistry(),
  keyFormat,
  keyFields,
  compressed: compressed ? true : undefined,
});

export function wantsJson({ as, proto, type }: Options): boolean {
  if (as === undefined || oneOf('as', as, ['json', 'protobuf']) !== 'json') return false;
  if ((proto ?? type) === undefined) return true;
  throw new CliError('--as json does not go with --proto or --type.');
}

/** Undefined for anything else, such as text. */
function asDescriptorSet(bytes: Buffer): wkt.FileDescriptorProto[] | undefined {
  try {
    const { file } = fromBinary(wkt.FileDescriptorSetSchema, bytes);
    return file.length > 0 && file.every(({ name }) => name !== '') ? file : undefined;
  } catch {
    return undefined;
  }
}

function findType(registry: FileRegistry, name: string | undefined): DescMessage {
  const exact = registry.getMessage(name?.replace(/^\./, '') ?? '');
  if (exact) return exact;
  const own = [...registry].filter(
    (each): each is DescMessage =>
      each.kind === 'message' && !each.typeName.startsWith('google.protobuf.'),
  );
  const fitting = own.filter(({ typeName }) => name === undefined || typeName.endsWith(`.${name}`));
  if (fitting.length === 1) return fitting[0];
  const choices = (fitting.length > 0 ? fitting : own).map(({ typeName }) => typeName);
  throw new Error(
    `pass --type with one of ${choices.slice(0, 20).join(', ')}${choices.length > 20 ? ' and others' : ''}`,
  );
}

/** Runs `load` with the path of --proto, and words its errors. */
export function withProtoFile<T>(
  { proto = '', include = [], type }: Options,
  load: (path: string, set: wkt.FileDescriptorProto[] | undefined) => T,
): T {
  try {
    const path = findFile(proto, ['.', ...include]) ?? proto;
    return load(path, asDescriptorSet(readFileSync(path)));
  } catch (error) {
    throw new CliError(
      `Cannot load ${type ?? 'a message'} from ${proto}: ${(error as Error).message}.`,
      Exit.Failed,
    );
  }
}

export function givenSchema(options: Options): Schema | undefined {
  if (options.proto === undefined) return undefined;
  return withProtoFile(options, (path, set) => {
    const registry = registryOf(
      set ?? descriptorsOf(parseProto(path, options.include ?? [], true)),
    );
    return { registry, type: findType(registry, options.type) };
  });
}

export const toStored = (schema: Schema): StoredSchema =>
  isJsonType(schema.type) ? { ...schema, type: undefined } : schema;

export const encodeSchema = (schema: Schema): Buffer => encodeStored(toStored(schema));

export function storedSchema(txn: ReadTxn, db: RawDatabase): Schema | undefined {
  const stored = decodeStored(getSchema(txn, db));
  return stored && { ...stored, type: stored.type ?? JSON_RECORD };
}

/** Whether the options name the other of JSON and Protobuf. */
export function contradicts(stored: Schema, options: Options): boolean {
  const asJson = wantsJson(options);
  if (!isJsonType(stored.type)) return asJson;
  return options.as === 'protobuf' || (options.proto ?? options.type) !== undefined;
}

export const mixedFormats = (message: string): CliError =>
  Object.assign(new CliError(message, Exit.Failed), { code: 'ERR_UNSUPPORTED' });

/** What the options give, and for the rest what is stored. */
export function chosenSchema(stored: Schema | undefined, options: Options): Schema {
  if (stored && contradicts(stored, options))
    throw mixedFormats(
      isJsonType(stored.type)
        ? 'The database holds JSON, and not Protobuf. Leave out --proto and --type, or choose another --db.'
        : `The database holds ${stored.type.typeName} in Protobuf, and not JSON. Leave out --as, or choose another --db.`,
    );
  const given = wantsJson(options)
    ? (stored ?? jsonSchema({}))
    : givenSchema({ ...options, type: options.type ?? stored?.type.typeName });
  const schema = given ?? stored;
  if (!schema)
    throw new CliError(
      'The database has no stored schema. Pass --proto FILE --type NAME, which "lmview schema" can store.',
      Exit.Usage,
      ['For JSON values, pass --as json.'],
    );
  const keyFormat = options['key-format'];
  return {
    ...stored,
    ...schema,
    ...(!given && options.type !== undefined && { type: findType(schema.registry, options.type) }),
    ...(keyFormat !== undefined && { keyFormat: oneOf('key-format', keyFormat, KEY_FORMATS) }),
    ...(options.compressed && { compressed: true }),
  };
}

export function valueCodecOf({ type, compressed }: Schema): MessageCodec<AnyShape> {
  return compressed ? codec.compressed(message(type)) : message(type);
}

/** Paths come from the command line, so queries are untyped, and one type serves for both codecs. */
export function recordCodecOf(schema: Schema): MessageCodec<AnyShape> {
  if (!isJsonType(schema.type)) return valueCodecOf(schema);
  return (schema.compressed
    ? codec.compressed(codec.json)
    : codec.json) as unknown as MessageCodec<AnyShape>;
}

export function openRecords(env: Env, db: RawDatabase, schema: Schema): Records {
  return env.database(db.name, { key: codec.bytes, value: recordCodecOf(schema), create: false });
}
