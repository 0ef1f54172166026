// What `db.storeSchema` makes of the stored schema and a program's codecs.
import type { RegionCodec } from '../codecs/codec.js';
import { LmviewError, messageOf } from '../errors.js';
import type { MessageSchema } from '../schema/schema.js';
import { createFileRegistry, type DescMessage, type FileRegistry } from '../vendor/descriptors.js';
import { type Difference, firstDifference } from './compare.js';
import { ANY, filesOf } from './describe.js';
import {
  decodeStored,
  encodeStored,
  type KeyFormat,
  registryOf,
  type StoredSchema,
} from './format.js';
import { heldUnder, historyAfter, outlineOf } from './outline.js';

/** What the check may ask of a database, within its transaction. */
export interface Records {
  /** For errors. */
  readonly name: string;
  readonly isEmpty: boolean;
  /** Throws if the program's codecs cannot read the first entry. */
  readFirst(): void;
  /** Whether any value starts as a compressed one does. It reads them all. */
  anySeemsCompressed(): boolean;
}

const KEY_FORMATS = new Map<unknown, KeyFormat>([
  ['utf8', 'text'],
  ['bytes', 'hex'],
]);

const unsupported = (what: string, cause?: unknown): LmviewError =>
  new LmviewError(
    'ERR_UNSUPPORTED',
    `storeSchema cannot describe ${what}.`,
    cause ? { cause } : undefined,
  );

export function schemaOfCodecs(
  key: RegionCodec,
  { holds, compression }: RegionCodec,
): StoredSchema {
  const keyFormat = key.keyLayout ?? KEY_FORMATS.get(key.holds);
  if (!keyFormat)
    throw unsupported(
      'this key codec. It takes string, text, bytes, uint32, uint64 and tuple. For other keys, ' +
        'call it on a handle that has codec.bytes as its key codec',
    );
  if (holds !== 'json' && typeof holds !== 'object')
    throw unsupported('this value codec. It takes message() and codec.json, compressed or not');
  if (compression?.dictionary) throw unsupported('compression with a dictionary of your own');
  const layout = { keyFormat, compressed: compression && true };
  if (holds === 'json') return { ...layout, type: undefined, registry: createFileRegistry() };
  const { typeName, source } = holds as MessageSchema;
  try {
    const registry = registryOf(filesOf(source as object));
    const type = registry.getMessage(typeName);
    if (!type) throw new Error('its files do not declare it');
    return { ...layout, type, registry };
  } catch (cause) {
    throw unsupported(`the type ${typeName}: ${messageOf(cause)}`, cause);
  }
}

/**
 * Whether the stored schema says all that `next` does. Bytes would not tell: `import`, each schema
 * library and each release of one lay the same types out in other ways.
 */
function isUnchanged(stored: StoredSchema, next: StoredSchema): boolean {
  if (stored.keyFormat !== next.keyFormat || !stored.compressed !== !next.compressed) return false;
  if (!stored.type || !next.type) return stored.type === next.type;
  const textOf = (type: DescMessage | undefined, registry: FileRegistry): string => {
    if (!type) return '';
    const outline = outlineOf(type, registry);
    // These matter only to how the command line shows and writes a record.
    const details = outline.map(({ name }) =>
      registry
        .getMessage(name)
        ?.fields.toSorted((a, b) => a.number - b.number)
        .map((field) => [
          field.jsonName,
          field.presence,
          field.fieldKind === 'list' && field.packed,
        ]),
    );
    return JSON.stringify([outline, details]);
  };
  if (textOf(stored.type, stored.registry) !== textOf(next.type, next.registry)) return false;
  if (!outlineOf(next.type, next.registry).some(({ name }) => name === ANY)) return true;
  return [...next.registry].every(
    (each) =>
      each.kind !== 'message' ||
      each.typeName.startsWith('google.protobuf.') ||
      textOf(stored.registry.getMessage(each.typeName), stored.registry) ===
        textOf(each, next.registry),
  );
}

/** Only the tags of the fields 31, 47, 63 and so on can start with the byte of a compressed value. */
const maySeemCompressed = (number: number): boolean => number > 15 && number % 16 === 15;

function differenceOf(
  stored: StoredSchema,
  next: StoredSchema,
  records: Records,
): Difference | undefined {
  const was = (what: string, before: string, after: string): Difference => ({
    reason: `its ${what} were ${before}, and are now ${after}`,
  });
  if (!stored.type !== !next.type)
    return was('values', stored.type?.typeName ?? 'JSON', next.type?.typeName ?? 'JSON');
  if (stored.keyFormat && stored.keyFormat !== next.keyFormat) {
    const shown = (format = ''): string => (format === 'hex' ? 'bytes' : format);
    return was('keys', shown(stored.keyFormat), shown(next.keyFormat));
  }
  if (stored.compressed && !next.compressed) return was('values', 'compressed', 'not');
  if (!stored.type || !next.type) return undefined;
  const held = heldUnder(stored.type, stored);
  const isAtRisk =
    next.compressed &&
    !stored.compressed &&
    held[0].fields.some(({ number }) => maySeemCompressed(number));
  if (isAtRisk && records.anySeemsCompressed())
    return { reason: 'its values were not compressed, and some start as a compressed one does' };
  return firstDifference(held, outlineOf(next.type, next.registry));
}

function mismatch({ name }: Records, { field, reason }: Difference, cause?: unknown): LmviewError {
  const message = `The records of ${name} would read differently: ${reason}. Undo that change, or convert the records and pass { force: true }.`;
  return Object.assign(
    new LmviewError('ERR_SCHEMA_MISMATCH', message, cause ? { cause } : undefined),
    { field },
  );
}

function check(stored: StoredSchema | undefined, next: StoredSchema, records: Records): void {
  const difference = stored && differenceOf(stored, next, records);
  if (difference) throw mismatch(records, difference);
  if (stored?.keyFormat) return;
  // Nothing says how the entries were written, so a sample has to.
  try {
    records.readFirst();
  } catch (cause) {
    if (!(cause instanceof LmviewError && cause.code.startsWith('ERR_MALFORMED'))) throw cause;
    throw mismatch(records, { reason: 'these codecs cannot read its first entry' }, cause);
  }
}

/** A key field's path in the new type. Undefined if it is gone, or would make other keys. */
function followPath(
  path: string,
  isTuple: boolean,
  old?: DescMessage,
  next?: DescMessage,
): string | undefined {
  const names = [];
  for (const name of path.split('.')) {
    const was = old?.fields.find((field) => field.name === name);
    const is = next?.fields.find((field) => field.number === was?.number);
    if (!was || !is || was.fieldKind !== is.fieldKind) return undefined;
    // A tuple stores each item's type.
    if (isTuple && was.scalar !== is.scalar) return undefined;
    names.push(is.name);
    [old, next] = [was.message, is.message];
  }
  return names.join('.');
}

function keyFieldsAfter(stored: StoredSchema, next: StoredSchema): readonly string[] | undefined {
  const { keyFields, keyFormat = next.keyFormat } = stored;
  if (keyFormat !== next.keyFormat || !stored.type !== !next.type) return undefined;
  if (!next.type) return keyFields;
  const paths = keyFields?.map((path) =>
    followPath(path, keyFormat === 'tuple', stored.type, next.type),
  );
  return paths?.every((path) => path !== undefined) ? paths : undefined;
}

/** The bytes to store in place of `bytes`, or undefined if those can stay. */
export function revise(
  bytes: Buffer,
  next: StoredSchema,
  records: Records,
  force: boolean,
): Buffer | undefined {
  let stored;
  try {
    stored = decodeStored(bytes);
  } catch (error) {
    if (!force) throw error;
  }
  if (stored && isUnchanged(stored, next)) return undefined;
  if (!force && !records.isEmpty) check(stored, next, records);
  return encodeStored({
    ...next,
    keyFields: stored && keyFieldsAfter(stored, next),
    history: stored && !records.isEmpty ? historyAfter(stored, next) : undefined,
  });
}
